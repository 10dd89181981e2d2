"""The shape of a model file, format 1."""

import datetime
import re
from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator, model_validator

from lyssa.formats.toml.schema import OneOrMore, TomlTable, TomlValue, number_or_text
from lyssa.model import limits

FORMAT = 1
TABLE_KEYS = ("file", "sheet", "column", "decimal")


def _date(value: Any) -> datetime.date:
    """A year or a month means its first day."""
    if parts := re.fullmatch(r"(\d{4})(?:-(\d\d?)(?:-(\d\d?))?)?", str(value).strip()):
        with suppress(ValueError):
            year, month, day = map(int, parts.groups("1"))
            return datetime.date(year, month, day)
    raise ValueError('Give a date with the year first, such as 2002-01-31, "2002-01" or "2002".')


def _by_group(value: Any) -> Any:
    return list(map(_by_group, value)) if isinstance(value, list) else number_or_text(value)


def _index(value: Any) -> int | str | list[int | str]:
    if all(type(item) in (int, str) for item in (value if isinstance(value, list) else [value])):
        return value
    raise ValueError(
        'Give the groups, as in ["north", "south"], their number, or another index, as in "i".'
    )


ByGroup = Annotated[Any, PlainValidator(_by_group)]
"""A value, or for a name with indices also lists of them."""


def _column(values: Any) -> tuple[float, ...] | list[Any]:
    """Or a list with a column for each group."""
    if isinstance(values, list) and values and all(isinstance(item, list) for item in values):
        return list(map(_column, values))
    if not isinstance(values, list) or not 2 <= len(values) <= limits.DRAWS:
        raise ValueError(f"Give a list of 2 to {limits.DRAWS:,} numbers, as in [0.41, 0.45].")
    for row, value in enumerate(values, 1):
        if type(value) not in (int, float) or not abs(value) <= limits.MAGNITUDE:
            raise ValueError(f"Draw {row} is not a number within ±1e300. Give one, without quotes.")
    return tuple(map(float, values))


class ValueEntry(TomlTable):
    value: ByGroup = None
    description: str = ""
    unit: str | None = None
    file: str | None = None
    sheet: str | None = None
    column: str | None = None
    decimal: Literal["point", "comma"] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_bare_value(cls, entry: Any) -> Any:
        return entry if isinstance(entry, dict) else {"value": entry}


class InitialEntry(ValueEntry):
    illustrative: bool = False


class ParameterEntry(InitialEntry):
    range: list[ByGroup] | None = None
    distribution: str = "uniform"
    source: str = ""


class WindowEntry(TomlTable):
    start: TomlValue = Field(0, alias="from")
    until: TomlValue | None = None
    every: TomlValue | None = None
    set: dict[str, ByGroup]


class PulseEntry(TomlTable):
    at: TomlValue
    every: TomlValue | None = None
    until: TomlValue | None = None
    move: OneOrMore
    share: ByGroup = None
    amount: ByGroup = None


class StrategyEntry(TomlTable):
    description: str = ""
    set: dict[str, ByGroup] = {}
    windows: list[WindowEntry] = []
    pulses: list[PulseEntry] = []
    default: bool = False


class ModelDocument(TomlTable):
    format: int
    extends: str | None = None
    title: str | None = None
    description: str | None = None
    source: str | None = None
    time_unit: str | None = None
    start: Annotated[datetime.date, PlainValidator(_date)] | None = None
    horizon: TomlValue | None = None
    period: TomlValue | None = None
    infected: OneOrMore | None = None
    controls: OneOrMore | None = None
    new_infections: OneOrMore | None = None
    from_equations: bool | None = None
    fit_warnings: OneOrMore | None = None
    groups: dict[str, Annotated[Any, PlainValidator(_index)]] = {}
    roles: dict[str, OneOrMore] = {}
    populations: dict[str, OneOrMore] = {}
    initial: dict[str, InitialEntry] = {}
    parameters: dict[str, ParameterEntry] = {}
    derived: dict[str, TomlValue] = {}
    flows: dict[str, OneOrMore] = {}
    equations: dict[str, TomlValue] = {}
    strategies: dict[str, StrategyEntry] = {}
    draws: dict[str, Annotated[Any, PlainValidator(_column)]] = {}
