"""Find a table's header among its first rows, and join one that takes several."""

from itertools import zip_longest

from lyssa.formats.tables.cell_numbers import is_missing, is_number
from lyssa.formats.tables.dates.cell_dates import is_date, is_year
from lyssa.formats.tables.headers import is_time_name
from lyssa.formats.tables.layouts.headings import (
    counts_periods,
    heading,
    part_of_year,
    runs_across,
    years_in,
)
from lyssa.formats.tables.sources.cells import holds_data


def find_header(head: list[list[str]]) -> tuple[int, int, list[str]]:
    """The row on which the table starts, the row on which its data do, and its header if any."""
    if stacked := _stacked_header(head):
        return stacked
    above, header = _single_header(head)
    return above, above + bool(header), header


def _single_header(head: list[list[str]]) -> tuple[int, list[str]]:
    widths = [sum(map(bool, cells)) for cells in head]
    usual = sorted(widths)[len(widths) * 2 // 3]
    candidates: list[tuple[bool, bool, int, int]] = []
    for index, cells in enumerate(head):
        filled = [cell for cell in cells if cell]
        if not filled or (filled[0].endswith(":") and index + 1 < len(head)):
            continue
        if not any(is_number(cell) or is_date(cell) for cell in filled):
            if not any(map(is_missing, filled)) and not filled[0].startswith("# "):
                wide = 2 * len(filled) > usual or len(cells) > len(filled) == usual - 1
                if wide:
                    named = any(is_time_name(cell) and len(cell) < 25 for cell in filled)
                    candidates.append((len(filled) >= usual, named, len(filled), index))
            elif usual == 1 and is_missing(filled[0]):
                break
        elif not (candidates and max(candidates)[0]) and _names_periods(cells, head[index + 1 :]):
            below = [row[0] for row in head[index:]]
            if len(below) > 2 and all(map(is_year, below)):
                break
            return index, cells
        elif candidates or (2 * len(filled) > usual and not _header_follows(head[index + 1 :])):
            break
    if not candidates:
        return index, []
    best = max(candidates)[-1]
    return best, head[best]


def _header_follows(rows: list[list[str]]) -> bool:
    """A title may hold a year or a date, and so look like data."""
    return any(any(map(is_time_name, cells)) and not holds_data(cells) for cells in rows[:5][:-1])


def _names_periods(cells: list[str], below: list[list[str]]) -> bool:
    """Uneven years, or numbered months, are headers only over cells of another kind."""
    if runs_across(cells):
        return True
    if not below or is_date(cells[0]):
        return False
    if counts_periods(cells[1:]):
        return not is_number(cells[0]) and (len(cells) > 12 or is_time_name(cells[0]))
    under = [cell for name, cell in zip(cells[1:], below[0][1:], strict=False) if heading(name)]
    return (
        len(under) > 1
        and not _has_counts(cells)
        and any(map(is_number, under))
        and not all(is_year(cell) or is_date(cell) or is_missing(cell) for cell in under)
        and (not is_year(cells[0]) or all(map(part_of_year, cells[1:3])))
    )


def _has_counts(cells: list[str]) -> bool:
    return any(is_number(cell) and not is_year(cell) for cell in cells)


def _stacked_header(head: list[list[str]]) -> tuple[int, int, list[str]] | None:
    """Rows such as years over months, where the lowest alone does not name every column."""
    for body, cells in enumerate(head):
        numbers_months = body and counts_periods(cells) and _spans_years(head[body - 1])
        if _has_counts(cells) and sum(map(bool, cells)) > 1 and not numbers_months:
            break
    else:
        return None
    # Rows that only name a section, or whose every value is missing, may open the data.
    while body and all(map(is_missing, head[body - 1][1:])):
        body -= 1
    if body < 2:
        return None
    top, header = body - 1, head[body - 1]
    figures = [index for index, cell in enumerate(cells) if is_number(cell)]
    named = [header[index] for index in figures if index < len(header)]
    if all(map(is_missing, named)) or is_date(header[0]) or is_year(header[0]):
        return None
    while top and (joined := _joined(head[top - 1], header)):
        top, header = top - 1, joined
    return (top, body, header) if top < body - 1 else None


def _spans_years(cells: list[str]) -> bool:
    filled = [cell for cell in cells[1:] if cell]
    return any(map(is_year, filled)) and len(set(filled)) < len(cells) / 2


def _joined(upper: list[str], lower: list[str]) -> list[str] | None:
    """A merged cell holds its text only in its first column, and so runs on to the right."""
    pairs = list(zip_longest(upper, lower, fillvalue=""))
    upper, lower = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
    over = [index for index, (above, below) in enumerate(pairs) if index and above and below]
    if not over or upper[0].endswith(":"):
        return None
    repeated = [index for index, name in enumerate(lower) if name and lower.count(name) > 1]
    # A name that was typed over the middle of its columns starts where they do.
    shift = max(over[0] - repeated[0], 0) if repeated and not upper[repeated[0]] else 0
    starts = {index - shift: upper[index] for index in over}
    names, group, runs_on = [], "", False
    for index, (above, below) in enumerate(pairs):
        group = starts.get(index, group if index else above * (0 in repeated)) if below else ""
        runs_on |= bool(group) and (not above or above == upper[index - 1])
        parts = (group or above * (index not in over), below)
        names.append(" ".join(dict.fromkeys(filter(None, parts))))
    tells_apart = runs_on and len(set(filter(None, names))) > len(set(filter(None, lower)))
    dates_them = len(over) > 1 and all(
        years_in(upper[index]) and part_of_year(lower[index]) for index in over
    )
    if not repeated and not dates_them:
        # Two cells at the left are more often a note, such as "Country" and its name.
        note = not any(upper[2:]) and not any(map(heading, lower))
        tells_apart &= not note and bool(upper[0] and not lower[0])
    return names if tells_apart or dates_them else None
