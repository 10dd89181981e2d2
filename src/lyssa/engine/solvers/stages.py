"""Follow a solution by a truncated series that restarts wherever it would lose accuracy."""

from array import array
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from lyssa.engine.solvers.schedule import Segment, cut_at_turns, inside
from lyssa.engine.tape.dynamics import dynamics_of, initial_vector, parameter_vector
from lyssa.engine.tape.power_series import Choices, Comparisons, Expansion
from lyssa.engine.tape.python_code import TapeFunction
from lyssa.errors import ComputationError
from lyssa.model.model import Model
from lyssa.vector import Vector

_TOLERANCE = 1e-11
_MOST_STAGES = 500_000
_MOST_WORK = 10**9
_MOST_CELLS = 10**7
_MOST_SWITCHES = 2000
_MOST_PROGRAMS = 64
# The terms at one moment cannot foresee a brief switch.
_FEWEST_FORCED_STAGES = 2000


class Staged(NamedTuple):
    rows: Vector
    """The state at each time asked for."""
    ends: Vector
    """For each stage, the time and then the state at its end."""


class Stages:
    def __init__(self, model: Model, order: int, smallest: float) -> None:
        """Errors in a compartment below `smallest` are measured against that size."""
        self.model, self.order, self.size = model, order, len(model.compartments)
        self.comparisons, self.parameters = Comparisons(model), parameter_vector(model)
        self.programs: dict[Choices, TapeFunction] = {}
        self.powers = np.arange(order + 1)
        self.negligible = 1e-2 * smallest
        self.floor = np.full(self.size, self.negligible)
        self.infected = dynamics_of(model).positions(model.infected)
        self.most = min(_MOST_STAGES, _MOST_CELLS // self.size)
        self.switches = 0

    def follow(self, schedule: Sequence[Segment], times: Vector) -> Staged:
        time, state = 0.0, initial_vector(self.model)
        rows, filled, ends = np.empty((len(times), self.size)), 0, array("d")
        forced = self.model.uses_time or self.comparisons.nodes
        longest = times[-1] / (_FEWEST_FORCED_STAGES if forced else 1)
        with np.errstate(all="ignore"):
            for segment in chain.from_iterable(cut_at_turns(self.model, schedule)):
                while time < segment.end:
                    choices = self.comparisons.at(inside(segment, time), state)
                    terms = self._terms(choices, time, state)
                    end = min(time + min(self._reach(terms), longest), segment.end)
                    if end <= time or len(ends) >= self.most * (self.size + 1):
                        raise self._stuck(time, len(ends) // (self.size + 1))
                    if choices:
                        end = self._until_switch(segment, choices, terms, time, end)
                    if self.model.uses_time:
                        end = self._until_surprise(segment, choices, terms, time, end)
                    if times[filled] < end:
                        upto = int(np.searchsorted(times, end))
                        rows[filled:upto] = self._sum(terms, times[filled:upto, None] - time)
                        filled = upto
                    time, state = end, self._sum(terms, end - time)
                    ends.append(time)
                    ends.frombytes(state.tobytes())
        rows[filled:] = state
        return Staged(rows, np.array(ends).reshape(-1, self.size + 1))

    def _terms(self, choices: Choices, time: float, state: Vector) -> Vector:
        """With two orders beyond those that are summed, since one alone may happen to be zero."""
        if choices not in self.programs:
            if len(self.programs) == _MOST_PROGRAMS:
                del self.programs[next(iter(self.programs))]
            expansion = Expansion(
                self.model, dict(zip(self.comparisons.nodes, choices, strict=True))
            )
            self.programs[choices] = expansion.program(self.order + 2)
            self.most = min(self.most, _MOST_WORK // len(expansion.tape.operations))
        terms = self.programs[choices](time, state, self.parameters)
        if not np.isfinite(terms.sum()):
            raise ComputationError(
                f"The solution has no power series at time {time:.6g}. Look for growth without "
                "bound, or a division by, or a root or log of, something that is zero there."
            )
        return terms.reshape(-1, self.size)

    def _reach(self, terms: Vector) -> float:
        """How far the series goes before the terms left out pass the tolerance."""
        sizes = np.abs(terms[0])
        # Infection can regrow from a deep trough, so once present it keeps its relative accuracy.
        if arrived := [i for i in self.infected if sizes[i] > self.floor[i]]:
            self.floor[arrived] = 1e-60
            self.infected = [i for i in self.infected if i not in arrived]
        first, second = _TOLERANCE / (np.abs(terms[-2:]) / (sizes + self.floor)).max(axis=1)
        return float(min(first ** (1 / (self.order + 1)), second ** (1 / (self.order + 2))))

    def _sum(self, terms: Vector, elapsed: float | Vector) -> Vector:
        return elapsed**self.powers @ terms[:-2]

    def _until_surprise(
        self, segment: Segment, choices: Choices, terms: Vector, start: float, end: float
    ) -> float:
        """Far from a pulse every term is zero, so the series is checked against the rates."""
        dynamics, orders = dynamics_of(self.model), np.arange(1, len(terms))
        while (length := end - start) > 1e-13 * end:
            time, state = inside(segment, end), length ** np.arange(len(terms)) @ terms
            if self.comparisons.at(time, state) != choices:
                break
            expected = (orders * length ** (orders - 1)) @ terms[1:]
            missed = np.abs(dynamics.change(time, state, self.parameters) - expected) * length
            if not (missed > 1e3 * _TOLERANCE * (np.abs(state) + self.negligible)).any():
                break
            end = start + length / 2
        return end

    def _until_switch(
        self, segment: Segment, choices: Choices, terms: Vector, start: float, end: float
    ) -> float:
        """The stage's end, or the first moment past a comparison that flips before it."""

        def holds(time: float) -> bool:
            return (
                self.comparisons.at(inside(segment, time), self._sum(terms, time - start))
                == choices
            )

        if holds(end):
            return end
        self.switches += 1
        if self.switches > _MOST_SWITCHES:
            raise ComputationError(
                f"The rates had switched {_MOST_SWITCHES:,} times by time {start:.6g}. Shorten "
                "the run, or use simulate if an if(…) on a compartment flips back and forth there."
            )
        low = start
        for _ in range(50):
            middle = (low + end) / 2
            low, end = (middle, end) if holds(middle) else (low, middle)
        return end

    def _stuck(self, time: float, count: int) -> ComputationError:
        return ComputationError(
            f"The series of order {self.order} was still at time {time:.6g} after {count:,} "
            "stages. Raise the order or shorten the run, or look for growth without bound."
        )
