"""Estimate the wage equation from differences between states (chapter 18; Beraja, section 2.6)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import linalg

from .._numbers import NON_NEGATIVE, Array, checked_count, checked_number
from ..errors import DataError, NotIdentified, ParameterError
from ._estimation import as_panel, demeaned, lagged
from ._var import listed


@dataclass(frozen=True, eq=False)
class WageFit:
    """An estimated wage equation.

    Attributes
    ----------
    coefficients : pandas.Series
        On ``inflation`` (b₁), ``employment`` (b₂), ``lagged_wage`` (b₃) and, if it was included,
        ``consumption`` (b₄). All are growth rates.
    covariance : pandas.DataFrame
        Their covariance, clustered by state.
    observations, states : int
        The size of the sample that was used.
    first_stage : float
        The Cragg–Donald statistic, or NaN without instruments. Below about 10 they are weak.
    """

    coefficients: pd.Series
    covariance: pd.DataFrame
    observations: int
    states: int
    first_stage: float

    @property
    def lam(self) -> float:
        """The λ of the aggregate wage equation. Without an income effect it is b₁."""
        return float(self.table().at["lam", "estimate"])  # type: ignore[arg-type]

    @property
    def phi(self) -> float:
        """The φ of the aggregate wage equation. Without an income effect it is b₁ / b₂."""
        return float(self.table().at["phi", "estimate"])  # type: ignore[arg-type]

    def table(self) -> pd.DataFrame:
        """Return the coefficients, λ and φ, with standard errors by the delta method.

        As in Appendix B.2.1, λ = (b₁ − b₄) / (b₁ + b₃ − b₄) and φ = (b₁ − b₄) / (b₂ + b₄).
        """
        count = len(self.coefficients)
        unit = np.eye(4)[:, :count]
        b = self.coefficients.to_numpy()
        top = unit[0] - unit[3]
        bottoms = np.array([top + unit[2], unit[1] + unit[3]])
        ratios = top @ b / (bottoms @ b)
        slopes = np.vstack(
            [unit[:count], (top - ratios[:, None] * bottoms) / (bottoms @ b)[:, None]]
        )
        variances = np.einsum("ij,jk,ik->i", slopes, self.covariance.to_numpy(), slopes)
        columns = {"estimate": [*b, *ratios], "std_error": np.sqrt(np.maximum(variances, 0))}
        return pd.DataFrame(columns, [*self.coefficients.index, "lam", "phi"])

    def forward_looking(self, kappa: float, rho_w: float) -> float:
        """Return the λ that b₃ implies if wages look ahead, as in Appendix B.2.2.

        ``kappa`` is the weight on expected wage growth, and ``rho_w`` the persistence of a state's
        relative wage. Such a model does not have b₁ + b₃ = 1, so estimate with ``restrict=False``.
        """
        rho_w = checked_number("rho_w", rho_w, (lambda v: np.abs(v) <= 1, "from -1 to 1"))
        weight = checked_number("kappa", kappa, NON_NEGATIVE) * (1 - rho_w)
        inertia = float(self.coefficients["lagged_wage"])
        return (1 - inertia) / (1 + inertia * weight)

    def _repr_html_(self) -> str:
        return self.table().to_html(float_format="{:.3f}".format, border=0)


def wage_equation(
    panel: pd.DataFrame,
    *,
    wage: str = "wage",
    price: str | None = "price",
    employment: str = "employment",
    consumption: str | None = None,
    years: tuple[int, int] | None = None,
    controls: Sequence[str] = (),
    instruments: Sequence[str] = (),
    instrument_lags: int = 1,
    split: tuple[str, str | None] | None = None,
    restrict: bool = True,
) -> WageFit:
    r"""Fit :math:`\pi^w_{kt} = b_1 \pi_{kt} + b_2 \Delta n_{kt} + b_3 \pi^w_{k,t-1} + d_t`.

    There are year effects, and errors are clustered by state. Rows with a missing value are left
    out, and no growth rate spans a gap.

    Parameters
    ----------
    panel
        Indexed by state and year, or with columns of those names.
    wage, price, employment
        The columns of positive *levels*. Employment is per head. ``price=None`` assumes that
        inflation is the same in all states, which biases b₂ if local booms raise local prices.
    consumption
        A column of real consumption, to allow an income effect on labour supply.
    years
        The first and last year of wage growth to explain. Earlier rows still supply lags.
    controls
        Columns that enter as they are, such as the share of manufacturing.
    instruments, instrument_lags
        Columns of positive levels, such as house prices. Their growth in the same year and in this
        many earlier ones is the instrument for *every* growth rate on the right.
    split
        The columns of a second measure of the wage and of the price, with independent errors.
        Their growth instruments that of the first. Beside ``instruments``, only the second
        measure of lagged wage growth is used.
    restrict
        Whether to impose b₁ + b₃ = 1.

    Raises
    ------
    DataError
        If a column is missing or not positive, or too few rows are complete.
    NotIdentified
        If the regressors, or the parts of them that the instruments explain, are collinear.
    """
    controls, instruments = listed(controls), listed(instruments)
    if price is None and not restrict:
        raise ParameterError("Without prices, b1 is known only from b1 + b3 = 1: keep restrict.")
    if split is not None and (len(split) != 2 or (split[1] is None) != (price is None)):
        raise ParameterError(f"split names a second wage and a second price column, not {split!r}.")
    levels = [c for c in (wage, price, employment, consumption, *instruments, *(split or ())) if c]
    table = as_panel(panel, [*levels, *controls])
    growth = _growth(table[list(dict.fromkeys(levels))])

    def past(name: str, periods: int = 1) -> Array:
        return lagged(growth[name], table.index, periods)

    def regressors(wage: str, price: str | None) -> dict[str, Array]:
        inflation = growth[price] if price else np.zeros(len(table))
        columns = {
            "inflation": inflation - past(wage) if restrict else inflation,
            "employment": growth[employment],
            **({} if restrict else {"lagged_wage": past(wage)}),
        }
        return columns | ({"consumption": growth[consumption]} if consumption else {})

    Z = []
    if instruments:
        lags = range(checked_count("instrument_lags", instrument_lags, 0, 20) + 1)
        Z = [past(name, lag) for lag in lags for name in instruments]
        Z += [past(split[0])] if split else []
    elif split:
        Z = list(regressors(*split).values())
    y = growth[wage] - past(wage) if restrict else growth[wage]
    if years is not None:
        year = table.index.get_level_values("year")
        y = np.where((year >= years[0]) & (year <= years[1]), y, np.nan)
    fit = _two_stage(y, regressors(wage, price), table[controls], Z)
    if not restrict:
        return fit
    names = fit.coefficients.index.insert(2, "lagged_wage")  # b₃ = 1 - b₁
    unit = np.eye(len(names) - 1)
    slopes = np.insert(unit, 2, -unit[0], axis=0)
    b = pd.Series(slopes @ fit.coefficients.to_numpy() + (names == "lagged_wage"), names)
    covariance = pd.DataFrame(slopes @ fit.covariance.to_numpy() @ slopes.T, names, names)
    return replace(fit, coefficients=b, covariance=covariance)


def _growth(levels: pd.DataFrame) -> dict[str, Array]:
    values = levels.to_numpy()
    if (values <= 0).any():
        row, column = np.argwhere(values <= 0)[0]
        state, year = levels.index[row]
        raise DataError(
            f"{levels.columns[column]} is {values[row, column]:g} for state {state} in {year}. "
            "Give positive levels, not logs or growth rates."
        )
    logs = np.log(values)
    return dict(zip(levels.columns, (logs - lagged(logs, levels.index)).T, strict=True))


def _two_stage(
    outcome: Array, regressors: dict[str, Array], controls: pd.DataFrame, instruments: list[Array]
) -> WageFit:
    """Regress on the complete rows, with year effects. Without instruments there is one stage."""
    from statsmodels.regression.linear_model import OLS  # slow to import

    names, k = list(regressors), len(regressors)
    table = np.column_stack([controls, outcome, *regressors.values(), *instruments])
    complete = ~np.isnan(table).any(axis=1)
    table, index = table[complete], controls.index[complete]
    state, states = pd.factorize(index.get_level_values("state"))
    year, years = pd.factorize(index.get_level_values("year"))
    if len(states) < 3 or len(table) < len(years) + table.shape[1]:
        raise DataError(
            f"Only {len(table)} rows in {len(states)} states are complete, which is too few. A row "
            "needs its own year and the two before it, in a panel indexed by state and year."
        )

    # By Frisch and Waugh, first take the year effects and the controls out of every column.
    W, net = np.hsplit(demeaned(table, year, np.ones(len(table))), [controls.shape[1]])
    net = net - W @ np.linalg.lstsq(W, net)[0] if W.size else net
    y, X, Z = net[:, 0], net[:, 1 : k + 1], net[:, k + 1 :]
    spare = len(y) - len(years) - W.shape[1]
    scale = np.linalg.norm([column[complete] for column in regressors.values()], axis=1)
    _require_rank(X, scale, f"{', '.join(names)} do not vary independently across states")
    fitted, strength = X, np.nan
    if instruments:
        Z = linalg.orth(Z, rcond=1e-10)
        fitted = Z @ (Z.T @ X)
        _require_rank(fitted, scale, f"the instruments cannot tell {', '.join(names)} apart")
        explained = linalg.eigh(fitted.T @ fitted, X.T @ X, eigvals_only=True)[0]
        strength = explained / max(1 - explained, 1e-16) * (spare - Z.shape[1]) / Z.shape[1]
        # The errors of the second stage must be those of the actual regressors.
        y = y - (X - fitted) @ np.linalg.lstsq(fitted, y)[0]
    fit = OLS(y, fitted).fit(cov_type="cluster", cov_kwds={"groups": state})
    covariance = pd.DataFrame(fit.cov_params() * (len(y) - k) / (spare - k), names, names)
    return WageFit(pd.Series(fit.params, names), covariance, len(y), len(states), float(strength))


def _require_rank(columns: Array, scale: Array, why: str) -> None:
    if not scale.all() or np.linalg.svd(columns / scale, compute_uv=False)[-1] < 1e-8:
        raise NotIdentified(f"The wage equation is not identified: {why}.")
