"""A stage that divides by its own total N, rewritten in the shares x/N and in v = 1/N.

That makes standard incidence a polynomial, even where deaths from disease keep N from settling.
"""

from collections.abc import Collection, Iterator, Sequence
from fractions import Fraction
from typing import Any

import flint
import sympy
from sympy import Expr, Symbol

from lyssa.analysis.algebra.rational import to_fraction
from lyssa.analysis.proofs.boundedness import Bound
from lyssa.analysis.proofs.endemic.limit_system import Stage, Sum, value_at
from lyssa.analysis.proofs.endemic.mixed_functions import Room


def in_shares(
    stage: Stage, bounds: Sequence[Bound], taken: Collection[str]
) -> Iterator[tuple[Stage, list[Room], dict[str, Any]]]:
    """For each choice of the share to leave out: the new stage, its limits, and the change made."""
    if len(stage.denominators) != 1 or stage.totals or not stage.is_rational:
        return
    [denominator] = stage.denominators
    if len(denominator) != len(stage.names) or any(sum(m) != 1 for m in denominator):
        return
    N, level = stage.formula(denominator), value_at(denominator, list(stage.state.values()))
    weights = {x: N.coeff(x) for x in stage.formulas}
    v = _fresh("v", taken)
    shares: dict[Any, Any] = {}
    for x in weights:
        shares[x] = _fresh(f"p_{x.name}", {*taken, *(share.name for share in shares.values())})
    growth = sum(weight * stage.formulas[x] for x, weight in weights.items()) / N
    caps = [
        max(bound.limit * to_fraction(w) / bound.weights[x.name] for x, w in weights.items())
        for bound in bounds
        if bound.weights.keys() >= set(stage.names)
    ]
    for dropped in reversed(weights):
        kept = {x: share for x, share in shares.items() if x != dropped}
        rest = 1 - sum(weights[x] * share for x, share in kept.items())
        inverse = {x: p / v for x, p in kept.items()} | {dropped: rest / weights[dropped] / v}
        changes = {p: (stage.formulas[x] - x * growth) / N for x, p in kept.items()}
        changes[v] = -growth / N
        rates = {p: sympy.expand(e.xreplace({N: 1 / v} | inverse)) for p, e in changes.items()}
        names = tuple(p.name for p in rates)
        state = {p.name: stage.state[x.name] / level for x, p in kept.items()} | {v.name: 1 / level}
        equations = {p.name: _terms(rate, list(rates)) for p, rate in rates.items()}
        rooms = [
            Room(Fraction(1), {p.name: -to_fraction(weights[x]) for x, p in kept.items()}, names)
        ]
        rooms += [Room(-1 / cap, {v.name: Fraction(1)}, names) for cap in caps[:1]]
        change = {
            "coordinates": {p.name: x / N for x, p in kept.items()} | {v.name: 1 / N},
            "inverse": {x.name: value for x, value in inverse.items()},
            "equations": {p.name: rate for p, rate in rates.items()},
        }
        yield Stage(names, equations, [], [], state), rooms, change


def _fresh(name: str, taken: Collection[str]) -> Symbol:
    return _fresh(f"{name}0", taken) if name in taken else Symbol(name)


def _terms(expanded: Expr, variables: Sequence[Symbol]) -> Sum:
    """Powers of v may be negative."""
    return {
        tuple(int(term.as_powers_dict()[x]) for x in variables): flint.fmpq(c.p, c.q)
        for term, c in expanded.as_coefficients_dict().items()
    }
