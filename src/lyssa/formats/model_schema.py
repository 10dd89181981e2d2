"""The shape of a model file, format 1."""

from typing import Any

from pydantic import Field, model_validator

from lyssa.formats.schema import OneOrMore, Table, Value

FORMAT = 1


class ValueEntry(Table):
    value: Value | None = None
    description: str = ""

    @model_validator(mode="before")
    @classmethod
    def _from_bare_value(cls, entry: Any) -> Any:
        return entry if isinstance(entry, dict) else {"value": entry}


class InitialEntry(ValueEntry):
    illustrative: bool = False


class ParameterEntry(InitialEntry):
    range: list[Value] | None = None
    distribution: str = "uniform"
    source: str = ""


class WindowEntry(Table):
    start: Value = Field(0, alias="from")
    until: Value | None = None
    set: dict[str, Value]


class PulseEntry(Table):
    at: Value
    every: Value | None = None
    until: Value | None = None
    move: OneOrMore
    share: Value | None = None
    amount: Value | None = None


class StrategyEntry(Table):
    description: str = ""
    set: dict[str, Value] = {}
    windows: list[WindowEntry] = []
    pulses: list[PulseEntry] = []


class ModelDocument(Table):
    format: int
    extends: str | None = None
    title: str | None = None
    description: str | None = None
    source: str | None = None
    time_unit: str | None = None
    horizon: Value | None = None
    infected: OneOrMore | None = None
    controls: OneOrMore | None = None
    new_infections: OneOrMore | None = None
    populations: dict[str, OneOrMore] = {}
    initial: dict[str, InitialEntry] = {}
    parameters: dict[str, ParameterEntry] = {}
    derived: dict[str, Value] = {}
    flows: dict[str, OneOrMore] = {}
    equations: dict[str, Value] = {}
    strategies: dict[str, StrategyEntry] = {}
