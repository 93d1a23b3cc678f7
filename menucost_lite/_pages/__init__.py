"""The book's own sources, which a wheel carries, and their conversion to plain notebooks."""
