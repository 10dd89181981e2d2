"""A problem in CasADi: one step of its equations, and that step's exact derivatives."""

import operator
from collections.abc import Callable
from functools import cache, cached_property, reduce
from typing import Any

import casadi
import sympy
from sympy import Expr

from lyssa.analysis.optimal_control.evaluation import Compiled, Interpreted, Uncompiled
from lyssa.analysis.optimal_control.problem import ControlProblem
from lyssa.model.expressions.trees import (
    FUNCTION_NAMES,
    TIME,
    Floor,
    IfLess,
    as_choice,
    evaluate,
    names_in,
)

Symbolic = Any
# The search sees a jump on a compartment as a slope this wide, relative to what is compared.
_JUMP_WIDTH = 0.01
# Keeps an empty group's share, and the slope of a root at zero, finite.
_TINY = 1e-100
# Compiling costs as much as some 50,000 interpreted steps, which the search of a model with more
# operations than this in a step seldom takes.
_MOST_COMPILED = 30_000


def _function(inputs: list[Symbolic], outputs: list[Symbolic]) -> Any:
    return casadi.Function("f", inputs, [casadi.densify(o) for o in outputs], {"cse": True})


class Equations:
    """The changes of the compartments, and beneath them the integrands."""

    def __init__(self, problem: ControlProblem) -> None:
        model = problem.model
        self.size, self.integrals = len(model.compartments), len(problem.integrands)
        self.infected = [model.compartments.index(name) for name in model.infected]
        self.width = len(problem.controls)
        t, x, u = casadi.SX.sym("t"), casadi.SX.sym("x", self.size), casadi.SX.sym("u", self.width)
        values = {name: casadi.SX(float(value)) for name, value in model.values.items()}
        values |= dict(zip(model.compartments, casadi.vertsplit(x), strict=True))
        values |= dict(zip(problem.controls, casadi.vertsplit(u), strict=True))
        convert = _converter({**values, TIME.name: t}, set(model.compartments))
        rows = [*model.equations.values(), *map(model.expand, problem.integrands)]
        change = casadi.vertcat(*map(convert, rows))
        final = convert(model.expand(problem.final))
        self.change = casadi.Function("change", [t, x, u], [change])
        self.final = Interpreted(_function([t, x], [final, casadi.gradient(final, x)]))
        self.jacobian = _function([t, x, u], [casadi.jacobian(change[: self.size], x)])
        weights = casadi.SX.sym("w", change.numel())
        slopes = casadi.jacobian(change, u)
        slope = slopes.T @ weights
        parts = (slice(0, self.size), slice(self.size, None))
        self.local = _function(
            [t, x, u, weights],
            [
                slope,
                casadi.diag(casadi.jacobian(slope, u)),
                sum(casadi.fabs(slopes[part, :].T @ weights[part]) for part in parts),
            ],
        )
        """By each control: the Hamiltonian's slope, its curvature, and the size of its terms."""

    @cached_property
    def explicit(self) -> "Stepper":
        return Stepper(self, _runge_kutta)

    @cached_property
    def stiff(self) -> "Stepper":
        return Stepper(self, _rosenbrock)


Change = Callable[[Symbolic, Symbolic], Symbolic]
"""From the share of the step that has passed, and the state, to the change over a whole step."""


class Stepper:
    def __init__(
        self, equations: Equations, method: Callable[[Change, Symbolic], Symbolic]
    ) -> None:
        size = equations.size
        x, span = casadi.SX.sym("x", size), casadi.SX.sym("span", 2)
        u = casadi.SX.sym("u", 2 * equations.width)
        first, last = u[: equations.width], u[equations.width :]
        start, length = span[0], span[1]

        def change(share: Symbolic, state: Symbolic) -> Symbolic:
            # Just inside the step, so as to be on its own side of a jump at either end.
            time = start + length * (1e-7 + (1 - 2e-7) * share)
            return length * equations.change(time, state, first + share * (last - first))

        gain = method(change, x)
        after, integrals = x + gain[:size], gain[size:]
        # A long step can take fading infection below zero, and a search would then breed it there.
        # A gross error stays negative, for the search to see and step back from.
        gross = -0.01 * casadi.norm_inf(x)
        for index in equations.infected:
            is_slight = casadi.logic_and(gross < after[index], after[index] < 0)
            after[index] = casadi.if_else(is_slight, -after[index], after[index])
        adjoint, weights = casadi.SX.sym("a", size), casadi.SX.sym("w", equations.integrals)
        worth = casadi.dot(adjoint, after) + casadi.dot(weights, integrals)
        slopes = casadi.gradient(worth, casadi.vertcat(x, u))
        self._forward = _function([x, span, u], [after, integrals])
        self._backward = _function([adjoint, x, span, u, weights], [slopes[:size], slopes[size:]])
        self.work = self._forward.n_instructions() + self._backward.n_instructions()
        self._runner = Compiled if self.work <= _MOST_COMPILED else Uncompiled

    @cached_property
    def forward(self) -> Compiled | Uncompiled:
        return self._runner(self._forward)

    @cached_property
    def backward(self) -> Compiled | Uncompiled:
        return self._runner(self._backward)


def _runge_kutta(change: Change, x: Symbolic) -> Symbolic:
    size = x.numel()
    a = change(0, x)
    b = change(0.5, x + a[:size] / 2)
    c = change(0.5, x + b[:size] / 2)
    return (a + 2 * (b + c) + change(1, x + c[:size])) / 6


def _rosenbrock(change: Change, x: Symbolic) -> Symbolic:
    """RODAS3 (Sandu et al. 1997): third order and L-stable, with no iteration to differentiate.

    CasADi's own integrators restart at each corner of a control, and their gradients are those of
    the equations and not of the steps, which stalls a search.
    """
    size, share = x.numel(), casadi.SX.sym("s")
    start = change(share, x)
    start, by_state, drift = casadi.substitute(
        [start, casadi.jacobian(start, x), casadi.jacobian(start, share)], [share], [casadi.SX(0)]
    )
    inverse = _factored(2 * casadi.SX.eye(size) - by_state[:size, :])

    def solved(right: Symbolic) -> Symbolic:
        top = inverse(right[:size])
        return casadi.vertcat(top, (right[size:] + by_state[size:, :] @ top) / 2)

    a = solved(start + drift / 2)
    b = solved(start + 4 * a + 1.5 * drift)
    c = solved(change(1, x + 2 * a[:size]) + a - b)
    d = solved(change(1, x + (2 * a + c)[:size]) + a - b - 8 / 3 * c)
    return 2 * a + c + d


def _factored(matrix: Symbolic) -> Callable[[Symbolic], Symbolic]:
    """Elimination, as CasADi's QR would drown a few rabid dogs in the rounding of millions."""
    size, pivots = matrix.size1(), []
    for _ in range(size - 1):
        below, beside = matrix[1:, 0] / matrix[0, 0], matrix[0, 1:]
        pivots.append((matrix[0, 0], below, beside))
        matrix = matrix[1:, 1:] - below @ beside

    def solve(right: Symbolic) -> Symbolic:
        heads = []
        for _, below, _ in pivots:
            heads.append(right[0])
            right = right[1:] - below * right[0]
        solution = right / matrix
        for head, (pivot, _, beside) in zip(heads[::-1], pivots[::-1], strict=True):
            solution = casadi.vertcat((head - beside @ solution) / pivot, solution)
        return solution

    return solve


def _converter(values: dict[str, Symbolic], compartments: set[str]) -> Callable[[Expr], Symbolic]:
    @cache
    def convert(written: Expr) -> Symbolic:
        node = as_choice(written)
        if node.is_Symbol:
            return values[node.name]
        if not node.args:
            return casadi.SX(float(evaluate(node)))
        parts = [convert(part) for part in node.args]
        if node.is_Add or node.is_Mul:
            return reduce(operator.add if node.is_Add else operator.mul, parts)
        if node.is_Pow:
            if node.exp.is_Integer:
                return (parts[0] + _TINY if node.exp < 0 else parts[0]) ** int(node.exp)
            return casadi.fmax(parts[0], _TINY) ** parts[1]
        if not isinstance(node, IfLess):
            name = "floor" if isinstance(node, Floor) else FUNCTION_NAMES[node.func]
            return getattr(casadi, name)(*parts)
        left, right, then, otherwise = parts
        gap = node.args[1] - node.args[0]
        terms = sympy.Add.make_args(gap)
        if isinstance(written, IfLess) and names_in(gap) & compartments and len(terms) > 1:
            width = _JUMP_WIDTH * sum(casadi.fabs(convert(term)) for term in terms) + _TINY
            near = casadi.fmin(1, casadi.fmax(-1, (right - left) / width))
            share = 0.5 + near * (3 - near**2) / 4
            then, otherwise = (
                casadi.if_else(near > -1, then, 0),
                casadi.if_else(near < 1, otherwise, 0),
            )
            return share * then + (1 - share) * otherwise
        return casadi.if_else(left < right, then, otherwise)

    return convert
