"""Each method's way from a problem to estimates, predictions and doubts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lyssa.engine.ensembles.executors import executor
from lyssa.fitting import diagnostics, forecasts
from lyssa.fitting.estimates.intervals import Interval, profiles, quantiles
from lyssa.fitting.likelihood import deviance_residuals
from lyssa.fitting.maximum import Optimum, covariance, maximize
from lyssa.fitting.particles import doubts
from lyssa.fitting.particles.chains import FOR_FORECASTS, FOR_INTERVALS, Posterior, Sampler
from lyssa.fitting.particles.filter import ParticleFilter
from lyssa.fitting.problem import Problem
from lyssa.fitting.results import IntervalCaution
from lyssa.fitting.sampling import Chains, Standard, posterior_draws, quick_draws
from lyssa.vector import Vector


@dataclass(frozen=True, eq=False)
class Inference:
    best: Optimum
    draws: Chains
    intervals: Sequence[Interval]
    """For each unknown, then R with and without controls."""
    expected: Vector
    predicted: Vector
    residuals: Vector
    convergence: Mapping[str, Any] | None
    warnings: Sequence[str]
    caution: IntervalCaution | None


def fit_equations(
    problem: Problem,
    counts: Vector,
    steps: int | None,
    search: np.random.Generator,
    sampling: np.random.Generator,
) -> Inference:
    """By MCMC, or with no `steps` by maximum likelihood. `counts` include any held out."""
    optima = maximize(problem, search)
    if steps is None:
        optima, intervals = profiles(problem, optima)
        draws = quick_draws(problem, optima[0], sampling)
    else:
        draws = posterior_draws(problem, optima[0], sampling, steps)
        intervals = quantiles(problem, draws)
    best = optima[0]
    problem.verify(best.point)
    means, unbounded = problem.means(best.point[None])[0], [ends for _, ends in intervals]
    warnings = [
        *diagnostics.about_chains(draws),
        *diagnostics.about_residuals(problem, best, means),
        *diagnostics.about_estimates(problem, best.point, covariance(problem, best), unbounded),
        *diagnostics.about_starts(optima),
    ]
    return Inference(
        best,
        draws,
        intervals,
        means,
        forecasts.predictions(problem, draws, sampling),
        deviance_residuals(counts, means, best.dispersions[:, None]),
        _convergence(problem, draws),
        warnings,
        diagnostics.interval_caution(problem, best, means),
    )


class ParticleMethod:
    """It keeps the backtest's fits, so that their failures can be told."""

    def __init__(self, likelihood: str, steps: int, particles: int | None) -> None:
        self.likelihood, self.steps, self.particles = likelihood, steps, particles
        self.folds: list[Posterior] = []

    def _sample(
        self, problem: Problem, generator: np.random.Generator, standard: Standard
    ) -> Posterior:
        start = maximize(problem, generator)[0]
        with executor(None, None) as pool:
            particle_filter = ParticleFilter(problem, self.likelihood, pool)
            sampler = Sampler(particle_filter, generator, self.steps, self.particles, standard)
            return sampler.sample(start)

    def fit_and_predict(self, problem: Problem, generator: np.random.Generator) -> Vector:
        self.folds.append(self._sample(problem, generator, FOR_FORECASTS))
        return self.folds[-1].predicted

    def fit(
        self,
        problem: Problem,
        counts: Vector,
        dates: Sequence[object],
        generator: np.random.Generator,
    ) -> Inference:
        posterior = self._sample(problem, generator, FOR_INTERVALS)
        draws, check, best = posterior.draws, posterior.check, posterior.center
        intervals = quantiles(problem, draws)
        spread = np.atleast_2d(np.cov(draws.points.T)) + 1e-20 * np.eye(len(best.point))
        unbounded = [ends for _, ends in intervals]
        misfits = list(doubts.about_predictions(problem.observations, posterior))
        warnings = [
            *doubts.about_filter(problem, check, dates),
            *diagnostics.about_chains(draws, can_run_longer=check.reliable),
            *misfits,
            *doubts.about_extinction(problem.observations, posterior),
            *diagnostics.about_estimates(problem, best.point, spread, unbounded),
        ]
        caution = None
        if not posterior.reliable:
            cause = "chains have not converged" if check.reliable else "particle filter failed"
            caution = IntervalCaution("unreliable", f"Do not rely on the intervals: the {cause}.")
        elif misfits:
            reason = "The intervals may be too narrow: even with chance, residuals run together."
            caution = IntervalCaution("may be too narrow", reason)
        convergence = {
            **(_convergence(problem, draws) or {}),
            "converged": posterior.reliable,
            "filter": doubts.filter_summary(check),
        }
        return Inference(
            best,
            draws,
            intervals,
            posterior.expected,
            posterior.predicted,
            doubts.quantile_residuals(counts, posterior.predicted),
            convergence,
            warnings,
            caution,
        )


def _convergence(problem: Problem, draws: Chains) -> dict[str, Any] | None:
    if draws.r_hat is None or draws.effective_size is None:
        return None
    names = [each.name for each in problem.all_unknowns]
    return {
        "converged": draws.converged,
        "steps": draws.steps,
        # These two cover the dispersions as well.
        "largest_r_hat": float(draws.r_hat.max()),
        "smallest_effective_size": float(draws.effective_size.min()),
        "r_hat": dict(zip(names, draws.r_hat.tolist(), strict=False)),
        "effective_size": dict(zip(names, draws.effective_size.tolist(), strict=False)),
    }
