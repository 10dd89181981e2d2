"""The shape of a plan file, format 1."""

from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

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
    vaccination: Annotated[list[VaccinationEntry], BeforeValidator(_as_list)] = []
    routine_vaccination: CoverageEntry = Field(default_factory=CoverageEntry.model_construct)
    culling: Annotated[list[RemovalEntry], BeforeValidator(_as_list)] = []
    rabid_culling: TomlValue = 0
    sterilization: Annotated[list[RemovalEntry], BeforeValidator(_as_list)] = []
    pep: PepEntry = Field(default_factory=PepEntry)
    pre_exposure: TomlValue = 0


class PlanDocument(TomlTable):
    format: int
    title: str = ""
    years: TomlValue = 10
    currency: str = "USD"
    start: str = "endemic"
    population: dict[str, AssumptionEntry] = {}
    disease: dict[str, AssumptionEntry] = {}
    people: dict[str, AssumptionEntry] = {}
    costs: dict[str, AssumptionEntry] = {}
    strategies: dict[str, ProgramEntry] = {}
