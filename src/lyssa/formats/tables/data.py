"""Read a table of counts, a line list or a table of dated doses."""

import os
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lyssa.errors import InputError, listed, located
from lyssa.formats.tables import headers
from lyssa.formats.tables.cell_numbers import is_missing
from lyssa.formats.tables.dates.calendars import PERIODS, after, spacing
from lyssa.formats.tables.dates.periods import (
    TimeAxis,
    add_up,
    dated_axis,
    distinct_days,
    grain_indices,
    numbered_axis,
    refuse_finer,
    row_period,
    written_period,
)
from lyssa.formats.tables.dates.timeline import UNREAD
from lyssa.formats.tables.grid import Column, Source, source_name
from lyssa.formats.tables.options import TableOptions
from lyssa.formats.tables.rows import Rows, read_rows
from lyssa.formats.tables.surveillance import Skipped, Surveillance, Values

__all__ = ["DatedAmounts", "Surveillance", "data", "dated_amounts"]

MOST_VALUES = 5_000_000


class DatedAmounts(list[tuple[date, date, float]]):
    """A list that also says which rows were left out of it."""

    skipped: int = 0
    skipped_rows: tuple[Skipped, ...] = ()
    warnings: tuple[str, ...] = ()


def data(
    path: Source,
    *,
    time: str | None = None,
    per: str | None = None,
    start: str | int | date | None = None,
    where: Mapping[str, object] | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Surveillance:
    """Read counts by period, or a line list, from a CSV, TSV, xlsx, xls or ods file or a DataFrame.

    `time` names the column of dates, and `per` is "day", "week", "month" or "year". `start` dates
    the first period. `where` keeps the rows whose columns hold the given values. `date_order`
    ("dmy", "mdy" or "ymd"), `decimal` ("point" or "comma"), `sheet` and `encoding` settle what the
    file leaves open.
    """
    options = TableOptions(**{name: value for name, value in locals().items() if name != "path"})
    with located(source_name(path)):
        rows = read_rows(path, options)
        return _count_cases(rows) if _is_line_list(rows) else _tabulate(rows)


def dated_amounts(path: str | os.PathLike[str], column: str, **options: Any) -> DatedAmounts:
    """One column as (first day, day after the last, amount), in order, with `data`'s options.

    Rows that share a date are added up. A full date covers that one day, unless `per` says more.
    Rows with no date or no amount are left out: the list's `skipped` counts them, `skipped_rows`
    gives their numbers by reason, and `warnings` says so in sentences to show the user.
    """
    with located(path):
        rows = read_rows(path, TableOptions(**options))
        chosen = rows.grid.column(column)
        if rows.timeline:
            rows.refuse_unread_dates()
        values = rows.numbers(chosen)
        if (index := rows.first(values < 0)) is not None:
            raise _not_a_count(rows, chosen, index)
        if rows.timeline and rows.timeline.grains is not None:
            period = rows.per or written_period(rows)
            if (
                period == "day"
                and not rows.per
                and (step := spacing(distinct_days(rows))) not in ("day", "week")
            ):
                rows.warnings.append(
                    f"Each amount was placed on its one day. If it covers a {step}, write the "
                    f"dates as {step}s."
                )
            axis = dated_axis(rows, period)
        else:
            axis = numbered_axis(rows)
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


def _measures(rows: Rows) -> list[str]:
    return [
        column.name
        for column in rows.numeric
        if not headers.describes_a_case(column.name) and not headers.unit_of(column.name)
    ]


def _one_row_a_period(rows: Rows) -> bool:
    assert rows.timeline
    times = rows.timeline.values[rows.kept]
    if len(times) < 3 or len(np.unique(times)) < len(times):
        return False
    return rows.timeline.grains is None or spacing(distinct_days(rows)) != "day"


def _is_line_list(rows: Rows) -> bool:
    if not rows.timeline or rows.grid.turned or rows.grid.file_columns is not None:
        return False
    measures = _measures(rows)
    numeric = {column.name for column in rows.numeric}
    if any(map(headers.is_count_name, numeric)):
        return False
    if not measures:
        if any(headers.is_count_name(column.name) for column in rows.others):
            return False
        return all(map(headers.is_identifier, numeric)) or not _one_row_a_period(rows)
    if rows.timeline.grains is None or grain_indices(rows).min() > 0:
        return False
    days = distinct_days(rows)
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
        axis = numbered_axis(rows)
    else:
        usual = PERIODS[np.bincount(grain_indices(rows)).argmax()]
        period = rows.per or ("month" if usual == "day" else usual)
        refuse_finer(usual, period)
        fits = timeline.grains <= PERIODS.index(period)
        if period == "month":
            fits &= timeline.grains != PERIODS.index("week")
        if period != "year" and not (usual == "week" and period == "month"):
            rows.skip(~fits, f"a date too vague to place in a {period}")
        axis = dated_axis(rows, period)
    counts = np.bincount(axis.slots).astype(float)
    occupied = np.flatnonzero(counts)
    if len(occupied) > 1 and (gap := np.diff(occupied).max() - 1) > max(len(counts) / 2, 24):
        rows.warnings.append(
            f"There is no case for {gap:,} {axis.period}s in a row. Check the first and last "
            "dates for a mistyped year."
        )
    if _one_row_a_period(rows):
        rows.warnings.append(
            "Each row was counted as one case, though no period has two. If the rows are totals, "
            'put them in a column of numbers named "cases".'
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
        axis = dated_axis(rows, row_period(rows))
        _refuse_repeats(rows, axis.slots)
    else:
        axis = numbered_axis(rows)
    length = int(axis.slots.max()) + 1
    if length * len(rows.numeric) > MOST_VALUES:
        raise InputError(f"It spans more than the limit of {MOST_VALUES:,} values. Remove columns.")
    series: dict[str, Values] = {}
    unreadable: dict[str, InputError] = {}
    not_counts: dict[str, InputError] = {}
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
        plain = counted or rows.grid.turned or len(rows.numeric) == 1
        if negative is not None and fractional is None and plain and not headers.is_derived(name):
            raise _not_a_count(rows, column, negative)
        if (index := fractional if negative is None else negative) is not None:
            not_counts[name] = _not_a_count(rows, column, index)
        series[name] = np.full(length, np.nan)
        series[name][axis.slots] = values[rows.kept]
    if gaps := length - len(axis.slots):
        rows.warnings.append(
            f"There is no row for {gaps:,} of the {length:,} {axis.period}s. "
            "Those are missing, not zero."
        )
    if rows.per and rows.per != axis.period:
        axis, series = add_up(rows, axis, series, rows.per, not_counts)
    return replace(_result(rows, axis, series), unreadable=unreadable, not_counts=not_counts)


def _result(rows: Rows, axis: TimeAxis, series: dict[str, Values]) -> Surveillance:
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
    if rows.timeline.grains is not None and not grain_indices(rows).any():
        fix += ' If each row is one case, keep only the dates and a column named "id".'
    raise InputError(
        f'The period "{rows.timeline.column[later]}" is already in {rows.grid.label(earlier)}. '
        + fix,
        rows.grid.place(later),
    )
