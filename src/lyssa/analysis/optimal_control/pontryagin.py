"""The conditions of Pontryagin's principle, as formulas in the form that papers print."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import count
from typing import Literal

import sympy
from sympy import Expr, Symbol

from lyssa.analysis.optimal_control.problem import Bounds, ControlProblem
from lyssa.model.expressions.trees import (
    ONE,
    ZERO,
    Floor,
    IfLess,
    Maximum,
    Minimum,
    apply,
    as_choice,
    constant,
    names_in,
    substitute,
)
from lyssa.model.frozen import FrozenMap
from lyssa.model.model import Model


@dataclass(frozen=True)
class Characterization:
    kind: Literal["clipped", "switching", "implicit"]
    """As the Hamiltonian is quadratic in the control, linear in it, or neither."""
    slope: Expr
    """The Hamiltonian's derivative by the control. For "switching", the switching function."""
    formula: Expr | None = None
    """For "clipped": where the slope is zero, kept within the bounds."""
    curvature: Expr | None = None
    """For "clipped": the second derivative. The formula holds where this is positive."""


@dataclass(frozen=True)
class Conditions:
    """They keep the model's derived values, such as N. `Model.expand` writes those out."""

    adjoint_names: Mapping[str, str]
    """By compartment."""
    multiplier_names: tuple[str, ...]
    """One for each limit."""
    hamiltonian: Expr
    adjoints: Mapping[str, Expr]
    """By compartment, the rate of change of its adjoint."""
    transversality: Mapping[str, Expr]
    """By compartment, its adjoint's value at the end."""
    characterizations: Mapping[str, Characterization]


class _Calculus:
    """SymPy's own `diff` knows neither Lyssa's branches nor what a derived value depends on."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.slope = cache(self._slope)
        self.inputs = {name: names_in(model.expand(Symbol(name))) for name in model.derived}

    def depends(self, node: Expr, name: str) -> bool:
        return any(n == name or name in self.inputs.get(n, ()) for n in names_in(node))

    def _slope(self, node: Expr, name: str) -> Expr:
        if not self.depends(node, name):
            return ZERO
        if node.is_Symbol:
            return ONE if node.name == name else self.slope(self.model.derived[node.name], name)
        node = as_choice(node)
        slopes = [self.slope(part, name) for part in node.args]
        if isinstance(node, IfLess):
            return apply(IfLess, *node.args[:2], *slopes[2:])
        if isinstance(node, Floor):
            return ZERO
        if node.is_Add:
            return sympy.Add(*slopes)
        if node.is_Mul:
            others = ((*node.args[:i], *node.args[i + 1 :]) for i in range(len(slopes)))
            return sympy.Add(*(sympy.Mul(s, *rest) for s, rest in zip(slopes, others, strict=True)))
        if node.is_Pow:
            base, exponent = node.args
            growth = ZERO if slopes[1] == 0 else node * sympy.log(base, evaluate=False) * slopes[1]
            return sympy.Mul(exponent, base ** (exponent - 1), slopes[0]) + growth
        return node.fdiff() * slopes[0]

    def opened(self, node: Expr, name: str) -> Expr:
        """With those derived values written out that hide the name."""
        while hiding := [n for n in names_in(node) if name in self.inputs.get(n, ())]:
            node = substitute(node, {Symbol(n): self.model.derived[n] for n in hiding})
        return node


def derive(problem: ControlProblem) -> Conditions:
    """For a minimum of H = L + Σ λ·f + Σ ν·g, where each g is a limit's integrand."""
    model, calculus = problem.model, _Calculus(problem.model)
    names = unused_names(model, ("lambda", "psi", "p"), model.compartments)
    adjoint = dict(zip(model.compartments, map(Symbol, names), strict=True))
    numbers = [str(index + 1) for index in range(len(problem.limits))]
    multipliers = unused_names(model, ("nu", "eta", "zeta"), numbers)
    costs = [(ONE, problem.running)] + [
        (limit.sign * Symbol(name), limit.integrand)
        for limit, name in zip(problem.limits, multipliers, strict=True)
    ]
    # A flow adds its rate times the difference that it makes: λ of its target less its source's.
    weighted = costs + [
        (adjoint.get(flow.target or "", ZERO) - adjoint.get(flow.source or "", ZERO), flow.rate)
        for flow in model.flows
    ]

    def slope(name: str, sign: int = 1) -> Expr:
        return _gathered((sign * weight, calculus.slope(rate, name)) for weight, rate in weighted)

    changes = (
        adjoint[name]
        * sympy.Add(*(((f.target == name) - (f.source == name)) * f.rate for f in model.flows))
        for name in model.compartments
    )
    return Conditions(
        FrozenMap(zip(model.compartments, names, strict=True)),
        multipliers,
        sympy.Add(*(weight * rate for weight, rate in costs), *changes),
        FrozenMap((name, slope(name, -1)) for name in model.compartments),
        FrozenMap((name, calculus.slope(problem.final, name)) for name in model.compartments),
        FrozenMap(
            (name, _characterize(calculus, name, slope(name), bounds))
            for name, bounds in problem.controls.items()
        ),
    )


def unused_names(model: Model, stems: Iterable[str], endings: Iterable[str]) -> tuple[str, ...]:
    """The first stem that the model leaves free, with each ending as its subscript."""
    taken, endings = {*model.initial, *model.parameters, *model.derived}, list(endings)
    for stem in stems:
        if taken.isdisjoint(names := tuple(f"{stem}_{ending}" for ending in endings)):
            return names
    longer = (tuple(f"{stem}{n}_{ending}" for ending in endings) for n in count(2))
    return next(names for names in longer if taken.isdisjoint(names))


def _gathered(pairs: Iterable[tuple[Expr, Expr]]) -> Expr:
    """The sum of products, with each weight written once, as in (mu + theta)*lambda_S."""
    by_weight: dict[Expr, Expr] = {}
    for weight, factor in pairs:
        if weight.is_Add and -weight in by_weight:
            weight, factor = -weight, -factor
        by_weight[weight] = by_weight.get(weight, ZERO) + factor
    return sympy.Add(*(factor * weight for weight, factor in by_weight.items()))


def _characterize(calculus: _Calculus, name: str, slope: Expr, bounds: Bounds) -> Characterization:
    if not calculus.depends(slope, name):
        return Characterization("switching", slope)
    curvature, opened = calculus.slope(slope, name), calculus.opened(slope, name)
    kinked = any(name in names_in(a) for node in opened.atoms(IfLess) for a in node.args[:2])
    if kinked or calculus.depends(curvature, name):
        return Characterization("implicit", slope)
    if curvature == 0:
        return Characterization("switching", slope)
    pull = sympy.Add(*map(_negated, sympy.Add.make_args(substitute(opened, {Symbol(name): ZERO}))))
    root = sympy.Mul(pull, 1 / curvature, evaluate=not (pull.is_Add and curvature.is_number))
    clipped = Minimum(constant(bounds.high), Maximum(constant(bounds.low), root))
    return Characterization("clipped", slope, clipped, curvature)


def _negated(term: Expr) -> Expr:
    """With the sign taken into a difference, if there is one: S*(lambda_S - lambda_V)."""
    factors = list(sympy.Mul.make_args(term))
    for index, factor in enumerate(factors):
        is_difference = factor.is_Add and any(p.could_extract_minus_sign() for p in factor.args)
        if is_difference and not term.could_extract_minus_sign():
            return sympy.Mul(*factors[:index], -factor, *factors[index + 1 :])
    return -term
