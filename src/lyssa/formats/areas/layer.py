"""What any file of areas holds, before its columns are understood."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from lyssa.errors import InputError
from lyssa.formats.areas.areas import MOST_AREAS
from lyssa.formats.tables.cell_numbers import Stored
from lyssa.formats.tables.grid import Column, Grid
from lyssa.formats.tables.sources.cells import MOST_CELLS, MOST_COLUMNS, trim, within


@dataclass(frozen=True)
class AreaOptions:
    """What the user says about a file of areas. An empty header says that there is no column."""

    name: str | None = None
    dogs: str | None = None
    people: str | None = None
    longitude: str | None = None
    latitude: str | None = None
    projection: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None


@dataclass(frozen=True)
class Layer:
    grid: Grid
    files: tuple[Path, ...]
    shapes: Sequence[Any] | None = None
    """For each row of a map's table, its GeoJSON geometry or None."""
    projection: str | None = None

    def label(self, index: int) -> str:
        return f"{'row' if self.shapes is None else 'feature'} {self.grid.rows[index]}"

    def place(self, index: int) -> str:
        return f"{self.grid.source}, {self.label(index)}"


def refuse_too_many(count: int) -> None:
    if count > MOST_AREAS:
        raise InputError(
            f"It has more than the limit of {MOST_AREAS:,} areas. Use larger areas, such as "
            "wards, or plan one region at a time."
        )


def attribute_grid(
    path: Path, records: Sequence[Mapping[str, Any]], warnings: Iterable[str]
) -> Grid:
    """The table of a map's features."""
    if not records:
        raise InputError("It has no areas. Check that it is the right file.")
    headers = dict.fromkeys(header for record in records for header in record)
    within(len(headers), MOST_COLUMNS, "columns")
    within(len(headers) * len(records), MOST_CELLS, "cells")
    codes = np.arange(len(records))
    columns = [Column(h, [_cell(record.get(h)) for record in records], codes) for h in headers]
    return Grid(str(path), columns, codes + 1, warnings=tuple(warnings))


def _cell(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Stored(repr(value).removesuffix(".0")) if value == value else ""
    return "" if value is None else trim(str(value))
