"""A perturbation solution as a polynomial: read it, simulate it, or run it backwards from data.

Its term of degree k is an array [function, variable, …] with k axes of variables.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, cached_property
from itertools import combinations_with_replacement, product
from math import comb
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import linalg, sparse

from ..._numbers import FINITE, Array, checked
from ...errors import NoConvergence, OutOfRange, ParameterError
from .calibrated import Layout, by_stem, coordinate, levels_of
from .continuation import follow

_AFTERMATH = 20  # periods without shocks, in which a path that has begun to explode does so
_FEW = 16  # points
_MOST_VALUES = 200_000_000

Start = Mapping[Any, float] | pd.Series | None


class DecisionRule:
    """Each variable's deviation as a polynomial in last period's deviations and today's shocks.

    Get one from :func:`perturbation`. Deviations are from the non-stochastic steady state, in logs
    or in levels as each variable was declared. A ``start`` gives levels for the period before the
    first; any variable left out of it is at the steady state.

    Attributes
    ----------
    order : int
        The degree of the polynomial.
    variables, shocks : tuple of str
        Their names, in the order that arrays use.
    std : numpy.ndarray
        The standard deviation of each shock.
    """

    def __init__(
        self, layout: Layout, point: Array, std: Array, terms: list[Array], basis: Array | None
    ) -> None:
        self.order, self.std = len(terms), std
        self.variables, self.shocks = tuple(layout.extended), tuple(layout.shock_names)
        self._rest, self._in_logs = point[layout.origin], layout.in_logs[layout.origin]
        self._states, self._terms = layout.states, terms
        self._basis = np.eye(terms[0].shape[1] - 1) if basis is None else basis

    @property
    def steady_state(self) -> pd.Series[float]:
        """The levels around which the model is expanded."""
        return pd.Series(levels_of(self._rest, self._in_logs), self.variables, name="steady state")

    @property
    def coefficients(self) -> pd.DataFrame:
        """The polynomial, with a row for each product. The row ``1`` is the effect of risk."""
        inputs = [*(f"{self.variables[i]}(-1)" for i in self._states), *self.shocks]
        whole = _Polynomial(self._terms)
        labels = [
            " ".join(inputs[i] + f"^{k}" * (k > 1) for i, k in Counter(factors).items()) or "1"
            for factors in whole.products
        ]
        return pd.DataFrame(whole.coefficients.T, labels, self.variables)

    def _repr_html_(self) -> str:
        table = self.coefficients.round(12) + 0.0  # no negative zeros
        return table.to_html(float_format="{:.4f}".format, border=0, max_rows=40)

    def linear(self) -> tuple[Array, Array]:
        """Return P and Q of the first-order solution, y(t) = P y(t-1) + Q shocks(t)."""
        P = np.zeros((len(self.variables), len(self.variables)))
        P[:, self._states] = self._terms[0][:, : len(self._states)]
        return P, self._terms[0][:, len(self._states) : -1].copy()

    def step(self, deviations: Array, shocks: Array) -> Array:
        """Advance ``deviations[variable, ...]`` by one period, given ``shocks[shock, ...]``.

        Further axes, the same for both, hold separate paths. Nothing is pruned or checked.
        """
        inputs = np.concatenate([deviations[self._states], shocks])
        points = self._basis @ inputs.reshape(len(inputs), deviations[0].size)
        return self._whole(points).reshape(deviations.shape)

    def simulate(
        self, shocks: ArrayLike | pd.DataFrame, *, pruning: bool = False, start: Start = None
    ) -> pd.DataFrame:
        """Return the level of each variable along one path.

        Parameters
        ----------
        shocks
            A row for each period and a column for each shock, in the model's own units. One shock
            can be a plain sequence. The columns of a DataFrame are matched by name, and a shock
            without one is zero.
        pruning
            Build higher-order terms from lower-order paths, which cannot then explode.

        Raises
        ------
        OutOfRange
            If the path explodes.
        """
        index = shocks.index if isinstance(shocks, pd.Series | pd.DataFrame) else None
        if isinstance(shocks, pd.DataFrame):
            named = by_stem(shocks, self.shocks, "shocks")
            shocks = pd.DataFrame(named).reindex(columns=self.shocks, fill_value=0.0)
        paths = self.simulate_many([shocks], pruning=pruning, start=start)
        return pd.DataFrame({name: path[0] for name, path in paths.items()}, index)

    def simulate_many(
        self, shocks: Any, *, pruning: bool = False, start: Start = None
    ) -> dict[str, Array]:
        """Do as :meth:`simulate` for ``shocks[path, period, shock]``, all paths at once.

        Returns an array [path, period] for each variable.
        """
        draws = self._checked_shocks(shocks)
        periods, _, count = draws.shape
        first = np.repeat(self._deviations(start)[:, None], count, axis=1)
        found = np.empty((periods, len(first), count))
        with np.errstate(all="ignore"):
            for t, now in enumerate((self._pruned if pruning else self._unpruned)(first, draws)):
                found[t] = now
            if not pruning and self.order > 1:
                *_, now = self._unpruned(now, np.zeros((_AFTERMATH, *draws.shape[1:])))
            found += self._rest[:, None]
            for i in np.flatnonzero(self._in_logs):
                np.exp(found[:, i], out=found[:, i])
        if not (np.isfinite(now).all() and np.isfinite(found).all()):
            finite = np.append(np.isfinite(found[:-1]).all(axis=(1, 2)), False)
            raise OutOfRange(
                f"The simulation explodes by period {finite.argmin()}: the polynomial has left the "
                "region where it is stable. Check the size of the shocks, or pass pruning=True."
            )
        return dict(zip(self.variables, found.transpose(1, 2, 0), strict=True))

    def stochastic_steady_state(self) -> pd.Series[float]:
        """Return the levels at which the economy rests if shocks are expected but none arrives."""
        now, calm = np.zeros(len(self.variables)), np.zeros(len(self.shocks))
        speed = np.linalg.pinv(np.eye(len(now)) - self.linear()[0])
        with np.errstate(all="ignore"):
            for _ in range(500):
                gap = self.step(now, calm) - now
                if np.abs(gap).max() <= 1e-14 * max(1, np.abs(now).max()) < np.inf:
                    levels = levels_of(self._rest + now, self._in_logs)
                    return pd.Series(levels, self.variables, name="stochastic steady state")
                now = now + speed @ gap
        raise NoConvergence(
            "Without shocks, this solution does not come to rest. Lower std, or take out any level "
            "with a unit root, such as the price level, since risk makes it drift."
        )

    def match(self, observed: pd.DataFrame, *, start: Start = None) -> pd.DataFrame:
        """Find the shocks for which :meth:`simulate` gives the observed levels.

        ``observed`` has a column for as many variables as there are shocks. The result has every
        variable and every shock. Each period's shocks are raised from zero by continuation.

        Raises
        ------
        OutOfRange
            Naming the first period that no such shocks reproduce.
        """
        columns = by_stem(observed, self.variables, "variables")
        if len(columns) != len(self.shocks) or not len(observed):
            raise ParameterError(
                f"Give one observed variable for each of the shocks {list(self.shocks)}, and at "
                f"least one period; got {list(columns)} for {len(observed)} periods."
            )
        rows = [self.variables.index(name) for name in columns]
        now, found = self._deviations(start), []
        for date, levels in zip(observed.index, observed.to_numpy(), strict=True):
            target = [
                coordinate(f"{name} in {date}", level, self._in_logs[i]) - self._rest[i]
                for name, level, i in zip(columns, levels, rows, strict=True)
            ]

            def response(shocks: Array, before: Array = now) -> Array:
                return self.step(np.repeat(before[:, None], shocks.shape[1], axis=1), shocks)[rows]

            shocks, share = follow(response, np.array(target), tolerance=1e-13, shortest=1e-3)
            if share < 1:
                raise OutOfRange(
                    f"No shock reproduces {', '.join(columns)} in {date}: the solution of order "
                    f"{self.order} turns back before it gets there, or does not respond."
                )
            now = self.step(now, shocks)
            found.append([*levels_of(self._rest + now, self._in_logs), *shocks])
        return pd.DataFrame(found, observed.index, [*self.variables, *self.shocks])

    @cached_property
    def _reduced(self) -> list[Array]:
        """The terms, in just those combinations of states and shocks that matter."""
        change = linalg.block_diag(self._basis.T, 1)
        return [substitute(term, *[change] * (term.ndim - 1)) for term in self._terms]

    @cached_property
    def _whole(self) -> _Polynomial:
        return _Polynomial(self._reduced)

    def _unpruned(self, now: Array, draws: Array) -> Iterator[Array]:
        for shocks in draws:
            yield (now := self.step(now, shocks))

    def _pruned(self, first: Array, draws: Array) -> Iterator[Array]:
        """Keep a path for the effects of each order, as Dynare does."""
        linear, *higher = (_Polynomial([term]) for term in self._reduced)
        parts = [first, *[0 * first] * len(higher)]
        on_states, on_shocks = np.hsplit(self._basis, [len(self._states)])
        for shocks in draws:
            z = [on_states @ part[self._states] for part in parts]
            z[0] += on_shocks @ shocks
            parts = [linear(point) for point in z]
            for part, term in zip(parts[1:], higher, strict=True):
                part += term(z[0])
            if self.order == 3:  # the cross term of the first- and second-order paths
                parts[2] += (higher[0](z[0] + z[1]) - higher[0](z[0] - z[1])) / 2
            yield np.sum(parts, axis=0)

    def _deviations(self, start: Start) -> Array:
        point = self._rest.copy()
        given = {} if start is None else by_stem(start, self.variables, "variables")
        for name, level in given.items():
            i = self.variables.index(name)
            point[i] = coordinate(name, level, self._in_logs[i])
        return np.asarray(point - self._rest)

    def _checked_shocks(self, shocks: Any) -> Array:
        """Return them as [period, shock, path]."""
        draws = np.asarray(checked("shocks", shocks, FINITE))
        if draws.ndim == 2 and len(self.shocks) == 1:
            draws = draws[..., None]
        if draws.ndim != 3 or draws.shape[2] != len(self.shocks) or not all(draws.shape[:2]):
            raise ParameterError(
                f"A path of shocks needs a row for each period and a column for each of "
                f"{list(self.shocks)}; its shape is {draws.shape[1:]}."
            )
        if (values := len(draws) * draws.shape[1] * len(self.variables)) > _MOST_VALUES:
            raise ParameterError(
                f"That simulation has {values:,} values, and the limit is {_MOST_VALUES:,}. "
                "Simulate it in parts."
            )
        return np.ascontiguousarray(draws.transpose(1, 2, 0))


@cache
def monomials(variables: int, degree: int) -> list[tuple[int, ...]]:
    """List the distinct products of that degree, each as the indices of its factors."""
    return list(combinations_with_replacement(range(variables), degree))


def substitute(term: Array, *inner: Array) -> Array:
    """Replace the variables along each axis of a term by the corresponding inner term."""
    for factor in inner:
        term = np.tensordot(term, factor, (1, 0))
    return term


@cache
def folding(variables: int, degree: int, random: int = 0) -> Any:
    """Return the matrix that takes a flattened term to its coefficients on distinct monomials.

    With ``random`` further variables, it also takes an expectation. They are independent, with a
    mean and a skewness of zero, and the last of the ordinary variables is their standard deviation.
    """
    position = {m: i for i, m in enumerate(monomials(variables, degree))}
    pairs = []
    for flat, index in enumerate(product(range(variables + random), repeat=degree)):
        known = sorted(i for i in index if i < variables)
        drawn = [i for i in index if i >= variables]
        if not drawn or (len(drawn) == 2 and drawn[0] == drawn[1]):
            pairs.append((position[(*known, *[variables - 1] * len(drawn))], flat))
    shape = (len(position), (variables + random) ** degree)
    return sparse.csr_array((np.ones(len(pairs)), tuple(np.transpose(pairs))), shape)


def fold(term: Array, random: int = 0) -> Array:
    """Return a term's coefficients [function, monomial]; see :func:`folding`."""
    matrix = folding(term.shape[1] - random, term.ndim - 1, random)
    return np.asarray(matrix @ term.reshape(len(term), -1).T).T


class _Polynomial:
    """A sum of symmetric terms in which the last variable is one, ready to evaluate."""

    def __init__(self, terms: Sequence[Array]) -> None:
        self.variables, self.degree = terms[0].shape[1] - 1, terms[-1].ndim - 1
        self.products = [m for k in range(self.degree + 1) for m in monomials(self.variables, k)]
        position = {m: i for i, m in enumerate(self.products)}
        self.coefficients = np.zeros((len(terms[0]), len(self.products)))
        for term in terms:
            full = monomials(self.variables + 1, term.ndim - 1)
            columns = [position[tuple(i for i in m if i < self.variables)] for m in full]
            self.coefficients[:, columns] += fold(term)

        # For a few points, it is quicker to gather the factors of each monomial and multiply.
        self._factors = np.array([[*m, *[-1] * (self.degree - len(m))] for m in self.products]).T

        # The monomials that start with variable i are that variable times a run of earlier ones.
        self._runs, end = [], self.variables + 1
        for k in range(1, self.degree):
            last = end
            for i in range(self.variables):
                count = comb(self.variables - i + k - 1, k)
                self._runs.append((i + 1, slice(last - count, last), slice(end, end + count)))
                end += count

    def __call__(self, points: Array) -> Array:
        """Evaluate at ``points[variable, point]``, giving an array [function, point]."""
        if points.shape[1] <= _FEW:
            padded = np.concatenate([points, np.ones((1, points.shape[1]))])
            return np.asarray(self.coefficients @ padded.take(self._factors, axis=0).prod(axis=0))
        table = np.empty((len(self.products), points.shape[1]))
        table[0], table[1 : self.variables + 1] = 1, points
        for factor, source, target in self._runs:
            np.multiply(table[factor], table[source], out=table[target])
        return self.coefficients @ table
