"""The steps that every reading of a table shares: filter it, date its rows, parse its numbers."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lyssa.advice import choose_option, either, option
from lyssa.errors import InputError, listed, located, shorten, unknown
from lyssa.formats.tables import headers
from lyssa.formats.tables.cell_numbers import (
    is_missing,
    is_number,
    marks_shown,
    number,
    reads_two_ways,
)
from lyssa.formats.tables.dates.calendars import CALENDARS, PERIODS
from lyssa.formats.tables.dates.cell_dates import Moment, moment
from lyssa.formats.tables.dates.column_choice import doubts_about, without_stamps
from lyssa.formats.tables.dates.timeline import UNREAD, Timeline, read_timeline
from lyssa.formats.tables.grid import Column, Grid, Source, read_grid
from lyssa.formats.tables.layouts.long_form import (
    PERIOD,
    long_form,
    series_by_label,
    without_margins,
)
from lyssa.formats.tables.layouts.wide import find_wide
from lyssa.formats.tables.options import TableOptions
from lyssa.formats.tables.series.place_names import place_key
from lyssa.formats.tables.surveillance import Skipped, Values


@dataclass
class Rows:
    grid: Grid
    timeline: Timeline | None
    per: str | None
    start: Moment | None
    decimal: str | None
    filtered: Sequence[str]
    kept: NDArray[Any]
    options: TableOptions
    skipped: list[Skipped] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    totals: NDArray[Any] = field(default_factory=lambda: np.zeros(1, bool))
    """Which rows were skipped for adding up others of their period."""

    def skip(self, which: NDArray[Any], reason: str, warn: bool = True) -> None:
        rows = self.grid.rows[which & self.kept].tolist()
        first = int((which & self.kept).argmax())
        self.kept = self.kept & ~which
        if rows:
            self.skipped.append(Skipped(reason, tuple(rows)))
            if warn:
                noun = ("column" if self.grid.turned else "row") + "s" * (len(rows) > 1)
                shown = listed(map(str, rows), most=6)
                if self.grid.file_columns is not None:
                    noun, shown = noun.replace("row", "cell"), f"from {self.grid.label(first)}"
                self.warnings.append(f"Skipped {len(rows):,} {noun} ({shown}): {reason}.")
        if not self.kept.any():
            raise InputError(
                f"No row is left after skipping: {reason}. Check {option('time')} and "
                f"{option('start')}."
            )

    def first(self, which: NDArray[Any]) -> int | None:
        found = which & self.kept
        return int(found.argmax()) if found.any() else None

    @cached_property
    def others(self) -> list[Column]:
        """The columns that neither give the time nor were filtered on."""
        used = self.timeline.used if self.timeline else ()
        return [
            column
            for column in self.grid.columns
            if not any(column is part for part in used) and column.name not in self.filtered
        ]

    @cached_property
    def by(self) -> Column | None:
        return self._chosen("--by", self.options.by)

    @cached_property
    def count(self) -> Column | None:
        column = self._chosen("--count", self.options.count)
        if column and column is self.by:
            raise InputError(
                "It cannot give both the places and the counts.", f"--by {column.name}"
            )
        return column

    def _chosen(self, option: str, name: str | None) -> Column | None:
        if name is None:
            return None
        with located(f"{option} {name}"):
            column = self.grid.column(name)
            if self.timeline and any(column is part for part in self.timeline.used):
                raise InputError("This column gives the time. Choose another.")
        return column

    @cached_property
    def numeric(self) -> list[Column]:
        return [
            column
            for column in self.others
            if column is not self.by
            and column.name not in self.grid.labels
            and (
                column is self.count
                or column.mostly(is_number)
                or (headers.is_count_name(column.name) and any(map(is_number, column.texts)))
                or (headers.is_count_name(column.name) and all(map(is_missing, column.texts)))
            )
        ]

    @cached_property
    def labels(self) -> list[Column]:
        """The columns of text, such as a place or a species."""
        return [c for c in self.others if not any(c is numbers for numbers in self.numeric)]

    @cached_property
    def _table_marks(self) -> set[str]:
        return {mark for column in self.numeric for mark in marks_shown(column.texts[:1000])}

    def numbers(self, column: Column) -> Values:
        mark = self.decimal or self._decimal_mark(column)
        parsed = [number(text, mark) for text in column.texts]
        bad = self.first(np.array([value is None for value in parsed])[column.codes])
        if bad is not None:
            fix = (
                f" with a decimal {mark}. Check {option('decimal')}"
                if is_number(column[bad])
                else ""
            )
            raise InputError(
                f'"{shorten(column[bad], 40)}" in "{column.name}" is not a number{fix}. Correct '
                "it, or write NA if it is missing.",
                self.grid.place(bad),
            )
        return np.array(parsed, float)[column.codes]

    def _decimal_mark(self, column: Column) -> str:
        shown = marks_shown(column.texts) or self._table_marks
        if len(shown) == 1:
            return next(iter(shown))
        index = self.first(column.each(reads_two_ways))
        if index is None:
            return "point"
        text = column[index]
        counted = headers.is_count_name(column.name) or headers.is_tally_name(column.name)
        # Commas between cells suggest a decimal point, but beside 987, 2.651 may be thousands.
        hundreds = any(cell.isdigit() and len(cell) == 3 for cell in column.texts)
        plain = counted if "," in text else not (counted or hundreds)
        if self.grid.delimiter == "," and not shown and plain:
            return "point"
        doubtful = [cell for cell in column.texts if reads_two_ways(cell)]
        if (
            counted
            and not shown
            and self.grid.delimiter != ","
            and not all(c.endswith("000") for c in doubtful)
        ):
            self.warnings.append(
                f'"{text}" in "{column.name}" was read as thousands, since counts are whole. If '
                f"it is not, {either('add', 'choose the')} {option('decimal')}."
            )
            return "point" if "," in text else "comma"
        raise InputError(
            f'"{text}" in "{column.name}" could hold a decimal mark or a thousands separator. '
            + f"{choose_option('decimal', 'point', 'comma')}.",
            self.grid.place(index),
        )

    def refuse_unread_dates(self) -> None:
        assert self.timeline
        if (index := self.first(self.timeline.values == UNREAD)) is not None:
            raise InputError(self.timeline.why_unread(index, self.kept), self.grid.place(index))


def read_rows(path: Source, options: TableOptions) -> Rows:
    time, per, start, where = options.time, options.per, options.start, options.where
    date_order, decimal, sheet = options.date_order, options.decimal, options.sheet
    per = _choice("--per", per and (headers.unit_of(per) or per), PERIODS)
    calendar = _choice("--calendar", options.calendar, CALENDARS)
    date_order = _choice("--date-order", date_order, ("dmy", "mdy", "ymd"))
    decimal = {".": "point", ",": "comma"}.get(decimal or "", decimal)
    decimal = _choice("--decimal", decimal, ("point", "comma"))
    layout = options.layout and options.layout.replace(" ", "-").replace("_", "-")
    options = replace(
        options,
        layout=_choice("--layout", layout, ("table", "line-list")),
        absent=_choice("--absent", options.absent, ("missing", "zero")),
    )
    first = None if start is None else _start(str(start), date_order)
    grid = read_grid(path, sheet, decimal, options.encoding)
    grid, skipped = _with_names(grid), list[Skipped]()
    if wide := find_wide(grid, time, first):
        grid, skipped = without_margins(wide, wide.grid)
    whole = None if wide else grid
    filtered = [grid.column(name).name for name in where or {}]
    for name, value in (where or {}).items():
        grid = _filter(grid, name, str(value))
    if wide:
        grid, time = long_form(wide, grid), PERIOD
        if not (options.by or options.sum or options.count):
            grid, filtered = series_by_label(wide, grid), []
    timed, stamps = without_stamps(grid) if time is None else (grid, [])
    timeline = read_timeline(timed, time, date_order, per, calendar, whole)
    if timeline and first:
        first = timeline.on_calendar(str(start).strip(), first)
    rows = Rows(
        grid, timeline, per, first, decimal, filtered, np.ones(len(grid.rows), bool), options
    )
    rows.skipped += skipped
    rows.warnings += grid.warnings
    rows.warnings += timeline.warnings if timeline else ()
    if timeline and time is None:
        rows.warnings += doubts_about(timeline, grid, stamps)
    _skip_margins(rows)
    if first and timeline and timeline.grains is not None:
        early, day = timeline.before(first, per)
        rows.skip(early, f"before {day}")
    return rows


def _choice(option: str, value: str | None, choices: Sequence[str]) -> str | None:
    if value is not None and value.lower() not in choices:
        raise InputError(f"Choose from {listed(choices, 'or')}.", f"{option} {value}")
    return value and value.lower()


def _start(text: str, order: str | None) -> Moment:
    readings = {moment(text.strip(), each) for each in ([order] if order else ["dmy", "mdy"])}
    found = [reading for reading in readings if reading]
    if len(found) != 1:
        raise InputError(
            "Write it as 2019-03-31, 2019-03, 2019-W07, 2019-Q1 or 2019.", f"--start {text}"
        )
    return found[0]


def _with_names(grid: Grid) -> Grid:
    """Name the columns that have no header, and drop the row numbers that R and pandas write."""
    columns = list(grid.columns)
    if not columns[0].name and len(columns) > 1 and columns[1].name:
        texts = columns[0].texts
        if texts[0] in ("0", "1") and len(texts) == len(grid.rows) and all(map(str.isdigit, texts)):
            del columns[0]
    unnamed = [index for index, column in enumerate(columns) if not column.name]
    for index in unnamed:
        alone = len(unnamed) == 1 or len(columns) == 2
        is_count = alone and len(unnamed) == len(columns) == index + 1
        is_count = is_count and columns[index].mostly(is_number)
        columns[index] = replace(
            columns[index], name="count" if is_count else f"column {index + 1}"
        )
    return replace(grid, columns=columns)


def _filter(grid: Grid, name: str, value: str) -> Grid:
    column = grid.column(name)
    wanted = headers.key(value)
    keep = column.each(lambda text: headers.key(text) == wanted)
    if not keep.any() or headers.is_place_name(column.name):
        place = place_key(value)
        keep |= column.each(lambda text: place_key(text) == place)
    if not keep.any():
        choices = sorted(set(filter(None, column.texts[:5000])))
        raise InputError(unknown("value", value, choices), f"--where {name}={value}")
    return grid.only(keep)


def _skip_margins(rows: Rows) -> None:
    """Leave out totals, notes below the table, repeated headers and rows with no date."""
    grid, timeline = rows.grid, rows.timeline
    lead = timeline.used[0] if timeline else grid.columns[0]
    if timeline:
        undated = timeline.values == UNREAD
        if undated.all():
            rows.refuse_unread_dates()
    else:
        undated = ~lead.each(lambda text: is_number(text) or is_missing(text))
    if not undated.any():
        return
    totals, filled, figures = (np.zeros(len(undated), int) for _ in range(3))
    for column in grid.columns:
        part = column.only(undated)
        totals[undated] += part.each(headers.is_total)
        filled[undated] += part.each(bool)
        figures[undated] += part.each(lambda text: any(map(str.isdigit, text[:1])))
    rows.skip(totals > 0, "a total", warn=False)
    rows.skip(undated & lead.each(lambda text: text == lead.name), "a repeated header", warn=False)
    if not undated.all():
        below = np.arange(len(undated)) > np.flatnonzero(~undated)[-1]
        prose = grid.columns[0].each(lambda text: " " in text or text.endswith(":"))
        rows.skip(below & prose & (figures == 0) & (filled <= 2), "a note below the table")
    if timeline:
        rows.skip(timeline.column.each(is_missing), f'no date in "{timeline.column.name}"')
