"""Read a table of counts, a line list or a table of dated doses."""

import os
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from lyssa.advice import option
from lyssa.errors import InputError, located
from lyssa.formats.tables.cell_numbers import is_missing
from lyssa.formats.tables.dates.calendars import after, spacing
from lyssa.formats.tables.dates.periods import (
    dated_axis,
    distinct_days,
    numbered_axis,
    written_period,
)
from lyssa.formats.tables.grid import Source, source_name
from lyssa.formats.tables.options import TableOptions
from lyssa.formats.tables.rows import Rows, read_rows
from lyssa.formats.tables.series.count_columns import not_a_count
from lyssa.formats.tables.series.counts import tabulate
from lyssa.formats.tables.series.layout import is_line_list
from lyssa.formats.tables.series.line_list import count_cases
from lyssa.formats.tables.series.place_names import place_key
from lyssa.formats.tables.surveillance import Skipped, Surveillance

__all__ = ["DatedAmounts", "Surveillance", "data", "dated_amounts", "place_key"]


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
    by: str | None = None,
    count: str | None = None,
    sum: bool = False,
    absent: str | None = None,
    layout: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    calendar: str | None = None,
) -> Surveillance:
    """Read counts by period, or a line list, from a CSV, TSV, xlsx, xls or ods file or a DataFrame.

    `time` names the column of dates, and `per` is "day", "week", "month", "quarter", "half-year" or
    "year". `calendar` is "gregorian" or "buddhist" for years, or "iso" or "mmwr" for weeks. `start`
    dates the first period. `where` keeps the rows whose columns hold the given values. `date_order`
    ("dmy", "mdy" or "ymd"), `decimal` ("point" or "comma"), `sheet` and `encoding` settle what the
    file leaves open.

    `by` gives a series for each place in that column, with the numbers of the column `count`.
    `sum` adds up the rows of a period. `absent="zero"` says that no row means none, and not that
    the count is missing. `layout` is "table" or "line-list".
    """
    options = TableOptions(**{name: value for name, value in locals().items() if name != "path"})
    with located(source_name(path)):
        return table_of(read_rows(path, options))


def table_of(rows: Rows) -> Surveillance:
    return count_cases(rows) if is_line_list(rows) else tabulate(rows)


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
            raise not_a_count(rows, chosen, index)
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
            raise InputError(
                f"Its periods have no dates. Give the first one with {option('start')}."
            )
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
