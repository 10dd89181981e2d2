"""Render a document as text."""

import io
import shutil
from collections.abc import Iterable, Iterator
from typing import IO

from rich import box
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from lyssa.errors import printable
from lyssa.model.expressions.notation import Notation, as_text
from lyssa.present.numbers import figure
from lyssa.present.render import document
from lyssa.present.render.document import Block, Math

_WIDTH = 110


def write_text(blocks: Iterable[Block], file: IO[str]) -> None:
    width = min(_WIDTH, shutil.get_terminal_size().columns) if file.isatty() else _WIDTH
    console = Console(file=file, width=width, highlight=False, force_jupyter=False)
    for index, part in enumerate(_parts(blocks)):
        if index:
            console.print()
        # Formulas are not wrapped, so that they can be copied.
        unwrapped = isinstance(part, Text) and bool(part.no_wrap)
        console.print(part, soft_wrap=unwrapped)


def to_text(blocks: Iterable[Block]) -> str:
    file = io.StringIO()
    write_text(blocks, file)
    return "\n".join(line.rstrip() for line in file.getvalue().splitlines())


def _parts(blocks: Iterable[Block]) -> Iterator[Text | Grid]:
    for block in blocks:
        match block:
            case document.Section():
                yield Text(printable(block.title), style="bold underline")
                yield from _parts(block.blocks)
            case document.Group():
                yield from _parts(block.blocks)
            case document.Statements():
                yield from _parts([document.Points([str(item) for item in block.items])])
            case document.KeyFigures():
                said = [f"{item.value} {item.label}. {item.context}" for item in block.items]
                yield from _parts([document.Points(said)])
            case document.Paragraph():
                yield Text(printable(" ".join(block.text.split())))
            case document.Points() if block.items:
                grid = Grid.grid(padding=(0, 1))
                for item in block.items:
                    grid.add_row("!" if block.kind == "warning" else "-", Text(printable(item)))
                yield grid
            case document.Table():
                yield _table(block)
            case document.Formulas():
                lines = (_formula(formula, block) for formula in block.items)
                yield Text("\n".join(lines), no_wrap=True)
            case document.Matrix():
                lines = (
                    f"  {block.name}[{row}, {column}] = {as_text(entry)}"
                    for row, entries in zip(block.labels, block.entries, strict=True)
                    for column, entry in zip(block.labels, entries, strict=True)
                    if entry != 0
                )
                yield Text("\n".join(lines), no_wrap=True)


def _formula(formula: document.Formula, block: document.Formulas) -> str:
    notation = Notation(block.compartments)
    name = notation.left_side(formula.name, formula.derivative) + "'" * formula.derivative
    value = "" if formula.value is None else f" = {figure(formula.value, 6)}"
    right = notation.write(formula.expression, formula.powers_of)
    return f"  {name} {formula.relation} {right}{value}"


def _table(table: document.Table) -> Grid:
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False)
    for index, title in enumerate(table.header):
        justify = "right" if index in table.numeric else "left"
        grid.add_column(Text(printable(title)), justify=justify, overflow="fold")  # type: ignore[arg-type]
    for row in table.rows:
        cells = (as_text(c.expression, c.compartments) if isinstance(c, Math) else c for c in row)
        grid.add_row(*(Text(printable(cell)) for cell in cells))
    return grid
