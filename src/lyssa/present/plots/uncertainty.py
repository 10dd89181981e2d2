"""The plots of an uncertainty analysis: bands, the distribution of R, and indices."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from lyssa.analysis.simulation.stochastic_runs import INFECTED
from lyssa.analysis.uncertainty.global_sensitivity import SampleStatistic
from lyssa.analysis.uncertainty.sample_outcomes import R
from lyssa.analysis.uncertainty.uncertainty import Uncertainty
from lyssa.errors import shorten
from lyssa.present.numbers import percent
from lyssa.present.plots import figures
from lyssa.present.plots.figures import BLUE, GRAY, VERMILION
from lyssa.present.wording import capitalized

_MOST_BARS, _MOST_OUTCOMES = 10, 6


def main_axes(result: Uncertainty, axes: Axes) -> None:
    if not result.bands:
        axes.set_axis_off()
        axes.set_title("Every run failed, so there are no bands")
        return
    name = INFECTED if INFECTED in result.bands else next(iter(result.bands))
    band, times = result.bands[name], result.times
    shades = [
        axes.fill_between(times, low, high, color=BLUE, alpha=alpha, linewidth=0)
        for low, high, alpha in (
            (band.lower_quartile, band.upper_quartile, 0.3),
            (band.low, band.high, 0.14),
        )
    ]
    [median] = axes.plot(times, band.median, color=BLUE, linewidth=2)
    title = capitalized(name) if name == INFECTED else name
    figures.over_time(axes, result.model.time_unit, title)
    figures.legend(axes, [median, *shades], ["Median", "50% of runs", "95% of runs"], loc="best")


def _histogram(result: Uncertainty, axes: Axes, chance: SampleStatistic) -> None:
    numbers = result.values[R][np.isfinite(result.values[R])]
    low, high = float(numbers.min()), float(numbers.max())
    logarithmic = high > 100 * low > 0
    scaled, one = (np.log(numbers), 0) if logarithmic else (numbers, 1)
    span = max(np.ptp(scaled), 1e-3 * np.abs(scaled).max(), 1e-9)
    width = span / min(60, 2 * len(numbers) ** (1 / 3) + 5)
    # An edge lies at 1, so that no bar is on both sides of it.
    bins, counts = np.unique(np.floor((scaled - one) / width + 1e-9), return_counts=True)
    left, right = (
        np.exp(edge) if logarithmic else edge + 1 for edge in (bins * width, (bins + 1) * width)
    )
    colors = [BLUE if index < 0 else VERMILION for index in bins]
    axes.bar(left, counts / len(numbers), right - left, align="edge", color=colors, edgecolor="w")
    if logarithmic:
        axes.set_xscale("log")
    if low < 1 < high:
        axes.axvline(1, color="black", linewidth=1.5)
    figures.readable_ticks(axes.xaxis)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set_title(f"R is below 1 in {percent(chance.value)} of samples")
    axes.set_xlabel("R")


def _bars(
    axes: Axes,
    names: Sequence[str],
    estimates: Mapping[str, SampleStatistic],
    shift: float,
    color: object,
) -> object:
    value, low, high = np.array([list(vars(estimates[name]).values()) for name in names]).T
    bars = axes.barh(
        np.arange(len(names)) + shift,
        value,
        0.38 if shift else 0.6,
        xerr=np.abs([value - low, high - value]),
        color=color,
        error_kw={"linewidth": 0.9},
    )
    axes.set_yticks(range(len(names)), [shorten(name, 24) for name in names])
    axes.set_ylim(max(len(names), 3) - 0.4, -0.6)
    axes.axvline(0, color=GRAY, linewidth=0.8)
    return bars


def draw(result: Uncertainty, ranked: Mapping[str, Sequence[str]], figure: Figure) -> None:
    """`ranked` gives each outcome's parameters, the most influential first."""
    shown = list(ranked)[:_MOST_OUTCOMES]
    figure.set_size_inches(figures.WIDTH, 3 * (1 + len(shown)) + 0.3)
    grid, chance = figure.add_gridspec(1 + len(shown), 2), result.probability_below_one
    main_axes(result, figure.add_subplot(grid[0, 0] if chance else grid[0, :]))
    if chance:
        _histogram(result, figure.add_subplot(grid[0, 1]), chance)
    for row, name in enumerate(shown, 1):
        outcome, names = result.outcomes[name], ranked[name][:_MOST_BARS]
        axes = figure.add_subplot(grid[row, 0] if outcome.total_order else grid[row, :])
        colors = [VERMILION if outcome.prcc[n].value > 0 else BLUE for n in names]
        _bars(axes, names, outcome.prcc, 0, colors)
        axes.set(xlim=(-1.05, 1.05), title=f"PRCC with {shorten(name, 28)}")
        if outcome.total_order:
            axes = figure.add_subplot(grid[row, 1])
            bars = [
                _bars(axes, names, outcome.first_order, -0.2, "#b4bec7"),
                _bars(axes, names, outcome.total_order, 0.2, "#009e73"),
            ]
            axes.set_title(f"Sobol indices of {shorten(name, 24)}")
            figures.legend(axes, bars, ["First order", "Total"], loc="lower right")
