"""A figure of equal panels, laid out by arithmetic: a layout engine would draw it twice."""

import contextlib
import io
import textwrap
import warnings
from collections.abc import Iterator
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from pdespec.text import printable

_STYLE: Any = {
    **{key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"},
    "font.size": 9,
    "text.parse_math": False,  # A $ in a name is a dollar sign.
    "axes.titlesize": 10,
    "axes.titlelocation": "center",
    "axes.titley": 1.02,
    "axes.edgecolor": "#555555",
    "axes.formatter.limits": (-3, 5),
    "grid.color": "#e6e6e6",
    "legend.fontsize": 8,
    "legend.framealpha": 0.85,
}
_LEFT, _RIGHT, _BELOW, _ABOVE, _HEADING = 0.8, 0.85, 0.55, 0.45, 0.35
"""Inches around each panel."""


@contextlib.contextmanager
def styled() -> Iterator[None]:
    """A decorator for functions that draw."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


class Sheet:
    def __init__(self, title: str, count: int, columns: int, size: tuple[float, float]) -> None:
        self._columns, self._size = min(columns, count), size
        self._cell = size[0] + _LEFT + _RIGHT, size[1] + _BELOW + _ABOVE
        self._top = _HEADING if title else 0.0
        self._width = self._columns * self._cell[0]
        self._height = -(-count // self._columns) * self._cell[1] + self._top
        self._figure = Figure((self._width, self._height), dpi=100)
        self._count = 0
        heading = shortened(title, int(9 * self._width))
        self._figure.text(0.5, 1 - 0.3 / self._height, heading, ha="center", size=12, weight="bold")

    def panel(self, title: str, **options: Any) -> Axes:
        """The next one, from left to right."""
        row, column = divmod(self._count, self._columns)
        self._count += 1
        left = column * self._cell[0] + _LEFT
        bottom = self._height - self._top - (row + 1) * self._cell[1] + _BELOW
        box = np.array([left, bottom, *self._size]) / ([self._width, self._height] * 2)
        axes = self._figure.add_axes(tuple(box), **options)
        axes.set_title(shortened(title, int(12 * self._cell[0])))
        axes.locator_params(nbins=5)
        return axes

    def colour_bar(self, axes: Axes, colours: ScalarMappable) -> Axis:
        box = axes.get_position()
        beside = (box.x1 + 0.08 / self._width, box.y0, 0.12 / self._width, box.height)
        bar = self._figure.colorbar(colours, cax=self._figure.add_axes(beside))
        bar.ax.yaxis.set_offset_position("left")
        return bar.ax.yaxis

    def png(self) -> bytes:
        content = io.BytesIO()
        FigureCanvasAgg(self._figure).print_png(content, pil_kwargs={"compress_level": 3})
        return content.getvalue()


def shortened(text: str, width: int) -> str:
    text = printable(text)
    return text if len(text) <= width else textwrap.wrap(text, width - 1)[0] + "…"


def decades(values: Any) -> np.ndarray:
    """log₁₀|values|, and NaN for zero. Matplotlib's own log axes take far longer to typeset."""
    logs = np.log10(np.abs(np.asarray(values, float)))
    return np.where(np.isfinite(logs), logs, np.nan)


def label_steps(axes: Axes) -> None:
    axes.set(xlabel="step", xlim=(0, max(axes.get_xlim()[1], 1)))
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    axes.grid()


def label_decades(axis: Axis) -> None:
    """The axis must span two whole numbers or more."""
    axis.set_major_locator(MaxNLocator(6, integer=True))
    axis.set_major_formatter(FuncFormatter(_power))


def _power(exponent: float, _: int) -> str:
    return "10" + str(round(exponent)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
