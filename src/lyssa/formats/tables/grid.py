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

from lyssa.advice import leave_out
from lyssa.errors import InputError
from lyssa.formats.tables.cell_numbers import is_missing
from lyssa.formats.tables.headers import find
from lyssa.formats.tables.layouts.header_rows import find_header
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
    preamble: str = ""
    """All the text above the header."""
    labels: tuple[str, ...] = ()
    """In a wide table that was made long, the columns that name its rows."""
    file_columns: NDArray[Any] | None = None
    """In such a table, the column from which each row came."""

    def column(self, name: str) -> Column:
        names = [column.name for column in self.columns]
        return self.columns[names.index(find(name, names))]

    def only(self, keep: NDArray[Any]) -> "Grid":
        if keep.all():
            return self
        return replace(
            self,
            columns=[column.only(keep) for column in self.columns],
            rows=self.rows[keep],
            file_columns=None if self.file_columns is None else self.file_columns[keep],
        )

    def label(self, index: int) -> str:
        if self.file_columns is not None:
            return f"row {self.rows[index]}, column {self.file_columns[index]}"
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
        raise InputError(f"Only a workbook has sheets. {leave_out('sheet')}.")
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
    above, first, header = find_header([cells for _, cells in head])
    body = chain(head[first:], filled)
    columns, rows = _collect(header, body, str(path), ragged=not delimiter)
    if not len(rows):
        raise InputError("It has no rows of data. Check that it is the right file.")
    title = " ".join(filter(None, head[0][1])) if above else ""
    preamble = " ".join(cell for _, cells in head[:above] for cell in cells if cell)
    return Grid(name, columns, rows, delimiter, title, warnings=tuple(warnings), preamble=preamble)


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
