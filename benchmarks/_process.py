"""Measure a job in a process of its own, so that its peak memory is its own too."""

import multiprocessing
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")


def _measured(job: Callable[[T], Any], argument: T) -> tuple[Any, float, float]:
    start = time.perf_counter()
    result = job(argument)
    seconds = time.perf_counter() - start
    if sys.platform == "win32":
        return result, seconds, np.nan
    if sys.platform == "linux":  # where getrusage would report the parent's peak, if it is higher
        status = Path("/proc/self/status").read_text(encoding="utf-8")
        return result, seconds, 1024 * int(status.split("VmHWM:")[1].split()[0])
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return result, seconds, unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def measure(job: Callable[[T], Any], argument: T) -> tuple[Any, float, float]:
    """Return the result, seconds and peak bytes of a job, run in a process of its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measured, job, argument).result()
