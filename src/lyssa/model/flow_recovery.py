"""Recover flows from differential equations by matching one compartment's losses to others' gains.

However the terms pair up, the flows add up to the equations exactly.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import product as combinations
from math import prod

import sympy
from sympy import Expr

from lyssa.errors import InputError
from lyssa.model import limits
from lyssa.model.expressions.trees import ONE, ZERO, evaluate, names_in
from lyssa.model.model import Flow

Route = tuple[str | None, str | None]
# Sums that would multiply out to more terms than this stay whole.
MOST_TERMS = 2000


@dataclass
class _Term:
    compartment: str
    rate: Expr
    left: Expr = ONE
    """The share of the rate that has not been matched yet."""


def recover_flows(
    equations: Mapping[str, Expr], values: Mapping[str, Fraction], expand: Callable[[Expr], Expr]
) -> tuple[Flow, ...]:
    """One flow for each route, named as in `S_to_E`, `into_S` and `out_of_S`."""
    as_typed = _match(equations, values)
    # One equation may use a derived value that another spells out.
    written_out = {name: expand(equation) for name, equation in equations.items()}
    alternative = as_typed if written_out == equations else _match(written_out, values)
    routes = max(as_typed, alternative, key=lambda found: sum(None not in r for r in found))
    order = {name: index for index, name in enumerate([None, *equations])}
    return tuple(
        Flow(_name(*route), *route, gather(routes[route]))
        for route in sorted(routes, key=lambda r: (r[1] is None, order[r[0]], order[r[1]]))
    )


def _name(source: str | None, target: str | None) -> str:
    if source and target:
        return f"{source}_to_{target}"
    return f"into_{target}" if target else f"out_of_{source}"


def _match(
    equations: Mapping[str, Expr], values: Mapping[str, Fraction]
) -> dict[Route, list[Expr]]:
    # Only terms that differ by a constant factor can match, so they are sorted by what varies.
    kinds: dict[Expr, tuple[list[_Term], list[_Term]]] = defaultdict(lambda: ([], []))
    count = 0
    for name, equation in equations.items():
        for term in _terms(equation):
            count += 1
            if count > limits.FLOWS:
                raise InputError(
                    f"The equations have more than {limits.FLOWS:,} terms. Write [flows] instead."
                )
            factors = sympy.Mul.make_args(term)
            varying = sympy.Mul(*(f for f in factors if any(n not in values for n in names_in(f))))
            gains, losses = kinds[varying]
            if term.as_coeff_Mul()[0] < 0:
                losses.append(_Term(name, -term))
            elif term != 0:
                gains.append(_Term(name, term))

    routes: dict[Route, list[Expr]] = defaultdict(list)
    used = set().union(*map(names_in, equations.values()))
    for varying, (gains, losses) in kinds.items():
        _net_out(gains, losses, names_in(varying), values)
        # A total such as N loses a*I too, but the individuals come from I.
        losses.sort(key=lambda loss: loss.compartment not in names_in(varying))
        # A running count, which no equation uses, takes only what no true compartment claims.
        for counts, exact in combinations((False, True), (True, False)):
            for gain, loss in combinations(gains, losses):
                if (
                    (gain.compartment not in used) == counts
                    and gain.compartment != loss.compartment
                    and (moved := _transfer(gain, loss, values, exact))
                ):
                    routes[loss.compartment, gain.compartment].append(moved)
        for gain in gains:
            if gain.left != 0:
                routes[None, gain.compartment].append(gain.left * gain.rate)
        for loss in losses:
            if loss.left != 0:
                routes[loss.compartment, None].append(loss.left * loss.rate)
    return routes


def _terms(expression: Expr) -> list[Expr]:
    """Multiply out, but keep factors such as (1 - p), which are shares and not two flows."""
    if expression.is_Add:
        return [term for part in expression.args for term in _terms(part)]
    if not expression.is_Mul:
        return [expression]
    choices = []
    for factor in expression.args:
        offset = factor.as_coeff_Add()[0] if factor.is_Add else ZERO
        if abs(offset) == 1:
            choices += [[offset], [offset * factor]]
        else:
            choices.append(_terms(factor))
    if prod(map(len, choices)) > MOST_TERMS:
        return [expression]
    return [sympy.Mul(*factors) for factors in combinations(*choices)]


def _net_out(
    gains: list[_Term], losses: list[_Term], varying: frozenset[str], values: Mapping[str, Fraction]
) -> None:
    """Read R' = theta*E - p*theta*E as one gain: R cannot lose at a rate that ignores R."""
    for gain, loss in combinations(gains, losses):
        if gain.compartment == loss.compartment and varying and loss.compartment not in varying:
            _transfer(loss, gain, values, exact=False)
    for gain in gains:
        gain.rate, gain.left = gain.left * gain.rate, ONE if gain.left != 0 else ZERO


def _transfer(
    part: _Term, whole: _Term, values: Mapping[str, Fraction], exact: bool
) -> Expr | None:
    """Take `part` out of `whole` if it is a share of it, and return the rate taken."""
    if part.left == 0 or whole.left == 0 or not names_in(whole.rate) <= names_in(part.rate):
        return None
    moved = part.left * part.rate
    share = moved / whole.rate
    if (exact and share != whole.left) or names_in(share) & names_in(whole.rate):
        return None
    # Against a bare rate such as 1*E, any parameter would pass for a share.
    if not share.is_number and not any(name in values for name in names_in(whole.rate)):
        return None
    try:
        if not 0 <= evaluate(share, values) <= evaluate(whole.left, values):
            return None
    except InputError:
        return None
    part.left, whole.left = ZERO, whole.left - share
    return moved


def gather(terms: list[Expr]) -> Expr:
    """The sum, with the factors common to all terms in front."""
    factors = [set(sympy.Mul.make_args(term)) for term in terms]
    common = set.intersection(*factors)
    return sympy.Mul(*common, sympy.Add(*(sympy.Mul(*(own - common)) for own in factors)))
