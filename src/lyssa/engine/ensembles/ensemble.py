"""Many runs of one model: plan the work once, then give the results chunk by chunk."""

import math
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from sympy import Expr

from lyssa.engine.ensembles.chunks import ChunkResult, Inputs, KernelTask, Leg, run_chunk
from lyssa.engine.ensembles.executors import Executor, report_progress
from lyssa.engine.kernels import dormand_prince, jump_process
from lyssa.engine.kernels.compiler import load_kernel, register_width
from lyssa.engine.kernels.frame import Layout, Row
from lyssa.engine.outputs import Output
from lyssa.engine.solvers.forcing import forcing_of
from lyssa.engine.solvers.schedule import (
    FEWEST_FORCED_STEPS,
    Segment,
    inside,
    nearby_stop,
    segments,
    snapped,
)
from lyssa.engine.solvers.stiff_runs import redo
from lyssa.engine.solvers.tolerances import absolute_tolerances
from lyssa.engine.tape.dynamics import dynamics_of, parameter_vector
from lyssa.engine.tape.python_code import TapeFunction
from lyssa.errors import ComputationError, InputError, listed
from lyssa.model.expressions.trees import names_in
from lyssa.model.model import Model
from lyssa.model.structure import with_zeros
from lyssa.vector import Vector

Method = Literal["equations", "hybrid", "exact"]
_MOST_STEPS = {"equations": 200_000, "hybrid": 2e8, "exact": 2e9}
_CHUNK_RUNS = {"equations": 256, "hybrid": 64, "exact": 16}
_CHUNK_BYTES = 2**25


@dataclass(frozen=True, eq=False)
class Chunk:
    first: int
    values: Vector
    """By time, output and run. A run that failed is NaN throughout."""
    redone: Sequence[int] = ()
    failures: Mapping[int, str] | None = None
    held_back: Mapping[str, int] | None = None
    """In stochastic runs, for each move, the runs in which its source ran out."""


class Ensemble:
    """`table` gives some parameters or initial values, one number for each run."""

    def __init__(
        self,
        model: Model,
        table: Mapping[str, Vector],
        runs: int,
        times: Vector,
        outputs: Mapping[str, Output],
        *,
        strategy: str | None = None,
        method: Method = "equations",
        rtol: float = 1e-6,
        seed: int | None = None,
    ) -> None:
        self.model, self.table, self.runs, self.outputs = model, table, runs, outputs
        self.strategy, self.plan, self.method = strategy, model.strategy(strategy), method
        self.dynamics = dynamics_of(model)
        for name in self.plan.fixed:
            if name in table:
                raise InputError(
                    f'The strategy "{strategy}" sets {name} itself, so it cannot vary by run.'
                )
        settled = model.with_settings(self.plan.settings)
        end = nearby_stop(model, self.plan, times[-1])
        self.segments = segments(settled, self.plan, end, table.keys())
        self.times = snapped(times.copy(), self.segments)
        self.phases = list(dict.fromkeys(segment.settings for segment in self.segments))
        self.sizes = list(dict.fromkeys(pulse.size for pulse in self.plan.pulses))
        self._functions: dict[tuple[Expr, ...], TapeFunction] = {}
        # The schedule is shared, so it cannot stop at a switch whose time differs by run.
        moving = set(table).union(
            *(
                {n for n, v in s.items() if names_in(v) & set(table)}
                for s in (self.plan.settings, *self.phases)
            )
        )
        self.one_by_one = (
            method == "equations"
            and model.uses_time
            and bool(forcing_of(self.dynamics).jump_parameters & moving)
        )
        self.job = self._job(settled, rtol, seed)
        run_bytes = 8 * (len(times) * len(outputs) + len(self.phases) * len(model.parameters) + 1)
        batches = min(_CHUNK_RUNS[method], _CHUNK_BYTES // run_bytes) // self.job.width
        self.chunk_runs = max(1, batches) * self.job.width

    def _job(self, settled: Model, rtol: float, seed: int | None) -> KernelTask:
        model, size = self.model, len(self.model.compartments)
        counters = list(dict.fromkeys(o.flows for o in self.outputs.values() if o.flows))
        members = [
            [size + counters.index(o.flows)] if o.flows else self.dynamics.positions(o.compartments)
            for o in self.outputs.values()
        ]
        width = max(4, register_width())
        layout = Layout(
            self.dynamics, model.uses_time, tuple(counters), tuple(map(tuple, members)), width
        )
        if self.method == "equations":
            source = dormand_prince.source(layout)
        else:
            pairs = enumerate(zip(model.flows, model.rates, strict=True))
            unguarded = [i for i, (f, r) in pairs if f.source and with_zeros(r, [f.source]) != 0]
            source = jump_process.source(layout, self.method == "exact", tuple(unguarded))
        largest = self.segments[-1].end / FEWEST_FORCED_STEPS if model.uses_time else np.inf
        weights = np.array([[i in own for i in range(size + len(counters))] for own in members])
        return KernelTask(
            source,
            width,
            tuple(
                self._legs(self.segments, [self.phases.index(s.settings) for s in self.segments])
            ),
            len(self.times),
            len(counters),
            weights,
            np.array([0, 0, largest, rtol, *absolute_tolerances(settled, rtol * 1e-4)]),
            _MOST_STEPS[self.method] + 5 * len(self.times) + 100 * len(self.segments),
            None if self.method == "equations" else seed,
        )

    def _legs(self, schedule: Sequence[Segment], phases: Sequence[int]) -> Iterator[Leg]:
        for segment, phase in zip(schedule, phases, strict=True):
            at, first = (
                int(np.searchsorted(self.times, segment.start, side)) for side in ("left", "right")
            )
            inner = self.times[first : max(first, int(np.searchsorted(self.times, segment.end)))]
            yield Leg(
                segment.start,
                tuple((m.transfer, self.sizes.index(m.expression)) for m in segment.moves),
                phase,
                at if first > at else None,
                first,
                np.append(inner, segment.end),
                (inside(segment, -np.inf), inside(segment, np.inf)),
            )

    def _evaluate(self, expressions: Sequence[Expr], parameters: Vector) -> Vector:
        key, tape = tuple(expressions), self.dynamics.tape
        if not key:
            return np.empty((0, parameters.shape[1]))
        if key not in self._functions:
            self._functions[key] = TapeFunction(tape, [tape.expression(e) for e in key])
        result = self._functions[key].across(np.zeros(parameters.shape[1]), np.empty(0), parameters)
        return result.reshape(len(key), parameters.shape[1])

    def _with(self, settings: Mapping[str, Expr], parameters: Vector) -> Vector:
        if not settings:
            return parameters
        result = parameters.copy()
        result[[self.dynamics.parameters.index(n) for n in settings]] = self._evaluate(
            list(settings.values()), parameters
        )
        return result

    def solve(self, table: Mapping[str, Vector]) -> Vector:
        """Other values of the same columns, on this thread.

        A run that fails is NaN, and is not redone.
        """
        count = len(next(iter(table.values())))
        inputs = self.inputs(0, count, table)
        values, state = run_chunk(replace(self.job, most_steps=self.job.most_steps / 4), inputs)
        values[:, :, (state[Row.FAILED] > 0) | self.unsound(inputs)] = np.nan
        return values[:, :, :count]

    def along(self, schedule: Sequence[Segment]) -> Vector | None:
        """The first run, by time and output, through other segments with their own parameters.

        They end where the ensemble does, and have no moves. A run that fails gives None.
        """
        ending = replace(schedule[-1], start=self.times[-1], end=self.times[-1])
        schedule = [*schedule[:-1], replace(schedule[-1], end=ending.end), ending]
        job = replace(self.job, legs=tuple(self._legs(schedule, range(len(schedule)))))
        phases = np.array([segment.parameters for segment in schedule])[..., None]
        inputs = replace(self.inputs(0, 1), phases=phases.repeat(job.width, axis=2))
        values, state = run_chunk(job, inputs)
        return None if state[Row.FAILED, 0] else values[:, :, 0]

    @cached_property
    def _window_values(self) -> tuple[Vector, Vector, Vector, tuple[Expr, ...]]:
        """For each setting of each phase: the phase, the parameter, and its value or else its
        formula.
        """
        entries = [
            (i, self.dynamics.parameters.index(n), v)
            for i, s in enumerate(self.phases)
            for n, v in s.items()
        ]
        entries.sort(key=lambda entry: not entry[2].is_Rational)
        numbers = np.array([float(value) for *_, value in entries if value.is_Rational])
        phases, rows = np.array([entry[:2] for entry in entries], int).reshape(-1, 2).T
        return phases, rows, numbers, tuple(value for *_, value in entries[len(numbers) :])

    def inputs(
        self,
        first: int,
        count: int,
        table: Mapping[str, Vector] | None = None,
        rounding: np.random.Generator | None = None,
    ) -> Inputs:
        """With `rounding`, 2.3 individuals are three in 30% of runs, and not always two."""
        model, width, table = self.model, self.job.width, table or self.table
        numbers = first + np.minimum(np.arange(-(-count // width) * width), count - 1)
        parameters = np.repeat(parameter_vector(model)[:, None], len(numbers), axis=1)
        for row, name in enumerate(model.parameters):
            if name in table:
                parameters[row] = table[name][numbers]
        parameters = self._with(self.plan.settings, parameters)
        initial = self._evaluate(list(model.initial_expressions.values()), parameters)
        for row, name in enumerate(model.compartments):
            if name in table:
                initial[row] = table[name][numbers]
        phases = np.repeat(parameters[None], len(self.phases), axis=0)
        which, rows, fixed, formulas = self._window_values
        phases[which[: len(fixed)], rows[: len(fixed)]] = fixed[:, None]
        phases[which[len(fixed) :], rows[len(fixed) :]] = self._evaluate(formulas, parameters)
        if rounding is not None:
            initial = np.floor(initial + rounding.random(initial.shape))
        initial = initial if self.method == "equations" else np.round(initial)
        return Inputs(numbers, initial, phases, self._evaluate(self.sizes, parameters))

    def unsound(self, inputs: Inputs) -> Vector:
        """The runs whose initial numbers or pulses are impossible."""
        bad = ~(np.vstack([inputs.initial, inputs.sizes]).min(axis=0) >= 0)
        for pulse in self.plan.pulses:
            bad |= pulse.is_share & (inputs.sizes[self.sizes.index(pulse.size)] > 1)
        return bad

    def empty_result(self) -> Vector:
        # Rows a power of two apart would all compete for one set of the processor's cache.
        batches = -(-self.runs // self.job.width) | 1
        shape = len(self.times), len(self.outputs), batches * self.job.width
        # Whole cache lines, so that a store never straddles two.
        raw = np.empty(math.prod(shape) + 8)
        return raw[-raw.ctypes.data % 64 // 8 :][: math.prod(shape)].reshape(shape)

    def chunks(self, executor: Executor, result: Vector | None = None) -> Iterator[Chunk]:
        """In order. They are also written into `result`, which comes from `empty_result`."""
        started: deque[tuple[int, Vector]] = deque()

        def tasks() -> Iterator[tuple[object, ...]]:
            job = replace(self.job, most_steps=0) if self.one_by_one else self.job
            for first in range(0, self.runs, self.chunk_runs):
                inputs = self.inputs(first, min(self.chunk_runs, self.runs - first))
                unsound = self.unsound(inputs)
                if unsound.any() and self.method != "equations":
                    raise InputError(
                        f"Run {first + unsound.argmax()} has a negative initial "
                        "number or pulse, or a share above 1."
                    )
                started.append((first, unsound))
                place = (
                    None if result is None else result[:, :, first : first + len(inputs.numbers)]
                )
                yield (job, inputs, place, executor.cancel) if executor.local else (job, inputs)

        report_progress(0, self.runs)
        if executor.local:
            load_kernel(self.job.source)  # on this thread, which is the one that hears Ctrl-C
        if result is not None and executor.local and result.nbytes > _CHUNK_BYTES // 4:
            # Every chunk writes to every page. Touching them first shares out the page faults.
            parts = np.array_split(result.reshape(-1)[::512], executor.slots)
            list(executor.map(np.copyto, ((part, 0) for part in parts)))
        for outcome in executor.map(run_chunk, tasks()):
            first, unsound = started.popleft()
            count = min(self.chunk_runs, self.runs - first)
            if result is not None and not executor.local:
                result[:, :, first : first + count] = outcome.values[:, :, :count]
            values = (outcome.values if result is None else result[:, :, first:])[:, :, :count]
            failed = np.flatnonzero(((outcome.state[Row.FAILED] > 0) | unsound)[:count])
            if self.method == "equations":
                yield self._mended(
                    executor, first, values if values.flags.writeable else values.copy(), failed
                )
            else:
                yield self._checked(first, values, outcome, failed)
            report_progress(first + count, self.runs)

    def _mended(self, executor: Executor, first: int, values: Vector, failed: Vector) -> Chunk:
        rows = [
            {name: float(column[first + run]) for name, column in self.table.items()}
            for run in failed
        ]
        tasks = ((self.model, row, self.strategy, self.times, self.outputs) for row in rows)
        redone, failures = [], {}
        for run, answer in zip(failed.tolist(), executor.map(redo, tasks), strict=True):
            if isinstance(answer, str):
                values[:, :, run], failures[first + run] = np.nan, answer
            else:
                values[:, :, run] = answer
                redone.append(first + run)
            report_progress(first + run, self.runs)
        return Chunk(first, values, redone, failures)

    def _checked(self, first: int, values: Vector, outcome: ChunkResult, failed: Vector) -> Chunk:
        if len(failed):
            raise self._explain(first + int(failed[0]), outcome.state[:, failed[0]])
        codes, counts = np.unique(outcome.state[Row.BLOCKED, : values.shape[2]], return_counts=True)
        names = {
            int(c): f'the flow "{self.model.flows[int(c) - 1].name}"' if c > 0 else "a pulse"
            for c in codes
            if c
        }
        return Chunk(
            first,
            values,
            held_back={names[int(c)]: int(n) for c, n in zip(codes, counts, strict=True) if c},
        )

    def _explain(self, run: int, state: Vector) -> ComputationError:
        time, counts = state[Row.CLOCK], state[Row.COUNTS :][: len(self.model.compartments)]
        where = f"Run {run} stopped at time {time:.6g}"
        if state[Row.STEPS_LEFT] < 0:
            return ComputationError(
                f"{where}, after {_MOST_STEPS[self.method]:,.0f} events. Shorten "
                "it, or look for growth without bound."
            )
        leg = next(leg for leg in reversed(self.job.legs) if leg.start <= time)
        parameters = self.inputs(run, 1).phases[leg.phase][:, 0]
        ahead = min(self.job.settings[2], leg.targets[-1] - time) if self.model.uses_time else 0
        rates = self.dynamics.flows.across(time + np.linspace(0, ahead, 50), counts, parameters)
        sound = (rates.min(axis=1) >= -1e-9) & (rates.max(axis=1) < 1e299)
        culprits = listed(
            dict.fromkeys(
                f'"{f.name}"' for f, ok in zip(self.model.flows, sound, strict=True) if not ok
            )
        )
        return ComputationError(
            f"{where}: the rate of {culprits or 'a flow'} is negative, undefined or "
            "unbounded. In a "
            "stochastic run each flow is a chance of an event, so write gains and "
            "losses as separate flows."
        )
