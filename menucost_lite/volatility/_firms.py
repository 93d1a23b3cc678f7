"""One firm's problem, and the distribution of many (chapter 8).

Decisions depend only on *regret*, R = V* − V: how much less a firm is worth at its price than at
the best one. Regret is forgotten at each price change, so it converges at the rate at which prices
survive. The value itself would converge at the rate β.

Arrays are [..., productivity, price]. Leading axes hold aggregate states, or separate histories.
``nodes.z`` is log productivity, the chapter's aᵢ, and not its price gap z.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from .._numbers import Array
from ..errors import ModelError, NoConvergence, OutOfRange
from ._model import Nodes, Parameters

MOST_ROUNDS = 20_000
MOMENTS = (
    "frequency",
    "share_up",
    "size_up",
    "size_down",
    "mean_abs_size",
    "std_changes",
    "share_small",
    "kurtosis",
)
_MOST_AT_EDGE = {"price": 1e-4, "productivity": 2e-3}


def profit(economy: Parameters, nodes: Nodes, price_level: Any, origin: Any = 0.0) -> Array:
    """Return F, profit as a share of spending, as an array [..., productivity, price]."""
    theta, w = economy.theta, nodes.w + np.asarray(origin)[..., None, None]
    own = (np.exp(w) - (1 - 1 / theta) * np.exp(-nodes.z[:, None])) * np.exp(-theta * w)
    return np.asarray(np.exp((theta - 1) * np.asarray(price_level))[..., None, None] * own)


def solve_regret(
    economy: Parameters,
    flow: Array,
    expect: Callable[[Array], Array],
    start: Array | None,
    tolerance: float,
) -> Array:
    """Iterate on J = F − β (1 − n̄) E min(R′, k) and R = max J − J.

    J, here ``worth``, is V less a term common to all prices. ``flow`` is the profit F, and
    ``expect`` averages a function of next month's states.
    """
    weight, cost = economy.beta * (1 - economy.free_resets), economy.menu_cost
    loss = np.zeros_like(flow) if start is None else np.minimum(start, cost)
    for count in range(MOST_ROUNDS):
        worth = flow - weight * expect(loss)
        regret: Array = _peak(worth)[1][..., None] - worth
        loss, last = np.minimum(regret, cost), loss
        if count % 4 == 3 and np.abs(loss - last).max() <= tolerance * loss.max():
            return regret
    raise NoConvergence(
        "The firm's problem does not converge, because prices change too rarely. Lower f, or "
        "raise free_resets or the size of shocks."
    )


def bands(economy: Parameters, nodes: Nodes, regret: Array) -> Array:
    """Return the lower edge, reset price and upper edge, as an array [..., 3, productivity].

    An edge that lies beyond the grid is put a step outside it.
    """
    reset = nodes.w[0] + nodes.step * _peak(-regret)[0]
    # Regret is nearly quadratic, so its signed root is nearly linear and interpolates well.
    root = np.sign(nodes.w - reset[..., None]) * np.sqrt(np.abs(regret))
    edge = np.sqrt(economy.menu_cost)
    rising = np.maximum.accumulate(root, axis=-1)
    falling = np.minimum.accumulate(root[..., ::-1], axis=-1)[..., ::-1]
    # Far above the band regret flattens out, and may cross the cost again by a trifle.
    if (((rising > edge) | (falling < -edge)) & (np.abs(root) < 0.98 * edge)).any():
        raise ModelError("The prices that a firm would keep do not form one band. Lower f.")
    edges = _crossing(nodes, falling, -edge), reset, _crossing(nodes, rising, edge)
    return np.stack(edges, axis=-2)


def _peak(values: Array) -> tuple[Array, Array]:
    """Return the position and height of the parabola through each row's three best points."""
    size = values.shape[-1]
    best = np.clip(values.argmax(axis=-1), 1, size - 2)
    at = best + size * np.arange(best.size).reshape(best.shape)
    flat = values.reshape(-1)
    left, middle, right = flat[at - 1], flat[at], flat[at + 1]
    slope, bend = (right - left) / 2, np.maximum(2 * middle - left - right, 1e-300)
    offset = np.clip(slope, -bend, bend) / bend
    return best + offset, middle + offset * (slope - bend * offset / 2)


def _crossing(nodes: Nodes, rising: Array, level: float) -> Array:
    count = (rising < level).sum(axis=-1)
    after = np.clip(count, 1, nodes.w.size - 1)
    low, high = (np.take_along_axis(rising, i[..., None], -1)[..., 0] for i in (after - 1, after))
    with np.errstate(all="ignore"):
        between = after - (high - level) / (high - low)
    position = np.select([count == 0, count == nodes.w.size], [-1, nodes.w.size], between)
    return np.asarray(nodes.w[0] + nodes.step * position)


class Histogram:
    """The steps that take the mass of a continuum of firms through a month."""

    def __init__(self, economy: Parameters, nodes: Nodes) -> None:
        self.economy, self.nodes = economy, nodes
        self._weights = np.exp((1 - economy.theta) * nodes.w)

    def shifted(self, mass: Array, distances: Array) -> Array:
        """Move all prices of each history by its distance. What would leave stays at the edge."""
        size = self.nodes.w.size
        whole, part = np.divmod(distances / self.nodes.step, 1)
        steps = [int(min(max(k, -size), size)) for k in whole.tolist()]
        first = max(-min(steps), 0)
        wide = np.zeros((*mass.shape[:-1], first + size + max(*steps, 0) + 1))
        for history, k in enumerate(steps):
            wide[history, :, first + k : first + k + size] = mass[history]
        cells = wide.reshape(len(wide), -1)  # the last column is empty, so no row spills over
        further = part[:, None] * cells  # this share goes one point further
        cells -= further
        cells[:, 1:] += further[:, :-1]
        if first:
            wide[..., first] += wide[..., :first].sum(axis=-1)
        wide[..., first + size - 1] += wide[..., first + size :].sum(axis=-1)
        return wide[..., first : first + size]

    def hazard(self, band: Array) -> Array:
        """Return the chance of a price change. A cell that an edge cuts is split in proportion."""
        size, free = self.nodes.w.size, self.economy.free_resets
        edges = band.reshape(-1, *band.shape[-2:]).swapaxes(0, 1)[::2].reshape(2, -1)
        edges = (edges - self.nodes.w[0]) / self.nodes.step + 0.5  # cell k is k to k + 1
        lower, upper = edges = np.minimum(np.maximum(edges, 0), size)
        np.maximum(upper, lower, out=upper)
        low, high = cut = np.minimum(edges.astype(int), size - 1)
        # Each row is three runs of whole cells: below the band, inside it, and above it.
        lengths = np.array([low, high - low, size - high]).T.ravel()
        hazard = _runs(free, low.size).repeat(lengths)
        rows, parts = np.arange(0, hazard.size, size), (1 - free) * (edges - cut)
        hazard[rows + high] -= parts[1]
        hazard[rows + low] += parts[0]
        return hazard.reshape(*band.shape[:-2], -1, size)

    def reprice(self, mass: Array, hazard: Array, reset: Array) -> tuple[Array, Any]:
        """Return the mass after this month's price changes, and the log price level."""
        size, power = self.nodes.w.size, 1 - self.economy.theta
        after, movers = mass * hazard, np.vecdot(mass, hazard)
        np.subtract(mass, after, out=after)
        index = (after @ self._weights + movers * np.exp(power * reset)).sum(axis=-1)
        # Those who reset are shared between the points on either side of their new price.
        position = (reset - self.nodes.w[0]) / self.nodes.step
        left = np.minimum(np.maximum(position.astype(int), 0), size - 2)
        right_part = (movers * (position - left)).ravel()
        cells, places = after.ravel(), left.ravel() + np.arange(0, after.size, size)
        cells[places] += movers.ravel() - right_part
        cells[1:][places] += right_part
        return cells.reshape(after.shape), np.log(index) / power

    def moments(self, mass: Array, hazard: Array, reset: Array) -> Array:
        """Return the statistics of price changes named in ``MOMENTS``, along the first axis."""
        shape, step = (*mass.shape[:-2], -1), self.nodes.step
        moving = (mass * hazard).reshape(shape)
        change = (reset[..., None] - self.nodes.w).reshape(shape)
        frequency, size = moving.sum(axis=-1), np.abs(change)

        def average(values: Array) -> Any:
            return np.vecdot(moving, values) / frequency

        def share_positive(values: Array) -> Any:
            """Spread each cell over its width, so that a share moves smoothly with parameters."""
            return 0.5 + average(values.clip(-step / 2, step / 2)) / step

        with np.errstate(divide="ignore", invalid="ignore"):  # a statistic of no changes is NaN
            mean, mean_size, up = average(change), average(size), share_positive(change).clip(0, 1)
            square = (change - mean[..., None]) ** 2
            variance = average(square)
            return np.array([
                frequency,
                up,
                np.where(up > 1e-9, (mean_size + mean) / (2 * up), math.nan),
                np.where(up < 1 - 1e-9, (mean_size - mean) / (2 * (1 - up)), math.nan),
                mean_size,
                np.sqrt(variance),
                share_positive(mean_size[..., None] / 2 - size).clip(0, 1),
                average(square**2) / variance**2,
            ])  # fmt: skip


@lru_cache(maxsize=16)
def _runs(free: float, rows: int) -> Array:
    return np.tile([1.0, free, 1.0], rows)


def require_room(nodes: Nodes, mass: Array) -> None:
    """Refuse an average distribution that has reached the edge of its grid, unless clamped."""
    ends = {"price": mass[:, [0, -1]].sum(), "productivity": mass[[0, -1]].sum() * (len(mass) > 1)}
    if nodes.clamped:
        del ends["price"]
    for name, share in ends.items():
        if not share <= _MOST_AT_EDGE[name]:
            raise OutOfRange(
                f"{share:.3%} of firms are at the edge of the {name} grid, and the limit is "
                f"{_MOST_AT_EDGE[name]:.2%}. Raise Grid.width, with more points to match."
            )
