"""The parameters of one firm."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._numbers import Rule, check_scalar_fields, checked_count
from ._inequality import solve_inequality
from ._policy import Policy

VOLATILITY: Rule = (lambda v: (v >= 0) & (v <= 2), "from 0 to 2 (0.2 is 20% a year)")
_RULES: dict[str, Rule] = {
    "menu_cost": (lambda v: (v >= 1e-12) & (v <= 10), "from 1e-12 to 10"),
    "information_cost": (
        lambda v: (v > 0) & (v < np.inf),
        "positive and finite (for free information, use ss.Quadratic)",
    ),
    "mu": (lambda v: np.abs(v) <= 2, "from -2 to 2 (0.02 is 2% a year)"),
    "rho": (lambda v: (v >= 0) & (v <= 1), "from 0 to 1 (0.03 is 3% a year)"),
    "sigma_id": VOLATILITY,
    "sigma_c": (lambda v: (v > 0) & (v <= 2), "above 0 and at most 2 (0.2 is 20% a year)"),
}


@dataclass(frozen=True, kw_only=True)
class Firm:
    """A firm that loses the square of its price gap, of which it sees only a part for free.

    The defaults are the estimates of the thesis's Table 4.1.

    Parameters
    ----------
    menu_cost, information_cost
        K, to change the price, and F, to learn the gap exactly.
    mu, rho
        Trend inflation, and the discount rate.
    sigma_id, sigma_c
        The volatility of the shocks that are free to see, and of those that are costly.

    Examples
    --------
    >>> round(Firm().solve().review_time, 1)
    7.6
    """

    menu_cost: float = 0.00043
    information_cost: float = 1.0526
    mu: float = 0.0226
    rho: float = 0.03
    sigma_id: float = 0.0633
    sigma_c: float = 0.1987

    def __post_init__(self) -> None:
        check_scalar_fields(self, _RULES)

    def solve(self, *, refine: int = 1) -> Policy:
        """Solve the variational inequality (3-5) to (3-7), on grids chosen from the parameters.

        ``refine=2`` halves the step in the gap, and quarters that in time.

        Raises
        ------
        ModelError
            If information is never worth its cost.
        OutOfRange
            If no grid of a practical size contains the region of inaction.
        """
        return Policy(solve_inequality(self, checked_count("refine", refine, 1, 8)))
