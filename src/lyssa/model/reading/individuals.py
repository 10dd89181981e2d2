"""Which compartments count individuals, and which hold a total, a counter or virus."""

import random
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Literal

import sympy

from lyssa.model.expressions.trees import TIME, evaluate, names_in
from lyssa.model.reading.pools import Pool
from lyssa.model.reading.wiring import Wiring

Exclusion = Literal["total", "counter", "environment", "declared"]


@dataclass(frozen=True, eq=False)
class Individuals:
    wiring: Wiring

    @cached_property
    def excluded(self) -> Mapping[str, Exclusion]:
        """The compartments that are not individuals, each with what it is instead."""
        model, found = self.wiring.model, dict[str, Exclusion]()
        declared = model.roles.not_individuals
        for name in model.compartments:
            if name in self.totals or name in self._pool_sizes:
                found[name] = "total"
            elif name in self.tallies or name in self._infected_counters:
                found[name] = "counter"
            elif name in (self._environment if declared is None else declared):
                found[name] = "environment" if name in model.infected else "declared"
        return found

    @cached_property
    def infected(self) -> tuple[str, ...]:
        """The infected compartments that count individuals."""
        return tuple(name for name in self.wiring.model.infected if name not in self.excluded)

    @cached_property
    def infected_populations(self) -> dict[str, tuple[str, ...]]:
        """The populations that can be infected, each with its infected compartments."""
        found = {
            name: tuple(member for member in members if member in self.infected)
            for name, members in self.wiring.model.populations.items()
        }
        return {name: members for name, members in found.items() if members}

    def pools_of(self, population: str) -> list[Pool]:
        members = self.wiring.model.populations[population]
        pools = dict.fromkeys(draw.pool for draw in self.wiring.draws.values())
        return [pool for pool in pools if min(pool.members) in members]

    def unlisted(self, pool: Pool, counts: Mapping[str, float], time: float = 0) -> float:
        """How many are in a pool. Compartments that `counts` leaves out are empty."""
        state = {name: Fraction(counts.get(name, 0)) for name in self.wiring.model.compartments}
        values = {**self.wiring.model.values, **state, TIME.name: Fraction(time)}
        return float(evaluate(pool.remainder, values))

    def head_count(self, population: str, counts: Mapping[str, float], time: float = 0) -> float:
        members = self.wiring.model.populations[population]
        listed = sum(counts.get(name, 0) for name in members if name not in self.excluded)
        return listed + sum(self.unlisted(pool, counts, time) for pool in self.pools_of(population))

    @cached_property
    def links(self) -> list[tuple[str, str]]:
        """The pairs of compartments that describe the same population."""
        sizes = [(name, min(pool.members)) for name, pool in self._pool_sizes.items()]
        sums = [(name, members[0]) for name, members in self.totals.items()]
        return self.wiring.links + sizes + sums

    @cached_property
    def _active(self) -> set[str | None]:
        model = self.wiring.model
        return {flow.source for flow in model.flows}.union(*map(names_in, model.rates))

    @cached_property
    def tallies(self) -> frozenset[str]:
        """Uninfected compartments that only fill and affect nothing, such as a count of the dead.

        Those of a population without births are not included, since they cannot fill forever.
        """
        idle = set(self.wiring.model.compartments) - self._active - self.wiring.infected
        if not idle:
            return frozenset()
        born = {passage.target for passage in self.wiring.passages if passage.source is None}
        return frozenset(name for name in idle if born.intersection(self.wiring.group_of(name)))

    @cached_property
    def _infected_counters(self) -> set[str]:
        idle = self.wiring.infected - self._active
        return {name for name in idle if self.wiring.group_of(name) == (name,)}

    @cached_property
    def _pool_sizes(self) -> dict[str, Pool]:
        return {
            name: draw.pool
            for draw in self.wiring.draws.values()
            for name in sorted(names_in(draw.pool.size))
            if name in self.wiring.model.initial
        }

    @cached_property
    def totals(self) -> Mapping[str, tuple[str, ...]]:
        """Compartments such as N, whose equation is the sum of others', with those others."""
        wiring, found = self.wiring, {}
        apart = [group[0] for group in wiring.groups if len(group) == 1]
        for name in apart:
            if name not in wiring.infected and name not in self.tallies:
                matches = (parts for parts in self._possible_parts(name) if self._sums(name, parts))
                if parts := next(matches, None):
                    found[name] = parts
        return found

    def _possible_parts(self, name: str) -> Iterator[tuple[str, ...]]:
        """Each linked group, and then all together, with and without those that only fill."""
        groups = [group for group in self.wiring.groups if len(group) > 1]
        inputs = names_in(self.wiring.model.equations[name])
        near = [
            group
            for group in groups
            if not inputs.isdisjoint(group)
            or any(name in names_in(self.wiring.model.equations[member]) for member in group)
        ]
        for group in dict.fromkeys([*(near or groups), sum(groups, ())]):
            yield from dict.fromkeys([tuple(c for c in group if c in self._active), group])

    def _sums(self, name: str, parts: Sequence[str]) -> bool:
        wiring, model = self.wiring, self.wiring.model
        start = sum(model.initial_values[part] for part in parts)
        # People round a total, as in N = 1000 beside S = 1000 and I = 1.
        if len(parts) < 2 or abs(model.initial_values[name] - start) > start / 20:
            return False
        generator = random.Random(0)
        gap = sympy.Add(*(model.equations[part] for part in parts)) - model.equations[name]
        for _ in range(2):
            state = {c: Fraction(generator.randint(1000, 9999), 7) for c in model.compartments}
            state[name] = sum((state[part] for part in parts), Fraction(0))
            size = sum(abs(wiring.trial(model.equations[part], state)) for part in parts)
            if not size or abs(wiring.trial(gap, state)) > size / 10**12:
                return False
        return True

    @cached_property
    def fragile_shares(self) -> list[tuple[str, ...]]:
        """Groups of shares whose sum is held at 1 by terms that can also push it away from 1."""
        wiring, model, found = self.wiring, self.wiring.model, []
        for group in wiring.groups:
            if len(group) < 2 or abs(float(sum(model.initial_values[c] for c in group)) - 1) > 1e-9:
                continue
            change = sympy.Add(*(model.equations[name] for name in group))
            weights = range(1, len(group) + 1)
            state = {c: Fraction(w, sum(weights)) for c, w in zip(group, weights, strict=True)}
            gaining = any(
                p.source is None and p.target in group and wiring.drivers(p.rate)
                for p in wiring.passages
            )
            halved = {name: share / 2 for name, share in state.items()}
            if gaining and not wiring.trial(change, state) and wiring.trial(change, halved):
                found.append(group)
        return found

    @cached_property
    def _environment(self) -> set[str]:
        """Groups that only shedding fills, and that infect counted susceptibles."""
        wiring, found = self.wiring, set[str]()
        for group in wiring.groups:
            if not wiring.infected.issuperset(group):
                continue
            arrivals = [p for p in wiring.passages if p.source is None and p.target in group]
            shed = {p.target for p in arrivals if wiring.drivers(p.rate).difference(group)}
            infects = any(
                wiring.drivers(p.rate).intersection(group)
                for p in wiring.passages
                if p.target in wiring.infected and (p.source or p.flow in wiring.draws)
                if p.target not in group and p.source not in wiring.infected
            )
            if shed == set(group) and infects and not any(p.flow in wiring.draws for p in arrivals):
                found.update(group)
        return found
