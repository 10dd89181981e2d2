"""Take a chunk of runs through a whole schedule. This is all that a worker needs: no Model."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lyssa.engine.kernels.compiler import load_kernel
from lyssa.engine.kernels.frame import Row, Setting
from lyssa.engine.kernels.randomness import stream_states
from lyssa.engine.solvers.pulses import Transfer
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


def run_chunk(
    job: KernelTask, inputs: Inputs, values: Vector | None = None, cancel: Vector | None = None
) -> ChunkResult:
    kernel, (size, runs) = load_kernel(job.source), inputs.initial.shape
    values = np.empty((job.times, len(job.outputs), runs)) if values is None else values
    cancel = np.zeros(1, np.int64) if cancel is None else cancel
    settings = job.settings.copy()
    state = np.zeros((Row.COUNTS + size + job.counters, runs))
    state[Row.COUNTS : Row.COUNTS + size] = inputs.initial
    state[Row.STEP] = min(settings[Setting.LARGEST_STEP], job.legs[-1].start * 1e-5)
    state[Row.STEPS_LEFT] = job.most_steps
    generators = None
    if job.seed is not None:
        state[Row.STEP] = settings[Setting.LARGEST_STEP]
        state[Row.RANDOM : Row.COUNTS] = stream_states(job.seed, inputs.numbers).view(float)
        if any(leg.transfers for leg in job.legs):
            generators = [np.random.default_rng([job.seed, run]) for run in inputs.numbers.tolist()]
    strides = [stride // 8 for stride in values.strides[:2]]
    # With hundreds of short legs, as in a fit to monthly data, this loop's own cost matters.
    members = [(Row.COUNTS + weights.nonzero()[0]).tolist() for weights in job.outputs]
    arrays = (state, inputs.phases, values, settings, cancel)
    at_state, at_phases, at_values, at_settings, at_cancel = (a.ctypes.data for a in arrays)
    for leg in job.legs:
        for transfer, row in leg.transfers:
            _, short = transfer.apply(state[Row.COUNTS :], inputs.sizes[row], generators)
            if generators is None:
                state[Row.FAILED, short] = 1
            else:
                state[Row.BLOCKED, short] = -1
        if leg.row_at_start is not None:
            for row, own in enumerate(members):
                values[leg.row_at_start, row] = state[own[0]] if len(own) == 1 else sum(state[own])
        if leg.targets[-1] > leg.start and not cancel[0]:
            settings[Setting.EARLIEST], settings[Setting.LATEST] = leg.inside
            kernel(
                at_state,
                at_phases + leg.phase * inputs.phases.strides[0],
                at_values + leg.first_row * values.strides[0],
                leg.targets.ctypes.data,
                at_settings,
                at_cancel,
                runs,
                len(leg.targets),
                len(leg.targets) - 1,
                *strides,
            )
    return ChunkResult(values, state)
