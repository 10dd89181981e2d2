"""Draws of the unknowns, by emcee. The prior is flat between the bounds, on the search scale."""

import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lyssa.engine.ensembles.executors import report_progress
from lyssa.fitting.likelihood import DISPERSIONS, POISSON
from lyssa.fitting.maximum import Optimum, covariance
from lyssa.fitting.problem import Problem
from lyssa.vector import Vector

_KEPT, _BLOCK = 1000, 500


class Standard(NamedTuple):
    """Chains have converged with an R-hat under this, and more effective draws than these."""

    r_hat: float
    draws: int


_STRICT = Standard(1.01, 400)


@dataclass(frozen=True, eq=False)
class Chains:
    points: Vector
    dispersions: Vector
    r_hat: Vector | None = None
    effective_size: Vector | None = None
    steps: int = 0
    unrunnable: float = 0
    """The share of proposals inside the bounds at which the model could not be run."""
    standard: Standard = _STRICT

    @property
    def converged(self) -> bool:
        if self.r_hat is None or self.effective_size is None:
            return False
        good_r_hat, enough = self.standard
        return bool(self.r_hat.max() < good_r_hat and self.effective_size.min() > enough)


def mixing(chain: Vector) -> tuple[Vector, Vector]:
    """Each coordinate's R-hat and effective sample size, from draws by step and chain."""
    from arviz_stats.base import array_stats

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        r_hat = array_stats.rhat(chain, chain_axis=1, draw_axis=0)
        size = array_stats.ess(chain, chain_axis=1, draw_axis=0)
    return np.nan_to_num(r_hat, nan=99, posinf=99), np.nan_to_num(size)


class _Walkers:
    """A walker holds a point and then, for the negative binomial, each log dispersion."""

    def __init__(
        self, problem: Problem, best: Optimum, count: int, generator: np.random.Generator
    ) -> None:
        import emcee

        self.problem, self.size, self.tried, self.failed = problem, len(best.point), 0, 0
        extra = len(best.dispersions) * problem.overdispersed
        self.bounds = np.column_stack([problem.bounds, *[np.log(DISPERSIONS)] * extra])
        center = np.append(best.point, np.log(best.dispersions[:extra]))
        spread = np.column_stack(
            [
                generator.multivariate_normal(
                    0 * best.point, covariance(problem, best), count, method="eigh"
                ),
                generator.normal(0, 0.3, (count, extra)),
            ]
        )
        # Each starts as far out along its direction as the likelihood allows.
        start, waiting = np.tile(center, (count, 1)), np.ones(count, bool)
        for shrink in 0.5 ** np.arange(12):
            trial = center + shrink * spread
            trial = self.bounds[1] - abs(
                self.bounds[1] - self.bounds[0] - abs(trial - self.bounds[0])
            )
            good = waiting & (self.log_density(trial) > best.log_likelihood - 3 - 2 * len(center))
            start[good], waiting = trial[good], waiting & ~good
            if not waiting.any():
                break
        moves = [
            (emcee.moves.DEMove(), 0.6),
            (emcee.moves.DEMove(gamma0=0.2), 0.2),
            (emcee.moves.StretchMove(), 0.2),
        ]
        self.sampler = emcee.EnsembleSampler(
            count, len(center), self.log_density, moves=moves, vectorize=True
        )
        self.state = emcee.State(
            start, random_state=np.random.RandomState(generator.integers(2**32)).get_state()
        )

    def _split(self, walkers: Vector) -> tuple[Vector, Vector]:
        poisson = np.full((len(walkers), len(self.problem.reporting)), POISSON)
        return walkers[:, : self.size], np.exp(
            walkers[:, self.size :]
        ) if self.problem.overdispersed else poisson

    def log_density(self, walkers: Vector) -> Vector:
        inside = ((walkers >= self.bounds[0]) & (walkers <= self.bounds[1])).all(axis=1)
        result = np.full(len(walkers), -np.inf)
        if inside.any():
            points, dispersions = self._split(walkers[inside])
            result[inside] = self.problem.log_likelihood(self.problem.means(points), dispersions)
            self.tried, self.failed = (
                self.tried + inside.sum(),
                self.failed + np.isinf(result[inside]).sum(),
            )
        return result

    def advance(self, steps: int, out_of: int) -> Vector:
        """The second half of the chains so far, by step, walker and coordinate."""
        with np.errstate(invalid="ignore"):
            for state in self.sampler.sample(
                self.state, iterations=steps, skip_initial_state_check=True
            ):
                self.state = state
                report_progress(self.sampler.iteration, out_of)
        return self.sampler.get_chain(discard=self.sampler.iteration // 2)

    def draws(self, chain: Vector, generator: np.random.Generator, **diagnostics: Any) -> Chains:
        flat = chain.reshape(-1, chain.shape[2])
        kept = flat[generator.permutation(len(flat))[: 4 * _KEPT if diagnostics else _KEPT]]
        return Chains(
            *self._split(kept),
            **diagnostics,
            steps=self.sampler.iteration,
            unrunnable=self.failed / self.tried,
        )


def quick_draws(problem: Problem, best: Optimum, generator: np.random.Generator) -> Chains:
    """Many walkers for a short time: enough to follow a curved ridge, but not checked for
    convergence.
    """
    walkers = _Walkers(problem, best, max(128, 8 * len(best.point)), generator)
    return walkers.draws(walkers.advance(100, 100), generator)


def posterior_draws(
    problem: Problem, best: Optimum, generator: np.random.Generator, most_steps: int
) -> Chains:
    """Runs until R-hat and the effective sample size are good, or the steps are used up."""
    walkers = _Walkers(
        problem, best, max(48, 4 * (len(best.point) + len(best.dispersions))), generator
    )
    while True:
        done = walkers.sampler.iteration
        chain = walkers.advance(min(max(_BLOCK, done // 3), most_steps - done), most_steps)
        r_hat, size = mixing(chain)
        draws = walkers.draws(chain, generator, r_hat=r_hat, effective_size=size)
        if draws.converged or draws.steps >= most_steps:
            return draws
