"""Measure a sheet of a workbook from its XML, without holding its cells."""

import re
from collections.abc import Iterator
from functools import lru_cache
from xml.parsers import expat

_PIECE = 2**18
_CONTROLS = bytes(set(range(32)) - set(b"\t\n\r"))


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
