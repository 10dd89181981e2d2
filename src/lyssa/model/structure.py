"""Small questions about a model's rates, which need no reading of what they mean."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import lru_cache

from sympy import Expr, Symbol

from lyssa.errors import InputError
from lyssa.model.expressions.trees import TIME, ZERO, names_in, substitute
from lyssa.model.model import Model


def population_of(model: Model, compartment: str) -> str:
    return next(name for name, members in model.populations.items() if compartment in members)


def with_zeros(expression: Expr, names: Collection[str]) -> Expr | None:
    """The expression with those names at zero, or None where it is then undefined."""
    return _with_zeros(expression, names_in(expression).intersection(names))


@lru_cache(maxsize=20_000)
def _with_zeros(expression: Expr, names: frozenset[str]) -> Expr | None:
    try:
        return substitute(expression, dict.fromkeys(map(Symbol, names), ZERO))
    except InputError:
        return None


def with_rates(model: Model, rates: Mapping[int, Expr]) -> Model:
    flows = (replace(flow, rate=rates.get(i, flow.rate)) for i, flow in enumerate(model.flows))
    return replace(model, flows=tuple(flows)) if rates else model


def time_varying_flows(model: Model) -> list[str]:
    """The flows that change with time. Forcing whose amplitude is zero does not count."""
    zeros = {name for name, value in model.values.items() if value == 0}
    varying = []
    for flow, rate in zip(model.flows, model.rates, strict=True):
        if TIME.name in names_in(rate):
            left = with_zeros(rate, zeros)
            if left is None or TIME.name in names_in(left):
                varying.append(flow.name)
    return list(dict.fromkeys(varying))
