"""Find a forecasting rule for the price level that firms' own choices bear out (chapter 9).

The rule is w̄ = Γ(χ, shocks; γ), where χ is the price level before anyone reprices. Given γ, solve
the firm's problem, take the whole distribution of firms through a history of shocks, and fit γ to
that history by least squares. Repeat until γ stops moving. That loop is ``fit_rule``, in which
``rule`` is γ, ``gap`` is χ (not a firm's price gap) and ``level`` is w̄.
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse
from threadpoolctl import threadpool_limits

from .._numbers import Array
from ..errors import NoConvergence, OutOfRange, ParameterError
from ._firms import bands, profit, require_room, solve_regret
from ._model import Aggregate, Grid, Nodes, Parameters, product, spread
from ._stationary import Stationary, solve_stationary

_BURN_IN, _FIRST_SAMPLE, _MOST_ROUNDS = 100, 1000, 20
_TOLERANCE = 1e-5  # on the change in any month's forecast of the log price level
_MOST_AGGREGATE = 2000  # the matrix that links aggregate states grows with its square
_QUADRATURE = [(-(3**0.5), 1 / 6), (0.0, 2 / 3), (3**0.5, 1 / 6)]  # exact to the fifth moment
_MOST_STATES = 10_000_000  # the solver holds some twenty arrays of this size
_CELLS = 60_000  # of histograms side by side: enough to keep numpy busy, and few enough to cache
_SHORTEST_STRETCH = 250
_FORGOTTEN = _TOLERANCE / 10  # a difference in the price level too small to matter for the rule


class Month(NamedTuple):
    """One month of several histories, which lie along the first axis of every field.

    ``gap`` is χ, the price level before anyone reprices, and ``level`` is the one after. Likewise
    ``before`` and ``after`` are the masses of firms.
    """

    state: Array
    gap: Array
    band: Array
    hazard: Array
    before: Array
    after: Array
    level: Array


@dataclass(frozen=True, eq=False)
class Dynamics:
    """Firms' bands as an array [χ, exogenous state, 3 × productivity], and their consequences."""

    rest: Stationary
    aggregate: Aggregate
    gaps: Array
    bands: Array

    @cached_property
    def limits(self) -> tuple[float, float]:
        """The lowest and highest χ to which bands are extrapolated."""
        first, last = float(self.gaps[0]), float(self.gaps[-1])
        return 2 * first - last, 2 * last - first

    @cached_property
    def _lines(self) -> Array:
        """The bands' intercepts and slopes in χ, side by side, between each two of its points."""
        slopes = np.diff(self.bands, axis=0) / (self.gaps[1] - self.gaps[0])
        return np.concatenate([self.bands[:-1] - slopes * self.gaps[:-1, None, None], slopes], -1)

    @property
    def width(self) -> int:
        """How many histories it pays to run side by side."""
        return max(_CELLS // self.rest._mass.size, 1)

    def start(self, states: Array | None = None) -> Month:
        """Return the stationary economy, as the month before histories that leave these states."""
        states = np.zeros((1, 3)) if states is None else states
        firms, count = self.rest._firms, len(states)
        band, mass = np.array([self.rest._band] * count), np.array([self.rest._mass] * count)
        after, level = firms.reprice(mass, hazard := firms.hazard(band), band[:, 1])
        after = firms.shifted(after, -firms.nodes.origin(states))
        return Month(states, level, band, hazard, mass, after, level)

    def run(self, states: Array, last: Month | None = None) -> Iterator[Month]:
        """Take firms through exogenous states [month, history, 3], and yield each month.

        Cost grows, which lowers every price and χ alike. Then firms draw their own shocks, and
        those outside their bands reprice.
        """
        firms, aggregate, nodes = self.rest._firms, self.aggregate, self.rest._firms.nodes
        last = last or self.start()
        months = 1 + 4 * _CELLS // (states.shape[1] * (nodes.z.size**2 + len(aggregate.points)))
        for first in range(0, len(states), months):
            block = states[first : first + months]
            # What depends on the shocks alone is found for a block of months at once.
            before = np.concatenate([last.state[None], block[:-1]])
            growth, origin = aggregate.cost_growth(before, block), nodes.origin(block)
            drift = nodes.origin(before) - origin - growth
            weights = aggregate.weights(block, extrapolate=True)
            on_z = nodes.productivity_moves(np.exp(aggregate.log_volatility(block)))
            for t, state in enumerate(block):
                gap = last.level - growth[t]
                band = self._band(gap, weights[t])
                mass = on_z[t].mT @ firms.shifted(last.after, drift[t])
                hazard = firms.hazard(band)
                after, level = firms.reprice(mass, hazard, band[:, 1])
                yield (last := Month(state, gap, band, hazard, mass, after, level + origin[t]))

    def _band(self, gap: Array, weights: Array) -> Array:
        """Interpolate in χ, given the weights of the exogenous points."""
        (lowest, highest), nodes = self.limits, self.rest._firms.nodes
        if not all(lowest <= value <= highest for value in gap.tolist()):
            raise OutOfRange(
                f"The price level is {max(gap - self.gaps.mean(), key=abs):+.1%} from its usual "
                "relation to cost, far outside the range for which firms' problem was solved. Are "
                "the shocks in log points? 0.002 is 0.2%."
            )
        lines = weights[:, None] @ self._lines.take(self.gaps[1:-1].searchsorted(gap), axis=0)
        lines = lines.reshape(len(gap), 2, 3, -1)
        band: Array = lines[:, 0] + gap[:, None, None] * lines[:, 1]
        if nodes.clamped:  # extrapolation may overshoot
            band[:, 1] = np.minimum(np.maximum(band[:, 1], nodes.w[0]), nodes.w[-1])
        return band


class Fit(NamedTuple):
    """The rule γ, and the simulated months on which it was fitted."""

    dynamics: Dynamics
    rule: Array
    states: Array
    gap: Array
    level: Array
    rounds: int


def fit_rule(economy: Parameters, grid: Grid, months: int, seed: int) -> Fit:
    """Solve, simulate, regress, and repeat."""
    aggregate = Aggregate(economy, grid)
    _require_size(Nodes(economy, grid, aggregate.std_log_volatility), grid, aggregate)
    rest = solve_stationary(economy, grid, aggregate.std_log_volatility)
    nodes, states = rest._firms.nodes, aggregate.draw(_BURN_IN + months, seed)
    gaps, rule = _first_guess(rest, aggregate, grid)
    on_grid = gaps.repeat(len(aggregate.points)), np.tile(aggregate.points, (len(gaps), 1))
    regret = np.broadcast_to(rest._regret, (len(on_grid[0]), *rest._regret.shape))

    with threadpool_limits(1):  # the products are small, and threads only wait for each other
        for count in range(1, _MOST_ROUNDS + 1):
            rough = count == 1  # the first rule is a guess, and not worth an exact answer
            forecast = regressors(aggregate, *on_grid) @ rule
            expect = _expectation(nodes, aggregate, gaps, on_grid[1], forecast)
            flow = profit(economy, nodes, forecast, nodes.origin(on_grid[1]))
            regret = solve_regret(economy, flow, expect, regret, 1e-2 if rough else 1e-5)
            found = bands(economy, nodes, regret).reshape(len(gaps), len(aggregate.points), -1)
            dynamics = Dynamics(rest, aggregate, gaps, found)

            sample = states[:_FIRST_SAMPLE] if rough else states
            gap, level = _simulated(dynamics, sample)[:, _BURN_IN:]
            terms = regressors(aggregate, gap, sample[_BURN_IN:])
            rule, last = np.asarray(np.linalg.lstsq(terms, level)[0], float), rule
            if (change := np.abs(terms @ (rule - last)).max()) < _TOLERANCE and not rough:
                return Fit(dynamics, rule, states[_BURN_IN:], gap, level, count)
    raise NoConvergence(
        f"After {_MOST_ROUNDS} rounds the forecast of the price level still moves by {change:.1e}. "
        "Simulate more months, use more points for prices, or make aggregate shocks smaller."
    )


def _require_size(nodes: Nodes, grid: Grid, aggregate: Aggregate) -> None:
    count = grid.gaps * len(aggregate.points)
    if count > _MOST_AGGREGATE or count * nodes.z.size * nodes.w.size > _MOST_STATES:
        raise ParameterError(
            f"The grid has {count:,} aggregate states and {count * nodes.z.size * nodes.w.size:,} "
            f"in all; to fit in memory the limits are {_MOST_AGGREGATE:,} and {_MOST_STATES:,}. "
            "Lower Grid.gaps first: four points lose very little."
        )


def _first_guess(rest: Stationary, aggregate: Aggregate, grid: Grid) -> tuple[Array, Array]:
    """Take the rule, and the range of χ, from the stationary economy's response to a shock."""
    output = rest.impulse_response(0.002)["output"].to_numpy() / 0.002
    shocks = np.hypot(aggregate.sigma[0], aggregate.sigma[2] / (1 - aggregate.rho[2]))
    std = max(shocks * np.sqrt(1 + output @ output), 0.005)
    centre, kept = rest.price_level - aggregate.mu, output[0]
    rule = np.zeros((2, 1 + aggregate.tracked.sum()))
    rule[:, 0] = rest.price_level - kept * centre, kept
    return centre + 3 * std * np.linspace(-1, 1, grid.gaps), rule.ravel()


def regressors(aggregate: Aggregate, gap: Array, states: Array) -> Array:
    """Return a constant and each tracked shock, and then the same times χ."""
    plain = np.column_stack([np.ones(len(gap)), states[:, aggregate.tracked]])
    return np.hstack([plain, gap[:, None] * plain])


def _expectation(
    nodes: Nodes, aggregate: Aggregate, gaps: Array, states: Array, forecast: Array
) -> Callable[[Array], Array]:
    """Return the operator that averages an array [aggregate state, productivity, price].

    A shock to cost lowers the firm's price and χ together. So for each number j of steps by which
    the price moves there is a matrix Pⱼ, the chance of that move and of each aggregate state, and

        E f(s, z, w) = Σⱼ Σₛ′ Pⱼ(s, s′) E[f(s′, z′, w + j) | z, s′].
    """
    draws = itertools.product(*(_QUADRATURE if s else [(0.0, 1.0)] for s in aggregate.sigma))
    shocks, chances = np.moveaxis(np.array(list(draws)), -1, 0)
    ahead = aggregate.rho * states[:, None] + aggregate.sigma * shocks  # [s, draw, 3]
    drift = -aggregate.cost_growth(states[:, None], ahead)
    weights = aggregate.weights(ahead, extrapolate=False)
    arrival = product(spread(gaps, forecast[:, None] + drift), weights)  # [s, draw, s′]
    # A state beyond the last point is valued at that point, so its origin must be that point's.
    moved = weights @ nodes.origin(aggregate.points) - nodes.origin(states[:, None])
    along = (drift - moved) / nodes.step
    steps = np.arange(np.floor(along.min()), np.floor(along.max()) + 2)
    moves = chances.prod(axis=1)[:, None] * spread(steps, along)  # [s, draw, j]
    links = [sparse.csr_array(link) for link in (moves.mT @ arrival).swapaxes(0, 1)]
    on_z = nodes.productivity_moves(np.exp(aggregate.log_volatility(states)))
    size = nodes.w.size
    reached = np.arange(steps[0], steps[-1] + size).astype(int).clip(0, size - 1)

    def expect(loss: Array) -> Array:
        later = (on_z @ loss).take(reached, axis=-1)
        total, by_state = np.zeros_like(loss), later.reshape(len(later), -1)
        for j, link in enumerate(links):
            total += (link @ by_state).reshape(later.shape)[..., j : j + size]
        return total

    return expect


def _simulated(dynamics: Dynamics, states: Array) -> Array:
    """Return χ and the price level in each month of one long history.

    A month is too little work for numpy, so the history is cut into stretches that run side by
    side. All but the first start from the wrong distribution, which firms forget as they reprice.
    So each stretch runs on into the next and corrects it, until the two have agreed for a year.
    If they never do, the first runs to the end.
    """
    months = len(states)
    count = min(max(months // _SHORTEST_STRETCH, 1), dynamics.width)
    length = -(-months // count)
    # At the end of the history a stretch turns back, unrecorded, so that it meets no jump.
    padded = np.vstack([np.zeros(3), states, states[::-1]])
    stretches = sliding_window_view(padded, months + 1, axis=0)[:months:length].transpose(2, 0, 1)
    found, agreed = np.full((2, months), np.inf), 0
    total = np.zeros_like(dynamics.rest._mass)
    for t, month in enumerate(dynamics.run(stretches[1:], dynamics.start(stretches[0]))):
        record = found[:, t::length]
        latest = np.array([month.gap, month.level])[:, : record.shape[1]]
        agreed = agreed + 1 if np.abs(latest - record).max() < _FORGOTTEN else 0
        record[:] = latest
        total += month.before.sum(axis=0)
        if agreed == 12:
            break
    require_room(dynamics.rest._firms.nodes, total / total.sum())
    return found
