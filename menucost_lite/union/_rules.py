"""What the two unions' parameters may be."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._numbers import POSITIVE, Rule, check_scalar_fields, checked_count
from ..errors import ParameterError

MAX_SIMULATED = 2_000_000
BURN_IN = 300
PERSISTENCE: Rule = (lambda v: np.abs(v) < 1, "between -1 and 1")
SIZE: Rule = (lambda v: (v >= 0) & (v <= 1), "from 0 to 1 (0.01 is 1%)")
COMMON: dict[str, Rule] = {
    "alpha": (lambda v: (v > 0) & (v < 1), "between 0 and 1"),
    "beta": (lambda v: (v >= 0) & (v < 1), "at least 0 and below 1"),
    "sigma": POSITIVE,
    "phi": POSITIVE,
    "lam": (lambda v: (v > 0) & (v <= 1), "above 0 and at most 1 (1 is a flexible wage)"),
    "r": (lambda v: (v > 0) & (v <= 0.5), "above 0 and at most 0.5 (0.03 is 3% a year)"),
    "rho_gamma": PERSISTENCE,
    "rho_z": PERSISTENCE,
}


def check_union(model: Any, rules: dict[str, Rule]) -> None:
    """Validate and normalise the fields of a frozen dataclass."""
    check_scalar_fields(model, COMMON | rules)
    if model.alpha + model.beta > 1:
        raise ParameterError(
            f"The shares alpha and beta must add up to at most 1, not {model.alpha + model.beta:g}."
        )


def checked_panel_size(states: int, years: int) -> tuple[int, int]:
    """Refuse a simulation that would not fit in memory."""
    states = checked_count("states", states, 1, 20_000)
    years = checked_count("years", years, 1, MAX_SIMULATED)
    if states * years > MAX_SIMULATED:
        raise ParameterError(
            f"{states:,} states for {years:,} years exceed the limit of {MAX_SIMULATED:,} rows."
        )
    return states, years
