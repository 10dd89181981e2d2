"""Cut a run into segments, within which nothing jumps."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from sympy import Expr

from lyssa.engine.solvers.pulses import Transfer
from lyssa.engine.tape.dynamics import dynamics_of, parameter_vector
from lyssa.engine.tape.python_code import TapeFunction
from lyssa.errors import InputError
from lyssa.model import limits
from lyssa.model.expressions.trees import TIME, IfLess, as_choice, names_in
from lyssa.model.frozen import FrozenMap
from lyssa.model.model import Model
from lyssa.model.strategy import Strategy
from lyssa.vector import Vector

_SCAN_POINTS = 20_001
# A solver at rest takes huge steps, and would miss a later rise in a time-varying rate.
FEWEST_FORCED_STEPS = 2000


class Move(NamedTuple):
    transfer: Transfer
    size: float
    expression: Expr
    """The size in terms of the parameters."""


@dataclass(frozen=True)
class Segment:
    """The moves happen at the start. The last segment has no length, and holds the final moves."""

    start: float
    end: float
    parameters: Vector
    moves: tuple[Move, ...]
    settings: Mapping[str, Expr]
    """What the open windows set."""


def segments(model: Model, strategy: Strategy, until: Fraction) -> list[Segment]:
    """`model` already has the strategy's lasting settings."""
    _check_stops(
        sum(p.count(until) for p in strategy.pulses) + sum(w.count(until) for w in strategy.windows)
    )
    position: dict[str | None, int] = {name: i for i, name in enumerate(model.compartments)}
    moves: dict[Fraction, list[Move]] = defaultdict(list)
    for pulse in strategy.pulses:
        size = pulse.size_at(model.values)
        made = [
            Move(Transfer(position.get(a), position.get(b), pulse.is_share), size, pulse.size)
            for a, b in pulse.moves
        ]
        for time in pulse.times(until):
            moves[time] += made
    stretches = (ends for window in strategy.windows for ends in window.stretches(until))
    edges = {edge for ends in stretches for edge in ends if edge and edge < until}
    switches = _Switches(model)
    result = []
    for opening, closing in pairwise(sorted({Fraction(0), until, *edges})):
        settings = {
            name: value
            for window in strategy.windows
            if window.covers(opening)
            for name, value in window.settings.items()
        }
        parameters = parameter_vector(model.with_settings(settings))
        stops = {opening, closing, *(time for time in moves if opening < time < closing)}
        stops |= switches.between(float(opening), float(closing), parameters)
        for start, end in pairwise(sorted(stops)):
            result.append(
                Segment(
                    float(start),
                    float(end),
                    parameters,
                    tuple(moves.get(start, ())),
                    FrozenMap(settings),
                )
            )
        _check_stops(len(result))
    return [
        *result,
        Segment(
            float(until), float(until), parameters, tuple(moves.get(until, ())), FrozenMap(settings)
        ),
    ]


def inside(segment: Segment, time: float) -> float:
    """A time that is surely on this segment's side of a switch at either end."""
    margin = min(4e-16 * segment.end, (segment.end - segment.start) / 2)
    return min(max(time, segment.start + margin * (segment.start > 0)), segment.end - margin)


def snapped(times: Vector, schedule: list[Segment]) -> Vector:
    """A step such as 1/12 is not exact as a float. Rows that miss a stop by that land on it."""
    for segment in schedule:
        near = np.searchsorted(times, segment.start * (1 - 1e-13))
        if near < len(times) and times[near] <= segment.start * (1 + 1e-13):
            times[near] = segment.start
    return times


def nearby_stop(model: Model, strategy: Strategy, end: float) -> Fraction:
    """The exact end of a run.

    A float that is next to a pulse's time, such as 1/3, means that time.
    """
    exact = Fraction(repr(float(end)))
    for pulse in strategy.pulses:
        last = pulse.at + (pulse.count(exact * (1 + Fraction(1, 10**13))) - 1) * (pulse.every or 0)
        if abs(last - exact) * 10**13 <= exact:
            exact = last
    return exact or min(model.horizon, Fraction(1, 10**9))


def switch_parameters(model: Model) -> set[str]:
    """The parameters that decide when a condition on the time flips."""
    return set().union(*map(names_in, _gaps(model))) - {TIME.name}


def _check_stops(count: int) -> None:
    if count > limits.STOPS:
        raise InputError(
            f"This run has more than the limit of {limits.STOPS:,} pulses, windows and switches. "
            "Shorten it, or space them further apart."
        )


def _gaps(model: Model) -> set[Expr]:
    """For each condition on the time and parameters alone, its left side less its right."""
    allowed = {TIME.name, *model.parameters}
    gaps = set()
    pending = [rate for rate in model.rates if TIME.name in names_in(rate)]
    seen = set(pending)
    while pending:
        node = as_choice(pending.pop())
        if isinstance(node, IfLess):
            gap = node.args[0] - node.args[1]
            if TIME.name in names_in(gap) and names_in(gap) <= allowed:
                gaps.add(gap)
        inner = {part for part in node.args if TIME.name in names_in(part)} - seen
        seen |= inner
        pending += inner
    return gaps


class _Switches:
    """Finds when conditions such as if(t < 5, …) flip, so that no solver steps over one."""

    def __init__(self, model: Model) -> None:
        tape = dynamics_of(model).tape
        self.gaps = [TapeFunction(tape, [tape.expression(gap)]) for gap in _gaps(model)]

    def between(self, start: float, end: float, parameters: Vector) -> set[Fraction]:
        found: set[Fraction] = set()
        for gap in self.gaps:
            grid = np.linspace(start, end, _SCAN_POINTS)
            below = gap.across(grid, np.empty(0), parameters)[0] < 0
            flips = np.flatnonzero(below[:-1] != below[1:])
            low, high = grid[flips], grid[flips + 1]
            for _ in range(60 if len(flips) else 0):
                middle = (low + high) / 2
                same = (gap.across(middle, np.empty(0), parameters)[0] < 0) == below[flips]
                low, high = np.where(same, middle, low), np.where(same, high, middle)
            margin = 1e-13 * end
            found |= {Fraction(t) for t in high.tolist() if start + margin < t < end - margin}
        return found
