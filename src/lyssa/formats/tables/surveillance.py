"""A table of surveillance data, once it has been read."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from lyssa.advice import option
from lyssa.errors import InputError, located, unknown
from lyssa.formats.tables.dates.calendars import after
from lyssa.formats.tables.headers import find
from lyssa.formats.tables.series.place_names import place_key
from lyssa.results import Displayable, as_json

if TYPE_CHECKING:
    import pandas as pd

Values = NDArray[np.float64]


@dataclass(frozen=True)
class Skipped:
    """The rows that were left out for one reason."""

    reason: str
    rows: tuple[int, ...]


@dataclass(frozen=True, repr=False, eq=False)
class Surveillance(Displayable):
    """Series over consecutive periods, with NaN where a value is missing."""

    _view: ClassVar[Literal["surveillance"]] = "surveillance"

    name: str
    title: str
    start: date | None
    """None where the periods are only numbered."""
    period: str
    series: Mapping[str, Values]
    layout: str = "table"
    """Or "line list"."""
    time_column: str | None = None
    skipped_rows: tuple[Skipped, ...] = ()
    warnings: tuple[str, ...] = ()
    unreadable: Mapping[str, InputError] = field(default_factory=dict)
    """Why each column that was left out of `series` could not be read."""
    not_counts: Mapping[str, InputError] = field(default_factory=dict)
    """The first negative or fractional cell of each series that has one."""
    place_column: str | None = None
    """With `by`, the column whose values name the series."""
    count_column: str | None = None
    """With `by`, the column that gave their numbers. A line list has none."""
    first_rows: Mapping[str, int] = field(default_factory=dict)
    """With `by`, the row in which each place first appears."""

    @property
    def skipped(self) -> int:
        return sum(len(group.rows) for group in self.skipped_rows)

    @property
    def length(self) -> int:
        return len(next(iter(self.series.values())))

    @property
    def dates(self) -> tuple[date, ...] | None:
        """The first day of each period."""
        if self.start is None:
            return None
        return tuple(after(self.start, self.period, step) for step in range(self.length))

    def _header(self, name: str) -> str:
        if name in self.series:
            return name
        with located(self.name):
            if self.place_column:
                return self._place(name)
            return find(name, [*self.series, *self.unreadable])

    def _place(self, name: str) -> str:
        wanted = place_key(name)
        for place in self.series:
            if place_key(place) == wanted:
                return place
        if wanted == place_key(self.count_column or "count"):
            example = next(iter(self.series))
            raise InputError(
                f'With {option("by")}, each series is one place. Name one, such as "{example}", or '
                f"add them all up with {option('sum')} in place of {option('by')}."
            )
        raise InputError(unknown("place", name, self.series))

    def column(self, name: str) -> Values:
        """The series under this header, in any case or spacing."""
        header = self._header(name)
        if header in self.unreadable:
            raise self.unreadable[header]
        return self.series[header]

    def counts(self, name: str) -> Values:
        """As `column`, but refusing negative and fractional values."""
        if problem := self.not_counts.get(self._header(name)):
            raise problem
        return self.column(name)

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "layout": self.layout,
            "time_column": self.time_column,
            "place_column": self.place_column,
            "count_column": self.count_column,
            "start": self.start.isoformat() if self.start else None,
            "period": self.period,
            "series": {name: _plain(values) for name, values in self.series.items()},
            "skipped": self.skipped,
            "skipped_rows": as_json(self.skipped_rows),
            "warnings": list(self.warnings),
        }

    def to_dataframe(self) -> "pd.DataFrame":
        """A column for each series, by the start of each period. What is missing is NaN."""
        import pandas as pd

        times = pd.DatetimeIndex(self.dates) if self.start else pd.RangeIndex(1, self.length + 1)
        return pd.DataFrame(dict(self.series), index=times.rename(self._time_header), copy=True)

    @property
    def _time_header(self) -> str:
        return "date" if self.start else self.period

    def to_rows(self) -> tuple[Sequence[str], Sequence[Sequence[object]]]:
        times = self.dates or range(1, self.length + 1)
        columns = [["NA" if v is None else v for v in _plain(s)] for s in self.series.values()]
        header = [self._time_header, *self.series]
        return header, list(zip(times, *columns, strict=True))


def _plain(values: Values) -> list[float | None]:
    return [None if math.isnan(v) else int(v) if v.is_integer() else v for v in values.tolist()]
