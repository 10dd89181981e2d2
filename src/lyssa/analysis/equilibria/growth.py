"""A population that grows or shrinks without end can still settle in its makeup.

Thinning its uninfected at its own rate of growth leaves that makeup, at a constant size. Where
transmission depends on shares alone, R there is the R of the population at any size.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import sympy
from sympy import Expr, Symbol

from lyssa.engine.tape.dynamics import dynamics_of, parameter_vector
from lyssa.model.expressions.trees import names_in
from lyssa.model.model import Flow, Model
from lyssa.model.populations import connected
from lyssa.model.reading.reading import reading_of
from lyssa.model.structure import with_rates, with_zeros
from lyssa.vector import Vector


@dataclass(frozen=True)
class Growth:
    members: tuple[str, ...]
    """The population's compartments, infected or not."""
    rate: Expr
    """For each individual, with nobody infected."""
    outgrows_arrivals: bool
    """Whether constant arrivals were left out, which holds only while the rate is positive."""


def thinned(model: Model) -> tuple[Model, tuple[Growth, ...]]:
    """The model with every such population held at its initial size."""
    growths, flows = [], []
    for members in connected(model.compartments, reading_of(model).individuals.links):
        healthy = [name for name in members if name not in model.infected]
        candidate = _without_arrivals(model, members)
        changes = [with_zeros(candidate.equations[name], model.infected) for name in healthy]
        if not healthy or None in changes or not _scales_freely(candidate, healthy):
            continue
        rate = sympy.Add(*changes) / sympy.Add(*map(Symbol, healthy))
        if rate != 0:
            growths.append(Growth(members, rate, candidate is not model))
            flows += [Flow("growth", name, None, rate * Symbol(name)) for name in healthy]
            model = candidate
    return replace(model, flows=(*model.flows, *flows)), tuple(growths)


def _without_arrivals(model: Model, members: Sequence[str]) -> Model:
    rates = {}
    for index, (flow, rate) in enumerate(zip(model.flows, model.rates, strict=True)):
        if flow.source is None and flow.target in members:
            part = with_zeros(rate, model.compartments)
            if part is not None and part != 0 and reading_of(model).wiring.trial(part):
                rates[index] = rate - part
    return with_rates(model, rates)


def _scales_freely(model: Model, healthy: Sequence[str]) -> bool:
    """Whether a thousand times as many change a thousand times as fast, whatever the others do."""
    dynamics, parameters = dynamics_of(model), parameter_vector(model)
    rows, generator = dynamics.positions(healthy), np.random.default_rng(0)

    def change(own: Vector) -> Vector:
        state = generator.uniform(1, 2, len(model.compartments))
        state[dynamics.positions(model.infected)], state[rows] = 0, own
        return dynamics.change(0, state, parameters)[rows]

    own = generator.uniform(1, 2, len(rows))
    first = change(own)
    return any(names_in(model.equations[name]) for name in healthy) and all(
        np.allclose(change(factor * own), factor * first, rtol=1e-9, atol=0)
        for factor in (1e3, 1e12)
    )
