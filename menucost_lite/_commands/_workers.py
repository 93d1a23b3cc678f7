"""Run long work in several processes, and say what survives an interruption."""

import signal
import sys
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor
from contextlib import contextmanager, nullcontext
from pathlib import Path


def what_survives(checkpoint: Path | None) -> str:
    """Say what an interrupted estimation leaves."""
    if checkpoint:
        return f"The same command resumes from {checkpoint}."
    return "Nothing was saved; --checkpoint FILE would keep the work."


@contextmanager
def workers(count: int, kept: str) -> Iterator[Executor | None]:
    """Yield an executor, or None for one worker. ``kept`` is said if the work is cut short."""
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    # Ctrl-C reaches every process, and only the one that saves the checkpoint should act on it.
    deaf = (signal.SIGINT, signal.SIG_IGN)
    pool = (
        ProcessPoolExecutor(count, get_context("spawn"), signal.signal, deaf) if count > 1 else None
    )
    try:
        with pool or nullcontext():
            yield pool
    except KeyboardInterrupt:
        print(f"Interrupted. {kept}", file=sys.stderr)
        raise
    except BrokenExecutor:
        raise OSError(f"A worker process died. {kept}") from None
