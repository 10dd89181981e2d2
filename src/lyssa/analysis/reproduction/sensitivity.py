"""Normalized sensitivity indices, (p / R) dR/dp, to machine precision and without a formula.

With F b = R V b and a F = R a V, dR = a (dF - R dV) b / (a V b). The second derivatives that this
needs come from one complex step along b, and the disease-free state moves with each parameter by
the implicit function theorem.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np
import scipy.linalg

from lyssa.analysis.equilibria.balance import TRACE, NotDefined
from lyssa.analysis.equilibria.disease_free import DiseaseFree
from lyssa.analysis.reproduction.next_generation import NextGeneration
from lyssa.engine.tape.dynamics import Derivatives
from lyssa.model.expressions.trees import evaluate
from lyssa.model.model import Model
from lyssa.model.strategy import Strategy
from lyssa.vector import Vector

_STEP = TRACE * 1e-10
_NUDGE = Fraction(1, 10**6)


def sensitivity_indices(generation: NextGeneration) -> dict[str, float]:
    """For each parameter, the percent change in R for a 1% rise. Undefined ones are left out."""
    values = {group: generation.value(group) for group in generation.groups.values()}
    highest = max(values.values(), default=0)
    if highest == 0:
        raise NotDefined("R is zero, so it has no sensitivity indices.")
    shifts = _state_shifts(generation.disease_free)
    tied = np.array(
        [
            _indices(generation, g, shifts)
            for g, value in values.items()
            if value > highest * (1 - 1e-10)
        ]
    )
    names = generation.disease_free.model.parameters
    return {
        name: float(f"{column[0]:.13g}") if abs(column[0]) > 1e-12 else 0.0
        for name, column in zip(names, tied.T, strict=True)
        if np.isfinite(column).all() and np.ptp(column) < 1e-8
    }


def through_settings(
    indices: Mapping[str, float], model: Model, plan: Strategy
) -> dict[str, float]:
    """A parameter also moves R through each setting that uses it. `model` is without those."""
    found = dict(indices)
    for used, names in plan.setting_inputs.items():
        for name in names:
            low, now, high = (
                evaluate(
                    plan.settings[name], {**model.values, used: model.values[used] * (1 + step)}
                )
                for step in (-_NUDGE, 0, _NUDGE)
            )
            if used in found and name in indices and now:
                found[used] += indices[name] * float((high - low) / (2 * _NUDGE * now))
            elif low != high:
                found.pop(used, None)
    return found


def _indices(generation: NextGeneration, members: Sequence[int], shifts: Vector) -> Vector:
    balance = generation.disease_free.balance
    dynamics, parameters = balance.dynamics, balance.parameters
    F, V = (matrix[np.ix_(members, members)] for matrix in generation.matrices)
    values, left, right = scipy.linalg.eig(np.linalg.solve(V, F), left=True)
    leading = values.real.argmax()
    R = values[leading].real
    if np.sum(np.abs(values - R) < 1e-9 * R) > 1:  # two parts of the group are tied
        return np.full(len(parameters), np.nan)
    a, b = np.linalg.solve(V.T, left[:, leading].real), right[:, leading].real
    rows = [generation.positions[member] for member in members]
    weights = a @ (
        (1 - R) * generation.infections[list(members)] + R * dynamics.stoichiometry[rows]
    )
    state = generation.seeded().astype(complex)
    state[rows] += 1j * _STEP * b
    with np.errstate(all="ignore"):
        direct = weights @ dynamics.by_parameter(0, state, parameters).imag
        by_state = weights @ dynamics.by_state(0, state, parameters).imag[:, balance.positions]
        slopes = (direct + by_state @ shifts) / _STEP / (a @ V @ b)
        return np.where(parameters == 0, 0, slopes * parameters / R)


def _state_shifts(disease_free: DiseaseFree) -> Vector:
    """The derivative of each uninfected compartment by each parameter."""
    balance = disease_free.balance
    dynamics, state, rows = balance.dynamics, disease_free.state, balance.positions
    pushes = dynamics.net(dynamics.by_parameter(0, state, balance.parameters))
    if balance.laws:
        nodes = [dynamics.tape.expression(e) for e in balance.model.initial_expressions.values()]
        initial = Derivatives(dynamics.tape, nodes, "p", len(balance.parameters))
        moved = balance.put_back(initial(0, state, balance.parameters))
        pushes[balance.leaders] = -balance.weights @ moved
    return -np.linalg.solve(balance.residual_slopes(state)[np.ix_(rows, rows)], pushes[rows])
