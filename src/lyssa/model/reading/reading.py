"""What each compartment and flow of a model is, decided once for every analysis."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

from lyssa.errors import listed
from lyssa.model.expressions.notation import as_text
from lyssa.model.frozen import FrozenMap
from lyssa.model.model import Model
from lyssa.model.reading.illness import Illness
from lyssa.model.reading.individuals import Exclusion, Individuals
from lyssa.model.reading.protection import Protection
from lyssa.model.reading.transmission import Transmission
from lyssa.model.reading.wiring import Wiring
from lyssa.model.structure import population_of


@dataclass(frozen=True)
class ReadingSummary:
    """The reading, as a reader is shown it."""

    susceptible: tuple[str, ...]
    """Compartments, and remainders such as "N - I - R"."""
    immune: tuple[str, ...]
    partly_immune: tuple[str, ...]
    incubating: tuple[str, ...]
    clinical: tuple[str, ...]
    other_infected: tuple[str, ...]
    not_individuals: Mapping[str, Exclusion]
    new_infections: tuple[str, ...]
    importations: tuple[str, ...]
    questions: tuple[str, ...]
    """Where the reading is unsure, with what to add to the file."""


class Reading:
    """Each part is worked out when it is first asked for."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.wiring = Wiring(model)
        self.individuals = Individuals(self.wiring)
        self.transmission = Transmission(self.wiring, self.individuals)
        self.protection = Protection(self.transmission)
        self.illness = Illness(self.transmission)

    @cached_property
    def case_doubts(self) -> Mapping[str, str]:
        """By population, why its new infections cannot be counted."""
        return {
            population_of(self.model, name): (
                f"The infection of {name} is written as a gain less a loss, so neither flow counts "
                f'cases. Write it as one flow, as in "-> {name} : beta * I * (N - I - R) / N".'
            )
            for name in self.wiring.split_draws
        }

    def drifted(self, counts: Mapping[str, float]) -> dict[str, str]:
        """By population, what to change if its shares no longer add up to 1 in this state."""
        return {
            population_of(self.model, group[0]): (
                f"{listed(group, most=6)} are shares, but these equations let their sum drift from "
                f"1 to {total:.4g}. Remove {group[0]}, and write it as 1 - {' - '.join(group[1:])}."
            )
            for group in self.individuals.fragile_shares
            if abs((total := sum(counts.get(name, 0) for name in group)) - 1) > 1e-6
        }

    @cached_property
    def clinical_doubts(self) -> Mapping[str, str]:
        """By population, why its clinical cases cannot be counted."""
        found = {}
        for population, members in self.model.populations.items():
            if names := [name for name in self.illness.undecided if name in members]:
                answer = [*self.illness.clinical, self.illness.likeliest(names)]
                found[population] = (
                    f"Is entering {listed(names, 'or')} a clinical case? Lyssa cannot tell, so it "
                    f"does not count those of {population}. List every clinical compartment under "
                    f"[roles], as in {_line('clinical', answer)}."
                )
        return found

    @cached_property
    def assumptions(self) -> tuple[str, ...]:
        """Choices that the counts of cases rest on, where another reading is plausible."""
        return tuple(self._assumptions())

    def _assumptions(self) -> Iterator[str]:
        if early := self.illness.presymptomatic:
            yield (
                f"Is entering {listed(early, 'or', most=6)} already a clinical case? It infects "
                "others, but is read as incubating because a more infectious stage follows. To "
                f"settle it, add {_line('clinical', self.illness.clinical)} under [roles], with "
                "any that is missing."
            )
        for name in self.illness.possible_remains:
            yield (
                f"Does {name} count living individuals? It is read as a later stage of illness, "
                "but lacks the deaths that others have. If it is carcasses, add "
                f"{_line('not_individuals', [name])} under [roles]; if not, add "
                "not_individuals = []."
            )
        for index, source in self.wiring.presumed.items():
            if self.model.roles.not_individuals is None:
                target = str(self.model.flows[index].target)
                yield (
                    f"Does {target} count individuals? It is read as the stage after {source}, "
                    f"though no loss of {source} matches its gain. If it is virus, add "
                    f"{_line('not_individuals', [target])} under [roles]; if not, add "
                    "not_individuals = []."
                )

    def summary(self) -> ReadingSummary:
        model, illness, excluded = self.model, self.illness, self.individuals.excluded
        pools = dict.fromkeys(draw.pool for draw in self.wiring.draws.values())
        remainders = (as_text(pool.remainder, model.compartments) for pool in pools)
        immune = [name for name in self.protection.immune if name not in excluded]
        immune = [c for c in immune if c not in (*self.transmission.hidden, *illness.clinical)]
        placed = {*illness.incubating, *illness.clinical}
        doubts = (*self.case_doubts.values(), *self.clinical_doubts.values())
        return ReadingSummary(
            (*self.protection.susceptible, *remainders),
            tuple(name for name in immune if not self.transmission.risk[name]),
            tuple(name for name in immune if self.transmission.risk[name]),
            illness.incubating,
            illness.clinical,
            (*(c for c in self.individuals.infected if c not in placed), *self.transmission.hidden),
            FrozenMap(excluded),
            self.flow_names(self.transmission.new_infections),
            self.flow_names(self.transmission.importations),
            (*doubts, *self.assumptions),
        )

    def flow_names(self, positions: Iterable[int]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.model.flows[index].name for index in positions))


def _line(key: str, names: Iterable[str]) -> str:
    quoted = ", ".join(f'"{name}"' for name in names)
    return f"{key} = [{quoted}]"


@dataclass(frozen=True, eq=False)
class _Same:
    """Compares by identity, since hashing a whole model costs more than most of its reading."""

    model: Model

    def __hash__(self) -> int:
        return id(self.model)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.model is self.model


@lru_cache(maxsize=32)
def _reading(key: _Same) -> Reading:
    return Reading(key.model)


def reading_of(model: Model) -> Reading:
    return _reading(_Same(model))
