"""Cut a run into segments, within which nothing jumps."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
from sympy import Expr, Symbol

from lyssa.engine.solvers.forcing import forcing_of
from lyssa.engine.solvers.pulses import Transfer
from lyssa.engine.tape.dynamics import dynamics_of, initial_vector, parameter_vector
from lyssa.errors import InputError
from lyssa.model import limits
from lyssa.model.expressions.trees import evaluate, names_in
from lyssa.model.frozen import FrozenMap
from lyssa.model.model import Model
from lyssa.model.strategy import Strategy
from lyssa.vector import Vector

# The longest step in a time-varying model is the run over this, which keeps bounds over it tight.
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


def segments(
    model: Model, strategy: Strategy, until: Fraction, varied: Collection[str] = ()
) -> list[Segment]:
    """`model` already has the strategy's lasting settings. The `varied` parameters differ by run.

    A pulse or window that changes nothing makes no stop, since a stop alters a seeded run.
    """
    pulses = sum(pulse.count(until) for pulse in strategy.pulses)
    _check_stops(pulses + sum(window.count(until) for window in strategy.windows))
    varied = {*varied, *(n for n, v in strategy.settings.items() if names_in(v) & set(varied))}
    moves = _moves(model, strategy, until, varied)
    phases = list(_phases(model, strategy, until, varied))
    parameters, stretches = {}, defaultdict(list)
    for opening, closing, settings in phases:
        stretches[settings].append((float(opening), float(closing)))
    stops = {Fraction(0), *(closing for _, closing, _ in phases), *moves}
    for settings, own in stretches.items():
        parameters[settings] = parameter_vector(model.with_settings(settings))
        if model.uses_time:
            starts, ends = np.array(own).T
            jumps = forcing_of(dynamics_of(model)).jumps(starts, ends, parameters[settings])
            _check_stops(len(jumps))
            stops |= set(map(Fraction, _well_inside(jumps, starts, ends).tolist()))
    _check_stops(len(stops) - 1)
    result, phase = [], 0
    for start, end in pairwise([*sorted(stops), until]):
        phase += phases[phase][1] < end
        settings, made = phases[phase][2], tuple(moves.get(start, ()))
        result.append(Segment(float(start), float(end), parameters[settings], made, settings))
    return result


def _moves(
    model: Model, strategy: Strategy, until: Fraction, varied: set[str]
) -> dict[Fraction, list[Move]]:
    position: dict[str | None, int] = {name: i for i, name in enumerate(model.compartments)}
    moves: dict[Fraction, list[Move]] = defaultdict(list)
    idle = []
    for pulse in strategy.pulses:
        size = pulse.size_at(model.values)
        made = [
            Move(Transfer(position.get(a), position.get(b), pulse.is_share), size, pulse.size)
            for a, b in pulse.moves
        ]
        if size or names_in(pulse.size) & varied:
            for time in pulse.times(until):
                moves[time] += made
        elif pulse.count(until):
            idle += made
    moves[until] += idle  # so that their routes are still reported, with nothing moved
    return moves


def _phases(
    model: Model, strategy: Strategy, until: Fraction, varied: set[str]
) -> Iterator[tuple[Fraction, Fraction, Mapping[str, Expr]]]:
    """Each longest stretch over which the windows leave the parameters as they are."""

    @cache
    def effect(name: str, value: Expr) -> object:
        return value if names_in(value) & varied else evaluate(value, model.values)

    def opened(stretch: tuple[Fraction, Fraction]) -> dict[str, Expr]:
        windows = (window for window in strategy.windows if window.covers(stretch[0]))
        return {name: value for window in windows for name, value in window.settings.items()}

    def changes(entry: tuple[object, dict[str, Expr]]) -> dict[str, object]:
        pairs = entry[1].items()
        return {n: effect(n, v) for n, v in pairs if effect(n, v) != effect(n, Symbol(n))}

    edges = {edge for w in strategy.windows for pair in w.stretches(until) for edge in pair}
    cuts = sorted({Fraction(0), until, *(edge for edge in edges if edge and edge < until)})
    for _, alike in groupby(((pair, opened(pair)) for pair in pairwise(cuts)), changes):
        stretches, settings = zip(*alike, strict=True)
        yield stretches[0][0], stretches[-1][1], FrozenMap(settings[0])


def _well_inside(times: Vector, starts: Vector, ends: Vector) -> Vector:
    """Those that are more than a rounding error from the ends of their stretch."""
    own = np.searchsorted(starts, times, "right") - 1
    return times[np.minimum(times - starts[own], ends[own] - times) > 1e-13 * ends[own]]


def cut_at_turns(model: Model, schedule: Sequence[Segment]) -> list[list[Segment]]:
    """Each segment in pieces that end on any narrow peak or dip of a rate, so that a solver which
    chooses its own steps must meet it.
    """
    if not model.uses_time:
        return [[segment] for segment in schedule]
    longest, grids = schedule[-1].end / FEWEST_FORCED_STEPS, defaultdict(list)
    for segment in schedule:
        count = int((segment.end - segment.start) / longest) + 2
        grid = np.linspace(inside(segment, -np.inf), inside(segment, np.inf), count)
        grids[segment.parameters.tobytes()].append([grid[:-1], grid[1:]])
    # With nothing empty, so that no pulse is hidden by a factor of zero.
    initial = initial_vector(model)
    state = initial + (initial.max() or 1) * 1e-3 * np.linspace(1, 2, len(initial))
    forcing, found = forcing_of(dynamics_of(model)), []
    for parameters, own in grids.items():
        starts, ends = np.hstack(own)
        found.append(forcing.turns(starts, ends, state, np.frombuffer(parameters)))
    starts, ends = np.array([(segment.start, segment.end) for segment in schedule]).T
    turns = _well_inside(np.unique(np.concatenate(found)), starts, ends)
    _check_stops(len(turns))
    return [
        [
            replace(whole, start=a, end=b)
            for a, b in pairwise([whole.start, *own.tolist(), whole.end])
        ]
        for whole, own in zip(
            schedule, np.split(turns, np.searchsorted(turns, starts[1:])), strict=True
        )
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


def _check_stops(count: int) -> None:
    if count > limits.STOPS:
        raise InputError(
            f"This run has more than the limit of {limits.STOPS:,} pulses, windows and switches. "
            "Shorten it, or space them further apart."
        )
