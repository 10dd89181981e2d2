"""Warnings about inputs that are valid as mathematics but unlikely to be meant."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import sympy

from lyssa.analysis.equilibria.balance import NotDefined
from lyssa.analysis.reproduction.next_generation import NextGeneration
from lyssa.errors import listed
from lyssa.model import units
from lyssa.model.expressions.trees import names_in
from lyssa.model.model import Model
from lyssa.model.shares import shares
from lyssa.model.structure import hosts, infected_populations

_HIGHEST_R, _LOWEST_R = 10, 0.1
_TOO_MANY, _TOO_FEW = 2, 5
_LONGEST_INFECTIOUS_DAYS = 30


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
    highest = max(generation.value() for generation in generations)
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
    yield from early_outbreak(generations[0])
    yield from _population_warnings(generations)
    yield from _duration_warnings(generations[-1])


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


def culling_warnings(model: Model, lowering: Sequence[str]) -> Iterator[str]:
    """`lowering` are the controls that can bring R to 1."""
    culls = [
        name
        for name in lowering
        for flow, rate in zip(model.flows, model.rates, strict=True)
        if flow.target is None and flow.source not in model.infected and name in names_in(rate)
    ]
    if culls:
        yield (
            f"{listed(dict.fromkeys(culls))} removes healthy animals. Real culled dogs are soon "
            "replaced by unvaccinated ones; unless the model does that, it overstates culling."
        )


def _population_warnings(generations: Sequence[NextGeneration]) -> Iterator[str]:
    model = generations[0].disease_free.model
    states = [generation.disease_free.counts for generation in generations]
    for name in filter(hosts(model).__contains__, model.populations):
        members = model.populations[name]
        initial = float(sum(model.initial_values[member] for member in members))
        sustained = [sum(counts[member] for member in members) for counts in states]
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
    F, V = generation.matrices
    days = float(units.DAYS[model.time_unit])
    stays, slow = np.linalg.inv(V), []
    counted = hosts(model)
    for name, members in infected_populations(model).items():
        rows = [row for row in map(model.infected.index, members) if F[:, row].any()]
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
