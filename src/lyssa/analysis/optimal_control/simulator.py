"""Run the controls exactly as they are reported, with Lyssa's solvers and none of the search."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

import numpy as np
from sympy import Symbol

from lyssa.analysis.optimal_control.problem import ControlProblem, Schedule
from lyssa.engine.ensembles.ensemble import Ensemble
from lyssa.engine.outputs import Output, columns
from lyssa.engine.solvers.case_counts import CaseCounter
from lyssa.engine.solvers.integration import Integration, Step
from lyssa.engine.solvers.schedule import Segment, cut_at_turns
from lyssa.engine.tape.dynamics import dynamics_of, initial_vector, parameter_vector
from lyssa.engine.tape.python_code import TapeFunction
from lyssa.errors import ComputationError
from lyssa.model.expressions.trees import ONE, ZERO, Absolute, constant
from lyssa.model.frozen import FrozenMap
from lyssa.model.model import Flow, Parameter
from lyssa.vector import Vector

# No model can have these names.
_CLOCK, _SINCE = Symbol("<clock>"), Symbol("<since>")
# The solver pivots on its largest slopes. Were those a cost's, their rounding would leak into
# infected compartments that are empty, and stall it. So the integrals are kept in a vast unit.
_UNIT = 2**100


@dataclass(frozen=True, eq=False)
class Outcome:
    totals: Vector
    """The objective, and then each limit's integral."""
    cost: float
    cases: Mapping[str, float | None]
    """New infections, by population."""
    clinical_cases: Mapping[str, float | None]
    doubts: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class StatePath:
    """The compartments at any time."""

    steps: list[Step]
    ends: Vector
    size: int

    def state(self, time: float) -> Vector:
        step = self.steps[min(int(self.ends.searchsorted(time)), len(self.steps) - 1)]
        return step.at(np.array([time]))[: self.size, 0].clip(0)

    def states(self, times: Vector) -> Vector:
        return np.array([self.state(time) for time in times])


@dataclass(frozen=True, eq=False)
class ControlledRun(Outcome):
    path: StatePath


class Simulator:
    """Between two of its times, each control is a derived value: a line in a running clock."""

    def __init__(self, problem: ControlProblem) -> None:
        self.problem, model = problem, problem.with_integrals
        lines = {
            name: Symbol(f"<start>{name}") + Symbol(f"<slope>{name}") * (_CLOCK - _SINCE)
            for name in problem.controls
        }
        fixed = {name: p for name, p in model.parameters.items() if name not in lines}
        added = {
            _SINCE.name: Parameter(Fraction(0)),
            **{f"<start>{name}": Parameter(b.held) for name, b in problem.controls.items()},
            **{f"<slope>{name}": Parameter(Fraction(0)) for name in lines},
        }
        count = len(problem.model.flows)
        integrals = (
            replace(flow, rate=flow.rate * Symbol("<unit>")) for flow in model.flows[count:]
        )
        fixed["<unit>"] = Parameter(Fraction(1, _UNIT))
        counts = {name: constant(value) for name, value in model.initial_values.items()}
        self.model = replace(
            model,
            initial=FrozenMap({**counts, _CLOCK.name: ZERO}),
            parameters=FrozenMap({**fixed, **added}),
            derived=FrozenMap({**lines, **model.derived}),
            flows=(*problem.model.flows, *integrals, Flow("time", None, _CLOCK.name, ONE)),
        )
        self.fixed = parameter_vector(self.model)[: len(fixed)]
        self.counter = CaseCounter(problem.model) if model.infected else None
        self.integrals = range(count, len(model.flows))
        self.counters: list[tuple[int, ...]] = [(index,) for index in self.integrals]
        self.counters += self.counter.counters if self.counter else []
        self.looks = np.linspace(0, float(problem.until), 21)
        """The times at which the counts of cases are checked."""
        tape = dynamics_of(problem.model).tape
        self.final = TapeFunction(tape, [tape.expression(model.expand(problem.final))])
        middle = model.with_parameters(
            {n: (b.low + b.high) / 2 for n, b in problem.controls.items()}
        )
        at_first = dynamics_of(model).flows(0, initial_vector(model), parameter_vector(middle))
        sizes = np.abs(at_first[count:]) * float(problem.until)
        self.floors = np.where(sizes > 0, sizes, 1).clip(None, 1)
        """An objective in tiny units needs a finer tolerance than a count does."""
        stretches = [replace(s, parameters=parameter_vector(middle)) for s in problem.stretches]
        self.stops = [piece.start for own in cut_at_turns(model, stretches) for piece in own]

    def run(self, schedule: Schedule, tolerance: float = 1e-9) -> ControlledRun:
        size = len(self.problem.model.initial)
        integration = Integration(self.model, self._segments(schedule), self.counters, cut=False)
        integration.relative_tolerance = tolerance
        integration.tolerance[size + 1 :][: len(self.integrals)] *= self.floors / float(_UNIT)
        steps = list(integration.steps())
        path = StatePath(steps, np.array([step.end for step in steps]), size)
        outcome = self._outcome(path.states(self.looks), integration.state[size + 1 :])
        return ControlledRun(**vars(outcome), path=path)

    def outcome(self, schedule: Schedule) -> Outcome:
        """Far quicker than `run`, which takes over if the model is too stiff or goes wrong."""
        size, table = (
            len(self.problem.model.initial),
            self._compiled.along(self._segments(schedule)),
        )
        if table is None or not np.isfinite(table).all():
            return self.run(schedule)
        return self._outcome(table[:, :size], table[-1, size:])

    @cached_property
    def _compiled(self) -> Ensemble:
        """Its steps heed only the compartments, so each integrand's size fills one more."""
        model, problem = self.model, self.problem
        integrands = problem.with_integrals.flows[self.integrals.start :]
        gauges = [
            Flow(flow.name, None, f"<size>{index}", Absolute(flow.rate) / constant(Fraction(floor)))
            for index, flow, floor in zip(self.integrals, integrands, self.floors, strict=True)
        ]
        model = replace(
            model,
            initial=FrozenMap({**model.initial, **{str(flow.target): ZERO for flow in gauges}}),
            flows=(*model.flows, *gauges),
        )
        outputs = columns(problem.model, problem.model.compartments)
        outputs |= {f"<total>{i}": Output(flows=own) for i, own in enumerate(self.counters)}
        return Ensemble(model, {}, 1, self.looks, outputs, rtol=1e-9)

    def _outcome(self, states: Vector, counted: Vector) -> Outcome:
        """From the compartments at each of the looks, and the counters at the end."""
        count, parameters = len(self.integrals), parameter_vector(self.problem.model)
        *totals, cost = counted[:count] * float(_UNIT)
        totals[0] += self.final(self.looks[-1], states[-1], parameters)[0]
        if not np.isfinite(totals[0]):
            raise ComputationError(
                "The final cost has no value. Look for a division by zero, or the log or root of "
                "a negative number."
            )
        if self.counter is None:
            return Outcome(np.array(totals), float(cost), FrozenMap(), FrozenMap(), ())
        table = np.column_stack([self.looks, states])
        cases = self.counter.counts(counted[count:].tolist(), table, 0)
        return Outcome(np.array(totals), float(cost), *cases)

    def _segments(self, schedule: Schedule) -> list[Segment]:
        times, values = schedule
        level = np.diff(values) == 0
        corners = np.concatenate([[True], ~(level[:, 1:] & level[:, :-1]).all(axis=0), [True]])
        times = np.union1d(times[corners], self.stops)
        times = times[np.append(True, np.diff(times) > 1e-13 * times[-1])]
        segments = []
        for (start, end), (first, last) in zip(
            pairwise(times.tolist()), pairwise(schedule.at(times).T), strict=True
        ):
            # A hair short at each end, so that the clock's rounding cannot pass a bound.
            hair = 1e-9 * (last - first)
            slopes = (last - first - 2 * hair) / (end - start)
            line = np.concatenate([self.fixed, [start], first + hair, slopes])
            segments.append(Segment(start, end, line, (), FrozenMap()))
        return segments
