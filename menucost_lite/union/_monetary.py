"""Islands with sticky wages that share a currency (chapter 18; Beraja, Hurst and Ospina).

To first order the union splits in two. Its averages are a closed economy with one forward-looking
equation, and an island's differences from them are a small open economy.
"""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from .._numbers import (
    FINITE,
    POSITIVE,
    Array,
    Rule,
    check_scalar_fields,
    checked_count,
    checked_number,
)
from ..errors import BlanchardKahnError, ModelError, ModelNotice, ParameterError
from ..solvers import LinearSolution, solve_linear
from ..solvers._dynamics.linear import MAX_HORIZON
from ._var import simulated_index

_SHARE: Rule = (lambda v: (v >= 0) & (v < 1), "at least 0 and below 1")
PERSISTENCE: Rule = (lambda v: np.abs(v) < 1, "between -1 and 1")
SIZE: Rule = (lambda v: (v >= 0) & (v <= 1), "from 0 to 1 (0.01 is 1%)")
COMMON: dict[str, Rule] = {  # to this union and the fiscal one
    "alpha": (lambda v: (v > 0) & (v < 1), "between 0 and 1"),
    "beta": _SHARE,
    "sigma": POSITIVE,
    "phi": POSITIVE,
    "lam": (lambda v: (v > 0) & (v <= 1), "above 0 and at most 1 (1 is a flexible wage)"),
    "r": (lambda v: (v > 0) & (v <= 0.5), "above 0 and at most 0.5 (0.03 is 3% a year)"),
    "rho_gamma": PERSISTENCE,
    "rho_z": PERSISTENCE,
}
_RULES: dict[str, Rule] = {
    "theta": _SHARE,
    "phi_p": FINITE,
    "phi_y": FINITE,
    "Phi_0": SIZE,
    "rho_epsilon": PERSISTENCE,
}
_SIZES = {"discount_rate": 0.003, "productivity": 0.005, "tradable": 0.005, "leisure": 0.0}
_SHOCKS = tuple(_SIZES)
_OBSERVED = ("wage", "price", "employment", "consumption")
_DETAIL = ("tradable_employment", "final_employment", "bonds")
_VARIABLES = (*_OBSERVED, *_DETAIL, "marginal_utility", *_SHOCKS)
_BURN_IN = 300  # years, for a simulated island to forget its start


@dataclass(frozen=True, kw_only=True)
class MonetaryUnion:
    """The log-linear economy of section 2.4. The defaults are those of Table B.1.

    Its shocks are called ``discount_rate`` (γ), ``productivity`` (in final goods), ``tradable``
    (productivity in tradables) and ``leisure`` (ε). Responses are elasticities.

    Parameters
    ----------
    alpha, beta
        The shares of labour and of tradable inputs in final goods, which are not traded.
    theta
        The share of labour in tradables.
    sigma, phi
        The curvature of utility, and the Frisch elasticity of labour supply.
    lam
        The fraction of the gap to its frictionless level that the wage closes in a year.
    phi_p, phi_y
        The response of the interest rate to expected inflation and to the output gap.
    Phi_0, r
        The rise in an island's impatience with its relative consumption; the real interest rate.
    rho_gamma, rho_z, rho_epsilon
        The persistence of the discount rate, of both productivities and of the taste for leisure.
    tradable_share
        The fraction of workers who make tradables. By default it is what balanced trade implies,
        ``theta * beta / (alpha + theta * beta)``.

    Examples
    --------
    >>> table = MonetaryUnion(theta=0).impact_elasticities(selection="msv")
    >>> round(float(table.loc["aggregate", "discount_rate"]), 3)
    0.741
    """

    alpha: float = 0.62
    theta: float = 0.55
    beta: float = 0.16
    sigma: float = 2.0
    phi: float = 2.0
    lam: float = 0.7
    phi_p: float = 1.5
    phi_y: float = 0.5
    Phi_0: float = 0.01
    r: float = 0.03
    rho_gamma: float = 0.9
    rho_z: float = 0.76
    rho_epsilon: float = 0.66
    tradable_share: float | None = None

    def __post_init__(self) -> None:
        share = {} if self.tradable_share is None else {"tradable_share": _SHARE}
        check_union(self, _RULES | share)

    @property
    def labour_share(self) -> float:
        """The union's elasticity of output to employment, ``alpha + theta * beta``."""
        return self.alpha + self.theta * self.beta

    @property
    def root(self) -> float:
        """The aggregate economy's one root. The equilibrium is unique if it exceeds 1 in size."""
        lead, current, _ = self._closed_economy()
        if lead[0] == 0:
            return np.inf if current[0] else np.nan
        return float(-current[0] / lead[0]) + 0.0

    def _closed_economy(self) -> tuple[Array, Array, Array]:
        """Write the union's Euler equation as ``lead @ E[s(t+1)] + current @ s(t) = 0``.

        Here s is (u, γ, z, ε), and u is wage inflation over λ, so that the wage equation reads
        (1 - λ) u = ε + n / φ - real wage, and holds at λ = 1 too. The third result has the weights
        on s of employment, wage inflation and the real wage.
        """
        u, gamma, z, epsilon = np.eye(4)
        a, lam = self.labour_share, self.lam
        slope = 1 - a + 1 / self.phi
        gap = (1 - lam) * u / slope  # employment, less its level under flexible wages
        n = gap + (z - epsilon) / slope
        real_wage = z - (1 - a) * n
        mu = self._marginal_utility(real_wage + n, n, epsilon)
        lead = mu + (self.phi_p - 1) * (lam * u - real_wage) - gamma
        current = -mu + (self.phi_p - 1) * real_wage + self.phi_y * a * gap
        return lead, current, np.array([n, lam * u, real_wage])

    def _marginal_utility(self, c: Array, n: Array, epsilon: Array) -> Array:
        a, weight = self.labour_share, self.phi / (1 + self.phi)
        return -self.sigma / (1 - a * weight) * (c - a * (n + weight * epsilon))

    def aggregate_response(
        self, shock: str, horizon: int = 10, *, selection: Literal["unique", "msv"] = "unique"
    ) -> pd.DataFrame:
        """Return the union's response to a shock that hits all islands (Lemma 4).

        Parameters
        ----------
        shock, horizon
            The name of the shock, and the number of years, impact first.
        selection
            ``"unique"`` insists that there be one stable equilibrium. ``"msv"`` takes the
            minimum-state-variable one, in which employment depends on current shocks alone.

        Returns
        -------
        pandas.DataFrame
            ``employment``, ``inflation``, ``wage_inflation``, ``real_wage`` and ``consumption``.

        Raises
        ------
        BlanchardKahnError
            If ``selection`` is ``"unique"`` and there are many equilibria, as at the defaults.
        """
        if selection not in ("unique", "msv"):
            raise ParameterError(f'selection must be "unique" or "msv", not {selection!r}.')
        if selection == "unique" and not abs(self.root) > 1:
            raise BlanchardKahnError(
                f"The union's one root is {self.root:.3f}, so it has many stable equilibria "
                '(indeterminacy). Pass selection="msv" for the minimum-state-variable one.',
                0,
                1,
            )
        position, size, rho = {  # its place in (u, γ, z, ε)
            "discount_rate": (1, 1.0, self.rho_gamma),
            "productivity": (2, 1.0, self.rho_z),
            "tradable": (2, self.beta, self.rho_z),
            "leisure": (3, 1.0, self.rho_epsilon),
        }[_shock(shock)]
        decay = rho ** np.arange(checked_count("horizon", horizon, 1, MAX_HORIZON))
        lead, current, weights = self._closed_economy()
        euler = rho * lead + current  # guess that everything decays at the rate of the shock
        if abs(euler[0]) < 1e-10:
            raise ModelError(
                f"No equilibrium depends on the {shock} shock alone: its persistence, {rho:g}, "
                "equals the economy's own root, or the interest rate rule ties nothing down."
            )
        impact = size * np.eye(4)[position]
        impact[0] = -euler @ impact / euler[0]
        n, wage_inflation, real_wage = (row @ impact * decay for row in weights)
        return _response(n, wage_inflation, real_wage, real_wage + n)

    def solve(self) -> LinearSolution:
        """Return the law of motion of one island, in log deviations from the union (Lemma 5).

        It is unique even where the union's own, :meth:`aggregate_response`, is not.
        """
        k = len(_VARIABLES)
        # Each name is a unit vector, so that an equation adds up to its row of coefficients.
        lead, now, lag, innovations = np.split(np.eye(3 * k + 4), [k, 2 * k, 3 * k])
        w, p, n, c, nx, ny, b, mu, _, zy, zx, epsilon = now
        ahead, past = (dict(zip(_VARIABLES, dated, strict=True)) for dated in (lead, lag))
        balanced = self.theta * self.beta / self.labour_share
        share = balanced if self.tradable_share is None else self.tradable_share
        impatience = self.Phi_0 * c + ahead["discount_rate"]
        rho = np.c_[[self.rho_gamma, self.rho_z, self.rho_z, self.rho_epsilon]]
        rows = np.vstack([
            self.lam * (p + epsilon + n / self.phi) + (1 - self.lam) * past["wage"] - w,
            zy + self.alpha * ny + self.beta * (w + ny) - c,  # the output of final goods
            w - p + ny - c,  # the demand for labour in final goods
            zx - (1 - self.theta) * nx - w,  # and in tradables
            share * nx + (1 - share) * ny - n,
            mu - self._marginal_utility(c, n, epsilon),
            ahead["marginal_utility"] - mu - ahead["price"] + p - impatience,  # the Euler equation
            (1 + self.r) * past["bonds"] + nx - ny - b,  # the budget
            rho * lag[-4:] + innovations - now[-4:],
        ])  # fmt: skip
        matrices = np.hsplit(rows, [k, 2 * k, 3 * k])
        return solve_linear(*matrices, variables=_VARIABLES, shocks=_SHOCKS)

    def regional_response(self, shock: str, horizon: int = 10) -> pd.DataFrame:
        """Return an island's response to its own shock, relative to the union (Lemma 5).

        The columns are those of :meth:`aggregate_response`, and ``tradable_employment``,
        ``final_employment`` and ``bonds``, the last in years of purchases of tradables.
        """
        path = self.solve().impulse_response(_shock(shock), horizon=horizon)
        w, p, n, c = path[list(_OBSERVED)].to_numpy().T
        return _response(n, np.diff(w, prepend=0), w - p, c).join(path[list(_DETAIL)])

    def impact_elasticities(
        self, *, selection: Literal["unique", "msv"] | None = None
    ) -> pd.DataFrame:
        """Return the response of employment on impact, as in a column of Table B.2.

        The rows are ``"aggregate"`` and ``"regional"``, and the columns are the shocks. The table
        is of the minimum-state-variable equilibrium. If there are others, a ``ModelNotice`` says
        so, unless ``selection`` makes the choice as in :meth:`aggregate_response`.
        """
        if selection is None and not abs(self.root) > 1:
            warnings.warn(
                f"The union has many stable equilibria (its root is {self.root:.3f}). The "
                'aggregate row is the minimum-state-variable one; selection="msv" confirms it.',
                ModelNotice,
                stacklevel=2,
            )
        choice = "msv" if selection is None else selection
        union = [self.aggregate_response(s, 1, selection=choice)["employment"][0] for s in _SHOCKS]
        island = self.solve().impact.loc["employment"]
        return pd.DataFrame(np.array([union, island]), ["aggregate", "regional"], _SHOCKS)

    def simulate(
        self,
        states: int = 48,
        years: int = 6,
        *,
        shock_sizes: Mapping[str, float] | None = None,
        wage_error: float = 0.0,
        price_error: float = 0.0,
        seed: int = 0,
    ) -> pd.DataFrame:
        """Simulate a panel of islands for :func:`wage_equation`, relative to the union.

        Parameters
        ----------
        states, years, seed
            The size of the panel, and the seed of its shocks.
        shock_sizes
            Standard deviations of innovations, by name. The paper gives none. Ours are 0.003 for
            the discount rate, 0.005 for each productivity, and 0 for leisure.
        wage_error, price_error
            The standard deviations of the errors in measuring the log wage and the log price.

        Returns
        -------
        pandas.DataFrame
            Indexed by state and year, in levels around 1. The columns are ``wage``, ``price``,
            ``employment`` and ``consumption``; second measures ``wage_2`` and ``price_2``, with
            independent errors; and the exponential of each shock's process.
        """
        index = simulated_index(states, years)
        states, years = index.levshape
        given = _SIZES | {_shock(name): size for name, size in (shock_sizes or {}).items()}
        sizes = [checked_number(name, size, SIZE) for name, size in given.items()]
        errors = {"wage": wage_error, "price": price_error}
        errors = {name: checked_number(f"{name}_error", e, SIZE) for name, e in errors.items()}

        rule, generator = self.solve(), np.random.default_rng(seed)
        transition, impact = rule.transition.to_numpy().T, (rule.impact.to_numpy() * sizes).T
        path = np.empty((states, years, len(_VARIABLES)))
        state = np.zeros((states, len(_VARIABLES)))
        for t in range(-_BURN_IN, years):
            state = state @ transition + generator.standard_normal((states, len(sizes))) @ impact
            path[:, max(t, 0)] = state
        every = dict(zip(_VARIABLES, path.reshape(states * years, -1).T, strict=True))
        logs = {name: every[name] for name in (*_OBSERVED, *_SHOCKS)}
        for name, size in errors.items():
            noise = generator.normal(0, size, (2, states * years))
            logs[name], logs[f"{name}_2"] = logs[name] + noise
        levels = {name: np.exp(values) for name, values in logs.items()}
        return pd.DataFrame(levels, index)


def check_union(model: Any, rules: dict[str, Rule]) -> None:
    """Validate and normalise a union's fields: the common ones, and those that have these rules."""
    check_scalar_fields(model, COMMON | rules)
    if model.alpha + model.beta > 1:
        raise ParameterError(
            f"The shares alpha and beta must add up to at most 1, not {model.alpha + model.beta:g}."
        )


def _shock(name: str) -> str:
    if name not in _SHOCKS:
        raise ParameterError(f"shock must be one of {', '.join(_SHOCKS)}; not {name!r}.")
    return name


def _response(n: Array, wage_inflation: Array, real_wage: Array, c: Array) -> pd.DataFrame:
    columns = {
        "employment": n,
        "inflation": wage_inflation - np.diff(real_wage, prepend=0),
        "wage_inflation": wage_inflation,
        "real_wage": real_wage,
        "consumption": c,
    }
    return pd.DataFrame(columns).rename_axis("year")
