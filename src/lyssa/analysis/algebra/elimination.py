"""Reduce polynomial equations to triangular chains, by factoring and substitution.

Every solution of the equations solves some chain. The reverse can fail where a resultant was
taken, so callers check each solution against the equations.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple, Protocol

from lyssa.analysis.algebra.rational import Factored, Ring, TooHard

_LARGEST_RESULTANT = 64


class Link(NamedTuple):
    """An unknown, and the polynomial that gives it from the earlier links. None leaves it free."""

    variable: int
    key: int | None


class Region(Protocol):
    """Where solutions are looked for."""

    def may_vanish(self, key: int, nonzero: frozenset[int]) -> bool: ...

    def consequences(self, key: int) -> list[Factored] | None:
        """Simpler equations that say the same there, if there are any."""


class Eliminator:
    def __init__(self, ring: Ring, region: Region, keep_for_last: Sequence[int] = ()) -> None:
        self.ring, self.region, self.keep_for_last = ring, region, keep_for_last

    def chains(
        self, equations: Sequence[Factored], unknowns: Sequence[int], nonzero: frozenset[int]
    ) -> Iterator[list[Link]]:
        """`nonzero` holds the polynomials that must not vanish, such as denominators."""
        self.ring.budget.check()
        choices = list(
            dict.fromkeys(self._roots(e, unknowns, nonzero) for e in equations if e.number != 0)
        )
        if () in choices:
            return
        keys = [choice[0] for choice in choices if len(choice) == 1]
        whole = [_product(choice) for choice in choices]
        for key in keys:
            if (simpler := self.region.consequences(key)) is not None:
                rest = [equation for equation in whole if equation != _product([key])]
                yield from self.chains([*rest, *simpler], unknowns, nonzero)
                return
        pivots = [(key, v) for key in keys for v in self.ring.involves(key, unknowns)]
        costs = {(key, v): self._cost(key, v, unknowns, nonzero) for key, v in pivots}
        pivot = min(costs, key=costs.__getitem__, default=None)
        branching = min((c for c in choices if len(c) > 1), key=len, default=None)
        if branching and (pivot is None or costs[pivot][:2] > (1, 0)):
            rest = [equation for equation in whole if equation != _product(branching)]
            for index, key in enumerate(branching):
                yield from self.chains(
                    [*rest, _product([key])], unknowns, nonzero | set(branching[:index])
                )
        elif pivot is None:
            yield [Link(variable, None) for variable in unknowns]
        else:
            rest = [equation for equation in whole if equation != _product([pivot[0]])]
            yield from self._eliminate(*pivot, rest, unknowns, nonzero)

    def _roots(
        self, equation: Factored, unknowns: Sequence[int], nonzero: frozenset[int]
    ) -> tuple[int, ...]:
        """The factors, one of which must vanish."""
        return tuple(
            key
            for key in sorted(equation.above)
            if key not in nonzero
            and self.ring.involves(key, unknowns)
            and self.region.may_vanish(key, nonzero)
        )

    def _cost(
        self, key: int, variable: int, unknowns: Sequence[int], nonzero: frozenset[int]
    ) -> tuple[int, int, bool, bool, int]:
        polynomial = self.ring.irreducibles[key]
        degree = int(polynomial.degrees()[variable])
        if degree > 1:
            return degree, len(self.ring.involves(key, unknowns)), False, False, len(polynomial)
        slope = self.ring.slope(key, variable)
        return (
            1,
            len(self._roots(slope, unknowns, nonzero)),
            any(self.ring.involves(factor, unknowns) for factor in slope.above),
            variable in self.keep_for_last,
            len(polynomial),
        )

    def _eliminate(
        self,
        key: int,
        variable: int,
        equations: list[Factored],
        unknowns: Sequence[int],
        nonzero: frozenset[int],
    ) -> Iterator[list[Link]]:
        ring = self.ring
        others = [unknown for unknown in unknowns if unknown != variable]
        coefficients = ring.factored_coefficients(key, variable)
        if len(coefficients) > 2:
            reduced = [self._resultant(equation, key, variable) for equation in equations]
            kept = frozenset(k for k in nonzero if not ring.involves(k, [variable]))
            for chain in self.chains(reduced, others, kept):
                yield [*chain, Link(variable, key)]
            return
        constant, slope = coefficients
        root = -constant / slope
        guards = [ring.substitute(_product([k]), variable, root) for k in sorted(nonzero)]
        if all(guards):
            reduced = [ring.substitute(equation, variable, root) for equation in equations]
            kept = frozenset(k for guard in (slope, *guards) for k in guard.above)
            for chain in self.chains(reduced, others, kept):
                yield [*chain, Link(variable, key)]
        if self._roots(slope, unknowns, nonzero):
            yield from self.chains([*equations, slope, constant], unknowns, nonzero)

    def _resultant(self, equation: Factored, key: int, variable: int) -> Factored:
        result = _product([])
        pivot = self.ring.irreducibles[key]
        for factor in equation.above:
            other = self.ring.irreducibles[factor]
            if self.ring.involves(factor, [variable]):
                variables = sum(
                    a + b > 0 for a, b in zip(pivot.degrees(), other.degrees(), strict=True)
                )
                degree = pivot.total_degree() * other.total_degree()
                if degree > _LARGEST_RESULTANT or degree ** (variables - 1) > 5000:
                    raise TooHard
                other = pivot.resultant(other, variable)
            result *= self.ring.factor(other)
        return result


def _product(keys: Sequence[int]) -> Factored:
    return Factored(Fraction(1), dict.fromkeys(keys, 1))
