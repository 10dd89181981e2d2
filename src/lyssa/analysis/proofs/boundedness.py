"""Bound each population's total N by a differential inequality, N' ≤ Λ + r N − q N²."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations_with_replacement
from typing import Any

import sympy
from sympy import Expr, Symbol

from lyssa.analysis.proofs.claims import Claim
from lyssa.analysis.proofs.exact_model import ExactModel, Terms, weighted_sum
from lyssa.analysis.proofs.linear_programs import minimize
from lyssa.analysis.proofs.ranges import range_of
from lyssa.errors import listed
from lyssa.model.expressions.notation import as_text
from lyssa.model.expressions.trees import constant, evaluate, measure, names_in
from lyssa.model.model import Model
from lyssa.model.populations import connected, exchanges
from lyssa.model.structure import with_zeros

STATEMENT = (
    "Each population has a bounded region that solutions never leave, and approach from outside."
)


@dataclass(frozen=True)
class Bound:
    weights: Mapping[str, Fraction]
    inflow: Fraction
    growth: Fraction
    crowding: Fraction
    limit: Fraction

    @property
    def attracts(self) -> bool:
        """Otherwise the total only never rises, and the limit is its initial value."""
        return self.growth < 0 or self.crowding > 0


def population_bounds(exact: ExactModel) -> list[Bound]:
    """As many as can be found. A later one may rest on those before it."""
    model = exact.model
    found: list[Bound] = []
    linked = connected(model.compartments, exchanges(model.flows))
    for candidates, weigh in ((model.populations.values(), False), (linked, False), (linked, True)):
        progress = True
        while progress:
            progress = False
            for members in candidates:
                caps = caps_of(found)
                if all(name in caps for name in members):
                    continue
                weights = _weights(exact, members) if weigh else dict.fromkeys(members, Fraction(1))
                if weights and (bound := _bound(exact, weights, caps)):
                    found.append(bound)
                    progress = True
    return found


def caps_of(bounds: Sequence[Bound]) -> dict[str, Fraction]:
    return {name: b.limit / w for b in reversed(bounds) for name, w in b.weights.items()}


def _bound(
    exact: ExactModel, weights: Mapping[str, Fraction], caps: Mapping[str, Fraction]
) -> Bound | None:
    terms = exact.upper_polynomial(weights)
    if terms is None:
        return None
    own: dict[tuple[str, ...], Fraction] = defaultdict(Fraction)
    leans_on_others = False
    for monomial, coefficient in terms.items():
        factors = [
            name for name, power in zip(exact.names, monomial, strict=True) for _ in range(power)
        ]
        outside = [name for name in factors if name not in weights]
        if outside and coefficient < 0:
            continue
        if any(name not in caps for name in outside):
            return None
        leans_on_others |= bool(outside)
        inside = tuple(name for name in factors if name in weights)
        own[inside] += math.prod((caps[name] for name in outside), start=coefficient)
    if any(len(factors) > 1 and coefficient > 0 for factors, coefficient in own.items()):
        return None
    inflow = max(own[()], Fraction(0))
    growth = max(own[name,] / weight for name, weight in weights.items())
    crowding = min(
        -own[a, b] / (weights[a] * weights[b] * (1 + (a != b)))
        for a, b in combinations_with_replacement([n for n in exact.names if n in weights], 2)
    )
    if growth < 0:
        return Bound(weights, inflow, growth, Fraction(0), inflow / -growth)
    if crowding > 0:  # at or above the quadratic's positive root
        limit = growth / crowding + (math.isqrt(math.ceil(inflow / crowding)) + 1 if inflow else 0)
        return Bound(weights, inflow, growth, crowding, limit)
    # Others only approach their caps, so a total that they feed may rise for a while, or forever.
    if inflow == growth == 0 and not leans_on_others:
        return Bound(weights, inflow, growth, crowding, exact.total(dict(weights)))
    return None


def _weights(exact: ExactModel, members: Sequence[str]) -> dict[str, Fraction] | None:
    """Where some compartment has no deaths, weights that fall along the way to one that has."""
    rows: dict[object, dict[str, Fraction]] = defaultdict(lambda: defaultdict(Fraction))
    for index, (flow, rate) in enumerate(zip(exact.model.flows, exact.model.rates, strict=True)):
        terms: Mapping[Any, Fraction] | None = exact.terms(rate)
        for end, direction in ((flow.source, -1), (flow.target, 1)):
            for key, coefficient in ({index: Fraction(1)} if terms is None else terms).items():
                if end and end in members and key != exact.one:
                    rows[key][end] += direction * coefficient
    units = {exact.unit(name) for name in members}
    matrix = [[row.get(name, 0) for name in members] for row in rows.values()]
    matrix += [[-int(name == other) for other in members] for name in members]
    limits = [-int(key in units) for key in rows] + [-1] * len(members)
    solution = minimize([1] * len(members), matrix, limits)
    if solution is None or min(solution) <= 0:
        return None
    return {name: weight / max(solution) for name, weight in zip(members, solution, strict=True)}


def boundedness(model: Model, exact: ExactModel, bounds: Sequence[Bound], positive: bool) -> Claim:
    if not positive:
        return Claim(STATEMENT, "open", "The bounds rest on positivity, which is not proved.")
    caps = caps_of(bounds)
    unbounded = {
        n: members for n, members in model.populations.items() if set(members) - caps.keys()
    }
    for name, members in unbounded.items():
        if witness := _growth(exact, members):
            method = (
                f"The total of {name} grows at least at a fixed rate, or in proportion to itself."
            )
            return Claim(STATEMENT, "refuted", method, (), {"witness": witness})
    if unbounded:
        return Claim(STATEMENT, "open", f"No bound was found for {listed(unbounded)}.")
    regions = [
        vars(bound) | {"attracts": bound.attracts} | _formulas(model, bound) for bound in bounds
    ]
    conditions = tuple(
        f"{as_text(weighted_sum(bound.weights))} never rises, so its bound is its initial value."
        for bound in bounds
        if not bound.attracts
    )
    method = "A differential inequality for each total, and the comparison theorem."
    return Claim(STATEMENT, "proved", method, conditions, {"regions": regions})


def _growth(exact: ExactModel, members: Sequence[str]) -> dict[str, Any] | None:
    """A lower bound N' ≥ inflow + growth*N that takes N to infinity."""
    terms: Terms | None = exact.terms(sympy.Add(*exact.change(dict.fromkeys(members, Fraction(1)))))
    if not terms or min(terms.values()) < 0:
        return None
    inflow = terms.get(exact.one, Fraction(0))
    growth = min(terms.get(exact.unit(name), Fraction(0)) for name in members)
    return (
        {"compartments": members, "inflow": inflow, "growth": growth} if inflow or growth else None
    )


def _formulas(model: Model, bound: Bound) -> dict[str, Any]:
    """N' and the limit Λ/μ in the parameters, where N' is linear."""
    change = sympy.Add(*(constant(w) * model.equations[name] for name, w in bound.weights.items()))
    result: dict[str, Any] = {"change": None, "formula": None, "for_all_parameters": None}
    if measure(change)[0] > 600:
        return result
    result["change"] = change
    if bound.growth >= 0 or not names_in(change) <= {*bound.weights, *model.values}:
        return result
    if not change.is_polynomial(*map(Symbol, bound.weights)):
        return result
    losses = [
        sympy.expand_mul(-change.diff(Symbol(n)) / constant(w)) for n, w in bound.weights.items()
    ]
    inflow = with_zeros(change, bound.weights)
    if inflow is None or any(names_in(loss) - model.values.keys() for loss in losses):
        return result
    least = min(losses, key=lambda loss: (evaluate(loss, model.values), measure(loss)))
    if evaluate(inflow / least, model.values) == bound.limit:
        margins: list[Expr] = [inflow, *(loss - least for loss in losses)]
        doubtful = list(dict.fromkeys(margin for margin in margins if range_of(margin)[0] < 0))
        result["formula"] = inflow / least
        result["for_all_parameters"] = {"nonnegative": doubtful, "positive": [least]}
    return result
