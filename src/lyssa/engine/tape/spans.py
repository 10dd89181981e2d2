"""Interval arithmetic on a tape, over NumPy's arrays or a kernel's lanes alike."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np

from lyssa.engine.tape.python_code import TapeFunction
from lyssa.model.expressions.trees import SMOOTH_FUNCTIONS

# Finite, because infinity times zero would lose the bound.
_HUGE = 1e150
_LARGEST_EXPONENT = 690


@dataclass(frozen=True)
class Arithmetic:
    """What a kind of number needs besides Python's operators."""

    functions: Mapping[str, Callable[..., Any]]
    number: Callable[[float], Any]
    where: Callable[[Any, Any, Any], Any]

    def larger(self, a: Any, b: Any) -> Any:
        return self.where(a > b, a, b)

    def smaller(self, a: Any, b: Any) -> Any:
        return self.where(a < b, a, b)

    def hull(self, *values: Any) -> "Span":
        return Span(self, reduce(self.smaller, values), reduce(self.larger, values))


ARRAYS = Arithmetic(
    {name: getattr(np, name) for name in (*SMOOTH_FUNCTIONS, "floor", "power")},
    np.float64,
    np.where,
)


@dataclass(frozen=True)
class Span:
    kind: Arithmetic
    low: Any
    high: Any

    @property
    def ends(self) -> list[Any]:
        return [self.low] if self.low is self.high else [self.low, self.high]

    def _corners(self, operation: Callable[[Any, Any], Any], other: "Span") -> "Span":
        return self.kind.hull(*(operation(a, b) for a in self.ends for b in other.ends))

    def __add__(self, other: "Span") -> "Span":
        return self._corners(lambda a, b: a + b, other)

    def __sub__(self, other: "Span") -> "Span":
        return self._corners(lambda a, b: a - b, other)

    def __mul__(self, other: "Span") -> "Span":
        return self._corners(lambda a, b: a * b, other)

    def __truediv__(self, other: "Span") -> "Span":
        result, where = self._corners(lambda a, b: a / b, other), self.kind.where
        if other.low is other.high:
            return result
        pole = (other.low <= 0) & (other.high >= 0)
        return Span(self.kind, where(pole, -_HUGE, result.low), where(pole, _HUGE, result.high))

    def share(self, group: "Span") -> "Span":
        empty = (self.low >= 0) & (self.high <= 0)
        return self.kind.hull(*(self.kind.where(empty, 0, end) for end in (self / group).ends))

    def power(self, exponent: "Span") -> "Span":
        kind, power = self.kind, self.kind.functions["power"]
        if self.low is self.high:
            return self._corners(power, exponent)
        # A negative base has a value only at a whole exponent, and then the turn is at zero.
        whole = kind.functions["floor"](exponent.low) >= exponent.high
        low, high = (kind.where(whole, end, kind.larger(end, 0)) for end in self.ends)
        bases = (low, high, kind.smaller(kind.larger(low, 0), high))
        return kind.hull(*(power(base, each) for base in bases for each in exponent.ends))

    def if_less(self, other: "Span", then: "Span", otherwise: "Span") -> "Span":
        always, never, where = self.high < other.low, self.low >= other.high, self.kind.where
        either = self.kind.hull(*then.ends, *otherwise.ends)
        return Span(
            self.kind,
            where(always, then.low, where(never, otherwise.low, either.low)),
            where(always, then.high, where(never, otherwise.high, either.high)),
        )

    def rising(self, name: str) -> "Span":
        kind, ends = self.kind, self.ends
        if name == "exp":
            ends = [kind.where(end > _LARGEST_EXPONENT, _LARGEST_EXPONENT, end) for end in ends]
        values = [kind.functions[name](end) for end in ends]
        return Span(kind, values[0], values[-1])

    def wave(self, name: str, crest: float) -> "Span":
        """`crest` is the place of a maximum, in turns."""
        kind, plain = self.kind, self.kind.hull(*map(self.kind.functions[name], self.ends))
        if self.low is self.high:
            return plain

        def holds(place: float) -> Any:
            first, last = (end * (0.5 / math.pi) - place for end in self.ends)
            return kind.functions["floor"](last) >= first

        return Span(
            kind,
            kind.where(holds(crest + 0.5), -1, plain.low),
            kind.where(holds(crest), 1, plain.high),
        )


_FUNCTIONS: dict[str, Callable[..., Span]] = {
    "exp": lambda span: span.rising("exp"),
    "log": lambda span: span.rising("log"),
    "tanh": lambda span: span.rising("tanh"),
    "floor": lambda span: span.rising("floor"),
    "sin": lambda span: span.wave("sin", 0.25),
    "cos": lambda span: span.wave("cos", 0),
    "power": Span.power,
    "share": Span.share,
    "if_less": Span.if_less,
}


def bounds(
    function: TapeFunction, time: Span, state: Sequence[Any], parameters: Sequence[Any]
) -> list[Span]:
    """The lowest and highest that each output can be. A compartment may be a Span too."""
    kind = time.kind

    def constant(value: Fraction) -> Span:
        return kind.hull(kind.number(float(value)))

    given = (
        [value if isinstance(value, Span) else kind.hull(value) for value in values]
        for values in (state, parameters)
    )
    with np.errstate(all="ignore"):
        return function.over(_FUNCTIONS, constant)(time, *given)
