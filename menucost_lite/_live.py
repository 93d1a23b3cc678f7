"""A figure with sliders, drawn in advance so that it needs no kernel."""

from __future__ import annotations

import base64
import html
import io
import math
from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from .errors import ParameterError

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
