"""Exact rational functions, kept factored, at a bounded cost.

FLINT does the polynomial arithmetic, about a hundred times faster than SymPy's `factor`. A call
into FLINT cannot be interrupted, so sizes are checked before each one and the clock between them.
"""

import time
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import prod
from typing import Any

import flint
import sympy
from sympy import Expr, Symbol

from lyssa.model.expressions.trees import evaluate, names_in

Polynomial = Any
"""A flint.fmpq_mpoly."""

_MOST_TERMS = 3000
_MOST_DEGREE = 80
_MOST_VARIABLES = 120
_MOST_BITS = 20_000
_MOST_REMEMBERED = 30


class TooHard(Exception):
    """The algebra would take too long, or the expressions are not rational."""


class Budget:
    """Counts this thread's processor time, so that a busy machine gets the same answers."""

    def __init__(self, seconds: float) -> None:
        self.restart(seconds)

    def restart(self, seconds: float) -> None:
        self.deadline = time.thread_time() + seconds

    @property
    def spent(self) -> bool:
        return time.thread_time() >= self.deadline

    def check(self) -> None:
        if self.spent:
            raise TooHard


@dataclass(frozen=True)
class Factored:
    """A number times irreducible polynomials, each raised to a whole power."""

    number: Fraction
    powers: Mapping[int, int]
    """From each polynomial's position in its ring to its power."""

    def __bool__(self) -> bool:
        return self.number != 0

    def __mul__(self, other: "Factored") -> "Factored":
        number = self.number * other.number
        keys = (*self.powers, *other.powers) if number else ()
        powers = {key: self.powers.get(key, 0) + other.powers.get(key, 0) for key in keys}
        return Factored(number, {key: power for key, power in powers.items() if power})

    def __pow__(self, exponent: int) -> "Factored":
        if exponent == 1:
            return self
        return Factored(self.number**exponent, {k: p * exponent for k, p in self.powers.items()})

    def __truediv__(self, other: "Factored") -> "Factored":
        return self * other**-1

    def __neg__(self) -> "Factored":
        return Factored(-self.number, self.powers)

    @property
    def above(self) -> list[int]:
        return [key for key, power in self.powers.items() if power > 0]

    @property
    def below(self) -> list[int]:
        return [key for key, power in self.powers.items() if power < 0]


def scalar(value: Fraction | int) -> Factored:
    return Factored(Fraction(value), {})


def to_fraction(value: Any) -> Fraction:
    return Fraction(int(value.p), int(value.q))


def to_flint(value: Fraction) -> Any:
    return flint.fmpq(value.numerator, value.denominator)


class Ring:
    """Rational functions of some unknowns, which are its first variables.

    Other names take their value from `fixed` or, without one, become variables too. So does any
    part that is not rational, such as exp(-mu*tau), provided that it holds no unknown.
    """

    def __init__(
        self,
        expressions: Iterable[Expr],
        unknowns: Sequence[str],
        budget: Budget,
        fixed: Mapping[str, Fraction] | None = None,
        most_terms: int = _MOST_TERMS,
    ) -> None:
        self.most_terms = min(most_terms, _MOST_TERMS)
        self.budget, self.fixed, self.unknowns = budget, fixed or {}, tuple(unknowns)
        found: set[Expr] = set()
        for expression in expressions:
            self._collect(expression, found)
        symbols = [Symbol(name) for name in unknowns]
        self.variables = [*symbols, *sorted(found - set(symbols), key=sympy.default_sort_key)]
        if len(self.variables) > _MOST_VARIABLES:
            raise TooHard
        self.context = flint.fmpq_mpoly_ctx.get(("x", max(1, len(self.variables))), "lex")
        self.irreducibles: list[Polynomial] = []
        self._keys: dict[str, int] = {}
        # Elimination comes back to the same polynomials along each of its branches.
        self._degrees: list[tuple[int, ...]] = []
        self._factored: dict[str, Factored] = {}
        self._by_power: dict[tuple[int, int], list[Factored]] = {}
        self._slopes: dict[tuple[int, int], Factored] = {}
        self._substituted: dict[tuple[object, ...], Factored] = {}
        self._converted = {
            variable: self.factor(self.context.gen(index))
            for index, variable in enumerate(self.variables)
        }

    def _is_fixed(self, node: Expr) -> bool:
        return all(name in self.fixed for name in names_in(node))

    def _collect(self, node: Expr, found: set[Expr]) -> None:
        self.budget.check()
        if self._is_fixed(node) and (self.fixed or node.is_Rational):
            return
        if node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer):
            for argument in node.args:
                self._collect(argument, found)
        elif node.is_Symbol or not (self.fixed or names_in(node) & set(self.unknowns)):
            found.add(node)
        else:
            raise TooHard

    def accepts(self, node: Expr) -> bool:
        """Whether it is a rational function of the ring's variables."""
        if node in self._converted or (self._is_fixed(node) and (self.fixed or node.is_Rational)):
            return True
        is_rational = node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer)
        return bool(is_rational) and all(map(self.accepts, node.args))

    def convert(self, node: Expr) -> Factored:
        if node not in self._converted:
            if self._is_fixed(node) and (self.fixed or node.is_Rational):
                result = scalar(evaluate(node, self.fixed))
            elif node.is_Add:
                result = self.sum(self.convert(term) for term in node.args)
            elif node.is_Mul:
                result = prod(map(self.convert, node.args), start=scalar(1))
            elif base := self.convert(node.base):
                result = base ** int(node.exp)
            elif node.exp < 0:
                raise TooHard
            else:
                result = base
            self._converted[node] = result
        return self._converted[node]

    def sum(self, terms: Iterable[Factored]) -> Factored:
        present = [term for term in terms if term]
        if len(present) <= 1:
            return present[0] if present else scalar(0)
        keys = dict.fromkeys(key for term in present for key in term.powers)
        lowest = {key: min(term.powers.get(key, 0) for term in present) for key in keys}
        common = Factored(Fraction(1), {key: power for key, power in lowest.items() if power})
        total = self.context.constant(0)
        for term in present:
            total = self.checked(total + self.expand(term / common))
        return common * self.factor(total)

    def expand(self, value: Factored) -> Polynomial:
        """Multiply out a value that has no denominator."""
        result = self.context.constant(to_flint(value.number))
        for key, power in value.powers.items():
            for _ in range(power):
                result = self.multiply(result, self.irreducibles[key])
        return result

    def multiply(self, a: Polynomial, b: Polynomial) -> Polynomial:
        if len(a) * len(b) > 100 * _MOST_TERMS:
            raise TooHard
        return self.checked(a * b)

    def checked(self, polynomial: Polynomial) -> Polynomial:
        self.budget.check()
        if len(polynomial) > self.most_terms or polynomial.total_degree() > _MOST_DEGREE:
            raise TooHard
        return polynomial

    def factor(self, polynomial: Polynomial) -> Factored:
        bits = max((c.height_bits() for c in self.checked(polynomial).coeffs()), default=0)
        if bits > _MOST_BITS or bits * len(polynomial) > 50 * _MOST_BITS:
            raise TooHard
        if polynomial.is_constant():
            return scalar(sum(map(to_fraction, polynomial.coeffs())))
        if len(polynomial) > _MOST_REMEMBERED:
            return self._factor(polynomial)
        if (text := str(polynomial)) not in self._factored:
            self._factored[text] = self._factor(polynomial)
        return self._factored[text]

    def _factor(self, polynomial: Polynomial) -> Factored:
        number, factors = polynomial.factor()
        powers = {}
        for irreducible, power in factors:
            key = self._keys.setdefault(str(irreducible), len(self.irreducibles))
            if key == len(self.irreducibles):
                self.irreducibles.append(irreducible)
                self._degrees.append(tuple(map(int, irreducible.degrees())))
            powers[key] = int(power)
        return Factored(to_fraction(number), powers)

    def coefficients(self, polynomial: Polynomial, variable: int) -> list[Polynomial]:
        """By rising power of one variable."""
        found = []
        while not polynomial.is_zero():
            found.append(polynomial.subs({variable: 0}))
            polynomial = (polynomial - found[-1]) / self.context.gen(variable)
        return found

    def factored_coefficients(self, key: int, variable: int) -> list[Factored]:
        if (key, variable) not in self._by_power:
            coefficients = self.coefficients(self.irreducibles[key], variable)
            self._by_power[key, variable] = list(map(self.factor, coefficients))
        return self._by_power[key, variable]

    def slope(self, key: int, variable: int) -> Factored:
        """Of a polynomial that is linear in the variable."""
        if (key, variable) not in self._slopes:
            self._slopes[key, variable] = self.factor(self.irreducibles[key].derivative(variable))
        return self._slopes[key, variable]

    def involves(self, key: int, variables: Collection[int]) -> list[int]:
        degrees = self._degrees[key]
        return [variable for variable in variables if degrees[variable] > 0]

    def substitute(self, value: Factored, variable: int, replacement: Factored) -> Factored:
        if not any(self._degrees[key][variable] for key in value.powers):
            return value
        result = scalar(value.number)
        for key, power in value.powers.items():
            part = Factored(Fraction(1), {key: 1})
            if self.involves(key, [variable]):
                case = (key, variable, replacement.number, *replacement.powers.items())
                if case not in self._substituted:
                    self._substituted[case] = self.sum(
                        coefficient * (replacement**degree if degree else scalar(1))
                        for degree, coefficient in enumerate(
                            self.factored_coefficients(key, variable)
                        )
                    )
                part = self._substituted[case]
            if not part and power < 0:
                raise TooHard
            result *= part**power
        return result

    def solve(self, key: int, variable: int) -> Factored:
        """The root of a polynomial that is linear in the variable."""
        constant, slope = self.factored_coefficients(key, variable)
        return -constant / slope


def value_and_size(polynomial: Polynomial, point: Sequence[Fraction]) -> tuple[Fraction, Fraction]:
    """The value at a point, and what it would be if no terms canceled."""
    values = [to_flint(value) for value in point] or [flint.fmpq(0)]
    magnitudes = polynomial.context().from_dict({m: abs(c) for m, c in polynomial.terms()})
    return to_fraction(polynomial(*values)), to_fraction(magnitudes(*map(abs, values)))
