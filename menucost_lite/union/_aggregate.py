"""The union as a whole: one forward-looking equation, solved by undetermined coefficients."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._numbers import Array
from ..errors import ModelError

if TYPE_CHECKING:
    from ._monetary import MonetaryUnion


def _blocks(m: MonetaryUnion) -> dict[str, Array]:
    """Write the static variables, and the Euler equation, as weights on four others.

    Those are wage pressure, γ, z and ε. Wage pressure u is wage inflation over λ, so that the
    wage rule reads (1 - λ) u = ε + n / φ - real wage, and holds at λ = 1 too.
    """
    u, gamma, z, epsilon = np.eye(4)
    a = m.labour_share
    slope = 1 - a + 1 / m.phi
    gap = (1 - m.lam) * u / slope  # employment, less its level under flexible wages
    n = gap + (z - epsilon) / slope
    real_wage = z - (1 - a) * n
    weight = m.phi / (1 + m.phi)
    mu = -m.sigma / (1 - a * weight) * (real_wage + n - a * (n + weight * epsilon))
    return {
        "employment": n,
        "wage_inflation": m.lam * u,
        "real_wage": real_wage,
        "lead": mu + (m.phi_p - 1) * (m.lam * u - real_wage) - gamma,
        "current": -mu + (m.phi_p - 1) * real_wage + m.phi_y * a * gap,
    }


def root(m: MonetaryUnion) -> float:
    """Return the factor by which a departure from equilibrium is expected to grow each year."""
    blocks = _blocks(m)
    lead, current = blocks["lead"][0], blocks["current"][0]
    if lead == 0:
        return np.inf if current else np.nan
    return float(-current / lead) + 0.0


def response(m: MonetaryUnion, shock: str, horizon: int) -> pd.DataFrame:
    """Return the solution in which everything decays at the rate of the shock."""
    position, size, rho = {
        "discount_rate": (1, 1.0, m.rho_gamma),
        "productivity": (2, 1.0, m.rho_z),
        "tradable": (2, m.beta, m.rho_z),
        "leisure": (3, 1.0, m.rho_epsilon),
    }[shock]
    blocks = _blocks(m)
    euler = rho * blocks["lead"] + blocks["current"]
    if abs(euler[0]) < 1e-10:
        raise ModelError(
            f"No equilibrium depends on the {shock} shock alone: its persistence, {rho:g}, equals "
            "the economy's own root, or the interest rate rule ties nothing down."
        )
    impact = size * np.eye(4)[position]
    impact[0] = -euler @ impact / euler[0]
    decay = rho ** np.arange(horizon)
    n, wages, real = (
        blocks[name] @ impact * decay for name in ("employment", "wage_inflation", "real_wage")
    )
    columns = {
        "employment": n,
        "inflation": wages - np.diff(real, prepend=0),
        "wage_inflation": wages,
        "real_wage": real,
        "consumption": real + n,
    }
    return pd.DataFrame(columns, pd.RangeIndex(horizon, name="year"))
