"""Why a solution with infection cannot end on a stage's boundary.

Either every compartment fills unaided, or each infected one fills them all. In the second case,
solutions without infection must tend to one state, and near it a weighted sum W of the infected
must grow. Then no solution with W > 0 has all its limit points on the boundary.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import flint
import sympy
from sympy import Expr, Symbol

from lyssa.analysis.algebra.rational import to_flint, to_fraction
from lyssa.analysis.proofs.claims import Number, Undecided
from lyssa.analysis.proofs.enclosures import characteristic_polynomial
from lyssa.analysis.proofs.endemic.limit_system import Stage, eliminating
from lyssa.analysis.proofs.endemic.volterra import filled_from
from lyssa.analysis.proofs.exact_model import ExactModel
from lyssa.analysis.proofs.linear_programs import minimize
from lyssa.analysis.proofs.routh import is_stable, routh_table
from lyssa.errors import listed
from lyssa.model.expressions.trees import ZERO
from lyssa.model.structure import with_zeros


def is_stable_matrix(matrix: Sequence[Sequence[Number]]) -> bool:
    if not matrix:
        return True
    polynomial = characteristic_polynomial(matrix)
    return bool(is_stable(polynomial, routh_table(polynomial)))


def invasion(exact: ExactModel, stage: Stage) -> dict[str, Any] | None:
    """None for a stage that fills unaided."""
    everyone = set(stage.names)
    failure = Undecided(
        f"It was not shown that infection persists in {listed(stage.names, most=8)}."
    )
    for index, terms in enumerate(stage.equations.values()):
        if not all(monomial[index] or value > 0 for monomial, value in terms.items()):
            raise failure
    unaided = filled_from(stage.equations, set())
    if unaided == everyone:
        return None
    seeds = [name for name in stage.names if name in exact.model.infected and name not in unaided]
    if not seeds or any(filled_from(stage.equations, {name}) != everyone for name in seeds):
        raise failure
    infected = [Symbol(name) for name in seeds]
    none: dict[Symbol, Expr] = dict.fromkeys(infected, ZERO)
    for name in seeds:
        imported = with_zeros(exact.model.equations[name], seeds)
        if imported is None or exact.terms(imported) != {}:
            raise failure
    state = _without_infection(stage, none)
    if state is None:
        raise failure
    slopes = [
        [to_fraction(stage.formulas[row].diff(column).xreplace(state)) for row in infected]
        for column in infected
    ]
    rows: list[list[Fraction | int]] = [[-slope for slope in column] for column in slopes]
    rows += [[-int(a == b) for b in seeds] for a in seeds]
    weights = minimize([1] * len(seeds), rows, [-1] * len(rows))
    if weights is None:
        raise failure
    weights = [weight / weights[0] for weight in weights]
    growth = [sum(w * slope for w, slope in zip(weights, column, strict=True)) for column in slopes]
    if min(*weights, *growth) <= 0:
        raise failure
    return {
        "state": {name: to_fraction(state[Symbol(name)]) for name in stage.names},
        "weights": dict(zip(seeds, weights, strict=True)),
        "growth": dict(zip(seeds, growth, strict=True)),
    }


def _without_infection(stage: Stage, none: Mapping[Symbol, Expr]) -> dict[Symbol, Expr] | None:
    """Where solutions then go, if their equations are linear and stable."""
    leaders = [next((n for n in t.weights if Symbol(n) not in none), "") for t in stage.totals]
    if "" in leaders or any(stage.formulas[y].xreplace(none) != 0 for y in none):
        return None
    known = {x: e.xreplace(none) for x, e in eliminating(stage.totals, leaders).items()} | dict(
        none
    )
    free = [x for x in stage.formulas if x not in known]
    rates = [sympy.expand(stage.formulas[x].xreplace(known)) for x in free]
    matrix = [[rate.diff(x) for x in free] for rate in rates]
    if not all(entry.is_Rational for row in matrix for entry in row):
        return None
    if not is_stable_matrix([[flint.fmpq(e.p, e.q) for e in row] for row in matrix]):
        return None
    state = dict(sympy.solve(rates, free, dict=True)[0]) if free else {}
    state |= {x: sympy.S(value.xreplace(state)) for x, value in known.items()}
    return state if min(state.values()) >= 0 else None


def is_linear_and_stable(stage: Stage) -> bool:
    """Then it follows its drivers from every start."""
    size = len(stage.names)
    if stage.denominators or any(sum(m) > 1 for terms in stage.equations.values() for m in terms):
        return False
    units = {name: tuple(int(i == j) for j in range(size)) for i, name in enumerate(stage.names)}
    slopes = {
        row: {name: terms.get(unit, flint.fmpq(0)) for name, unit in units.items()}
        for row, terms in stage.equations.items()
    }
    for total in stage.totals:
        leader, *others = total.weights
        del slopes[leader]
        for row in slopes.values():
            slope = row.pop(leader)
            for name in others:
                row[name] -= slope * to_flint(total.weights[name] / total.weights[leader])
    return is_stable_matrix([list(row.values()) for row in slopes.values()])
