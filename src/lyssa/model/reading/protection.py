"""Who is susceptible, and who is immune."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from lyssa.model.expressions.trees import names_in
from lyssa.model.graphs import adjacency, reachable
from lyssa.model.reading.transmission import Transmission
from lyssa.model.structure import population_of, with_zeros


@dataclass(frozen=True, eq=False)
class Protection:
    transmission: Transmission

    @cached_property
    def _levers(self) -> set[str]:
        """The controls, and whatever else a strategy sets."""
        model = self.transmission.wiring.model
        windows = (window for plan in model.strategies.values() for window in plan.windows)
        return set(model.controls).union(*(window.settings for window in windows))

    @cached_property
    def _candidates(self) -> list[str]:
        """The uninfected of the populations that have a head count."""
        transmission, model = self.transmission, self.transmission.wiring.model
        excluded = transmission.individuals.excluded
        return [
            name
            for name in transmission.risk
            if population_of(model, name) in transmission.hosts
            and excluded.get(name, "counter") == "counter"
        ]

    def _risk_before(self, source: str | None, target: str) -> Fraction:
        """The risk that those who make a move would have had without it."""
        transmission, wiring = self.transmission, self.transmission.wiring
        if source is not None:
            return transmission.risk.get(source, Fraction(0))
        own = wiring.model.populations[population_of(wiring.model, target)]
        pooled = [
            wiring.trial(wiring.draws[p.flow].force)
            for p in transmission.infections
            if p.flow in wiring.draws and p.target in own
        ]
        return max(sum(pooled, Fraction(0)), *(transmission.risk.get(c, Fraction(0)) for c in own))

    def _deliberate_moves(self) -> Iterator[tuple[str | None, str | None]]:
        wiring = self.transmission.wiring
        for passage in wiring.passages:
            if wiring.is_controlled(passage.rate, self._levers):
                yield passage.source, passage.target
        for plan in wiring.model.strategies.values():
            for pulse in plan.pulses:
                yield from pulse.moves

    @cached_property
    def susceptible(self) -> tuple[str, ...]:
        """Those at risk whom neither vaccination nor past infection put where they are."""
        transmission, wiring = self.transmission, self.transmission.wiring
        risk, declared = transmission.risk, wiring.model.roles.immune
        if declared is not None:
            return tuple(name for name in self._candidates if risk[name] and name not in declared)
        natural = [
            p
            for p in wiring.passages
            if p.target in risk and p.source not in wiring.infected
            if not wiring.is_controlled(p.rate, self._levers)
        ]
        born = {str(p.target) for p in natural if p.source is None and p.flow not in wiring.draws}
        homes = set(transmission.homes.values())
        vaccinated = {
            target
            for source, target in self._deliberate_moves()
            if target in self._candidates
            and not (target in born and target in homes)
            and risk[target] < self._risk_before(source, target)
        }
        edges = adjacency((p.source, p.target) for p in natural if p.target not in vaccinated)
        unprotected = reachable(sorted((born | homes) - vaccinated), edges)
        return tuple(name for name in self._candidates if risk[name] and name in unprotected)

    @cached_property
    def immune(self) -> tuple[str, ...]:
        """Wholly or partly. Without `[roles]`, it includes any others who cannot be infected."""
        model = self.transmission.wiring.model
        if model.roles.immune is not None:
            return tuple(name for name in model.compartments if name in model.roles.immune)
        return tuple(name for name in self._candidates if name not in self.susceptible)

    def protected_after(
        self, source: str | None, target: str | None, control: str = ""
    ) -> set[str]:
        """The immune compartments that a move leads to. None, unless the move is a vaccination."""
        transmission, model = self.transmission, self.transmission.wiring.model
        risk = transmission.risk
        if target is None or target not in risk:
            return set()
        own = {name for name in model.populations[population_of(model, target)] if name in risk}
        if source not in (None, *own) or source in transmission.aftermath:
            return set()
        # Later doses count too, unless they are another control's doing.
        onward = adjacency(
            (p.source, p.target)
            for p in transmission.wiring.passages
            if p.target in own and p.target != source and p.target not in self.susceptible
            if names_in(p.rate) & set(model.controls) <= {control}
        )
        reached = set(self.immune).intersection(reachable([target], onward))
        if model.roles.immune is not None:
            return reached
        before = self._risk_before(source, target)
        is_vaccination = target not in self.susceptible or risk[target] == before
        return {name for name in reached if risk[name] < before and is_vaccination}

    def protected_by(self, control: str) -> set[str]:
        wiring = self.transmission.wiring
        return set().union(
            *(
                self.protected_after(p.source, p.target, control)
                for p in wiring.passages
                if wiring.is_controlled(p.rate, [control])
                and with_zeros(p.rate, wiring.infected) != 0
            )
        )
