"""Warnings about inputs that are valid as mathematics but unlikely to be meant."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import sympy

from lyssa.analysis.equilibria.balance import NotDefined
from lyssa.analysis.reproduction.next_generation import NextGeneration
from lyssa.engine.solvers.run import solve
from lyssa.errors import ComputationError, listed
from lyssa.model import units
from lyssa.model.expressions.trees import names_in
from lyssa.model.frozen import FrozenMap
from lyssa.model.model import Model
from lyssa.model.reading.reading import reading_of
from lyssa.model.shares import shares

_HIGHEST_R, _LOWEST_R = 10, 0.1
_TOO_MANY, _TOO_FEW = 2, 5
_LONGEST_INFECTIOUS_DAYS = 30
_OUTBREAK_GROWTH = 2


@dataclass(frozen=True)
class OwnOutbreak:
    """The number infected, where the file's own cases grow although R is below 1."""

    start: float
    peak: float


def input_warnings(model: Model) -> Iterator[str]:
    negative = [name for name, value in model.values.items() if value < 0]
    if negative:
        yield f"The value of {listed(negative)} is negative. Check the sign."
    for share in sorted(shares(model)):
        if (value := model.parameters[share].value) > 1:
            yield f"{share} is a share, as in (1 - {share}), but is {value:g}. For 70%, write 0.7."
    for flow, rate in zip(model.flows, model.rates, strict=True):
        factors = [f for f in sympy.Mul.make_args(rate) if names_in(f) & model.parameters.keys()]
        name = factors[0].name if len(factors) == 1 and factors[0].is_Symbol else None
        if name and model.parameters[name].time_power == 1:
            yield (
                f'{name} is a length of time, but the flow "{flow.name}" uses it as a rate. '
                f"Divide by it, or write its value as 1 / (…)."
            )


def result_warnings(generations: Sequence[NextGeneration]) -> Iterator[str]:
    """`generations` are with the controls and, where there is one, without them."""
    if not generations:
        return
    yield from range_warnings(max(generation.value() for generation in generations))
    yield from early_outbreak(generations[0])
    yield from scale_warnings(generations)


def scale_warnings(generations: Sequence[NextGeneration]) -> Iterator[str]:
    yield from _population_warnings(generations)
    yield from _duration_warnings(generations[-1])


def range_warnings(highest: float) -> Iterator[str]:
    if highest > _HIGHEST_R:
        yield (
            f"R reaches {highest:,.0f}, while dog rabies has an R between 1 and 2. Check the "
            "transmission rates: with beta*S*I, beta is per pair of animals, not per rabid animal."
        )
    elif 0 < highest < _LOWEST_R:
        yield (
            f"R is at most {highest:.2g}, with or without control, so rabies could never have "
            "spread. Dog rabies has an R between 1 and 2. Check the transmission rates and births."
        )


def early_outbreak(generation: NextGeneration) -> Iterator[str]:
    """R describes a settled population, which may be far safer than the one at the start."""
    disease_free = generation.disease_free
    at_start = replace(
        generation, disease_free=replace(disease_free, state=disease_free.balance.start)
    )
    try:
        at_start.check()
    except NotDefined:
        return
    if generation.value() < 1 < at_start.value():
        yield (
            "R is below 1 only once the population has settled. At the initial numbers each case "
            f"leads to {_count(at_start.value())} more, so an outbreak can come first."
        )


def own_outbreak(model: Model, generation: NextGeneration) -> OwnOutbreak | None:
    reading = reading_of(model)
    if generation.value() >= 1 or reading.transmission.importations:
        return None
    # Spillover can outnumber its source while both die out, so it is left aside.
    sustaining = {model.infected[row] for group in generation.groups.values() for row in group}
    populations = reading.individuals.infected_populations.items()
    spreading = {name: own for name, own in populations if sustaining.intersection(own)}
    spreading = spreading or dict(populations)
    first = float(sum(model.initial_values[c] for own in spreading.values() for c in own))
    try:
        peaks = solve(replace(model, strategies=FrozenMap()), step=model.horizon).peaks
    except ComputationError:
        return None
    highest = sum(peaks[name].value for name in spreading)
    return OwnOutbreak(first, highest) if highest > _OUTBREAK_GROWTH * first > 0 else None


def culling_warnings(
    model: Model, lowering: Sequence[str], routes: Sequence[str] = ()
) -> Iterator[str]:
    """`lowering` are the controls that can bring R to 1, and `routes` those of such pulses."""
    culls = [
        name
        for name in lowering
        for flow, rate in zip(model.flows, model.rates, strict=True)
        if flow.target is None and flow.source not in model.infected and name in names_in(rate)
    ]
    healthy = (name for name in model.compartments if name not in model.infected)
    culls += ["Each round" for name in healthy if f"{name} ->" in routes]
    if culls:
        yield (
            f"{listed(dict.fromkeys(culls))} removes healthy animals. Real culled dogs are soon "
            "replaced by unvaccinated ones; unless the model does that, it overstates culling."
        )


def _population_warnings(generations: Sequence[NextGeneration]) -> Iterator[str]:
    model = generations[0].disease_free.model
    individuals = reading_of(model).individuals
    start = {name: float(count) for name, count in model.initial_values.items()}
    states = [generation.disease_free.counts for generation in generations]
    for name in filter(reading_of(model).transmission.hosts.__contains__, model.populations):
        initial = individuals.head_count(name, start)
        sustained = [individuals.head_count(name, counts) for counts in states]
        if initial > _TOO_MANY * max(sustained) > 0:
            yield (
                f"The initial number for {name}, {_count(initial)}, is far above the "
                f"{_count(max(sustained))} that births sustain. The curves mostly show that "
                "decline, while R describes the smaller population."
            )
        elif 0 < initial * _TOO_FEW < min(sustained):
            yield (
                f"The initial number for {name}, {_count(initial)}, is far below the "
                f"{_count(min(sustained))} that births sustain. R describes that larger population."
            )


def _duration_warnings(generation: NextGeneration) -> Iterator[str]:
    model = generation.disease_free.model
    reading, balance = reading_of(model), generation.disease_free.balance
    days = float(units.DAYS[model.time_unit])
    # V also holds infected births and shedding, which do not prolong anyone's own illness.
    moves = np.zeros((len(model.compartments), len(model.flows)))
    for passage in reading.wiring.passages:
        if passage.source in model.infected and passage.flow not in reading.wiring.presumed:
            for name, sign in ((passage.source, 1), (passage.target, -1)):
                if name is not None:
                    moves[model.compartments.index(name), passage.flow] = sign
    slopes = moves @ np.nan_to_num(balance.flow_slopes(generation.seeded()))
    stays, slow = np.linalg.pinv(slopes[np.ix_(generation.positions, generation.positions)]), []
    counted = reading.transmission.hosts
    for name, members in reading.individuals.infected_populations.items():
        rows = [model.infected.index(c) for c in members if reading.transmission.is_infectious(c)]
        longest = days * stays[np.ix_(rows, rows)].sum(axis=0).max(initial=0)
        if name in counted and longest > _LONGEST_INFECTIOUS_DAYS:
            slow.append(f"{_count(longest)} days in {name}")
    if slow:
        yield (
            f"An infectious case lasts {listed(slow, most=4)} on average, while a "
            "rabid dog dies within days. "
            "The model's time scales should not guide a real program."
        )


def _count(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
