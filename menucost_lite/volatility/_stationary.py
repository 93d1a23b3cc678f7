"""The economy with constant aggregate productivity and volatility (chapter 8).

``solve_stationary`` is the chapter's loop, in which ``level`` is w̄ and ``mass`` the histogram g.
``_Moves`` holds the two matrices of shocks, and ``Stationary`` the result.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain, repeat

import numpy as np
import pandas as pd

from .._numbers import Array, Rule, checked_count, checked_number
from ..errors import NoConvergence, ParameterError
from ..solvers._shifts import Banded, shift_matrix
from ._firms import MOMENTS, MOST_ROUNDS, Histogram, bands, profit, require_room, solve_regret
from ._model import Grid, Nodes, Parameters

SHOCK: Rule = (lambda v: np.abs(v) <= 0.5, "from -0.5 to 0.5 (0.002 is 0.2%)")
_TOLERANCE = 1e-9
_MOST_QUOTES = 50_000_000
_BURN_IN = 60  # months in which firms drawn from the histogram leave its points


@dataclass(frozen=True, eq=False)
class Stationary:
    """The long-run distribution of firms, from :meth:`Economy.stationary`.

    Attributes
    ----------
    frequency, share_up : float
        The share of prices that change in a month, and the share of changes that are increases.
    size_up, size_down, mean_abs_size : float
        The mean absolute log change of increases, of cuts, and of both. NaN if there is none.
    std_changes, kurtosis : float
        Of signed changes. A normal distribution has a kurtosis of 3.
    share_small : float
        The share of changes below half of ``mean_abs_size``.
    price_level : float
        The log price index.
    """

    frequency: float
    share_up: float
    size_up: float
    size_down: float
    mean_abs_size: float
    std_changes: float
    share_small: float
    kurtosis: float
    price_level: float
    _firms: Histogram = field(repr=False)
    _regret: Array = field(repr=False)
    _band: Array = field(repr=False)
    _mass: Array = field(repr=False)

    @property
    def moments(self) -> pd.Series[float]:
        """The statistics of price changes, together."""
        return pd.Series({name: getattr(self, name) for name in MOMENTS}, name="value")

    def _repr_html_(self) -> str:
        return self.moments.to_frame().to_html(float_format="{:.4g}".format, border=0)

    @property
    def band(self) -> pd.DataFrame:
        """The ``lower``, ``reset`` and ``upper`` prices by productivity; NaN beyond the grid."""
        nodes = self._firms.nodes
        known = np.where(np.abs(self._band) <= nodes.w[-1], self._band, np.nan)
        index = pd.Index(nodes.z, name="productivity")
        return pd.DataFrame(known.T, index, ["lower", "reset", "upper"])

    @property
    def regret(self) -> pd.DataFrame:
        """How much a firm would gain from a free price change, in months of average revenue."""
        return self._labelled(self._regret)

    @property
    def hazard(self) -> pd.DataFrame:
        """The chance that a firm changes its price."""
        return self._labelled(self._firms.hazard(self._band))

    @property
    def distribution(self) -> pd.DataFrame:
        """The mass of firms after the month's shocks and before its price changes."""
        return self._labelled(self._mass)

    def impulse_response(self, shock: float = 0.002, horizon: int = 60) -> pd.DataFrame:
        """Trace a permanent rise in log nominal spending, with firms' bands held fixed.

        Per unit of shock, a rise and a fall have the same limit as the shock shrinks. At a finite
        size they can differ, most where inflation crowds firms against the edge of a narrow band.

        Returns
        -------
        pandas.DataFrame
            ``output`` and ``inflation`` as log deviations, ``frequency`` as a level.
        """
        shock = checked_number("shock", shock, SHOCK)
        firms, hazard = self._firms, self._firms.hazard(self._band)
        moves = _moves(firms)
        mass, rows = _translated(firms, self._mass, -shock), []
        for _ in range(checked_count("horizon", horizon, 1, 100_000)):
            after, level = firms.reprice(mass, hazard, self._band[1])
            rows.append((self.price_level - level, (mass * hazard).sum()))
            mass = moves.advance(after)
        output, frequency = np.transpose(rows)
        frequency = np.clip(frequency, firms.economy.free_resets, 1)  # see _translated
        response = {"output": output, "inflation": -np.diff(output, prepend=shock)}
        return pd.DataFrame(response | {"frequency": frequency}).rename_axis("month")

    def panel(self, firms: int = 1000, months: int = 120, *, seed: int = 0) -> pd.DataFrame:
        """Simulate single firms, off the grid, giving ``item``, ``date`` and ``price``."""
        economy = self._firms.economy
        months = checked_count("months", months, 2, 1_000_000)
        rng = np.random.default_rng(checked_count("seed", seed, 0, 2**63))
        growth = economy.mu + economy.sigma_s * rng.standard_normal(months)
        history = ((step, 1.0, self._band) for step in growth)
        return simulate_panel(self, history, months, firms, rng)

    def _labelled(self, values: Array) -> pd.DataFrame:
        nodes = self._firms.nodes
        return pd.DataFrame(
            values.T, pd.Index(nodes.w, name="price"), pd.Index(nodes.z, name="productivity")
        )


@lru_cache(maxsize=32)
def solve_stationary(
    economy: Parameters, grid: Grid, std_log_volatility: float = 0.0
) -> Stationary:
    """Find the price level at which firms' choices produce that same price level.

    It only scales everyone's profit, so a few rounds are enough.
    """
    firms = Histogram(economy, nodes := Nodes(economy, grid, std_log_volatility))
    on_z = _moves(firms).on_z
    mass = np.outer(np.linalg.matrix_power(on_z, 2**20)[0], np.full(grid.prices, 1 / grid.prices))
    level, regret, tolerance = 0.0, None, 1e-4
    for _ in range(100):
        regret = best_response(firms, level, regret, tolerance)
        band = bands(economy, nodes, regret)
        hazard = firms.hazard(band)
        mass = _settled(firms, mass / mass.sum(), hazard, band[1], tolerance)
        if tolerance == _TOLERANCE:
            require_room(nodes, mass)
        level, last = float(firms.reprice(mass, hazard, band[1])[1]), level
        if abs(level - last) < 10 * _TOLERANCE and tolerance == _TOLERANCE:
            moments = map(float, firms.moments(mass, hazard, band[1]))
            found = dict(zip(MOMENTS, moments, strict=True))
            return Stationary(
                **found, price_level=level, _firms=firms, _regret=regret, _band=band, _mass=mass
            )
        tolerance = max(tolerance / 100, _TOLERANCE)
    raise NoConvergence("The price level does not settle. Use more points for prices.")


def best_response(firms: Histogram, level: float, start: Array | None, tolerance: float) -> Array:
    """Return a firm's regret at a given price level."""
    flow = profit(firms.economy, firms.nodes, level)
    return solve_regret(firms.economy, flow, _moves(firms).expect, start, tolerance)


class _Moves:
    """A month's shocks to productivity and to the price, on arrays [productivity, price]."""

    def __init__(self, firms: Histogram) -> None:
        economy, nodes = firms.economy, firms.nodes
        on_w = shift_matrix(nodes.w.size, -economy.mu / nodes.step, economy.sigma_s / nodes.step)
        self.on_z = nodes.productivity_moves()
        self._forwards, self._backwards = Banded(on_w), Banded(on_w.T)

    def advance(self, mass: Array) -> Array:
        return self.on_z.T @ mass @ self._forwards

    def expect(self, values: Array) -> Array:
        return self.on_z @ values @ self._backwards


_moves = lru_cache(maxsize=1)(_Moves)


def _translated(firms: Histogram, mass: Array, distance: float) -> Array:
    """Move every price by the same amount, without spreading prices out.

    Sharing the mass between two points would add a variance of about ``abs(distance) * step``.
    That is of the order of the shock, so it would bias the response to even the smallest one.
    These three weights add none. One is negative, so the result can overshoot at a sharp edge.
    """
    step = firms.nodes.step
    whole = round(distance / step)
    part = distance / step - whole
    weights = [part * (part - 1) / 2, 1 - part**2, part * (part + 1) / 2]
    moved = firms.shifted(np.array([mass] * 3), np.array([whole - 1, whole, whole + 1]) * step)
    return np.tensordot(weights, moved, 1)


def _settled(firms: Histogram, mass: Array, hazard: Array, reset: Array, tolerance: float) -> Array:
    moves = _moves(firms)
    for _ in range(MOST_ROUNDS):
        change = moves.advance(firms.reprice(mass, hazard, reset)[0]) - mass
        mass = mass + 0.95 * change  # a full step would cycle for ever if there were no shocks
        if np.abs(change).sum() < tolerance:
            return mass
    raise NoConvergence("The distribution of prices does not settle. Raise the size of shocks.")


def simulate_panel(
    rest: Stationary,
    history: Iterable[tuple[float, float, Array]],
    months: int,
    count: int,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """Return the quotes of single firms, whose prices and productivities are on no grid.

    Each month of ``history`` gives growth in cost, volatility, and the band.
    """
    economy, nodes = rest._firms.economy, rest._firms.nodes
    if nodes.clamped:
        raise ParameterError(
            "A panel follows firms off the grid, and its quotes could not hide the moves that a "
            "clamp leaves uncounted. Solve without Grid.clamp."
        )
    count = checked_count("firms", count, 1, _MOST_QUOTES)
    if count * months > _MOST_QUOTES:
        raise ParameterError(
            f"{count:,} firms for {months:,} months is more than {_MOST_QUOTES:,} quotes."
        )
    mass = rest._mass.ravel()
    row, column = np.divmod(rng.choice(mass.size, count, p=mass / mass.sum()), nodes.w.size)
    z, price, cost = nodes.z[row], nodes.w[column], 0.0

    prices = np.empty((_BURN_IN + months, count))
    before = zip(
        economy.mu + economy.sigma_s * rng.standard_normal(_BURN_IN), repeat(1), repeat(rest._band)
    )
    for t, (growth, volatility, band) in enumerate(chain(before, history)):
        cost += growth
        hit = np.flatnonzero(rng.random(count) < economy.p_z)
        jumps = volatility * economy.sigma_z * rng.standard_normal(hit.size)
        z[hit] = economy.rho_z * z[hit] + jumps
        lower, reset, upper = (cost + np.interp(z, nodes.z, edge) for edge in band)
        moving = (price < lower) | (price > upper) | (rng.random(count) < economy.free_resets)
        prices[t] = price = np.where(moving, reset, price)
    return pd.DataFrame({
        "item": np.arange(count).repeat(months),
        "date": pd.PeriodIndex.from_ordinals(np.tile(360 + np.arange(months), count), freq="M"),
        "price": np.exp(prices[_BURN_IN:].T.ravel()),
    })  # fmt: skip
