"""Estimate the three-shock model on US inflation, output growth and the interest rate."""

from __future__ import annotations

import argparse
import warnings
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._output import write_whole
from ..errors import ModelNotice
from ._options import (
    add_series_options,
    checked_outputs,
    quarter,
    series_options,
    what_survives,
    workers,
)

if TYPE_CHECKING:
    import pandas as pd

    from ..solvers import Posterior

_SERIES = {
    "shadow_rate": "percent a year, used where the federal funds rate is at most 0.25%%",
    "frequency": "the fraction of prices that change, by quarter; n_bar is then estimated too",
}
_PASSED = ("order", "particles", "proposal", "draws", "chains", "seed", "refresh", "checkpoint")


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    # fmt: off
    add = parser.add_argument_group("the run").add_argument
    add("--chains", type=int, default=4, metavar="N", help="number of chains (default: 4)")
    add("--draws", type=int, default=3000, metavar="N", help="length of each (default: 3000)")
    add("--seed", type=int, default=0, metavar="N", help="(default: 0)")
    add("--workers", type=int, default=1, metavar="N",
        help="processes, one to a chain at most; the draws do not depend on it (default: 1)")
    add("--checkpoint", type=Path, metavar="FILE",
        help="save draws here; the same command resumes, and a larger --draws extends")
    add("--quiet", action="store_true", help="show no progress bar")

    add = parser.add_argument_group("output").add_argument
    add("--out", type=Path, metavar="CSV", help="the table of estimates")
    add("--out-draws", type=Path, metavar="CSV", help="every draw, the burn-in included")
    add("--out-history", type=Path, metavar="CSV", help="shocks and slopes, at the median")
    add("--force", action="store_true", help="replace output files that already exist")

    add = parser.add_argument_group("the likelihood").add_argument
    add("--order", type=int, choices=[1, 2, 3], default=3,
        help="of the solution; 1 uses the Kalman filter, and is far quicker (default: 3)")
    add("--particles", type=int, default=1000, metavar="N", help="(default: 1000)")
    add("--proposal", choices=["guided", "bootstrap"], default="guided",
        help="how particles draw their shocks (default: guided)")
    add("--measurement-error", type=float, default=0.1, metavar="SHARE",
        help="of the standard deviations of inflation, growth and the rate (default: 0.1)")
    add("--drop-degenerate", action="store_true",
        help="as in the paper, leave out quarters in which one particle has half of the weight")
    add("--refresh", action="store_true",
        help="as in the paper, re-estimate the current draw's likelihood at each step")

    add = parser.add_argument_group("the data").add_argument
    add("--start", type=quarter, default="1962Q1", metavar="1962Q1", help="first quarter")
    add("--end", type=quarter, default="2023Q4", metavar="2023Q4", help="last quarter")
    add("--smooth", type=int, default=3, metavar="N",
        help="quarters in the centred mean of inflation (default: 3; 1 for none)")
    add("--real-rate", type=float, metavar="X",
        help="shift the interest rate to this mean real rate (the model's is 0.04)")
    for name, description in _SERIES.items():
        flag = f"--{name.replace('_', '-')}"
        add(flag, type=Path, metavar="FILE", help=description)
        shown = f"its column, if that FILE has several; {flag}-where and so on are as in slope"
        add_series_options(add, flag, column=shown)
    # fmt: on


def run(arguments: argparse.Namespace) -> int:
    """Check the files, find the mode, run the chains, and report."""
    outputs = checked_outputs(arguments, [arguments.shadow_rate, arguments.frequency])

    from .._numbers import POSITIVE, checked_count, checked_number
    from ..accelerator import ThreeShockEconomy
    from ..solvers._inference.metropolis import checked_draws

    checked_draws(arguments.draws, arguments.chains)
    count = min(checked_count("--workers", arguments.workers, 1, 1000), arguments.chains)
    share = checked_number("--measurement-error", arguments.measurement_error, POSITIVE)
    economy, observed = ThreeShockEconomy(), _observed(arguments)
    options: dict[str, Any] = {name: getattr(arguments, name) for name in _PASSED}
    options["measurement_error"] = share * observed[["inflation", "growth", "rate"]].std()
    options["degenerate"] = "drop" if arguments.drop_degenerate else "keep"
    with workers(count, what_survives(arguments.checkpoint)) as executor, warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelNotice)  # the report has them
        posterior = economy.estimate(
            observed, executor=executor, progress=not arguments.quiet, **options
        )

    table = posterior.summary().rename_axis("parameter")
    table.insert(0, "linear_mode", posterior.mode.values)
    _write(arguments.out, table)
    _write(arguments.out_draws, posterior.chains.join(posterior.record))
    print(_report(posterior, table, observed, arguments))
    if arguments.out_history:
        median: Any = table["median"]
        _write(arguments.out_history, replace(economy, **median).history(observed))
    for path in outputs:
        print(f"Wrote {path}")
    return 0


def _observed(arguments: argparse.Namespace) -> pd.DataFrame:
    from .. import accelerator
    from ..data._series import read_other_series

    options = {name: getattr(arguments, name) for name in ("start", "end", "smooth", "real_rate")}
    for name in _SERIES:
        path = getattr(arguments, name)
        reading = series_options(arguments, f"{name}_", path)
        options[name] = path and read_other_series(path, name, reading)
    return accelerator.us_observables(**options)


def _write(path: Path | None, table: pd.DataFrame) -> None:
    if path:
        write_whole(path, table.to_csv(float_format="%.10g").encode())


def _report(
    posterior: Posterior, table: pd.DataFrame, observed: pd.DataFrame, arguments: argparse.Namespace
) -> str:
    method = f"a {arguments.proposal} filter of {arguments.particles:,} particles"
    lines = [
        f"{observed.index[0]} to {observed.index[-1]}, order {arguments.order}, with "
        f"{'the Kalman filter' if arguments.order == 1 else method}.",
        f"Chains: {arguments.chains} of {arguments.draws:,} draws, less {posterior.burn_in:,} of "
        f"burn-in. They accepted {', '.join(map('{:.0%}'.format, posterior.acceptance))}.",
        table.rename_axis(None).round({"ess": 0}).to_string(float_format="{:.4g}".format),
        "The sigmas are in log points: 0.01 is 1%.",
    ]
    if "n_bar" not in table.index:
        lines.append("Without --frequency, n_bar is held at the paper's estimate.")
    if arguments.drop_degenerate and posterior.record["degenerate"].any():
        lines.append("Degenerate quarters were left out, so different draws fit different data.")
    return "\n".join([*lines, *(f"Warning: {problem}" for problem in posterior.problems)])
