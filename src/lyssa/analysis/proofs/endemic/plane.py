"""Stages that totals reduce to a line or a plane: Dulac's criterion and Poincaré–Bendixson."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import flint
import sympy
from sympy import Expr, Poly, Symbol

from lyssa.analysis.algebra.rational import Budget
from lyssa.analysis.proofs.claims import Number
from lyssa.analysis.proofs.endemic.limit_system import Stage, eliminating, value_at
from lyssa.analysis.proofs.endemic.persistence import is_stable_matrix
from lyssa.analysis.proofs.exact_model import weighted_sum
from lyssa.model.expressions.trees import constant

_MOST_DEGREE = 8


def without_cycles(stage: Stage, budget: Budget) -> dict[str, Any] | None:
    """The only positive equilibrium is stable, and no periodic orbit surrounds it."""
    if not (0 < len(stage.names) - len(stage.totals) <= 2 and stage.is_rational):
        return None
    for dropped in product(*(reversed(list(total.weights)) for total in stage.totals)):
        budget.check()
        known = eliminating(stage.totals, dropped)
        rates = {x: e.xreplace(known) for x, e in stage.formulas.items() if x not in known}
        numerators = [_fraction(rate, list(rates))[0].terms_gcd()[1] for rate in rates.values()]
        if max(numerator.total_degree() for numerator in numerators) > _MOST_DEGREE:
            return None
        dulac = _dulac(stage, rates, known, budget) if len(rates) == 2 else {}
        if dulac is None or not _is_stable(rates, stage.state):
            continue
        if eliminants := _only_one_equilibrium(numerators, list(known.values())):
            return {
                "eliminated": {x.name: value for x, value in known.items()},
                "reduced": {x.name: rate for x, rate in rates.items()},
                "dulac": dulac or None,
                "eliminants": {e.gen.name: e.monic().as_expr() for e in eliminants},
            }
    return None


def _fraction(expression: Expr, variables: Sequence[Symbol]) -> tuple[Poly, Poly]:
    value = sympy.QQ.frac_field(*variables).from_sympy(expression)
    above, below = (Poly(part.as_expr(), *variables) for part in (value.numer, value.denom))
    return above, below


def _value(polynomial: Poly, point: Sequence[Number]) -> Number:
    return value_at({m: flint.fmpq(c.p, c.q) for m, c in polynomial.terms()}, point)


def _is_stable(rates: Mapping[Symbol, Expr], state: Mapping[str, Number]) -> bool:
    point = [state[x.name] for x in rates]
    slopes = [[_fraction(rate.diff(x), list(rates)) for x in rates] for rate in rates.values()]
    return is_stable_matrix(
        [[_value(a, point) / _value(b, point) for a, b in row] for row in slopes]
    )


def _dulac(
    stage: Stage, rates: Mapping[Symbol, Expr], known: Mapping[Symbol, Expr], budget: Budget
) -> dict[str, Expr] | None:
    """A product B of powers of the compartments and denominators, with div(B f) < 0."""
    x, y = rates
    below = sympy.Mul(*(stage.formula(d).xreplace(known) for d in stage.denominators))
    for extra, a, b in product(dict.fromkeys([sympy.S.One, below]), (-1, 0, -2), (-1, 0, -2)):
        budget.check()
        multiplier = extra * x**a * y**b
        divergence = sympy.Add(*((multiplier * rate).diff(v) for v, rate in rates.items()))
        above, under = _fraction(divergence, [x, y])
        if _sign(above, stage) * _sign(under, stage) < 0:
            return {
                "multiplier": multiplier,
                "divergence": above.as_expr() / sympy.factor(under.as_expr()),
            }
    return None


def _sign(polynomial: Poly, stage: Stage) -> int:
    """Its sign where every compartment is positive, or 0 if the coefficients do not show one.

    Each term is first raised to the same degree in each total's members, by powers of N/N* = 1.
    """
    variables = [Symbol(name) for name in stage.names]
    whole = Poly(polynomial.as_expr(), *variables)
    for total in stage.totals:
        one = Poly(weighted_sum(total.weights) / constant(total.level), *variables)
        degrees = {m: sum(m[stage.names.index(n)] for n in total.weights) for m in whole.monoms()}
        top = max(degrees.values())
        whole = sum(
            (Poly({m: c}, *variables) * one ** (top - degrees[m]) for m, c in whole.terms()),
            0 * one,
        )
    signs = {int(sympy.sign(c)) for c in whole.coeffs()}
    return signs.pop() if len(signs) == 1 else 0


def _only_one_equilibrium(numerators: Sequence[Poly], others: Sequence[Expr]) -> list[Poly] | None:
    """A polynomial in each coordinate, if just one choice of their roots can be an equilibrium."""
    variables = numerators[0].gens
    eliminants = list(numerators)
    if len(variables) == 2:
        p, q = (numerator.as_expr() for numerator in numerators)
        eliminants = [
            Poly(sympy.resultant(p, q, other, x), x) for x, other in (variables, variables[::-1])
        ]
    if any(eliminant.is_zero for eliminant in eliminants):
        return None
    eliminants = [eliminant.terms_gcd()[1] for eliminant in eliminants]
    possible = [
        point
        for point in product(*map(_positive_roots, eliminants))
        if all(flint.arb(_value(numerator, point)).contains(0) for numerator in numerators)
        and not any(_value(Poly(other, *variables), point) <= 0 for other in others)
    ]
    return eliminants if len(possible) == 1 else None


def _positive_roots(polynomial: Poly) -> list[Number]:
    exact = flint.fmpq_poly([flint.fmpq(c.p, c.q) for c in polynomial.all_coeffs()[::-1]])
    roots = (root for root, _ in exact.complex_roots())
    return [root.real for root in roots if root.imag.contains(0) and not root.real <= 0]
