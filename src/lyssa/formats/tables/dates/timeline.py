"""Find the column that says when each row happened, and read it as a whole."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lyssa.errors import InputError, listed, shorten
from lyssa.formats.tables.cell_numbers import is_missing
from lyssa.formats.tables.dates.calendars import PERIODS
from lyssa.formats.tables.dates.cell_dates import Moment, Style, is_date, is_year, styled_moment
from lyssa.formats.tables.dates.date_words import month_number
from lyssa.formats.tables.grid import Column, Grid
from lyssa.formats.tables.headers import is_time_name, unit_of

UNREAD = -1


@dataclass(frozen=True)
class Timeline:
    column: Column
    used: Sequence[Column]
    """The table's columns that went into it."""
    values: NDArray[Any]
    """Each row's ordinal day or period number, or UNREAD."""
    grains: NDArray[Any] | None
    """Each row's index in PERIODS. None for period numbers."""


def read_timeline(
    grid: Grid, time: str | None, order: str | None, per: str | None
) -> Timeline | None:
    used = _time_columns(grid, time)
    if not used:
        return None
    column = used[0] if len(used) == 1 else _joined(used)
    if len(used) == 1 and column.mostly(_is_period_number) and not column.mostly(is_year):
        values = column.each(lambda t: int(float(t)) if _is_period_number(t) else UNREAD, int)
        return Timeline(column, used, values, None)
    weekly = any(unit_of(part.name) == "week" for part in used) or (
        per == "week"
        and len(used) == 1
        and unit_of(column.name) is None
        and any(re.fullmatch(r"\d{4}\D?(1[3-9]|[2-5]\d)", text) for text in column.texts)
    )
    found = _moments(grid, column, order, weekly)
    days = np.array([m.day.toordinal() if m else UNREAD for m in found])
    grains = np.array([PERIODS.index(m.grain) if m else 0 for m in found])
    return Timeline(column, used, days[column.codes], grains[column.codes])


def _is_period_number(text: str) -> bool:
    return bool(re.fullmatch(r"[0-9]{1,4}(\.0+)?", text))


def _time_columns(grid: Grid, time: str | None) -> list[Column]:
    units = {unit_of(column.name): column for column in grid.columns}
    parts = []
    if "year" in units and units["year"].mostly(is_year):
        for names in (("month", "day"), ("week",), ("month",)):
            if all(
                name in units
                and units[name].mostly(lambda t: _is_period_number(t) or bool(month_number(t)))
                for name in names
            ):
                parts = [units["year"], *(units[name] for name in names)]
                break
    if time is not None:
        chosen = grid.column(time)
        return parts if any(chosen is part for part in parts) else [chosen]
    named = [column for column in grid.columns if is_time_name(column.name)]
    dated = [
        column
        for column in grid.columns
        if column.mostly(is_date)
        or (
            is_time_name(column.name)
            and column.mostly(
                lambda t: (
                    len(t) > 4 and not is_year(t) and bool(styled_moment(t, Style(unit="week")))
                )
            )
        )
    ]
    if not dated and parts:
        return parts
    first = grid.columns[:1] if len(grid.columns) > 1 else []
    found = (
        dated
        or [column for column in named if column.mostly(is_year)]
        or [column for column in named if column.mostly(_is_period_number)]
        or [column for column in first if column.mostly(is_year) and _steps_by_one(column)]
        or [column for column in named if not all(map(is_missing, column.texts))][:1]
    )
    if len(found) > 1:
        choices = listed(f'"{column.name}"' for column in found)
        raise InputError(f"The columns {choices} could each give the time. Choose with --time.")
    return found


def _steps_by_one(column: Column) -> bool:
    years = sorted({int(text[:4]) for text in column.texts if is_year(text)})
    return len(years) > 1 and bool(np.median(np.diff(years)) == 1)


def _joined(parts: Sequence[Column]) -> Column:
    combined = np.ravel_multi_index([p.codes for p in parts], [len(p.texts) for p in parts])
    _, firsts, codes = np.unique(combined, return_index=True, return_inverse=True)
    texts = []
    for index in firsts:
        cells = [part[index] for part in parts]
        pieces = [str(month_number(cell) or cell.removesuffix(".0")) for cell in cells]
        texts.append("" if all(map(is_missing, cells)) else "-".join(p or "?" for p in pieces))
    return Column(listed(part.name for part in parts), texts, codes)


def _moments(grid: Grid, column: Column, order: str | None, weekly: bool) -> list[Moment | None]:
    unit = "week" if weekly else None
    if order:
        return [styled_moment(text, Style(order, unit)) for text in column.texts]
    dmy = [styled_moment(text, Style("dmy", unit)) for text in column.texts]
    mdy = [
        styled_moment(text, Style("mdy", unit)) if not text[:4].isdigit() else found
        for text, found in zip(column.texts, dmy, strict=True)
    ]
    differ = [code for code in range(len(dmy)) if dmy[code] != mdy[code]]
    day_first = [code for code in differ if not mdy[code]]
    month_first = [code for code in differ if not dmy[code]]

    def row(code: int) -> int:
        return int(np.argmax(column.codes == code))

    if day_first and month_first:
        one, other = row(day_first[0]), row(month_first[0])
        raise InputError(
            f'"{column[one]}" has the day first, but "{column[other]}" in {grid.label(other)} has '
            "the month first. Correct one, or choose with --date-order dmy or mdy.",
            grid.place(one),
        )
    if day_first or month_first or not differ:
        return mdy if month_first else dmy
    if _is_monthly(dmy) != _is_monthly(mdy):
        return dmy if _is_monthly(dmy) else mdy
    raise InputError(
        f'"{shorten(column.texts[differ[0]], 40)}" could have the day or the month first, and no '
        "other row settles it. Add --date-order dmy or --date-order mdy.",
        grid.place(row(differ[0])),
    )


def _is_monthly(moments: Sequence[Moment | None]) -> bool:
    """The first of every month, over a new year. Read the other way, it is only early January."""
    days = sorted({found.day for found in moments if found})
    return (
        days[0].year < days[-1].year
        and all(day.day == 1 for day in days)
        and all((later - day).days <= 31 for day, later in pairwise(days))
    )
