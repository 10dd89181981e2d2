"""Write a rational function the way a person would: factored, and each factor gathered."""

from collections.abc import Iterator, Mapping
from fractions import Fraction

import sympy
from sympy import Expr

from lyssa.analysis.algebra.rational import Factored, Polynomial, Ring, to_flint, to_fraction
from lyssa.model.expressions.trees import constant, evaluate

_LONGEST = 400


class Writer:
    def __init__(self, ring: Ring, point: Mapping[str, Fraction]) -> None:
        """Each factor gets the sign that makes it positive at the point."""
        self.ring = ring
        self.point = [to_flint(evaluate(variable, point)) for variable in ring.variables]
        self._written: dict[tuple[int, int], Expr] = {}

    def write(self, value: Factored) -> Expr:
        number, factors = value.number, []
        for key, power in value.powers.items():
            polynomial = self.ring.irreducibles[key]
            sign = -1 if len(polynomial) > 1 and polynomial(*self.point) < 0 else 1
            if (key, sign) not in self._written:
                self._written[key, sign] = self._gathered(sign * polynomial)
            number *= Fraction(sign) ** power
            factors.append(self._written[key, sign] ** power)
        return sympy.Mul(constant(number), *factors)

    def _gathered(self, polynomial: Polynomial) -> Expr:
        """Split it into the parts that factor best, such as R's numerator less its denominator."""
        if 2 < len(polynomial) <= _LONGEST:
            options = (
                [self.ring.factor(part) for part in parts] for parts in self._splits(polynomial)
            )
            best = min(options, key=self._length, default=None)
            if best is not None and self._length(best) < _letters(polynomial):
                return sympy.Add(*map(self.write, best))
        return sympy.Add(
            *(
                constant(to_fraction(number))
                * sympy.Mul(
                    *(v ** int(p) for v, p in zip(self.ring.variables, powers, strict=True) if p)
                )
                for powers, number in polynomial.terms()
            )
        )

    def _splits(self, polynomial: Polynomial) -> Iterator[list[Polynomial]]:
        positive = self.ring.context.from_dict({m: c for m, c in polynomial.terms() if c > 0})
        if 0 < len(positive) < len(polynomial):
            yield [positive, polynomial - positive]
        for variable, degree in enumerate(polynomial.degrees()):
            if degree > 0:
                without = polynomial.subs({variable: 0})
                yield [without, polynomial - without]

    def _length(self, parts: list[Factored]) -> int:
        return sum(_letters(self.ring.irreducibles[key]) for part in parts for key in part.powers)


def _letters(polynomial: Polynomial) -> int:
    return sum(max(1, int(sum(powers))) for powers in polynomial.monoms())
