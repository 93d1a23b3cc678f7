"""Numerical methods that know no economics. They take any symbolic model."""

from ._dynamics.calibrated import steady_state
from ._dynamics.continuation import transition
from ._dynamics.decision_rule import DecisionRule
from ._dynamics.dynare import to_dynare
from ._dynamics.linear import LinearSolution, TheoreticalMoments, first_order, solve_linear
from ._dynamics.optimal_policy import optimal_policy
from ._dynamics.perturbation import perturbation
from ._inference.filters import DegenerateFilter, Filtered, kalman_filter, particle_filter
from ._inference.metropolis import Posterior, metropolis_hastings
from ._inference.posterior import Mode, Prior, posterior_mode
from ._inference.smm import MomentFit, smm

__all__ = [
    "DecisionRule",
    "DegenerateFilter",
    "Filtered",
    "LinearSolution",
    "Mode",
    "MomentFit",
    "Posterior",
    "Prior",
    "TheoreticalMoments",
    "first_order",
    "kalman_filter",
    "metropolis_hastings",
    "optimal_policy",
    "particle_filter",
    "perturbation",
    "posterior_mode",
    "smm",
    "solve_linear",
    "steady_state",
    "to_dynare",
    "transition",
]
