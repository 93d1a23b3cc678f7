"""Our side of the ledger: groups of results, computed now or stored from a long run.

A *group* is a function in a paper's module. It returns the numbers of the rows ``[group.name]``.
"""

from __future__ import annotations

import json
import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from importlib import resources
from typing import NamedTuple

import pandas as pd

from ..errors import DataNotice


class Estimate(NamedTuple):
    """A simulated number. ``error`` is the standard error of its gap from the paper's."""

    value: float
    error: float = 0.0


Results = Mapping[str, float | Estimate]


def estimates(
    prefix: str, values: pd.Series[float], errors: pd.Series[float]
) -> dict[str, Estimate]:
    """Pair each value with its error, under the name ``prefix_name``."""
    return {f"{prefix}_{name}": Estimate(values[name], errors[name]) for name in values.index}


def against_one_run(prefix: str, runs: pd.DataFrame) -> dict[str, Estimate]:
    """Set the mean of our runs, one in each row, against one more run, the paper's."""
    return estimates(prefix, runs.mean(), math.sqrt(1 + 1 / len(runs)) * runs.std())


@dataclass(frozen=True)
class Slow:
    """A group that takes too long for every build. ``method`` states its seed and sizes."""

    compute: Callable[[], Results]
    method: str


def slow(method: str) -> Callable[[Callable[[], Results]], Slow]:
    """Mark a group as :class:`Slow`."""
    return partial(Slow, method=method)


@cache
def computed(group: Callable[[], Results] | Slow) -> dict[str, Estimate]:
    """Run a group, once."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataNotice)  # they concern months after every sample
        found = group.compute() if isinstance(group, Slow) else group()
    return {
        name: Estimate(*map(float, value if isinstance(value, Estimate) else [value]))
        for name, value in found.items()
    }


@cache
def stored(name: str) -> tuple[dict[str, Estimate], str]:
    """Read what tools/store_results.py wrote for ``paper.group``, and how it was made."""
    path = resources.files(__package__) / "stored" / f"{name}.json"
    record = json.loads(path.read_text(encoding="utf-8"))
    results = {key: Estimate(*pair) for key, pair in record["results"].items()}
    return results, f"Stored from `{record['command']}`: {record['method']}"
