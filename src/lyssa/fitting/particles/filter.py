"""The bootstrap particle filter, for many values of the unknowns side by side."""

import copy
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lyssa.engine.ensembles.chunks import Inputs, RunningChunk
from lyssa.engine.ensembles.ensemble import Ensemble
from lyssa.engine.ensembles.executors import Executor
from lyssa.engine.kernels.compiler import load_kernel
from lyssa.engine.kernels.frame import Row
from lyssa.fitting.particles.counting import log_weights
from lyssa.fitting.problem import Problem
from lyssa.vector import Vector

_BATCH_RUNS, _BATCH_BYTES = 2048, 2**26
"""Enough runs in a batch for Python's share of each period to be small."""
_STEPS_A_PERIOD = 1e6
"""A particle that needs more is growing without bound, and is dropped."""


class Passes(NamedTuple):
    """Each has a row for each pass of the filter."""

    log_likelihood: Vector
    """Its exponential is unbiased. Minus infinity where the model could not be run."""
    effective_particles: Vector
    """By period. 0 where no particle could give the count."""
    steps: Vector
    """The kernel's, for the mean particle: a measure of work that a seed repeats."""
    dropped: Vector
    """The chance that a particle could not be run to the end."""
    events: Vector
    """By kept particle, series and period, before that period's count was seen."""


class ParticleFilter:
    def __init__(self, problem: Problem, likelihood: str, executor: Executor) -> None:
        self.problem, self.likelihood, self.executor = problem, likelihood, executor
        smooth = problem.ensemble
        self.ensemble = Ensemble(
            problem.model,
            smooth.table,
            1,
            smooth.times,
            smooth.outputs,
            strategy=problem.strategy,
            method="hybrid",
        )
        load_kernel(self.ensemble.job.source)  # on this thread, which is the one that hears Ctrl-C
        self.counts = counts = problem.observations.counts
        self.periods = int(np.flatnonzero(np.isfinite(counts).any(axis=0))[-1]) + 1
        numbers = len(self.ensemble.phases) * len(problem.model.parameters) + counts.size
        self.runs_in_memory = _BATCH_BYTES // (8 * numbers)

    def blind(self) -> "ParticleFilter":
        """One that sees no counts, so that its kept particles are free runs of the model."""
        other = copy.copy(self)
        other.counts = np.full_like(self.counts, np.nan)
        return other

    def run(
        self,
        points: Vector,
        dispersions: Vector,
        particles: int,
        generator: np.random.Generator,
        kept: int = 0,
        on_progress: Callable[[int], None] = lambda passes: None,
    ) -> Passes:
        """One pass for each point. If particles are `kept`, they run on past the last count."""
        size = max(1, min(_BATCH_RUNS, self.runs_in_memory) // particles)
        # An even number of like batches keeps two cores busy, and is the same on any machine.
        size = math.ceil(len(points) / (2 * math.ceil(len(points) / (2 * size))))

        def batches() -> Iterator[tuple[object, ...]]:
            for first in range(0, len(points), size):
                own, [chance] = points[first : first + size], generator.spawn(1)
                table = self.problem.table(np.repeat(own, particles, axis=0))
                inputs = self.ensemble.inputs(0, len(own) * particles, table, chance)
                shares = self.problem.shares(own)
                yield inputs, shares, dispersions[first : first + size], particles, chance, kept

        parts = []
        for part in self.executor.map(self._batch, batches()):
            parts.append(part)
            on_progress(len(part.steps))
        return Passes(*map(np.concatenate, zip(*parts, strict=True)))

    def _batch(
        self,
        inputs: Inputs,
        shares: Vector,
        dispersions: Vector,
        particles: int,
        generator: np.random.Generator,
        kept: int,
    ) -> Passes:
        counts, passes = self.counts, len(shares)
        periods, runs = counts.shape[1] if kept else self.periods, passes * particles
        job = replace(self.ensemble.job, seed=int(generator.integers(2**63)))
        unsound = self.ensemble.unsound(inputs)
        inputs.initial[:, unsound] = inputs.sizes[:, unsound] = 0
        chunk = RunningChunk(job, inputs, cancel=self.executor.cancel, generator=generator)
        state = chunk.state[:, :runs]
        chunk.state[Row.FAILED, runs:] = 1  # padding
        state[Row.FAILED, unsound[:runs]] = 1
        # Each place keeps its own random stream, so that copies of a particle part ways.
        inherited = [Row.CLOCK, Row.STEP, Row.FAILED, *range(Row.COUNTS, len(state) - job.counters)]
        total, steps, lasting = np.zeros(passes), np.zeros(passes), np.ones(passes)
        effective = np.full((passes, periods), float(particles))
        recorded = np.empty((passes, kept, len(counts), periods))
        chosen = np.arange(kept) * particles // max(kept, 1)
        chunk.advance(0)
        for period in range(periods):
            if self.executor.cancel[0]:
                break
            state[len(state) - job.counters :], state[Row.STEPS_LEFT] = 0, _STEPS_A_PERIOD
            chunk.advance(period + 1)
            steps += _STEPS_A_PERIOD - state[Row.STEPS_LEFT].reshape(passes, -1).mean(axis=1)
            events = chunk.values[period + 1, :, :runs].reshape(-1, passes, particles)
            recorded[..., period] = events[:, :, chosen].transpose(1, 2, 0)
            possible = state[Row.FAILED].reshape(passes, particles) == 0
            lasting *= possible.mean(axis=1)
            logs = np.where(possible, 0, -np.inf)
            for row in np.flatnonzero(np.isfinite(counts[:, period])):
                given = shares[:, row, None], dispersions[:, row, None]
                own, could = log_weights(self.likelihood, counts[row, period], events[row], *given)
                logs, possible = logs + own, possible & could
            highest = np.fmax.reduce(logs, axis=1)
            lost = ~np.isfinite(highest)
            logs[lost], highest[lost], total[lost] = 0, 0, -np.inf
            weights = np.fmax(np.exp(logs - highest[:, None]), 0)
            sums = weights.sum(axis=1)
            total += highest + np.log(sums / particles)
            effective[:, period] = possible.any(axis=1) * sums**2 / (weights**2).sum(axis=1)
            parents = resample(weights, particles, generator)
            for part in inherited:
                state[part] = state[part].take(parents)
        return Passes(total, effective, steps, 1 - lasting, recorded)


def resample(weights: Vector, size: int, generator: np.random.Generator) -> Vector:
    """Systematically, `size` from each row. Gives positions in the flattened weights."""
    shares = weights.cumsum(axis=1)
    shares /= shares[:, -1:]
    reached = np.minimum(shares * size + generator.random((len(weights), 1)), size).astype(np.intp)
    copies = reached.copy()
    copies[:, 1:] -= reached[:, :-1]
    return np.repeat(np.arange(weights.size), copies.ravel())
