"""Compute the slope of the Phillips curve, quarter by quarter, from a price index."""

from __future__ import annotations

import argparse
import sys
import textwrap
import warnings
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._output import write_whole
from ..errors import DataError, DataNotice, NoConvergence, OutOfRange, ParameterError
from ._options import add_series_options, checked_outputs, quarter, series_options, write_figure

if TYPE_CHECKING:
    import pandas as pd

    from ..accelerator import Calibration, Economy

_PAPER_START = "1962Q1"
_PARAMETERS = {
    "beta": "quarterly discount factor",
    "theta": "elasticity of demand",
    "eta": "returns to scale",
    "xi": "cost of repricing; inf gives the Calvo model",
    "n_bar": "fraction of free price changes",
    "mu": "trend inflation, annual and in logs (0.035 is 3.5%%)",
    "sigma": "standard deviation of quarterly shocks to nominal spending",
}
# The heading of each column, its scale, and its format.
_COLUMNS = {
    "inflation": ("inflation (% a year)", 400, "20.2f"),
    "shock": ("shock (%)", 100, "9.2f"),
    "frequency": ("frequency", 1, "9.3f"),
    "K": ("     K", 1, "6.4f"),
    "kappa": (" kappa", 1, "6.4f"),
    "sacrifice_ratio": ("sacrifice", 1, "9.2f"),
    "measured_frequency": ("measured", 1, "8.3f"),
}
_MOMENTS = {
    "mean_inflation": "mean inflation (% a year)",
    "std_inflation": "its standard deviation",
    "autocorr_inflation": "its autocorrelation",
    "mean_frequency": "mean frequency (a quarter)",
    "slope": "its rise per point of inflation",
}


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    add = parser.add_argument
    add("file", nargs="?", type=Path, metavar="FILE",
        help="a monthly or quarterly price index (default: US CPI less shelter)")  # fmt: skip
    add("--out", type=Path, metavar="CSV", help="write the table here instead of printing it")
    add("--plot", type=Path, metavar="PNG", help="draw a figure (.png, .pdf, .svg or .jpg)")
    add("--force", action="store_true", help="replace output files that already exist")
    add("--start", type=quarter, metavar="1990Q1", help="first quarter (for the US, 1962Q1)")
    add("--end", type=quarter, metavar="2019Q4", help="last quarter")
    add("--smooth", type=int, default=3, metavar="N",
        help="quarters in the centred mean of inflation (default: 3; 1 for none)")  # fmt: skip
    add("--seasonal", choices=["auto", "adjust", "keep"], default="auto",
        help="remove a seasonal pattern: if one is found (default), always or never")  # fmt: skip
    add("--rows", action="store_true", help="print every quarter, even at a terminal")

    add = parser.add_argument_group("your country's parameters").add_argument
    add("--calibrate", action="store_true",
        help="fit mu and sigma to the inflation, and n_bar and xi to any --frequency")  # fmt: skip
    add("--frequency", type=_file_or_fraction, metavar="FILE_OR_NUMBER",
        help="the measured fraction of prices that change: a series, or its mean")  # fmt: skip
    add("--frequency-per", choices=["month", "quarter"],
        help="the period of that fraction (default: as dated; a number, a quarter)")  # fmt: skip

    add = parser.add_argument_group(
        "reading FILE (needed only when a message asks)",
        "For the file of frequencies, write --frequency-column, --frequency-where and so on.",
    ).add_argument
    add_series_options(add)
    add_series_options(add, "--frequency")

    add = parser.add_argument_group("the model (defaults: the paper's US calibration)").add_argument
    for name, description in _PARAMETERS.items():
        add(f"--{name.replace('_', '-')}", type=float, metavar="X", help=description)


def _file_or_fraction(text: str) -> Path | float:
    try:
        number = float(text.removesuffix("%").replace(",", ".")) / (100 if "%" in text else 1)
    except ValueError:
        return Path(text)
    if not 0 < number < 1:
        raise argparse.ArgumentTypeError(f"{text} is not between 0 and 1. Write 0.25 or 25%")
    return number


def run(arguments: argparse.Namespace) -> int:
    """Read, solve, and report."""
    outputs = checked_outputs(arguments, [arguments.file, arguments.frequency])

    from .. import data
    from ..accelerator import Economy

    chosen = {name: v for name in _PARAMETERS if (v := getattr(arguments, name)) is not None}
    economy = Economy(**chosen)
    index, adjusted = _index(arguments)
    inflation = data.quarterly_inflation(index, smooth=arguments.smooth)
    measured = _frequency(arguments, inflation.index)
    fit = _calibrated(economy, index, inflation, measured, chosen) if arguments.calibrate else None
    table = _history(fit.economy if fit else economy, inflation, measured)

    if arguments.plot:
        from ..plotting import slope_figure

        figure = slope_figure(table, recessions=arguments.file is None, measured=measured)
        write_figure(arguments.plot, figure)
    shown = table if any(table["note"]) else table.drop(columns="note")
    if arguments.out:
        write_whole(arguments.out, shown.to_csv(float_format="%.8g").encode())
    if listed := arguments.rows or not (arguments.out or sys.stdout.isatty()):
        print(_listing(shown), end="\n\n")
    source = "Your index" if arguments.file else "US CPI less shelter"
    lines = _summary(table, source + ", seasonally adjusted here" * adjusted)
    if fit or chosen or arguments.file:
        lines += ["", *_parameters(fit, chosen)]
    if measured is not None:
        lines += ["", *_comparison(table, measured)]
    if not (listed or arguments.out):
        lines += ["", "For every quarter, add --rows or --out CSV; for a picture, --plot PNG."]
    print("\n".join([*lines, *(f"Wrote {path}" for path in outputs)]))
    return 0


def _index(arguments: argparse.Namespace) -> tuple[pd.Series[float], bool]:
    """Return the part of the index that the chosen quarters need, and whether we adjusted it."""
    import pandas as pd

    from .. import data

    reading = series_options(arguments, "", arguments.file)
    if arguments.file:
        prices, start = data.read_series(arguments.file, **reading), arguments.start
        if prices.count() > 5 and prices.nunique() == 1:
            raise ValueError(f"{prices.name!r} never changes. A constant is not a price index.")
    else:
        prices, start = data.us_cpi(), arguments.start or _PAPER_START

    quarters, reach = pd.PeriodIndex(prices.index).asfreq("Q"), max(arguments.smooth, 0) // 2
    first = pd.Period(start).asfreq("Q", "start") - reach - 1 if start else quarters[0]
    last = pd.Period(arguments.end).asfreq("Q", "end") + reach if arguments.end else quarters[-1]
    kept = prices[(quarters >= first) & (quarters <= last)]
    if kept.empty:
        raise ValueError(
            f"No data lie between --start and --end; the index covers {quarters[0]} to "
            f"{quarters[-1]}."
        )
    _note_rounding(kept.dropna(), reach)
    if arguments.seasonal == "keep":
        return kept, False
    with warnings.catch_warnings(action="ignore", category=DataNotice):
        data.quarterly_index(kept)  # refuse what is no price index, before anything is said of it
    force = arguments.seasonal == "adjust"
    try:  # every year tells of the pattern, but a gap outside the chosen quarters must do no harm
        index = data.seasonally_adjusted(prices, force=force).reindex(kept.index)
    except DataError:
        index = data.seasonally_adjusted(kept, force=force).reindex(kept.index)
    return index, not index.equals(kept)


def _note_rounding(prices: pd.Series[float], reach: int) -> None:
    """Point out early years that a recent base has left with only a digit or two."""
    digits = next((n for n in range(7) if prices.round(n).equals(prices)), 20)
    least = 100 / 10**digits
    coarse: Any = prices.index[prices < least]
    if (
        len(coarse)
        and prices.min() > 0
        and prices[: coarse[-1]].max() < 2 * least < prices.iloc[-16:].min()
    ):
        _notify(
            f"until {coarse[-1]} the index has so few digits that one step in the last is over 1%, "
            "and rounding passes for inflation. To leave that out, pass "
            f"--start {coarse[-1].asfreq('Q') + reach + 2}."
        )


def _frequency(arguments: argparse.Namespace, quarters: pd.Index) -> Any:
    """Return the fraction of prices that change in a quarter: a Series, its mean, or None."""
    from ..accelerator import quarterly_frequency
    from ..data._series import read_other_series

    given, per = arguments.frequency, arguments.frequency_per
    reading = series_options(arguments, "frequency_", given)
    if given is None:
        if per:
            raise ValueError("--frequency-per describes a --frequency, but none was given.")
        return None
    if isinstance(given, float):
        mean = 1 - (1 - given) ** 3 if per == "month" else given
        _note_period("the frequency", per, given, mean)
        return mean
    series = read_other_series(given, "frequency", reading)
    if series.min() > 1 and series.max() < 100:
        series = series / 100
        _notify(f"the values in {given.name} are taken as percentages.")
    measured = quarterly_frequency(series, per)
    per = per or ("month" if series.index.name == "month" else None)
    _note_period(f"the frequency in {given.name}", per, series.mean(), measured.mean())
    if (shared := measured.reindex(quarters)).rolling(4).mean().count() < 5:
        raise DataError(
            f"The frequency ({measured.index[0]} to {measured.index[-1]}) and inflation "
            f"({quarters[0]} to {quarters[-1]}) need two years in common, without a gap. Give its "
            "mean instead, as a number."
        )
    return shared


def _note_period(what: str, per: str | None, given: float, quarterly: float) -> None:
    if per == "month":
        _notify(
            f"{what} is taken as a fraction a month, {given:.3f} on average. If months are "
            f"independent, that is {quarterly:.3f} a quarter."
        )
    elif not per:
        _notify(
            f"{what} is taken as a fraction a quarter, {given:.3f} on average. Most studies report "
            "the fraction a month; if this is one, pass --frequency-per month."
        )


def _notify(message: str) -> None:
    warnings.warn(message, DataNotice, stacklevel=2)


def _calibrated(
    economy: Economy,
    index: pd.Series[float],
    inflation: pd.Series[float],
    measured: Any,
    chosen: dict[str, float],
) -> Calibration:
    """Calibrate, or else name a shorter sample on which that has been seen to work."""
    import numpy as np

    from ..accelerator import calibrate_to
    from ..data import quarterly_inflation

    def attempt(sample: pd.Series[float]) -> Calibration:
        fit = calibrate_to(sample, measured, start=economy, keep=chosen)
        fit.economy.global_solution()
        return fit

    with warnings.catch_warnings(action="ignore", category=DataNotice):  # given once already
        raw = quarterly_inflation(index)[inflation.index]
    try:
        return attempt(raw)
    except (NoConvergence, OutOfRange, DataError, ParameterError) as error:
        if len(raw) < 20:
            raise
        cause = error
    inside = _history(economy, inflation, None)["K"].notna()
    calm = raw[inside & ((gaps := (~inside).cumsum()) == gaps[inside].mode().iloc[-1])]
    facts = (
        f"inflation averages {400 * raw.mean():.1f}% a year, with a standard deviation of "
        f"{100 * raw.rolling(4).sum().std():.1f}"
    )
    advice = "Without --calibrate, the US parameters are used."
    if not inside.all():
        with suppress(ValueError), warnings.catch_warnings(action="ignore", category=DataNotice):
            attempt(calm)
            advice = f"The fit works with --start {calm.index[0]} --end {calm.index[-1]}. {advice}"
    if measured is not None:
        facts += f", and {np.mean(measured):.1%} of prices change in a quarter"
        advice = f"Is that frequency right (see --frequency-per)? {advice}"
    raise NoConvergence(
        f"The model cannot be fitted to these data, in which {facts}. {advice}\n"
        f"  {str(cause).partition('. Beyond')[0].rstrip('.')}."
    )


def _history(economy: Economy, inflation: pd.Series[float], measured: Any) -> pd.DataFrame:
    solution = economy.global_solution()
    history = solution.match(inflation, errors="nan")
    if (inside := history.dropna(subset="K")).empty:
        raise OutOfRange(
            f"No quarter is within the model's range: inflation runs from "
            f"{400 * inflation.min():.0f}% to {400 * inflation.max():.0f}% a year, in logs. "
            "For price setting at high inflation, see chapter 5."
        )
    history["sacrifice_ratio"] = solution.sacrifice_ratio(inside, errors="nan")
    if not isinstance(measured, float | None):
        history["measured_frequency"] = measured
    return history.filter([*_COLUMNS, "note"]).rename_axis("quarter")


# What is printed


def _listing(table: pd.DataFrame) -> str:
    """Lay out every quarter. A missing number reads nan, so that a pipe finds every column."""
    columns = [["quarter", *(f"{quarter!s:7}" for quarter in table.index)]]
    for name, (heading, scale, form) in _COLUMNS.items():
        if name in table:
            columns.append([heading, *(format(scale * value, form) for value in table[name])])
    if "note" in table:
        columns.append(["note", *table["note"]])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def _summary(table: Any, source: str) -> list[str]:
    """Give the range of the slope, and every caution that goes with it."""
    K, empty, steep = table["K"].dropna(), table["K"].isna(), table["note"].str.contains("vertical")
    lines = [f"{source}, {table.index[0]} to {table.index[-1]}. Slope of the Phillips curve (K):"]
    for name, at in (("lowest", K.idxmin()), ("highest", K.idxmax()), ("latest", K.index[-1])):
        lines.append(f"  {name:7}  {K[at]:.3f} in {at}" + " (near the vertical)" * bool(steep[at]))
    lines += [
        f"Without the accelerator (kappa) it peaks at {table['kappa'].max():.3f}.",
        "Everything but inflation is implied by the model, not measured.",
    ]
    if empty.any():
        rates = 400 * table["inflation"][empty]
        lines += _paragraph(
            f"Inflation is beyond the model's range in {empty.sum()} of the {len(table)} quarters, "
            f"which are left empty: {_spans(empty)}. It reaches "
            f"{rates[rates.abs().idxmax()]:.1f}% a year there, so the lowest and highest slopes "
            "are only those of the other quarters. After a gap the economy restarts with the "
            "misallocation that it had before, which tends to understate the next year's slopes."
        )
    if steep.any():
        lines += _paragraph(
            f"Caution: the curve is near the vertical in {_spans(steep)}. There a small change in "
            "the data or a parameter moves the slope a lot. Read it as steep, not as a number."
        )
    if (skipped := table["sacrifice_ratio"].isna() & ~empty).any():
        lines += _paragraph(
            f"No sacrifice ratio is given for {skipped.sum()} of the quarters, the first being "
            f"{skipped.idxmax()}: a disinflation there leaves the model's range."
        )
    return lines


def _parameters(fit: Calibration | None, chosen: dict[str, float]) -> list[str]:
    """Say which parameters were fitted, and to what; which were set; and which are the US's."""
    lines, fitted = [], []
    if fit:
        lines.append(f"{'Calibration':33} {'data':>8} {'model':>8}  fitted")
        for moment, in_data, in_model, name in fit.moments.itertuples():
            value = f"{name} = {getattr(fit.economy, name):.4g}" if name else "(not a target)"
            lines.append(f"  {_MOMENTS[moment]:31} {in_data:8.3f} {in_model:8.3f}  {value}")
            fitted.append(name)
    if chosen:
        lines.append(f"Set by you: {', '.join(f'{k} = {v:g}' for k, v in chosen.items())}.")
    if kept := [name for name in _PARAMETERS if name not in {*fitted, *chosen}]:
        hint = "" if fit else " --calibrate fits some to your data."
        lines.append(f"At their US values: {', '.join(kept)}.{hint}")
    if fit and "xi" in kept:
        lines.append("The highest slopes depend greatly on xi. A series in --frequency can fit it.")
    return lines


def _comparison(table: pd.DataFrame, measured: Any) -> list[str]:
    """Compare the frequency that the model implies along this history with the measured one."""
    if isinstance(measured, float):
        mean = table["frequency"].mean()
        return [f"Mean frequency in these quarters: model {mean:.3f}, data {measured:.3f}."]
    both = table[["frequency", "measured_frequency"]].set_axis(["model", "data"], axis=1)
    both = both.rolling(4).mean().dropna()
    if len(both) < 5:
        return ["Too few quarters have both frequencies, the model's and the measured, to compare."]
    miss = both["model"] - both["data"]
    worst = both.iloc[int(miss.abs().argmax())]
    varies = both.std().min() > 1e-9  # Calvo's does not
    return [
        f"Frequency over four quarters, {both.index[0]} to {both.index[-1]}:",
        f"  mean          model {both['model'].mean():.3f}, data {both['data'].mean():.3f}",
        f"  worst miss    model {worst['model']:.3f}, data {worst['data']:.3f}, in {worst.name}",
        f"  typical miss  {(miss**2).mean() ** 0.5:.3f} (root mean square), against "
        f"{both['data'].std(ddof=0):.3f} for the best constant",
        *([f"  correlation   {both['model'].corr(both['data']):.2f}"] if varies else []),
    ]


def _spans(marked: pd.Series[bool]) -> str:
    runs = (list(map(str, run)) for mark, run in groupby(marked.index, marked.get) if mark)
    spans = [f"{run[0]} to {run[-1]}" if run[1:] else run[0] for run in runs]
    return ", ".join(spans[:6]) + (f" and {len(spans) - 6} more spells" if spans[6:] else "")


def _paragraph(text: str) -> list[str]:
    return ["", *textwrap.wrap(text, 80)]
