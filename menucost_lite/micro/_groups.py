"""Weighted statistics within many groups at once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._numbers import Array
from .._tables.arrays import combined, taken
from .._tables.cells import listing
from ..errors import DataError

By: TypeAlias = str | Sequence[str] | None


@dataclass(frozen=True)
class Groups:
    """Observations, each with the number of its group and a positive weight."""

    codes: Any
    weight: Array
    size: int

    @classmethod
    def equal(cls, codes: Any, size: int) -> Groups:
        """Return observations that count equally."""
        return cls(codes, np.broadcast_to(1.0, len(codes)), size)

    def where(self, which: Any) -> Groups:
        """Return some of the observations, by mask or by position, in the same groups."""
        at = np.flatnonzero(which) if which.dtype == bool else which
        return Groups(self.codes[at], self.weight[at], self.size)

    def count(self) -> Any:
        """Return the number of observations in each group."""
        if self.size == 1:
            return np.array([len(self.codes)])
        return np.bincount(self.codes, minlength=self.size)

    @cached_property
    def _total(self) -> Any:
        return self._tally(self.weight)

    def sum(self, values: Any = None) -> Any:
        """Return weighted sums, by default of the weights alone."""
        return self._total if values is None else self._tally(self.weight * values)

    def _tally(self, values: Array) -> Any:
        if self.size == 1:
            return values.sum(keepdims=True)
        return np.bincount(self.codes, values, self.size)

    def mean(self, values: Any) -> Array:
        """Return weighted means, NaN for an empty group."""
        return ratio(self.sum(values), self.sum())

    def quantiles(self, values: Array, *levels: float) -> list[Array]:
        """Invert each group's distribution, taking the midpoint where it is flat."""
        if self.size == 1 and len(values) and not np.ptp(self.weight):
            return list(np.quantile(values, levels, method="averaged_inverted_cdf")[:, None])
        order = np.argsort(values) if self.size == 1 else np.lexsort((values, self.codes))
        codes, values = self.codes[order], values[order]
        share = pd.Series(self.weight[order] / self.sum()[codes]).groupby(codes).cumsum()
        steps, present = codes + share.to_numpy(), np.flatnonzero(self.count())
        found = np.full((len(levels), self.size), np.nan)
        for row, level in zip(found, levels, strict=True):
            low, high = (np.searchsorted(steps, present + level + slack) for slack in (-1e-9, 1e-9))
            row[present] = (values[low] + values[high]) / 2
        return list(found)

    def split(self, codes: Any) -> tuple[Groups, Any]:
        """Divide each group by further codes. Also return the group to which each part belongs."""
        parts, group, _ = combined(self.codes, codes)
        return Groups(parts, self.weight, len(group)), group


def ratio(top: Any, bottom: Any) -> Array:
    """Divide, giving NaN where there is nothing to divide by."""
    return np.asarray(top / np.where(bottom > 0, bottom, np.nan))


def names_of(by: By) -> list[str]:
    """Return no column, one or several as a list."""
    return [] if by is None else [by] if isinstance(by, str) else list(by)


def require(quotes: pd.DataFrame, names: Sequence[str], purpose: str) -> None:
    """Refuse a table that lacks a column."""
    for name in names:
        if name not in quotes:
            raise DataError(
                f"{purpose} needs a column called {name!r}, but the quotes have only "
                f"{listing(map(str, quotes.columns))}."
            )


def codes_of(column: pd.Series[Any]) -> Any:
    """Number the values of a column from zero, with -1 where one is missing."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.array.codes
    return pd.factorize(column)[0]


def weights_of(quotes: pd.DataFrame, rows: Any, weighted: bool) -> Array:
    """Return the weights of some rows, which are ones unless weights are asked for."""
    if not weighted:
        return np.broadcast_to(1.0, len(rows))
    require(quotes, ["weight"], "Weighting")
    weight: Array = taken(pd.to_numeric(quotes["weight"], errors="coerce").to_numpy(float), rows)
    if (bad := ~(np.isfinite(weight) & (weight >= 0))).any():
        raise DataError(
            f"Weights must be numbers, zero or positive, but {bad.sum():,} are not, such as "
            f"{quotes['weight'].iloc[rows[bad.argmax()]]}."
        )
    if not weight.any():
        raise DataError("Every weight is zero.")
    return weight


def grouped(quotes: pd.DataFrame, rows: Any, by: By, weight: Array) -> tuple[Groups, Any]:
    """Group some rows by columns. Also return the groups' labels, in order."""
    names = list(dict.fromkeys(names_of(by)))
    if not names:
        return Groups(np.zeros(len(rows), np.int8), weight, 1), pd.RangeIndex(1)
    require(quotes, names, "Grouping")
    parts = quotes[names].take(rows).reset_index(drop=True)
    found = parts.groupby(names, observed=True, dropna=False)
    labels = found.size().index
    return Groups(found.ngroup().to_numpy(), weight, len(labels)), labels


def shaped(columns: dict[str, Any], labels: Any, by: By) -> Any:
    """Return a row for each group or, with no groups, a Series."""
    table = pd.DataFrame(columns, labels)
    return table if names_of(by) else table.iloc[0].rename(None)
