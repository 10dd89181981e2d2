"""Read a table of counts, a line list or a table of dated doses."""

import os
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lyssa.errors import InputError, listed, located
from lyssa.formats import headers
from lyssa.formats.cell_dates import after, period_number, period_start
from lyssa.formats.cell_numbers import is_missing
from lyssa.formats.grid import Column
from lyssa.formats.surveillance import Skipped, Surveillance, Values
from lyssa.formats.table_rows import Rows, read_rows
from lyssa.formats.timeline import PERIODS, UNREAD, spacing

__all__ = ["DatedAmounts", "Surveillance", "data", "dated_amounts"]

MOST_PERIODS = 100_000
MOST_VALUES = 5_000_000


class DatedAmounts(list[tuple[date, date, float]]):
    """A list that also says which rows were left out of it."""

    skipped: int = 0
    skipped_rows: tuple[Skipped, ...] = ()
    warnings: tuple[str, ...] = ()


class _Axis(NamedTuple):
    start: date | None
    period: str
    slots: NDArray[Any]
    """For each row that is kept, its period, counted from 0."""


def data(
    path: str | os.PathLike[str],
    *,
    time: str | None = None,
    per: str | None = None,
    start: str | int | date | None = None,
    where: Mapping[str, object] | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Surveillance:
    """Read counts by period, or a line list, from a CSV, TSV or xlsx file.

    `time` names the column of dates, and `per` is "day", "week", "month" or "year". `start` dates
    the first period. `where` keeps the rows whose columns hold the given values. `date_order`
    ("dmy", "mdy" or "ymd"), `decimal` ("point" or "comma") and `sheet` settle what the file leaves
    open.
    """
    with located(path):
        rows = read_rows(
            path,
            time=time,
            per=per,
            start=start,
            where=where,
            date_order=date_order,
            decimal=decimal,
            sheet=sheet,
        )
        return _count_cases(rows) if _is_line_list(rows) else _tabulate(rows)


def dated_amounts(path: str | os.PathLike[str], column: str, **options: Any) -> DatedAmounts:
    """One column as (first day, day after the last, amount), in order, with `data`'s options.

    Rows that share a date are added up. A full date covers that one day, unless `per` says more.
    Rows with no date or no amount are left out: the list's `skipped` counts them, `skipped_rows`
    gives their numbers by reason, and `warnings` says so in sentences to show the user.
    """
    with located(path):
        rows = read_rows(path, **options)
        chosen = rows.grid.column(column)
        if rows.timeline:
            rows.refuse_unread_dates()
        values = rows.numbers(chosen)
        if (index := rows.first(values < 0)) is not None:
            raise _not_a_count(rows, chosen, index)
        if rows.timeline and rows.timeline.grains is not None:
            period = rows.per or _grain(rows)
            if (
                period == "day"
                and not rows.per
                and (step := spacing(_days(rows))) in ("month", "year")
            ):
                rows.warnings.append(
                    f"Each amount was placed on its one day. If it covers a {step}, write the "
                    f"dates as {step}s."
                )
            axis = _dated_axis(rows, period)
        else:
            axis = _numbered_axis(rows)
        if axis.start is None:
            raise InputError("Its periods have no dates. Give the first one with --start.")
        values = values[rows.kept]
        known = ~np.isnan(values)
        rows.skip(chosen.each(is_missing), f'no amount in "{chosen.name}"')
    totals = np.bincount(axis.slots[known], values[known])
    amounts = DatedAmounts(
        (
            after(axis.start, axis.period, slot),
            after(axis.start, axis.period, slot + 1),
            float(totals[slot]),
        )
        for slot in np.unique(axis.slots[known]).tolist()
    )
    amounts.skipped_rows = tuple(rows.skipped)
    amounts.skipped = sum(len(group.rows) for group in rows.skipped)
    amounts.warnings = tuple(f"{Path(path).name}: {warning}" for warning in rows.warnings)
    return amounts


def _days(rows: Rows) -> list[date]:
    assert rows.timeline
    ordinals = np.unique(rows.timeline.values[rows.kept]).tolist()
    return [date.fromordinal(day) for day in ordinals if day != UNREAD]


def _measures(rows: Rows) -> list[str]:
    return [
        column.name
        for column in rows.numeric
        if not headers.describes_a_case(column.name) and not headers.unit_of(column.name)
    ]


def _is_line_list(rows: Rows) -> bool:
    if not rows.timeline or rows.grid.turned:
        return False
    measures = _measures(rows)
    numeric = {column.name for column in rows.numeric}
    if any(map(headers.is_count_name, numeric)):
        return False
    if not measures:
        if any(headers.is_count_name(column.name) for column in rows.others):
            return False
        return True
    if rows.timeline.grains is None or _grain_indices(rows).min() > 0:
        return False
    days = _days(rows)
    step = spacing(days)
    regular = step != "day" or (days[-1] - days[0]).days < 1.1 * len(days)
    if step != "day" or (regular and len(days) == rows.kept.sum()):
        return False
    if any(map(headers.is_tally_name, measures)):
        return any(headers.is_identifier(column.name) for column in rows.others)
    return any(headers.describes_a_case(column.name) for column in rows.others)


def _count_cases(rows: Rows) -> Surveillance:
    timeline = rows.timeline
    assert timeline
    rows.skip(timeline.values == UNREAD, f'an unreadable date in "{timeline.column.name}"')
    if timeline.grains is None:
        axis = _numbered_axis(rows)
    else:
        usual = PERIODS[np.bincount(_grain_indices(rows)).argmax()]
        period = rows.per or ("month" if usual == "day" else usual)
        _refuse_finer(usual, period)
        fits = (timeline.grains == 0) | (timeline.grains == PERIODS.index(period))
        if period != "year" and not (usual == "week" and period == "month"):
            rows.skip(~fits, f"a date too vague to place in a {period}")
        axis = _dated_axis(rows, period)
    counts = np.bincount(axis.slots).astype(float)
    occupied = np.flatnonzero(counts)
    if len(occupied) > 1 and (gap := np.diff(occupied).max() - 1) > max(len(counts) / 2, 24):
        rows.warnings.append(
            f"There is no case for {gap:,} {axis.period}s in a row. Check the first and last "
            "dates for a mistyped year."
        )
    if measures := _measures(rows):
        names = listed((f'"{name}"' for name in measures), most=4)
        rows.warnings.append(
            f"Each row was counted as one case. The numbers in {names} were not used."
        )
    return replace(_result(rows, axis, {"count": counts}), layout="line list")


def _tabulate(rows: Rows) -> Surveillance:
    if rows.timeline:
        rows.refuse_unread_dates()
    if not rows.numeric:
        raise InputError("It has no column of numbers or dates. Name the dates with --time.")
    if rows.timeline:
        _refuse_repeats(rows, rows.timeline.values[rows.kept])
    if rows.timeline and rows.timeline.grains is not None:
        axis = _dated_axis(rows, _own_period(rows))
        _refuse_repeats(rows, axis.slots)
    else:
        axis = _numbered_axis(rows)
    length = int(axis.slots.max()) + 1
    if length * len(rows.numeric) > MOST_VALUES:
        raise InputError(f"It spans more than the limit of {MOST_VALUES:,} values. Remove columns.")
    series, unreadable, not_counts = {}, {}, {}
    for column in rows.numeric:
        name = column.name
        if name in series:
            raise InputError(f'More than one column is named "{name}". Rename one of them.')
        counted = headers.is_count_name(name) or headers.is_tally_name(name)
        try:
            values = rows.numbers(column)
        except InputError as error:
            if counted or len(unreadable) + 1 == len(rows.numeric):
                raise
            unreadable[name] = error
            rows.warnings.append(f'Left out "{name}". {error.place}: {error.problem}')
            continue
        fractional, negative = rows.first(values % 1 > 0), rows.first(values < 0)
        if negative is not None and fractional is None and (counted or len(rows.numeric) == 1):
            raise _not_a_count(rows, column, negative)
        if (index := fractional if negative is None else negative) is not None:
            not_counts[name] = _not_a_count(rows, column, index)
        series[name] = np.full(length, np.nan)
        series[name][axis.slots] = values[rows.kept]
    if gaps := length - len(axis.slots):
        rows.warnings.append(
            f"There is no row for {gaps:,} of the {length:,} {axis.period}s. Those are missing, not zero."
        )
    if rows.per and rows.per != axis.period:
        axis, series = _add_up(rows, axis, series, rows.per, not_counts)
    return replace(_result(rows, axis, series), unreadable=unreadable, not_counts=not_counts)


def _result(rows: Rows, axis: _Axis, series: dict[str, Values]) -> Surveillance:
    for values in series.values():
        values.flags.writeable = False
    name = Path(rows.grid.source).name
    return Surveillance(
        name,
        rows.grid.title or name,
        axis.start,
        axis.period,
        series,
        time_column=rows.timeline.column.name if rows.timeline else None,
        skipped_rows=tuple(rows.skipped),
        warnings=tuple(rows.warnings),
    )


def _not_a_count(rows: Rows, column: Column, index: int) -> InputError:
    return InputError(
        f'"{column.name}" is {column[index]}, but a count is a whole number and never negative. '
        "Correct it, or write NA if it is missing.",
        rows.grid.place(index),
    )


def _refuse_repeats(rows: Rows, slots: NDArray[Any]) -> None:
    _, firsts, groups = np.unique(slots, return_index=True, return_inverse=True)
    repeats = np.flatnonzero(firsts[groups] != np.arange(len(slots)))
    if not len(repeats):
        return
    assert rows.timeline
    earlier, later = np.flatnonzero(rows.kept)[[firsts[groups[repeats[0]]], repeats[0]]]
    fix = "Remove one, or add them up."
    for column in rows.others:
        if column[earlier] != column[later] and not any(column is c for c in rows.numeric):
            fix = f'Keep one group, as with --where "{column.name}={column[earlier]}".'
            break
    if not any(headers.is_count_name(column.name) for column in rows.numeric):
        fix += ' If each row is one case, keep only the dates and a column named "id".'
    raise InputError(
        f'The period "{rows.timeline.column[later]}" is already in {rows.grid.label(earlier)}. {fix}',
        rows.grid.place(later),
    )


def _grain_indices(rows: Rows) -> NDArray[Any]:
    assert rows.timeline and rows.timeline.grains is not None
    return np.asarray(rows.timeline.grains[rows.kept & (rows.timeline.values != UNREAD)])


def _grain(rows: Rows) -> str:
    """The period that the dates are written in. Excel turns some months into their first days."""
    assert rows.timeline and rows.timeline.grains is not None
    grains = _grain_indices(rows)
    if grains.max() == PERIODS.index("month") and all(day.day == 1 for day in _days(rows)):
        return "month"
    usual = int(np.bincount(grains).argmax())
    if (index := rows.first(rows.timeline.grains != usual)) is not None:
        raise InputError(
            f'"{rows.timeline.column[index]}" is not a {PERIODS[usual]}, as the other rows are. '
            "Correct it, or remove the row.",
            rows.grid.place(index),
        )
    return PERIODS[usual]


def _refuse_finer(own: str, wanted: str) -> None:
    if PERIODS.index(wanted) < PERIODS.index(own):
        raise InputError(
            f"Its rows are {own}s, which cannot be split into {wanted}s. Change --per."
        )


def _own_period(rows: Rows) -> str:
    """The period that one row of a table covers."""
    grain, days = _grain(rows), _days(rows)
    _refuse_finer(grain, rows.per or grain)
    own = spacing(days) if grain == "day" else grain
    if rows.per and grain == "day":
        numbers = {period_number(day, rows.per, days[0].weekday()) for day in days}
        if PERIODS.index(rows.per) < PERIODS.index(own) or (
            own == "day" and len(numbers) == len(days)
        ):
            own = rows.per
    steps = np.diff([period_number(day, own, days[0].weekday()) for day in days])
    if (
        grain == "day"
        and rows.per != own
        and (not len(steps) or np.median(steps) > 2 or steps.min() > 1)
    ):
        raise InputError("The dates do not show what period a row covers. Say which with --per.")
    if (
        own in ("month", "year")
        and len(steps)
        and days[0] != period_start(period_number(days[0], own), own)
    ):
        rows.warnings.append(f"Each row was read as the calendar {own} that holds its date.")
    return own


def _dated_axis(rows: Rows, period: str) -> _Axis:
    assert rows.timeline
    days = _days(rows)
    anchor = rows.start.day if rows.start and rows.start.grain in ("day", "week") else None
    weekday = days[0].weekday() if spacing(days) == "week" else anchor.weekday() if anchor else 0
    if rows.start:
        first = period_number(rows.start.day, period, weekday)
        earliest = period_start(first, period, weekday)
        rows.skip(rows.timeline.values < earliest.toordinal(), f"before {earliest}")
    ordinals, codes = np.unique(rows.timeline.values[rows.kept], return_inverse=True)
    numbers = np.array([period_number(date.fromordinal(d), period, weekday) for d in ordinals])
    first = first if rows.start else int(numbers[0])
    return _bounded(_Axis(period_start(first, period, weekday), period, numbers[codes] - first))


def _numbered_axis(rows: Rows) -> _Axis:
    """For periods that are numbered, or that only follow one another."""
    timeline, start = rows.timeline, rows.start
    named = headers.unit_of(timeline.column.name) if timeline else None
    period = named or rows.per
    if period is None or (timeline is None and start is None and rows.per is None):
        raise InputError(
            "It has no column of dates. Say when it starts and what a row covers, as with "
            "--start 2002-01 --per month, or name the column with --time."
        )
    _refuse_finer(period, rows.per or period)
    if timeline:
        numbers = timeline.values[rows.kept]
        slots = numbers - numbers.min()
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
    return _bounded(_Axis(start.day if start else None, period, slots))


def _bounded(axis: _Axis) -> _Axis:
    most = min(MOST_PERIODS, {"year": 1000, "month": 12_000}.get(axis.period, MOST_PERIODS))
    if axis.slots.max() >= most:
        raise InputError(
            f"It spans more than the limit of {most:,} {axis.period}s. Check its dates and --per."
        )
    return axis


def _add_up(
    rows: Rows,
    axis: _Axis,
    series: dict[str, Values],
    period: str,
    not_counts: Mapping[str, object],
) -> tuple[_Axis, dict[str, Values]]:
    """Counts over longer periods. One that is not covered in full is missing."""
    if axis.start is None:
        raise InputError(f"To add {axis.period}s up into {period}s, date the first with --start.")
    if axis.period == "week" or (axis.period == "month" and axis.start.day > 1):
        raise InputError(f"Its {axis.period}s do not fit into whole {period}s. Leave out --per.")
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
        name: np.bincount(groups, np.r_[np.nan, values, np.nan])[inside]
        for name, values in series.items()
        if name not in not_counts
    }
    if not totals:
        raise InputError(f"It has no counts to add up into {period}s. Leave out --per.")
    rows.warnings.append(
        f"The {axis.period}s were added up into {period}s. A {period} that lacks one is missing."
    )
    if not_counts:
        names = listed((f'"{name}"' for name in not_counts), most=4)
        rows.warnings.append(f"Left out {names}: only counts can be added up.")
    start = period_start(int(numbers[1]), period)
    return _Axis(start, period, np.arange(groups[-2] - groups[1] + 1)), totals
