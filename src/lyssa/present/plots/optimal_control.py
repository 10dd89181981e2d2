"""Optimal controls, and the curves with and without them."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lyssa.analysis.optimal_control.results import OptimalControl
from lyssa.errors import shorten
from lyssa.present.plots import figures
from lyssa.present.plots.analyses import run_panels
from lyssa.present.plots.figures import BLUE, GRAY, VERMILION

_MOST_PANELS = 6
_MOST_LEGEND = 14


def controls_axes(result: OptimalControl, axes: Axes) -> None:
    lines = [
        axes.plot(result.times, values, clip_on=False, **figures.line_style(i, first_color=1))[0]
        for i, values in enumerate(result.controls.values())
    ]
    figures.over_time(axes, result.model.time_unit, "Controls")
    if len(lines) <= _MOST_LEGEND:
        figures.legend(axes, lines, list(result.controls), loc="best")


def _control(result: OptimalControl, axes: Axes, name: str) -> None:
    bounds, values = result.problem.controls[name], result.controls[name]
    axes.plot(result.times, values, color=VERMILION, linewidth=2, clip_on=False, zorder=3)
    # A bound far above the control would flatten it.
    if values.max() - bounds.low > (bounds.high - bounds.low) / 4 or values.max() == bounds.low:
        for bound in (bounds.low, bounds.high):
            axes.plot(result.times[[0, -1]], [float(bound)] * 2, ":", color=GRAY, linewidth=1)
    meaning = shorten(result.model.parameters[name].description, 30)
    figures.over_time(axes, result.model.time_unit, ": ".join(filter(None, [name, meaning])))


def _curves(result: OptimalControl, axes: Axes, title: str, names: Sequence[str]) -> None:
    curves = result.curves
    axes.plot(curves.times, sum(curves.controlled[n] for n in names), color=BLUE, linewidth=2)
    axes.plot(curves.times, sum(curves.held[n] for n in names), "--", color=GRAY)
    figures.over_time(axes, result.model.time_unit, shorten(title, 44))


def optimal_control_figure(result: OptimalControl, figure: Figure) -> None:
    model = result.model
    if len(model.compartments) <= _MOST_PANELS:
        sums = {": ".join(filter(None, [n, model.labels.get(n)])): [n] for n in model.compartments}
    else:
        sums = {title: names for row in run_panels(model) for title, names in row.items() if names}
    own = list(result.controls) if len(result.controls) <= _MOST_PANELS else []
    above, below = (len(own) + 1) // 2 or 1, (len(sums) + 1) // 2
    figure.set_size_inches(figures.WIDTH, 2.2 * (above + below) + 0.5)
    grid = figure.add_gridspec(above + below, 2)

    def panel(index: int, count: int, top: int) -> Axes:
        is_alone = index == count - 1 and count % 2
        return figure.add_subplot(grid[top + index // 2, slice(None) if is_alone else index % 2])

    for index, name in enumerate(own):
        _control(result, panel(index, len(own), 0), name)
    if not own:
        controls_axes(result, panel(0, 1, 0))
    for index, (title, names) in enumerate(sums.items()):
        _curves(result, axes := panel(index, len(sums), above), title, names)
    labels = ["With the controls", "Without them"]
    figures.legend(figure, axes.lines, labels, loc="outside lower center", ncols=2)
