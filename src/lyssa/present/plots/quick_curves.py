"""A run's curves as coordinates for plain SVG. Matplotlib is too slow to follow a slider."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.ticker import MaxNLocator

from lyssa.engine.ensembles.quick_run import QuickRun
from lyssa.present.numbers import figure
from lyssa.present.plots.analyses import run_panels
from lyssa.present.plots.figures import line_style
from lyssa.vector import Vector

_DASHES = ("none", "7 3", "9 3 2 3", "2 3", "13 3")
_MOST_LINES = 40
Ticks = Sequence[tuple[float, str]]


@dataclass(frozen=True)
class Polyline:
    name: str
    label: str
    last: float
    color: str
    dashes: str
    points: str


@dataclass(frozen=True)
class PolylinePanel:
    """Positions run from 0 to 100, to the right and downward."""

    title: str
    time_unit: str
    times: Ticks
    levels: Ticks
    curves: Sequence[Polyline]
    left_out: int


def curve_panels(run: QuickRun) -> list[PolylinePanel]:
    rows = run_panels(run.model)
    return [_panel(run, title, names) for row in rows for title, names in row.items() if names]


def _panel(run: QuickRun, title: str, names: Sequence[str]) -> PolylinePanel:
    shown, series, end = names[:_MOST_LINES], run.compartments, run.times[-1]
    levels = _ticks(max(series[name].max() for name in shown) or 1, 4)
    across, curves = 100 * run.times / end, []
    for index, name in enumerate(shown):
        down = 100 * (1 - series[name] / levels[-1])
        points = " ".join(f"{x:.2f},{y:.2f}" for x, y in np.column_stack([across, down]).tolist())
        color, dashes = line_style(index, first_color=1)["color"], _DASHES[index % len(_DASHES)]
        curves.append(
            Polyline(name, run.model.labels[name], series[name][-1], color, dashes, points)
        )
    return PolylinePanel(
        title,
        run.model.time_unit,
        [(100 * time / end, figure(time)) for time in _ticks(end, 5) if time <= end * (1 + 1e-9)],
        [(100 * (1 - level / levels[-1]), _short(level)) for level in levels],
        curves,
        len(names) - len(shown),
    )


def _ticks(top: float, count: int) -> Vector:
    return np.asarray(MaxNLocator(count, steps=[1, 2, 2.5, 5, 10]).tick_values(0, top)).clip(0)


def _short(value: float) -> str:
    return figure(value) if value < 1e7 else f"{value:.3g}".replace("e+0", "e").replace("e+", "e")
