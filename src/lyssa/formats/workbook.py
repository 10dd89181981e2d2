"""Write Excel workbooks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lyssa.errors import printable
from lyssa.formats.output import replacing

CellValue = str | float | None
_NARROWEST, _WIDEST = 13, 60


@dataclass(frozen=True)
class Sheet:
    name: str
    header: Sequence[str]
    rows: Sequence[Sequence[CellValue]]
    formats: Mapping[int, str] = field(default_factory=dict)
    """Excel's number format, by column. It changes how a number shows, not what is stored."""
    remarks: Sequence[str] = ()
    """Lines of prose beneath the table."""


def write_workbook(path: Path, sheets: Sequence[Sheet]) -> None:
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.active)
    for sheet in sheets:
        _fill(book.create_sheet(sheet.name), sheet)
    with replacing(path, binary=True) as file:
        book.save(file)


def _fill(page: Any, sheet: Sheet) -> None:
    from openpyxl.styles import Alignment, Font

    wrapped = Alignment(wrap_text=True, vertical="top")
    # Aligning a cell is slow, and shows only where some text takes more than one line.
    wraps = any(isinstance(v, str) and len(v) > _WIDEST - 2 for row in sheet.rows for v in row)
    for column, values in enumerate(zip(sheet.header, *sheet.rows, strict=True), 1):
        for row, value in enumerate(values, 1):
            cell = _put(page, row, column, value)
            if wraps or row == 1:
                cell.alignment = wrapped
            if isinstance(value, int | float):
                cell.number_format = sheet.formats.get(column - 1, "General")
        title = page.cell(1, column)
        title.font = Font(bold=True)
        longest = max((len(value) for value in values[1:] if isinstance(value, str)), default=0)
        page.column_dimensions[title.column_letter].width = min(
            _WIDEST, max(_NARROWEST, longest + 2)
        )
    for row, remark in enumerate(sheet.remarks, len(sheet.rows) + 3):
        _put(page, row, 1, remark).alignment = wrapped
        page.merge_cells(start_row=row, end_row=row, start_column=1, end_column=9)
        # Excel does not fit the height of a merged row by itself.
        page.row_dimensions[row].height = 15 * (1 + len(remark) // 110) + 4
    page.freeze_panes = "A2"


def _put(page: Any, row: int, column: int, value: CellValue) -> Any:
    if not isinstance(value, str):
        return page.cell(row, column, value)
    if not value:
        return page.cell(row, column)
    cell = page.cell(row, column, printable(value))
    # openpyxl takes "=1+1" for a formula and "#N/A" for an error. The prefix keeps the cell
    # as text when someone edits it.
    cell.data_type, cell.quotePrefix = "s", value.lstrip().startswith(("=", "+", "-", "@"))
    return cell
