"""A group that has nobody in it, and that nothing fills, has no flows."""

from collections.abc import Collection

from sympy import Expr

from lyssa.model.expressions.trees import ZERO, names_in, rebuild
from lyssa.model.model import Model
from lyssa.model.structure import with_rates, with_zeros

_MOST_TRIED = 40


def without_empty_ratios(model: Model) -> Model:
    """The model with terms such as T*J/(T + J) struck out, where T and J stay empty for good."""
    rates = _changed(model, _empty_for_good(model))
    return with_rates(model, rates) if rates else model


def assumed_empty(model: Model) -> list[str]:
    """The compartments that must start at zero for those terms to be absent."""
    empty = _empty_for_good(model)
    if not (rates := _changed(model, empty)):
        return []
    for name in [*model.infected, *model.compartments] * (len(empty) <= _MOST_TRIED):
        if name in empty and _changed(model, fewer := _unfilled(model, empty - {name})) == rates:
            empty = fewer
    return [name for name in model.compartments if name in empty]


def _empty_for_good(model: Model) -> set[str]:
    """None are given unless some rate is 0/0 at the start."""
    empty = {name for name, value in model.initial_values.items() if not value}
    if all(with_zeros(rate, empty) is not None for rate in model.rates):
        return set()
    return _unfilled(model, empty)


def _unfilled(model: Model, empty: set[str]) -> set[str]:
    # A control that is zero now may fill a group when its threshold is searched for.
    off = {name for name, value in model.values.items() if not value} - set(model.controls)
    while filled := {
        flow.target
        for flow, rate in zip(model.flows, model.rates, strict=True)
        if flow.target in empty and with_zeros(_struck(rate, empty), empty | off) != 0
    }:
        empty = empty.difference(filled)
    return empty


def _changed(model: Model, empty: set[str]) -> dict[int, Expr]:
    rates = {index: _struck(rate, empty) for index, rate in enumerate(model.rates) if empty}
    return {index: rate for index, rate in rates.items() if rate != model.rates[index]}


def _struck(rate: Expr, empty: Collection[str]) -> Expr:
    if names_in(rate).isdisjoint(empty) or with_zeros(rate, empty) is not None:
        return rate
    if rate.is_Mul and any(with_zeros(factor, empty) == 0 for factor in rate.args):
        return ZERO
    return rebuild(rate, [_struck(part, empty) for part in rate.args])
