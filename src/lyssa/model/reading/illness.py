"""Who is incubating, and who is a clinical case."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

from lyssa.model.expressions.trees import ZERO
from lyssa.model.graphs import adjacency, reachable
from lyssa.model.reading.transmission import Transmission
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
        return tuple(name for name in self._stages if name in chosen)

    @cached_property
    def undecided(self) -> tuple[str, ...]:
        """Stages that follow incubation side by side, of which some may not be illness."""
        if self.transmission.wiring.model.roles.clinical is not None:
            return ()
        return tuple(name for name in self._stages if name in self._sorted.undecided)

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
        excluded = self.transmission.individuals.excluded
        losses = {p.source: Fraction(0) for p in wiring.passages if p.source}
        for p in wiring.passages:
            if p.source and (p.target is None or p.target in excluded):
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
        for entry in self._entries:
            # Other places' first stages have their own turn.
            onward = {
                name: [c for c in self._moves.get(name, ()) if c not in self._entries & waiting]
                for name in waiting
            }
            ends = set(reachable([entry], onward)) - waiting
            quiet = ends - self._infectious
            if len(ends) == 1 or not quiet:
                found.clinical |= ends
            elif len(sick := (ends - quiet) | (quiet & self._deadly)) == 1 or (
                sick and sick.isdisjoint(quiet)
            ):
                found.clinical |= sick
            else:
                found.undecided |= sick & quiet or quiet
        return found
