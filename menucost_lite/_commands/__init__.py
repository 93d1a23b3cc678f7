"""One module for each subcommand, with ``configure(parser)`` and ``run(arguments)``.

Each imports the numerical libraries inside ``run``, so that ``--help`` answers at once.
"""
