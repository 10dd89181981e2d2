"""Global stability of an endemic equilibrium, by L = Σ w (x − x* − x* log(x/x*)).

For polynomial equations, L' is a sum of monomials whose coefficients are linear in the weights.
It and its gradient vanish at x*, so with u = x/x* it equals Σ c (u^m − 1 − log u^m). Each bracket
is at least zero, so L' ≤ 0 if no monomial but the constant has a positive coefficient. That makes
the search for weights a linear program. A compartment with x* = 0 contributes w x.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import flint

from lyssa.analysis.algebra.rational import to_flint
from lyssa.analysis.proofs.claims import Claim, Number, Undecided, midpoint, recorded, sign
from lyssa.analysis.proofs.exact_model import ExactModel, Monomial
from lyssa.analysis.proofs.linear_programs import minimize
from lyssa.analysis.proofs.local_stability import Examined, totals_condition
from lyssa.errors import listed
from lyssa.model.graphs import blocks, reachable

STATEMENT = (
    "The endemic equilibrium is globally asymptotically stable: every solution "
    "with infection that meets the conditions tends to it."
)
Equations = Mapping[str, Mapping[Monomial, Any]]
"""One block's polynomials, with the blocks that drive it at their equilibrium."""


def endemic_global(exact: ExactModel, found: Examined) -> Claim:
    """The equilibrium is locally stable, and solutions are non-negative and bounded."""
    pinned, state = exact.pinned, found.state or {}
    polynomials = {}
    for name, equation in pinned.model.equations.items():
        if (terms := pinned.terms(equation)) is None:
            raise Undecided(
                "The search for a Volterra function needs polynomial equations, "
                "such as mass action."
            )
        polynomials[name] = terms
    names = exact.names
    needs = {
        n: [c for i, c in enumerate(names) if any(m[i] for m in polynomials[n])] for n in names
    }
    stages: list[tuple[str, ...]] = []
    for block in blocks(names, needs):
        if not _starts_itself(_restricted(polynomials, names, block, state), state):
            # It can stay empty, so it is treated with all that drives it, as one closed system.
            drivers = set(reachable(block, needs))
            drivers = drivers.union(*(stage for stage in stages if drivers & set(stage)))
            stages = [stage for stage in stages if not drivers & set(stage)]
            block = tuple(name for name in names if name in reachable(drivers, needs))
        stages.append(block)
    stages.sort(key=lambda stage: len(reachable(stage, needs)))
    working, conditions = [], totals_condition(exact.conserved)
    for stage in stages:
        equations = _restricted(polynomials, names, stage, state)
        working.append(prove_block(equations, state))
        if not working[-1]["starts_itself"]:
            conditions += (_seed_condition(equations, state, exact.model.infected),)
    certificate = {**found.witness(), "pinned": pinned is not exact, "blocks": working}
    method = "A Volterra Lyapunov function and LaSalle's principle, block by block."
    return Claim(STATEMENT, "proved", method, conditions, certificate)


def _restricted(
    polynomials: Mapping[str, Mapping[Monomial, Fraction]],
    names: Sequence[str],
    block: Sequence[str],
    state: Mapping[str, Number],
) -> Equations:
    equations = {}
    for name in block:
        terms: dict[Monomial, Number] = defaultdict(flint.fmpq)
        for monomial, coefficient in polynomials[name].items():
            powers, value = dict(zip(names, monomial, strict=True)), to_flint(coefficient)
            for other, power in powers.items():
                if power and other not in block:
                    value *= state[other] ** power
            terms[tuple(powers[member] for member in block)] += value
        equations[name] = {monomial: value for monomial, value in terms.items() if sign(value) != 0}
    return equations


def filled_from(equations: Equations, seeds: set[str]) -> set[str]:
    """The compartments that become positive at once, if the seeds are."""
    filled = set(seeds)
    for _ in equations:
        for name, terms in equations.items():
            for monomial, coefficient in terms.items():
                factors = {
                    member for member, power in zip(equations, monomial, strict=False) if power
                }
                if factors <= filled and name not in factors and coefficient > 0:
                    filled.add(name)
    return filled


def _positive(equations: Equations, state: Mapping[str, Number]) -> list[str]:
    return [name for name in equations if state[name] > 0]


def _starts_itself(equations: Equations, state: Mapping[str, Number]) -> bool:
    return filled_from(equations, set()) >= set(_positive(equations, state))


def _seed_condition(
    equations: Equations, state: Mapping[str, Number], infected: Sequence[str]
) -> str:
    positive = _positive(equations, state)
    enough = [n for n in positive if n in infected and filled_from(equations, {n}) >= set(positive)]
    if enough:
        return f"{listed(enough, 'or')} must start above zero."
    unaided = filled_from(equations, set())
    return f"{listed(name for name in positive if name not in unaided)} must start above zero."


def derivative_rows(
    equations: Equations, state: Mapping[str, Any]
) -> dict[Monomial, dict[str, Any]]:
    """For each monomial of L' but the constant, its coefficient for each weight."""
    rows: dict[Monomial, dict[str, Any]] = defaultdict(lambda: defaultdict(int))
    for index, (name, terms) in enumerate(equations.items()):
        for monomial, coefficient in terms.items():
            rows[monomial][name] += coefficient
            if not state[name] == 0:  # noqa: SIM201 (a ball is unequal only when that is certain)
                lowered = (*monomial[:index], monomial[index] - 1, *monomial[index + 1 :])
                rows[lowered][name] -= coefficient * state[name]
    return {monomial: row for monomial, row in rows.items() if any(monomial)}


def prove_block(equations: Equations, state: Mapping[str, Number]) -> dict[str, Any]:
    names = list(equations)
    for index, terms in enumerate(equations.values()):
        if not all(monomial[index] or coefficient > 0 for monomial, coefficient in terms.items()):
            raise Undecided(
                f"{names[index]} can be driven negative, where a Volterra function has no value."
            )
    rows = derivative_rows(equations, state)
    vanishing = {tuple(int(n == name) for n in names) for name in names if state[name] == 0}
    for weights in _candidate_weights(names, rows, vanishing):
        terms = {
            m: sum(to_flint(weights[n]) * c for n, c in row.items()) for m, row in rows.items()
        }
        negative = {monomial: value for monomial, value in terms.items() if value < 0}
        if (
            min(weights.values()) > 0
            and all(value <= 0 for value in terms.values())
            and vanishing <= negative.keys()
        ):
            break
    else:
        raise Undecided(f"No Volterra function was found for {listed(names, most=8)}.")
    if not _only_equilibrium_stays(equations, state, list(negative)):
        raise Undecided(
            f"For {listed(names, most=8)}, L never rises, but LaSalle's principle did not close."
        )
    return {
        "compartments": names,
        "weights": weights,
        "terms": [
            {
                "powers": {n: p for n, p in zip(names, m, strict=True) if p},
                "coefficient": recorded(c),
            }
            for m, c in negative.items()
        ],
        "starts_itself": _starts_itself(equations, state),
    }


def _candidate_weights(
    names: list[str], rows: Mapping[Monomial, Mapping[str, Number]], vanishing: set[Monomial]
) -> list[dict[str, Fraction]]:
    """The first weight is 1. Rows known only as balls get the widest margin, the last variable."""
    matrix: list[list[Fraction | int]] = []
    for monomial, row in rows.items():
        inexact = any(isinstance(value, flint.arb) for value in row.values())
        entries = [midpoint(row.get(name, 0)) for name in names]
        entries = [Fraction(f"{float(e):.15g}") for e in entries] if inexact else entries
        needs_margin = inexact or monomial in vanishing
        matrix.append([*entries, max(map(abs, entries)) if needs_margin else 0])
    first = [1] + [0] * len(names)
    costs = [0] * len(names) + [-1] if any(row[-1] for row in matrix) else [1] * len(names) + [0]
    limits = [0] * len(matrix) + [1, -1, 1]
    solution = minimize(costs, [*matrix, first, [-entry for entry in first], first[::-1]], limits)
    if solution is None:
        return []
    shortened = [[w.limit_denominator(10**digits) for w in solution] for digits in (3, 7)]
    ordered = [*shortened, solution] if costs[-1] else [solution]
    return [dict(zip(names, weights, strict=False)) for weights in ordered]


def _only_equilibrium_stays(
    equations: Equations, state: Mapping[str, Number], negative: Sequence[Monomial]
) -> bool:
    """LaSalle's step. Where L' = 0, each negative monomial has its value at the equilibrium.

    A compartment that these fix must also be at rest. If its equation then has just two kinds of
    term, their ratio is fixed too. This goes on until every compartment is fixed.
    """
    names = list(equations)
    empty = [index for index, name in enumerate(names) if state[name] == 0]
    units = [tuple(int(i == j) for j in range(len(names))) for i in range(len(names))]
    fixed = [units[index] for index in empty]
    fixed += [monomial for monomial in negative if not any(monomial[index] for index in empty)]

    def is_fixed(monomial: Monomial) -> bool:
        return (
            bool(fixed)
            and flint.fmpz_mat([*fixed, monomial]).rank() == flint.fmpz_mat(fixed).rank()
        )

    def ratio(a: Monomial, b: Monomial) -> Monomial:
        return tuple(x - y for x, y in zip(a, b, strict=True))

    for _ in names:
        for unit, terms in zip(units, equations.values(), strict=True):
            kinds: dict[Monomial, Number] = {}
            for monomial, value in terms.items() if is_fixed(unit) else ():
                for name, power in zip(names, monomial, strict=True):
                    value = value * state[name] ** power if power else value
                kind = next((k for k in kinds if is_fixed(ratio(k, monomial))), monomial)
                kinds[kind] = kinds.get(kind, 0) + value
            present = [kind for kind, value in kinds.items() if sign(value) != 0]
            if len(present) == 2 and sign(kinds[present[0]]):
                fixed.append(ratio(*present))
    return all(map(is_fixed, units))
