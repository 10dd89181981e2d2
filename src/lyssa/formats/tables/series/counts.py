"""Read a table of counts: a series for each column or each place, with rows added up if asked."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lyssa.advice import option, set_option, with_option
from lyssa.errors import InputError, listed
from lyssa.formats.tables import headers
from lyssa.formats.tables.dates.calendars import spacing
from lyssa.formats.tables.dates.periods import (
    TimeAxis,
    add_up,
    calendar_days,
    dated_axis,
    grain_indices,
    numbered_axis,
    refuse_finer,
    row_period,
    written_period,
)
from lyssa.formats.tables.grid import Column
from lyssa.formats.tables.rows import Rows
from lyssa.formats.tables.series import subtotals
from lyssa.formats.tables.series.count_columns import Numbers, addable, not_a_count, read_numbers
from lyssa.formats.tables.series.layout import as_line_list, warn_of_near_numbers
from lyssa.formats.tables.series.place_names import names_no_place
from lyssa.formats.tables.series.places import (
    Places,
    count_distinct,
    groups_of,
    name_codes,
    quoted,
    read_places,
    refuse_too_many,
    skip_placeless,
)
from lyssa.formats.tables.series.result import result
from lyssa.formats.tables.surveillance import Surveillance, Values


def tabulate(rows: Rows) -> Surveillance:
    grouped = bool(rows.by or rows.options.sum)
    if rows.timeline:
        rows.refuse_unread_dates()
    elif grouped:
        raise InputError(
            f"To group its rows, it needs a column of dates. Name it with {option('time')}."
        )
    if grouped:
        subtotals.skip_named_totals(rows, _is_scattered(rows))
    read, unreadable = read_numbers(rows)
    if grouped:
        lead = read[max(read, key=headers.is_count_name)].values
        subtotals.skip_unnamed_totals(rows, lead)
        subtotals.warn_of_shortfall(rows, lead)
        skip_placeless(rows)
    axis = _axis(rows)
    places, length = read_places(rows), int(axis.slots.max()) + 1
    refuse_too_many(len(places.names) * len(read), length)
    cells = places.indices * length + axis.slots
    filled = np.bincount(cells, minlength=len(places.names) * length)
    if filled.max() > 1:
        if not rows.options.sum:
            raise _repeat(rows, cells)
        read = addable(rows, read)
        _explain_sum(rows, axis, cells, read)
    elif rows.options.sum and len(read) > 1:
        rows.warnings.append("No period has two rows to add up. Columns are never added together.")
    series: dict[str, Values] = {}
    not_counts: dict[str, InputError] = {}
    for name, numbers in read.items():
        totals = np.bincount(cells, numbers.values[rows.kept], len(filled))
        problems = _not_counts(rows, numbers, places)
        is_count = rows.by or not (problems or headers.is_derived(name))
        totals[filled == 0] = 0 if rows.options.absent == "zero" and is_count else np.nan
        names = places.names if rows.by else [name]
        series |= dict(zip(names, totals.reshape(-1, length), strict=True))
        not_counts |= {names[place]: problem for place, problem in problems.items()}
    _warn_of_gaps(rows, axis, filled.reshape(-1, length), places)
    warn_of_near_numbers(rows)
    if rows.per and rows.per != axis.period:
        axis, series = add_up(rows, axis, series, rows.per, not_counts)
    return result(
        rows,
        axis,
        series,
        unreadable=unreadable,
        not_counts=not_counts,
        count_column=next(iter(read)) if rows.by else None,
        first_rows=places.first_rows,
    )


def _not_counts(rows: Rows, numbers: Numbers, places: Places) -> dict[int, InputError]:
    """By place, its first negative cell, or else its first fractional one."""
    indices, found = np.flatnonzero(rows.kept), {}
    values = numbers.values[indices]
    for wrong in (values % 1 > 0, values < 0):
        owners, firsts = np.unique(places.indices[wrong], return_index=True)
        for place, index in zip(owners.tolist(), indices[wrong][firsts].tolist(), strict=True):
            found[place] = not_a_count(rows, numbers.column, index)
    return found


def _has_full_dates(rows: Rows) -> bool:
    assert rows.timeline
    return rows.timeline.grains is not None and not grain_indices(rows).min()


def _is_scattered(rows: Rows) -> bool:
    """Whether the rows are on odd days, as the records of campaigns are."""
    if not _has_full_dates(rows) or spacing(days := calendar_days(rows)) != "day":
        return False
    steps = np.diff([day.toordinal() for day in days])
    return bool(not len(steps) or np.median(steps) > 2 or steps.min() > 1)


def _naming(rows: Rows) -> list[Column]:
    return [*rows.labels, *(c for c in rows.numeric if headers.is_place_number(c.name))]


def _label_groups(rows: Rows) -> NDArray[Any]:
    """For each row that is kept, a number that those with the same labels share."""
    labels = [name_codes(c)[rows.kept] for c in _naming(rows) if 1 < len(c.texts) < len(c.codes)]
    return groups_of(np.zeros(rows.kept.sum(), int), *labels)


def _is_sparse(rows: Rows, slots: NDArray[Any]) -> bool:
    """Whether most places have no row in most periods: these are records, not regular reports."""
    named = [c for c in rows.labels if c is rows.by or headers.is_place_name(c.name)]
    places = max((count_distinct(name_codes(c)[rows.kept]) for c in named), default=1)
    return bool(2 * len(slots) < places * (np.ptp(slots) + 1))


def _axis(rows: Rows) -> TimeAxis:
    timeline, adding = rows.timeline, rows.options.sum
    if timeline and not adding:
        by = [name_codes(rows.by)[rows.kept]] if rows.by else []
        cells = groups_of(timeline.values[rows.kept], *by)
        if count_distinct(cells) < len(cells):
            raise _repeat(rows, cells)
    if not timeline or timeline.grains is None:
        return numbered_axis(rows, _label_groups(rows) if rows.by or adding else None)
    if _is_scattered(rows):
        if not adding and not rows.per:
            raise InputError(
                f"The dates do not show what period a row covers. Say which with {option('per')}, "
                f"or add up the rows of each month with {option('sum')}."
            )
        return _by_date(rows) if adding else dated_axis(rows, _checked(rows, rows.per or "day"))
    short = _has_full_dates(rows) and spacing(calendar_days(rows)) in {"day", "week"} - {rows.per}
    if adding and short and rows.per:
        return _by_date(rows)
    axis = dated_axis(rows, row_period(rows))
    is_finer = axis.period != (rows.per or ("month" if axis.period == "day" else axis.period))
    return _by_date(rows) if adding and is_finer and _is_sparse(rows, axis.slots) else axis


def _checked(rows: Rows, period: str) -> str:
    refuse_finer(written_period(rows), period)
    return period


def _by_date(rows: Rows) -> TimeAxis:
    """For records of events, which need not cover a period to add up to it."""
    period = _checked(rows, rows.per or "month")
    other = "" if rows.per else f" For another period, give {option('per')}."
    rows.warnings.append(f"Each row was added to the {period} that holds its date.{other}")
    return dated_axis(rows, period)


def _repeat(rows: Rows, cells: NDArray[Any]) -> InputError:
    assert rows.timeline
    _, firsts, groups = np.unique(cells, return_index=True, return_inverse=True)
    repeat = int(np.argmax(firsts[groups] != np.arange(len(cells))))
    earlier, later = np.flatnonzero(rows.kept)[[firsts[groups[repeat]], repeat]].tolist()
    fixes = [f"Add up the rows of a period with {option('sum')}"]
    if column := _telling_apart(rows, cells, earlier, later):
        if not rows.by:
            fixes.append(f"read a series for each {with_option('by', column.name)}")
        condition = f"{column.name}={column[earlier] or column[later]}"
        fixes.append(f"keep one {with_option('where', condition)}")
    same = rows.timeline.values[earlier] == rows.timeline.values[later]
    if same and not column:
        fixes.append("remove a row that was entered twice")
    counted = rows.count or any(headers.is_count_name(c.name) for c in rows.numeric)
    counted = counted or rows.grid.file_columns is not None
    place = f' of "{rows.by[later]}"' if rows.by else ""
    return InputError(
        (
            f'The period "{rows.timeline.column[later]}"{place} is already in '
            if same
            else f'"{rows.timeline.column[later]}"{place} is in the same period as '
        )
        + f"{rows.grid.label(earlier)}. {listed(fixes, 'or')}."
        + ("" if counted or rows.options.layout else f" {as_line_list()}"),
        rows.grid.place(later),
    )


def _telling_apart(rows: Rows, cells: NDArray[Any], earlier: int, later: int) -> Column | None:
    """The label that best explains why rows share a period."""
    differing = [
        column
        for column in _naming(rows)
        if column is not rows.by
        and column[earlier] != column[later]
        and not (headers.is_identifier(column.name) and len(column.texts) >= len(cells))
    ]
    return max(
        differing,
        key=lambda column: (
            headers.is_place_name(column.name),
            count_distinct(cells, column.codes[rows.kept]),
            not headers.is_identifier(column.name),
        ),
        default=None,
    )


def _explain_sum(rows: Rows, axis: TimeAxis, cells: NDArray[Any], read: dict[str, Numbers]) -> None:
    assert rows.timeline
    periods = count_distinct(cells)
    across = [
        column
        for column in rows.labels
        if column is not rows.by and count_distinct(cells, column.codes[rows.kept]) > periods
    ]
    if kinds := [column.name for column in across if not headers.is_place_name(column.name)]:
        rows.warnings.append(
            f"Rows were added up whatever their {quoted(kinds)}. To keep one kind, use "
            f"{option('where')}."
        )
    numbers = rows.grid.rows[rows.kept]
    for name, (_, values) in read.items():
        if (blank := np.isnan(values[rows.kept])).any():
            shown = listed(map(str, np.unique(numbers[blank]).tolist()), most=6)
            rows.warnings.append(
                f'A sum is missing where one of its rows has no number in "{name}" ({shown}). To '
                "add up the rest, write 0 there."
            )
    columns = (*rows.others, *rows.timeline.used)
    same = groups_of(cells, *(column.codes[rows.kept] for column in columns))
    if len(copies := np.delete(numbers, np.unique(same, return_index=True)[1])):
        shown = listed(map(str, np.unique(copies).tolist()), most=6)
        rows.warnings.append(
            f"Rows that repeat an earlier one exactly were added too ({shown}). Remove any that "
            "was entered twice."
        )
    for column in across:
        if headers.is_place_name(column.name):
            _warn_of_places_lacking(rows, axis, cells, column)


def _warn_of_places_lacking(
    rows: Rows, axis: TimeAxis, cells: NDArray[Any], column: Column
) -> None:
    if (placeless := column.each(names_no_place) & rows.kept).any():
        shown = listed(map(str, np.unique(rows.grid.rows[placeless]).tolist()), most=6)
        rows.warnings.append(f'Rows with no place in "{column.name}" were added too ({shown}).')
    if rows.by or rows.options.absent == "zero":
        return
    codes = name_codes(column)[rows.kept]
    complete = count_distinct(cells, codes) == count_distinct(cells) * count_distinct(codes)
    if not complete and not (_has_full_dates(rows) and spacing(calendar_days(rows)) == "day"):
        rows.warnings.append(
            f'Not every "{column.name}" has a row in every {axis.period}, so some sums may be too '
            f"low. If no row means none, {set_option('absent', 'zero')}."
        )


def _warn_of_gaps(rows: Rows, axis: TimeAxis, filled: NDArray[Any], places: Places) -> None:
    gaps = int((filled == 0).sum())
    if not gaps or rows.options.absent:
        return
    where = ""
    if rows.by:
        lacking = np.flatnonzero((filled == 0).any(axis=1)).tolist()
        where = f" of all places together (in {quoted(places.names[i] for i in lacking)})"
    records = axis.period == "day" and rows.per not in (None, "day")
    rows.warnings.append(
        f"There is no row for {gaps:,} of the {filled.size:,} {axis.period}s{where}. Those are "
        f"missing, not zero. If no row means none, {set_option('absent', 'zero')}."
        + f" To add up the rows that there are, use {option('sum')}."
        * records
    )
