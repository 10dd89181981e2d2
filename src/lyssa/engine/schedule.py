"""Cut a run into segments, within which nothing jumps."""

from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lyssa.engine.dynamics import dynamics_of, parameter_vector
from lyssa.engine.python_code import TapeFunction, Vector
from lyssa.errors import InputError
from lyssa.model import limits
from lyssa.model.expressions import TIME, IfLess, as_choice, names_in
from lyssa.model.model import Model
from lyssa.model.strategy import Strategy

_SCAN_POINTS = 20_001


class Move(NamedTuple):
    source: int | None
    target: int | None
    size: float
    is_share: bool


@dataclass(frozen=True)
class Segment:
    """The moves happen at the start. The last segment has no length, and holds the final moves."""

    start: float
    end: float
    parameters: Vector
    moves: tuple[Move, ...]


def segments(model: Model, strategy: Strategy, until: Fraction) -> list[Segment]:
    """`model` already has the strategy's lasting settings."""
    _check_stops(sum(pulse.count(until) for pulse in strategy.pulses) + len(strategy.windows))
    position: dict[str | None, int] = {name: i for i, name in enumerate(model.compartments)}
    moves: dict[Fraction, list[Move]] = defaultdict(list)
    for pulse in strategy.pulses:
        size = pulse.size_at(model.values)
        made = [
            Move(position.get(a), position.get(b), size, pulse.is_share) for a, b in pulse.moves
        ]
        for time in pulse.times(until):
            moves[time] += made
    edges = {edge for w in strategy.windows for edge in (w.start, w.end) if edge and edge < until}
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
                Segment(float(start), float(end), parameters, tuple(moves.get(start, ())))
            )
        _check_stops(len(result))
    return [*result, Segment(float(until), float(until), parameters, tuple(moves.get(until, ())))]


def _check_stops(count: int) -> None:
    if count > limits.STOPS:
        raise InputError(
            f"This run has more than the limit of {limits.STOPS:,} pulses, windows and switches. "
            "Shorten it, or space them further apart."
        )


class _Switches:
    """Finds when conditions such as if(t < 5, …) flip, so that no solver steps over one."""

    def __init__(self, model: Model) -> None:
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
        tape = dynamics_of(model).tape
        self.gaps = [TapeFunction(tape, [tape.expression(gap)]) for gap in gaps]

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
