"""Recognize a table whose periods run across its columns, and say what each cell counts."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from lyssa.advice import argument, either, option, set_option
from lyssa.errors import InputError, listed
from lyssa.formats.tables import headers
from lyssa.formats.tables.cell_numbers import is_missing, is_number
from lyssa.formats.tables.dates.calendars import PERIODS, after
from lyssa.formats.tables.dates.cell_dates import Moment, is_date, is_year
from lyssa.formats.tables.grid import Column, Grid
from lyssa.formats.tables.layouts.headings import (
    Heading,
    counts_periods,
    heading,
    in_year,
    part_of_year,
    runs_across,
    years_in,
)

_LETTERS = {"week": "W", "month": "M", "quarter": "Q", "half-year": "H"}
_SEASON = re.compile(r"\d{4} ?[/–-] ?(\d\d){1,2}\*?")


@dataclass(frozen=True)
class Wide:
    """Columns are given by their positions, which filtering the rows does not change."""

    grid: Grid
    """With the labels that were written only once carried down."""
    written: Grid
    across: dict[int, Heading]
    down: int | None
    """The column with the rest of each period: years beside months, or months beside years."""
    labels: list[int]
    years_on: dict[str, int]
    """How many new years lie before each month, where they run from July to June."""
    year: int | None

    def period(self, column: Heading, row: str) -> str | None:
        """What a cell counts, given its row's text under `down`. None if that is no period."""
        if self.down is None and column.dated:
            return column.period
        if column.dated:
            assert self.down is not None
            part, year = _part(row, self.grid.columns[self.down].name), column.period
        else:
            part, year = column.period, row if self.year is None else str(self.year)
        if not part or not (is_year(year) or _SEASON.fullmatch(year)):
            return None
        year = str(int(year[:4]) + self.years_on.get(part, 0)) + year[4:] * is_year(year)
        return in_year(part, year)


def find_wide(grid: Grid, time: str | None, start: Moment | None) -> Wide | None:
    """Naming a column with `time` says that the periods run down, unless headers leave no doubt."""
    certain = runs_across([column.name for column in grid.columns])
    if time is not None and not certain:
        return None
    warnings = list(grid.warnings)
    across = _period_columns(grid, warnings)
    if len({found.period for found in across.values()}) < 2:
        return None
    dated = next(iter(across.values())).dated
    rest = {index: column for index, column in enumerate(grid.columns) if index not in across}
    down = _down_column(rest, across)
    rest.pop(-1 if down is None else down, None)
    if not certain and any(map(_gives_time, rest.values())):
        return None
    numeric = [column for column in rest.values() if column.mostly(is_number)]
    if not certain and down is not None and len(numeric) > len(across) + 1:
        return None
    totals = [c for c in numeric if headers.is_total(c.name) or _is_subtotal(c.name, across)]
    labels = [index for index, column in rest.items() if not any(column is c for c in totals)]
    if totals:
        warnings.append(f"Left out {_names(totals)}, so that nothing is counted twice.")
    unused = [
        column
        for column in numeric
        if not any(column is c for c in totals) and not headers.is_identifier(column.name)
    ]
    if unused:
        warnings.append(f"The numbers in {_names(unused)} belong to no period, and were not used.")
    if not dated:
        parts = [found.period for found in across.values()]
    else:
        beside = grid.columns[down] if down is not None else None
        parts = [_part(text, beside.name) for text in beside.texts] if beside else []
    years_on, year = _new_years(parts), None
    if not dated and down is None:
        year = _only_year(grid, rest, parts[0], start, warnings)
    elif any(years_on.values()):
        warnings.append(f'Each year was read as the one in which its "{parts[0]}" falls.')
    elif not dated and len(set(parts)) < 4:
        assert down is not None
        warnings.append(
            f"The columns {listed(dict.fromkeys(parts))} were read as parts of each year. If they "
            f"are not, {set_option('time', grid.columns[down].name)}."
        )
    nested = sorted(i for i in [*labels, down] if i is not None and i < min(across))
    filled = replace(grid, columns=_carried_down(grid.columns, nested), warnings=tuple(warnings))
    return Wide(filled, grid, across, down, labels, years_on, year)


def _names(columns: Sequence[Column]) -> str:
    return listed((f'"{column.name}"' for column in columns), most=4)


def _gives_time(column: Column) -> bool:
    return column.mostly(is_date) or (
        bool(headers.unit_of(column.name)) and column.mostly(is_number)
    )


def _period_columns(grid: Grid, warnings: list[str]) -> dict[int, Heading]:
    names = _spelled_out([column.name for column in grid.columns], warnings)
    found = {index: each for index, name in enumerate(names) if (each := heading(name))}
    worded = {i for i in found if grid.columns[i].mostly(lambda text: not is_number(text))}
    if worded == set(found) and not runs_across(names):
        return {}
    dated = 2 * sum(each.dated for each in found.values()) > len(found)
    found = {index: each for index, each in found.items() if each.dated == dated}
    grains = Counter(each.moment.grain for each in found.values() if each.moment)
    finest = min(grains, key=lambda grain: (grains[grain] < 2, PERIODS.index(grain)), default="")
    fine = {i: each for i, each in found.items() if each.moment and each.moment.grain == finest}
    found = {i: e for i, e in found.items() if i in fine or not _is_subtotal(names[i], fine)}
    uses = Counter(each.measure for each in found.values())
    for index, each in found.items():
        # A remark on one period, as in "2021 (to June)".
        plain = re.sub(r" ?\(.*\)$", "", each.measure)
        unremarked = each._replace(measure=plain)
        if uses[each.measure] == 1 and uses[plain] and unremarked not in found.values():
            found[index] = unremarked
            warnings.append(f'"{names[index]}" was read as the whole of {each.period}.')
    uses = Counter(each.measure for each in found.values())
    counted = {each.measure for index, each in found.items() if index not in worded}
    # "Population 2022" beside years of cases is not one of them, but a year may lack a column.
    shared = {each.period for each in found.values() if uses[each.measure] > 1 and each.measure}
    return {
        index: each
        for index, each in found.items()
        if (uses[each.measure] > 1 or each.period in shared)
        and (each.measure in counted or not each.measure)
    }


def _spelled_out(names: list[str], warnings: list[str]) -> list[str]:
    """Headers that only number the periods, with or without a year above."""
    matches = [re.fullmatch(r"(\d{4}\*? )?(\d\d?)", name) for name in names]
    numbers = [match[2] for match in matches if match]
    if not counts_periods(numbers):
        return names
    last = max(map(int, numbers))
    unit = {4: "quarter", 12: "month"}.get(last, "week")
    warnings.append(f"The columns numbered 1 to {last} were read as {unit}s.")
    return [
        f"{match[1] or ''}{_LETTERS[unit]}{match[2]}" if match else name
        for name, match in zip(names, matches, strict=True)
    ]


def _is_subtotal(name: str, across: dict[int, Heading]) -> bool:
    """Whether it names a longer period that holds others, as "Q1" does among months."""
    found = heading(name)
    if not found or not (whole := found.moment):
        return False
    return whole.grain not in ("day", "week") and any(
        part
        and PERIODS.index(part.grain) < PERIODS.index(whole.grain)
        and whole.day <= part.day < after(*whole)
        for part in (each.moment for each in across.values() if each.dated == found.dated)
    )


def _part(text: str, header: str) -> str:
    """The part of a year that a row names, or nothing."""
    if part_of_year(text):
        return text
    if text.isdigit() and (letter := _LETTERS.get(headers.unit_of(header) or "")):
        spellings = (f"{header} {text}", f"{letter}{text}")
        return next(filter(part_of_year, spellings), "")
    return ""


def _down_column(rest: dict[int, Column], across: dict[int, Heading]) -> int | None:
    if not next(iter(across.values())).dated:
        yearly = [
            index
            for index, column in rest.items()
            if column.mostly(lambda text: is_year(text) or bool(_SEASON.fullmatch(text)))
            and (index < min(across) or headers.unit_of(column.name) == "year")
            and not headers.is_total(column.name)
        ]
        named = [index for index in yearly if headers.unit_of(rest[index].name) == "year"]
        return next(iter(named or yearly), None)
    if all(is_year(found.period) for found in across.values()):
        for index, column in rest.items():
            texts = [t for t in column.texts[:300] if not (is_missing(t) or headers.is_total(t))]
            parts = sum(bool(_part(text, column.name)) for text in texts)
            if parts > 1 and 3 * parts >= 2 * len(texts):
                return index
    return None


def _new_years(parts: Sequence[str]) -> dict[str, int]:
    """Months in order but for one step from the year's end to its start, and not sorted by name."""
    days = {part: found.day for part in parts if (found := part_of_year(part))}
    backward = [later for part, later in pairwise(days) if days[later] < days[part]]
    order = list(days)
    if len(backward) != 1 or days[order[-1]] > days[order[0]] or days[backward[0]].month > 1:
        return {}
    return {part: int(index >= order.index(backward[0])) for index, part in enumerate(order)}


def _only_year(
    grid: Grid, rest: dict[int, Column], first: str, start: Moment | None, warnings: list[str]
) -> int:
    if start:
        # The first week of a year may start in the December before.
        return after(start.day, "day", 3 * (start.grain == "week")).year
    text = " ".join([grid.preamble, *(column.name for column in rest.values())])
    years = {int(year[:4]) for year in years_in(text)}
    if len(years) != 1:
        raise InputError(
            f'Its columns, such as "{first}", do not say which year they are in. Give the year of '
            f"the first with {option('start')}, as in {either(argument('start', '2023'), '2023')}."
        )
    [year] = years
    warnings.append(
        f"The year {year} was taken from above the table. If not, {either('add', 'fill in')} "
        f"{option('start')}."
    )
    return year


def _carried_down(columns: Sequence[Column], nested: list[int]) -> list[Column]:
    """A province or year that is merged over several rows is written only in the first."""
    columns = list(columns)
    for outer, inner in reversed(list(pairwise(nested))):
        column = columns[outer]
        blank = ~column.each(bool) & columns[inner].each(bool)
        if blank.any() and not blank[0]:
            above = np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))
            columns[outer] = column.only(above)
    return columns
