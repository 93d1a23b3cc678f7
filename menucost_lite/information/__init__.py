"""Menu costs with costly information, and aggregate against sectoral shocks (Rigato, 2018).

Time is in years. A firm sees its own shocks for free, and must pay to see the others.
"""

from ._economy import Economy, moments
from ._firm import Ergodic, Firm, Policy

__all__ = ["Economy", "Ergodic", "Firm", "Policy", "moments"]
