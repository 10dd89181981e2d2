"""Global stability of the disease-free state.

Once the uninfected are below their ceilings, the infected y obey y' ≤ M y for a Metzler matrix M.
If M is stable they die out, and the uninfected then follow their disease-free equations.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import flint
import sympy
from sympy import Expr

from lyssa.analysis.algebra.rational import Polynomial, to_flint
from lyssa.analysis.proofs.boundedness import Bound, caps_of
from lyssa.analysis.proofs.claims import Claim, Undecided, midpoint, recorded
from lyssa.analysis.proofs.enclosures import CertainEquations
from lyssa.analysis.proofs.exact_model import ExactModel, weighted_sum
from lyssa.analysis.proofs.local_stability import Examined, totals_condition
from lyssa.analysis.proofs.routh import is_stable, routh_table
from lyssa.analysis.proofs.susceptible_bounds import LongRunBound, ceilings, decay_vector
from lyssa.errors import listed
from lyssa.model.expressions.notation import as_text
from lyssa.model.expressions.trees import constant, names_in
from lyssa.model.structure import with_zeros

STATEMENT = "The disease-free state is globally asymptotically stable: every solution tends to it."
_FAMILY = "Infection dies out, and every solution tends to a disease-free state."
_MARGINS = (3, 9, 30)


def disease_free_global(
    exact: ExactModel, bounds: Sequence[Bound], found: Examined, general: Mapping[str, Any] | None
) -> Claim:
    """The disease-free state is locally stable, and `bounds` cover every compartment."""
    pinned = exact.pinned
    state = {name: midpoint(value) for name, value in (found.state or {}).items()}
    rates = [
        r
        for f, r in zip(pinned.model.flows, pinned.model.rates, strict=True)
        if {f.source, f.target} & set(pinned.model.infected)
    ]
    needed = [
        n
        for n in exact.names
        if n not in exact.model.infected and any(n in names_in(r) for r in rates)
    ]
    candidates = [c for c in ceilings(pinned, bounds, state) if c.compartment in needed]
    for allow_region in (False, True):
        chosen = _lowest([c for c in candidates if c.decay or allow_region], caps_of(bounds))
        caps = caps_of(bounds) | {name: ceiling.value for name, ceiling in chosen.items()}
        if decay := _decay(pinned, caps):
            break
    else:
        raise Undecided(_why_not(pinned, state, needed, caps))
    limit = _limit_system(pinned, decay["caps"])
    linearized = _growth_matrix(pinned, caps | {name: state[name] for name in needed})
    tight = _growth_matrix(pinned, caps) == linearized == _jacobian(pinned, state)
    conditions = totals_condition(exact.conserved if pinned is not exact else {})
    if region := _region(bounds, list(chosen.values())):
        conditions += (f"Only in the region {listed(region)}, which solutions never leave.",)
    if limit["logistic"]:
        conditions += (f"{listed(limit['logistic'])} must start above zero.",)
    certificate = {
        "pinned": {
            name: {"weights": law, "total": exact.total(law)}
            for name, law in exact.conserved.items()
        }
        if pinned is not exact
        else {},
        "state": state,
        "regions": [vars(bound) for bound in bounds],
        "ceilings": [ceiling.certificate() for ceiling in chosen.values()],
        **decay,
        "limit_system": limit,
        "routes": _routes(tight, limit),
        "for_all_parameters": general,
    }
    method = (
        "A linear Lyapunov function and the comparison theorem, once the susceptibles are shown "
        "to end at or below their ceilings."
    )
    statement = _FAMILY if limit["zero_eigenvalues"] else STATEMENT
    return Claim(statement, "proved", method, conditions, certificate)


def _region(bounds: Sequence[Bound], chosen: Sequence[LongRunBound]) -> list[str]:
    """The inequalities that must hold from the start, because solutions are not drawn into them."""
    local = [ceiling for ceiling in chosen if ceiling.decay is None]
    limits = [
        (as_text(weighted_sum(b.weights)), b.limit) for b in bounds if local or not b.attracts
    ]
    limits += [
        (" + ".join(row.members), c.levels[n]) for c in local for n, row in c.inequalities.items()
    ]
    return [f"{total} ≤ {as_text(constant(limit))}" for total, limit in dict.fromkeys(limits)]


def _lowest(
    candidates: Sequence[LongRunBound], caps: Mapping[str, Fraction]
) -> dict[str, LongRunBound]:
    chosen: dict[str, LongRunBound] = {}
    for ceiling in sorted(candidates, key=lambda c: c.decay is None):
        name = ceiling.compartment
        if ceiling.value < (chosen[name].value if name in chosen else caps[name]):
            chosen[name] = ceiling
    return chosen


def _decay(exact: ExactModel, caps: Mapping[str, Fraction]) -> dict[str, Any] | None:
    """Solutions only approach their ceilings, so the matrix is for caps a little above them."""
    for digits in _MARGINS:
        raised = {name: _just_above(cap, digits) for name, cap in caps.items()}
        matrix = _growth_matrix(exact, raised)
        if matrix is None:
            return None
        right, left = decay_vector(matrix), decay_vector(list(zip(*matrix, strict=True)))
        if right and left:
            infected = exact.model.infected
            return {
                "caps": raised,
                "infected": infected,
                "matrix": matrix,
                "lyapunov_weights": dict(zip(infected, left, strict=True)),
                "comparison_vector": dict(zip(infected, right, strict=True)),
            }
    return None


def _just_above(value: Fraction, digits: int) -> Fraction:
    step = Fraction(10) ** (math.floor(math.log10(value or 1)) - digits)
    return (value // step + 1) * step


def _per_infected(
    exact: ExactModel, terms: Sequence[Expr], own: str, caps: Mapping[str, Fraction]
) -> dict[str, Fraction] | None:
    """Numbers m with Σ terms ≤ Σ m*y over the infected y, below the caps."""
    ring = exact.ring
    order = [exact.names.index(n) for n in sorted(exact.model.infected, key=lambda n: n != own)]
    parts: dict[tuple[int, str], Polynomial] = {}
    denominators = {}
    for term in terms:
        value = exact.rational(term)
        if value is None:
            return None
        above, below = exact.fraction(value)
        denominators[str(below)] = below
        for index in order:
            rest = above.subs({index: 0})
            if rest != above:
                key = index, str(below)
                parts[key] = parts.get(key, 0) + (above - rest) / ring.context.gen(index)
            above = rest
        if not above.is_zero():
            return None
    result: dict[str, Fraction] = defaultdict(Fraction)
    for (index, below), above in parts.items():
        bound = exact.highest(above, denominators[below], caps)
        if bound is None:
            return None
        result[exact.names[index]] += bound
    return result


def _growth_matrix(exact: ExactModel, caps: Mapping[str, Fraction]) -> list[list[Fraction]] | None:
    infected, matrix = exact.model.infected, []
    for name in infected:
        row = _per_infected(exact, exact.change({name: Fraction(1)}), name, caps)
        if row is None:
            return None
        matrix.append(
            [row[name] if other == name else max(row[other], Fraction(0)) for other in infected]
        )
    return matrix


def _jacobian(exact: ExactModel, state: Mapping[str, Fraction]) -> list[list[Fraction]]:
    """F − V."""
    rows = CertainEquations(exact.model, {}, {}).jacobian(
        {n: to_flint(v) for n, v in state.items()}
    )
    infected = exact.model.infected
    return [[midpoint(rows[row][column]) for column in infected] for row in infected]


def _limit_system(exact: ExactModel, caps: Mapping[str, Fraction]) -> dict[str, Any]:
    """Show that the uninfected settle once infection fades: linearly, or logistically."""
    model = exact.model
    names = [name for name in exact.names if name not in model.infected]
    undecided = Undecided(
        "The uninfected compartments were not shown to settle as infection fades."
    )
    rows, logistic = {}, []
    for name in names:
        terms = exact.change({name: Fraction(1)})
        alone = [with_zeros(term, model.infected) for term in terms]
        if None in alone:
            raise undecided
        for direction in (1, -1):
            coupling = [direction * (term - free) for term, free in zip(terms, alone, strict=True)]
            if _per_infected(exact, coupling, name, caps) is None:
                raise undecided
        polynomial = exact.terms(sympy.Add(*alone))
        if polynomial is None:
            raise undecided
        unit = exact.unit(name)
        square = tuple(2 * power for power in unit)
        if polynomial.keys() == {unit, square} and polynomial[unit] > 0 > polynomial[square]:
            if exact.terms(model.equations[name]) is None:
                raise undecided
            logistic.append(name)
        elif any(sum(monomial) > 1 for monomial in polynomial):
            raise undecided
        else:
            rows[name] = polynomial
    matrix = [[to_flint(rows[r].get(exact.unit(c), Fraction(0))) for c in rows] for r in rows]
    if logistic and any(rows[r].get(exact.unit(c)) for r in rows for c in logistic):
        raise undecided
    zeros = len(rows) - flint.fmpq_mat(matrix).rank() if rows else 0
    decaying = flint.fmpq_mat(matrix).charpoly().coeffs()[zeros:][::-1] if rows else [1]
    if len(decaying) > 1 and not is_stable(decaying, routh_table(decaying)):
        raise undecided
    return {
        "linear": list(rows),
        "logistic": logistic,
        "zero_eigenvalues": zeros,
        "polynomial": list(map(recorded, decaying)),
    }


def _routes(tight: bool, limit: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    if not tight:
        decomposition = (
            "Ĝ = (F − V)y − y' was not shown to stay at or above zero, so this "
            "route does not apply."
        )
    elif limit["zero_eigenvalues"]:
        decomposition = (
            "Without infection there is no single attracting state, so this route does not apply."
        )
    else:
        decomposition = (
            "Without infection the uninfected settle at the disease-free state (H1), and below the "
            "ceilings y' = (F − V)y − Ĝ with F − V a stable Metzler matrix and Ĝ ≥ 0 (H2)."
        )
    return {
        "lyapunov": {
            "holds": True,
            "reason": "L = w·y has L' ≤ w M y, and every entry of w M is negative.",
        },
        "comparison": {
            "holds": True,
            "reason": "y stays below the solution of z' = M z, which decays since M v < 0.",
        },
        "metzler_decomposition": {
            "holds": tight and not limit["zero_eigenvalues"],
            "reason": decomposition,
        },
    }


def _why_not(
    exact: ExactModel,
    state: Mapping[str, Fraction],
    needed: Sequence[str],
    caps: Mapping[str, Fraction],
) -> str:
    if _growth_matrix(exact, caps) is None:
        return "The growth of infection has no linear bound that Lyssa can check."
    above = [name for name in needed if caps[name] > state[name]]
    if above and _decay(exact, {**caps, **{name: state[name] for name in needed}}):
        return (
            f"The usual argument needs {listed(above)} to stay at or below the disease-free level, "
            "and that was not shown. Infection dies out along any solution where it does."
        )
    return "The best linear bound on the growth of infection does not decay, although R is below 1."
