"""Measure a sheet of a workbook without holding its cells."""

import re
import struct
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from xml.parsers import expat

from lyssa.formats.tables.sources.cells import MOST_UNPACKED_BYTES, within

_PIECE = 2**18
_CONTROLS = bytes(set(range(32)) - set(b"\t\n\r"))
# The kinds of record in an .xls file. Those of cells begin with a row and a column.
_SHEET_START, _DIMENSIONS, _SEVERAL_NUMBERS = 0x809, 0x200, 0xBD
_CELLS = {0x6, 0xD6, 0xFD, 0x203, 0x204, 0x205, 0x27E, _SEVERAL_NUMBERS}


def growing_cell_counts(part: bytes) -> Iterator[int]:
    """How many cells the sheet spans so far, so that a caller can stop early.

    There are none if this part of the workbook is not a sheet.
    """
    # Only the markup matters, so no fault in a cell's text or its encoding may stop the count.
    part = part.translate(None, _CONTROLS)
    if not re.search(rb"sheetData(?<=[<:]sheetData)[\s>]", part):
        return
    extent, parser = _Extent(), expat.ParserCreate("iso-8859-1")
    parser.StartElementHandler = extent.enter
    parser.StartDoctypeDeclHandler = _refuse_doctype
    for start in range(part.index(b"<"), len(part), _PIECE):
        parser.Parse(part[start : start + _PIECE])
        yield max(extent.height * extent.width, extent.written)


class _Extent:
    """A row or cell that does not give its place in `r` comes next after the last one."""

    def __init__(self) -> None:
        self.height = self.width = self.written = 0
        self._row = self._cell_row = self._column = 0

    def enter(self, tag: str, attributes: dict[str, str]) -> None:
        if ":" in tag:
            tag = tag.partition(":")[2]
        if tag == "c":
            self.written += 1
            if place := attributes.get("r"):
                letters = place.rstrip("0123456789")
                self._cell_row, self._column = int(place[len(letters) :]), _column_number(letters)
            else:
                self._cell_row, self._column = self._row, self._column + 1
        elif tag == "v" or tag == "is":  # a cell with only a format takes no room
            if self._cell_row > self.height:
                self.height = self._cell_row
            if self._column > self.width:
                self.width = self._column
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0


@lru_cache(maxsize=2**14)
def _column_number(letters: str) -> int:
    if not re.fullmatch("[A-Za-z]{1,7}", letters):
        raise ValueError("Not a column")
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(letters.upper()[::-1]))


def _refuse_doctype(*_: object) -> None:
    """The format forbids one, and its entities and defaults would change what is counted."""
    raise ValueError("A sheet has no document type")


def ods_cell_counts(content: bytes) -> Iterator[list[int]]:
    """How many cells each sheet spans so far, with repeated rows and columns spelled out."""
    content = content.translate(None, _CONTROLS)
    extent, parser = _RepeatedExtent(), expat.ParserCreate("iso-8859-1")
    parser.StartElementHandler = extent.enter
    parser.CharacterDataHandler = lambda text: extent.add_text(len(text))
    parser.StartDoctypeDeclHandler = _refuse_doctype
    for start in range(content.index(b"<"), len(content), _PIECE):
        parser.Parse(content[start : start + _PIECE])
        within(extent.letters, MOST_UNPACKED_BYTES, "bytes unpacked")
        yield extent.sheets


class _RepeatedExtent:
    """Empty cells take room only before a value: a sheet often ends with a million empty rows."""

    def __init__(self) -> None:
        self.sheets = [0]
        self.letters = self._row = self._column = self._width = 0
        self._rows = self._copies = 1

    def enter(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self.sheets.append(0)
            self._row = self._width = 0
        elif tag == "table:table-row":
            self._rows = _repeats(attributes, "table:number-rows-repeated")
            self._row, self._column = self._row + self._rows, 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            columns = _repeats(attributes, "table:number-columns-repeated")
            self._column, self._copies = self._column + columns, columns * self._rows
            if held := [text for key, text in attributes.items() if _holds_value(key)]:
                self._width = max(self._width, self._column)
                self.sheets[-1] = self._row * self._width
                self.add_text(max(map(len, held)))
        elif tag == "text:s":
            self.add_text(_repeats(attributes, "text:c"))

    def add_text(self, length: int) -> None:
        self.letters += length * self._copies


@lru_cache(maxsize=64)
def _holds_value(attribute: str) -> bool:
    return attribute.endswith(("value", "value-type", "formula"))


def _repeats(attributes: dict[str, str], name: str) -> int:
    if (times := int(attributes.get(name, 1))) < 1:
        raise ValueError("Not a number of repeats")
    return times


def xls_cell_counts(path: Path) -> Iterator[list[int]]:
    """How many cells each sheet spans or says that it spans, for which the parser makes room."""
    import olefile

    with olefile.OleFileIO(str(path)) as file:
        records = file.openstream("Workbook" if file.exists("Workbook") else "Book").read()
    sheets, at, height, width = [0], 0, 0, 0
    while at + 4 <= len(records):
        kind, size, *place = struct.unpack("<4H", records[at : at + 8].ljust(8, b"\0"))
        if kind == _SHEET_START:
            sheets.append(0)
            height = width = 0
        elif kind == _DIMENSIONS:
            form = "<2I2H" if size == 14 else "<4H"
            top, bottom, left, right = struct.unpack_from(form, records, at + 4)
            sheets[-1] = max(sheets[-1], abs((bottom - top) * (right - left)))
        elif kind in _CELLS:
            run = (size - 6) // 6 if kind == _SEVERAL_NUMBERS else 1
            height, width = max(height, place[0] + 1), max(width, place[1] + run)
            sheets[-1] = max(sheets[-1], height * width)
        at += 4 + size
    yield sheets
