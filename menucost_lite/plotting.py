"""The book's figure style, its figures with sliders, and the plots that commands share with it."""

from __future__ import annotations

import base64
import html
import io
import math
from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from PIL import Image

from . import data
from ._numbers import Array
from .errors import ParameterError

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


def slope_figure(
    history: pd.DataFrame,
    *,
    recessions: bool = False,
    measured: pd.Series[float] | float | None = None,
) -> Figure:
    """Plot inflation, the fraction of price changes and the slope of the Phillips curve.

    Parameters
    ----------
    history
        Columns ``inflation``, ``frequency``, ``K`` and ``kappa`` on a quarterly index, as
        :meth:`~menucost_lite.accelerator.GlobalSolution.match` returns. Quarters without a slope
        are shaded, and those whose ``note`` says that it is near the vertical are ringed.
    recessions
        Whether to shade US recessions.
    measured
        The measured fraction of prices that change in a quarter, by quarter or as a mean.
    """
    with mpl.rc_context(_STYLE):
        figure = Figure(figsize=(7.2, 6.4))
        top, middle, bottom = axes = figure.subplots(3, sharex=True)
        dates = years(history.index)
        top.plot(dates, 400 * history["inflation"])
        top.set(ylabel="Inflation (% a year)")
        dots: dict[str, Any] = {"marker": ".", "markevery": _alone(history["K"])}
        middle.plot(dates, history["frequency"], label="Model", **dots)
        middle.set(ylabel="Prices changed\n(share a quarter)")
        if measured is not None:
            observed = pd.Series(measured, history.index)
            label = "Measured" if isinstance(measured, pd.Series) else "Measured mean"
            middle.plot(dates, observed, color="C2", linewidth=1, zorder=1.9, label=label)
            middle.legend()
        bottom.plot(dates, history["K"], label=r"$\mathcal{K}$, with the accelerator", **dots)
        bottom.plot(dates, history["kappa"], "--", label=r"$\kappa$, without it")
        _mark_limits(axes, history)
        bottom.set(ylabel="Slope of the\nPhillips curve", xlabel="Year", ylim=(0, None))
        bottom.ticklabel_format(axis="x", useOffset=False)
        bottom.legend()
        if recessions:
            for ax in axes:
                shade_recessions(ax)
    return figure


def _alone(values: pd.Series[float]) -> list[bool]:
    """Find the values between two gaps, which a line would not show."""
    return (values.notna() & values.shift(1).isna() & values.shift(-1).isna()).tolist()


def _mark_limits(axes: Any, history: pd.DataFrame) -> None:
    """Shade the quarters beyond the model's range, and ring the slopes near the vertical."""
    dates, empty = years(history.index), history["K"].isna().to_numpy()
    spans = np.flatnonzero(np.diff(np.r_[0, empty, 0])).reshape(-1, 2)
    for ax in axes:
        for i, (first, after) in enumerate(spans):
            label = None if i else "Inflation beyond the model's range"
            edges = dates[first] - 0.125, dates[after - 1] + 0.125
            ax.axvspan(*edges, color="C4", alpha=0.25, linewidth=0, label=label)
    if "note" in history and (steep := history["note"].str.contains("vertical", na=False)).any():
        label = "Near the vertical: unreliable"
        axes[-1].plot(dates[steep], history["K"][steep], "ko", fillstyle="none", label=label)


_MAX_FRAMES = 200
# The frames are in the order of itertools.product, so the sliders are the digits of an index.
_ON_INPUT = (
    "let frame = 0;"
    "for (const slider of this.querySelectorAll('input')) {"
    "const text = slider.dataset.values.split('|')[slider.value];"
    "slider.nextElementSibling.textContent = text; slider.setAttribute('aria-valuetext', text);"
    "frame = frame * (+slider.max + 1) + +slider.value; }"
    "this.querySelectorAll('img').forEach((image, i) => "
    "image.style.display = i == frame ? '' : 'none');"
)


class LiveFigure:
    """Redraw a figure for every position of some sliders.

    It displays with working sliders in a notebook and on a web page, and as one frame in print.

    Parameters
    ----------
    draw
        Takes one value from each slider, and returns a new figure. Fix its axes' limits, so that
        the curves move and the frame does not.
    sliders
        The values of each, under its label. Each starts in its middle.
    alt
        What the figure shows, for a reader who cannot see it.
    """

    def __init__(
        self, draw: Callable[..., Figure], sliders: Mapping[str, Sequence[float]], *, alt: str
    ) -> None:
        self._sliders, self._alt = {label: list(v) for label, v in sliders.items()}, alt
        sizes = [len(values) for values in self._sliders.values()]
        if not sizes or not 0 < math.prod(sizes) <= _MAX_FRAMES:
            raise ParameterError(f"The sliders must have from 1 to {_MAX_FRAMES} settings in all.")
        self._start = int(np.ravel_multi_index([size // 2 for size in sizes], sizes))
        self._frames = [self._drawn(draw, values) for values in product(*self._sliders.values())]

    def _drawn(self, draw: Callable[..., Figure], values: tuple[float, ...]) -> str:
        import matplotlib.pyplot as plt  # not before it is needed, since it picks a backend

        figure, full, small = draw(*values), io.BytesIO(), io.BytesIO()
        setting = zip(self._sliders, values, strict=True)
        figure.suptitle(
            ";  ".join(f"{label}: {value:g}" for label, value in setting), size="medium"
        )
        figure.savefig(full, format="png", pil_kwargs={"compress_level": 0})
        plt.close(figure)
        Image.open(full).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(small, "png")
        return base64.b64encode(small.getvalue()).decode()

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        images = "".join(
            f'<img src="data:image/png;base64,{frame}" alt="{html.escape(self._alt)}" '
            f'style="max-width:100%{"" if i == self._start else ";display:none"}">'
            for i, frame in enumerate(self._frames)
        )
        controls = "".join(
            '<label style="display:flex;flex-wrap:wrap;gap:0 .8em;align-items:center">'
            f'{html.escape(label)}<input type="range" min="0" max="{len(values) - 1}" '
            f'value="{len(values) // 2}" autocomplete="off" style="flex:1" '
            f'data-values="{"|".join(f"{value:g}" for value in values)}">'
            f'<output style="min-width:3.5em">{values[len(values) // 2]:g}</output></label>'
            for label, values in self._sliders.items()
        )
        return {
            "text/html": f'<div class="live-figure" oninput="{_ON_INPUT}">{images}{controls}</div>',
            "image/png": self._frames[self._start],
            "text/plain": self._alt,
        }
