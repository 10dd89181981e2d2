"""The shape of a plan file, format 1."""

from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, model_validator

from lyssa.formats.toml.schema import TomlTable, TomlValue

FORMAT = 1


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _whole_year(value: Any) -> int:
    if type(value) is not int:
        raise ValueError("Give whole years of the plan, counted from 1, as in skip = [3].")
    return value


def _pair(value: Any) -> Any:
    if not isinstance(value, list) or len(value) != 2:
        raise ValueError("Give the lowest and the highest value, as in range = [1.1, 1.5].")
    return value


def _names(value: Any) -> list[str]:
    names = _as_list(value)
    if not names or any(type(name) not in (str, int) for name in names):
        raise ValueError('Name one area or more, as in ["Mto", "Juu"] or { ward = ["North"] }.')
    return list(map(str, names))


def _selection(value: Any) -> Any:
    if isinstance(value, dict) and value:
        return {column: _names(names) for column, names in value.items()}
    return _names(value)


def _evenness(value: Any) -> Any:
    parts = value.values() if isinstance(value, dict) else [None]
    if isinstance(value, str) or all(type(part) in (int, float, str) for part in parts):
        return value
    raise ValueError('Write "typical", "even", or a table such as { missed = "10%" }.')


_AS_IT_IS = PlainSerializer(lambda value: value)
Selection = Annotated[Any, PlainValidator(_selection), _AS_IT_IS]
"""Areas by name, or by their values in some columns."""


class AssumptionEntry(TomlTable):
    value: TomlValue
    range: Annotated[list[TomlValue], BeforeValidator(_pair)] = []
    source: str = ""

    @model_validator(mode="before")
    @classmethod
    def _from_bare_value(cls, entry: Any) -> Any:
        if isinstance(entry, list):
            raise ValueError(
                "Give one value, or one with a range: { value = 1.2, range = [1.1, 1.5] }."
            )
        return entry if isinstance(entry, dict) else {"value": entry}


class CoverageEntry(TomlTable):
    owned: TomlValue
    unowned: TomlValue

    @model_validator(mode="before")
    @classmethod
    def _from_one_share(cls, entry: Any) -> Any:
        return entry if isinstance(entry, dict) else {"owned": entry, "unowned": entry}


class PhaseEntry(TomlTable):
    every: TomlValue = 1
    start: TomlValue = Field(0, alias="from")
    until: TomlValue | None = None
    skip: Annotated[
        list[Annotated[int, PlainValidator(_whole_year)]], BeforeValidator(_as_list)
    ] = []
    areas: Selection = None
    example: ClassVar[str]

    @model_validator(mode="before")
    @classmethod
    def _require_table(cls, entry: Any) -> Any:
        if not isinstance(entry, dict):
            raise ValueError(f'Give a table, as in {{ {cls.example}, every = "1 year" }}.')
        return entry


class VaccinationEntry(PhaseEntry):
    example = 'coverage = "70%"'
    coverage: CoverageEntry
    spread: str = "everywhere"


class RemovalEntry(PhaseEntry):
    """Rounds of culling or of sterilization."""

    example = 'share = "20%"'
    share: TomlValue
    dogs: str = "all"


class PepEntry(TomlTable):
    free: bool = False
    seek_pep: TomlValue | None = None
    start_pep: TomlValue | None = None
    complete_pep: TomlValue | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_word(cls, entry: Any) -> Any:
        if isinstance(entry, dict):
            return entry
        if str(entry).strip().lower() != "free":
            raise ValueError('Write "free", or a table such as { seek_pep = "90%" }.')
        return {"free": True}


class ProgramEntry(TomlTable):
    description: str = ""
    areas: Selection = None
    vaccination: Annotated[list[VaccinationEntry], BeforeValidator(_as_list)] = []
    routine_vaccination: CoverageEntry = Field(default_factory=CoverageEntry.model_construct)
    culling: Annotated[list[RemovalEntry], BeforeValidator(_as_list)] = []
    rabid_culling: TomlValue = 0
    sterilization: Annotated[list[RemovalEntry], BeforeValidator(_as_list)] = []
    pep: PepEntry = Field(default_factory=PepEntry)
    pre_exposure: TomlValue = 0


class AreasEntry(TomlTable):
    file: str | None = None
    count: TomlValue | None = None
    name: str | None = None
    dogs: str | None = None
    people: str | None = None
    longitude: str | None = None
    latitude: str | None = None
    projection: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None


class RecordEntry(TomlTable):
    """A file of doses or cases, with the options of `lyssa.data`."""

    file: str
    time: str | None = None
    per: str | None = None
    start: Annotated[str | None, BeforeValidator(str)] = None
    where: dict[str, TomlValue] = {}
    by: str | None = None
    count: str | None = None
    sum: bool = True
    absent: str | None = None
    layout: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    calendar: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, entry: Any) -> Any:
        return entry if isinstance(entry, dict) else {"file": entry}


class HistoryEntry(TomlTable):
    doses: RecordEntry = Field(default_factory=RecordEntry.model_construct)
    cases: RecordEntry = Field(default_factory=RecordEntry.model_construct)
    detected: AssumptionEntry = Field(default_factory=AssumptionEntry.model_construct)


class DeliveryEntry(TomlTable):
    evenness: Annotated[Any, PlainValidator(_evenness), _AS_IT_IS] = "typical"


class PlanDocument(TomlTable):
    format: int
    title: str = ""
    years: TomlValue = 10
    currency: str = "USD"
    start: str = "endemic"
    start_year: TomlValue | None = None
    campaigns: str = "add"
    population: dict[str, AssumptionEntry] = {}
    disease: dict[str, AssumptionEntry] = {}
    people: dict[str, AssumptionEntry] = {}
    costs: dict[str, AssumptionEntry] = {}
    areas: AreasEntry = Field(default_factory=AreasEntry)
    history: HistoryEntry = Field(default_factory=HistoryEntry)
    delivery: DeliveryEntry = Field(default_factory=DeliveryEntry)
    strategies: dict[str, ProgramEntry] = {}
