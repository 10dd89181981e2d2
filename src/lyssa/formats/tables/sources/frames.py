"""The columns of a pandas DataFrame, as the text that a file would hold."""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lyssa.errors import InputError
from lyssa.formats.tables.dates.cell_dates import is_year
from lyssa.formats.tables.headers import is_time_name
from lyssa.formats.tables.sources.cells import (
    MOST_CELLS,
    MOST_COLUMNS,
    MOST_ROWS,
    as_text,
    trim,
    within,
)


def is_frame(source: object) -> bool:
    """Whoever holds one has imported pandas, which reading a file need not wait for."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(source, pandas.DataFrame | pandas.Series)


def frame_columns(frame: Any) -> list[tuple[str, list[str], NDArray[Any]]]:
    """Each column's name, distinct texts and codes, with the index first unless it only counts."""
    import pandas as pd

    frame = pd.DataFrame(frame)
    within(len(frame), MOST_ROWS, "rows")
    within(frame.shape[1], MOST_COLUMNS, "columns")
    within(frame.size, MOST_CELLS, "cells")
    named = []
    for level in map(frame.index.get_level_values, range(frame.index.nlevels)):
        if level.name is not None:
            named.append((_name(level.name), level))
        elif isinstance(level, pd.DatetimeIndex | pd.PeriodIndex):
            named.append(("date", level))
        elif not pd.api.types.is_integer_dtype(level):
            named.append(("", level))
        elif is_year(str(level.min())) and is_year(str(level.max())) and not _has_time(frame):
            named.append(("year", level))
    unnamed = list(frame.columns) == list(range(frame.shape[1]))
    named += [("" if unnamed else _name(name), values) for name, values in frame.items()]
    if not named or not len(frame):
        raise InputError("It has no rows of data. Check that it is the right DataFrame.")
    columns = []
    for name, values in named:
        try:
            codes, distinct = pd.factorize(values, use_na_sentinel=False)
        except TypeError:  # Cells that hold lists.
            codes, distinct = pd.factorize(values.map(str))
        texts = [
            "" if absent else _text(value)
            for value, absent in zip(distinct, pd.isna(distinct), strict=True)
        ]
        # Times of one day become one text.
        once = {text: code for code, text in enumerate(dict.fromkeys(texts))}
        columns.append((name, list(once), np.array([once[t] for t in texts], np.int32)[codes]))
    return columns


def _has_time(frame: Any) -> bool:
    """Then an index such as 1990, 1991 is only the row numbers that a filter left."""
    return any(kind.kind == "M" for kind in frame.dtypes) or any(
        map(is_time_name, map(_name, frame.columns))
    )


def _name(label: object) -> str:
    parts = map(_text, label if isinstance(label, tuple) else [label])
    return " ".join(" ".join(p for p in parts if not p.startswith("Unnamed: ")).split())


def _text(value: Any) -> str:
    if hasattr(value, "start_time"):
        # pandas spells only calendar years, quarters and months as people do.
        plain = value.freqstr in ("Y-DEC", "Q-DEC", "M")
        return str(value) if plain else as_text(value.start_time)
    return trim(as_text(value.item() if isinstance(value, np.number) else value))
