"""The elasticities behind the Phillips curve, typed from the paper.

Chapters 11 and 13 derive them from the nonlinear equations and compare. Equation numbers are the
paper's. ``pass_through`` is chapter 14's 𝓟, the response of the reset price to marginal cost.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._numbers import Array, OnError, Real, first_where, shape_of, should_raise
from .._results import Result, meaning
from ..errors import OutOfRange
from ._model import Parameters, dispersion, frequency, largest_trend


@dataclass(frozen=True)
class Elasticities(Result):
    """The elasticities of equations (14) to (17)."""

    M: Real = meaning("inflation to the fraction of price changes")
    N: Real = meaning("inflation to the relative reset price")
    A: Real = meaning("fraction of price changes to inflation")
    B: Real = meaning("fraction of price changes to the relative reset price")
    C: Real = meaning("fraction of price changes to past misallocation")
    K: Real = meaning("slope of the Phillips curve")
    kappa: Real = meaning("slope if the fraction of price changes did not respond")


def at_steady_state(economy: Parameters, errors: OnError) -> Elasticities:
    """Evaluate Appendix A.2, the formulas of chapter 11.

    In its letters, ``revenue_share`` is ñ, ``labour_share`` is l̃, ``unchanged`` is 1 − ñ and
    ``common`` is 𝓓. Without product shocks, u = Π^(θ−1) − 1 and v = Π^(θ/η) − 1.
    """
    beta, theta, eta = economy.beta, economy.theta, economy.eta
    n, u, v = frequency(economy, errors)
    kept = 1 - n
    revenue_share, labour_share, unchanged = n - kept * u, n - kept * v, kept * (1 + u)
    common = (theta - 1) / economy.xi / (n * (1 - beta * unchanged) * labour_share)
    found = _with_slopes(
        M=u / (theta - 1) / unchanged,
        N=revenue_share / unchanged,
        A=common * (v - u),
        B=(1 - (1 - 1 / theta) * eta) * common * revenue_share * v / n,
        C=common * revenue_share * (1 + v),
        pass_through=(1 - beta + beta * labour_share) / (1 + theta * (1 / eta - 1)),
    )
    gain = found["M"] * found["A"]
    if (explosive := np.asarray(gain >= 1)).any():
        if should_raise(errors):
            culprit: Any = replace(economy, **first_where(economy, explosive))
            limit = largest_trend(culprit, lambda trial: at_steady_state(trial, "nan").K)
            raise OutOfRange(
                f"At {culprit.mu:.1%} trend inflation the loop gain M·A is "
                f"{np.asarray(gain)[explosive][0]:.2f}. The Phillips curve turns vertical when it "
                f"reaches one, at {limit:.1%}. Bring mu closer to zero, or raise xi."
                + " Or lower sigma_z."
                * bool(culprit.sigma_z)
            )
        found = {name: np.where(explosive, np.nan, value) for name, value in found.items()}
    return Elasticities._from_arrays(shape_of(economy), **found)


def at_date(economy: Parameters, quarter: Any) -> dict[str, Array]:
    """Evaluate Appendix A.3, the formulas of chapter 13, around any point on an equilibrium path.

    ``quarter`` has the levels of the variables and ``x_lag``, as attributes or as columns.
    """
    theta, eta = economy.theta, economy.eta
    n, pi, q = quarter.n, quarter.pi, quarter.q
    omega = 1 + theta * (1 / eta - 1)
    on_revenue, on_cost = np.exp(dispersion(economy))
    old_revenue = on_revenue * pi ** (theta - 1)
    unchanged = (1 - n) * old_revenue
    common = (theta - 1) * quarter.b1 / (economy.xi * n)
    old_cost = on_cost * q**omega * (pi / quarter.x_lag) ** (theta / eta)
    return _with_slopes(
        M=(old_revenue - 1) / (theta - 1) / unchanged,
        N=(1 - unchanged) / unchanged,
        A=common * (old_cost - old_revenue),
        B=(1 - (1 - 1 / theta) * eta) * common * (old_cost - q ** (1 - theta)),
        C=common * old_cost,
        pass_through=quarter.p ** (-1 / eta) / quarter.b2 / omega,
    )


def _with_slopes(M: Any, N: Any, A: Any, B: Any, C: Any, pass_through: Any) -> dict[str, Array]:
    """Add the slopes (17), given the elasticity of the reset price to current marginal cost."""
    with np.errstate(divide="ignore"):  # callers refuse a loop gain of one
        K = pass_through * (M * B + N) / (1 - M * A)
    return {"M": M, "N": N, "A": A, "B": B, "C": C, "K": K, "kappa": pass_through * N}
