"""No compartment goes negative if each one's rate of change is at least zero when it is empty."""

import random
from collections import defaultdict
from fractions import Fraction
from typing import Any

import sympy
from sympy import Expr

from lyssa.analysis.proofs.claims import Claim
from lyssa.analysis.proofs.exact_model import ExactModel
from lyssa.analysis.proofs.ranges import range_of
from lyssa.errors import InputError, listed
from lyssa.model.expressions.notation import as_text
from lyssa.model.expressions.trees import TIME, Ceil, Floor, IfLess, Modulo, evaluate, names_in
from lyssa.model.model import Model
from lyssa.model.structure import with_zeros

STATEMENT = "A solution that starts with no negative compartment never has one."
_SAMPLES = 60


def positivity(model: Model, exact: ExactModel) -> Claim:
    boundary = {name: with_zeros(e, [name]) for name, e in exact.model.equations.items()}
    symbolic = {name: with_zeros(e, [name]) for name, e in model.equations.items()}
    rates = exact.model.rates
    jumps = (jump for rate in rates for jump in rate.atoms(IfLess, Floor, Ceil, Modulo))
    tests = (side for jump in jumps for side in jump.args[:2])
    if any(names_in(side) - {TIME.name} for side in tests):
        return Claim(
            STATEMENT, "open", "A rate may jump with the state, so solutions may not exist."
        )
    requirements = _requirements(model, symbolic)
    failing = [r for r in requirements or () if evaluate(r, model.values) < 0]
    doubtful = [name for name, e in boundary.items() if e is None or not exact.is_nonnegative(e)]
    for name in doubtful:
        if witness := _witness(exact, name):
            needed = [e for e in failing if not e.is_number] or [symbolic[name] or boundary[name]]
            method = f"With {name} empty, its rate of change is negative at the witness."
            return Claim(
                STATEMENT,
                "refuted",
                method,
                tuple(f"It needs {as_text(e)} ≥ 0." for e in needed),
                {"witness": witness},
            )
    if doubtful:
        return Claim(
            STATEMENT,
            "open",
            f"The sign of the change in an empty {listed(doubtful)} was not decided.",
        )
    powers = {power for rate in rates for power in rate.atoms(sympy.Pow)}
    # A root of a bare compartment has no value below zero, so no solution can go there.
    if any(not (p.exp.is_Integer or p.base.is_Symbol or range_of(p.base)[0] > 0) for p in powers):
        return Claim(
            STATEMENT, "open", "A rate has a root that may vanish, so solutions may not be unique."
        )
    if failing or any(names_in(p.exp) for rate in model.rates for p in rate.atoms(sympy.Pow)):
        requirements = None
    conditions = [f"{as_text(e)} ≥ 0, which holds at these values." for e in requirements or ()]
    denominators = {power.base for power in powers if range_of(power.exp)[0] < 0}
    if not all(exact.is_nonnegative(d) or exact.is_nonnegative(-d) for d in denominators):
        return Claim(
            STATEMENT, "open", "A denominator may change sign, so solutions may not exist."
        )
    if vanishing := sorted(
        as_text(d) for d in denominators if range_of(d)[0] <= 0 <= range_of(d)[1]
    ):
        conditions.append(
            f"The equations have meaning only while {listed(vanishing, most=6)} is not zero."
        )
    certificate = {
        "at_empty": boundary,
        "formulas": symbolic,
        "for_all_parameters": None if requirements is None else {"nonnegative": requirements},
    }
    method = "Each compartment's rate of change is at least zero wherever it is empty (Nagumo)."
    return Claim(STATEMENT, "proved", method, tuple(conditions), certificate)


def _requirements(model: Model, boundary: dict[str, Expr | None]) -> list[Expr] | None:
    """What must be at least zero for the claim to hold at any non-negative parameter values."""
    found = []
    for expression in boundary.values():
        if expression is None:
            return None
        coefficients = defaultdict(list)
        for term in sympy.Add.make_args(expression):
            fixed = [f for f in sympy.Mul.make_args(term) if names_in(f) <= model.values.keys()]
            varying = [f for f in sympy.Mul.make_args(term) if f not in fixed]
            coefficients[sympy.Mul(*varying)].append(sympy.Mul(*fixed))
        for varying, parts in coefficients.items():
            if range_of(varying)[0] < 0:
                return None
            factors = sympy.Mul.make_args(sympy.Add(*parts))
            doubtful = [factor for factor in factors if range_of(factor)[0] < 0]
            if any(factor.is_number for factor in doubtful):
                doubtful = list(factors)
            if doubtful:
                found.append(sympy.Mul(*doubtful))
    return list(dict.fromkeys(found))


def _witness(exact: ExactModel, name: str) -> dict[str, Any] | None:
    generator = random.Random(0)
    equation, initial = exact.model.equations[name], exact.model.initial_values
    for attempt in range(_SAMPLES):
        state = {
            other: Fraction(10) ** generator.randint(-3, 9) * generator.randint(0, 3)
            if attempt
            else value * (other not in names_in(equation))
            for other, value in initial.items()
        } | {name: Fraction(0)}
        time = Fraction(generator.randint(0, 1000), 1000) * exact.model.horizon * bool(attempt)
        try:
            change = evaluate(equation, state | {TIME.name: time})
        except InputError:
            continue
        if change < -Fraction(1, 10**30):  # well clear of the 60 digits that exp and log carry
            return {"compartment": name, "state": state, "time": time, "change": change}
    return None
