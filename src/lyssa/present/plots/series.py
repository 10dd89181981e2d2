"""A series, drawn against the solver."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lyssa.analysis.series.series import Series
from lyssa.errors import shorten
from lyssa.present.plots import figures
from lyssa.present.plots.figures import BLUE, GRAY, VERMILION

_MOST_PANELS = 12


def _against_solver(series: Series, axes: Axes, names: Sequence[str], title: str) -> None:
    path = series.trajectory
    columns = [series.model.compartments.index(name) for name in names]
    solver, ours = (table[:, columns].sum(axis=1) for table in (path.solver, path.series))
    axes.plot(path.times, solver, color=GRAY, linewidth=3.5, alpha=0.45, label="Solver")
    # A series of high order runs away, and would flatten the solver's curve.
    limits = axes.get_ylim()
    label = f"Series of order {series.order}" + ", in stages" * bool(series.stages)
    axes.plot(path.times, ours, color=BLUE, linestyle="--", label=label)
    figures.over_time(axes, series.model.time_unit, title)
    axes.set_ylim(limits)
    axes.locator_params(nbins=4)
    if series.limited_by and not series.stages:
        axes.axvline(series.valid_until, color=VERMILION, linestyle=":", label="First 1% error")


def series_axes(series: Series, axes: Axes) -> None:
    names = series.model.infected or series.model.compartments
    _against_solver(series, axes, names, shorten(" + ".join(names), 50))
    axes.legend()


def series_figure(series: Series, figure: Figure) -> None:
    names = series.model.compartments
    if len(names) > _MOST_PANELS:
        series_axes(series, figures.panels(figure, 1, height=3.6)[0, 0])
        return
    columns = min(len(names), 2 if len(names) == 4 else 3)
    grid = figures.panels(figure, -(-len(names) // columns), columns, height=2.3).ravel()
    for axes, name in zip(grid, names, strict=False):
        _against_solver(series, axes, [name], name)
    for axes in grid[len(names) :]:
        axes.set_visible(False)
    figures.legend(
        figure, *grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=3
    )
