"""Where each flow takes individuals from, and how fast it runs in a trial state."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import NamedTuple

from sympy import Expr

from lyssa.errors import InputError
from lyssa.model.expressions.trees import TIME, evaluate, names_in
from lyssa.model.model import Flow, Model
from lyssa.model.populations import connected
from lyssa.model.reading.pools import Draw, PoolFinder
from lyssa.model.structure import with_zeros

FEW = Fraction(1, 10**6)


class Passage(NamedTuple):
    """A flow as it is read. One that is written in two halves is one passage."""

    flow: int
    source: str | None
    target: str | None
    rate: Expr


@dataclass(frozen=True, eq=False)
class Wiring:
    model: Model

    @cached_property
    def infected(self) -> frozenset[str]:
        return frozenset(self.model.infected)

    @cached_property
    def _written_out(self) -> tuple[Flow, ...]:
        pairs = zip(self.model.flows, self.model.rates, strict=True)
        return tuple(replace(flow, rate=rate) for flow, rate in pairs)

    @cached_property
    def draws(self) -> Mapping[int, Draw]:
        """By position, the flows that take from susceptibles written as a remainder."""
        return _draws(self._written_out, self.model.compartments, self.infected)

    @cached_property
    def split_draws(self) -> list[str]:
        """The compartments whose draw on such a remainder is split into a gain and a loss."""
        joined = _joined_draws(self._written_out, self.model.compartments, self.infected)
        whole = {self.model.flows[index].target for index in self.draws}
        return [name for name in self.model.infected if name in joined - whole]

    @cached_property
    def _paired(self) -> tuple[Passage, ...]:
        written = [Passage(i, f.source, f.target, f.rate) for i, f in enumerate(self._written_out)]
        exits = {p.rate: p for p in written if p.target is None and p.source in names_in(p.rate)}
        used = set().union(*(names_in(p.rate) for p in written)) if exits else set()
        for arrival in [p for p in written if p.source is None and p.target in used]:
            if departure := exits.get(arrival.rate):
                # Births that replace the dead do not carry the dead's infection.
                reborn = arrival.target not in self.infected and any(
                    p.source == arrival.target and p.target in self.infected for p in written
                )
                if departure.source != arrival.target and not reborn:
                    written[written.index(arrival)] = arrival._replace(source=departure.source)
                    written.remove(exits.pop(arrival.rate))
        return tuple(written)

    @cached_property
    def presumed(self) -> Mapping[int, str]:
        """Gains that look like the next stage of an infection, though no loss matches them."""
        model, passages = self.model, self._paired
        arrivals = [p for p in passages if p.target in self.infected]
        groups = connected(model.compartments, _links(passages))
        found = {}
        for arrival in arrivals:
            drivers = self.drivers(arrival.rate)
            if arrival.source or arrival.flow in self.draws or len(drivers) != 1:
                continue
            [driver] = drivers
            group = next(set(members) for members in groups if driver in members)
            infects = (p for p in arrivals if p is not arrival and p.source not in self.infected)
            if (
                arrival.target not in (*group, *(model.roles.not_individuals or ()))
                and any(p.target in group and (p.source or p.flow in self.draws) for p in arrivals)
                and not any(self.drivers(p.rate) & group for p in infects)
                and self.trial(arrival.rate)
                <= sum(self.trial(p.rate) for p in passages if p[1:3] == (driver, None))
            ):
                found[arrival.flow] = driver
        return found

    @cached_property
    def passages(self) -> tuple[Passage, ...]:
        return tuple(p._replace(source=self.presumed.get(p.flow, p.source)) for p in self._paired)

    @cached_property
    def links(self) -> list[tuple[str, str]]:
        """The pairs of compartments that share individuals."""
        pools = {draw.pool for draw in self.draws.values()}
        shared = [(min(p.members), name) for p in pools for name in sorted(p.members)]
        return _links(self.passages) + sorted(shared)

    @cached_property
    def groups(self) -> list[tuple[str, ...]]:
        return connected(self.model.compartments, self.links)

    def group_of(self, name: str) -> tuple[str, ...]:
        return next(members for members in self.groups if name in members)

    def drivers(self, rate: Expr) -> frozenset[str]:
        """The infected compartments that a rate may rise with."""
        return above_the_line(rate) & self.infected

    def is_controlled(self, rate: Expr, controls: Collection[str]) -> bool:
        return not names_in(rate).isdisjoint(controls) and with_zeros(rate, controls) == 0

    @cached_property
    def trial_state(self) -> dict[str, Fraction]:
        """A few infected, and the others equally full, except that a pool is left nearly whole."""
        few = self.infected.union(*(draw.pool.members for draw in self.draws.values()))
        return {name: FEW if name in few else Fraction(1) for name in self.model.compartments}

    @cached_property
    def _trial_values(self) -> dict[str, Fraction]:
        return {**self.model.values, **self.trial_state}

    def trial(self, rate: Expr, changes: Mapping[str, Fraction] | None = None) -> Fraction:
        """The rate in the trial state, at its highest over some times. Zero if it has no value."""
        values = self._trial_values | dict(changes or {})
        found = []
        for step in range(8 if TIME.name in names_in(rate) else 1):
            try:
                time = self.model.horizon * Fraction(137 * step, 1009)
                found.append(evaluate(rate, values | {TIME.name: time}))
            except InputError:
                continue
        return max(found, default=Fraction(0))

    def per_head(self, passage: Passage) -> Fraction:
        return self.trial(passage.rate) / self.trial_state[str(passage.source)]


@lru_cache(maxsize=100_000)
def above_the_line(rate: Expr) -> frozenset[str]:
    """The names in a rate, but for those that are only in its denominators."""
    if rate.is_Symbol or not (rate.is_Add or rate.is_Mul or rate.is_Pow):
        return names_in(rate)
    if rate.is_Pow and rate.exp.is_negative:
        return frozenset()
    # In 1 - 1/(1 + I), a denominator does raise the rate.
    lowered = [t for t in rate.args if rate.is_Add and t.as_coeff_Mul()[0] < 0]
    return frozenset().union(*map(above_the_line, rate.args), *map(names_in, lowered))


def _links(passages: Collection[Passage]) -> list[tuple[str, str]]:
    return [(p.source, p.target) for p in passages if p.source and p.target]


# A scan reads thousands of copies of a model, and pools do not depend on values.
@lru_cache(maxsize=32)
def _draws(
    flows: tuple[Flow, ...], compartments: tuple[str, ...], infected: frozenset[str]
) -> Mapping[int, Draw]:
    return PoolFinder(compartments, infected).pools(flows)


@lru_cache(maxsize=32)
def _joined_draws(
    flows: tuple[Flow, ...], compartments: tuple[str, ...], infected: frozenset[str]
) -> set[str | None]:
    joined = PoolFinder(compartments, infected).regrouped(flows, lambda rate: rate)
    return {joined[index].target for index in _draws(joined, compartments, infected)}
