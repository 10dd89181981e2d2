"""Write Excel workbooks."""

import io
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import accumulate
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from lyssa.errors import InputError, printable
from lyssa.formats.output import replacing

CellValue = str | float | None
MOST_SHEET_ROWS = 1_048_576
_NARROWEST, _WIDEST, _PROSE, _PAGE = 13, 45, 125, 205
"""In characters. A page that wide is shrunk to a little over half on A4."""


@dataclass(frozen=True)
class CellFormula:
    """The only way to a live cell. Build it from cell references, and never from users' text."""

    expression: str
    value: float
    """What it comes to, for previews and other readers that do not calculate."""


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
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    for sheet in sheets:
        if len(sheet.rows) + len(sheet.remarks) + 2 > MOST_SHEET_ROWS:
            raise InputError(
                f'The sheet "{sheet.name}" needs more than the {MOST_SHEET_ROWS:,} rows that '
                "Excel allows. Use --json, which has no such limit.",
                str(path),
            )
    with (
        replacing(path, binary=True) as file,
        TemporaryDirectory(ignore_cleanup_errors=True) as scratch,
    ):
        packed = io.BytesIO()
        options = {"constant_memory": True, "tmpdir": scratch, "nan_inf_to_errors": True}
        book = Workbook(packed, options)
        for sheet in sheets:
            _fill(book, sheet)
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None
        file.write(packed.getbuffer())


def _fill(book: Any, sheet: Sheet) -> None:
    """Rows go to disk one by one, so they must be written in order."""

    @cache
    def style(side: str, shown: str = "General", bold: bool = False, quoted: bool = False) -> Any:
        place = {"align": side, "valign": "top", "text_wrap": True, "indent": int(side == "left")}
        return book.add_format(place | {"num_format": shown, "bold": bold, "quote_prefix": quoted})

    page = book.add_worksheet(sheet.name)
    columns = list(zip(sheet.header, *sheet.rows, strict=True))
    widths = list(map(_width, columns))
    sides = [
        "right" if any(isinstance(v, int | float | CellFormula) for v in column) else "left"
        for column in columns
    ]
    titles = [partial(style, side, bold=True) for side in sides]
    cells = [partial(style, side, sheet.formats.get(i, "General")) for i, side in enumerate(sides)]
    # Remarks run on past a narrow table.
    padded = [*widths, *[_NARROWEST] * 9]
    span = sum(edge <= _PROSE for edge in accumulate(padded))
    for column, width in enumerate(padded[: max(span, len(widths))]):
        page.set_column(column, column, width)
    for row, values in enumerate([sheet.header, *sheet.rows]):
        # Not every program fits a row's height to its text, and none does for merged cells.
        if row == 0 or any(isinstance(v, str) and len(v) > _WIDEST - 4 for v in values):
            page.set_row(row, _height(values, widths))
        for column, value in enumerate(values):
            _put(page, row, column, value, (cells if row else titles)[column])
    for row, remark in enumerate(sheet.remarks, len(sheet.rows) + 2):
        page.set_row(row, _height([remark], [sum(padded[:span])]))
        page.merge_range(row, 0, row, span - 1, "", style("left"))
        _put(page, row, 0, remark, partial(style, "left"))
    page.freeze_panes(1, 0)
    _set_up_printing(book, page, sheet, sum(widths) > _PAGE, span)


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


def _set_up_printing(book: Any, page: Any, sheet: Sheet, is_wide: bool, span: int) -> None:
    from xlsxwriter.utility import xl_range_abs

    page.set_landscape()
    page.set_paper(9)  # A4
    page.set_margins(left=0.4, right=0.4)
    page.hide_gridlines(0)
    page.set_footer("&C&A, page &P")
    page.repeat_rows(0)
    if not is_wide:
        page.fit_to_pages(1, 0)
        return
    page.set_print_scale(60)
    page.repeat_columns(0)
    if sheet.remarks:
        # They go with the first columns only, or the start of each would repeat on every page.
        last = len(sheet.rows)
        areas = (
            xl_range_abs(0, 0, last + 1 + len(sheet.remarks), span - 1),
            xl_range_abs(0, span, last, len(sheet.header) - 1),
        )
        name = f"'{sheet.name}'!"
        book.define_name(f"{name}_xlnm.Print_Area", ",".join(name + area for area in areas))


def _put(
    page: Any, row: int, column: int, value: CellValue | CellFormula, style: Callable[..., Any]
) -> None:
    if isinstance(value, CellFormula):
        page.write_formula(row, column, value.expression, style(), value.value)
    elif isinstance(value, str):
        text = printable(value)
        if text.startswith("<r>"):
            # XlsxWriter would take this for its own markup, unless it comes in pieces.
            page.write_rich_string(row, column, text[0], text[1], text[2:], style())
        elif text:
            # The prefix keeps it as text when someone edits it.
            quoted = text.lstrip().startswith(("=", "+", "-", "@"))
            page.write_string(row, column, text, style(quoted=quoted))
    elif value is not None:
        page.write_number(row, column, value, style())
