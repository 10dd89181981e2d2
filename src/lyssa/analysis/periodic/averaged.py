"""The model with every rate replaced by its mean over the period, as papers often do."""

from collections.abc import Collection
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from itertools import product
from math import log1p, prod

import numpy as np
import sympy
from sympy import Expr, Symbol

from lyssa.analysis.equilibria.balance import NotDefined, steady_version
from lyssa.analysis.periodic.mesh import Mesh
from lyssa.analysis.reproduction.checked import generation_of
from lyssa.analysis.reproduction.next_generation import NextGeneration
from lyssa.engine.tape.dynamics import Dynamics
from lyssa.model.expressions.trees import ONE, TIME, constant, names_in
from lyssa.model.model import Flow
from lyssa.model.structure import with_rates

_MOST_TERMS = 200


@lru_cache(maxsize=1)
def averaged_generation(mesh: Mesh) -> NextGeneration | None:
    """A pulse of share p every T becomes the rate -log(1 - p)/T, which as many escape."""
    model, plan = mesh.cycle.model, mesh.cycle.plan
    varying = {TIME.name, *(name for window in plan.windows for name in window.settings)}
    try:
        terms = {
            index: _separated(rate, varying, model.compartments)
            for index, rate in enumerate(model.rates)
            if names_in(rate) & varying
        }
        means = _means(mesh, list({part: None for own in terms.values() for part, _ in own}))
        rates = {i: sympy.Add(*(means[a] * b for a, b in own)) for i, own in terms.items()}
        flows = (*with_rates(model, rates).flows, *_steady_flows(mesh))
        return generation_of(steady_version(replace(model, flows=flows)))
    except NotDefined:
        return None


def _separated(node: Expr, varying: set[str], states: Collection[str]) -> list[tuple[Expr, Expr]]:
    """As a sum of products, each of a part that varies in time alone and a part that does not."""
    if not names_in(node) & varying:
        return [(ONE, node)]
    if node.is_Add or node.is_Mul:
        parts = [_separated(argument, varying, states) for argument in node.args]
        if node.is_Add:
            return [term for part in parts for term in part]
        if prod(map(len, parts)) <= _MOST_TERMS:
            return [
                (sympy.Mul(*(a for a, _ in terms)), sympy.Mul(*(b for _, b in terms)))
                for terms in product(*parts)
            ]
    if names_in(node).isdisjoint(states):
        return [(node, ONE)]
    raise NotDefined("Time and the compartments are too entangled to average.")


def _means(mesh: Mesh, parts: list[Expr]) -> dict[Expr, Expr]:
    routes = ((None, None),) * len(parts)
    function = Dynamics((), tuple(mesh.cycle.model.parameters), routes, tuple(parts)).flows
    means = {}
    for part, values in zip(
        parts, function.across(mesh.times, np.empty(0), mesh.parameters), strict=True
    ):
        if not np.isfinite(values).all():
            raise NotDefined("A rate has no mean.")
        mean = Fraction(float(mesh.mean(values)))
        # Births and deaths that balance on average must do so exactly.
        simple = mean.limit_denominator(1000)
        means[part] = constant(
            simple if abs(simple - mean) <= 1e-9 * np.abs(values).max() else mean
        )
    return means


def _steady_flows(mesh: Mesh) -> list[Flow]:
    flows = []
    for pulse in mesh.cycle.pulses:
        size = pulse.size_at(mesh.cycle.model.values)
        if pulse.is_share and size == 1:
            raise NotDefined("No steady rate reaches everyone.")
        rate = constant(Fraction(-log1p(-size) if pulse.is_share else size) / (pulse.every or 1))
        flows += [
            Flow("<pulse>", source, target, rate * Symbol(source) if pulse.is_share else rate)
            for source, target in pulse.moves
        ]
    return flows
