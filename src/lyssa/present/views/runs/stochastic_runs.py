"""Stochastic runs, described."""

from typing import Any

from lyssa.analysis.simulation.stochastic_runs import INFECTED, StochasticRuns
from lyssa.errors import listed
from lyssa.present.numbers import duration, figure, percent
from lyssa.present.render.document import Block, Points, Table

_SHOWN_RUNS = 12


def findings(result: StochasticRuns) -> list[str]:
    method = "Gillespie's exact method" if result.exact else "leaps for the busy flows"
    lines = []
    if result.extinction is not None and (interval := result.extinction_interval):
        low, high = (percent(end[-1]) for end in interval)
        lines.append(
            f"After {duration(result.times[-1], result.model.time_unit)}, nobody is infected in "
            f"{percent(result.extinction[-1])} of runs (95% interval for that "
            f"chance: {low} to {high})."
        )
    if result.outbreak_chance is not None:
        chances = [f"{percent(p)} in {name}" for name, p in result.outbreak_chance.items() if p]
        opening = "In the settled, disease-free population, one introduced case"
        lines.append(
            f"{opening} starts an outbreak with a chance of {listed(chances, most=6)}."
            if chances
            else f"{opening} cannot start a lasting outbreak."
        )
    return [*lines, *result.notes, f"Runs: {result.runs:,}, by {method}, with seed {result.seed}."]


def describe(result: StochasticRuns) -> list[Block]:
    rows = [
        (name, *(figure(part[-1]) for part in (band.mean, band.low, band.median, band.high)))
        for name, band in result.bands.items()
        if name in result.model.initial
    ]
    header = ("At the end", "Mean", "2.5%", "Median", "97.5%")
    return [Points(findings(result), "finding"), Table(header, rows, range(1, 5))]


def draw_axes(result: StochasticRuns, axes: Any) -> None:
    from lyssa.present.plots import figures

    name = INFECTED if result.model.infected else result.columns[0]
    band = result.bands[name]
    if result.values is not None:
        members = [result.columns.index(member) for member in result.model.infected or [name]]
        examples = result.values[:, members, :_SHOWN_RUNS].sum(axis=1)
        axes.plot(result.times, examples, color=figures.GRAY, linewidth=0.5, alpha=0.5)
    shade = axes.fill_between(
        result.times, band.low, band.high, color=figures.BLUE, alpha=0.18, linewidth=0
    )
    [median] = axes.plot(result.times, band.median, color=figures.BLUE, linewidth=2)
    figures.over_time(axes, result.model.time_unit, "Infected" if result.model.infected else name)
    handles = [median, shade, *axes.lines[:1] * (result.values is not None)]
    figures.legend(axes, handles, ["Median", "95% of runs", "Single runs"][: len(handles)])


def draw_figure(result: StochasticRuns, figure: Any) -> None:
    from matplotlib.ticker import PercentFormatter

    from lyssa.present.plots import figures

    interval = result.extinction_interval
    grid = figures.panels(figure, 2 if interval else 1, height=3)
    draw_axes(result, grid[0, 0])
    if interval:
        axes = grid[1, 0]
        axes.fill_between(result.times, *interval, color=figures.VERMILION, alpha=0.18, linewidth=0)
        axes.plot(result.times, result.extinction, color=figures.VERMILION)
        figures.over_time(
            axes, result.model.time_unit, "Chance that nobody is infected, with its 95% interval"
        )
        axes.set_ylim(0, 1.02)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
