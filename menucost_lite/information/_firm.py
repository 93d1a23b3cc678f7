"""One firm: what it does in each state, and where many such firms are (chapter 16).

The state is the expected gap z and the years τ since a review. The cost V(z, τ) is the least of

    wait       ρV = z² + σ_c² τ + V_τ − μ V_z + ½ σ_id² V_zz
    reprice     V = K + min V(·, τ)
    review      V = F + E V(z + σ_c √τ ε, 0)

which are (3-5) to (3-7) of Rigato (2018). We solve this variational inequality on a grid, backwards
in τ. Write V = U + g/ρ, with U zero at its best. A firm that has just reviewed is worth U(z, 0),
which is the menu cost outside the band, so only its *gain* over that must be averaged, and no
probability is lost off the grid. One sweep all but erases the guess of that function, and the level
g is found by Newton's method. A few sweeps then do the work of thousands.

K, ρ and μ are Rigato's letters for the chapter's k, r and π. The sweeps are in
``solve_inequality``, and the forward equation is in ``_follow_cohorts``.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.linalg import toeplitz
from scipy.optimize import brentq

from .._numbers import Array, Rule, check_scalar_fields, checked_count
from ..errors import ModelError, NoConvergence, OutOfRange
from ..solvers._shifts import centred_chances, shift_matrix

VOLATILITY: Rule = (lambda v: (v >= 0) & (v <= 2), "from 0 to 2 (0.2 is 20% a year)")
_RULES: dict[str, Rule] = {
    "menu_cost": (lambda v: (v >= 1e-12) & (v <= 10), "from 1e-12 to 10"),
    "information_cost": (
        lambda v: (v > 0) & (v < np.inf),
        "positive and finite (for free information, use ss.Quadratic)",
    ),
    "mu": (lambda v: np.abs(v) <= 2, "from -2 to 2 (0.02 is 2% a year)"),
    "rho": (lambda v: (v >= 0) & (v <= 1), "from 0 to 1 (0.03 is 3% a year)"),
    "sigma_id": VOLATILITY,
    "sigma_c": (lambda v: (v > 0) & (v <= 2), "above 0 and at most 2 (0.2 is 20% a year)"),
}
# A firm that acts only between steps does so this many standard deviations of a step too early
# for one that watches continuously: −ζ(1/2) / √(2π).
_OVERSHOOT = 0.5826
_POINTS, _STEPS_TO_REVIEW, _STEPS_TO_REPRICE = 160, 100, 30
_MOST_CELLS = 20_000_000
_TOLERANCE = 1e-7  # as a share of the menu cost
_MOST_STEPS = 200_000  # over all sweeps, which is a few seconds
_MASS_TOLERANCE = 1e-9  # of the mass in a cohort


@dataclass(frozen=True, kw_only=True)
class Firm:
    """A firm that loses the square of its price gap, of which it sees only a part for free.

    The defaults are the estimates of the thesis's Table 4.1.

    Parameters
    ----------
    menu_cost, information_cost
        K, to change the price, and F, to learn the gap exactly.
    mu, rho
        Trend inflation, and the discount rate.
    sigma_id, sigma_c
        The volatility of the shocks that are free to see, and of those that are costly.

    Examples
    --------
    >>> round(Firm().solve().review_time, 1)
    7.6
    """

    menu_cost: float = 0.00043
    information_cost: float = 1.0526
    mu: float = 0.0226
    rho: float = 0.03
    sigma_id: float = 0.0633
    sigma_c: float = 0.1987

    def __post_init__(self) -> None:
        check_scalar_fields(self, _RULES)

    def solve(self, *, refine: int = 1) -> Policy:
        """Solve the variational inequality (3-5) to (3-7), on grids chosen from the parameters.

        ``refine=2`` halves the step in the gap, and quarters that in time.

        Raises
        ------
        ModelError
            If information is never worth its cost.
        OutOfRange
            If no grid of a practical size contains the region of inaction.
        """
        refine = checked_count("refine", refine, 1, 8)
        return Policy(solve_inequality(self, refine))


class Grid:
    """Points for z and τ, and the chances of the ``moves`` in z over one step of time.

    Their ranges come from the two problems with one cost: a ``rate`` of price changes, and an
    ``interval`` between reviews. ``wide`` stretches that of z, and ``long`` that of τ.
    """

    def __init__(self, firm: Firm, refine: int, wide: float, long: float) -> None:
        self.firm, cost = firm, firm.menu_cost
        self.interval = long * _interval_without_menu_costs(firm)
        drift = (0.75 * cost * abs(firm.mu)) ** (1 / 3)
        # Just before a review, the band is about as wide as it would be if all shocks were seen.
        band = (6 * cost * (firm.sigma_id**2 + firm.sigma_c**2)) ** 0.25
        half = wide * 1.4 * math.hypot(band, 1.3 * drift, math.sqrt(cost * firm.rho))
        self.z = np.linspace(-half, half, _POINTS * refine + 1)
        self.step = float(self.z[1] - self.z[0])

        self.rate = math.hypot(firm.sigma_id / math.sqrt(6 * cost), abs(firm.mu) / (2 * drift or 1))
        self.dt = (
            1 / max(_STEPS_TO_REVIEW / self.interval, _STEPS_TO_REPRICE * self.rate) / refine**2
        )
        count = math.ceil(
            1.1 * (self.interval + min(self.interval, math.sqrt(cost) / firm.sigma_c)) / self.dt
        )
        if count * self.z.size > _MOST_CELLS:
            raise OutOfRange(
                f"The firm changes its price about {self.rate * self.interval:,.0f} times between "
                f"reviews, which needs {count:,} steps of time: too many. Raise menu_cost, or "
                "lower information_cost or refine."
            )
        self.tau = self.dt * np.arange(count + 1)
        spread = firm.sigma_id * math.sqrt(self.dt)
        self.moves = shift_matrix(self.z.size, -firm.mu * self.dt / self.step, spread / self.step)
        self._news = centred_chances(firm.sigma_c**2 * self.tau / self.step**2, self.z.size - 1)

    def after_news(self, values: Array) -> Array:
        """Average a function that is zero off the grid over a review's news, giving [τ, z]."""
        zeros = np.zeros(self.z.size - 1)
        moved = toeplitz(np.append(values[::-1], zeros), np.append(values[-1], zeros))
        # News is as likely to be good as bad, which halves the sum.
        both = moved[len(zeros) :] + moved[len(zeros) :: -1]
        both[0] /= 2
        return np.asarray(self._news[:, len(zeros) :] @ both)

    def spread_by_news(self, mass: Array) -> Array:
        """Return where a mass [τ, z] lands on the grid after a review. The rest lands off it."""
        size, rows = self.z.size, np.flatnonzero(mass.any(axis=1))
        by_move = mass[rows].T @ self._news[rows]
        start, end = np.ogrid[:size, :size]
        return np.asarray(by_move[start, end - start + size - 1].sum(axis=0))


def _interval_without_menu_costs(firm: Firm) -> float:
    """Return the time between reviews if prices could be changed for free."""
    scaled = firm.information_cost / firm.sigma_c**2
    if firm.rho * math.sqrt(scaled) < 1e-4:
        return math.sqrt(2 * scaled)
    if (target := firm.rho**2 * scaled) > 20:
        raise ModelError(
            f"The firm would wait over {21 / firm.rho:,.0f} years for a review, which then has no "
            "measurable value today. Lower information_cost, or raise sigma_c."
        )
    return float(brentq(lambda x: x + math.expm1(-x) - target, 0, target + 2) / firm.rho)


class Values(NamedTuple):
    """U at each [τ, z] if the firm waits for one step, or reviews; and by τ, if it reprices.

    ``target`` is the best z at each τ, and ``flow_cost`` is g.
    """

    grid: Grid
    wait: Array
    review: Array
    reprice: Array
    target: Array
    flow_cost: float
    sweeps: int

    @property
    def slack(self) -> Array:
        """Return what waiting saves over the better action. It is positive in inaction."""
        return np.asarray(np.minimum(self.review, self.reprice[:, None]) - self.wait)

    @property
    def prefers_review(self) -> NDArray[np.bool_]:
        """Return where a firm that acts would review, and not reprice."""
        return np.asarray(self.review < self.reprice[:, None])


@lru_cache(maxsize=32)
def solve_inequality(firm: Firm, refine: int) -> Values:
    """Enlarge the grid until it contains the region of inaction."""
    wide = long = 1.0
    for _ in range(8):
        found = _solve(Grid(firm, refine, wide, long))
        idle = found.slack > 0
        too_narrow, too_short = idle[:, [0, 1, -2, -1]].any(), idle[-3:].any()
        if not (too_narrow or too_short):
            return found
        wide, long = wide * (1 + 0.5 * too_narrow), long * (1 + too_short)
    raise OutOfRange(
        f"The region of inaction extends beyond gaps of ±{found.grid.z[-1]:.3g} or "
        f"{found.grid.tau[-1]:.3g} years, the largest grid tried. Lower the costs."
    )


def _solve(grid: Grid) -> Values:
    """Sweep from the oldest information to the newest, until U(z, 0) repeats itself."""
    firm, z, dt = grid.firm, grid.z, grid.dt
    cost, discount = firm.menu_cost, math.exp(-firm.rho * dt)
    weight, ahead = dt * math.sqrt(discount), discount * grid.moves
    # The mean loss over a step, less the part that depends on τ.
    loss = weight * (
        (z - firm.mu * dt / 2) ** 2 + (firm.sigma_id**2 + firm.mu**2 * dt / 6) * dt / 2
    )
    ignorance = weight * firm.sigma_c**2 * (grid.tau + dt / 2)

    flow = firm.sigma_c**2 * grid.interval + 2 * cost * grid.rate
    gain = np.maximum(cost * (1 - (2 * z / z[-1]) ** 2), 0)
    reprice, target = np.empty((2, len(grid.tau)))
    for sweep in range(1, 10 + _MOST_STEPS // len(grid.tau)):
        review = firm.information_cost + cost - grid.after_news(gain)
        wait, value = loss + (ignorance - weight * flow)[:, None], review[-1]
        for t in reversed(range(len(wait))):
            waiting = wait[t]
            waiting += ahead.dot(value)
            target[t], least = _lowest(waiting)
            reprice[t] = best = least + cost
            value = np.minimum(np.minimum(waiting, review[t]), best)
        level, new_gain = best - cost, best - value
        change = max(abs(level), np.abs(new_gain - gain).max())
        found = Values(grid, wait, review, reprice, z[0] + grid.step * target, flow, sweep)
        if change < min(_TOLERANCE * cost, 1e-4 * firm.information_cost) + 1e-14 * review.max():
            return found
        if sweep in (1, 2, 4, 8):
            years = _years_to_review(found, ahead, weight)
        flow, gain = flow + level / years, new_gain
    raise NoConvergence(
        "The firm's problem does not converge: it reviews too many times between price changes. "
        "With information this cheap, ss.Quadratic is a good approximation."
    )


def _years_to_review(values: Values, ahead: Array, weight: float) -> float:
    """Return the discounted wait for a review: how far a unit more of g lowers the level."""
    idle, repricing = values.slack > 0, ~values.prefers_review
    years, best = np.zeros(idle.shape[1]), values.wait.argmin(axis=1)
    for t in reversed(range(len(idle))):
        waiting = ahead.dot(years) + weight
        years = np.where(idle[t], waiting, repricing[t] * waiting[best[t]])
    return float(waiting[best[0]])


def _lowest(values: Array) -> tuple[float, float]:
    """Return the position and height of the parabola through the three lowest points."""
    at = int(values.argmin())
    at += (at == 0) - (at == len(values) - 1)
    left, middle, right = values[at - 1 : at + 2].tolist()
    slope, bend = (right - left) / 2, left + right - 2 * middle
    offset = -slope / bend if abs(slope) < bend else math.copysign(1, -slope)
    return at + offset, middle + offset * (slope + bend * offset / 2)


class Policy:
    """The solution of a firm's problem, from :meth:`Firm.solve`.

    Attributes
    ----------
    review_time : float
        Years until a firm at its target gathers information.
    flow_cost : float
        ρ times the value of a firm that is informed and at its target; at ρ = 0, its mean cost.
    sweeps : int
        How many passes through the grid the solver made.
    """

    def __init__(self, values: Values) -> None:
        self._values, self._grid = values, values.grid
        self.flow_cost, self.sweeps = values.flow_cost, values.sweeps
        # Once inaction has ended, the loss from waiting one more step is linear in τ.
        saving = (values.review - values.wait).max(axis=1)
        self._count = end = int(np.argmax(saving <= 0))
        crossing = end + saving[end] / (saving[end] - saving[end + 1])
        self.review_time = float(self._grid.dt * (crossing + 0.5))

    def _repr_html_(self) -> str:
        summary = {**self.band.iloc[0, :3].add_suffix(" at τ = 0"), "review_time": self.review_time}
        return pd.DataFrame({"value": summary}).to_html(float_format="{:.4g}".format, border=0)

    @cached_property
    def band(self) -> pd.DataFrame:
        """The ``lower`` and ``upper`` edges of inaction, and the ``target``, for each τ.

        ``lower_reviews`` and ``upper_reviews`` say whether a firm at that edge gathers information
        rather than change its price.
        """
        values, grid, firm = self._values, self._grid, self._grid.firm
        shift, drift = _OVERSHOOT * firm.sigma_id * math.sqrt(grid.dt), firm.mu * grid.dt / 2
        slack, rows = values.slack[: self._count], np.arange(self._count)
        first, last = (
            (slack > 0).argmax(axis=1),
            grid.z.size - 1 - (slack > 0)[:, ::-1].argmax(axis=1),
        )

        def edge(inside: NDArray[np.intp], side: int) -> Array:
            here, beyond = slack[rows, inside], slack[rows, inside + side]
            return np.asarray(grid.z[inside] + side * (grid.step * here / (here - beyond) + shift))

        columns = {
            "lower": edge(first, -1) - drift,
            "target": values.target[rows],
            "upper": edge(last, 1) - drift,
            "lower_reviews": values.prefers_review[rows, first - 1],
            "upper_reviews": values.prefers_review[rows, last + 1],
        }
        return pd.DataFrame(columns, pd.Index(grid.tau[rows], name="tau"))

    @property
    def value(self) -> pd.DataFrame:
        """The expected cost by τ (rows) and z, above that of an informed firm at its target."""
        return _labelled(self._grid, self._values.wait + np.minimum(self._values.slack, 0))

    @property
    def regions(self) -> pd.DataFrame:
        """Whether to ``"wait"``, ``"reprice"`` or ``"review"``, by τ (rows) and z."""
        action = np.where(self._values.prefers_review, "review", "reprice")
        return _labelled(self._grid, np.where(self._values.slack > 0, "wait", action))

    def ergodic(self, *, news: bool = True) -> Ergodic:
        """Solve the forward equation (4-1) for the long-run distribution of firms.

        It averages over the costly shocks. With ``news=False`` none arrives, although firms expect
        them, as in the thesis's Figure 4.1.
        """
        return _follow_cohorts(self._values, news)


@dataclass(frozen=True, eq=False)
class Ergodic:
    """The long-run distribution of firms, from :meth:`Policy.ergodic`.

    Attributes
    ----------
    density : pandas.DataFrame
        By the age of information τ (rows) and the expected gap z.
    reviews : float
        How many a firm makes in a year.
    informed, uninformed : float
        Price changes a year, made straight after a review and at other times.
    """

    density: pd.DataFrame
    reviews: float
    informed: float
    uninformed: float

    def _repr_html_(self) -> str:
        rates = {name: getattr(self, name) for name in ("reviews", "informed", "uninformed")}
        return pd.DataFrame({"a year": rates}).to_html(float_format="{:.4g}".format, border=0)


def _follow_cohorts(values: Values, news: bool) -> Ergodic:
    """Follow one cohort to its reviews, which give the next cohort, until the two are alike."""
    grid, slack = values.grid, values.slack
    # A cell that an edge of inaction cuts is split, and so is a target between two points.
    waits = np.clip(0.5 + slack / np.maximum(np.abs(np.gradient(slack, axis=1)), 1e-300), 0, 1)
    resets = np.maximum(1 - np.abs(grid.z - values.target[:, None]) / grid.step, 0)
    reviewing = (1 - waits) * values.prefers_review
    repricing, entering = 1 - waits - reviewing, resets[0]
    # On average, a firm that repriced within a step did so half a step ago.
    half_step = grid.firm.sigma_id * (grid.dt / 2) ** 0.5 / grid.step
    spread_resets = resets @ shift_matrix(grid.z.size, 0, half_step)
    density, leaving = np.zeros((2, *waits.shape))
    for _ in range(5000):
        mass, changes = entering, []
        for t in range(len(waits)):
            changes.append(mass @ repricing[t])
            leaving[t] = mass * reviewing[t]
            density[t] = mass * waits[t] + changes[-1] * spread_resets[t]
            mass = (mass * waits[t] + changes[-1] * resets[t]) @ grid.moves
        landed = grid.spread_by_news(leaving) if news else leaving.sum(axis=0)
        outside = 1 - landed.sum()
        entering, last = landed + outside * resets[0], entering
        if np.abs(entering - last).sum() < _MASS_TOLERANCE:
            years = density.sum() * grid.dt
            table = _labelled(grid, density / (years * grid.step))
            informed, uninformed = max(outside, 0) + changes[0], sum(changes[1:])
            return Ergodic(table, 1 / years, informed / years, uninformed / years)
    raise NoConvergence("The distribution of firms does not settle. Raise sigma_id.")


def _labelled(grid: Grid, cells: Array) -> pd.DataFrame:
    return pd.DataFrame(cells, pd.Index(grid.tau, name="tau"), pd.Index(grid.z, name="z"))
