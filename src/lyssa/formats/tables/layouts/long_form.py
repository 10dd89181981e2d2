"""Turn a wide table into one with a row for each period."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lyssa.advice import option
from lyssa.errors import InputError
from lyssa.formats.tables import headers
from lyssa.formats.tables.cell_numbers import is_missing, is_number
from lyssa.formats.tables.dates.cell_dates import is_date
from lyssa.formats.tables.grid import Column, Grid
from lyssa.formats.tables.layouts.headings import Heading, runs_across
from lyssa.formats.tables.layouts.wide import Wide
from lyssa.formats.tables.sources.cells import MOST_COLUMNS, MOST_ROWS, within
from lyssa.formats.tables.surveillance import Skipped

PERIOD = "period"


def without_margins(wide: Wide, grid: Grid) -> tuple[Grid, list[Skipped]]:
    """Leave out notes, repeated headers and the totals of a column of years or months."""
    filled, repeated = np.zeros(len(grid.rows), bool), np.ones(len(grid.rows), bool)
    for column in (grid.columns[index] for index in wide.across):
        filled |= column.each(bool)
        repeated &= column.each(column.name.__eq__)
    below = np.cumsum(filled[::-1])[::-1] == 0
    prose = grid.columns[0].each(lambda text: text.count(" ") > 3 or ":" in text or "*" in text)
    margins = {"a repeated header": repeated, "a note below the table": below & prose}
    if wide.down is not None:
        first, down = next(iter(wide.across.values())), grid.columns[wide.down]
        undated = down.each(lambda text: wide.period(first, text) is None)
        margins["a total"] = down.each(headers.is_total)
        margins["a note below the table"] |= undated & ~filled
    skipped = [
        Skipped(reason, tuple(grid.rows[which].tolist()))
        for reason, which in margins.items()
        if which.any()
    ]
    keep = ~np.any(list(margins.values()), axis=0)
    if not keep.any():
        raise InputError("It has no rows of data. Check that it is the right file.")
    return grid.only(keep), skipped


def long_form(wide: Wide, grid: Grid) -> Grid:
    """The labels, PERIOD and a column for each thing counted, from these rows of `wide.grid`."""
    slots: dict[tuple[str, int], dict[str, int]] = {}
    seen = Counter[Heading]()
    for index, found in wide.across.items():
        slots.setdefault((found.period, seen[found]), {})[found.measure] = index
        seen[found] += 1
    height, width = len(grid.rows), len(slots)
    within(height * width, 2 * MOST_ROWS, "counts")
    firsts = [min(slot.values()) for slot in slots.values()]
    blank = Column("", [""], np.zeros(height, np.int32))
    down = blank if wide.down is None else grid.columns[wide.down]
    within(len(down.texts) * width, 200_000, "periods")
    periods = _interleaved(
        PERIOD,
        [
            replace(down, texts=[wide.period(wide.across[i], text) or text for text in down.texts])
            for i in firsts
        ],
    )
    measures = list(dict.fromkeys(found.measure for found in wide.across.values()))
    values = [
        _interleaved(
            "count" if not measure or headers.is_time_name(measure) else measure,
            [grid.columns[slot[measure]] if measure in slot else blank for slot in slots.values()],
        )
        for measure in measures
    ]
    taken = {headers.key(column.name) for column in (periods, *values)}
    labels = [
        Column(c.name + " label" * (headers.key(c.name) in taken), c.texts, c.codes.repeat(width))
        for c in (grid.columns[index] for index in wide.labels)
    ]
    long = replace(
        grid,
        columns=[*labels, periods, *values],
        rows=grid.rows.repeat(width),
        labels=tuple(label.name for label in labels),
        file_columns=np.tile(np.array(firsts, np.int32) + 1, height),
    )
    if wide.down is None:
        return long
    # A grid has a place for week 53 in every year, though most years have none.
    empty = np.all([column.each(is_missing) for column in values], axis=0)
    dropped = empty & periods.each(lambda text: "53 " in text or not is_date(text))
    return long if dropped.all() else long.only(~dropped)


def _interleaved(name: str, columns: Sequence[Column]) -> Column:
    """Their cells, row by row."""
    known: dict[tuple[str, type], int] = {}
    codes = [
        np.array([known.setdefault((t, type(t)), len(known)) for t in c.texts], np.int32)[c.codes]
        for c in columns
    ]
    return Column(name, [text for text, _ in known], np.stack(codes, axis=1).ravel())


def series_by_label(wide: Wide, long: Grid) -> Grid:
    """A column for each row's label. Where labels do not tell rows apart, the table stays long."""
    assert long.file_columns is not None
    periods, *values = long.columns[len(long.labels) :]
    if wide.down is not None and len(periods.texts) == len(long.rows):
        return long
    file_rows, row_of = np.unique(long.rows, return_inverse=True)
    if wide.down is None and len(file_rows) > MOST_COLUMNS:
        raise _too_many()
    # Labels are named as they were written, unless only the carried ones tell them apart.
    for source in [wide.written] * (wide.down is None) + [wide.grid]:
        names = _row_names(wide, source, file_rows)
        groups = {name: code for code, name in enumerate(dict.fromkeys(names))}
        group_of = np.array([groups[name] for name in names])[row_of]
        if len(np.unique(group_of * len(periods.texts) + periods.codes)) == len(long.rows):
            break
    else:
        return long
    if len(groups) > MOST_COLUMNS:
        raise _too_many()
    cells = np.full((len(groups), len(periods.texts)), -1)
    cells[group_of, periods.codes] = np.arange(len(long.rows))
    columns, warnings = [replace(periods, codes=np.arange(len(periods.texts)))], list(long.warnings)
    for name, found in zip(groups, cells, strict=True):
        for column in values:
            texts = [column[index] if index >= 0 else "" for index in found]
            parts = (name, column.name) if len(values) > 1 or not name else (name,)
            series = Column(" ".join(filter(None, parts)), texts, np.arange(len(texts)))
            if not series.mostly(is_number) and any(map(str.isdigit, "".join(texts))):
                warnings.append(f'Left out "{series.name}": most of its cells are not numbers.')
            if any(texts):
                columns.append(series)
    rows = long.file_columns[cells.max(axis=0)]
    return Grid(long.source, columns, rows, long.delimiter, long.title, True, tuple(warnings))


def _too_many() -> InputError:
    return InputError(
        f"It has more than the limit of {MOST_COLUMNS:,} series. Choose some with "
        f"{option('where')}."
    )


def _row_names(wide: Wide, grid: Grid, file_rows: NDArray[Any]) -> list[str]:
    labels = [grid.columns[index] for index in wide.labels if index < min(wide.across)]
    if not labels and not runs_across([column.name for column in grid.columns]):
        labels = [c for c in (grid.columns[i] for i in wide.labels) if not c.mostly(is_number)]
    if wide.down is not None:
        labels = [label for label in labels if not label.mostly(is_number)] or labels
    alone = len(file_rows) == 1 or wide.down is not None
    return [
        " ".join(filter(None, (label[index] for label in labels)))
        or ("" if alone else f"row {row}")
        for row, index in zip(file_rows, np.searchsorted(grid.rows, file_rows), strict=True)
    ]
