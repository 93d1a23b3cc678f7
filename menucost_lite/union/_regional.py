"""One island relative to the union: a small open economy."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..solvers import LinearSolution, solve_linear
from ._rules import BURN_IN

if TYPE_CHECKING:
    from ._monetary import MonetaryUnion

SHOCKS = ("discount_rate", "productivity", "tradable", "leisure")
_OBSERVED = ("wage", "price", "employment", "consumption")
_DETAIL = ("tradable_employment", "final_employment", "bonds")
_VARIABLES = (*_OBSERVED, *_DETAIL, "marginal_utility", *SHOCKS)


@lru_cache(maxsize=32)
def solution(m: MonetaryUnion) -> LinearSolution:
    """Solve the system that proves Lemma 5."""
    k = len(_VARIABLES)
    # Each name is a unit vector, so that an equation adds up to its row of coefficients.
    lead, now, lag, innovations = np.split(np.eye(3 * k + len(SHOCKS)), [k, 2 * k, 3 * k])
    w, p, n, c, nx, ny, b, mu, _, zy, zx, epsilon = now
    ahead, past = dict(zip(_VARIABLES, lead, strict=True)), dict(zip(_VARIABLES, lag, strict=True))
    a, weight = m.labour_share, m.phi / (1 + m.phi)
    share = m.theta * m.beta / a if m.tradable_share is None else m.tradable_share
    persistence = np.array([m.rho_gamma, m.rho_z, m.rho_z, m.rho_epsilon])[:, None]
    rows = np.vstack([
        m.lam * (p + epsilon + n / m.phi) + (1 - m.lam) * past["wage"] - w,
        zy + m.alpha * ny + m.beta * (w + ny) - c,
        w - p + ny - c,
        zx - (1 - m.theta) * nx - w,
        share * nx + (1 - share) * ny - n,
        mu + m.sigma / (1 - a * weight) * (c - a * (n + weight * epsilon)),
        ahead["marginal_utility"] - mu - ahead["price"] + p - m.Phi_0 * c - ahead["discount_rate"],
        (1 + m.r) * past["bonds"] + nx - ny - b,
        persistence * lag[-len(SHOCKS) :] + innovations - now[-len(SHOCKS) :],
    ])  # fmt: skip
    matrices = np.split(rows, [k, 2 * k, 3 * k], axis=1)
    return solve_linear(*matrices, variables=_VARIABLES, shocks=SHOCKS)


def response(m: MonetaryUnion, shock: str, horizon: int) -> pd.DataFrame:
    """Return the path after a shock, with nominal variables as growth rates."""
    path = solution(m).impulse_response(shock, horizon=horizon).rename_axis("year")
    path["inflation"] = np.diff(path["price"], prepend=0)
    path["wage_inflation"] = np.diff(path["wage"], prepend=0)
    path["real_wage"] = path["wage"] - path["price"]
    return path[["employment", "inflation", "wage_inflation", "real_wage", "consumption", *_DETAIL]]


def panel(
    m: MonetaryUnion,
    states: int,
    years: int,
    sizes: list[float],
    errors: dict[str, float],
    generator: np.random.Generator,
) -> pd.DataFrame:
    """Simulate independent islands, after enough years to forget their start."""
    rule = solution(m)
    transition, impact = rule.transition.to_numpy().T, (rule.impact.to_numpy() * sizes).T
    path = np.empty((states, years, len(_VARIABLES)))
    state = np.zeros((states, len(_VARIABLES)))
    for t in range(-BURN_IN, years):
        state = state @ transition + generator.standard_normal((states, len(SHOCKS))) @ impact
        path[:, max(t, 0)] = state
    index = pd.MultiIndex.from_product([range(states), range(years)], names=["state", "year"])
    logs = pd.DataFrame(path.reshape(len(index), -1), index, _VARIABLES)[[*_OBSERVED, *SHOCKS]]
    for name, size in errors.items():
        noise = generator.normal(0, size, (2, len(logs)))
        logs[name], logs[f"{name}_2"] = logs[name].to_numpy() + noise
    return logs.apply(np.exp)
