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
_PIECE = 2**18  # rows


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
    return _between(cuts if runs is None else np.searchsorted(runs, runs[cuts]), size)


def _between(cuts: Any, size: int) -> list[slice]:
    return [slice(*ends) for ends in pairwise([0, *sorted({*cuts.tolist()} - {0}), size])]


def piecewise(job: Callable[[slice], Any], size: int, runs: Any = None) -> Any:
    """Return ``job(slice(0, size))``, a piece at a time. The job gives one value for each row."""
    first, *others = pieces(size, runs)
    start = job(first)
    if not others:
        return start
    whole = np.empty(size, start.dtype)
    whole[first] = start
    in_parallel(lambda rows: np.copyto(whole[rows], job(rows), "no"), others)
    return whole


def by_code(job: Callable[[Any], _T], codes: Any) -> list[_T]:
    """Do a job on the positions of the rows, in pieces that never part rows with the same code.

    A file tends to list an item's rows together, so it is enough to sort the runs of equal codes.
    """
    starts = positions(differs(codes))
    order = np.argsort(codes[starts], kind="stable")
    starts, lengths = starts[order], np.diff(starts, append=len(codes))[order]
    # Find the run in which each piece would start, and go back to the first run with its code.
    near = np.searchsorted(lengths.cumsum(), [rows.start for rows in pieces(len(codes))])
    cuts = np.searchsorted(codes[starts], codes[starts[near]])

    def on_rows(runs: slice) -> _T:
        # A row's position is its place in the piece, plus a jump that is the same for all its run.
        jumps = starts[runs] - (lengths[runs].cumsum() - lengths[runs])
        return job(jumps.repeat(lengths[runs]) + np.arange(lengths[runs].sum()))

    return in_parallel(on_rows, _between(cuts, len(starts)))


def taken(values: Any, at: Any) -> Any:
    """Return ``values[at]``, for positions that are known to be in range.

    They are not checked: in the mode that does so, ``take`` would write to a buffer first.
    """
    whole = np.empty(len(at), values.dtype)
    in_parallel(lambda rows: values.take(at[rows], out=whole[rows], mode="wrap"), pieces(len(at)))
    return whole


def position_type(size: int) -> Any:
    """Return the smaller integer type that can number so many rows."""
    return np.int32 if size < 2**31 else np.int64


def positions(mask: Any) -> Any:
    """Return the positions that are marked."""

    def marked(rows: slice) -> Any:
        return np.add(np.flatnonzero(mask[rows]), rows.start, dtype=position_type(len(mask)))

    return np.concatenate(in_parallel(marked, pieces(len(mask))))


def code_type(largest: int) -> Any:
    """Return the integer type in which pandas would hold codes up to the largest."""
    return np.min_scalar_type(-largest - 2)


def narrow(codes: Any) -> Any:
    """Hold codes in as few bytes as pandas would. Sums of them may overflow."""
    return codes.astype(code_type(int(codes.max(initial=0))))


def differs(*columns: Any) -> Any:
    """Mark the first row, and each that differs in some column from the one before."""
    marks = np.ones(len(columns[0]), bool)
    np.not_equal(columns[0][1:], columns[0][:-1], out=marks[1:])
    for column in columns[1:]:
        marks[1:] |= column[1:] != column[:-1]
    return marks


def carried(marks: Any, kept: Any) -> Any:
    """Return the marks at some positions. The mark of a row left out goes to the next one kept."""
    found = np.zeros(len(kept) + 1, bool)
    found[np.searchsorted(kept, positions(marks))] = True
    return found[:-1]


def _keys(columns: Sequence[Any], spans: Sequence[int]) -> Any:
    """Make one number of the codes in each row, as if they were its digits."""
    keys = columns[0].astype(np.int64)
    for column, span in zip(columns[1:], spans[1:], strict=True):
        keys *= span
        keys += column
    return keys


def ordering(*columns: Any) -> Any:
    """Return the positions that sort by the first column of codes or periods, then the next."""
    spans, size = [int(column.max()) - int(column.min()) + 1 for column in columns], len(columns[0])
    bits = size.bit_length()
    if math.prod(spans) << bits >= 2**63:
        return np.lexsort(columns[::-1])
    # numpy sorts values far faster than it finds their order, so each key carries its position.
    keys = _keys([column - column.min() for column in columns], spans) << bits
    keys |= np.arange(size)
    keys.sort()
    keys &= 2**bits - 1
    return keys


def combined(*columns: Any) -> tuple[Any, ...]:
    """Number the combinations of codes that occur, in order.

    Return each row's number and then, for each column, its code in each combination. The columns
    ``[5, 2, 5]`` and ``[0, 1, 0]`` give ``[1, 0, 1]``, ``[2, 5]`` and ``[1, 0]``.
    """
    spans = [int(column.max(initial=0)) + 1 for column in columns]
    if math.prod(spans) >= 2**63:
        distinct, codes = np.unique(np.stack(columns), axis=1, return_inverse=True)
        return codes.ravel(), *distinct
    keys = _keys(columns, spans)
    if math.prod(spans) > 4 * len(keys):
        codes, distinct = pd.factorize(keys, sort=True)
    else:  # a table is faster than hashing
        seen = np.zeros(math.prod(spans), bool)
        seen[keys] = True
        distinct = np.flatnonzero(seen)
        number = np.zeros(len(seen), code_type(len(distinct) - 1))
        number[distinct] = np.arange(len(distinct))
        codes = taken(number, keys)
    return codes, *np.unravel_index(distinct, spans)
