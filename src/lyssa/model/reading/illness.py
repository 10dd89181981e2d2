"""Who is incubating, and who is a clinical case."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

from lyssa.model.expressions.trees import ZERO, names_in
from lyssa.model.graphs import adjacency, reachable
from lyssa.model.reading.transmission import Transmission
from lyssa.model.reading.wiring import Passage
from lyssa.model.structure import population_of, with_zeros


@dataclass
class _Sorted:
    clinical: set[str] = field(default_factory=set)
    undecided: set[str] = field(default_factory=set)


@dataclass(frozen=True, eq=False)
class Illness:
    """A clinical stage infects others or, where no stage does, is the one that kills."""

    transmission: Transmission

    @cached_property
    def clinical(self) -> tuple[str, ...]:
        declared = self.transmission.wiring.model.roles.clinical
        chosen = self._sorted.clinical if declared is None else declared
        return tuple(c for c in self.transmission.wiring.model.compartments if c in chosen)

    @cached_property
    def undecided(self) -> tuple[str, ...]:
        """Stages that follow incubation side by side, of which some may not be illness."""
        if self.transmission.wiring.model.roles.clinical is not None:
            return ()
        return tuple(name for name in self._stages if name in self._sorted.undecided)

    def likeliest(self, undecided: Sequence[str]) -> str:
        """What the file's author most probably means to count, to show them in an example."""
        sinks = [sink for name in self._stages for sink in self._sinks(name)]
        own = [sink for sink in sinks if sink in self.transmission.wiring.group_of(undecided[0])]
        if own and self._infectious.isdisjoint(undecided):
            return own[-1]
        return max(reversed(undecided), key=self.transmission.infectiousness)

    @cached_property
    def possible_remains(self) -> tuple[str, ...]:
        """Infectious stages that follow the illness, and that escape the usual deaths."""
        wiring = self.transmission.wiring
        if wiring.model.roles.not_individuals is not None:
            return ()
        return tuple(
            name
            for name in self.clinical
            if name not in self._entries and name not in self._moves
            if all(p.source in self.clinical for p in wiring.passages if p.target == name)
            if all(p.target is None for p in wiring.passages if p.source == name)
            if (usual := self._usual_deaths(name)) and usual.isdisjoint(self._exit_names(name))
        )

    def _exit_names(self, name: str) -> set[str]:
        wiring = self.transmission.wiring
        exits = (p.rate for p in wiring.passages if p.source == name and self._is_exit(p))
        return set().union(*map(names_in, exits)) & wiring.model.parameters.keys()

    def _is_exit(self, passage: Passage) -> bool:
        return passage.target is None or passage.target in self.transmission.individuals.excluded

    def _usual_deaths(self, name: str) -> set[str]:
        """The parameters by which the susceptibles behind a stage die."""
        home = self.transmission.homes.get(name)
        return set() if home is None else self._exit_names(home)

    def _sinks(self, name: str) -> list[str]:
        """The counters that a stage fills, other than by the usual deaths."""
        wiring, usual = self.transmission.wiring, self._usual_deaths(name)
        return [
            p.target
            for p in wiring.passages
            if p.source == name and p.target in self.transmission.individuals.tallies
            if names_in(p.rate).intersection(wiring.model.parameters) - usual
        ]

    @cached_property
    def presymptomatic(self) -> tuple[str, ...]:
        """First stages that infect a little, and are taken to be incubating all the same."""
        if self.transmission.wiring.model.roles.clinical is not None:
            return ()
        strength = self.transmission.infectiousness
        return tuple(
            name
            for name in self._stages
            if name in self._entries and name in self._infectious
            if any(
                strength(later) > strength(name)
                for later in self._later(name)
                if later not in self._entries
            )
        )

    @cached_property
    def incubating(self) -> tuple[str, ...]:
        ill = {*self.clinical, *self.undecided}
        before = {name: [c for c in onward if c not in ill] for name, onward in self._moves.items()}
        waiting = reachable(sorted(self._entries - ill), before)
        return tuple(
            name
            for name in self._stages
            if name in waiting and ill.intersection(reachable([name], self._moves))
        )

    @cached_property
    def onsets(self) -> tuple[int, ...]:
        """The positions of the flows by which individuals become clinical cases."""
        new = self.transmission.new_infections
        return tuple(
            p.flow
            for p in self.transmission.wiring.passages
            if p.target in self.clinical and p.source not in self.clinical
            if p.source in self._stages or p.flow in new
        )

    @cached_property
    def _stages(self) -> tuple[str, ...]:
        return self.transmission.individuals.infected

    @cached_property
    def _entries(self) -> set[str]:
        """Where infections begin, imported ones included."""
        arrivals = (p for p in self.transmission.wiring.passages if p.source not in self._stages)
        uncounted = self.transmission.uncounted
        return {p.target for p in arrivals if p.target in self._stages and p.flow not in uncounted}

    @cached_property
    def _infectious(self) -> set[str]:
        return set(filter(self.transmission.is_infectious, self._stages))

    @cached_property
    def _moves(self) -> Mapping[str, list[str]]:
        """Between infected stages, but for those that are zero or that only a control causes."""
        wiring = self.transmission.wiring
        return adjacency(
            (p.source, p.target)
            for p in wiring.passages
            if p.source in self._stages and p.target in self._stages
            if not wiring.is_controlled(p.rate, wiring.model.controls) and wiring.trial(p.rate)
        )

    def _later(self, name: str) -> list[str]:
        """The next stages, from which there is no way back. Moves between places go both ways."""
        return [c for c in self._moves.get(name, ()) if name not in reachable([c], self._moves)]

    @cached_property
    def _deadly(self) -> set[str]:
        """The stages whose members vanish faster than others of their population."""
        wiring, model = self.transmission.wiring, self.transmission.wiring.model
        losses = {p.source: Fraction(0) for p in wiring.passages if p.source}
        for p in wiring.passages:
            if p.source and self._is_exit(p):
                rate = with_zeros(p.rate, model.controls) or ZERO
                losses[p.source] += wiring.per_head(p._replace(rate=rate))
        usual = {
            population: min((losses[c] for c in members if c in losses), default=0)
            for population, members in model.populations.items()
        }
        return {c for c in self._stages if losses.get(c, 0) > usual[population_of(model, c)]}

    def _is_waiting(self, name: str) -> bool:
        if name in self._infectious:
            return name in self.presymptomatic
        ahead = set(reachable([name], self._moves)[1:])
        if ahead & self._infectious:
            return True
        later = self._later(name)
        if later and name in self._deadly:
            further = ahead - self._entries
            return name in self._entries and bool(further & self._deadly)
        return any(c not in self._entries or c in self._deadly for c in later)

    @cached_property
    def _sorted(self) -> _Sorted:
        found = _Sorted(self._infectious.difference(self.presymptomatic))
        waiting = set(filter(self._is_waiting, self._stages))
        # Other places' first stages have their own turn.
        onward = {
            name: [c for c in self._moves.get(name, ()) if c not in self._entries & waiting]
            for name in waiting
        }
        for entry in self._entries:
            ends = set(reachable([entry], onward)) - waiting
            if undecided := self._undecided(entry, ends):
                found.undecided |= undecided
            else:
                found.clinical |= ends & (self._infectious | self._deadly) or ends
        found.clinical -= found.undecided
        return found

    def _undecided(self, entry: str, ends: set[str]) -> set[str]:
        """Of the stages in which incubation ends, those that may or may not be the illness."""
        infectious, sick = ends & self._infectious, ends & (self._infectious | self._deadly)
        if not (sick - {entry}) and not infectious and self._sinks(entry):
            # People who are bitten, and then either saved or counted among the dead.
            saved = any(
                p.source == entry and not self._is_exit(p)
                for p in self.transmission.wiring.passages
            )
            return ends if saved else set()
        if len(ends) < 2 or len(sick) == 1:
            return set()
        if sick != infectious or not sick:
            return (sick - infectious) or ends
        # A branch that infects less and does not kill may be without symptoms.
        strengths = set(map(self.transmission.infectiousness, infectious))
        return infectious if len(strengths) > 1 and infectious - self._deadly else set()
