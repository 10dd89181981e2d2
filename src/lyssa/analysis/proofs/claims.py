"""A claim, its verdict, and the exact numbers that certificates are made of."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from typing import Any, Literal

import flint
from sympy import Expr

from lyssa.analysis.algebra.rational import to_fraction
from lyssa.model.expressions.notation import Notation

Verdict = Literal["proved", "refuted", "open", "not-applicable"]
Number = Any
"""An exact flint.fmpq, or a flint.arb ball. Comparing balls gives True only when it is certain."""


class Undecided(Exception):
    """A method does not apply. The message says why."""


@dataclass(frozen=True)
class Enclosure:
    """An irrational number, known to lie between two others."""

    low: Decimal
    high: Decimal

    def __float__(self) -> float:
        return float(self.low / 2 + self.high / 2)


@dataclass(frozen=True)
class Claim:
    statement: str
    verdict: Verdict
    method: str
    """How it was proved or refuted, or why it was not."""
    conditions: tuple[str, ...] = ()
    certificate: Mapping[str, Any] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        return _written(vars(self))


class _ExactNotation(Notation):
    """Long fractions are not rounded."""

    def decimal(self, number: Expr) -> str | None:
        if number.q == 1:
            return str(number.p) if number.p >= 10**15 else super().decimal(number)
        text = super().decimal(number)
        return text if text and Fraction(text) == to_fraction(number) else None


def _written(value: Any) -> Any:
    """Exact numbers become text such as "3/7", and enclosures a pair of decimals."""
    if isinstance(value, Enclosure):
        return [str(value.low), str(value.high)]
    if isinstance(value, Fraction):
        return str(value)
    if isinstance(value, Expr):
        return _ExactNotation().write(value)
    if isinstance(value, Mapping):
        return {key: _written(item) for key, item in value.items()}
    return [_written(item) for item in value] if isinstance(value, list | tuple) else value


def recorded(value: Number) -> Fraction | Enclosure:
    if not isinstance(value, flint.arb):
        return to_fraction(flint.fmpq(value))
    if not value.is_finite():
        raise Undecided("A quantity has no finite value at this equilibrium.")
    middle, radius = midpoint(value), to_fraction(value.rad().fmpq())
    if radius == 0:
        return middle
    low, high = (
        Context(30, rounding).divide(Decimal(end.numerator), Decimal(end.denominator))
        for end, rounding in ((middle - radius, ROUND_FLOOR), (middle + radius, ROUND_CEILING))
    )
    return Enclosure(low, high)


def midpoint(value: Number) -> Fraction:
    return to_fraction(value.mid().fmpq() if isinstance(value, flint.arb) else flint.fmpq(value))


def sign(value: Number) -> int | None:
    """None where a ball holds zero without being zero."""
    return 1 if value > 0 else -1 if value < 0 else 0 if value == 0 else None
