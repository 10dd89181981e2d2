"""A table's cells as text, from a delimited file or a workbook, with its header found."""

import os
from array import array
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, count, islice, zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lyssa.errors import InputError
from lyssa.formats.tables.cell_numbers import is_missing, is_number
from lyssa.formats.tables.dates.cell_dates import is_date, is_year
from lyssa.formats.tables.headers import find, is_time_name
from lyssa.formats.tables.sources.cells import (
    HEAD,
    MOST_BYTES,
    MOST_CELLS,
    MOST_COLUMNS,
    MOST_DISTINCT,
    MOST_ROWS,
    NumberedRow,
    holds_data,
    trim,
    within,
)
from lyssa.formats.tables.sources.delimited import text_rows
from lyssa.formats.tables.sources.frames import frame_columns, is_frame
from lyssa.formats.tables.sources.workbook import is_workbook, sheet_rows
from lyssa.formats.text import decode_any, read_bytes

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"


@dataclass(frozen=True)
class Column:
    """Each distinct text is kept once, and so is parsed once however long the table."""

    name: str
    texts: Sequence[str]
    codes: NDArray[Any]

    def __getitem__(self, index: int) -> str:
        return self.texts[self.codes[index]]

    def each(self, read: Callable[[str], Any], dtype: type = bool) -> NDArray[Any]:
        return np.array([read(text) for text in self.texts], dtype)[self.codes]

    def only(self, keep: NDArray[Any]) -> "Column":
        used, codes = np.unique(self.codes[keep], return_inverse=True)
        return Column(self.name, [self.texts[code] for code in used], codes.astype(np.int32))

    def mostly(self, test: Callable[[str], bool]) -> bool:
        """Whether most of the cells that hold something pass, judged on a sample."""
        present = list(islice((text for text in self.texts if not is_missing(text)), 300))
        return bool(present) and 2 * sum(map(test, present)) >= len(present)


@dataclass(frozen=True)
class Grid:
    source: str
    columns: Sequence[Column]
    rows: NDArray[Any]
    """The number that an editor shows beside each row."""
    delimiter: str = ""
    title: str = ""
    turned: bool = False
    """Whether the file's columns have become rows."""
    warnings: tuple[str, ...] = ()
    """What was assumed in reading it, to show the user."""

    def column(self, name: str) -> Column:
        names = [column.name for column in self.columns]
        return self.columns[names.index(find(name, names))]

    def only(self, keep: NDArray[Any]) -> "Grid":
        if keep.all():
            return self
        return replace(self, columns=[c.only(keep) for c in self.columns], rows=self.rows[keep])

    def label(self, index: int) -> str:
        return f"{'column' if self.turned else 'row'} {self.rows[index]}"

    def place(self, index: int) -> str:
        return f"{self.source}, {self.label(index)}"


def source_name(source: Source) -> str:
    if is_frame(source):
        return "DataFrame"
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Give the path of a table, or a DataFrame, not {type(source).__name__}.")
    return str(source)


def read_grid(
    source: Source,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Grid:
    """Any table as it is laid out, whether or not it has dates."""
    name = source_name(source)
    path, warnings = Path(name), list[str]()
    if not is_frame(source) and is_workbook(path):
        delimiter, records = "", sheet_rows(path, sheet)
    elif sheet is not None:
        raise InputError("Only a workbook has sheets. Leave out --sheet.")
    elif is_frame(source):
        columns = [Column(*parts) for parts in frame_columns(source)]
        return Grid(name, columns, np.arange(len(columns[0].codes)) + 1)
    else:
        text, warnings = decode_any(read_bytes(path, MOST_BYTES), str(path), encoding)
        delimiter, records = text_rows(text, str(path), decimal)
    filled = (row for row in records if "".join(row[1]).strip())
    head = [(number, list(map(trim, cells))) for number, cells in islice(filled, HEAD)]
    if not head:
        raise InputError("It is empty. Check that it is the right file.")
    above, header = _find_header([cells for _, cells in head])
    body = chain(head[above + bool(header) :], filled)
    columns, rows = _collect(header, body, str(path), ragged=not delimiter)
    if not len(rows):
        raise InputError("It has no rows of data. Check that it is the right file.")
    title = " ".join(filter(None, head[0][1])) if above else ""
    return Grid(str(path), columns, rows, delimiter, title, warnings=tuple(warnings))


def runs_across(cells: Sequence[str]) -> bool:
    """Whether these are the headers of a table with a period in each column."""
    cells = [cell for cell in cells if cell]
    periods = [cell for cell in cells if is_year(cell) or is_date(cell)]
    years = [int(cell[:4]) for cell in periods if is_year(cell)]
    if len(periods) < 2 or any(is_number(cell) for cell in cells if cell not in periods):
        return False
    if years:
        return len(years) == len(periods) and bool(np.median(np.abs(np.diff(years))) == 1)
    return len(periods) >= 3 and 2 * len(periods) > len(cells)


def _find_header(head: list[list[str]]) -> tuple[int, list[str]]:
    """How many rows lie above the table, and its header if it has one."""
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
        elif runs_across(cells) and not (candidates and max(candidates)[0]):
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


def _collect(
    header: list[str], body: Iterator[NumberedRow], source: str, ragged: bool
) -> tuple[list[Column], NDArray[Any]]:
    seen: list[defaultdict[str, int]] = []
    codes: list[array[int]] = []
    rows = array("i")
    while batch := list(islice(body, 500)):
        if not seen:
            width = len(header) or Counter(len(cells) for _, cells in batch).most_common(1)[0][0]
            within(width, MOST_COLUMNS, "columns")
            seen = [defaultdict(count().__next__) for _ in range(width)]
            codes = [array("i") for _ in range(width)]
        for number, cells in batch:
            if len(cells) > width:
                if any(map(str.strip, cells[width:])) and not ragged and holds_data(cells):
                    raise InputError(
                        f"This row has {len(cells)} cells, where the table has {width}. Put "
                        'quotes around any cell that holds the separator, such as "1,234".',
                        f"{source}, row {number}",
                    )
                del cells[width:]
        numbers, records = zip(*batch, strict=True)
        rows.extend(numbers)
        padded = zip_longest([""] * width, *records, fillvalue="")
        for known, column, texts in zip(seen, codes, padded, strict=True):
            column.extend(map(known.__getitem__, texts[1:]))
        within(len(rows), MOST_ROWS, "rows")
        within(len(rows) * width, MOST_CELLS, "cells")
        within(sum(map(len, seen)), MOST_DISTINCT, "different values")
    columns = []
    for index, (known, column) in enumerate(zip(seen, codes, strict=True)):
        name = " ".join(header[index].split()) if header else ""
        distinct = list(map(trim, known))
        known.clear()
        if name or any(distinct):
            columns.append(Column(name, distinct, np.frombuffer(column, np.intc)))
    return columns, np.frombuffer(rows, np.intc)
