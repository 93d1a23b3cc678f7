"""Work on arrays with millions of rows, in pieces that fit a processor's cache, on a few threads.

A whole-array expression makes a full-size temporary at each step, and touching fresh memory costs
more than the arithmetic. pyarrow and numpy release the GIL, so threads are enough.
"""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
import pandas as pd

_T = TypeVar("_T")
_PIECE = 2**17  # rows


def in_parallel(job: Callable[[Any], _T], tasks: Sequence[Any]) -> list[_T]:
    """Do a job for each file, column or piece."""
    if len(tasks) < 2:
        return [job(task) for task in tasks]
    pool = ThreadPoolExecutor(min(4, os.cpu_count() or 1))
    try:
        return list(pool.map(job, tasks))
    finally:
        pool.shutdown(wait=False)  # an error or Ctrl-C should not wait for the other tasks


def pieces(size: int, runs: Any = None) -> list[slice]:
    """Cut some rows into one piece or more, never between equal values of sorted ``runs``."""
    cuts = np.arange(_PIECE, size - _PIECE, _PIECE)
    if runs is not None:
        cuts = np.unique(np.searchsorted(runs, runs[cuts]))
    return [slice(*ends) for ends in pairwise([0, *cuts[cuts > 0].tolist(), size])]


def piecewise(job: Callable[[slice], Any], size: int, runs: Any = None) -> Any:
    """Return ``job(slice(0, size))``, for a job that gives one value for each row."""
    first, *others = pieces(size, runs)
    start = job(first)
    if not others:
        return start
    whole = np.empty(size, start.dtype)
    whole[first] = start
    in_parallel(lambda rows: np.copyto(whole[rows], job(rows), "no"), others)
    return whole


def taken(values: Any, at: Any) -> Any:
    """Return ``values[at]``."""
    return piecewise(lambda rows: values.take(at[rows]), len(at))


def positions(mask: Any) -> Any:
    """Return the positions that are marked, in four bytes each."""
    found = in_parallel(
        lambda rows: np.add(np.flatnonzero(mask[rows]), rows.start, dtype=np.int32),
        pieces(len(mask)),
    )
    return np.concatenate(found)


def narrow(codes: Any) -> Any:
    """Hold codes in as few bytes as pandas would."""
    return codes.astype(np.min_scalar_type(-int(codes.max(initial=0)) - 2))


def differs(*columns: Any) -> Any:
    """Mark the first row, and each that differs in some column from the one before."""
    marks = np.zeros(len(columns[0]), bool)
    marks[:1] = True
    for column in columns:
        marks[1:] |= column[1:] != column[:-1]
    return marks


def carried(marks: Any, kept: Any) -> Any:
    """Return the marks at some positions. The mark of a row left out goes to the next one kept."""
    found = np.zeros(len(kept) + 1, bool)
    found[np.searchsorted(kept, positions(marks))] = True
    return found[:-1]


def ordering(*columns: Any) -> Any:
    """Return the positions that sort by the first column, then by the next, and so on."""
    size, lows = len(columns[0]), [int(column.min()) for column in columns]
    spans = [int(column.max()) - low + 1 for column, low in zip(columns, lows, strict=True)]
    bits = size.bit_length()
    if math.prod(spans) << bits >= 2**63:
        return np.lexsort(columns[::-1])

    def packed(rows: slice) -> Any:
        """Numpy sorts values far faster than it finds their order, so each carries its own."""
        key = np.zeros(rows.stop - rows.start, np.int64)
        for column, low, span in zip(columns, lows, spans, strict=True):
            key = key * span + column[rows] - low
        return key << bits | np.arange(rows.start, rows.stop)

    keys = piecewise(packed, size)
    keys.partition(size // 2)
    in_parallel(np.ndarray.sort, np.split(keys, [size // 2]))
    return piecewise(lambda rows: (keys[rows] & (1 << bits) - 1).astype(np.int32), size)


def paired(left: Any, right: Any) -> tuple[Any, Any, Any]:
    """Number the pairs of codes that occur, in order. Also return the two codes of each pair."""
    width = int(right.max(initial=0)) + 1
    size = (int(left.max(initial=0)) + 1) * width

    def keys(rows: slice) -> Any:
        return np.multiply(left[rows], width, dtype=np.int64) + right[rows]

    if size <= 4 * len(left):  # a table is faster than hashing
        seen = np.zeros(size, bool)
        in_parallel(lambda rows: seen.put(keys(rows), True), pieces(len(left)))
        distinct, number = np.flatnonzero(seen), narrow(seen.cumsum() - 1)
        codes = piecewise(lambda rows: number.take(keys(rows)), len(left))
    else:
        codes, distinct = pd.factorize(keys(slice(None)), sort=True)
    return codes, *np.divmod(distinct, width)
