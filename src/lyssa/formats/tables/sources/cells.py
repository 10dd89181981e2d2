"""What every source shares: cells as text, and the limits on how many there are."""

import datetime
import math
from collections.abc import Iterable

from lyssa.errors import InputError
from lyssa.formats.tables.cell_numbers import Stored, is_number
from lyssa.formats.tables.dates.cell_dates import is_date

MOST_BYTES = 200_000_000
MOST_ROWS = 2_000_000
MOST_COLUMNS = 2_000
MOST_CELLS = 40_000_000
MOST_DISTINCT = 5_000_000
MOST_UNPACKED_BYTES = 100_000_000
MOST_SHEET_CELLS = 5_000_000
MOST_BOOK_CELLS = 10_000_000
HEAD = 60
"""How many rows are looked at to find the separator and the header."""

NumberedRow = tuple[int, list[str]]


def trim(cell: str) -> str:
    return cell if isinstance(cell, Stored) else cell.strip().strip("\u200b\ufeff\u200e\u200f")


def holds_data(cells: Iterable[str]) -> bool:
    return any(is_number(cell) or is_date(cell) for cell in map(trim, cells))


def within(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise InputError(
            f"It has more than the limit of {limit:,} {what}. Keep only the part that you need."
        )


def as_text(value: object) -> str:
    if isinstance(value, float) and math.isfinite(value):
        return str(int(value)) if value.is_integer() else Stored(value)
    return value.isoformat()[:10] if isinstance(value, datetime.date) else str(value)
