"""A district's plan: who lives there, what is assumed, and the strategies to compare."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from typing import Literal

from lyssa.formats.areas.areas import Areas
from lyssa.model.frozen import FrozenMap
from lyssa.model.model import Model
from lyssa.vector import Vector

Allocation = Literal["everywhere", "lowest-immunity", "fill-gaps", "blocks"]
"""How a round's doses are shared among its areas."""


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
    areas: tuple[int, ...] | None = None
    """By position, in order. The shares are of their dogs. None is all of the strategy's."""
    spread: Allocation = "everywhere"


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
    areas: tuple[int, ...] | None = None
    """Where its measures apply, unless a round has areas of its own. None is everywhere."""

    def replacing_routine(self) -> "Program":
        """Its campaigns, if any, end today's vaccination, unless it has a routine of its own."""
        if self.vaccination and self.routine_vaccination is None:
            return replace(self, routine_vaccination=(0, 0))
        return self


@dataclass(frozen=True)
class Evenness:
    """How unevenly campaigns reach areas. The defaults are Serengeti District's, 2003 to 2022."""

    missed: float = 0.23
    """The share of areas that a round misses, when it reaches 22% of dogs overall."""
    variation: float = 0.9
    """The standard deviation of the log odds of coverage, among the areas that it reaches."""
    persistence: float = 0.39
    """The share of the variance, in both, that stays with an area from round to round."""


EVEN = Evenness(0, 0, 0)


@dataclass(frozen=True, eq=False)
class PastCounts:
    """Doses given, or cases found, in consecutive periods of whole months."""

    edges: Vector
    """Of the periods, in months from the plan's start. The last is 0 or less."""
    counts: Vector
    """By period and area, or in one column for the whole district. NaN is not known."""


@dataclass(frozen=True)
class History:
    doses: PastCounts | None = None
    cases: PastCounts | None = None
    """With these, the plan has the assumption "history.detected"."""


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
    areas: Areas | None = None
    """Their dogs add up to `dogs`. Running the plan lays out what is missing."""
    evenness: Evenness = Evenness()
    history: History | None = None
    start_year: int | None = None
    """The plan starts on 1 January. A plan with a history always has a year."""
    warnings: tuple[str, ...] = field(default=(), compare=False)
    """From reading its files of areas, doses and cases."""
    data_files: tuple[Path, ...] = field(default=(), compare=False, repr=False)
    """Those files, which no output may replace."""
    campaigns_replace: bool = False
    """Whether campaigns end today's vaccination. `strategies` already allow for it."""
    burden: Mapping[str, float] = FrozenMap()
    """Today's "bite_patients" and "human_deaths" a year, where they are known."""

    def place(self, *path: str | int) -> object:
        return self.places.get(path, "")
