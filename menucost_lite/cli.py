"""The ``menucost-lite`` command."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from . import __version__
from ._commands import estimate, moments, notebooks, problems, replicate, slope, smm
from .errors import DataNotice

__all__ = ["main"]

_COMMANDS = {
    "slope": slope,
    "moments": moments,
    "estimate": estimate,
    "smm": smm,
    "replicate": replicate,
    "notebooks": notebooks,
    "problems": problems,
}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="menucost-lite", description="Sticky-price models from the command line."
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, module in _COMMANDS.items():
        module.configure(commands.add_parser(name, help=module.__doc__, description=module.__doc__))
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status: 0 on success, 2 for unusable input."""
    arguments = _parser().parse_args(argv)

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a legacy console has no Greek
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", DataNotice)
            warnings.showwarning = _show_notice
            status: int = _COMMANDS[arguments.command].run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:  # piped into a program that has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (ValueError, OSError) as error:
        print(f"menucost-lite: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return status


def _show_notice(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"Notice: {message}", file=sys.stderr)
