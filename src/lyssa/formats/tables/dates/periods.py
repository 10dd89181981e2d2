"""Place a table's rows in consecutive periods."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lyssa.advice import argument, either, leave_out, option, set_option
from lyssa.errors import InputError, listed
from lyssa.formats.tables import headers
from lyssa.formats.tables.dates.calendars import (
    MONTHS_IN,
    PERIODS,
    after,
    first_day,
    period_number,
    period_start,
    spacing,
)
from lyssa.formats.tables.dates.timeline import UNREAD
from lyssa.formats.tables.rows import Rows
from lyssa.formats.tables.surveillance import Values

MOST_PERIODS = 100_000


class TimeAxis(NamedTuple):
    start: date | None
    period: str
    slots: NDArray[Any]
    """For each row that is kept, its period, counted from 0."""


def distinct_days(rows: Rows) -> list[date]:
    assert rows.timeline
    ordinals = np.unique(rows.timeline.values[rows.kept]).tolist()
    return [date.fromordinal(day) for day in ordinals if day != UNREAD]


def grain_indices(rows: Rows) -> NDArray[Any]:
    assert rows.timeline and rows.timeline.grains is not None
    return np.asarray(rows.timeline.grains[rows.kept & (rows.timeline.values != UNREAD)])


def calendar_days(rows: Rows) -> list[date]:
    """The dates that show the rows' period, with those of rows that --where left out."""
    assert rows.timeline
    written = [PERIODS[index] for index in np.unique(grain_indices(rows))]
    return rows.timeline.file_days(written, rows.start)


def written_period(rows: Rows) -> str:
    """The period that the dates are written in. Excel turns some months into their first days."""
    assert rows.timeline and rows.timeline.grains is not None
    grains = grain_indices(rows)
    if grains.max() == PERIODS.index("month") and all(day.day == 1 for day in distinct_days(rows)):
        return "month"
    usual = int(np.bincount(grains).argmax())
    if (index := rows.first(rows.timeline.grains != usual)) is not None:
        raise InputError(
            f'"{rows.timeline.column[index]}" is not a {PERIODS[usual]}, as the other rows are. '
            "Correct it, or remove the row.",
            rows.grid.place(index),
        )
    return PERIODS[usual]


def refuse_finer(own: str, wanted: str) -> None:
    if PERIODS.index(wanted) < PERIODS.index(own):
        raise InputError(
            f"Its rows are {own}s, which cannot be split into {wanted}s. Change {option('per')}."
        )


def row_period(rows: Rows) -> str:
    """The period that one row of a table covers, as the spacing of the file's dates shows it."""
    grain, per = written_period(rows), rows.per
    refuse_finer(grain, per or grain)
    if grain not in ("day", "month"):
        return grain
    days = calendar_days(rows)
    if grain == "month" and len(days) > 1 and all(d.month == (d.year + 1) % 100 for d in days):
        raise InputError(
            "Its periods look like seasons, such as 2010/11. Write each as the year that it starts."
        )
    own = spacing(days)
    if grain == "month" and (len(days) < 3 or own == "day" or not _consecutive(days, own)):
        own = "month"
    if per and (PERIODS.index(per) < PERIODS.index(own) or _one_in_each(days, per, own, grain)):
        own = per
    if grain == "day" and per != own and not _consecutive(days, own):
        raise InputError(
            f"The dates do not show what period a row covers. Say which with {option('per')}."
        )
    if grain == "month" and own not in ("month", per):
        rows.warnings.append(
            f"Its months are a {own} apart, so each row was read as the calendar {own} that holds "
            f"it. If a row is one month, {set_option('per', 'month')}."
        )
    elif own in MONTHS_IN and len(days) > 1 and days[0] != first_day(days[0], own):
        rows.warnings.append(f"Each row was read as the calendar {own} that holds its date.")
    return own


def _steps(days: Sequence[date], period: str) -> NDArray[Any]:
    return np.diff([period_number(day, period, days[0].weekday()) for day in days])


def _consecutive(days: Sequence[date], period: str) -> bool:
    """Apart from some gaps."""
    steps = _steps(days, period)
    return bool(len(steps) and np.median(steps) <= 2 and steps.min() == 1)


def _one_in_each(days: Sequence[date], per: str, own: str, grain: str) -> bool:
    """Whether each date stands for a whole `per`, and is not a part to be added up."""
    if grain == "month":
        return len(days) > 1 and not (_steps(days, "month") % MONTHS_IN[per]).any()
    return bool(_steps(days, per).all()) and (own == "day" or not _consecutive(days, own))


def dated_axis(rows: Rows, period: str) -> TimeAxis:
    assert rows.timeline
    weekday = rows.timeline.weekday(rows.start)
    if rows.start:
        first = period_number(rows.start.day, period, weekday)
        earliest = period_start(first, period, weekday)
        rows.skip(rows.timeline.values < earliest.toordinal(), f"before {earliest}")
    ordinals, codes = np.unique(rows.timeline.values[rows.kept], return_inverse=True)
    numbers = np.array([period_number(date.fromordinal(d), period, weekday) for d in ordinals])
    first = first if rows.start else int(numbers[0])
    return _bounded(TimeAxis(period_start(first, period, weekday), period, numbers[codes] - first))


def numbered_axis(rows: Rows, groups: NDArray[Any] | None = None) -> TimeAxis:
    """For periods that are numbered, or that only follow one another. Each group may start anew."""
    timeline, start = rows.timeline, rows.start
    named = headers.unit_of(timeline.column.name) if timeline else None
    period = named or rows.per
    if period is None:
        raise InputError(
            "It has no column of dates. Say when it starts and what a row covers, as with "
            + either(
                f"{argument('start', '2002-01')} {argument('per', 'month')}",
                f"{option('start')} and {option('per')}",
            )
            + f", or name the column with {option('time')}."
        )
    refuse_finer(period, rows.per or period)
    if timeline:
        numbers = timeline.values[rows.kept]
        steps = np.diff(numbers) * (True if groups is None else np.diff(groups) == 0)
        if (steps < 0).any() and (steps > 0).any():
            raise InputError(
                f'The numbers in "{timeline.column.name}" go back here. If a new year starts, add '
                'a column named "year". If not, sort the rows.',
                rows.grid.place(np.flatnonzero(rows.kept)[np.argmax(steps < 0) + 1]),
            )
        slots = numbers - numbers.min()
        if start and (later := int(numbers.min()) - timeline.lowest_number):
            _bounded(TimeAxis(None, period, slots + later))
            start = start._replace(day=after(start.day, period, later))
    else:
        lines = rows.grid.rows
        blank = np.append(False, np.diff(lines) > 1)
        if len(rows.grid.columns) == 1 and (index := rows.first(blank)) is not None:
            raise InputError(
                "An empty row among undated numbers may be a missing period. Write NA in it if "
                "so, or else remove it.",
                f"{rows.grid.source}, row {lines[index] - 1}",
            )
        slots = np.arange(rows.kept.sum())
    return _bounded(TimeAxis(start.day if start else None, period, slots))


def _bounded(axis: TimeAxis) -> TimeAxis:
    most = 12_000 // MONTHS_IN[axis.period] if axis.period in MONTHS_IN else MOST_PERIODS
    if axis.slots.max() >= most:
        raise InputError(
            f"It spans more than the limit of {most:,} {axis.period}s. Check its dates and "
            f"{option('per')}."
        )
    return axis


def add_up(
    rows: Rows,
    axis: TimeAxis,
    series: dict[str, Values],
    period: str,
    not_counts: Mapping[str, object],
) -> tuple[TimeAxis, dict[str, Values]]:
    """Counts over longer periods. One that is not covered in full is missing."""
    if axis.start is None:
        raise InputError(
            f"To add {axis.period}s up into {period}s, date the first with {option('start')}."
        )
    if axis.period == "week" or axis.start != first_day(axis.start, axis.period):
        raise InputError(f"Its {axis.period}s do not fit into whole {period}s. {leave_out('per')}.")
    length = int(axis.slots.max()) + 1
    # One step past each end shows whether the first and last periods are complete.
    numbers = np.array(
        [
            period_number(after(axis.start, axis.period, step), period)
            for step in range(-1, length + 1)
        ]
    )
    groups = numbers - numbers[0]
    inside = slice(groups[1], groups[-2] + 1)
    totals = {
        name: np.bincount(groups, np.r_[np.nan, values, np.nan])[inside].astype(float)
        for name, values in series.items()
        if name not in not_counts
    }
    if not totals:
        raise InputError(f"It has no counts to add up into {period}s. {leave_out('per')}.")
    rows.warnings.append(
        f"The {axis.period}s were added up into {period}s. A {period} that lacks one is missing."
    )
    if not_counts:
        names = listed((f'"{name}"' for name in not_counts), most=4)
        rows.warnings.append(f"Left out {names}: only counts can be added up.")
    start = period_start(int(numbers[1]), period)
    return TimeAxis(start, period, np.arange(groups[-2] - groups[1] + 1)), totals
