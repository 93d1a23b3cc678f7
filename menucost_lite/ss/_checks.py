"""Independent checks, which use no formula for a band: two grids and a simulation.

`solve_on_grid` finds the best rule from the variational inequality (chapters 3 and 5). `GridChain`
is the Markov chain for the distribution of gaps: at rest (chapter 4), and after a shock to money
(chapter 7). `simulate` follows firms one by one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import splu, spsolve
from scipy.special import exprel

from .._numbers import (
    FINITE,
    NON_NEGATIVE,
    POSITIVE,
    Array,
    checked,
    checked_count,
    checked_number,
    require_scalar,
)
from ..errors import NoConvergence, OutOfRange, ParameterError
from ._steady_state import FixedBand

_MOST_POINTS = 20_001
_MOST_DRAWS = 2e9


def _step_rates(z: Array, sigma: float, inflation: float) -> tuple[Array, Array]:
    """Return the rates of stepping down and up from each inner point.

    They are exponentially fitted: of second order when drift is weak, and never negative.
    """
    if sigma <= 0:
        raise ParameterError("Finite differences need sigma > 0.")
    steps, half_variance = np.diff(z), sigma**2 / 2
    cells, pull = (steps[:-1] + steps[1:]) / 2, inflation * steps / half_variance
    down, up = half_variance / steps / exprel([-pull, pull])
    return down[:-1] / cells, up[1:] / cells


def _generator(down: Array, up: Array) -> Any:
    """Return the generator on all points, with rows of zeros at the two ends."""
    diagonals = [np.append(down, 0), -np.pad(down + up, 1), np.append(0, up)]
    return sparse.diags_array(diagonals, offsets=[-1, 0, 1]).tocsr()


@dataclass(frozen=True, eq=False)
class GridSolution:
    """The solution of the variational inequality.

    Attributes
    ----------
    z, value : numpy.ndarray
        The grid, and the expected discounted cost at each point.
    adjusts : numpy.ndarray
        True where the firm pays the menu cost.
    lower, reset, upper : float
        The last point at which it raises its price, the point of least cost, and the first at
        which it cuts. Each is accurate to about one step.
    """

    z: Array
    value: Array
    adjusts: Any
    lower: float
    reset: float
    upper: float


def solve_on_grid(
    z: ArrayLike, loss: ArrayLike, *, k: float, sigma: float, r: float, inflation: float = 0.0
) -> GridSolution:
    """Solve a menu-cost problem with any flow loss by policy iteration, as chapter 3 does.

    Parameters
    ----------
    z, loss
        Rising gaps that reach beyond the band, and the flow loss at each.
    k, sigma, r, inflation
        As in :class:`Quadratic`, but ``sigma`` and ``r`` must be positive.
    """
    grid, flow = np.asarray(checked("z", z, FINITE)), np.asarray(checked("loss", loss, FINITE))
    if grid.ndim != 1 or flow.shape != grid.shape or (np.diff(grid) <= 0).any():
        raise ParameterError("z must be a rising sequence, and loss must have the same length.")
    n = checked_count("The number of points", len(grid), 5, _MOST_POINTS)
    k, r = checked_number("k", k, POSITIVE), checked_number("r", r, POSITIVE)
    motion = checked_number("sigma", sigma), checked_number("inflation", inflation)
    eye, rows = sparse.eye_array(n), np.arange(n)
    waiting = r * eye - _generator(*_step_rates(grid, *motion))
    scale = waiting.diagonal()

    ends = np.isin(rows, [0, n - 1])
    adjusts, target = ends, 1 + int(flow[1:-1].argmin())
    for _ in range(2 * n):
        jumping = eye - sparse.coo_array((np.ones(n), (rows, np.full(n, target))), shape=(n, n))
        system = waiting * (~adjusts / scale)[:, None] + jumping * adjusts[:, None]
        value = spsolve(system.tocsr(), np.where(adjusts, k, flow / scale))
        better = ends | (value - value.min() - k > (waiting @ value - flow) / scale)
        if (better == adjusts).all() and value.argmin() == target:
            break
        adjusts, target = better, int(value.argmin())
    else:
        raise NoConvergence("Policy iteration did not settle. Raise r, or use fewer points.")
    if not (adjusts[1] and adjusts[-2]):
        raise OutOfRange(f"The band reaches an end of the grid, [{grid[0]:g}, {grid[-1]:g}].")
    lower, upper = grid[:target][adjusts[:target]][-1], grid[target:][adjusts[target:]][0]
    return GridSolution(grid, value, adjusts, float(lower), float(grid[target]), float(upper))


class GridChain:
    """The forward equation of a band, by finite differences.

    Parameters
    ----------
    band
        The firms' rule, with one number for each parameter.
    points
        Number of steps on each side of the reset point.

    Attributes
    ----------
    z, cells : numpy.ndarray
        The gaps inside the band, and the width that each stands for.
    mass : numpy.ndarray
        The stationary share of firms at each. The density is ``mass / cells``.
    frequency, frequency_up : float
        As in :class:`Band`.
    """

    def __init__(self, band: FixedBand, points: int = 400) -> None:
        require_scalar(band, "GridChain")
        rule: Any = band
        points = checked_count("points", points, 2, _MOST_POINTS // 2)
        knots = [rule.lower, rule.reset, rule.upper]
        grid = np.interp(np.linspace(0, 2, 2 * points + 1), [0, 1, 2], knots)
        down, up = _step_rates(grid, rule.sigma, rule.inflation)
        self.z, self.cells, self._home = grid[1:-1], (grid[2:] - grid[:-2]) / 2, points - 1

        eye = sparse.eye_array(len(self.z))
        leaving = rule.free_resets * eye - _generator(down, up)[1:-1, 1:-1]
        self._leaving = leaving.T.tocsc()
        self._arrival = np.arange(len(self.z)) == self._home
        time = spsolve(self._leaving, self._arrival.astype(float))
        self.mass, self.frequency = time / time.sum(), float(1 / time.sum())
        left_of_home = (rule.reset - rule.lower) / (rule.upper - rule.lower)  # of its cell
        below = self.mass[: self._home].sum() + left_of_home * self.mass[self._home]
        self.frequency_up = float(down[0] * self.mass[0] + rule.free_resets * below)
        self._grid = grid

    def output_response(self, shock: float, years: float, steps: int = 2000) -> tuple[Array, Array]:
        """Lower every gap by ``shock``, and follow the fall in the mean gap as it dies out.

        With flexible wages and no complementarity, that is the response of log output to a
        permanent rise in log money. Returns ``steps + 1`` times, and the response at each.
        """
        shock = checked_number("shock", shock)
        years = checked_number("years", years, NON_NEGATIVE)
        steps = checked_count("steps", steps, 1, 10**6)
        # Split each moved mass between the two nearest points; what leaves the band is reset.
        place = np.interp(self.z - shock, self._grid, np.arange(len(self._grid)))
        left, size = np.minimum(place.astype(int), len(self.z)), len(self._grid)
        moved = np.bincount(left, self.mass * (left + 1 - place), size)
        moved += np.bincount(left + 1, self.mass * (place - left), size)
        excess = moved[1:-1] + self._arrival * (moved[0] + moved[-1]) - self.mass

        # The second-order backward differentiation formula damps the kink at the reset point.
        first, later = (self._implicit_step(weight, years / steps) for weight in (1, 1.5))
        previous, current = excess, first(excess)
        response = [-self.z @ previous, -self.z @ current]
        for _ in range(steps - 1):
            previous, current = current, later(2 * current - previous / 2)
            response.append(-self.z @ current)
        return np.linspace(0, years, steps + 1), np.array(response)

    def _implicit_step(self, weight: float, dt: float) -> Callable[[Array], Array]:
        """Return a solver for one step of an excess mass that adds up to zero.

        Resets would put a dense row in the matrix. Instead we solve without them, and add as many
        arrivals as keep the total at zero.
        """
        factors = splu((weight * sparse.eye_array(len(self.z)) + dt * self._leaving).tocsc())
        arrivals = factors.solve(self._arrival.astype(float))
        arrivals /= arrivals.sum()

        def step(source: Array) -> Array:
            staying = factors.solve(source)
            return np.asarray(staying - staying.sum() * arrivals)

        return step


@dataclass(frozen=True, eq=False)
class Sample:
    """Simulated firms. Every array but ``changes`` has one entry for each firm.

    Attributes
    ----------
    gaps : numpy.ndarray
        The gap at the end.
    frequency, frequency_up : numpy.ndarray
        Price changes and increases per year. Firms are independent, which gives standard errors.
    changes : numpy.ndarray
        Every log price change, free resets included.
    age, shocks : numpy.ndarray
        The time since the last free reset or the start, and the sum of ``sigma * dW`` over it.
    """

    gaps: Array
    frequency: Array
    frequency_up: Array
    changes: Array
    age: Array
    shocks: Array


def simulate(
    band: FixedBand,
    *,
    firms: int = 10_000,
    years: float = 10.0,
    burn_in: float = 5.0,
    steps_per_year: int = 100,
    seed: int = 0,
) -> Sample:
    """Start firms at the reset point, discard ``burn_in`` years, and record ``years`` more.

    A path that touches an edge between two steps is detected by a Brownian bridge, and carries on
    from the reset point, so the only error from the step is in the timing of free resets. Without
    volatility firms never spread out, and the final gaps are not a stationary sample.
    """
    require_scalar(band, "simulate")
    rule: Any = band
    firms = checked_count("firms", firms, 1, 10**7)
    per_year = checked_count("steps_per_year", steps_per_year, 1, 10**9)
    kept = max(1, round(checked_number("years", years, POSITIVE) * per_year))
    skipped = round(checked_number("burn_in", burn_in, NON_NEGATIVE) * per_year)
    if max(firms, 1000) * (kept + skipped) > _MOST_DRAWS:
        raise ParameterError(f"firms × steps must be under {_MOST_DRAWS:.0e}. Simulate less.")
    spread, fall = rule.sigma / per_year**0.5, rule.inflation / per_year
    rise, cut = rule.reset - rule.lower, rule.reset - rule.upper
    if max(3 * spread, abs(fall)) > min(rise, -cut):
        raise ParameterError("A gap could reach an edge twice in one step. Raise steps_per_year.")

    rng = np.random.default_rng(seed)
    gap = np.full(firms, rule.reset)
    count, count_up, age, shocks = np.zeros((4, firms))
    changes = []
    for step in range(-skipped, kept):
        shock = spread * rng.standard_normal(firms)
        moved = gap - fall + shock
        reach = spread**2 / 2 * rng.standard_exponential(firms)
        raised = (gap - rule.lower) * (moved - rule.lower) <= reach
        lowered = ((rule.upper - gap) * (rule.upper - moved) <= reach) & ~raised
        gap = moved + rise * raised + cut * lowered
        free = np.flatnonzero(rng.random(firms) < rule.free_resets / per_year)
        if step >= 0:
            count += raised | lowered
            count_up += raised
            count[free] += 1
            count_up[free] += gap[free] < rule.reset
            regular = np.repeat([rise, cut], [raised.sum(), lowered.sum()])
            changes += [regular, rule.reset - gap[free]]
        age += 1 / per_year
        shocks += shock
        gap[free], age[free], shocks[free] = rule.reset, 0, 0
    time = kept / per_year
    return Sample(gap, count / time, count_up / time, np.concatenate(changes), age, shocks)
