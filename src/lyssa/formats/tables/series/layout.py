"""Tell a line list from a table of counts, and say so where it could be either."""

import re

import numpy as np

from lyssa.advice import either, leave_out, option, set_option
from lyssa.errors import InputError
from lyssa.formats.tables import headers
from lyssa.formats.tables.cell_numbers import is_missing, is_number
from lyssa.formats.tables.dates.calendars import spacing
from lyssa.formats.tables.dates.cell_dates import is_date
from lyssa.formats.tables.dates.periods import distinct_days, grain_indices
from lyssa.formats.tables.grid import Column
from lyssa.formats.tables.rows import Rows
from lyssa.formats.tables.series.places import count_distinct, quoted


def as_line_list() -> str:
    return f"If each row is one case, {set_option('layout', 'line-list')}."


def is_line_list(rows: Rows) -> bool:
    is_wide = rows.grid.turned or rows.grid.file_columns is not None
    if rows.options.layout == "line-list":
        if is_wide:
            raise InputError(f"Its periods run across the columns. {leave_out('layout')}.")
        if rows.count:
            raise InputError(
                "Each row of a line list is one case, so it has no column of counts. Leave out "
                f"{option('count')} or {option('layout')}."
            )
        if not rows.timeline:
            raise InputError(f"A line list needs a column of dates. Name it with {option('time')}.")
        return True
    if rows.options.layout or rows.count or not rows.timeline or is_wide:
        return False
    if _looks_like_cases(rows):
        return True
    if _case_numbers(rows) and not any(headers.is_count_name(c.name) for c in rows.numeric):
        rows.warnings.append(f"Each row was read as the totals of a period. {as_line_list()}")
    return False


def _measures(rows: Rows) -> list[str]:
    return [column.name for column in rows.numeric if headers.may_be_measure(column.name)]


def _one_row_a_period(rows: Rows) -> bool:
    assert rows.timeline
    times = rows.timeline.values[rows.kept]
    if len(times) < 3 or len(np.unique(times)) < len(times):
        return False
    return rows.timeline.grains is None or spacing(distinct_days(rows)) != "day"


def _is_panel(rows: Rows) -> bool:
    """Whether some label, such as a place, has just one row in nearly every period."""
    assert rows.timeline
    times = rows.timeline.values[rows.kept]
    periods = count_distinct(times)
    return periods > 1 and any(
        0.8 * periods * len(column.texts) <= len(times)
        and count_distinct(times, column.codes[rows.kept]) == len(times)
        for column in rows.labels
        if len(column.texts) > 1
    )


def _case_numbers(rows: Rows) -> bool:
    """Whether an identifier differs in every row."""
    return any(
        headers.is_identifier(column.name)
        and count_distinct(column.codes[rows.kept]) == rows.kept.sum() > 1
        for column in rows.others
    )


def _looks_like_cases(rows: Rows) -> bool:
    assert rows.timeline
    measures = _measures(rows)
    numeric = {column.name for column in rows.numeric}
    if any(map(headers.is_count_name, numeric)):
        return False
    if not measures:
        if any(headers.is_count_name(column.name) for column in rows.others):
            return False
        return all(map(headers.is_identifier, numeric)) or not _one_row_a_period(rows)
    if rows.timeline.grains is None:
        return False
    days = distinct_days(rows)
    if grain_indices(rows).min() > 0 or spacing(days) != "day":
        described = any(headers.is_case_trait(column.name) for column in rows.others)
        repeated = len(days) < rows.kept.sum()
        return repeated and described and _case_numbers(rows) and not _is_panel(rows)
    if (days[-1] - days[0]).days < 1.1 * len(days) and len(days) == rows.kept.sum():
        return False
    if rows.options.sum or any(map(headers.is_tally_name, measures)):
        return any(headers.is_identifier(column.name) for column in rows.others)
    return any(headers.describes_a_case(column.name) for column in rows.others)


def explain_line_list(rows: Rows) -> None:
    """Name the numbers that counting rows leaves unused, and the options that would use them."""
    regular = _one_row_a_period(rows) or _is_panel(rows)
    unused = _measures(rows)
    if regular and not unused:
        unused = [column.name for column in rows.numeric if not headers.is_identifier(column.name)]
    if unused:
        summing = either("", "and choose ") + option("sum")
        advice = f" To add those up instead, {set_option('count', unused[0], 'give')} {summing}."
        rows.warnings.append(
            f"Each row was counted as one case. The numbers in {quoted(unused)} were not used."
            + advice * (not rows.options.layout)
        )
    elif regular and not rows.options.layout and not _case_numbers(rows):
        rows.warnings.append(
            "Each row was counted as one case, though they come one to a period. If the rows are "
            'totals, put them in a column of numbers named "cases".'
        )


def warn_of_near_numbers(rows: Rows) -> None:
    """A column of "12*" or "<5" is data, though too little of it reads as numbers."""
    for column in rows.labels:
        named = column is rows.by or column.name in rows.grid.labels
        if not named and (example := _near_number(column)):
            rows.warnings.append(
                f'Left out "{column.name}", where "{example}" is not a number. To use the column, '
                "correct such cells, or write NA in them."
            )


def _near_number(column: Column) -> str | None:
    if headers.describes_a_case(column.name) or headers.is_time_name(column.name):
        return None
    texts = [text for text in column.texts[:300] if not is_missing(text)]
    figures = [t for t in texts if re.match(r"[<>~≤≥(\[]? ?\d", t) and not is_date(t)]
    if not figures or 4 * len(figures) < len(texts) or headers.is_place_name(column.name):
        return None
    return next((text[:40] for text in texts if not is_number(text)), None)
