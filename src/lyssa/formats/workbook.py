"""Write Excel workbooks."""

import textwrap
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from itertools import accumulate
from pathlib import Path
from typing import Any

from lyssa.errors import printable
from lyssa.formats.output import replacing

CellValue = str | float | None
_NARROWEST, _WIDEST, _PROSE, _PAGE = 13, 45, 125, 205
"""In characters. A page that wide is shrunk to a little over half on A4."""


@dataclass(frozen=True)
class CellFormula:
    """The only way to a live cell. Build it from cell references, and never from users' text."""

    expression: str


@dataclass(frozen=True)
class Sheet:
    name: str
    header: Sequence[str]
    rows: Sequence[Sequence[CellValue | CellFormula]]
    formats: Mapping[int, str] = field(default_factory=dict)
    """Excel's number format, by column. It changes how a number shows, not what is stored."""
    remarks: Sequence[str] = ()
    """Lines of prose beneath the table."""


def write_workbook(path: Path, sheets: Sequence[Sheet]) -> None:
    from openpyxl import Workbook

    with replacing(path, binary=True) as file:
        book = Workbook(write_only=True)
        for sheet in sheets:
            _fill(book.create_sheet(sheet.name), sheet)
        book.save(file)


def _fill(page: Any, sheet: Sheet) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Font

    def styled(number_format: str = "General", bold: bool = False, side: str | None = None) -> Any:
        cell = WriteOnlyCell(page)
        cell.alignment = Alignment(side, "top", wrap_text=True, indent=int(side == "left"))
        cell.number_format = number_format
        if bold:
            cell.font = Font(name="Calibri", size=11, bold=True)
        return cell

    columns = list(zip(sheet.header, *sheet.rows, strict=True))
    _lay_out(page, sheet, list(map(_width, columns)))
    sides = [
        "right" if any(isinstance(v, int | float | CellFormula) for v in column) else "left"
        for column in columns
    ]
    page.append(
        [_put(styled(bold=True, side=s), t) for t, s in zip(sheet.header, sides, strict=True)]
    )
    # Styling a cell is slow, so each column's is filled again for every row.
    cells = [styled(sheet.formats.get(i, "General"), side=side) for i, side in enumerate(sides)]
    for row in sheet.rows:
        page.append(list(map(_put, cells, row)))
    if sheet.remarks:
        page.append([])
    for remark in sheet.remarks:
        page.append([_put(styled(side="left"), remark)])
    page.close()


def _width(column: Sequence[CellValue | CellFormula]) -> int:
    title, *values = column
    lengths = [len(value) for value in values if isinstance(value, str)]
    largest = max((abs(value) for value in values if isinstance(value, int | float)), default=0)
    lengths += [len(f"{largest:,.1f}"), *map(len, str(title).split())]
    if any(isinstance(value, CellFormula) for value in values):
        lengths.append(len("1,000,000,000,000"))
    return min(_WIDEST, max(_NARROWEST, max(lengths) + 4))


def _height(values: Sequence[CellValue | CellFormula], widths: Sequence[int]) -> int:
    """In points, up to the most that Excel allows."""
    texts = ((v, width) for v, width in zip(values, widths, strict=True) if isinstance(v, str))
    lines = max(len(textwrap.wrap(text, width - 4)) for text, width in texts)
    return min(15 * max(lines, 1) + 4, 409)


def _lay_out(page: Any, sheet: Sheet, widths: Sequence[int]) -> None:
    """Set widths and heights, so that no text is cut off on screen or on paper."""
    from openpyxl.utils import get_column_letter as letter

    for column, width in enumerate(widths, 1):
        page.column_dimensions[letter(column)].width = width
    # Columns past the table are 13 wide.
    edges = list(accumulate([*widths, *[_NARROWEST] * 9]))
    span = sum(edge <= _PROSE for edge in edges)
    for column in range(len(widths) + 1, span + 1):
        page.column_dimensions[letter(column)].width = _NARROWEST
    # Not every program fits a row's height to its text, and none does for merged cells.
    for row, values in enumerate([sheet.header, *sheet.rows], 1):
        if row == 1 or any(isinstance(v, str) and len(v) > _WIDEST - 4 for v in values):
            page.row_dimensions[row].height = _height(values, widths)
    first = len(sheet.rows) + 3
    for row, remark in enumerate(sheet.remarks, first):
        page.merged_cells.add(f"A{row}:{letter(span)}{row}")
        page.row_dimensions[row].height = _height([remark], [edges[span - 1]])
    page.freeze_panes = "A2"
    is_wide = sum(widths) > _PAGE
    setup = page.page_setup
    setup.orientation, setup.paperSize = "landscape", 9
    if is_wide:
        setup.scale = 60
    else:
        page.sheet_properties.pageSetUpPr.fitToPage, setup.fitToHeight = True, 0
    page.page_margins.left = page.page_margins.right = 0.4
    page.print_options.gridLines = True
    page.oddFooter.center.text = "&A, page &P"
    page.print_title_rows = "1:1"
    if is_wide:
        page.print_title_cols = "A:A"
        if sheet.remarks:
            # Apart from the table, or the start of each remark would repeat on every page.
            last = first + len(sheet.remarks) - 1
            page.print_area = [
                f"A1:{letter(len(widths))}{first - 2}",
                f"A{first}:{letter(span)}{last}",
            ]


def _put(cell: Any, value: CellValue | CellFormula) -> Any:
    if value is None or value == "":
        return None
    if isinstance(value, str):
        if value.lstrip().startswith(("=", "+", "-", "@")):
            from openpyxl.cell import WriteOnlyCell

            # The prefix keeps it as text when someone edits it. The column's cell must not get it.
            shared, cell = cell, WriteOnlyCell(cell.parent)
            cell.alignment, cell.quotePrefix = copy(shared.alignment), True
        cell.value = printable(value)
        # openpyxl takes "=1+1" for a formula and "#N/A" for an error.
        cell.data_type = "s"
    else:
        cell.value = f"={value.expression}" if isinstance(value, CellFormula) else value
    return cell
