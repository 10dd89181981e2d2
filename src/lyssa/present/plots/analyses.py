"""The plots of runs, comparisons and analyses."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from lyssa.analysis.control.compare import Comparison
from lyssa.analysis.reproduction.grid import GridAxis, ReproductionGrid
from lyssa.analysis.results import Analysis
from lyssa.engine.solvers.run import Run
from lyssa.errors import shorten
from lyssa.model.model import Model
from lyssa.model.reading.reading import reading_of
from lyssa.present.numbers import figure as written
from lyssa.present.numbers import percent
from lyssa.present.plots import figures
from lyssa.present.plots.figures import BLUE, GRAY, VERMILION
from lyssa.present.wording import capitalized, strongest_indices

_MOST_PANELS = 6


def _populations(model: Model) -> dict[str, tuple[str, ...]]:
    few = len(model.populations) <= _MOST_PANELS
    return dict(model.populations) if few else {"all populations": model.compartments}


def run_axes(run: Run, axes: Axes, names: Sequence[str] = (), title: str = "") -> None:
    names = names or run.model.compartments
    lines = [
        axes.plot(run["time"], run[name], **figures.line_style(index, first_color=1))[0]
        for index, name in enumerate(names)
    ]
    figures.over_time(axes, run.model.time_unit, title or run.model.title)
    if len(names) <= figures.MOST_LEGEND and list(names) != [title]:
        figures.legend(axes, lines, names, loc="best")


def run_panels(model: Model) -> list[dict[str, list[str]]]:
    """For each population, its panels' titles and compartments.

    The infected get a panel of their own, since they are often a thousandth of the rest.
    """
    rows, infected = [], model.infected
    for name, members in _populations(model).items():
        sides = {"not infected" if infected else "all": [m for m in members if m not in infected]}
        if infected:
            sides["infected"] = [member for member in members if member in infected]
        rows.append({f"{capitalized(name)}: {side}": names for side, names in sides.items()})
    return rows


def run_figure(run: Run, figure: Figure) -> None:
    rows = run_panels(run.model)
    width = len(rows[0])
    added = [name for name in run.added if not np.isnan(run[name]).all()][:_MOST_PANELS]
    for start in range(0, len(added), width):
        panels = {name: [name] for name in added[start : start + width]}
        rows.append(panels if len(panels) == width else {**panels, "": []})
    for row, panels in zip(figures.panels(figure, len(rows), len(rows[0])), rows, strict=True):
        for axes, (title, names) in zip(row, panels.items(), strict=True):
            axes.set_visible(bool(names))
            if names:
                run_axes(run, axes, names, title)


def _scenario_lines(comparison: Comparison, axes: Axes, names: Sequence[str], title: str) -> None:
    for index, scenario in enumerate(comparison.scenarios):
        total = sum(scenario.run[name] for name in names)
        axes.plot(scenario.run["time"], total, **figures.line_style(index))
    figures.over_time(axes, comparison.model.time_unit, title)


def comparison_axes(comparison: Comparison, axes: Axes) -> None:
    before = len(axes.lines)
    infected = reading_of(comparison.model).individuals.infected
    _scenario_lines(comparison, axes, infected, "Infected")
    figures.legend(axes, axes.lines[before:], [s.name for s in comparison.scenarios])


def comparison_figure(comparison: Comparison, figure: Figure) -> None:
    groups = reading_of(comparison.model).individuals.infected_populations
    if len(groups) > _MOST_PANELS:
        groups = {"all populations": reading_of(comparison.model).individuals.infected}
    grid = figures.panels(figure, len(groups), height=3.4 if len(groups) == 1 else 2.4)
    for [axes], (name, members) in zip(grid, groups.items(), strict=True):
        title = f"{capitalized(name)}: infected ({shorten(' + '.join(members), 30)})"
        _scenario_lines(comparison, axes, members, title)
    names = [scenario.name for scenario in comparison.scenarios][: figures.MOST_LEGEND]
    figures.legend(figure, grid[0, 0].lines[: len(names)], names, loc="outside right upper")


def sensitivity_axes(analysis: Analysis, axes: Axes) -> None:
    indices = dict(reversed(strongest_indices(analysis).items()))
    parameters = analysis.model.parameters
    labels = [", ".join(filter(None, [shorten(parameters[n].description, 46), n])) for n in indices]
    colors = [VERMILION if index > 0 else BLUE for index in indices.values()]
    bars = axes.barh(range(len(indices)), list(indices.values()), color=colors, tick_label=labels)
    axes.bar_label(bars, [f"{index:+.3g}" for index in indices.values()], padding=3, fontsize=9)
    axes.axvline(0, color=GRAY, linewidth=0.8)
    axes.use_sticky_edges = False
    axes.margins(x=0.16, y=0.02)
    axes.spines["left"].set_visible(False)
    axes.tick_params(left=False)
    axes.set_xlabel("Percent change in R for a 1% rise")


def sensitivity_figure(analysis: Analysis, figure: Figure) -> None:
    height = 0.3 * max(1, len(strongest_indices(analysis))) + 0.3
    sensitivity_axes(analysis, figures.panels(figure, 1, height=height)[0, 0])


def grid_figure(model: Model, grid: ReproductionGrid, figure: Figure) -> None:
    height = 3.2 if len(grid.axes) == 1 else 4.8
    grid_axes(model, grid, figures.panels(figure, 1, height=height)[0, 0])


def grid_axes(model: Model, grid: ReproductionGrid, axes: Axes) -> None:
    first, numbers = grid.axes[0], grid.reproduction_numbers
    _label_control(model, first, axes.xaxis, "\n")
    if len(grid.axes) == 1:
        axes.plot(first.values, numbers, color=BLUE)
        axes.axhline(1, color="black", linewidth=1.5)
        axes.annotate(
            "R = 1", (first.values[-1], 1), (0, 4), textcoords="offset points", ha="right"
        )
        axes.set(ylabel="R", ylim=(0, None), xlim=(0, first.values[-1]))
        figures.readable_ticks(axes.yaxis)
        here = first.current, float(np.interp(first.current, first.values, numbers))
    else:
        _contours(grid, axes)
        _label_control(model, grid.axes[1], axes.yaxis, " ")
        here = first.current, grid.axes[1].current
    if not all(axis.values[0] <= axis.current <= axis.values[-1] for axis in grid.axes):
        return
    axes.plot(
        *here, "o", color="black", markeredgecolor="white", markersize=9, clip_on=False, zorder=5
    )
    axes.annotate("now", here, (8, 6), textcoords="offset points", fontweight="bold")


def _contours(grid: ReproductionGrid, axes: Axes) -> None:
    x, y = (axis.values for axis in grid.axes)
    numbers = np.ma.masked_invalid(grid.reproduction_numbers.T)
    low, high = float(numbers.min()), float(numbers.max())
    # R can grow without bound toward an edge, which would leave one color for all the rest.
    high = min(high, 3 * max(float(np.quantile(numbers.compressed(), 0.8)), 1))
    levels = np.array(MaxNLocator(12).tick_values(low, max(high, low * 1.01, 1e-12)))
    if low < 1 < high:
        levels = np.union1d(levels[np.abs(levels - 1) > 1e-9], [1])
    # Blue always means below 1, and red above it.
    middles = (levels[1:] + levels[:-1]) / 2
    shades = np.where(
        middles < 1,
        0.45 - 0.3 * (min(1, levels[-1]) - middles) / np.ptp(levels),
        0.55 + 0.3 * (middles - max(1, levels[0])) / np.ptp(levels),
    )
    is_cut = numbers.max() > levels[-1]
    colors = colormaps["RdBu_r"](np.append(shades, [0.95] * int(is_cut)))
    filled = axes.contourf(
        x, y, numbers, levels, colors=colors, extend="max" if is_cut else "neither"
    )
    bar = axes.figure.colorbar(filled, label="R")
    figures.readable_ticks(bar.ax.yaxis)
    if low < 1 < high:
        line = axes.contour(x, y, numbers, [1], colors="black", linewidths=2)
        axes.clabel(line, fmt={1: "R = 1"})


def _label_control(model: Model, control: GridAxis, axis: Axis, separator: str) -> None:
    label = control.label or ", ".join(
        filter(None, [shorten(model.parameters[control.name].description, 50), control.name])
    )
    immune = control.immune
    if immune is None:
        axis.set_label_text(label)
        return

    def tick(value: float, _: int) -> str:
        share = float(np.interp(value, control.values, immune))
        return written(value) + (f"{separator}({percent(share)})" if np.isfinite(share) else "")

    axis.set_ticks(control.values[:: (len(control.values) - 1) // 5])
    axis.set_major_formatter(FuncFormatter(tick))
    kept = "kept immune" if control.complete else "partly protected"
    axis.set_label_text(f"{label}\n(share of {shorten(control.population, 30)} {kept})")
