"""When each row happened, on the calendar of the whole file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lyssa.advice import option, set_option
from lyssa.errors import InputError, listed, shorten
from lyssa.formats.tables.dates.calendars import PERIODS, first_day, period_name, spacing
from lyssa.formats.tables.dates.cell_dates import Moment, Style, is_year, moment, styled_moment
from lyssa.formats.tables.dates.column_dates import WEEK_STARTS, read_dates
from lyssa.formats.tables.dates.date_words import unmarked
from lyssa.formats.tables.dates.time_columns import (
    is_period_number,
    joined,
    names_part_of_a_year,
    time_choices,
)
from lyssa.formats.tables.grid import Column, Grid
from lyssa.formats.tables.headers import unit_of

UNREAD = -1


@dataclass(frozen=True)
class Timeline:
    column: Column
    used: Sequence[Column]
    """The table's columns that went into it, or that repeat it."""
    values: NDArray[Any]
    """Each row's ordinal day or period number, or UNREAD."""
    grains: NDArray[Any] | None
    """Each row's index in PERIODS. None for period numbers."""
    style: Style
    file_moments: frozenset[Moment] = frozenset()
    """Those of the rows that a filter left out, too."""
    lowest_number: int = 0
    """In the whole file."""
    warnings: Sequence[str] = ()

    def file_days(self, grains: Sequence[str], start: Moment | None) -> list[date]:
        """The dates that show the file's period: those from the start on, unless they are few."""
        days = sorted({found.day for found in self.file_moments if found.grain in grains})
        later = [day for day in days if not start or day >= start.day]
        return later if len(later) > 2 else days

    def weekday(self, start: Moment | None) -> int:
        """The day on which its weeks start."""
        weeks = self.file_days(["week"], start)
        if weeks or spacing(days := self.file_days(["day"], start)) == "week":
            return (weeks or days)[0].weekday()
        if self.style.weekday is not None:
            return self.style.weekday
        return start.day.weekday() if start and start.grain in ("day", "week") else 0

    def on_calendar(self, text: str, alone: Moment) -> Moment:
        """A date that the user gave, such as 2026-W01, as the file would mean it."""
        style = self.style._replace(unit="week" if self.style.unit == "week" else None)
        if alone.grain == "month":
            style = style._replace(unit=None)
        return (
            styled_moment(text, style)
            or styled_moment(text, style._replace(buddhist=None))
            or alone
        )

    def before(self, start: Moment, per: str | None) -> tuple[NDArray[Any], date]:
        """The rows that no reading would keep, and the day that they precede.

        A date that cannot be read is among them if its year is.
        """
        later = {found.grain for found in self.file_moments if found.day >= start.day}
        periods = later or {found.grain for found in self.file_moments}
        if periods & {"day", "month"}:
            periods |= {per or "month", spacing(self.file_days(["day", "month"], start))}
        weekday = self.weekday(start)
        earliest = min((first_day(start.day, p, weekday) for p in periods), default=start.day)
        unread = self.values == UNREAD
        early = ~unread & (self.values < earliest.toordinal())
        early[unread] = self.column.only(unread).each(lambda t: 0 < year_in(t) < start.day.year)
        return early, earliest

    def why_unread(self, index: int, kept: NDArray[Any]) -> str:
        text, name = self.column[index], self.column.name
        if len(self.used) > 1 and "?" in text:
            return f"Fill in the {name} in every row."
        problem = f'"{shorten(text, 40)}" in "{name}" is not a date that Lyssa can read.'
        if self.style.weekday is not None:
            for calendar, weekday in WEEK_STARTS.items():
                style = self.style._replace(weekday=weekday)
                texts = self.column.only(kept).texts
                if all(styled_moment(each, style) for each in (text, *texts)):
                    return (
                        f"{problem} To number the weeks the other way, "
                        f"{set_option('calendar', calendar)}."
                    )
            if week := re.search(r"(\d{4})\D*53$", text):
                return (
                    f"{problem} Check that {week[1]} has a week 53. If not, add the row's figures "
                    "to week 52 or to the next week 1, and remove it."
                )
        if len(self.used) == 1 and names_part_of_a_year(text, None):
            return f'"{text}" in "{name}" has no year. Add a column named "year".'
        problem += (
            " Write it as 2019-03-31, 2019-03, 2019-W07, 2019-Q1 or 2019, or check "
            f"{option('time')} and {option('date_order')}."
        )
        years = [year_in(each) for each in self.column.only(kept & (self.values == UNREAD)).texts]
        read = np.flatnonzero(kept & (self.values != UNREAD))
        if len(read) and self.grains is not None and all(years):
            first = read[self.values[read].argmin()]
            day = date.fromordinal(self.values[first])
            if max(years) < day.year:
                start = period_name(day, PERIODS[self.grains[first]])
                problem += f" To leave out the rows before {start}, {set_option('start', start)}."
        return problem


def year_in(text: str) -> int:
    """The latest year that it names, or 0."""
    years = (moment(digits, "dmy") for digits in re.findall(r"(?<!\d)\d{4}(?=(?:\d\d)?\b)", text))
    return max((found.day.year for found in years if found), default=0)


def read_timeline(
    grid: Grid,
    time: str | None,
    order: str | None,
    per: str | None,
    calendar: str | None = None,
    whole: Grid | None = None,
) -> Timeline | None:
    """`whole` is the table before any rows were filtered out of it."""
    choices = time_choices(grid, time)
    if not choices:
        return None
    readings = []
    try:
        for parts in choices:
            readings.append(_read(grid, whole or grid, parts, order, per, calendar))
            if not np.array_equal(readings[0].values, readings[-1].values):
                break
        else:
            return _with_repeats(grid, readings)
    except InputError:
        if len(choices) == 1:
            raise
    names = listed(f'"{parts[0].name}"' for parts in choices)
    raise InputError(f"The columns {names} could each give the time. Choose with {option('time')}.")


def _with_repeats(grid: Grid, readings: Sequence[Timeline]) -> Timeline:
    """Columns that agree, as a period's code and its name do, are one timeline."""
    timeline = max(readings, key=lambda each: 0 if each.grains is None else each.grains.max())
    used = [*timeline.used, *(c for each in readings if each is not timeline for c in each.used)]
    if any(found.grain in ("quarter", "half-year") for found in timeline.file_moments):
        years = [c for c in grid.columns if unit_of(c.name) == "year" and c.mostly(is_year)]
        used += [column for column in years if not any(column is part for part in used)]
    return replace(timeline, used=used)


def _read(
    grid: Grid,
    whole: Grid,
    parts: Sequence[Column],
    order: str | None,
    per: str | None,
    calendar: str | None,
) -> Timeline:
    full = column = joined(parts)
    if filtered := len(grid.rows) < len(whole.rows):
        full = joined([whole.column(part.name) for part in parts])
    codes = full.codes[np.isin(whole.rows, grid.rows)] if filtered else full.codes
    if len(parts) == 1 and column.mostly(is_period_number) and not column.mostly(is_year):
        numbers = np.array(
            [int(float(unmarked(t))) if is_period_number(t) else UNREAD for t in full.texts]
        )
        style = Style(order or "dmy", weekday=WEEK_STARTS.get(calendar or ""))
        lowest, marks = int(numbers[numbers != UNREAD].min()), _marks(parts, numbers[codes])
        return Timeline(column, parts, numbers[codes], None, style, frozenset(), lowest, marks)
    found, style, warnings = read_dates(whole, full, parts[-1].name, order, per, calendar)
    days = np.array([m.day.toordinal() if m else UNREAD for m in found])[codes]
    grains = np.array([PERIODS.index(m.grain) if m else 0 for m in found])[codes]
    moments = frozenset(filter(None, found))
    return Timeline(column, parts, days, grains, style, moments, 0, warnings + _marks(parts, days))


def _marks(parts: Sequence[Column], values: NDArray[Any]) -> list[str]:
    marked = [
        f'"{text}"'
        for part in parts
        if any(unmarked(text) != text for text in part.texts)
        for text in part.only(values != UNREAD).texts
        if unmarked(text) != text
    ]
    said = f"The mark on {listed(marked, most=4)} may mean that its figures are not final."
    return [said] if marked else []
