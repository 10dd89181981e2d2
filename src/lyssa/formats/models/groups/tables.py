"""Read a mixing matrix, or any values by group, from a table. Labels say what belongs where."""

import math
import re
from collections.abc import Mapping, Sequence
from itertools import islice, product
from pathlib import Path
from typing import NamedTuple

from lyssa.errors import InputError, listed, shorten, unknown
from lyssa.formats.models.schema import ValueEntry
from lyssa.formats.tables import cell_numbers
from lyssa.formats.tables.headers import words
from lyssa.formats.tables.sources.cells import trim, within
from lyssa.formats.tables.sources.delimited import text_rows
from lyssa.formats.tables.sources.workbook import is_workbook, sheet_rows
from lyssa.formats.text import decode_any, read_bytes
from lyssa.model import limits
from lyssa.model.groups.indices import Index

_MOST_ROWS = 2 * limits.PARAMETERS
_MOST_CELLS = 500_000
_TOTALS = ("total", "totals", "sum", "all", "grandtotal", "rowtotal", "columntotal")


class _Line(NamedTuple):
    number: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


_Found = dict[tuple[int, ...], tuple[_Line, int]]
"""By the groups' positions, the row and the column that hold the value."""


def read_values(path: Path, indices: Mapping[str, Index], entry: ValueEntry) -> list[float]:
    """In the order of the groups, with the last index running fastest."""
    table = _LabeledTable(path, indices, entry)
    found = table.cells()
    sizes = [len(index.members) for index in indices.values()]
    decimal = entry.decimal or table.decimal_mark(found)
    values = []
    for positions in product(*map(range, sizes)):
        if positions not in found:
            groups = (i.members[p] for i, p in zip(indices.values(), positions, strict=True))
            raise InputError(f"{path.name} has no value for {listed(groups)}. Add one, even if 0.")
        values.append(table.number(*found[positions], decimal))
    return values


def _label(text: str) -> str:
    """The same for "North Ward" and north_ward, or for "0-4" and 0_4."""
    text = re.sub(r"^(\d+)[.,]0+$", r"\1", text)
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(words(text)))


class _LabeledTable:
    def __init__(self, path: Path, indices: Mapping[str, Index], entry: ValueEntry) -> None:
        self.path, self.column = path, entry.column
        self.names, self.members = list(indices), [index.members for index in indices.values()]
        self.positions = [
            {_label(m): p for p, m in enumerate(own)} | {m: p for p, m in enumerate(own)}
            for own in self.members
        ]
        if is_workbook(path):
            self.delimiter, records = "", sheet_rows(path, entry.sheet)
        elif entry.sheet is not None:
            raise InputError("Only a workbook has sheets. Leave out sheet.")
        else:
            text, _ = decode_any(read_bytes(path, limits.TABLE_BYTES), str(path))
            self.delimiter, records = text_rows(text, str(path), entry.decimal)
        self.lines: list[_Line] = []
        count = 0
        for number, cells in records:
            count += len(cells)
            within(count, _MOST_CELLS, "cells")
            within(len(self.lines), _MOST_ROWS, "rows")
            # Titles and notes fill one cell, and every row of the table itself has more.
            if sum(bool(trim(cell)) for cell in cells) > (math.prod(map(len, self.members)) > 1):
                self.lines.append(_Line(number, list(map(trim, cells))))

    def position(self, slot: int, text: str) -> int | None:
        known = self.positions[slot]
        return known.get(text) if text in known or len(text) > 200 else known.get(_label(text))

    def place(self, line: _Line, column: int) -> str:
        return f"{self.path}, row {line.number}, column {column + 1}"

    def _drop_row_numbers(self) -> None:
        """R and pandas save them under no header, where they would pass for counted groups."""
        top, *rows = self.lines or [_Line(0, [])]
        numbers = {line.cell(0) for line in rows if line.cell(0).isdecimal()}
        is_matrix = any(self.position(-1, cell) is not None for cell in top.cells)
        if top.cell(0) or is_matrix or len(numbers) < len(rows):
            return
        value = _label(self.column or "")
        others = [
            column for column, text in enumerate(top.cells) if _label(text) not in ("", value)
        ]

        def names_every_group(slot: int, column: int) -> bool:
            held = {self.position(slot, line.cell(column)) for line in rows}
            return held == set(range(len(self.members[slot])))

        slots = range(len(self.names))
        if len(top.cells) > 1 + len(slots) and all(
            any(names_every_group(slot, column) for column in others[:20]) for slot in slots
        ):
            self.lines = [_Line(line.number, ["", *line.cells[1:]]) for line in self.lines]

    def cells(self) -> _Found:
        self._drop_row_numbers()
        data = [line for line in self.lines if any(map(cell_numbers.is_number, line.cells))]
        if not data:
            raise InputError(f"{self.path.name} has no rows of labels and numbers. Check the file.")
        columns = self._label_columns(data)
        if len(self.names) == 2:
            labels = [line.cell(columns[0]) for line in data] if columns else []
            if len(columns) < 2 or len(labels) - len(set(labels)) < 2:
                return self._matrix(columns[0] if columns else None)
        if len(columns) < len(self.names):
            raise self._no_labels(len(columns), "a column")
        return self._long(columns)

    def _label_columns(self, data: Sequence[_Line]) -> list[int]:
        """For each index in turn, the first column that mostly holds its groups."""
        columns: list[int] = []
        sample, above = data[:200], self.lines[: self.lines.index(data[0])]
        for slot, name in enumerate(self.names):
            headed = [line.cells.index(name) for line in above if name in line.cells]
            for column in [*headed, *range(min(20, max(len(line.cells) for line in sample)))]:
                held = sum(self.position(slot, line.cell(column)) is not None for line in sample)
                if column not in columns and 2 * held >= min(
                    len(sample), len(self.members[slot]) + 1
                ):
                    columns.append(column)
                    break
            else:
                break
        return columns

    def _no_labels(self, slot: int, where: str) -> InputError:
        return InputError(
            f'{self.path.name} needs {where} that names the groups of "{self.names[slot]}": '
            f"{listed(self.members[slot], most=6)}. Label it so."
        )

    def _group(self, slot: int, line: _Line, column: int) -> int | None:
        """None for a total."""
        text = line.cell(column)
        position = self.position(slot, text)
        if position is None and _label(text) not in _TOTALS:
            raise InputError(unknown("group", text, self.members[slot]), self.place(line, column))
        return position

    def _matrix(self, labels: int | None) -> _Found:
        """Rows are the first index, and columns the second."""
        if self.column is not None:
            raise InputError("Every column of a matrix is read. Leave out column.")
        if labels is None:
            raise self._no_labels(0, "a first column")
        top = next((line for line in self.lines if self._is_header(line)), None)
        if top is None:
            raise self._no_labels(1, "a top row")
        body = self._rows(self.lines[self.lines.index(top) + 1 :], labels)
        # R's write.table leaves out the corner.
        if (
            body
            and len(top.cells) + 1 == len(body[0].cells)
            and self.position(1, top.cells[0]) is not None
        ):
            top = _Line(top.number, ["", *top.cells])
        # Remarks hold no numbers, and numbers before the labels are those of the rows.
        columns = {
            column: self._group(1, top, column)
            for column in range(max(len(line.cells) for line in [top, *body]))
            if (column != labels and self.position(1, top.cell(column)) is not None)
            or (column > labels and any(cell_numbers.is_number(b.cell(column)) for b in body))
        }
        found: _Found = {}
        for line in body:
            row = self._group(0, line, labels)
            for column, position in columns.items():
                if row is not None and position is not None:
                    self._add(found, (row, position), line, column)
        return found

    def _is_header(self, line: _Line) -> bool:
        held = {self.position(1, cell) for cell in line.cells} - {None}
        return 2 * len(held) >= len(self.members[1])

    def _rows(self, lines: Sequence[_Line], labels: int) -> list[_Line]:
        """Without the notes that may follow."""
        return [
            line
            for line in lines
            if self.position(0, line.cell(labels)) is not None
            or any(map(cell_numbers.is_number, line.cells))
        ]

    def _long(self, columns: Sequence[int]) -> _Found:
        """A row for each value, with a column of labels for each index."""
        first = next(
            n
            for n, line in enumerate(self.lines)
            if self.position(0, line.cell(columns[0])) is not None
        )
        headers = [
            line
            for line in self.lines[:first]
            if not any(cell_numbers.is_number(line.cell(c)) for c in columns)
        ]
        header = headers[-1] if headers else _Line(0, [])
        body = self._rows(self.lines[first:], columns[0])
        column = self._value_column(header, body, columns)
        self._refuse_rival_labels(header, body, columns, column)
        found: _Found = {}
        for line in body:
            groups = [self._group(slot, line, own) for slot, own in enumerate(columns)]
            positions = tuple(position for position in groups if position is not None)
            if len(positions) == len(groups):
                self._add(found, positions, line, column)
        return found

    def _refuse_rival_labels(
        self, header: _Line, body: Sequence[_Line], labels: Sequence[int], value: int
    ) -> None:
        """A column such as "No." holds counted groups as well as their own column does."""
        others = set(range(min(20, len(body[0].cells)))) - {*labels, value}
        for slot, (name, own) in enumerate(zip(self.names, labels, strict=True)):
            taken = [self.position(slot, line.cell(own)) for line in body]
            for other in sorted(others) if header.cell(own) != name else ():
                rival = [self.position(slot, line.cell(other)) for line in body]
                if rival != taken and set(rival) >= set(range(len(self.members[slot]))):
                    raise InputError(
                        f"In {self.path.name}, columns {own + 1} and {other + 1} could both name "
                        f'the groups of "{name}". Give the right one the header {name}.'
                    )

    def _value_column(self, header: _Line, body: Sequence[_Line], labels: Sequence[int]) -> int:
        numeric = [
            column
            for column in range(max(len(line.cells) for line in body))
            if column not in labels
            and any(cell_numbers.is_number(line.cell(column)) for line in islice(body, 20))
        ]
        names = [header.cell(column) for column in numeric]
        if self.column is not None:
            chosen = [c for c in numeric if _label(header.cell(c)) == _label(self.column)]
            if len(chosen) != 1:
                raise InputError(unknown("column", self.column, filter(None, names)))
            return chosen[0]
        if len(numeric) != 1:
            raise InputError(
                f"{self.path.name} has {len(numeric)} columns of numbers. Say which to read, "
                f'as in column = "{shorten(names[-1] if names else "", 40) or "Dogs"}".'
            )
        return numeric[0]

    def _add(self, found: _Found, positions: tuple[int, ...], line: _Line, column: int) -> None:
        if positions in found:
            groups = (own[p] for own, p in zip(self.members, positions, strict=True))
            raise InputError(
                f"This is a second value for {listed(groups)}. Remove one.",
                self.place(line, column),
            )
        found[positions] = line, column

    def decimal_mark(self, found: _Found) -> str:
        shown = cell_numbers.marks_shown(line.cell(column) for line, column in found.values())
        if len(shown) == 1:
            return shown.pop()
        for line, column in found.values():
            text = line.cell(column)
            # Where commas separate the cells, a point is the decimal mark.
            if cell_numbers.reads_two_ways(text) and (self.delimiter != "," or "," in text):
                raise InputError(
                    f'"{text}" can be read two ways. Beside file, add decimal = "point" or '
                    'decimal = "comma".',
                    self.place(line, column),
                )
        return "point"

    def number(self, line: _Line, column: int, decimal: str) -> float:
        text = line.cell(column)
        value = cell_numbers.number(text, decimal)
        if value is None or math.isnan(value):
            problem = f'"{shorten(text, 40)}" is not a number.' if text else "This cell is empty."
            raise InputError(f"{problem} Give a number, even if 0.", self.place(line, column))
        # Dividing by 100 can leave a stray last digit.
        return float(f"{value:.15g}") if text.endswith("%") else value
