"""Turn a vaccination rate into the share of a population that it keeps immune."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

from lyssa.model.model import Model
from lyssa.model.reading.reading import reading_of


@dataclass(frozen=True)
class Immunity:
    population: str
    share: float
    complete: bool
    """False where the vaccinated can still be infected, at a lower rate."""


class Vaccination:
    """A control vaccinates if it moves the uninfected to where they are less easily infected."""

    def __init__(self, model: Model) -> None:
        self.model, self.reading = model, reading_of(model)
        self.protected_by = cache(self.reading.protection.protected_by)

    def immunity(self, control: str, counts: Mapping[str, float]) -> tuple[Immunity, ...]:
        """One entry for each population that the control vaccinates, which may be none."""
        return self.shares(self.protected_by(control), counts)

    def shares(self, protected: set[str], counts: Mapping[str, float]) -> tuple[Immunity, ...]:
        individuals, risk = self.reading.individuals, self.reading.transmission.risk
        found = []
        for name, members in self.model.populations.items():
            if not (safe := [member for member in members if member in protected]):
                continue
            # Those immune for life may look like a running count.
            total = individuals.head_count(name, counts)
            total += sum(counts[member] for member in safe if member in individuals.excluded)
            if total > 0:
                share = sum(counts[member] for member in safe) / total
                found.append(Immunity(name, share, not any(risk[member] for member in safe)))
        return tuple(found)
