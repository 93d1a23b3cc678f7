"""Estimate the model of costly information, by the simulated method of moments."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._output import as_csv, write_whole
from ._options import checked_outputs, what_survives, workers
from .moments import configure_reading, expanded, reading

if TYPE_CHECKING:
    from ..information import Economy

_PASSED = ("paths", "firms", "seed", "weighting", "checkpoint")


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    # fmt: off
    add = parser.add_argument
    add("files", nargs="*", type=Path, metavar="FILE",
        help="monthly price quotes (default: the UK moments that Rigato prints)")
    add("--sector", metavar="COLUMN", help="the column of FILE that names sectors")
    add("--one-sector", action="store_true", help="without FILE: 4 parameters, not 13")
    add("--mu", type=float, default=0.0226, metavar="X", help="trend inflation (default: 0.0226)")
    add("--out", type=Path, metavar="CSV", help="write the estimates here")
    add("--force", action="store_true", help="replace an output file that already exists")

    add = parser.add_argument_group("the run").add_argument
    add("--paths", type=int, default=30, metavar="N", help="simulated samples (default: 30)")
    add("--firms", type=int, default=1000, metavar="N", help="in each sector (default: 1000)")
    add("--seed", type=int, default=0, metavar="N", help="(default: 0)")
    add("--weighting", choices=["relative", "diagonal", "optimal", "identity"], default="relative",
        help="of the moments (default: relative)")
    add("--workers", type=int, default=1, metavar="N", help="processes (default: 1)")
    add("--checkpoint", type=Path, metavar="FILE", help="save here; the same command resumes")
    add("--quiet", action="store_true", help="show no progress")
    # fmt: on
    configure_reading(parser)


def run(arguments: argparse.Namespace) -> int:
    """Measure, estimate, and report."""
    arguments.files = expanded(arguments.files)
    checked_outputs(arguments, arguments.files)

    from .._numbers import checked_count

    count = checked_count("--workers", arguments.workers, 1, 1000)
    start, targets, months = _problem(arguments)
    options = {name: getattr(arguments, name) for name in _PASSED}
    with workers(count, what_survives(arguments.checkpoint)) as executor:
        fit = replace(start, mu=arguments.mu).estimate(
            targets, months=months, executor=executor, progress=not arguments.quiet, **options
        )

    for table in (fit.estimates, fit.fit):
        print(table.to_string(float_format="{:.4g}".format), end="\n\n")
    print(
        f"Errors are those of one sample of {months} months and {arguments.firms:,} firms a sector."
    )
    if (loose := fit.estimates["error"] > fit.estimates["value"]).any():
        print(f"The data say almost nothing about: {'; '.join(loose.index[loose])}.")
    if arguments.out:
        write_whole(arguments.out, as_csv(fit.estimates.rename_axis("parameter")))
        print(f"Wrote {arguments.out}")
    return 0


def _problem(arguments: argparse.Namespace) -> tuple[Economy, Any, int]:
    """Return a starting point, the targets, and the length of the sample."""
    from .. import information, micro
    from ..replication import rigato_moments

    one, column = information.Economy.one_sector(), arguments.sector
    if not arguments.files:
        if column:
            raise ValueError("--sector describes a FILE, but none was given.")
        start = one if arguments.one_sector else information.Economy()
        return start, rigato_moments(one_sector=arguments.one_sector), 120

    quotes = micro.read_quotes(
        *arguments.files, keep=[column] if column else [], **reading(arguments)
    )
    targets = information.moments(quotes, column, weighted="weight" in quotes)
    months = quotes["date"].nunique() - 1
    if not column:
        return one, targets, months
    if len(names := sorted(map(str, quotes[column].unique()))) < 2:
        raise ValueError(f"{column} names only one sector. Leave out --sector.")
    alike = {name: value for name, value in one.parameters.items() if name != "sigma_agg"}
    start = information.Economy(sectors=names, sigma_sec=0.18, sigma_agg=0.08, **alike)
    return start, targets, months
