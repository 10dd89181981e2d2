"""Strategies: lasting settings, windows of other settings, and pulses that move individuals."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from sympy import Expr

from lyssa.advice import as_typed
from lyssa.errors import InputError
from lyssa.model.expressions.trees import evaluate, names_in
from lyssa.model.frozen import FrozenMap


@dataclass(frozen=True)
class Window:
    """Parameter values that hold from `start` up to, but not at, `end`.

    With `every`, that stretch comes again at this interval, for good. It is no longer than that.
    """

    start: Fraction
    end: Fraction | None
    settings: Mapping[str, Expr]
    every: Fraction | None = None

    def covers(self, time: Fraction) -> bool:
        if self.every is not None and time > self.start:
            time = self.start + (time - self.start) % self.every
        return self.start <= time and (self.end is None or time < self.end)

    def count(self, horizon: Fraction) -> int:
        """How often it opens up to and at the horizon."""
        if horizon < self.start:
            return 0
        return 1 if self.every is None else (horizon - self.start) // self.every + 1

    def stretches(self, horizon: Fraction) -> list[tuple[Fraction, Fraction | None]]:
        """The start and end of each of those openings."""
        shifts = (index * (self.every or 0) for index in range(self.count(horizon)))
        return [(self.start + shift, self.end and self.end + shift) for shift in shifts]

    def overlaps(self, other: "Window") -> bool:
        if self.every is None:
            if other.every is None:
                return self.covers(other.start) or other.covers(self.start)
            next_opening = other.start + other.count(self.start) * other.every
            return other.covers(self.start) or self.covers(next_opening)
        if other.every is None:
            return other.overlaps(self)
        # Sooner or later, their openings are shifted by every multiple of the common divisor.
        divisor = self.every / (self.every / other.every).numerator
        return any(
            a.covers(a.start + (b.start - a.start) % divisor)
            for a, b in ((self, other), (other, self))
        )


@dataclass(frozen=True)
class Pulse:
    """An instant move of a share of a compartment, or of a number of individuals."""

    at: Fraction
    every: Fraction | None
    until: Fraction | None
    moves: tuple[tuple[str | None, str | None], ...]
    size: Expr
    is_share: bool

    def size_at(self, values: Mapping[str, Fraction]) -> float:
        size = float(evaluate(self.size, values))
        if size < 0:
            raise InputError(
                f"A pulse cannot move {size:g}. To move the other way, turn the arrow."
            )
        if self.is_share and size > 1:
            percent = as_typed(f'"{size:g}%"')
            fix = f" For {size:g}%, write {size / 100:g} or {percent}." if size <= 100 else ""
            raise InputError(f"A pulse's share lies between 0 and 1, not at {size:g}.{fix}")
        return size

    def count(self, horizon: Fraction) -> int:
        """How often it happens up to and at the horizon."""
        last = horizon if self.until is None else min(horizon, self.until)
        if last < self.at:
            return 0
        return 1 if self.every is None else (last - self.at) // self.every + 1

    def times(self, horizon: Fraction) -> list[Fraction]:
        return [self.at + index * (self.every or 0) for index in range(self.count(horizon))]


@dataclass(frozen=True)
class Strategy:
    description: str = ""
    settings: Mapping[str, Expr] = field(default_factory=FrozenMap)
    windows: tuple[Window, ...] = ()
    pulses: tuple[Pulse, ...] = ()
    default: bool = False
    """Whether runs follow it when they name no strategy."""

    @property
    def setting_inputs(self) -> dict[str, list[str]]:
        """For each parameter that it leaves alone, the lasting settings whose formulas use it."""
        found: dict[str, list[str]] = {}
        for name, value in self.settings.items():
            for used in sorted(names_in(value).difference(self.settings)):
                found.setdefault(used, []).append(name)
        return found

    @property
    def is_constant(self) -> bool:
        return not self.windows and not self.pulses

    @property
    def fixed(self) -> list[str]:
        """The parameters that it sets whatever their own value, unlike beta = "beta / 2"."""
        return [name for name, value in self.settings.items() if name not in names_in(value)]
