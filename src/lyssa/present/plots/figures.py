"""Matplotlib figures in Lyssa's style, made without pyplot or a window."""

import io
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from lyssa.errors import shorten
from lyssa.present.numbers import figure as written

# Okabe and Ito's colors, which readers with any common color blindness can tell apart.
BLUE, VERMILION, GRAY = "#0072b2", "#d55e00", "#56616b"
_COLORS = (GRAY, BLUE, VERMILION, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_DASHES = ("-", "--", "-.", ":", (0, (6, 1.5)))
WIDTH = 9.0
MOST_LEGEND = 14

_STYLE: Any = {
    "text.parse_math": False,  # a user's $ is a dollar sign
    "font.size": 10,
    "font.sans-serif": ["DejaVu Sans", "Segoe UI", "Helvetica", "Arial"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10.5,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "lyssa",
}


@contextmanager
def style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def render(draw: Callable[[Figure], object], kind: str) -> bytes:
    """The same figure gives the same bytes."""
    undated = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}}
    with style():
        figure = Figure(layout="constrained")
        draw(figure)
        file = io.BytesIO()
        figure.savefig(file, format=kind, dpi=150, metadata=undated.get(kind))
    return file.getvalue()


def line_style(index: int, first_color: int = 0) -> dict[str, Any]:
    """Lines differ by dash as well as by color, so that they survive a gray printer."""
    return {
        "color": _COLORS[(first_color + index) % len(_COLORS)],
        "linestyle": _DASHES[index % len(_DASHES)],
    }


def panels(figure: Figure, rows: int, columns: int = 1, height: float = 2.7) -> Any:
    figure.set_size_inches(WIDTH, rows * height + 0.5)
    return figure.subplots(rows, columns, squeeze=False)


def over_time(axes: Axes, time_unit: str, title: str) -> None:
    axes.set_xlabel(f"Time ({time_unit}s)")
    axes.set_title(shorten(title, 70))
    axes.margins(x=0)
    if axes.dataLim.y0 >= 0:
        axes.set_ylim(0, 1.06 * axes.dataLim.y1 or 1)
    readable_ticks(axes.yaxis)
    axes.grid(axis="y", color="#e3e8ec")


def readable_ticks(axis: Any) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: written(value)))


def legend(owner: Any, lines: Sequence[Any], names: Sequence[str], **placement: Any) -> None:
    owner.legend(lines, [shorten(name, 40) for name in names], handlelength=2.6, **placement)
