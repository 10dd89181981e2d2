"""Switch a model's importations off, and leave the rest of it as it is."""

from collections.abc import Collection
from fractions import Fraction

import sympy
from sympy import Expr

from lyssa.model.expressions.trees import ZERO, names_in, product
from lyssa.model.model import Model
from lyssa.model.reading.transmission import Transmission
from lyssa.model.structure import with_rates, with_zeros


def without_importation(transmission: Transmission) -> Model:
    model, rates = transmission.wiring.model, {}
    for index, part in transmission.unprompted.items():
        rates[index] = _prompted(model.rates[index], model.infected)
        rates |= _healthy_arrivals(transmission, index, part)
    return with_rates(model, rates)


def _healthy_arrivals(transmission: Transmission, index: int, part: Expr) -> dict[int, Expr]:
    """Where p*A arrive infected and (1 - p)*A healthy, all of A arrive healthy."""
    wiring, model = transmission.wiring, transmission.wiring.model
    for name in sorted(names_in(part).intersection(model.parameters)):
        if with_zeros(part, [name]) != 0 or not wiring.trial(part):
            continue
        for other, (flow, rate) in enumerate(zip(model.flows, model.rates, strict=True)):
            if (
                flow.source == model.flows[index].source
                and flow.target not in wiring.infected
                and name in names_in(rate)
                and (whole := with_zeros(rate, [name])) is not None
                and not wiring.trial(
                    rate + part - whole, dict.fromkeys(model.infected, Fraction(0))
                )
            ):
                return {other: whole}
    return {}


def _prompted(rate: Expr, infected: Collection[str]) -> Expr:
    """The part of a rate that the infected bring about.

    Subtracting its value with nobody infected would leave -e*I of the importation e*(N - I).
    """
    resting = with_zeros(rate, infected)
    if resting is None or resting == 0:
        return rate
    if 1 not in _directions(rate, infected):
        return ZERO
    if rate.is_Add and not any(term.as_coeff_Mul()[0] < 0 for term in rate.args):
        return sympy.Add(*(_prompted(term, infected) for term in rate.args))
    rising = [factor for factor in rate.args if 1 in _directions(factor, infected)]
    if rate.is_Mul and len(rising) == 1:
        return product(*(_prompted(f, infected) if f in rising else f for f in rate.args))
    return rate - resting


def _directions(rate: Expr, infected: Collection[str]) -> set[int]:
    """1 if it may rise with the infected, and -1 if it may fall."""
    if names_in(rate).isdisjoint(infected):
        return set()
    if rate.is_Symbol:
        return {1}
    found = set().union(*(_directions(part, infected) for part in rate.args))
    if rate.is_Add:
        return found
    if rate.is_Mul or (rate.is_Pow and rate.exp.is_Number):
        is_reversed = (rate.exp if rate.is_Pow else rate.as_coeff_Mul()[0]) < 0
        return {-sign for sign in found} if is_reversed else found
    return {1, -1}
