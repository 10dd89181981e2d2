"""Lyapunov functions that add a quadratic form in z = x − x* to Volterra's terms.

Write u = x/x* for each compartment and each linear denominator, and g(u) = u − 1 − log u ≥ 0.
Any sum P of monomials that vanishes at x* with its gradient can be written as

    P = Σ c g(u^m) − Σ k g(u) + z·H z,

where the first sum has the monomials that are not polynomials of degree two or less, k = Σ c m,
and H has the coefficients of degree two. P is L' plus brackets that are never negative. So if
c ≤ 0, k ≥ 0 and H is negative definite, then L' ≤ z·H z < 0. All three are linear in L and in the
brackets' multipliers. L needs no sign: it is bounded below, and that makes solutions converge.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, combinations_with_replacement, product
from typing import Any

import flint
import numpy as np

from lyssa.analysis.algebra.rational import Budget, to_flint
from lyssa.analysis.proofs.claims import Number, recorded
from lyssa.analysis.proofs.endemic.cutting_planes import suggestions
from lyssa.analysis.proofs.endemic.limit_system import Stage, Sum, collected, value_at
from lyssa.analysis.proofs.exact_model import Monomial

_MOST_FACTORS, _MOST_MONOMIALS = 8, 150
_ONE, _NONE = flint.fmpq(1), flint.fmpq(0)


@dataclass(frozen=True)
class Room:
    """A linear function that is not negative in the long run."""

    constant: Fraction
    weights: Mapping[str, Fraction]
    helps: Sequence[str]
    """The compartments whose squares it may multiply."""


@dataclass(frozen=True)
class _Part:
    """One part of P, for a multiplier of 1."""

    kind: str
    """Where the certificate lists it."""
    about: Mapping[str, Any]
    terms: Sum
    direction: int = 1


def _shifted(*monomials: Monomial) -> Monomial:
    return tuple(map(sum, zip(*monomials, strict=True)))


def _times(a: Sum, b: Sum) -> Sum:
    return collected((_shifted(m, n), c * d) for m, c in a.items() for n, d in b.items())


def mixed_function(stage: Stage, rooms: Sequence[Room], budget: Budget) -> dict[str, Any] | None:
    if len(stage.names) + len(stage.denominators) > _MOST_FACTORS:
        return None
    if any(sum(monomial) > 1 for denominator in stage.denominators for monomial in denominator):
        return None
    search = _Search(stage)
    if not all(1e-30 < flint.arb(value) < 1e30 for value in search.point):
        return None  # their products would overflow the floats that suggest a function
    parts = [*search.functions(), *search.limits(rooms)]
    support = search.support(parts)
    if len(support) > _MOST_MONOMIALS:
        return None
    parts += [*search.identities(support), *search.means(support)]
    splits = [search.split(part.terms) for part in parts]
    keys = list(dict.fromkeys(key for signs, _ in splits for key in signs))
    rows = [[signs.get(key, _NONE) for signs, _ in splits] for key in keys]
    scale = np.array([float(value) for value in stage.state.values()])
    forms = np.array([[list(map(float, row)) for row in form] for _, form in splits])
    for multipliers in suggestions(rows, forms * np.outer(scale, scale), budget):
        if found := search.certificate(list(zip(multipliers, parts, strict=True))):
            return found
    return None


class _Search:
    def __init__(self, stage: Stage) -> None:
        self.stage, self.size = stage, len(stage.names)
        self.point = list(stage.state.values())
        self.point += [value_at(denominator, self.point) for denominator in stage.denominators]
        count = len(self.point)
        self.one: Monomial = (0,) * count
        self.units = [tuple(int(i == j) for j in range(count)) for i in range(count)]
        self.inverses = [tuple(-power for power in unit) for unit in self.units]
        self.gaps = [{u: _ONE, self.one: -x} for u, x in zip(self.units, self.point, strict=True)]

    def _is_plain(self, monomial: Monomial) -> bool:
        return min(monomial) >= 0 and sum(monomial) <= 2 and not any(monomial[self.size :])

    def _at_equilibrium(self, monomial: Monomial) -> Number:
        return value_at({monomial: _ONE}, self.point)

    def functions(self) -> Iterator[_Part]:
        """The rate of change of each term that L may have."""
        names, rates = self.stage.names, list(self.stage.equations.values())
        for i, name in enumerate(names):
            slope = {self.one: _ONE, self.inverses[i]: -self.point[i]}
            yield _Part("volterra", {"compartment": name}, _times(slope, rates[i]))
        for i, j in combinations_with_replacement(range(self.size), 2):
            halves = (_times(self.gaps[a], rates[b]) for a, b in ((i, j), (j, i)))
            terms = collected(term for half in halves for term in half.items())
            yield from _either_sign("quadratic", {"compartments": [names[i], names[j]]}, terms)

    def limits(self, rooms: Sequence[Room]) -> Iterator[_Part]:
        """A room times z², or times z²/x."""
        index = self.stage.names.index
        for room in rooms:
            terms = {self.units[index(name)]: to_flint(w) for name, w in room.weights.items()}
            terms[self.one] = to_flint(room.constant)
            for name, divided in product(room.helps, (True, False)):
                gap, below = self.gaps[index(name)], self.inverses[index(name)]
                square = _times(_times(gap, gap), {below if divided else self.one: _ONE})
                about = {"room": {"constant": room.constant, "weights": room.weights}}
                yield _Part(
                    "limits",
                    about | {"compartment": name, "divided": divided},
                    _times(terms, square),
                )

    def support(self, parts: Sequence[_Part]) -> list[Monomial]:
        plain = [self.one, *self.units[: self.size]]
        found = [_shifted(a, b) for a, b in combinations_with_replacement(plain, 2)]
        found += [monomial for part in parts for monomial in part.terms]
        for k, denominator in enumerate(self.stage.denominators):
            pairs = combinations_with_replacement([self.one, *denominator], 2)
            found += [_shifted(a, b, self.inverses[self.size + k]) for a, b in pairs]
        return list(dict.fromkeys(found))

    def identities(self, support: Sequence[Monomial]) -> Iterator[_Part]:
        """Sums that are zero: a multiple of D/D − 1 with D written out above, and (N − N*)²."""
        for k, denominator in enumerate(self.stage.denominators):
            inverse = self.inverses[self.size + k]
            zero = _times(denominator, {inverse: _ONE}) | {self.one: -_ONE}
            first = next(iter(zero))
            for monomial in support:
                shift = tuple(a - b for a, b in zip(monomial, first, strict=True))
                terms = _times(zero, {shift: _ONE})
                if shift[self.size + k] <= 0 and terms.keys() - {shift} <= set(support):
                    yield from _either_sign("identities", {}, terms)
        for total in self.stage.totals:
            gap = {self.one: -to_flint(total.level)} | {
                self.units[self.stage.names.index(n)]: to_flint(w) for n, w in total.weights.items()
            }
            yield from _either_sign("identities", {}, _times(gap, gap))

    def means(self, support: Sequence[Monomial]) -> Iterator[_Part]:
        """The sum of two or three monomials in u, less that many times their geometric mean."""
        values = {monomial: self._at_equilibrium(monomial) for monomial in support}
        for count in (2, 3):
            means = {tuple(count * power for power in m): m for m in support if any(m)}
            for group in combinations(support, count):
                mean = means.get(_shifted(*group))
                if mean and mean not in group and not all(map(self._is_plain, group)):
                    terms = {m: 1 / values[m] for m in group} | {mean: -count / values[mean]}
                    yield _Part("means", {"powers": group}, terms)

    def split(self, terms: Sum) -> tuple[Sum, list[list[Number]]]:
        """The coefficient of g at each monomial in u, and H."""
        signs, form = [], [[_NONE] * self.size for _ in range(self.size)]
        for monomial, coefficient in terms.items():
            if not self._is_plain(monomial):
                c = coefficient * self._at_equilibrium(monomial)
                signs.append((monomial, c))
                signs += [(u, -c * p) for u, p in zip(self.units, monomial, strict=True) if p]
            elif sum(monomial) == 2:
                i, j = (index for index, power in enumerate(monomial) for _ in range(power))
                form[i][j] = form[j][i] = coefficient if i == j else coefficient / 2
        return collected(signs), form

    def certificate(self, chosen: Sequence[tuple[Number, _Part]]) -> dict[str, Any] | None:
        chosen = [(y, part) for y, part in chosen if y != 0]
        signs, form = self.split(
            collected((m, y * c) for y, part in chosen for m, c in part.terms.items())
        )
        if not (
            all(y > 0 for y, _ in chosen)
            and all(c < 0 for c in signs.values())
            and _is_negative_definite(form)
        ):
            return None
        found: dict[str, Any] = {kind: [] for kind in ("volterra", "quadratic", "limits", "means")}
        for y, part in chosen:
            if part.kind in found:
                found[part.kind].append({**part.about, "coefficient": recorded(part.direction * y)})
        return found | {
            "denominators": [
                {
                    "constant": recorded(denominator.get(self.one, _NONE)),
                    "weights": {
                        name: recorded(denominator[unit])
                        for name, unit in zip(self.stage.names, self.units, strict=False)
                        if unit in denominator
                    },
                }
                for denominator in self.stage.denominators
            ],
            "logarithmic": [{"powers": m, "coefficient": recorded(-c)} for m, c in signs.items()],
            "form": [list(map(recorded, row)) for row in form],
        }


def _either_sign(kind: str, about: Mapping[str, Any], terms: Sum) -> list[_Part]:
    return [_Part(kind, about, terms), _Part(kind, about, {m: -c for m, c in terms.items()}, -1)]


def _is_negative_definite(form: Sequence[Sequence[Number]]) -> bool:
    while form:
        (pivot, *top), *rest = form
        if not pivot < 0:
            return False
        form = [[e - row[0] * t / pivot for e, t in zip(row[1:], top, strict=True)] for row in rest]
    return True
