"""A forecast's fan chart, and its areas on a map or as bars."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator

from lyssa.errors import printable, shorten
from lyssa.forecasting.results import Forecast
from lyssa.formats.tables.dates.calendars import PERIODS_A_YEAR, after
from lyssa.present.plots import figures
from lyssa.present.plots.drawings import drawing
from lyssa.present.plots.maps import BaseMap, MapSet
from lyssa.present.render.document import Block, Group
from lyssa.vector import Vector

_BANDS = {
    "95%": ("0.025", "0.975", "#d9eaf4"),
    "90%": ("0.05", "0.95", "#b3d5e8"),
    "50% interval": ("0.25", "0.75", "#73b1d5"),
}
_BARS, _HALF_WIDTH, _HEIGHT = 15, 4.5, 3.8
_NEARLY_SURE = 0.9


def fan(result: Forecast, axes: Axes) -> None:
    """Each period is a step as wide as itself, so that even one has a band."""
    first, now = _first_shown(result), len(result.record)
    edges = _edges(result, range(first, now + len(result.total) + 1))
    past, coming, record = edges[: now - first + 1], edges[now - first :], result.record[first:]
    for name, (*levels, color) in _BANDS.items():
        low, high = ([own.quantiles[level] for own in result.total] for level in levels)
        axes.stairs(high, coming, baseline=low, fill=True, color=color, label=name)
    means = [own.mean for own in result.total]
    axes.stairs(means, coming, baseline=None, color="#004a75", linewidth=1.6, label="Expected")
    style: dict[str, Any] = {"markersize": 3 if len(record) < 100 else 1.5, "linewidth": 0.8}
    middles = (past[:-1] + past[1:]) / 2
    axes.plot(middles, record, "o-", color="#1c2329", label="Reported", clip_on=False, **style)
    axes.axvline(coming[0], color=figures.GRAY, linewidth=0.8, linestyle=":")
    axes.set_title(f"{shorten(printable(_counted(result)), 28)} each {result.period}")
    axes.set(xlim=(edges[0], edges[-1]), ylim=(0, 1.06 * max(axes.dataLim.y1, 1)), axisbelow=True)
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    figures.readable_ticks(axes.yaxis)
    axes.grid(axis="y", color="#e3e8ec")
    _label_time(result, axes)
    lines, names = axes.get_legend_handles_labels()
    axes.legend(
        lines[::-1],
        names[::-1],
        loc="upper center",
        bbox_to_anchor=(0.47, -0.1 if _is_labeled_alone(result) else -0.17),
        ncols=5,
        fontsize=8.5,
        handlelength=1.1,
        handletextpad=0.4,
        columnspacing=0.8,
    )


def _counted(result: Forecast) -> str:
    return result.count[:1].upper() + result.count[1:]


def _first_shown(result: Forecast) -> int:
    """Enough of the record to judge the forecast by, but not so much as to squeeze it."""
    ahead, last = len(result.total), int(np.flatnonzero(~np.isnan(result.record))[-1])
    wanted = max(4 * ahead, 12, min(2 * PERIODS_A_YEAR[result.period], 12 * ahead))
    return max(last + 1 - wanted, 0)


def _edges(result: Forecast, steps: range) -> Vector:
    if result.first_day is None:
        return np.array(steps) + 0.5
    days = [after(result.first_day, result.period, step) for step in steps]
    if result.period == "year":
        return np.array([day.year for day in days]) - 0.5
    return np.array([dates.date2num(day) for day in days])


def _is_labeled_alone(result: Forecast) -> bool:
    return result.first_day is not None and result.period not in ("day", "week")


def _label_time(result: Forecast, axes: Axes) -> None:
    if result.first_day is None or result.period == "year":
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        axes.xaxis.set_major_formatter("{x:.0f}")
        axes.set_xlabel("" if result.first_day else result.period.capitalize())
        return
    ticks = dates.AutoDateLocator(minticks=3, maxticks=7)
    axes.xaxis.set_major_locator(ticks)
    shown = not _is_labeled_alone(result)
    labels = dates.ConciseDateFormatter(ticks, show_offset=shown)
    axes.xaxis.set_major_formatter(labels)


def _bars(result: Forecast, axes: Axes) -> None:
    top = sorted(result.areas.items(), key=lambda area: -area[1].mean)[:_BARS]
    rows = np.arange(len(top))
    axes.barh(rows, [own.mean for _, own in top], color="#73b1d5")
    lows, highs = [own.low for _, own in top], [own.high for _, own in top]
    axes.hlines(rows, lows, highs, color="#1c2329", linewidth=1, clip_on=False)
    axes.set_yticks(rows, [shorten(printable(name), 18) for name, _ in top], size=9)
    axes.set(ylim=(len(top) - 0.4, -0.6), xlim=(0, None), title="Where most are expected")
    axes.set_xlabel("Expected, with the 95% interval", size=9)
    axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    figures.readable_ticks(axes.xaxis)


def _has_map(result: Forecast) -> bool:
    areas = result.geography
    return areas is not None and areas.centers is not None and not areas.laid_out


def _risk(result: Forecast, figure: Figure | SubFigure) -> None:
    if result.geography is None or not _has_map(result):
        _bars(result, figure.subplots())
        return
    chances = np.array([own.chance_of_case for own in result.areas.values()])
    ahead = len(result.total)
    title = f"In the next {f'{ahead:,} {result.period}s' if ahead > 1 else result.period}"
    if np.median(chances) < _NEARLY_SURE:
        one = "a case" if result.count.lower() == "cases" else "at least one"
        maps = MapSet(f"Chance of {one}", "OrRd", {title: chances}, is_share=True)
    else:  # a map of the chances would be all one color
        means = np.array([own.mean for own in result.areas.values()])
        maps = MapSet("Number expected", "OrRd", {title: means})
    BaseMap(result.geography).draw_set(maps, figure, 1, _HALF_WIDTH)


def overview(result: Forecast, figure: Figure) -> None:
    figure.set_size_inches(figures.WIDTH, _HEIGHT)
    if len(result.areas) < 2:
        fan(result, figure.subplots())
        return
    left, right = figure.subfigures(1, 2, squeeze=False)[0]
    fan(result, left.subplots())
    _risk(result, right)


def drawings(result: Forecast) -> Block:
    """The same as parts of a page, which stack on a phone."""

    def draw(is_fan: bool, width: float, figure: Figure) -> None:
        figure.set_size_inches(width, _HEIGHT)
        if is_fan:
            fan(result, figure.subplots())
        else:
            _risk(result, figure)

    caption = "The latest counts, and then the forecast. Darker bands are likelier."
    if len(result.areas) < 2:
        return drawing(partial(draw, True, 5.2), caption, 36)
    where = "Darker areas are more at risk." if _has_map(result) else "Over the whole forecast."
    pair = (True, caption), (False, f"{where} The table of areas has the numbers.")
    parts = [drawing(partial(draw, is_fan, _HALF_WIDTH), words, 29) for is_fan, words in pair]
    return Group(parts, "side-by-side")
