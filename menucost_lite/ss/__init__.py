"""Ss pricing: a firm leaves its price alone inside a band, and resets it at the edges.

:class:`Quadratic` and :class:`CES` find the best band, :class:`FixedBand` describes any band, and
:class:`DiscreteBand` does so in discrete time. :func:`solve_on_grid`, :class:`GridChain` and
:func:`simulate` use none of their formulas, and are there to check them. :class:`Hazard` replaces
the band by any rate of adjustment, and :class:`MultiProduct` gives the firm many prices.
"""

from ._ces import CES
from ._checks import GridChain, GridSolution, Sample, simulate, solve_on_grid
from ._discrete import DiscreteBand, DiscreteStatistics, transition
from ._quadratic import Quadratic
from ._steady_state import Band, FixedBand
from ._sufficient_statistic import Hazard, HazardStatistics, MultiProduct, MultiProductStatistics

__all__ = [
    "CES",
    "Band",
    "DiscreteBand",
    "DiscreteStatistics",
    "FixedBand",
    "GridChain",
    "GridSolution",
    "Hazard",
    "HazardStatistics",
    "MultiProduct",
    "MultiProductStatistics",
    "Quadratic",
    "Sample",
    "simulate",
    "solve_on_grid",
    "transition",
]
