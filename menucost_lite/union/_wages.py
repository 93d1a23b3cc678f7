"""Estimate the wage equation from differences between states (section 2.6)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._numbers import NON_NEGATIVE, checked_count, checked_number
from ..errors import DataError, ParameterError
from ._panels import as_panel, lagged
from ._two_stage import two_stage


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
    controls, instruments = _names(controls), _names(instruments)
    if price is None and not restrict:
        raise ParameterError("Without prices, b1 is known only from b1 + b3 = 1: keep restrict.")
    if split is not None and (len(split) != 2 or (split[1] is None) != (price is None)):
        raise ParameterError(f"split names a second wage and a second price column, not {split!r}.")
    levels = [c for c in (wage, price, employment, consumption, *instruments, *(split or ())) if c]
    table = as_panel(panel, [*levels, *controls])
    growth = _growth(table[list(dict.fromkeys(levels))])
    before = lagged(growth)

    def regressors(wage: str, price: str | None) -> pd.DataFrame:
        inflation = growth[price] if price else 0.0
        return pd.DataFrame({
            "inflation": inflation - before[wage] if restrict else inflation,
            "employment": growth[employment],
            **({} if restrict else {"lagged_wage": before[wage]}),
            **({"consumption": growth[consumption]} if consumption else {}),
        })  # fmt: skip

    sources = []
    if instruments:
        lags = range(checked_count("instrument_lags", instrument_lags, 0, 20) + 1)
        sources = [lagged(growth[instruments], lag) for lag in lags]
        sources += [before[[split[0]]]] if split else []
    elif split:
        sources = [regressors(*split)]
    outcome = growth[wage] - before[wage] if restrict else growth[wage]
    if years is not None:
        year = table.index.get_level_values("year")
        outcome = outcome.where((year >= years[0]) & (year <= years[1]))
    fit = two_stage(outcome, regressors(wage, price), table[controls], sources)

    names = ["inflation", "employment", "lagged_wage", *(["consumption"] if consumption else [])]
    spread = pd.DataFrame(np.eye(len(names)), names, names)[fit.coefficients.index]
    if restrict:
        spread.loc["lagged_wage", "inflation"] = -1
    coefficients = spread @ fit.coefficients
    coefficients["lagged_wage"] += restrict
    covariance = spread @ fit.covariance @ spread.T
    return WageFit(coefficients, covariance, fit.observations, fit.states, fit.first_stage)


def _names(columns: Sequence[str]) -> list[str]:
    return [columns] if isinstance(columns, str) else list(columns)


def _growth(levels: pd.DataFrame) -> pd.DataFrame:
    if (levels <= 0).any(axis=None):
        row, column = np.argwhere(levels.to_numpy() <= 0)[0]
        state, year = levels.index[row]
        raise DataError(
            f"{levels.columns[column]} is {levels.to_numpy()[row, column]:g} for state {state} in "
            f"{year}. Give positive levels, not logs or growth rates."
        )
    logs = levels.apply(np.log)
    return logs - lagged(logs)
