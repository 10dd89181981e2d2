"""Read a file of past doses or cases, as counts by period and area."""

import re
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np

from lyssa.advice import option, set_option, with_option
from lyssa.errors import InputError, listed
from lyssa.formats.areas.gazetteer import Gazetteer
from lyssa.formats.tables import headers
from lyssa.formats.tables.cell_numbers import is_missing
from lyssa.formats.tables.dates.calendars import MONTHS_IN, PERIODS, after, period_number
from lyssa.formats.tables.dates.periods import distinct_days, grain_indices
from lyssa.formats.tables.grid import Column
from lyssa.formats.tables.options import TableOptions
from lyssa.formats.tables.rows import Rows, read_rows
from lyssa.formats.tables.series.count_columns import not_a_count
from lyssa.formats.tables.series.counts import tabulate
from lyssa.formats.tables.series.layout import is_line_list
from lyssa.formats.tables.series.line_list import count_cases
from lyssa.formats.tables.series.places import quoted, refuse_too_many
from lyssa.formats.tables.surveillance import Surveillance
from lyssa.vector import Vector

MOST_YEARS = 100
_HEADERS = {
    "doses": "dose doses dosis vaccinated vaccinations vaccines vacunados vacinados",
    "cases": "cases cas casos falle rabid",
}
_LARGE_PLACES = "district region province state county country"


@dataclass(frozen=True, eq=False)
class Record:
    name: str
    edges: Vector
    """Of the periods, in months since January of the year 0."""
    counts: Vector
    """By period and area, or in one column. NaN is not known."""
    row_months: Vector
    """The month of each row."""
    warnings: list[str]


def read_record(path: Path, kind: str, options: TableOptions, areas: Gazetteer | None) -> Record:
    """`kind` is "doses" or "cases". An empty `by` adds up the areas."""
    rows = read_rows(path, replace(options, by=options.by or None))
    by = area_column(rows, areas) if options.by is None else options.by
    by = by if areas else ""
    across = [c for c in rows.numeric if areas and not by and c.name in areas]
    across = across if options.by is None and not options.count else []
    count = options.count or (None if across else _named_count(rows, kind))
    rows = with_options(rows, by=by or None, count=count)
    notes: list[str] = []
    if not across and is_line_list(rows):
        table = count_cases(rows)
        counts = _stacked(table)
        absent = np.zeros(counts.shape, bool)
        if kind == "doses":
            notes.append("Each row was counted as one dose.")
    else:
        rows = rows if across else with_options(rows, count=count or _only_count(rows, kind))
        table, counts, absent, rows = _tabulated(rows, kind)
    if table.start is None:
        raise InputError(f"Its periods have no dates. Give the first one with {option('start')}.")
    notes[:0] = _remarks(table)
    places = [c.name for c in rows.labels if headers.is_place_name(c.name) and len(c.texts) > 1]
    if places and not by and options.by is None:
        notes.append(
            f'Each "{places[0]}" was added to the district. To keep them apart, give [areas].'
        )
    if areas and (by or across):
        positions = [area_position(table, name, areas, path) for name in table.series]
        refuse_too_many(len(areas.names), len(counts))
    else:
        areas, positions = None, [0]
    if kind == "doses":
        if blanks := int(np.isnan(counts).sum()):
            notes.append(f"Cells with no number ({blanks:,}) were taken as no doses.")
        counts = np.nan_to_num(counts)
    unreported = absent.all(axis=1) & (kind == "cases" and options.absent != "zero")
    if areas:
        notes += _gaps(table, absent[~unreported], positions, areas) * (
            kind == "cases" and options.absent is None
        )
    if kind == "cases" and options.absent == "missing":
        counts[absent] = np.nan
    whole = np.zeros((len(counts), len(areas.names) if areas else 1))
    if kind == "cases" and options.absent == "missing":
        whole[:] = np.nan
    whole[:, positions] = counts
    whole[unreported] = np.nan
    if unreported.any() and options.absent is None:
        notes.append(
            f"There is no row for {unreported.sum():,} of its {len(whole):,} {table.period}s, so "
            f"their cases are not known. If no row means none, {set_option('absent', 'zero')}."
        )
    days = [after(table.start, table.period, step) for step in range(-1, len(whole) + 1)]
    months = np.array([period_number(day, "month") for day in days])
    row_months = _row_months(rows, months[1:-1], absent)
    if table.period in MONTHS_IN:
        return Record(path.name, months[1:], whole, row_months, notes)
    is_whole = kind == "doses" or options.absent == "zero" or table.layout != "table"
    edges, monthly = _by_month(months, whole, is_whole)
    if lost := np.nansum(whole) - np.nansum(monthly):
        notes.append(
            f"A month is not known unless all its {table.period}s are. That leaves out "
            f"{lost:,.0f} cases. If no row means none, {set_option('absent', 'zero')}."
        )
    return Record(path.name, edges, monthly, row_months, notes)


def with_options(rows: Rows, **options: str | None) -> Rows:
    """A copy to read in another way, without reading the file again."""
    return replace(
        rows,
        options=replace(rows.options, **options),  # type: ignore[arg-type]
        skipped=list(rows.skipped),
        warnings=list(rows.warnings),
    )


def _has(header: str, vocabulary: str) -> bool:
    return not set(headers.words(header)).isdisjoint(vocabulary.split())


def area_column(rows: Rows, areas: Gazetteer | None) -> str:
    """The one that names most of the plan's areas, or else any that names places."""
    if areas is None:
        return ""
    naming = [*rows.labels, *(c for c in rows.numeric if _numbers_places(c))]
    matches = {c.name: sum(map(areas.__contains__, c.texts[:50_000])) for c in naming}
    # A ward or a district often shares its name with one of its villages.
    places = [
        column
        for column in naming
        if (matches[column.name] or headers.is_place_name(column.name))
        and (len(column.texts) > 1 or not _is_whole_district(column, matches[column.name], areas))
    ]
    best = max(places, key=lambda c: (matches[c.name], len(c.texts)), default=None)
    return best.name if best and (areas.header or matches[best.name]) else ""


def _is_whole_district(column: Column, matches: int, areas: Gazetteer) -> bool:
    own_level = matches and headers.key(column.name) == headers.key(areas.header)
    return _has(column.name, _LARGE_PLACES) and not own_level


def _numbers_places(column: Column) -> bool:
    return headers.is_place_number(column.name)


def _named_count(rows: Rows, kind: str) -> str | None:
    if (rows.options.layout or "table") != "table":
        return None
    named = [
        column.name
        for column in rows.numeric
        if _has(column.name, _HEADERS[kind])
        and not (headers.is_derived(column.name) or headers.is_identifier(column.name))
    ]
    return _one_of([name for name in named if headers.key(name) == kind] or named, kind)


def _only_count(rows: Rows, kind: str) -> str:
    others = " ".join(words for other, words in _HEADERS.items() if other != kind)
    names = [c.name for c in rows.numeric if not _numbers_places(c)]
    names = [n for n in names if headers.may_be_measure(n) and not _has(n, others)]
    for column in rows.labels:
        if _has(column.name, _HEADERS[kind]):
            return column.name
    if not (name := _one_of(list(filter(headers.is_count_name, names)) or names, kind)):
        raise InputError(
            f"It has no column of {kind}. Name it, {with_option('count', 'Number', 'as with')}."
        )
    return name


def _one_of(names: list[str], kind: str) -> str | None:
    if len(names) > 1:
        raise InputError(
            f"The columns {quoted(names, 8)} could each give the {kind}. Choose one, "
            f"{with_option('count', names[0], 'as with')}."
        )
    return names[0] if names else None


def _tabulated(rows: Rows, kind: str) -> tuple[Surveillance, Vector, Vector, Rows]:
    """The table, its counts with 0 where there is no row, where that is, and the rows kept."""
    if kind == "doses":
        rows = replace(rows, per=rows.per or _campaign_period(rows))
        if rows.count and rows.grid.file_columns is None:
            rows.skip(rows.count.each(is_missing), f'no number in "{rows.count.name}"')
    filled = with_options(rows, absent="zero")
    table = tabulate(filled)
    if filled.count and (index := filled.first(filled.numbers(filled.count) < 0)) is not None:
        raise not_a_count(filled, filled.count, index)
    for problem in (
        *table.unreadable.values(),
        *(table.not_counts.values() if kind == "cases" else ()),
    ):
        raise problem
    counts = _stacked(table)
    absent = np.isnan(_stacked(tabulate(with_options(rows, absent="missing")))) & ~np.isnan(counts)
    is_regular = (
        filled.timeline and filled.timeline.grains is not None and grain_indices(filled).min()
    )
    if kind == "cases" and filled.by and is_regular and filled.kept.sum() > (~absent).sum():
        note = f"Rows of one area and {table.period} were added up. To find them, give sum = false."
        table = replace(table, warnings=(*table.warnings, note))
    return table, counts, absent, filled


def _campaign_period(rows: Rows) -> str | None:
    """Doses dated each June were given in June, though such rows are a year apart."""
    if not rows.timeline or rows.timeline.grains is None:
        return None
    rows.refuse_unread_dates()
    written = {PERIODS[index] for index in np.unique(grain_indices(rows))}
    days = {(day.month, day.day) for day in distinct_days(rows)}
    are_years = written == {"day"} and days in ({(1, 1)}, {(12, 31)})
    return "month" if written <= {"day", "month"} and not are_years else None


def _stacked(table: Surveillance) -> Vector:
    return np.column_stack(list(table.series.values()))


def _remarks(table: Surveillance) -> list[str]:
    """Every row that was left out is named. Adding up by month needs no remark in a plan."""
    remarks = [w for w in table.warnings if not re.match("Each row was added|No period has two", w)]
    return remarks + [
        f"Left out as {group.reason}: row {listed(map(str, group.rows), most=6)}."
        for group in table.skipped_rows
        if not any(group.reason in remark for remark in remarks)
    ]


def area_position(table: Surveillance, name: str, areas: Gazetteer, path: Path | str) -> int:
    try:
        position = areas.position(name)
    except InputError as error:
        others = [other for other in table.series if other not in areas and other != name]
        advice = f" There is no match for {quoted(others)} either." * bool(others)
        if 2 * len(others) + 2 > len(table.series):
            advice += f" To add up the whole district, {set_option('by', '', 'give')}."
        where = f"row {table.first_rows[name]}" if table.first_rows else f'column "{name}"'
        raise InputError(error.problem + advice, f"{path}, {where}") from None
    if not table.first_rows:
        for other in list(table.series)[: list(table.series).index(name)]:
            if areas.position(other) == position:
                raise InputError(f'The columns "{other}" and "{name}" are one area. Join them.')
    return position


def _gaps(table: Surveillance, absent: Vector, positions: list[int], areas: Gazetteer) -> list[str]:
    notes = []
    if unnamed := sorted(set(range(len(areas.names))) - set(positions)):
        notes.append(
            f"It never names {len(unnamed):,} of the areas, which were taken to have had no "
            f"cases: {quoted(areas.names[index] for index in unnamed)}."
        )
    if absent.any():
        notes.append(
            f"Where an area has no row in a {table.period} ({absent.sum():,} times), it was taken "
            f"to have had no cases. If those are not known, {set_option('absent', 'missing')}."
        )
    return notes


def _row_months(rows: Rows, months: Vector, absent: Vector) -> Vector:
    if not rows.timeline or rows.timeline.grains is None:
        return np.repeat(months, (~absent).sum(axis=1))
    days, codes = np.unique(rows.timeline.values[rows.kept], return_inverse=True)
    return np.array([period_number(date.fromordinal(day), "month") for day in days.tolist()])[codes]


def _by_month(months: Vector, counts: Vector, is_whole: bool) -> tuple[Vector, Vector]:
    """Days or weeks go to the month in which they start. `months` has one more at each end."""
    inside = months[1:-1]
    monthly = np.zeros((inside[-1] - inside[0] + 1, counts.shape[1]))
    np.add.at(monthly, inside - inside[0], counts)
    for end in (0, -1):
        if months[end] == inside[end] and not is_whole:
            monthly[end] = np.nan
    return np.arange(inside[0], inside[-1] + 2), monthly
