"""Step SciPy's solvers through a run, with the flows' totals as further unknowns."""

import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.integrate import BDF, LSODA, OdeSolver, Radau

from lyssa.advice import either
from lyssa.engine.solvers.modes import Modes
from lyssa.engine.solvers.schedule import FEWEST_FORCED_STEPS, Move, Segment, cut_at_turns, inside
from lyssa.engine.solvers.sliding import sliding_of
from lyssa.engine.solvers.tolerances import absolute_tolerances
from lyssa.engine.tape.dynamics import dynamics_of, initial_vector
from lyssa.engine.tape.python_code import TapeFunction
from lyssa.engine.tape.spans import ARRAYS, bounds
from lyssa.errors import ComputationError, listed
from lyssa.model.model import Model
from lyssa.vector import Vector

_RELATIVE_TOLERANCE = 1e-10
_ABSOLUTE_TOLERANCE = 1e-12
_LENIENT_TOLERANCE = 1e-15
_MOST_STEPS = 300_000
_STALLED_STEPS = 200


@dataclass(frozen=True)
class Step:
    """A stretch of the solution: the compartments, and then the counters."""

    start: float
    end: float
    at: Callable[[Vector], Vector]
    """One column for each time given."""


class Integration:
    def __init__(
        self,
        model: Model,
        segments: list[Segment],
        counters: Sequence[Collection[int]] = (),
        allow_negative: bool = False,
        cut: bool = True,
    ) -> None:
        """Each counter is the running total of some flows, given by position.

        Without `cut`, the segments already end on every narrow peak or dip of a rate.
        """
        self.model, self.segments, self.allow_negative = model, segments, allow_negative
        self.dynamics = dynamics_of(model)
        self.size = len(model.compartments)
        counted = [[flow in counter for flow in range(len(model.flows))] for counter in counters]
        self.matrix = np.vstack([self.dynamics.stoichiometry, *counted])
        self.state = np.concatenate([initial_vector(model), np.zeros(len(counted))])
        floors = absolute_tolerances(model, _ABSOLUTE_TOLERANCE)
        self.tolerance = np.append(floors, [_ABSOLUTE_TOLERANCE] * len(counted))
        self.relative_tolerance = _RELATIVE_TOLERANCE
        self.infected = self.dynamics.positions(model.infected)
        self.lenient_until = self.last_look = -np.inf
        self.largest_step = segments[-1].end / FEWEST_FORCED_STEPS if model.uses_time else np.inf
        self.pieces = cut_at_turns(model, segments) if cut else [[whole] for whole in segments]
        self.steps_left = _MOST_STEPS + 1000 * sum(map(len, self.pieces))
        self.sliding = sliding_of(self.dynamics, tuple(map(tuple, counters)))
        self.modes: Modes | None = None
        self.moved: dict[tuple[int | None, int | None], float] = {}
        self.starts: dict[float, Vector] = {}
        """The state at each segment's start, free of the error of interpolation."""
        self.negative: dict[int, str] = {}
        """The compartments that were driven below zero, each with how."""

    def steps(self) -> Iterator[Step]:
        for segment, pieces in zip(self.segments, self.pieces, strict=True):
            for move in segment.moves:
                self._apply(move, segment.start)
            self.starts[segment.start] = self.state
            if segment.end > segment.start:
                for piece in pieces:
                    yield from self._cross(piece)
        end, final = self.segments[-1].end, self.state
        yield Step(end, end, lambda times: np.repeat(final[:, None], len(times), axis=1))

    def table(self, times: Vector, watch: Callable[[Step], None] = lambda step: None) -> Vector:
        """The solution at those times, one row for each. `watch` is shown every step."""
        table, filled = np.empty((len(times), len(self.state))), 0
        for step in self.steps():
            # A row at a segment's edge belongs to the next one, so it shows the pulse's result.
            upto = int(np.searchsorted(times, step.end))
            if upto > filled:
                table[filled:upto], filled = step.at(times[filled:upto]).T, upto
            watch(step)
        for row in np.flatnonzero(np.isin(times, list(self.starts))):
            table[row] = self.starts[times[row]]
        # Anything else below zero has been shown to be the solver's error around zero.
        sound = [index for index in range(self.size) if index not in self.negative]
        table[:, sound] = table[:, sound].clip(0)
        return table

    def _apply(self, move: Move, time: float) -> None:
        source, target, _ = move.transfer
        self.state = self.state.copy()
        [amount], [short] = move.transfer.apply(
            self.state[:, None], np.array([move.size]), overdraw=True
        )
        if short and source is not None:
            self._went_negative(source, time, f"a pulse takes {amount:g} from it")
        self.moved[source, target] = self.moved.get((source, target), 0.0) + amount

    def _cross(self, segment: Segment) -> Iterator[Step]:
        time, method = segment.start, LSODA
        modes = self.modes = Modes(self.sliding, segment, self.state) if self.sliding else None
        while time < segment.end:
            if modes:
                self.state = modes.settle(time, self.state)
            # Each solver counts from zero, where floating point allows the tiniest first steps.
            origin, solver = time, self._solver(method, segment, time)
            while solver.status == "running":
                if not self._advance(solver, time):
                    if method is Radau:
                        raise self._failure(time, segment)
                    method = Radau
                    break
                end = segment.end if solver.status == "finished" else origin + solver.t
                at, self.state = _shifted(solver.dense_output(), origin), solver.y.copy()
                switched = modes.first_change(time, end, at) if modes else None
                if modes and switched is not None:
                    end = switched
                    self.state = modes.settle(end, at(np.array([end]))[:, 0])
                self.state = modes.with_traces(self.state) if modes else self.state
                step, time = Step(time, end, at), end
                restart = self._check_signs(step, segment) or switched is not None
                yield step
                if method is LSODA and self._misses_stiffness(solver, segment, time):
                    method, restart = BDF, True
                if self._changes_tolerance(step, segment) or restart:
                    break

    def _changes_tolerance(self, step: Step, segment: Segment) -> bool:
        """As imports rise from nothing, their rounding errors can exceed all the infection there
        is. If that stalls the solver, it briefly stops asking for relative accuracy.
        """
        time = step.end
        if step.start < self.lenient_until:
            return time >= self.lenient_until
        if self.steps_left % _STALLED_STEPS or not (self.model.uses_time and self.infected):
            return False
        stalled, self.last_look = time - self.last_look < self.largest_step, time
        if not stalled:
            return False
        healthy = self.state[: self.size].copy()
        healthy[self.infected] = 0
        ahead = ARRAYS.hull(*(inside(segment, time + s) for s in (0, self.largest_step)))
        spans = bounds(self.dynamics.flows, ahead, list(healthy), list(segment.parameters))
        entering = self.dynamics.stoichiometry[self.infected].sum(axis=0) > 0
        imports = sum(span.high for span, enters in zip(spans, entering, strict=True) if enters)
        if imports * self.largest_step > self.state[self.infected].sum():
            self.lenient_until = time + self.largest_step
        return time < self.lenient_until

    def _misses_stiffness(self, solver: OdeSolver, segment: Segment, time: float) -> bool:
        """LSODA can stay with its explicit method for thousands of steps at the stability limit."""
        if self.steps_left % 500 or solver.njev:
            return False
        slopes = self.dynamics.jacobian(time, self.state[: self.size], segment.parameters)
        return bool(solver.step_size * np.abs(slopes.diagonal()).max() > 0.3)

    def _solver(self, method: type[OdeSolver], segment: Segment, origin: float) -> OdeSolver:
        size, parameters, modes = self.size, segment.parameters, self.modes

        def change(elapsed: float, state: Vector) -> Vector:
            time = inside(segment, origin + elapsed)
            if modes:
                return _defined(modes.sliding.changes, time, state[:size], modes.parameters)
            return self.matrix @ self._rates(time, state[:size], parameters)

        def jacobian(elapsed: float, state: Vector) -> Vector:
            time, matrix = inside(segment, origin + elapsed), np.zeros((len(state), len(state)))
            if modes:
                matrix[:, :size] = _finite(modes.sliding.jacobian(time, state, modes.parameters))
            else:
                slopes = self.dynamics.by_state(time, state[:size], parameters)
                matrix[:, :size] = self.matrix @ _finite(slopes)
            return matrix

        if not np.isfinite(
            self._rates(inside(segment, origin), self.state[:size], parameters)
        ).all():
            raise self._failure(origin, segment)
        with np.errstate(all="ignore"):
            return method(
                change,
                0.0,
                self.state,
                segment.end - origin,
                jac=jacobian,
                rtol=self.relative_tolerance,
                atol=self.tolerance.clip(_LENIENT_TOLERANCE if origin < self.lenient_until else 0),
                max_step=self.largest_step,
            )

    def _rates(self, time: float, state: Vector, parameters: Vector) -> Vector:
        if self.modes:
            return _defined(self.modes.sliding.flows, time, state, self.modes.parameters)
        return _defined(self.dynamics.flows, time, state, parameters)

    def _advance(self, solver: OdeSolver, time: float) -> bool:
        self.steps_left -= 1
        if self.steps_left < 0:
            raise ComputationError(
                f"The solver was still at time {time:.6g} after {_MOST_STEPS:,} steps. Shorten the "
                "run, or look for an if(…) on a compartment that flips back and forth there."
            )
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            try:
                solver.step()
            except ValueError:  # SciPy's refusal to factor a matrix that is not finite
                return False
        return solver.status != "failed" and bool(np.abs(solver.y).max() < 1e150)

    def _check_signs(self, step: Step, segment: Segment) -> bool:
        """Report a true negative. Reset one that is only the solver's error, and say to restart."""
        counts = self.state[: self.size]
        if counts.min() >= 0:
            return False
        restart = False
        for index in np.flatnonzero(counts < -self.tolerance[: self.size]).tolist():
            if index in self.negative:
                continue
            time = _crossing(step, index)
            state = step.at(np.array([time]))[: self.size, 0]
            state = np.where([i in self.negative for i in range(self.size)], state, state.clip(0))
            state[index] = 0
            rates = self._rates(inside(segment, time), state, segment.parameters)
            effects = self.matrix[index] * rates
            if effects.sum() < -1e-12 * np.abs(effects).sum():
                flow, rate = self.model.flows[effects.argmin()], rates[effects.argmin()]
                how = "goes on draining it when it is empty" if rate > 0 else "is negative there"
                self._went_negative(index, time, f'the flow "{flow.name}" ({flow.route}) {how}')
            else:
                self.state[index], restart = 0.0, True
        return restart

    def _went_negative(self, index: int, time: float, cause: str) -> None:
        problem = f"{self.model.compartments[index]} goes negative at time {time:.6g}: {cause}."
        if not self.allow_negative:
            raise ComputationError(
                f"{problem} Make that move shrink with {self.model.compartments[index]}, or lower "
                "it." + either(" To see the run anyway, use simulate --allow-negative.", "")
            )
        self.negative.setdefault(index, problem)

    def _failure(self, time: float, segment: Segment) -> ComputationError:
        counts = self.state[: self.size]
        rates = self._rates(inside(segment, time), counts, segment.parameters)
        pairs = zip(self.model.flows, rates, strict=True)
        undefined = dict.fromkeys(f'"{flow.name}"' for flow, rate in pairs if not np.isfinite(rate))
        if undefined:
            return ComputationError(
                f"At time {time:.6g} there is no value for the flow "
                f"{listed(undefined)}. Look for a "
                "division by zero, or the log or root of a negative number."
            )
        largest = int(np.abs(counts).argmax())
        return ComputationError(
            f"The solver cannot get past time {time:.6g}, where {self.model.compartments[largest]} "
            f"is {counts[largest]:.3g}. Look for growth without bound, or a rate that has no value "
            "just after that."
        )


def _defined(function: TapeFunction, time: float, state: Vector, parameters: Vector) -> Vector:
    values = function(time, state, parameters)
    if np.isfinite(values.sum()) or state.min() >= 0:
        return values
    # A trial step may dip below zero, where a rate such as sqrt(I) has no value.
    return function(time, np.maximum(state, 0), parameters)


def _finite(slopes: Vector) -> Vector:
    return np.where(np.isfinite(slopes), slopes, 0)


def _shifted(solution: Callable[[Vector], Vector], origin: float) -> Callable[[Vector], Vector]:
    return lambda times: solution(times - origin)


def _crossing(step: Step, index: int) -> float:
    low, high = step.start, step.end
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (low, middle) if step.at(np.array([middle]))[index, 0] < 0 else (middle, high)
    return high
