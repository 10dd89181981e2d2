"""Warnings about inputs that are valid as mathematics but unlikely to be meant."""

from collections.abc import Iterator, Sequence

import sympy

from lyssa.analysis.next_generation import NextGeneration
from lyssa.errors import listed
from lyssa.model import units
from lyssa.model.expressions import names_in
from lyssa.model.model import Model

_HIGHEST_R, _LOWEST_R = 10, 0.1
_TOO_MANY, _TOO_FEW = 2, 5
_LONGEST_INFECTIOUS_DAYS = 30


def input_warnings(model: Model) -> Iterator[str]:
    negative = [name for name, value in model.values.items() if value < 0]
    if negative:
        yield f"The value of {listed(negative)} is negative. Check the sign."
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
    yield from _population_warnings(generations)
    yield from _duration_warnings(generations[-1])


def _population_warnings(generations: Sequence[NextGeneration]) -> Iterator[str]:
    model = generations[0].disease_free.model
    states = [generation.disease_free.counts for generation in generations]
    for name, members in model.populations.items():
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
    slow = [
        f"{_count(days / V[index, index])} days in {name}"
        for index, name in enumerate(model.infected)
        if F[:, index].any() and days / V[index, index] > _LONGEST_INFECTIOUS_DAYS
    ]
    if slow:
        yield (
            f"An infectious case lasts {listed(slow, most=4)} on average, while a "
            "rabid dog dies within days. "
            "The model's time scales should not guide a real program."
        )


def _count(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
