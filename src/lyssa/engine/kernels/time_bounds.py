"""Interval arithmetic in lanes, for the highest that a rate can be over a stretch of time."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

from lyssa.engine.kernels.vector_code import Lanes
from lyssa.engine.tape.python_code import TapeFunction


@dataclass(frozen=True)
class Span:
    low: Lanes
    high: Lanes

    @property
    def ends(self) -> list[Lanes]:
        return [self.low] if self.low is self.high else [self.low, self.high]

    def _corners(self, operation: Callable[[Lanes, Lanes], Lanes], other: "Span") -> "Span":
        return _hull([operation(a, b) for a in self.ends for b in other.ends])

    def __add__(self, other: "Span") -> "Span":
        return self._corners(Lanes.__add__, other)

    def __sub__(self, other: "Span") -> "Span":
        return self._corners(Lanes.__sub__, other)

    def __mul__(self, other: "Span") -> "Span":
        return self._corners(Lanes.__mul__, other)

    def __truediv__(self, other: "Span") -> "Span":
        result = self._corners(Lanes.__truediv__, other)
        if other.low is other.high:
            return result
        pole = (other.low <= 0) & (other.high >= 0)
        return Span(pole.where(-math.inf, result.low), pole.where(math.inf, result.high))


def _hull(values: Sequence[Lanes]) -> Span:
    return Span(reduce(Lanes.at_most, values), reduce(Lanes.at_least, values))


def _share(members: Span, group: Span) -> Span:
    empty, quotient = (members.low >= 0) & (members.high <= 0), members / group
    return _hull([empty.where(0, end) for end in quotient.ends])


def _choose(a: Span, b: Span, then: Span, otherwise: Span) -> Span:
    always, never, either = a.high < b.low, a.low >= b.high, _hull([*then.ends, *otherwise.ends])
    return Span(
        always.where(then.low, never.where(otherwise.low, either.low)),
        always.where(then.high, never.where(otherwise.high, either.high)),
    )


def highest_rates(
    flows: TapeFunction,
    start: Lanes,
    end: Lanes,
    state: Sequence[Lanes],
    parameters: Sequence[Lanes],
) -> list[Lanes]:
    code = start.code

    def rising(name: str) -> Callable[[Span], Span]:
        return lambda span: _hull([code.call(name, value) for value in span.ends])

    def wave(name: str) -> Callable[[Span], Span]:
        def bound(span: Span) -> Span:  # its slope is never steeper than 1
            middle, radius = (
                code.call(name, (span.low + span.high) * 0.5),
                (span.high - span.low) * 0.5,
            )
            return Span((middle - radius).at_least(-1), (middle + radius).at_most(1))

        return bound

    def power(base: Span, exponent: Span) -> Span:
        return base._corners(lambda a, b: code.call("pow", a.at_least(0), b), exponent)

    functions: dict[str, Callable[..., Span]] = {
        "exp": rising("exp"),
        "log": rising("log"),
        "tanh": rising("tanh"),
        "floor": rising("floor"),
        "sin": wave("sin"),
        "cos": wave("cos"),
    }
    run = flows.over(
        functions | {"power": power, "if_less": _choose, "share": _share},
        lambda value: _hull([code.fill(float(value))]),
    )
    fixed = ([Span(value, value) for value in values] for values in (state, parameters))
    return [rate.high for rate in run(Span(start, end), *fixed)]
