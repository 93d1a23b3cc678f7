"""Check answers to the problem sets, and write sets of your own."""

from ._checker import Checker, WrongAnswer
from ._key import expect

__all__ = ["Checker", "WrongAnswer", "expect"]
