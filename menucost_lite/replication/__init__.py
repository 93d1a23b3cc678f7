"""The numbers that the papers print, each beside the number that this package computes."""

from ._ledger import Cause, Claim, Row, causes, claims, ledger, table
from ._rigato import rigato_moments

__all__ = ["Cause", "Claim", "Row", "causes", "claims", "ledger", "rigato_moments", "table"]
