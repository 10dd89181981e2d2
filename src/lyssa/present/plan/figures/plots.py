"""The charts of a plan. A strategy has the same color and dashes in all of them."""

import textwrap
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from lyssa.errors import shorten
from lyssa.planning.results import Appraisal
from lyssa.present.plan.cautions import STANDARD
from lyssa.present.plan.history import has_cases
from lyssa.present.plan.wording import MEASURE_TITLES, no_verdict, year_number
from lyssa.present.plots import figures

PanelPainter = Callable[[Appraisal, Axes], None]


def yearly(measure: str, result: Appraisal, axes: Axes) -> None:
    """Only the baseline and the recommendation get bands, since more would hide one another."""
    years = np.arange(result.plan.years) + year_number(result.plan, 0)
    for index, (name, outcome) in enumerate(result.strategies.items()):
        spreads, style = outcome.yearly[measure], _style(result, index)
        axes.plot(years, [s.mean for s in spreads], marker=".", clip_on=False, **style)
        if index == 0 or name == result.recommended:
            lows, highs = [s.low for s in spreads], [s.high for s in spreads]
            axes.fill_between(years, lows, highs, color=style["color"], alpha=0.14, linewidth=0)
    figures.over_time(axes, "year", f"{MEASURE_TITLES[measure]} each year")
    _whole_years(axes)


def _whole_years(axes: Axes) -> None:
    axes.set_xlabel("Year")
    axes.xaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
    axes.xaxis.set_major_formatter("{x:.0f}")


rabid_dogs: PanelPainter = partial(yearly, "rabid_dogs")
human_deaths: PanelPainter = partial(yearly, "human_deaths")


def lives_at_stake(result: Appraisal, figure: Figure, width: float) -> None:
    """Deaths under only the baseline, the recommendation and the standard program."""
    figure.set_size_inches(width, 3.2)
    axes, years = figure.subplots(), np.arange(result.plan.years) + year_number(result.plan, 0)
    shown = [
        (name, outcome, _style(result, index))
        for index, (name, outcome) in enumerate(result.strategies.items())
        if index == 0 or name == result.recommended
    ]
    for _, outcome, style in shown:
        lows, highs = np.transpose([(s.low, s.high) for s in outcome.yearly["human_deaths"]])
        axes.fill_between(years, lows, highs, color=style["color"], alpha=0.12, linewidth=0)
    standard = result.reference
    if result.recommended and standard and all(standard.totals != o.totals for _, o, _ in shown):
        shown.append((f"Vaccinating {STANDARD}", standard, {"color": "#1c2329", "linestyle": ":"}))
    lines = [
        axes.plot(
            years,
            [s.mean for s in outcome.yearly["human_deaths"]],
            marker=".",
            clip_on=False,
            **style,
        )[0]
        for _, outcome, style in shown
    ]
    figures.over_time(axes, "year", "Human deaths from rabies each year")
    _whole_years(axes)
    names = [name for name, _, _ in shown]
    columns = len(names) if sum(len(name) + 8 for name in names) < 12 * width else 1
    figures.legend(figure, lines, names, loc="outside lower center", ncols=columns, fontsize=9)


def immunity(result: Appraisal, axes: Axes) -> None:
    start = result.plan.start_year
    for index, outcome in enumerate(result.strategies.values()):
        shares = outcome.monthly_immunity
        axes.plot((start or 0) + np.arange(len(shares)) / 12, shares, **_style(result, index))
    figures.over_time(axes, "year", "Share of dogs that are immune")
    axes.set(xlabel="Years from the start", ylim=(-0.02, 1))
    if start is not None:
        _whole_years(axes)
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def replay(result: Appraisal, figure: Figure | SubFigure) -> None:
    """The record is set against the cases that the replay would have found, not all of them."""
    cases, immune = figure.subplots(2, sharex=True, height_ratios=(2.2, 1))
    years, checked = [year.year for year in result.history], has_cases(result)
    spreads = [year.expected_found if checked else year.rabid_dogs for year in result.history]
    means, lows, highs = np.transpose(
        [(s.mean, s.low, s.high) if s else (np.nan,) * 3 for s in spreads]
    )
    cases.bar(
        years, highs - lows, 0.8, lows, color=figures.BLUE, alpha=0.18, label="95% of replays"
    )
    cases.plot(years, means, color=figures.BLUE, marker=".", label="Replay")
    if checked:
        found = [np.nan if year.found is None else year.found for year in result.history]
        cases.plot(years, found, "D", color="#1c2329", ms=4.5, clip_on=False, label="Record")
    title = "Rabid dogs found each year" if checked else "Rabid dogs each year, found or not"
    if result.replay and result.replay.explained is False:
        title = "The model cannot explain the cases on record"
    figures.over_time(cases, "year", title)
    cases.set(xlabel="", ylim=(0, 1.2 * cases.get_ylim()[1]))
    cases.legend(loc="upper right", ncols=3, fontsize=9, borderpad=0)
    immune.bar(years, [year.immunity for year in result.history], 0.8, color=figures.GRAY)
    figures.over_time(immune, "year", "Share of dogs that were immune")
    immune.yaxis.set_major_formatter(PercentFormatter(1, 0))
    immune.set_axisbelow(True)
    _whole_years(immune)


def no_verdict_lines(result: Appraisal, letters: int) -> str:
    return textwrap.fill(no_verdict(result), letters)


def frontier(result: Appraisal, axes: Axes) -> None:
    efficient = []
    for index, outcome in enumerate(result.strategies.values()):
        point, color = (
            (outcome.deaths_averted.mean, outcome.extra_cost.mean),
            figures.line_style(index)["color"],
        )
        fill = "white" if outcome.dominated else color
        axes.plot(*point, "o", color=color, mfc=fill, ms=9, mew=2, zorder=3)
        if not outcome.dominated:
            efficient.append(point)
    axes.plot(*np.transpose(sorted(efficient)), color="#1c2329", linewidth=1)
    axes.margins(0.1, 0.16)
    axes.autoscale_view()
    _name_points(result, axes)
    axes.set_title("Extra cost against lives saved")
    axes.set_xlabel("Human deaths averted")
    axes.set_ylabel(f"Extra cost ({shorten(result.plan.currency, 20)})")
    figures.readable_ticks(axes.xaxis)
    figures.readable_ticks(axes.yaxis)
    axes.set_axisbelow(True)
    axes.grid(color="#e3e8ec")


def _name_points(result: Appraisal, axes: Axes) -> None:
    """Each name goes to the first place beside its point that no other name has taken."""
    taken: list[tuple[float, float]] = []
    for name, outcome in result.strategies.items():
        point = outcome.deaths_averted.mean, outcome.extra_cost.mean
        x, y = axes.transLimits.transform(point)
        # The frontier rises to the right, so a name that runs rightward goes under it.
        side = "left" if x < 0.25 else "right"
        shifts = (-0.07, 0.06, 0.13, -0.14) if side == "left" else (0.06, -0.07, 0.13, -0.14)
        place = next(
            (
                y + shift
                for shift in shifts
                if all(abs(x - a) > 0.3 or abs(y + shift - b) > 0.06 for a, b in taken)
            ),
            None,
        )
        if place is not None:
            taken += [(x, place), (x, y)]
            axes.text(
                x, place, shorten(name, 24), transform=axes.transAxes, ha=side, va="center", size=9
            )


def acceptability(result: Appraisal, axes: Axes) -> None:
    for index, name in enumerate(result.strategies):
        axes.plot(result.willingness_grid, result.acceptability[name], **_style(result, index))
    axes.axvline(result.willingness_to_pay, color="#1c2329", linewidth=0.8)
    place = axes.get_xaxis_transform()
    axes.text(
        result.willingness_to_pay,
        0.99,
        "\N{NO-BREAK SPACE}used here",
        va="top",
        size=9,
        transform=place,
    )
    axes.set_title("Chance of being the best value")
    axes.set_xlabel(
        f"Willingness to pay ({shorten(result.plan.currency, 20)} for each DALY averted)"
    )
    axes.set_ylim(-0.02, 1.1)
    axes.margins(x=0)
    figures.readable_ticks(axes.xaxis)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(axis="y", color="#e3e8ec")


def legend(result: Appraisal, owner: Axes | Figure | SubFigure, **placement: object) -> None:
    lines = [Line2D([], [], **_style(result, index)) for index in range(len(result.strategies))]
    figures.legend(owner, lines, list(result.strategies), **placement)


def single(panel: PanelPainter, result: Appraisal, figure: Figure) -> None:
    """Narrower than other figures, so that it can be read on a phone."""
    columns = 3 if max(map(len, result.strategies)) < 16 else 1
    figure.set_size_inches(5.6, 2.9 + 0.2 * -(-len(result.strategies) // columns))
    panel(result, figure.subplots())
    legend(result, figure, loc="outside lower center", ncols=columns)


def comparison(result: Appraisal, figure: Figure | SubFigure) -> None:
    """Without a verdict there is no frontier, since it would point to the best buys."""
    panels = [rabid_dogs, human_deaths, immunity, *[frontier] * (result.recommended is not None)]
    for place, panel in enumerate(panels, 1):
        panel(result, figure.add_subplot(2, 2, place))
    legend(
        result,
        figure,
        loc="outside upper center",
        ncols=min(5 if max(map(len, result.strategies)) < 16 else 3, len(result.strategies)),
    )


def _style(result: Appraisal, index: int) -> dict[str, Any]:
    chosen = list(result.strategies)[index] == result.recommended
    return figures.line_style(index) | {"linewidth": 2.6 if chosen else 1.4}
