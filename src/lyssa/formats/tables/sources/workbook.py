"""The rows of one sheet of an .xlsx, .xls or .ods workbook."""

import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from lyssa.advice import option
from lyssa.errors import InputError, listed, unknown
from lyssa.formats.tables.sources.cells import (
    HEAD,
    MOST_BOOK_CELLS,
    MOST_SHEET_CELLS,
    MOST_UNPACKED_BYTES,
    NumberedRow,
    as_text,
    holds_data,
    within,
)
from lyssa.formats.tables.sources.sheet_extent import (
    growing_cell_counts,
    ods_cell_counts,
    xls_cell_counts,
)

_XLS, _ZIP = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"


def is_workbook(path: Path) -> bool:
    if not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            mark = file.read(4)
    except OSError:
        return False
    return mark in (_XLS, _ZIP)


def _check_size(path: Path) -> None:
    """The parser allocates a sheet's whole rectangle, so one far-off cell could exhaust memory."""
    with path.open("rb") as file:
        is_xls = file.read(4) == _XLS
    if is_xls:
        within(path.stat().st_size, MOST_UNPACKED_BYTES, "bytes")
        _check_sheets(xls_cell_counts(path))
        return
    with zipfile.ZipFile(path) as archive:
        parts = archive.infolist()
        within(sum(part.file_size for part in parts), MOST_UNPACKED_BYTES, "bytes unpacked")
        if {"xl/workbook.xml", "content.xml"}.isdisjoint(archive.namelist()):
            raise ValueError("Not a workbook")
        for part in parts:
            with archive.open(part) as file:
                content = file.read(MOST_UNPACKED_BYTES)
            if part.filename.lower() == "content.xml":
                _check_sheets(ods_cell_counts(content))
            for cells in growing_cell_counts(content):
                within(cells, MOST_SHEET_CELLS, "cells in a sheet")


def _check_sheets(counts: Iterable[list[int]]) -> None:
    """All the sheets of an .xls or .ods file are loaded at once."""
    for sheets in counts:
        within(max(sheets, default=0), MOST_SHEET_CELLS, "cells in a sheet")
        within(sum(sheets), MOST_BOOK_CELLS, "cells in all its sheets")


def sheet_rows(path: Path, sheet: str | None) -> Iterator[NumberedRow]:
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
                raise InputError(f"It has the sheets {choices}. Choose one with {option('sheet')}.")
        else:
            names = [name for name in book.sheet_names if name.casefold() == sheet.casefold()]
            if not names:
                raise InputError(unknown("sheet", sheet, book.sheet_names))
        cells = book.get_sheet_by_name(names[0]).to_python(skip_empty_area=False)
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # Damage shows as many kinds of error, and as the parser's panics.
        raise InputError(
            "This is not a readable workbook. Save it again as .xlsx, with no password."
        ) from None
    return ((number, list(map(as_text, row))) for number, row in enumerate(cells, 1))


def _has_figures(sheet: Any) -> bool:
    """A sheet of notes has none."""
    return any(holds_data(map(as_text, row)) for row in sheet.to_python(nrows=HEAD))
