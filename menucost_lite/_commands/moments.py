"""Measure the frequency and size of price changes in files of price quotes."""

from __future__ import annotations

import argparse
import codecs
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._output import as_csv, write_whole
from ..errors import DataError
from ._options import SPELLING, checked_outputs, write_figure

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_OLDEST = 24  # the greatest age in the figure
_LISTS = ("item", "outlet", "date")
_COLUMNS = ("price", "weight", "sale", "substitution", "quantity")
_READING = (*_LISTS, *_COLUMNS, "scale", "absent", "sale_codes", "period",
            "date_order", "decimal", "encoding")  # fmt: skip
_CLEANING = ("sales", "sale_length", "substitutions", "trim", "standardize", "weighted")
_BRIEF = ["frequency", "share_up", "mean_abs_size", "std_changes", "kurtosis", "pairs"]
_MEANINGS = {
    "frequency": "share of prices that change in a period",
    "median_frequency": "the same, for the median item",
    "frequency_up": "share that rise",
    "frequency_down": "share that fall",
    "share_up": "share of changes that are increases",
    "mean_abs_size": "mean absolute change",
    "median_abs_size": "median absolute change",
    "size_up": "mean increase",
    "size_down": "mean decrease",
    "mean_change": "mean change",
    "std_changes": "standard deviation of changes",
    "iqr_changes": "interquartile range of changes",
    "skewness": "0 for a normal distribution",
    "kurtosis": "3 for a normal distribution",
    "share_small": "share of changes under half the mean size",
    "inflation": "mean log change a period, zeros included",
    "pairs": "pairs of consecutive quotes",
    "changes": "pairs whose prices differ",
}


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    add = parser.add_argument
    add("files", nargs="+", type=Path, metavar="FILE",
        help="price quotes, and any ONS item indices and COICOP files")  # fmt: skip
    add("--by", action="append", default=[], metavar="COLUMN",
        help="a row for each date, item, division or other group; may be repeated")  # fmt: skip
    add("--weighted", action="store_true", help="use the quotes' weights")
    add("--out", type=Path, metavar="CSV", help="write the table, with every statistic")
    add("--plot", type=Path, metavar="PNG", help="draw a figure (.png, .pdf, .svg or .jpg)")
    add("--force", action="store_true", help="replace output files that already exist")

    add = parser.add_argument_group("cleaning").add_argument
    add("--sales", choices=["keep", "flagged", "v", "both"], default="keep",
        help="remove flagged sales, V-shaped ones or both (default: keep them)")  # fmt: skip
    add("--sale-length", type=int, default=2, metavar="N",
        help="the most periods that a V-shaped sale lasts (default: 2)")  # fmt: skip
    add("--substitutions", choices=["drop", "keep"], default="drop",
        help="whether to compare a product with its replacement (default: drop)")  # fmt: skip
    add("--comparable", choices=["link", "break"], default="link",
        help="break counts the ONS's comparable replacements as substitutions")  # fmt: skip
    add("--trim", action="store_true", help="ignore changes below 0.1%% or above 500%%")
    add("--standardize", action="store_true", help="standardise changes within items")
    configure_reading(parser)


def configure_reading(parser: argparse.ArgumentParser) -> None:
    """Declare the options that the reader's messages may ask for."""
    add = parser.add_argument_group("reading (needed only when a message asks)").add_argument
    for name in _LISTS:
        add(f"--{name}", action="append", metavar="COLUMN", help="its heading; may be repeated")
    for name in _COLUMNS:
        add(f"--{name}", metavar="COLUMN", help="its heading, or none")
    add("--scale", choices=["level", "log", "log10"], help="whether prices are in logs")
    add("--absent", choices=["missing", "unchanged"],
        help="what a period with no row means; unchanged, if only changes are listed")  # fmt: skip
    add("--sale-codes", metavar="B,S", help="the codes that mark a sale")
    add("--period", choices=list("DWMQY"), help="keep the last quote of each day, week, ...")
    for name, option in SPELLING.items():
        add(f"--{name}", **option)


def run(arguments: argparse.Namespace) -> int:
    """Read, measure, and report."""
    files = expanded(arguments.files)
    outputs = checked_outputs(arguments, files)

    from .. import micro

    options = {name: getattr(arguments, name) for name in _CLEANING}
    quotes = micro.read_quotes(
        *files, keep=arguments.by, comparable=arguments.comparable, **reading(arguments)
    )
    print(_description(quotes), flush=True)
    found = micro.price_change_moments(quotes, by=arguments.by, **options)
    if arguments.out:
        text = as_csv(found if arguments.by else found.rename_axis("statistic").to_frame("value"))
        mark = b"" if text.isascii() else codecs.BOM_UTF8  # without it Excel garbles accents
        write_whole(arguments.out, mark + text)
    if arguments.plot:
        write_figure(arguments.plot, _figure(quotes, **options))
    print(f"\n{_by_group(found) if arguments.by else _pooled(found)}\n")
    unit = "standard deviations of the item's changes" if arguments.standardize else "logs"
    print(f"Sizes are in {unit}, and exclude zeros.")
    for path in outputs:
        print(f"Wrote {path}")
    return 0


def reading(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the options of :func:`configure_reading`, as ``read_quotes`` takes them."""
    return {name: getattr(arguments, name) for name in _READING}


def expanded(paths: list[Path]) -> list[Path]:
    """Expand wildcards, which the shells of Windows leave alone."""
    files = []
    for path in paths:
        wild = not path.exists() and {"*", "?"}.intersection(path.name)
        files += (sorted(path.parent.glob(path.name)) if wild else []) or [path]
    return files


def _description(quotes: pd.DataFrame) -> str:
    dates = quotes["date"]
    units = {"D": "days", "W": "weeks", "M": "months", "Q": "quarters", "Y": "years"}
    unit = units.get(getattr(dates.array, "freqstr", " ")[0], "periods")
    counts = {"quotes": len(quotes), "items": quotes["item"].nunique(), unit: dates.nunique()}
    shown = (f"{n:,} {name.removesuffix('s') if n == 1 else name}" for name, n in counts.items())
    return f"Read {', '.join(shown)}: {dates.min()} to {dates.max()}."


def _pooled(found: pd.Series[float]) -> str:
    return "\n".join(
        f"{name:17}{found[name]:11{',.0f' if name in ('pairs', 'changes') else '.4f'}}  {meaning}"
        for name, meaning in _MEANINGS.items()
    )


def _by_group(found: pd.DataFrame) -> str:
    def printable(label: Any) -> str:
        return "".join(char if char.isprintable() else "?" for char in str(label))

    return found[_BRIEF].rename(index=printable).to_string(float_format="{:.4f}".format)


def _figure(quotes: pd.DataFrame, weighted: bool, standardize: bool, **cleaning: Any) -> Figure:
    """Plot the frequency over time, the distribution of changes, and the hazard."""
    import matplotlib as mpl
    import numpy as np
    import pandas as pd
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    from ..micro import hazards, price_change_moments, price_changes
    from ..plotting import _STYLE

    with mpl.rc_context(_STYLE):
        figure = Figure(figsize=(7.2, 5.6))
        axes = figure.subplot_mosaic("tt;lr")
        top, left, right = axes["t"], axes["l"], axes["r"]

        series = price_change_moments(quotes, by="date", weighted=weighted, **cleaning)
        dates = series.index
        if isinstance(dates, pd.PeriodIndex):  # so that the lines break at a gap
            series = series.reindex(pd.period_range(dates[0], dates[-1])).to_timestamp()
        for name, label in (("frequency_up", "Increases"), ("frequency_down", "Decreases")):
            top.plot(series.index, series[name], ".-", linewidth=1, markersize=2.5, label=label)
        top.set(xlabel="Date", ylabel="Share of prices a period", ylim=(0, None))
        top.legend(ncols=2, loc="lower right", bbox_to_anchor=(1, 1))

        pairs = price_changes(quotes, standardize=standardize, **cleaning)
        change = pairs["change"].to_numpy()
        weight = pairs["weight"].to_numpy() if weighted else np.ones(len(pairs))
        if (shown := (np.abs(change) > 0) & (weight > 0)).any():
            change, weight = change[shown], weight[shown]
            reach = 1.1 * np.quantile(np.abs(change), 0.99)
            left.hist(change, 50, range=(-reach, reach), weights=weight / weight.sum())
        unit = "standardised" if standardize else "logs"
        left.set(xlabel=f"Price change ({unit})", ylabel="Share of changes")

        with suppress(DataError):  # two periods show no ages
            hazard = hazards(quotes, weighted=weighted, **cleaning).head(_OLDEST)
            right.errorbar(hazard.index, hazard["hazard"], 2 * hazard["error"], fmt="o-", lw=1)
        if not right.has_data():
            right.text(0.5, 0.5, "No price has a known age", ha="center", transform=right.transAxes)
        right.set(xlabel="Age of the price (periods)", ylabel="Hazard (± 2 s.e.)", ylim=(0, None))
        right.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure
