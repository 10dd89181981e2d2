"""A table's cells as text, from a delimited file or a workbook, with its header found."""

import csv
import datetime
import re
import zipfile
from array import array
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, count, islice, zip_longest
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lyssa.errors import InputError, listed, unknown
from lyssa.formats.tables.cell_dates import is_date, is_year
from lyssa.formats.tables.cell_numbers import Stored, is_missing, is_number
from lyssa.formats.tables.headers import find, is_time_name
from lyssa.formats.tables.sheet_extent import growing_cell_counts
from lyssa.formats.text import read_text

MOST_BYTES = 200_000_000
MOST_ROWS = 2_000_000
MOST_COLUMNS = 2_000
MOST_CELLS = 40_000_000
MOST_DISTINCT = 5_000_000
MOST_UNPACKED_BYTES = 100_000_000
MOST_SHEET_CELLS = 5_000_000
_HEAD = 60

NumberedRow = tuple[int, list[str]]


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


def read_grid(path: Path, sheet: str | None, decimal: str | None) -> Grid:
    if _is_workbook(path):
        delimiter, records = "", _sheet_rows(path, sheet)
    elif sheet is not None:
        raise InputError("Only a workbook has sheets. Leave out --sheet.")
    else:
        delimiter, records = _text_rows(path, decimal)
    filled = (row for row in records if "".join(row[1]).strip())
    head = [(number, list(map(_trim, cells))) for number, cells in islice(filled, _HEAD)]
    if not head:
        raise InputError("It is empty. Check that it is the right file.")
    above, header = _find_header([cells for _, cells in head])
    body = chain(head[above + bool(header) :], filled)
    columns, rows = _collect(header, body, str(path), ragged=not delimiter)
    if not len(rows):
        raise InputError("It has no rows of data. Check that it is the right file.")
    title = " ".join(filter(None, head[0][1])) if above else ""
    return Grid(str(path), columns, rows, delimiter, title)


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


def _trim(cell: str) -> str:
    return cell if isinstance(cell, Stored) else cell.strip().strip("\u200b\ufeff\u200e\u200f")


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
    return any(any(map(is_time_name, cells)) and not _holds_data(cells) for cells in rows[:5][:-1])


def _collect(
    header: list[str], body: Iterator[NumberedRow], source: str, ragged: bool
) -> tuple[list[Column], NDArray[Any]]:
    seen: list[defaultdict[str, int]] = []
    codes: list[array[int]] = []
    rows = array("i")
    while batch := list(islice(body, 500)):
        if not seen:
            width = len(header) or Counter(len(cells) for _, cells in batch).most_common(1)[0][0]
            _within(width, MOST_COLUMNS, "columns")
            seen = [defaultdict(count().__next__) for _ in range(width)]
            codes = [array("i") for _ in range(width)]
        for number, cells in batch:
            if len(cells) > width:
                if any(map(str.strip, cells[width:])) and not ragged and _holds_data(cells):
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
        _within(len(rows), MOST_ROWS, "rows")
        _within(len(rows) * width, MOST_CELLS, "cells")
        _within(sum(map(len, seen)), MOST_DISTINCT, "different values")
    columns = []
    for index, (known, column) in enumerate(zip(seen, codes, strict=True)):
        name = " ".join(header[index].split()) if header else ""
        distinct = list(map(_trim, known))
        known.clear()
        if name or any(distinct):
            columns.append(Column(name, distinct, np.frombuffer(column, np.intc)))
    return columns, np.frombuffer(rows, np.intc)


def _holds_data(cells: Iterable[str]) -> bool:
    return any(is_number(cell) or is_date(cell) for cell in map(_trim, cells))


def _within(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise InputError(
            f"It has more than the limit of {limit:,} {what}. Keep only the part that you need."
        )


def _text_rows(path: Path, decimal: str | None) -> tuple[str, Iterator[NumberedRow]]:
    text = read_text(path, MOST_BYTES)
    _within(text.count("\n") - 1, MOST_ROWS, "rows")
    declared = re.match(r'"?sep=(.)"?\n', text)
    delimiter = declared[1] if declared else _delimiter(text[:200_000], decimal)

    def lines() -> Iterator[str]:
        for match in re.finditer(".*\n|.+", text):
            _within(match.end() - match.start(), 1_000_000, "characters in a line")
            yield match[0]

    def rows() -> Iterator[NumberedRow]:
        reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
        done = width = 0
        try:
            for cells in reader:
                # An unclosed quote would silently swallow the rows after it.
                if reader.line_num > done + 1 and any(
                    line.count(delimiter) >= width - 1 and _holds_data(line.split(delimiter))
                    for cell in cells
                    for line in cell.split("\n")[1:]
                    if width
                ):
                    raise csv.Error
                if done or not declared:
                    yield done + 1, cells
                done, width = reader.line_num, max(width, len(cells))
        except csv.Error:
            raise InputError(
                "A cell that starts here does not end. Check for a quote that is not closed.",
                f"{path}, row {done + 1}",
            ) from None

    return delimiter, rows()


def _delimiter(sample: str, decimal: str | None) -> str:
    lines = [line for line in re.sub('"[^"]*"', "q", sample).split("\n") if line.strip()][:_HEAD]
    for delimiter in "\t;|":
        if 2 * sum(delimiter in line for line in lines) >= len(lines):
            return delimiter
    # In a bare column, a comma belongs to the number.
    number = r"-?[\d.]+(,\d+)?" if decimal == "comma" else r"\d{1,3}(,\d{3})*"
    with_comma = [line.strip() for line in lines if "," in line]
    if with_comma and all(re.fullmatch(number, line) for line in with_comma):
        return "\t"
    return ","


def _is_workbook(path: Path) -> bool:
    if not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            mark = file.read(4)
    except OSError:
        return False
    if mark == b"\xd0\xcf\x11\xe0":
        raise InputError("This is an old or locked workbook. Save it as .xlsx, with no password.")
    return mark == b"PK\x03\x04"


def _check_size(path: Path) -> None:
    """The parser allocates a sheet's whole rectangle, so one far-off cell could exhaust memory."""
    with zipfile.ZipFile(path) as archive:
        parts = archive.infolist()
        _within(sum(part.file_size for part in parts), MOST_UNPACKED_BYTES, "bytes unpacked")
        archive.getinfo("xl/workbook.xml")
        for part in parts:
            with archive.open(part) as file:
                content = file.read(MOST_UNPACKED_BYTES)
            for cells in growing_cell_counts(content):
                _within(cells, MOST_SHEET_CELLS, "cells in a sheet")


def _sheet_rows(path: Path, sheet: str | None) -> Iterator[NumberedRow]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    try:
        _check_size(path)
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        if sheet is None:
            shown = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
            names = [name for name in shown if book.get_sheet_by_name(name).height] or shown
            if len(names) > 1:
                names = [n for n in names if _has_figures(book.get_sheet_by_name(n))] or names
            if len(names) != 1:
                choices = listed(f'"{name}"' for name in names)
                raise InputError(f"It has the sheets {choices}. Choose one with --sheet.")
        else:
            names = [name for name in book.sheet_names if name.casefold() == sheet.casefold()]
            if not names:
                raise InputError(unknown("sheet", sheet, book.sheet_names))
        cells = book.get_sheet_by_name(names[0]).to_python(skip_empty_area=False)
    except (InputError, MemoryError):
        raise
    except Exception:  # Damage shows as many kinds of error.
        raise InputError("This is not a readable workbook. Save it again as .xlsx.") from None
    return ((number, list(map(_as_text, row))) for number, row in enumerate(cells, 1))


def _has_figures(sheet: Any) -> bool:
    """A sheet of notes has none."""
    return any(_holds_data(map(_as_text, row)) for row in sheet.to_python(nrows=_HEAD))


def _as_text(value: object) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else Stored(value)
    return value.isoformat()[:10] if isinstance(value, datetime.date) else str(value)
