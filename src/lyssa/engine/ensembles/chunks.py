"""Take a chunk of runs through a whole schedule. This is all that a worker needs: no Model."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lyssa.engine.kernels.compiler import load_kernel
from lyssa.engine.kernels.frame import Row, Setting
from lyssa.engine.kernels.randomness import stream_states
from lyssa.engine.solvers.pulses import Chance, Transfer
from lyssa.vector import Vector


class Leg(NamedTuple):
    start: float
    transfers: tuple[tuple[Transfer, int], ...]
    """Each with its row of the inputs' sizes."""
    phase: int
    row_at_start: int | None
    first_row: int
    targets: Vector
    """The output times strictly inside the leg, then its end."""
    inside: tuple[float, float]


@dataclass(frozen=True, eq=False)
class KernelTask:
    source: str
    width: int
    legs: tuple[Leg, ...]
    times: int
    counters: int
    outputs: Vector
    """Each output's weights on the compartments and counters."""
    settings: Vector
    most_steps: float
    seed: int | None
    """None for differential equations."""


@dataclass(frozen=True, eq=False)
class Inputs:
    """The last axis is the runs, padded to whole batches."""

    numbers: Vector
    initial: Vector
    phases: Vector
    """The parameters under each set of windows."""
    sizes: Vector


class ChunkResult(NamedTuple):
    values: Vector
    """By time, output and run."""
    state: Vector
    """As the kernel left it. A failed run stays where it failed."""


class RunningChunk:
    """Runs that have started, and that can stop at any output time and go on from there.

    Between advances a caller may change `state`, as a particle filter does. Pulses draw from
    `generator` if there is one, which is quicker than a stream for each run.
    """

    def __init__(
        self,
        job: KernelTask,
        inputs: Inputs,
        values: Vector | None = None,
        cancel: Vector | None = None,
        generator: np.random.Generator | None = None,
    ) -> None:
        self.job, self.inputs, self._kernel = job, inputs, load_kernel(job.source)
        size, runs = inputs.initial.shape
        self.values = np.empty((job.times, len(job.outputs), runs)) if values is None else values
        self._cancel = np.zeros(1, np.int64) if cancel is None else cancel
        self._settings = settings = job.settings.copy()
        self.state = state = np.zeros((Row.COUNTS + size + job.counters, runs))
        state[Row.COUNTS : Row.COUNTS + size] = inputs.initial
        state[Row.STEP] = min(settings[Setting.LARGEST_STEP], job.legs[-1].start * 1e-5)
        state[Row.STEPS_LEFT] = job.most_steps
        self._chance: Chance | None = generator
        if job.seed is not None:
            state[Row.STEP] = settings[Setting.LARGEST_STEP]
            state[Row.RANDOM : Row.COUNTS] = stream_states(job.seed, inputs.numbers).view(float)
            if generator is None and any(leg.transfers for leg in job.legs):
                numbers = inputs.numbers.tolist()
                self._chance = [np.random.default_rng([job.seed, run]) for run in numbers]
        # With hundreds of short legs, as in a fit to monthly data, each leg's own cost matters.
        self._members = [(Row.COUNTS + weights.nonzero()[0]).tolist() for weights in job.outputs]
        arrays = (state, inputs.phases, self.values, settings, self._cancel)
        self._addresses = [array.ctypes.data for array in arrays]
        self._strides = [stride // 8 for stride in self.values.strides[:2]]
        self._leg = self._targets_reached = 0
        self._enter(job.legs[0])

    def advance(self, row: int | None = None) -> None:
        """Until that row of `values` is written, or with None to the end of the schedule."""
        legs, last = self.job.legs, self.job.times if row is None else row
        while self._leg < len(legs):
            leg = legs[self._leg]
            stop = min(last + 1 - leg.first_row, len(leg.targets))
            if stop > self._targets_reached:
                self._cross(leg, self._targets_reached, stop)
                self._targets_reached = stop
            if stop < len(leg.targets):
                return
            self._leg, self._targets_reached = self._leg + 1, 0
            if self._leg < len(legs):
                self._enter(legs[self._leg])

    def _enter(self, leg: Leg) -> None:
        state = self.state
        for transfer, row in leg.transfers:
            _, short = transfer.apply(state[Row.COUNTS :], self.inputs.sizes[row], self._chance)
            if self._chance is None:
                state[Row.FAILED, short] = 1
            else:
                state[Row.BLOCKED, short] = -1
        if leg.row_at_start is not None:
            for row, own in enumerate(self._members):
                total = state[own[0]] if len(own) == 1 else sum(state[own])
                self.values[leg.row_at_start, row] = total

    def _cross(self, leg: Leg, first: int, stop: int) -> None:
        """To each of those targets in turn. The leg's end has no row of its own."""
        if leg.targets[-1] <= leg.start or self._cancel[0]:
            return
        self._settings[Setting.EARLIEST], self._settings[Setting.LATEST] = leg.inside
        at_state, at_phases, at_values, at_settings, at_cancel = self._addresses
        self._kernel(
            at_state,
            at_phases + leg.phase * self.inputs.phases.strides[0],
            at_values + (leg.first_row + first) * self.values.strides[0],
            leg.targets.ctypes.data + first * leg.targets.itemsize,
            at_settings,
            at_cancel,
            self.state.shape[1],
            stop - first,
            len(leg.targets) - 1 - first,
            *self._strides,
        )


def run_chunk(
    job: KernelTask, inputs: Inputs, values: Vector | None = None, cancel: Vector | None = None
) -> ChunkResult:
    chunk = RunningChunk(job, inputs, values, cancel)
    chunk.advance()
    return ChunkResult(chunk.values, chunk.state)
