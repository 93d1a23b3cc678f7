"""The book's figure style, and the plots that the command line shares with it."""

from __future__ import annotations

from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from . import data
from ._live import LiveFigure
from ._numbers import Array

__all__ = ["LiveFigure", "shade_recessions", "slope_figure", "use_style", "years"]

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"]
_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=_COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": "medium",
    "grid.color": "0.92",
    "figure.constrained_layout.use": True,
    "figure.dpi": 130,
    "figure.figsize": (7.2, 3.2),
    "font.size": 9.5,
    "legend.frameon": False,
    "lines.linewidth": 1.8,
    "lines.markersize": 4.5,
}


def use_style() -> None:
    """Use the book's style from now on: colour-blind-safe figures, and table labels in full."""
    mpl.rcParams.update(_STYLE)
    pd.set_option("display.max_colwidth", 80)


def years(periods: Any) -> Array:
    """Return the middle of each month or quarter as a decimal year, for a time axis."""
    index = pd.PeriodIndex(periods)
    first, last = index.asfreq("M", "S"), index.asfreq("M", "E")
    months = 12 * (first.year + last.year) + first.month + last.month - 1
    return np.asarray(months / 24, dtype=float)


def shade_recessions(ax: Axes) -> None:
    """Shade US recessions, peak to trough, on an axis in decimal years. Call it after plotting."""
    limits, dates = ax.get_xlim(), data.recessions()
    for peak, trough in zip(years(dates["peak"]), years(dates["trough"]), strict=True):
        ax.axvspan(peak, trough, color="0.87", linewidth=0, zorder=0)
    ax.set_xlim(limits)
    ax.grid(visible=False, axis="x")


def slope_figure(history: pd.DataFrame, *, recessions: bool = False) -> Figure:
    """Plot inflation, the fraction of price changes and the slope of the Phillips curve.

    Parameters
    ----------
    history
        Columns ``inflation``, ``frequency``, ``K`` and ``kappa`` on a quarterly index, as
        :meth:`~menucost_lite.accelerator.GlobalSolution.match` returns.
    recessions
        Whether to shade US recessions.
    """
    with mpl.rc_context(_STYLE):
        figure = Figure(figsize=(7.2, 6.4))
        top, middle, bottom = axes = figure.subplots(3, sharex=True)
        dates = years(history.index)
        top.plot(dates, 400 * history["inflation"])
        top.set(ylabel="Inflation (% a year)")
        middle.plot(dates, history["frequency"])
        middle.set(ylabel="Prices changed (share a quarter)")
        bottom.plot(dates, history["K"], label=r"$\mathcal{K}$, with the accelerator")
        bottom.plot(dates, history["kappa"], "--", label=r"$\kappa$, without it")
        bottom.set(ylabel="Slope of the Phillips curve", xlabel="Year", ylim=(0, None))
        bottom.ticklabel_format(axis="x", useOffset=False)
        bottom.legend()
        if recessions:
            for ax in axes:
                shade_recessions(ax)
    return figure
