"""The options that commands share: of files to read, of files to write, and of workers."""

import argparse
import io
import re
import signal
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from .._output import check_destinations, picture_format, write_whole


def _label(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name.strip() and equals):
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form NAME=VALUE, as geo=EA is")
    return name, value


def quarter(text: str) -> str:
    """Accept a quarter or a year."""
    if not re.fullmatch(r"[12]\d{3}(-?Q[1-4])?", text.upper()):
        raise argparse.ArgumentTypeError(f"{text!r} is not a quarter such as 1990Q1, or a year")
    return text.upper()


SPELLING: dict[str, dict[str, Any]] = {
    "date-order": {"choices": ["dmy", "mdy", "ymd"], "help": "how to read 01/02/2024"},
    "decimal": {"choices": [".", ","], "metavar": "MARK", "help": "the decimal mark: . or ,"},
    "encoding": {"help": "the text encoding, such as cp1250"},
}
_SERIES: dict[str, dict[str, Any]] = {
    "column": {"help": "the column that holds the index"},
    "sheet": {"help": "the sheet of a workbook, or the file in a zip archive"},
    **SPELLING,
    "where": {
        "type": _label,
        "action": "append",
        "metavar": "NAME=VALUE",
        "help": "the series that has this label, such as geo=EA; may be repeated",
    },
}


def add_series_options(add: Callable[..., Any], owner: str = "", **shown: str) -> None:
    """Declare the options for a series. If its file is a flag's, list only those ``shown``."""
    for name, option in _SERIES.items():
        if owner:
            add(f"{owner}-{name}", **option | {"help": shown.get(name, argparse.SUPPRESS)})
        else:
            add(f"--{name}", **option)


def series_options(arguments: argparse.Namespace, prefix: str, file: object) -> dict[str, Any]:
    """Collect the options that describe one of the files."""
    names = (flag.replace("-", "_") for flag in _SERIES)
    reading = {name: getattr(arguments, prefix + name) for name in names}
    used = [prefix + name for name, value in reading.items() if value is not None]
    if used and not isinstance(file, Path):
        flag, owner = (f"--{name}".replace("_", "-") for name in (used[0], prefix[:-1]))
        lack = f"there is no {owner} FILE" if prefix else "none was given"
        raise ValueError(f"{flag} describes a FILE, but {lack}.")
    return reading | {"where": reading["where"] and dict(reading["where"])}


def checked_outputs(arguments: argparse.Namespace, inputs: list[Any]) -> list[Path]:
    """Return the files to be written, and refuse before any work starts one that should not be."""
    given, files = vars(arguments), [path for path in inputs if isinstance(path, Path)]
    outputs = [
        given[name] for name in ("out", "out_draws", "out_history", "plot") if given.get(name)
    ]
    check_destinations(outputs, files, arguments.force)
    if given.get("plot"):
        picture_format(arguments.plot)
    if checkpoint := given.get("checkpoint"):
        if checkpoint.resolve() in [path.resolve() for path in outputs]:
            raise ValueError(f"{checkpoint} is both the checkpoint and an output.")
        check_destinations([checkpoint], files, force=True)
    return outputs


def write_figure(path: Path, figure: Any) -> None:
    """Save a figure in the format that the name of its file asks for."""
    figure.savefig(buffer := io.BytesIO(), format=picture_format(path))
    write_whole(path, buffer.getvalue())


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
