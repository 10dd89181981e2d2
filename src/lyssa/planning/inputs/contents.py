"""A district's plan: who lives there, what is assumed, and the strategies to compare."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from lyssa.model.frozen import FrozenMap
from lyssa.model.model import Model


@dataclass(frozen=True)
class Assumption:
    """Runs draw it from a triangular distribution from `low` to `high`, peaking at `value`."""

    value: float
    low: float
    high: float
    description: str = ""
    source: str = ""
    is_default: bool = False


@dataclass(frozen=True)
class Round:
    """One campaign: the shares of owned and unowned dogs that it reaches, at a time in years."""

    time: Fraction
    owned: float
    unowned: float


@dataclass(frozen=True)
class Program:
    """One strategy of a plan."""

    description: str = ""
    vaccination: tuple[Round, ...] = ()
    culling: tuple[Round, ...] = ()
    sterilization: tuple[Round, ...] = ()
    routine_vaccination: tuple[float, float] | None = None
    """The shares of owned and unowned dogs vaccinated each year. None keeps current coverage."""
    rabid_culling: float = 0
    """The share of rabid dogs that are found and killed."""
    pep: Mapping[str, float] = FrozenMap()
    """Chances that replace the plan's assumptions of the same name, such as "people.seek_pep"."""
    pre_exposure: float = 0
    """The share of people kept protected by vaccination before any bite."""


@dataclass(frozen=True)
class Plan:
    name: str
    title: str
    years: int
    people: int
    dogs: int
    currency: str
    rabies_free: bool
    """Whether the district starts without rabies, and not at its endemic level."""
    assumptions: Mapping[str, Assumption]
    """By table and key, such as "disease.reproduction_number", with the defaults filled in."""
    strategies: Mapping[str, Program]
    """The first is the baseline."""
    fitted: Model | None = None
    """A saved fit, whose draws replace the disease defaults that it has."""
    places: Mapping[tuple[str | int, ...], object] = field(
        default_factory=dict, compare=False, repr=False
    )
    """Each key's line in the plan's file, for the errors that only a run can find."""

    def place(self, *path: str | int) -> object:
        return self.places.get(path, "")
