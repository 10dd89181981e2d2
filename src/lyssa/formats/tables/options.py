"""What the user says about how to read a table."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date


@dataclass(frozen=True)
class TableOptions:
    """The keywords of `lyssa.data`, as they were given."""

    time: str | None = None
    per: str | None = None
    start: str | int | date | None = None
    where: Mapping[str, object] | None = None
    by: str | None = None
    count: str | None = None
    sum: bool = False
    absent: str | None = None
    layout: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    calendar: str | None = None
