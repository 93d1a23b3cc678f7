"""Follow the firms of one sector, month by month, along several paths of the costly shocks.

Between reviews the expected gap moves by dz = −μ dt + σ_id dW. At an edge of its band a firm
reprices or reviews, and a review adds to z the costly shocks since the last one. The random numbers
do not depend on the parameters, as the simulated method of moments requires. The drift μ is the
π of chapters 16 and 17.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from .._numbers import Array
from ._firm import Firm

MONTHLY = ["frequency", "mean_abs_size", "median_abs_size", "std_changes"]
_SETTLING = 1.5  # price spells to simulate before the sample begins
_FINE = 8  # steps to a price spell; a Brownian bridge takes care of what happens within one
_MOST_KEPT = 2_500_000  # pairs of random numbers to keep for the next trial of a search: 40 MB

Draws = tuple[Array, Array]  # a normal and an exponential number for each firm


class Month(NamedTuple):
    """Arrays [path, firm]: the log price change, whether there was a review, and the true gap."""

    change: Array
    reviewed: Array
    gap: Array


@dataclass(frozen=True)
class Simulation:
    """``firms`` firms of sector number ``sector``, for ``length`` months on each of the ``paths``.

    If ``jump`` is a number, the only costly shock is a rise of that size in the first month.
    """

    firm: Firm
    sector: int
    sigma_sec: float
    sigma_agg: float
    paths: int
    firms: int
    length: int
    seed: int
    jump: float | None = None

    def months(self) -> Iterator[Month]:
        """Yield each month of the sample."""
        firm, policy = self.firm, self.firm.solve()
        grid, interval = policy._grid, policy.review_time
        lower, target, upper = policy.band[["lower", "target", "upper"]].to_numpy().T.copy()
        reviews_at = policy.band[["upper_reviews", "lower_reviews"]].to_numpy().ravel()
        rate = grid.rate + 1 / interval
        steps = math.ceil(max(_FINE * rate, 24 / interval) / 12)
        dt, settling = 1 / (12 * steps), math.ceil(12 * _SETTLING / rate)
        memory, spread = math.ceil(12 * interval) + 1, firm.sigma_id * math.sqrt(dt)

        # The start has its own stream, so that its length leaves the sample's draws alone.
        stream = (self.seed, 1 + self.sector, 2)
        within_months, before = np.random.default_rng(stream).spawn(2)
        costly = self._costly_shocks(memory + settling, steps, within_months)
        shape, now = (len(costly), self.firms), memory * steps
        ages = (np.arange(self.firms) + 0.5) / self.firms * interval
        known = costly[:, now - np.rint(ages / dt).astype(int)].ravel()  # at the last review
        age = np.tile(ages, len(costly))
        row = (age / grid.dt).astype(int)
        # Start from the density that a fixed band would give.
        low, peak, high = (edge.take(row, mode="clip") for edge in (lower, target, upper))
        z = before.triangular(low, peak.clip(low, high), high)
        draws = chain(
            _draws_for(stream, z.size, settling * steps, settling=True),
            _draws_for(stream, z.size, self.length * steps, settling=False),
        )

        for month in range(-settling, self.length):
            change, reviewed = np.zeros(z.size), np.zeros(z.size, bool)
            for normal, exponential in islice(draws, steps):
                now, row = now + 1, ((age + dt / 2) / grid.dt).astype(int)
                low, high = lower.take(row, mode="clip"), upper.take(row, mode="clip")
                start, z = z, z - firm.mu * dt + spread * normal
                # A path from a to b inside an edge touches it with a chance of exp(−2ab/σ²dt).
                reach = spread**2 / 2 * exponential
                below = np.maximum(start - low, 0) * (z - low) <= reach
                above = np.maximum(high - start, 0) * (high - z) <= reach

                (hit,) = (below | above).nonzero()
                row, fell = np.minimum(row[hit], len(target) - 1), below[hit]
                asks = reviews_at.take(2 * row + fell)
                jump = np.where(asks, 0, target[row] - np.where(fell, low[hit], high[hit]))
                np.add.at(z, hit, jump)
                np.add.at(change, hit, jump)

                age += dt
                late = age > interval - dt / 2
                late[asking := hit[asks]] = True
                (due,) = late.nonzero()
                # Reviews fall between steps. Carrying the remainder keeps their mean spacing right.
                age[due] -= interval
                age[asking] = dt / 2
                learnt = costly[due // self.firms, now]
                gap = z[due] - (learnt - known[due])
                reset = np.where((gap < lower[0]) | (gap > upper[0]), target[0], gap)
                change[due] += reset - gap
                z[due], known[due], reviewed[due] = reset, learnt, True
            if month >= 0:
                gaps = (z + known).reshape(shape) - costly[:, now, None]
                yield Month(change.reshape(shape), reviewed.reshape(shape), gaps)

    def _costly_shocks(self, before: int, steps: int, rng: np.random.Generator) -> Array:
        """Return their sum so far [path, step], starting ``before`` months ahead of the sample."""
        if self.jump is None:
            # The past is drawn backwards, so that a longer memory only adds to it.
            back, ahead = self._walk(0, before), self._walk(1, self.length)
            ends = np.vstack([back[::-1], np.zeros(self.paths), ahead]).T / math.sqrt(12)
        else:
            ends = np.where(np.arange(-before, self.length + 1) > 0, self.jump, 0.0)[None]
        # A Brownian bridge fills in each month, given its ends.
        sigma, rises = self.firm.sigma_c if self.jump is None else 0.0, np.diff(ends)
        noise = rng.standard_normal((*rises.shape, steps)) * sigma / math.sqrt(12 * steps)
        moves = noise - noise.mean(axis=-1, keepdims=True) + rises[..., None] / steps
        return np.hstack([ends[:, :1], ends[:, :1] + moves.reshape(len(ends), -1).cumsum(axis=1)])

    def _walk(self, direction: int, months: int) -> Array:
        """Add up the aggregate shocks, whose stream all sectors share, and the sector's own."""
        aggregate, own = (
            np.random.default_rng([self.seed, k, direction]).standard_normal((months, self.paths))
            for k in (0, 1 + self.sector)
        )
        return np.asarray((self.sigma_agg * aggregate + self.sigma_sec * own).cumsum(axis=0))


@lru_cache(maxsize=64)
def monthly(run: Simulation) -> Array:
    """Return statistics [statistic, path, month]. A search mostly changes one sector at a time."""
    return np.stack([_cross_sections(month.change) for month in run.months()], axis=-1)


def _cross_sections(change: Array) -> Array:
    """Return the ``MONTHLY`` statistics of each row, as ``micro`` defines them."""
    sizes, count = np.sort(np.abs(change), axis=1), (change != 0).sum(axis=1)
    # Sorting puts the zeros first, so the changes are counted from the end.
    middle = sizes[np.arange(len(sizes)), [-1 - count // 2, -1 - (count - 1) // 2]].mean(axis=0)
    sums = np.array([sizes.sum(axis=1), change.sum(axis=1), np.einsum("ij,ij->i", change, change)])
    size, mean, square = sums / np.where(count, count, np.nan)
    spread = np.sqrt(np.maximum(square - mean**2, 0))
    return np.array([count / change.shape[1], size, np.where(count, middle, np.nan), spread])


def _draws(stream: tuple[int, ...], firms: int, steps: int, settling: bool) -> Iterator[Draws]:
    rng = np.random.default_rng(stream)
    if settling:
        rng = rng.spawn(2)[1]
        rng.random(firms)  # these chose the first gaps
    return ((rng.standard_normal(firms), rng.standard_exponential(firms)) for _ in range(steps))


def _draws_for(stream: tuple[int, ...], firms: int, steps: int, settling: bool) -> Iterable[Draws]:
    """Drawing takes half of a simulation's time, and every trial needs the same numbers."""
    return (_draws if firms * steps > _MOST_KEPT else _kept_draws)(stream, firms, steps, settling)


@lru_cache(maxsize=4)
def _kept_draws(stream: tuple[int, ...], firms: int, steps: int, settling: bool) -> list[Draws]:
    return list(_draws(stream, firms, steps, settling))
