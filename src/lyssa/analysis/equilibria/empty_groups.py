"""A group that has nobody in it, and that nothing fills, has no flows."""

from collections.abc import Collection, Iterator

import numpy as np
from sympy import Expr

from lyssa.engine.tape.dynamics import dynamics_of, initial_vector, parameter_vector
from lyssa.errors import listed
from lyssa.model.expressions.trees import ZERO, names_in, rebuild
from lyssa.model.graphs import adjacency, blocks
from lyssa.model.model import Model
from lyssa.model.strategy import Strategy
from lyssa.model.structure import with_rates, with_zeros

_MOST_TRIED = 40
_NO_PLAN = Strategy()


def without_empty_ratios(model: Model, plan: Strategy = _NO_PLAN) -> Model:
    """The model with terms such as T*J/(T + J) struck out, where T and J stay empty for good.

    The group's own births go too. With them it could have steady states in which the terms are
    missing but not zero.
    """
    empty = _fewest_empty(model, plan)
    births = {
        index: ZERO
        for index, (flow, rate) in enumerate(zip(model.flows, model.rates, strict=True))
        if flow.target in empty and flow.source not in empty and with_zeros(rate, empty) == 0
    }
    return with_rates(model, _changed(model, empty) | births)


def assumed_empty(model: Model, plan: Strategy = _NO_PLAN) -> list[str]:
    """The compartments that must start at zero for those terms to be absent."""
    empty = _fewest_empty(model, plan)
    return [name for name in model.compartments if name in empty]


def empty_group_notes(model: Model, plan: Strategy = _NO_PLAN) -> Iterator[str]:
    if empty := assumed_empty(model, plan):
        yield (
            f"Nobody starts in {listed(empty, most=8)}, where some rates are then 0/0, so that "
            "group is left out. What is said of R and of stability holds only while it stays "
            "empty: a few members could change both. To include it, give it initial numbers."
        )


def _fewest_empty(model: Model, plan: Strategy) -> set[str]:
    empty = _empty_for_good(model, plan)
    if not (rates := _changed(model, empty)):
        return set()
    for name in [*model.infected, *model.compartments] * (len(empty) <= _MOST_TRIED):
        fewer = _unfilled(model, plan, empty - {name}) if name in empty else empty
        if fewer != empty and _changed(model, fewer) == rates:
            empty = fewer
    return empty


def _empty_for_good(model: Model, plan: Strategy) -> set[str]:
    """None are given unless some rate is 0/0 at the start."""
    empty = {name for name, value in model.initial_values.items() if not value}
    if all(with_zeros(rate, empty) is not None for rate in model.rates):
        return set()
    empty = _unfilled(model, plan, empty)
    return _unfilled(model, plan, empty - _growing_back(model, empty))


def _unfilled(model: Model, plan: Strategy, empty: set[str]) -> set[str]:
    # A control that is zero now may fill a group when its threshold is searched for.
    varied = {*model.controls, *(name for window in plan.windows for name in window.settings)}
    off = {name for name, value in model.values.items() if not value} - varied
    # R asks what a first case would do, so anyone who is there can be infected.
    routes = [move for pulse in plan.pulses for move in pulse.moves] + [
        (flow.source, flow.target)
        for flow in model.flows
        if flow.source and flow.source not in model.infected and flow.target in model.infected
    ]
    while filled := {
        flow.target
        for flow, rate in zip(model.flows, model.rates, strict=True)
        if flow.target in empty and with_zeros(_struck(rate, empty), empty | off) != 0
    } | {target for source, target in routes if target in empty and source not in empty}:
        empty = empty.difference(filled)
    return empty


def _growing_back(model: Model, empty: set[str]) -> set[str]:
    """Those that a few members would fill up to a limit. They settle like any other group."""
    names, rates = sorted(empty.difference(model.infected)), _changed(model, empty)
    if not names or not rates:
        return set()
    dynamics = dynamics_of(with_rates(model, rates))
    rows, start, values = dynamics.positions(names), initial_vector(model), parameter_vector(model)
    crowded = start.copy()
    crowded[rows] = 1e20
    with np.errstate(all="ignore"):
        whole, changes = dynamics.jacobian(0, start, values), dynamics.change(0, crowded, values)
    slopes = np.nan_to_num(whole[np.ix_(rows, rows)], posinf=0, neginf=0)
    links = adjacency((row, column) for row, column in np.argwhere(slopes).tolist())
    return {
        names[row]
        for block in blocks(range(len(names)), links)
        if np.linalg.eigvals(slopes[np.ix_(block, block)]).real.max() > 1e-12
        and changes[rows][list(block)].sum() < 0
        for row in block
    }


def _changed(model: Model, empty: set[str]) -> dict[int, Expr]:
    rates = {index: _struck(rate, empty) for index, rate in enumerate(model.rates) if empty}
    return {index: rate for index, rate in rates.items() if rate != model.rates[index]}


def _struck(rate: Expr, empty: Collection[str]) -> Expr:
    if names_in(rate).isdisjoint(empty) or with_zeros(rate, empty) is not None:
        return rate
    if rate.is_Mul and any(with_zeros(factor, empty) == 0 for factor in rate.args):
        return ZERO
    return rebuild(rate, [_struck(part, empty) for part in rate.args])
