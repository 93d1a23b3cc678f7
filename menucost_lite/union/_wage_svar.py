"""From the wage equation and signs to three national shocks (chapter 18; Beraja, section 2.5)."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import linalg, optimize

from .._numbers import POSITIVE, Array, checked_count, checked_number
from ..data import us_series
from ..errors import DataError, NotIdentified, ParameterError
from ._estimation import FittedVAR, as_panel, fit_var
from ._monetary import COMMON
from ._var import VAR

_VARIABLES = ["inflation", "wage_inflation", "employment_growth"]
_SHOCKS = ["discount_rate", "productivity", "leisure"]
# After a rise in the discount rate, prices and employment rise and the real wage falls. After a
# rise in productivity, prices fall and the other two rise.
_SIGNS = np.array([[[1, 0, 0], [1, -1, 0], [0, 0, 1]], [[-1, 0, 0], [-1, 1, 0], [0, 0, 1]]])


@dataclass(frozen=True, eq=False)
class WageSVAR:
    """All the identifications of a VAR that respect the wage equation and the signs.

    They agree on the leisure shock. They differ by a rotation of the other two, which we index by
    a ``position`` from 0 to 1.

    Attributes
    ----------
    reduced_form : FittedVAR
    lam, phi : float
    """

    reduced_form: FittedVAR
    lam: float
    phi: float
    _basis: Array  # an impact matrix whose first two columns satisfy the wage equation
    _angles: tuple[float, float]

    def at(self, position: float) -> VAR:
        """Return one member of the set."""
        var = self.reduced_form
        return VAR(var.lags, impact=self._impact(position), variables=var.variables, shocks=_SHOCKS)

    def paper_position(self) -> float:
        """Return the member that the paper's rule picks: its weight ψ is the nearest to one half.

        The rule asks a mix of the two shocks to satisfy the wage equation a year later. If the
        model is true every mix does, so the choice rests on sampling and specification error.

        Raises
        ------
        NotIdentified
            If no member has a weight from 0 to 1, or wages are flexible.
        """
        row = _wage_row(self.lam, self.phi) @ self.reduced_form.lags[0] + [0, 1 - self.lam, 0]

        def miss(position: float, psi: float) -> float:
            return float(row @ self._impact(position) @ [1 - psi, psi, 0])

        if self.lam == 1:
            raise NotIdentified("The paper's rule needs sticky wages, but lam is 1.")
        if miss(0, 0.5) * miss(1, 0.5) < 0:
            return float(optimize.brentq(miss, 0, 1, args=(0.5,), xtol=1e-12))
        ends = [end for end in (0.0, 1.0) if miss(end, 0) * miss(end, 1) < 0]
        if not ends:
            raise NotIdentified(
                f"At lam = {self.lam:g} and phi = {self.phi:g}, no weight from 0 to 1 satisfies "
                "both the lagged wage equation and the signs. Report the set instead."
            )
        return min(ends, key=lambda end: abs(miss(end, 0.5) / (miss(end, 0) - miss(end, 1))))

    def shocks(self, position: float) -> pd.DataFrame:
        """Return the history of the shocks, in standard deviations."""
        errors = self.reduced_form.residuals
        values = np.linalg.solve(self._impact(position), errors.to_numpy().T).T
        return pd.DataFrame(values, errors.index, _SHOCKS)

    def decomposition(
        self, position: float, first: int, last: int, variable: str = "employment_growth"
    ) -> pd.DataFrame:
        """Return what each shock, from year ``first`` on, added to the *level* of a variable.

        The columns add up to the error of a forecast made in the year before ``first``.
        """
        if variable not in _VARIABLES:
            raise ParameterError(f"variable must be one of {_VARIABLES}, not {variable!r}.")
        window, parts = self._contributions([position], first, last, variable)
        return pd.DataFrame(parts[0], window, _SHOCKS)

    def shares(self, first: int, last: int, points: int = 51) -> pd.DataFrame:
        """Return each shock's share of the change in employment, for positions across the set."""
        positions = np.linspace(0, 1, checked_count("points", points, 2, 10_000))
        parts = self._contributions(positions, first, last, "employment_growth")[1][:, -1]
        index = pd.Index(positions, name="position")
        return pd.DataFrame(parts / parts.sum(axis=1, keepdims=True), index, _SHOCKS)

    def _contributions(
        self, positions: Iterable[float], first: int, last: int, variable: str
    ) -> tuple[pd.Index, Array]:
        """Feed the VAR one shock at a time. The result is by position, year and shock."""
        impacts = np.array([self._impact(position) for position in positions])
        residuals = self.reduced_form.residuals
        years = as_panel(residuals).index.get_level_values("year")
        window = residuals[(years >= first) & (years <= last)]
        if not 0 < len(window) == last - first + 1:
            raise DataError(
                f"The shocks from {first} to {last} are not all known: the VAR has {len(years)} "
                f"of them, from {years[0]} to {years[-1]}."
            )
        shocks = np.linalg.solve(impacts, window.to_numpy().T)
        errors = np.einsum("pst,pvs->pstv", shocks, impacts).reshape(-1, len(window), 3)
        growth = self.reduced_form._paths(errors)[:, :, _VARIABLES.index(variable)]
        return window.index, growth.cumsum(axis=1).reshape(shocks.shape).swapaxes(1, 2)

    def _impact(self, position: float) -> Array:
        position = checked_number(
            "position", position, (lambda v: abs(v - 0.5) <= 0.5, "in [0, 1]")
        )
        low, high = self._angles
        return _rotated(self._basis, low + position * (high - low))


def wage_svar(data: pd.DataFrame, lam: float = 0.69, phi: float = 2.2, lags: int = 2) -> WageSVAR:
    """Estimate the aggregate VAR, and identify it as far as the restrictions allow.

    Parameters
    ----------
    data
        A time series of ``inflation``, ``wage_inflation`` and ``employment_growth`` in common
        units, such as :func:`us_aggregates` returns.
    lam, phi
        The wage equation's parameters. The defaults are the first column of Table 2.2.
    lags
        The order of the VAR.

    Raises
    ------
    NotIdentified
        If no rotation has the required signs.
    """
    lam, phi = checked_number("lam", lam, COMMON["lam"]), checked_number("phi", phi, POSITIVE)
    if as_panel(data, _VARIABLES).index.get_level_values("state").nunique() > 1:
        raise DataError("wage_svar takes one economy's time series, not a panel.")
    var = fit_var(data[_VARIABLES].sort_index(), lags)
    leisure = -_wage_row(lam, phi) @ var._factor
    plane = linalg.null_space(leisure[None])
    basis = var._factor @ np.column_stack([plane, leisure / np.linalg.norm(leisure)])
    for oriented in (basis, basis * [1, -1, 1]):
        if angles := _admissible(oriented):
            return WageSVAR(var, lam, phi, oriented, angles)
    raise NotIdentified(
        f"At lam = {lam:g} and phi = {phi:g}, no pair of orthogonal shocks that satisfies the wage "
        "equation has the signs of a discount-rate shock and a productivity shock."
    )


def _wage_row(lam: float, phi: float) -> Array:
    """Return the weights on forecast errors that leave only the leisure shock, times -λ."""
    return np.array([lam, -1, lam / phi])


def _rotated(basis: Array, angle: float) -> Array:
    cos, sin = np.cos(angle), np.sin(angle)
    return np.asarray(basis @ np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]))


def _admissible(basis: Array) -> tuple[float, float] | None:
    """Each sign holds on half of the circle, so all six hold on one arc or on none."""

    def signs(angle: float) -> Array:
        return np.ravel(np.einsum("sij,js->si", _SIGNS, _rotated(basis, angle)[:, :2]))

    peaks = np.arctan2(signs(np.pi / 2), signs(0))
    edges = np.sort(np.concatenate([peaks - np.pi / 2, peaks + np.pi / 2]) % (2 * np.pi))
    for low, high in pairwise([*edges, edges[0] + 2 * np.pi]):
        if high - low > 1e-9 and (signs((low + high) / 2) > 0).all():
            return float(low), float(high)
    return None


def us_aggregates(first: int = 1976, last: int = 2012) -> pd.DataFrame:
    """Return annual US ``inflation``, ``wage_inflation`` and ``employment_growth``, detrended.

    They are changes in the log of second-quarter means. Both inflation rates are net of a
    Hodrick–Prescott trend with smoothing 100, and employment growth is net of its mean.

    None is the paper's series. Prices are the CPI less shelter, not the whole CPI. Wages are
    hourly earnings in goods-producing industries, not adjusted for who is employed. Employment is
    a count of all civilians, not the employment rate of men aged 25 to 54.
    """
    from statsmodels.tsa.filters.hp_filter import hpfilter  # slow to import

    codes = {
        "inflation": "CUSR0000SA0L2",
        "wage_inflation": "CES0600000008",
        "employment_growth": "CE16OV",
    }
    monthly = pd.DataFrame({name: us_series(code) for name, code in codes.items()})
    months = pd.PeriodIndex(monthly.index)
    spring = monthly[months.quarter == 2].groupby(months.year[months.quarter == 2]).mean()
    growth = spring.apply(np.log).diff().dropna().rename_axis("year")
    first = checked_count("first", first, growth.index[0], growth.index[-1] - 19)
    growth = growth.loc[first : checked_count("last", last, first + 19, growth.index[-1])].copy()
    for name in ("inflation", "wage_inflation"):
        growth[name] = hpfilter(growth[name], 100)[0]
    return growth - growth.mean()
