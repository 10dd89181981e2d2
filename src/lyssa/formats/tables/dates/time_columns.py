"""Find the columns that say when each row happened."""

import re
from collections.abc import Sequence

import numpy as np

from lyssa.errors import listed
from lyssa.formats.tables.cell_numbers import is_missing
from lyssa.formats.tables.dates.cell_dates import Style, is_date, is_year, moment, styled_moment
from lyssa.formats.tables.dates.date_words import month_number, unmarked
from lyssa.formats.tables.grid import Column, Grid
from lyssa.formats.tables.headers import is_identifier, is_time_name, key, unit_of

_PARTS_OF_A_YEAR = ("week", "month", "quarter", "half-year")
_VAGUE_HEADERS = ("period", "periode", "période", "periodo", "período", "sem", "se")


def is_period_number(text: str) -> bool:
    return bool(re.fullmatch(r"[0-9]{1,4}(\.0+)?", unmarked(text)))


def time_choices(grid: Grid, time: str | None) -> list[list[Column]]:
    """Each way to date the rows: one column, or a year and what stands beside it."""
    parts = _year_and_parts(grid)
    if time is not None:
        chosen = grid.column(time)
        return [parts if any(chosen is part for part in parts) else [chosen]]
    named = [column for column in grid.columns if is_time_name(column.name)]
    dated = [column for column in grid.columns if _holds_dates(column)]
    # A quarter beside a date or a month only repeats it.
    fine = [column for column in dated if not column.mostly(_is_quarter_or_half)]
    if parts and not fine:
        return [parts]
    first = grid.columns[:1] if len(grid.columns) > 1 else []
    found = (
        fine
        or [column for column in dated if is_time_name(column.name)]
        or dated
        or [column for column in named if column.mostly(is_year)]
        or [column for column in named if column.mostly(is_period_number)]
        or [column for column in first if column.mostly(is_year) and _steps_by_one(column)]
        or [column for column in named if not all(map(is_missing, column.texts))][:1]
    )
    return [[column] for column in found]


def _holds_dates(column: Column) -> bool:
    if not is_time_name(column.name):
        return column.mostly(_is_full_date if is_identifier(column.name) else is_date)
    style = Style(unit=unit_of(column.name))
    return column.mostly(is_date) or column.mostly(
        lambda text: (
            len(text) > 4
            and not is_year(text)
            and bool(styled_moment(text, style) or styled_moment(text, Style(unit="week")))
        )
    )


def _is_full_date(text: str) -> bool:
    """A sample's code, such as S-2023-12, can look like a period."""
    return is_date(text) and not re.match("[a-z]{1,2}[^a-z]", text.lower())


def _is_quarter_or_half(text: str) -> bool:
    found = moment(text, "dmy")
    return bool(found and found.grain in ("quarter", "half-year"))


def _steps_by_one(column: Column) -> bool:
    years = sorted({int(text[:4]) for text in column.texts if is_year(text)})
    return len(years) > 1 and bool(np.median(np.diff(years)) == 1)


def _year_and_parts(grid: Grid) -> list[Column]:
    years = [c for c in grid.columns if unit_of(c.name) == "year" and c.mostly(is_year)]
    if not years:
        return []
    year = years[-1]
    units = {
        unit: column
        for column in grid.columns
        if (unit := unit_of(column.name)) and _holds_parts(column, unit)
    }
    for names in (("month", "day"), *((name,) for name in _PARTS_OF_A_YEAR)):
        if all(name in units for name in names):
            return [year, *(units[name] for name in names)]
    # "SE" is a standard error where each year has one row.
    vague = [column for column in grid.columns if key(column.name) in _VAGUE_HEADERS]
    if vague and len(year.texts) < len(grid.rows):
        part = vague[0]
        if part.mostly(lambda text: names_part_of_a_year(_spelled(part, text), None)):
            return [year, part]
    return []


def _holds_parts(column: Column, unit: str) -> bool:
    return column.mostly(lambda text: is_period_number(text) or names_part_of_a_year(text, unit))


def names_part_of_a_year(text: str, unit: str | None) -> bool:
    """As "Q1" and "March" do."""
    if unit is None and not any(map(str.isalpha, text)):
        return False
    found = styled_moment(f"2020-{text}", Style(unit=unit))
    return bool(found and found.grain in _PARTS_OF_A_YEAR)


def _spelled(column: Column, text: str) -> str:
    """A cell as it would be written after its year."""
    text = unmarked(text).removesuffix(".0")
    if key(column.name) in ("sem", "se") and text.isdigit():
        return f"{column.name} {text}"
    return str(month_number(text) or text) if unit_of(column.name) == "month" else text


def joined(parts: Sequence[Column]) -> Column:
    """One column of dates, with "?" for a part that is missing."""
    if len(parts) == 1:
        return parts[0]
    combined = np.ravel_multi_index([p.codes for p in parts], [len(p.texts) for p in parts])
    _, firsts, codes = np.unique(combined, return_index=True, return_inverse=True)
    spelled = [[_spelled(part, text) or "?" for text in part.texts] for part in parts]
    texts = [
        ""
        if all(is_missing(part[index]) for part in parts)
        else "-".join(cells[part.codes[index]] for part, cells in zip(parts, spelled, strict=True))
        for index in firsts
    ]
    return Column(listed(part.name for part in parts), texts, codes)
