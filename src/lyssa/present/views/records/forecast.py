"""A forecast, described."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple
from datetime import date, timedelta
from typing import Any

import numpy as np

from lyssa.forecasting.results import AreaForecast, Backtest, Forecast, Start
from lyssa.formats.tables.dates.calendars import after, period_name
from lyssa.present.numbers import chance, figure
from lyssa.present.render.document import Block, Paragraph, Points, Section, Table

_AREAS_LISTED, _PERIODS_LISTED, _ROWS_UNFOLDED = 10, 60, 13
_LOPSIDED = 1.3
_NOUNS = ("cases", "deaths", "bites")


def describe(result: Forecast) -> list[Block]:
    """With the first rows of long tables."""
    ranked = _ranked(result)
    periods = [_periods(result, _PERIODS_LISTED), *_more(len(result.total) - _PERIODS_LISTED)]
    areas = [_areas(result, ranked[:_AREAS_LISTED]), *_more(len(ranked) - _AREAS_LISTED)]
    return [_answer(result), *_sections(result, periods, areas, [])]


def in_full(result: Forecast) -> list[Block]:
    """For a page: with the warnings, the pictures and every row."""
    from lyssa.present.plots.forecasts import drawings

    periods: list[Block] = [_periods(result, len(result.total))]
    if len(result.total) > _ROWS_UNFOLDED:
        whole = Section(f"All {len(result.total):,} {result.period}s", periods, is_folded=True)
        periods = [_periods(result, _ROWS_UNFOLDED - 1), whole]
    ranked = _ranked(result)
    areas: list[Block] = [_areas(result, ranked[:_AREAS_LISTED])]
    if len(ranked) > _AREAS_LISTED:
        areas.append(Section(f"All {len(ranked):,} areas", [_areas(result, ranked)], True))
    tries = [_tries(result, result.backtest)] if result.backtest else []
    return [
        _answer(result),
        Points(result.warnings, "warning"),
        drawings(result),
        *_sections(result, periods, areas, tries),
    ]


def page(result: Forecast, blocks: Sequence[Block] = ()) -> str:
    """Pass what `in_full` gave, to save drawing it again."""
    from lyssa.present.render.html import to_page

    first, *rest = blocks or in_full(result)
    return to_page(result.title, [first, *rest[:2]], rest[2:])


def draw_axes(result: Forecast, axes: Any) -> None:
    from lyssa.present.plots.forecasts import fan

    fan(result, axes)


def draw_figure(result: Forecast, canvas: Any) -> None:
    from lyssa.present.plots.forecasts import overview

    overview(result, canvas)


def _sections(
    result: Forecast, periods: list[Block], areas: list[Block], tries: Sequence[Block]
) -> Iterator[Block]:
    yield Section(f"By {result.period}", periods)
    if len(result.areas) > 1:
        yield Section("Areas most at risk", [Paragraph(f"In {_span(result)}."), *areas])
    if result.backtest:
        yield Section("How well it did in the past", [*_backtest(result, result.backtest), *tries])
    season = ["The counts rise and fall with the season, and the forecast follows that."]
    seed = f"Seed {result.seed} gives the same numbers again."
    yield Section(
        "Notes", [Points([_record(result), *result.notes, *season * result.is_seasonal, seed])]
    )


def _record(result: Forecast) -> str:
    """So that a table that was misread can be noticed."""
    length, period = len(result.record), result.period
    span = f"{length:,} {period}{'s' * (length > 1)}"
    if result.first_day:
        ends = (after(result.first_day, period, step).isoformat() for step in (0, length - 1))
        span += f" ({' to '.join(dict.fromkeys(_name(result, end) for end in ends))})"
    gaps = int(np.isnan(result.record).sum())
    missing = f", with no count in {gaps:,} of them" * (gaps > 0)
    return f"The record adds up to {np.nansum(result.record):,.0f} over {span}{missing}."


def _answer(result: Forecast) -> Points:
    whole, noun = result.overall, result.count.lower()
    amount = "fewer than 1" if whole.mean < 0.95 else f"about {_expected(whole.mean)}"
    if noun in _NOUNS:
        what = f"{noun.removesuffix('s') if whole.mean < 1.05 else noun} to be reported"
    else:
        what = "to be reported" + f" under “{result.count}”" * (noun != "count")
    said = [
        f"Expect {amount} {what} in {_span(result)} "
        f"(95% interval: {_interval(whole.low, whole.high)})."
    ]
    if whole.mean > _LOPSIDED * result.overall_median >= 1:
        said.append(
            "That is an average, which a small chance of many more pulls up. At least as likely "
            f"as not, it will be {result.overall_median:,.0f} or fewer."
        )
    if whole.chance_of_case <= 0.99:
        said.append(f"The chance of at least one is {chance(whole.chance_of_case)}.")
    if len(result.areas) > 1:
        name = max(result.areas, key=lambda name: result.areas[name].mean)
        most = result.areas[name]
        said.append(
            f"Of the {len(result.areas):,} areas, {name} can expect the most: "
            f"{_expected(most.mean)} ({_interval(most.low, most.high)})."
        )
    return Points(said, "finding")


def _span(result: Forecast) -> str:
    first, last = (_name(result, result.total[at].start) for at in (0, -1))
    if len(result.total) == 1:
        if result.first_day is None:
            return f"the next {result.period}"
        return f"the week from {first}" if result.period == "week" else first
    periods = f"{len(result.total):,} {result.period}s"
    if result.first_day is None:
        return f"the next {periods}"
    if result.period == "week":
        last = str(date.fromisoformat(last) + timedelta(6))
    return f"the {periods} from {first} to {last}"


def _name(result: Forecast, start: Start) -> str:
    if isinstance(start, int):
        return str(start)
    day = date.fromisoformat(start)
    return f"{day:%b} {day.year}" if result.period == "month" else period_name(day, result.period)


def _expected(mean: float) -> str:
    """Sampling leaves no more digits than these."""
    if mean < 0.05:
        return "<0.1"
    return figure(round(mean, 1) if mean < 10 else float(f"{round(mean):.3g}"))


def _interval(low: float, high: float) -> str:
    return f"{low:,.0f}" if low == high else f"{low:,.0f} to {high:,.0f}"


def _more(hidden: int) -> list[Block]:
    words = f"{hidden:,} more {'are' if hidden > 1 else 'is'} in the HTML and JSON."
    return [Paragraph(words, quiet=True)] if hidden > 0 else []


def _periods(result: Forecast, most: int) -> Table:
    heading = "Week from" if result.period == "week" and result.first_day else result.period
    rows = [
        [
            _name(result, own.start),
            _expected(own.mean),
            _interval(own.quantiles["0.25"], own.quantiles["0.75"]),
            _interval(own.quantiles["0.025"], own.quantiles["0.975"]),
        ]
        for own in result.total[:most]
    ]
    return Table(
        [heading.capitalize(), "Expected", "50% interval", "95% interval"], rows, (1, 2, 3)
    )


def _ranked(result: Forecast) -> list[tuple[str, AreaForecast]]:
    """By the chance as it is shown, and then by the number expected."""
    return sorted(
        result.areas.items(),
        key=lambda area: (round(min(area[1].chance_of_case, 0.99), 2), area[1].mean),
        reverse=True,
    )


def _areas(result: Forecast, areas: Sequence[tuple[str, AreaForecast]]) -> Table:
    rows = [
        [name, chance(own.chance_of_case), _expected(own.mean), _interval(own.low, own.high)]
        for name, own in areas
    ]
    one = "a case" if result.count.lower() == "cases" else "at least one"
    return Table(["Area", f"Chance of {one}", "Expected", "95% interval"], rows, (1, 2, 3))


def _backtest(result: Forecast, tested: Backtest) -> Iterator[Block]:
    tries, period = len(tested.origins), result.period
    yield Paragraph(
        f"{tested.verdict} Each try saw only the counts before its date. The error (CRPS) is how "
        "far a forecast's whole range typically lay from the count that came: lower is better."
    )
    header = ["Forecast", f"Error in a {period}'s total"]
    columns = [astuple(tested.crps)]
    if tested.area_crps:
        header.append("Error in an area's total")
        columns.append(astuple(tested.area_crps))
    names = ("This forecast", "Same as last year", "Spread of the last year's counts")
    rows = [
        [name, *(figure(error, 3) for error in errors)]
        for name, *errors in zip(names, *columns, strict=True)
    ]
    yield Table(header, rows, (1, 2))
    held = round(tested.coverage_90 * tested.periods)
    totals = f", and the whole total in {tested.totals_held} of {tries} tries"
    yield Paragraph(
        f"Its 90% intervals held the count in {held:,} of {tested.periods:,} "
        f"{period}{'s' * (tested.periods > 1)} ({tested.coverage_90:.0%})"
        f"{totals * (1 < tries < tested.periods)}. About 9 in 10 is right."
    )


def _tries(result: Forecast, tested: Backtest) -> Section:
    rows = [
        [
            _name(result, own.start),
            _expected(own.mean),
            _interval(own.low, own.high),
            f"{own.observed:,.0f}",
        ]
        for own in tested.origins
    ]
    table = Table(["From", "Expected", "90% interval", "Reported"], rows, (1, 2, 3))
    return Section("Each try", [table], is_folded=True)
