"""Particle MCMC with independent proposals, for a budget of hundreds of passes of the filter.

A random walk would need tens of thousands. Proposals that do not depend on where a chain stands can
also be filtered side by side, and the chains run through them afterward.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, softmax

from lyssa.engine.ensembles.executors import report_progress
from lyssa.errors import ComputationError
from lyssa.fitting.maximum import Optimum
from lyssa.fitting.particles.counting import draw_reports
from lyssa.fitting.particles.filter import ParticleFilter, Passes, resample
from lyssa.fitting.particles.proposals import (
    Proposal,
    effective_size,
    first_guess,
    log_prior,
    points_and_dispersions,
)
from lyssa.fitting.sampling import Chains, Standard, mixing
from lyssa.vector import Vector

FOR_INTERVALS, FOR_FORECASTS = Standard(1.1, 100), Standard(1.3, 25)
MOST_NOISE = 2.5
"""With a larger standard deviation of the log-likelihood, chains stick on lucky passes."""
MOST_DROPPED = 0.01
_WANTED_NOISE = 1.25
_STEPS_IF_FAILED = 100
_FEWEST_PARTICLES, _MOST_PARTICLES, _STEPS_A_PASS = 48, 4096, 2e7
_COLLAPSED = 2
"""Effective particles."""
_CHAINS, _REPEATS, _MOST_ROUNDS, _DRAWS = 4, 16, 30, 4000
_PREDICTING_PASSES, _PREDICTIONS = 20, 1000


@dataclass(frozen=True, eq=False)
class FilterCheck:
    """What repeated passes at one point show."""

    particles: int
    log_likelihood: float
    noise: float
    """The standard deviation of one pass's log-likelihood."""
    effective_particles: Vector
    """By period, in the median pass."""
    steps: float
    dropped: float

    @property
    def collapsed_periods(self) -> list[int]:
        return np.flatnonzero(self.effective_particles < _COLLAPSED).tolist()

    @property
    def reliable(self) -> bool:
        return (
            self.noise <= MOST_NOISE and self.dropped <= MOST_DROPPED and not self.collapsed_periods
        )


@dataclass(frozen=True, eq=False)
class Posterior:
    draws: Chains
    center: Optimum
    """A typical draw, with the filter's likelihood there."""
    check: FilterCheck
    predicted: Vector
    """Counts by draw, series and period, each given all the earlier counts that were fitted."""
    expected: Vector
    free_events: Vector
    """By run, series and period, at the center, when no count guides the runs."""

    @property
    def reliable(self) -> bool:
        return self.draws.converged and self.check.reliable


class Sampler:
    """`particles` is None to choose them by the noise of the likelihood."""

    def __init__(
        self,
        particle_filter: ParticleFilter,
        generator: np.random.Generator,
        most_steps: int,
        particles: int | None,
        standard: Standard,
    ) -> None:
        self.filter, self.problem = particle_filter, particle_filter.problem
        self.generator, self.most_steps, self.standard = generator, most_steps, standard
        self.given, self.particles = particles, particles or _FEWEST_PARTICLES
        self.done = self.planned = 0

    def sample(self, start: Optimum) -> Posterior:
        proposal = first_guess(self.problem, start)
        size = len(proposal.center)
        self.round = 16 + 16 * size
        self._plan(5 * self.round + min(self.most_steps, 2 * self.standard.draws * size))
        positions, log_weights, draws = self._run_chains(self._approach(proposal))
        center = _typical(positions, log_weights)
        check = self._check(center)
        [point], [dispersions] = points_and_dispersions(self.problem, center[None])
        best = Optimum(point, dispersions, check.log_likelihood, start.information)
        predicted, expected = self._predict(draws)
        blind, runs = self.filter.blind(), _FEWEST_PARTICLES
        [free] = blind.run(point[None], dispersions[None], runs, self.generator, runs).events
        return Posterior(draws, best, check, predicted, expected, free)

    def _plan(self, passes: float) -> None:
        """The bar counts particles, which is nearer to time than passes are."""
        self.planned = self.done + int(passes + _REPEATS + _PREDICTING_PASSES) * self.particles

    def _progress(self, passes: int) -> None:
        self.done += passes * self.particles
        self.planned = max(self.planned, self.done)
        report_progress(self.done, self.planned)

    def _run(self, points: Vector, dispersions: Vector, kept: int = 0) -> Passes:
        return self.filter.run(
            points, dispersions, self.particles, self.generator, kept, self._progress
        )

    def _try(self, proposal: Proposal, count: int) -> tuple[Vector, Vector]:
        """Positions, with estimates of their log posterior."""
        positions = proposal.draw(count, self.generator)
        passes = self._run(*points_and_dispersions(self.problem, positions))
        if not np.isfinite(passes.log_likelihood).any():
            raise ComputationError(
                "The model could not be run by chance at any value tried: a rate was negative or "
                "undefined, or numbers grew without bound. Write gains and losses as separate "
                "flows, or narrow the bounds."
            )
        return positions, passes.log_likelihood + log_prior(positions)

    def _approach(self, proposal: Proposal) -> Proposal:
        """With few particles, until the proposal has twice been near the posterior."""
        near = 0
        for _ in range(_MOST_ROUNDS):
            positions, heights = self._try(proposal, self.round)
            log_weights = heights - proposal.log_density(positions)
            before = proposal
            proposal, power = proposal.toward(positions, log_weights, self.round / 4)
            # A noisy filter keeps the power low, but then the proposal stops moving.
            still = _divergence(before, proposal) < 0.06 * len(proposal.center)
            near += power > 0.5 or (power > 0.2 and still)
            if near == 2:
                break
            self.planned += self.round * self.particles // 2
        return proposal

    def _check(self, position: Vector) -> FilterCheck:
        repeated = np.tile(position, (_REPEATS, 1))
        passes = self._run(*points_and_dispersions(self.problem, repeated))
        logs = np.maximum(passes.log_likelihood, -1e100)
        return FilterCheck(
            self.particles,
            float(logsumexp(logs) - np.log(_REPEATS)),
            float(logs.std(ddof=1)),
            np.median(passes.effective_particles, axis=0),
            float(passes.steps.mean()),
            float(passes.dropped.mean()),
        )

    def _choose_particles(self, position: Vector, least_growth: float = 1) -> bool:
        """Raises their number until the likelihood is steady there. Says whether it can be."""
        while True:
            check = self._check(position)
            most = min(_MOST_PARTICLES, _STEPS_A_PASS / check.steps, self.filter.runs_in_memory)
            growth = max((check.noise / _WANTED_NOISE) ** 2, 3 * bool(check.collapsed_periods))
            wanted = int(min(most, self.particles * min(growth, 4))) // 8 * 8
            if self.given or wanted <= self.particles * least_growth:
                return check.reliable
            self.planned += (self.planned - self.done) * (wanted - self.particles) // self.particles
            self.particles = wanted
            if growth < 3 and check.reliable:
                return True

    def _run_chains(self, proposal: Proposal) -> tuple[Vector, Vector, Chains]:
        """The proposal goes on learning, so each pass is weighed against the mixture of all."""
        reliable, checked = self._choose_particles(proposal.center), proposal
        positions, heights = np.empty((0, len(proposal.center))), np.empty(0)
        used: list[tuple[Proposal, int]] = []
        while True:
            # More steps cannot mend a filter that has failed.
            most = self.most_steps if reliable else min(self.most_steps, _STEPS_IF_FAILED)
            count = max(1, min(max(self.round, len(heights) // 8), most - len(heights)))
            used.append((proposal, count))
            new, theirs = self._try(proposal, count)
            positions, heights = np.vstack([positions, new]), np.append(heights, theirs)
            mixture = [each.log_density(positions) + np.log(share) for each, share in used]
            log_weights = heights - logsumexp(mixture, axis=0)
            draws = self._draws(positions, log_weights)
            if draws.converged or len(heights) >= most:
                self._plan(0)
                return positions, log_weights, draws
            fewest = max(self.round / 3, len(heights) / 25)
            proposal, _ = proposal.toward(positions, log_weights, fewest)
            needed = len(heights) * 1.1 * self.standard.draws / effective_size(log_weights)
            self._plan(min(max(needed, len(heights) + self.round), most) - len(heights))
            if _distance(checked, proposal.center) > 1:
                before, checked = self.particles, proposal
                reliable = self._choose_particles(proposal.center, least_growth=1.5)
                if self.particles > before:  # one lucky pass of the old filter would outweigh all
                    positions, heights, used = positions[:0], heights[:0], []

    def _draws(self, positions: Vector, log_weights: Vector) -> Chains:
        """The chains give R-hat. The draws use every pass by its weight, which wastes none that a
        chain happened to reject, so the effective sample size is that of the weights.
        """
        r_hat, _ = mixing(positions[_metropolis(log_weights, self.generator)])
        kept = resample(softmax(log_weights)[None], _DRAWS, self.generator)
        return Chains(
            *points_and_dispersions(self.problem, positions[self.generator.permutation(kept)]),
            r_hat,
            np.full(len(r_hat), effective_size(log_weights)),
            len(positions),
            float(np.isinf(log_weights).mean()),
            self.standard,
        )

    def _predict(self, draws: Chains) -> tuple[Vector, Vector]:
        points, dispersions = (a[:_PREDICTING_PASSES] for a in (draws.points, draws.dispersions))
        events = self._run(points, dispersions, _PREDICTIONS // _PREDICTING_PASSES).events
        shares, scatter = (a[:, None, :, None] for a in (self.problem.shares(points), dispersions))
        counts = draw_reports(self.filter.likelihood, events, shares, scatter, self.generator)
        return counts.reshape(-1, *counts.shape[2:]), (events * shares).mean(axis=(0, 1))


def _metropolis(log_weights: Vector, generator: np.random.Generator) -> Vector:
    """Deals the passes out to the chains. Gives the pass that each holds, by step and chain."""
    held = generator.permutation(len(log_weights))[len(log_weights) % _CHAINS :]
    held = held.reshape(-1, _CHAINS)
    for step, slack in enumerate(generator.exponential(size=held[1:].shape), 1):
        accepted = log_weights[held[step]] + slack >= log_weights[held[step - 1]]
        held[step] = np.where(accepted, held[step], held[step - 1])
    return held[len(held) // 20 :]


def _distance(proposal: Proposal, position: Vector) -> float:
    """Squared, in the proposal's own scales."""
    move = position - proposal.center
    return float(move @ np.linalg.solve(proposal.shape, move))


def _divergence(old: Proposal, new: Proposal) -> float:
    """Kullback and Leibler's, as if both were normal."""
    ratio = np.linalg.solve(old.shape, new.shape)
    widening = ratio.trace() - len(ratio) - np.linalg.slogdet(ratio)[1]
    return float(widening + _distance(old, new.center)) / 2


def _typical(positions: Vector, log_weights: Vector) -> Vector:
    """The likely draw nearest to the medians, which on a curved ridge may not fit together."""
    weights = softmax(log_weights)
    low, middle, high = np.quantile(
        positions, [0.16, 0.5, 0.84], axis=0, weights=weights, method="inverted_cdf"
    )
    likely = positions[weights >= 0.5 * weights.mean()]
    return likely[(((likely - middle) / (high - low + 1e-12)) ** 2).sum(axis=1).argmin()]
