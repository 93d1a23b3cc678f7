"""The inflation accelerator of Blanco, Boar, Jones and Midrigan (version of March 2025).

Firms choose how many of their prices to change each quarter, but not which. Equation numbers are
the paper's.
"""

from ._data import moments, quarterly_frequency, us_observables
from ._economy import Calibration, Economy, TaylorEconomy, calibrate_to
from ._elasticities import Elasticities
from ._global import GlobalSolution
from ._model import SteadyState, equations
from ._perturbation import PerturbedSolution
from ._three_shocks import ThreeShockEconomy

__all__ = [
    "Calibration",
    "Economy",
    "Elasticities",
    "GlobalSolution",
    "PerturbedSolution",
    "SteadyState",
    "TaylorEconomy",
    "ThreeShockEconomy",
    "calibrate_to",
    "equations",
    "moments",
    "quarterly_frequency",
    "us_observables",
]
