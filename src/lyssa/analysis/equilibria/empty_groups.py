"""A group that has nobody in it, and that nothing fills, has no flows."""

from collections.abc import Collection

from sympy import Expr

from lyssa.model.expressions.trees import ZERO, names_in, rebuild
from lyssa.model.model import Model
from lyssa.model.structure import with_rates, with_zeros


def without_empty_ratios(model: Model) -> Model:
    """The model with terms such as T*J/(T + J) struck out, where T and J stay empty for good."""
    empty = {name for name, value in model.initial_values.items() if not value}
    if all(with_zeros(rate, empty) is not None for rate in model.rates):
        return model
    # A control that is zero now may fill a group when its threshold is searched for.
    off = {name for name, value in model.values.items() if not value} - set(model.controls)
    while filled := {
        flow.target
        for flow, rate in zip(model.flows, model.rates, strict=True)
        if flow.target in empty and with_zeros(_struck(rate, empty), empty | off) != 0
    }:
        empty.difference_update(filled)
    rates = {index: _struck(rate, empty) for index, rate in enumerate(model.rates)}
    return with_rates(model, {i: rate for i, rate in rates.items() if rate != model.rates[i]})


def _struck(rate: Expr, empty: Collection[str]) -> Expr:
    if names_in(rate).isdisjoint(empty) or with_zeros(rate, empty) is not None:
        return rate
    if rate.is_Mul and any(with_zeros(factor, empty) == 0 for factor in rate.args):
        return ZERO
    return rebuild(rate, [_struck(part, empty) for part in rate.args])
