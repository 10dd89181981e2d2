"""The coefficients that say what kind of transcritical or Hopf point a branch has."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import eig, null_space
from sympy import Symbol

from lyssa.analysis.bifurcation.branch_points import Event
from lyssa.analysis.bifurcation.continuation import Face
from lyssa.analysis.equilibria.balance import Balance
from lyssa.engine.tape.dynamics import Dynamics
from lyssa.engine.tape.operations import Array, Tape
from lyssa.engine.tape.python_code import TapeFunction
from lyssa.vector import Vector

_CANCELLED = 1e-8
"""A sum this much smaller than its terms has no sign that can be trusted."""


class CenterManifold(NamedTuple):
    """Near the point, the invaders' number u follows u' = a u²/2 + b (parameter - at) u."""

    a: float
    b: float


@lru_cache(maxsize=8)
def _along_a_line(dynamics: Dynamics, parameter: str) -> tuple[TapeFunction, TapeFunction]:
    """The flows' second and third derivatives as the state and the parameter move on a line."""
    moving = (*dynamics.compartments, parameter)
    # No name in a model has a space.
    distance, steps = Symbol("the distance"), [f"step of {name}" for name in moving]
    constants = (*dynamics.compartments, *dynamics.parameters, *steps)
    inputs: dict[str, tuple[Array, int]] = {name: ("p", i) for i, name in enumerate(constants)}
    tape = Tape({**inputs, distance.name: ("x", 0)})
    moved = {
        Symbol(name): Symbol(name) + distance * Symbol(step)
        for name, step in zip(moving, steps, strict=True)
    }
    orders = [[tape.expression(rate.xreplace(moved)) for rate in dynamics.rates]]
    for _ in range(3):
        orders.append([slopes.get(0, tape.zero) for slopes in tape.gradients(orders[-1], "x")])
    return TapeFunction(tape, orders[2]), TapeFunction(tape, orders[3])


class _Expansion:
    """A direction has an entry for each compartment, and last one for the parameter."""

    def __init__(self, face: Face, event: Event) -> None:
        place = event.station.place
        self.balance, self.state = face.at(face.value(place)), face.state(place)
        self.slopes = self.balance.slopes(self.state)
        self._functions = _along_a_line(self.balance.dynamics, face.axis.name)

    def derivative(self, order: int, direction: Vector, distance: float = 0) -> Vector:
        values = np.concatenate([self.state, self.balance.parameters, direction]).astype(complex)
        flows = self._functions[order - 2](0, np.array([distance], complex), values)
        return self.balance.dynamics.net(flows)


def center_manifold(face: Face, event: Event, whole: Balance) -> CenterManifold | None:
    """Castillo-Chavez and Song's (2004), or None where their theorem does not apply.

    The right eigenvector's invaders add up to 1, and its product with the left one is 1. Where the
    parameter moves the equilibrium, b allows for that.
    """
    if event.mode is None:
        return None
    near, filled, empty = _Expansion(face, event), face.filled, face.empty
    if not np.isfinite(near.slopes).all():
        return None
    right = event.mode / event.mode[list(event.invaders)].sum()
    rows = np.vstack([near.slopes[filled], whole.weights])
    rows /= np.abs(rows).max(axis=1, keepdims=True).clip(1e-300)
    right[filled], _, rank, _ = np.linalg.lstsq(rows[:, filled], -rows @ right, 1e-12)
    values, vectors = np.linalg.eig(near.slopes[np.ix_(empty, empty)].T)
    nearest = np.abs(values).argsort()
    fastest = np.abs(near.slopes).max()
    is_tied = len(values) > 1 and abs(values[nearest[1]]) <= _CANCELLED * fastest
    if rank < len(filled) or is_tied:
        return None
    left = np.zeros(len(right))
    left[empty] = vectors[:, nearest[0]].real
    if abs(left @ right) < _CANCELLED:  # the zero belongs to another group too
        return None
    left /= left @ right
    # The branch is followed in logarithms, and both directions are scaled to the state's size.
    tangent, span, size = event.station.tangent, np.exp(event.station.place[-1]), near.state.sum()
    drift = np.append(np.zeros(len(right)), span)
    drift[filled] = near.state[filled] * tangent[:-1] / tangent[-1]
    invasion = np.append(right, 0) * (size or 1)

    def bend(direction: Vector, distance: float = 1e-60) -> Vector:
        """Just inside, so that a rate such as max(I, 0) takes the side that has infection."""
        return near.derivative(2, direction, distance).real[empty] * left[empty]

    own = bend(invasion)
    if not np.allclose(own, bend(invasion, 1e-40), 1e-6, 1e-20):  # as with I^1.5
        return None
    a = own.sum() / (size or 1) ** 2
    b = (bend(invasion + drift) - own - bend(drift)).sum() / (2 * (size or 1) * span)
    is_zero = abs(own.sum()) < _CANCELLED * np.abs(own).sum()
    return CenterManifold(0.0 if is_zero else float(a), float(b)) if np.isfinite(a + b) else None


def first_lyapunov_coefficient(face: Face, event: Event) -> float | None:
    """By Kuznetsov's formula, with each compartment as a share of its value there.

    It is negative at a supercritical point, and None where its terms cancel.
    """
    near, filled, frequency = _Expansion(face, event), face.filled, event.frequency or 0
    scale = near.state[filled]
    # Conserved totals give zero eigenvalues, so only the directions that keep them are used.
    basis = null_space(face.balance.weights[:, filled] * scale)
    into, out_of = scale[:, None] * basis, basis.T / scale
    matrix = out_of @ near.slopes[np.ix_(filled, filled)] @ into
    if not np.isfinite(matrix).all() or np.linalg.cond(matrix) > 1e13:
        return None
    values, lefts, rights = eig(matrix, left=True)
    index = np.abs(values - 1j * frequency).argmin()
    q, p = rights[:, index], lefts[:, index].conj()
    p = p / (p @ q)

    def derivative(order: int, direction: Vector) -> Vector:
        whole = np.zeros(len(near.state) + 1, complex)
        whole[filled] = into @ direction
        return out_of @ near.derivative(order, whole)[filled]

    def bilinear(u: Vector, v: Vector) -> Vector:
        return (derivative(2, u + v) - derivative(2, u - v)) / 4

    back = q.conj()
    cubic = (derivative(3, q + back) - derivative(3, q - back) - 2 * derivative(3, back)) / 6
    mean = np.linalg.solve(matrix, bilinear(q, back))
    double = np.linalg.solve(2j * frequency * np.eye(len(q)) - matrix, bilinear(q, q))
    terms = np.array([cubic, -2 * bilinear(q, mean), bilinear(back, double)]) @ p
    total = terms.sum().real
    is_clear = abs(total) > _CANCELLED * max(np.abs(terms).sum(), 1e-4 * frequency)
    return float(total / (2 * frequency)) if is_clear else None
