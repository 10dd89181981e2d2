"""Every non-negative solution of a block of rational equations, by exact elimination."""

from collections.abc import Collection, Iterator, Mapping
from fractions import Fraction
from functools import cache

import flint
from sympy import Expr, Symbol

from lyssa.analysis.algebra.elimination import Eliminator, Link
from lyssa.analysis.algebra.rational import (
    Budget,
    Factored,
    Polynomial,
    Ring,
    TooHard,
    to_flint,
    to_fraction,
    value_and_size,
)

_BITS = 240
# Irrational roots carry about 70 digits, so whatever cancels to 40 of them is zero.
_NEGLIGIBLE = Fraction(1, 10**40)
_MOST_UNKNOWNS = 30

Solution = dict[str, Fraction]


class Continuum(TooHard):
    """The equations leave an unknown free."""


class _Orthant:
    """No unknown is negative, so terms of one sign cannot cancel."""

    def __init__(self, ring: Ring) -> None:
        self.ring = ring
        self._terms = cache(self._find_terms)

    def _find_terms(self, key: int) -> list[Factored] | None:
        polynomial = self.ring.irreducibles[key]
        if len(polynomial) == 1 or len({c > 0 for c in polynomial.coeffs()}) > 1:
            return None
        return [self.ring.factor(self.ring.context.from_dict({m: 1})) for m in polynomial.monoms()]

    def may_vanish(self, key: int, nonzero: frozenset[int]) -> bool:
        return not any(nonzero.issuperset(term.above) for term in self._terms(key) or ())

    def consequences(self, key: int) -> list[Factored] | None:
        return self._terms(key)


class ExactBlock:
    """Raises TooHard where the equations are not rational, or elimination would take long."""

    def __init__(
        self, equations: Mapping[str, Expr], known: Mapping[str, Fraction], budget: Budget
    ) -> None:
        if len(equations) > _MOST_UNKNOWNS:
            raise TooHard
        self.ring = Ring(equations.values(), list(equations), budget, {"": Fraction(0), **known})
        self.equations = [self.ring.convert(equation) for equation in equations.values()]
        self.region = _Orthant(self.ring)
        self.denominators = frozenset(key for e in self.equations for key in e.below)

    def solutions(self, empty: Collection[str], filled: Collection[str] = ()) -> list[Solution]:
        """Those in which some compartments are empty and some are not."""
        ring = self.ring
        equations = [*(ring.convert(Symbol(name)) for name in empty), *self.equations]
        nonzero = self.denominators.union(*(ring.convert(Symbol(name)).above for name in filled))
        found: list[list[Fraction]] = []
        unknowns = range(len(ring.unknowns))
        for chain in Eliminator(ring, self.region).chains(equations, unknowns, nonzero):
            for point in self._points(chain, [Fraction(0)] * len(unknowns)):
                if (
                    not any(self._vanishes(key, point) for key in nonzero)
                    and all(any(self._vanishes(k, point) for k in e.above) for e in equations if e)
                    and not any(_same(point, other) for other in found)
                ):
                    found.append(point)
        return [dict(zip(ring.unknowns, point, strict=True)) for point in found]

    def _vanishes(self, key: int, point: list[Fraction]) -> bool:
        return _value(self.ring.irreducibles[key], point) == 0

    def _points(self, chain: list[Link], point: list[Fraction]) -> Iterator[list[Fraction]]:
        self.ring.budget.check()
        if not chain:
            yield point
            return
        (variable, key), *rest = chain
        if key is None:
            raise Continuum
        parts = self.ring.coefficients(self.ring.irreducibles[key], variable)
        coefficients = [_value(part, point) for part in parts]
        if not any(coefficients):
            if len(coefficients) > 2:
                raise Continuum
            return  # another chain covers a linear equation that vanishes altogether
        for root in _nonnegative_roots(coefficients):
            yield from self._points(rest, [*point[:variable], root, *point[variable + 1 :]])


def _value(polynomial: Polynomial, point: list[Fraction]) -> Fraction:
    value, size = value_and_size(polynomial, point)
    return value if abs(value) > _NEGLIGIBLE * size else Fraction(0)


def _same(a: list[Fraction], b: list[Fraction]) -> bool:
    return all(abs(x - y) * 10**20 <= x for x, y in zip(a, b, strict=True))


def _nonnegative_roots(coefficients: list[Fraction]) -> list[Fraction]:
    roots = []
    for factor, _ in flint.fmpq_poly([to_flint(c) for c in coefficients]).factor()[1]:
        if factor.degree() == 1:
            roots.append(_short(to_fraction(-factor[0] / factor[1])))
            continue
        with flint.ctx.workprec(_BITS):
            for root, _ in factor.complex_roots():
                real, imaginary = (
                    to_fraction(part.mid().fmpq()) for part in (root.real, root.imag)
                )
                # Rounded coefficients split a double root into a close complex pair.
                if abs(imaginary) * 10**25 <= abs(real):
                    roots.append(_short(real))
    return [root for root in roots if root >= 0]


def _short(value: Fraction) -> Fraction:
    """Rounded to the working precision, unless it is short enough to be exact."""
    if value.denominator.bit_length() <= 2 * _BITS:
        return value
    scale = Fraction(2) ** (_BITS - value.numerator.bit_length() + value.denominator.bit_length())
    return round(value * scale) / scale
