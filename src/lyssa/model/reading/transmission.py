"""Which flows are new infections, which are importations, and who carries infection unlisted."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from sympy import Expr

from lyssa.model.expressions.trees import names_in
from lyssa.model.graphs import adjacency, reachable
from lyssa.model.reading.individuals import Individuals
from lyssa.model.reading.wiring import FEW, Passage, Wiring, above_the_line
from lyssa.model.structure import population_of, with_zeros


@dataclass(frozen=True, eq=False)
class Transmission:
    wiring: Wiring
    individuals: Individuals

    @cached_property
    def _entering(self) -> list[Passage]:
        infected = self.wiring.infected
        return [
            p for p in self.wiring.passages if p.target in infected and p.source not in infected
        ]

    def is_tracked(self, passage: Passage) -> bool:
        """Whether it takes from counted susceptibles, be they a compartment or a remainder."""
        return passage.source is not None or passage.flow in self.wiring.draws

    @cached_property
    def infections(self) -> tuple[Passage, ...]:
        wiring, model = self.wiring, self.wiring.model
        if model.new_infections is not None:
            named = (p for p in wiring.passages if model.flows[p.flow].name in model.new_infections)
            return tuple(p for p in named if p.target in wiring.infected)
        entering = [p for p in self._entering if p.target in self.individuals.infected]
        tracked = {p.target for p in entering if self.is_tracked(p)}
        # A group that does not count its susceptibles has its infections come from the outside.
        return tuple(
            p
            for p in entering
            if self.is_tracked(p)
            or (wiring.drivers(p.rate) and tracked.isdisjoint(wiring.group_of(str(p.target))))
        )

    @cached_property
    def new_infections(self) -> tuple[int, ...]:
        """The positions of those flows."""
        return tuple(passage.flow for passage in self.infections)

    @cached_property
    def uncounted(self) -> tuple[int, ...]:
        """Flows such as infected births, which add cases but take no susceptible."""
        return tuple(
            p.flow
            for p in self._entering
            if p.source is None and p.flow not in self.new_infections
            if p.target in self.individuals.infected and self.wiring.drivers(p.rate)
        )

    @cached_property
    def hosts(self) -> set[str]:
        """The populations whose susceptibles are counted, so that they have a head count."""
        return {
            population_of(self.wiring.model, str(p.source or p.target))
            for p in self.infections
            if self.is_tracked(p)
        }

    def stated_total(self, population: str) -> str | None:
        """The parameter that transmission is divided by, if it is the population's initial size."""
        model = self.wiring.model
        counts = {name: float(count) for name, count in model.initial_values.items()}
        size = self.individuals.head_count(population, counts)
        divisors = (
            name
            for p in self.infections
            if p.source in model.populations[population]
            for name in sorted(names_in(p.rate) - above_the_line(p.rate))
        )
        return next((n for n in divisors if abs(model.values.get(n, 0) - size) < size / 100), None)

    def infectiousness(self, name: str) -> Fraction:
        """How much infection a few in this compartment add, directly or by shedding."""
        return sum(self._added(name, passage) for passage in self._driven(name)) or Fraction(0)

    def is_infectious(self, name: str) -> bool:
        return any(self._added(name, passage) > 0 for passage in self._driven(name))

    def _driven(self, name: str) -> list[Passage]:
        spreading = (p for p in self._entering if p.flow not in self.uncounted)
        return [passage for passage in spreading if name in above_the_line(passage.rate)]

    def _added(self, name: str, passage: Passage) -> Fraction:
        nobody = dict.fromkeys(self.wiring.infected, Fraction(0))
        trial = self.wiring.trial
        return trial(passage.rate, nobody | {name: FEW}) - trial(passage.rate, nobody)

    @cached_property
    def risk(self) -> Mapping[str, Fraction]:
        """The rate of infection of each uninfected compartment, when all are equally full."""
        wiring = self.wiring
        risks = {c: Fraction(0) for c in wiring.model.compartments if c not in wiring.infected}
        for passage in self.infections:
            if passage.source in risks:
                risks[passage.source] += wiring.per_head(passage)
            elif draw := wiring.draws.get(passage.flow):
                for name in draw.pool.members.intersection(risks):
                    share = 1 + wiring.trial(draw.open.coeff(name))
                    risks[name] += wiring.trial(draw.force) * share
        return risks

    @cached_property
    def homes(self) -> Mapping[str, str]:
        """For each infected compartment, the uninfected one that its members mainly come from."""
        wiring, model = self.wiring, self.wiring.model
        infected, passages = wiring.infected, wiring.passages
        origins = adjacency(
            (p.target, p.source) for p in passages if p.target in infected and p.source
        )
        pooled = {passage.target for passage in self.infections if passage.flow in wiring.draws}
        controlled = {
            p.target
            for p in passages
            if p.source not in infected and wiring.is_controlled(p.rate, model.controls)
        }
        recovered = {p.target for p in passages if p.source in infected}
        born = {p.target for p in passages if p.source is None}
        homes = {}
        for name in model.infected:
            lineage = reachable([name], origins)
            sources = [c for c in lineage if c not in infected]
            if not sources or pooled.intersection(lineage):
                continue
            own = model.populations[population_of(model, name)]
            homes[name] = min(
                sources,
                key=lambda c: (
                    (
                        c not in own,
                        c in controlled and c in recovered,
                        model.initial_values[c] == 0,
                        c in controlled,
                        c in recovered and c not in born,
                        -self.risk[c],
                        model.compartments.index(c),
                    )
                    if len(sources) > 1
                    else ()
                ),
            )
        return homes

    @cached_property
    def _feeds(self) -> Mapping[str, list[str]]:
        """For each compartment, the uninfected ones that fill because of it."""
        roots = {*self.homes.values(), *self.individuals.totals, *self.wiring.infected, None}
        return adjacency(
            (name, str(p.target))
            for p in self.wiring.passages
            if p.target not in roots
            for name in sorted(above_the_line(p.rate).intersection(self.wiring.model.initial))
        )

    @cached_property
    def _downstream(self) -> set[str]:
        return set(reachable(self.wiring.model.infected, self._feeds)) - self.wiring.infected

    @cached_property
    def aftermath(self) -> set[str]:
        """The uninfected compartments that only infection fills, such as the recovered."""
        left = set(self._downstream)
        while filled := {
            p.target
            for p in self.wiring.passages
            if p.target in left and with_zeros(p.rate, self.wiring.infected | left) != 0
        }:
            left.difference_update(filled)
        return left

    @cached_property
    def unprompted(self) -> Mapping[int, Expr]:
        """By flow position, the part of each inflow of infection that needs nobody infected."""
        parts = {p.flow: with_zeros(p.rate, self.wiring.infected) for p in self._entering}
        return {index: part for index, part in parts.items() if part is not None and part != 0}

    @cached_property
    def importations(self) -> tuple[int, ...]:
        """The positions of the flows that, at these values, bring infection in from outside."""
        empty = dict.fromkeys(self._carriers, Fraction(0))
        return tuple(i for i, part in self.unprompted.items() if self.wiring.trial(part, empty))

    @cached_property
    def hidden(self) -> list[str]:
        """Compartments that carry infection without being listed, as in relapse or a reservoir."""
        if not self._carriers:
            return []
        fed_by = adjacency((b, a) for a, fed in self._feeds.items() for b in fed)
        carrying = set(reachable(self._carriers, fed_by)) & (self.aftermath | self._carriers)
        return [name for name in self.wiring.model.compartments if name in carrying]

    @cached_property
    def _carriers(self) -> set[str]:
        if not self.unprompted:
            return set()
        wiring, model = self.wiring, self.wiring.model
        # Those who are at risk anyway, and whom the disease did not put there, are susceptible.
        exposed = {p.source for p in self.infections if wiring.drivers(p.rate)} - self.aftermath
        suspects = self._downstream.difference(exposed)
        empty = dict.fromkeys(suspects, Fraction(0))
        outside = [
            {name for name in names_in(part) & model.values.keys() if with_zeros(part, [name]) == 0}
            for whole in self.unprompted.values()
            if (part := with_zeros(whole, suspects)) is not None and wiring.trial(part)
        ]
        found = set()
        for whole in self.unprompted.values():
            for name in suspects & names_in(whole):
                part = with_zeros(whole, suspects - {name})
                if part is None or wiring.trial(part) <= wiring.trial(part, empty):
                    continue
                # An outside force that also reaches the recovered is still an outside force.
                if not any(
                    force and all(with_zeros(part, [factor]) == 0 for factor in force)
                    for force in outside
                ):
                    found.add(name)
        return found
