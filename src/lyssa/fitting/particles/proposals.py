"""Where to try the filter next: a heavy-tailed guess at the posterior, which learns from passes.

A position holds each unknown, and then each log dispersion, as the logit of its place between its
bounds. So no proposal is out of bounds, and a posterior that leans on a bound is still a hump.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.special import expit, log_expit, logit, softmax
from scipy.stats import multivariate_t

from lyssa.fitting.likelihood import DISPERSIONS, POISSON
from lyssa.fitting.maximum import Optimum, covariance
from lyssa.fitting.problem import Problem
from lyssa.vector import Vector

_FREEDOM = 6
_OVERCONFIDENCE = 4
"""The first guess is this many times as wide as the deterministic fit."""
_WIDEST = 1.5


def _bounds(problem: Problem) -> Vector:
    extra = len(problem.reporting) * problem.overdispersed
    return np.column_stack([problem.bounds, *[np.log(DISPERSIONS)] * extra])


def points_and_dispersions(problem: Problem, positions: Vector) -> tuple[Vector, Vector]:
    (low, high), size = _bounds(problem), len(problem.all_unknowns)
    places = low + (high - low) * expit(positions)
    if problem.overdispersed:
        return places[:, :size], np.exp(places[:, size:])
    return places, np.full((len(places), len(problem.reporting)), POISSON)


def log_prior(positions: Vector) -> Vector:
    """Flat between the bounds, as for the deterministic model."""
    return (log_expit(positions) + log_expit(-positions)).sum(axis=1)


def effective_size(log_weights: Vector) -> float:
    return float(1 / (softmax(log_weights) ** 2).sum())


@dataclass(frozen=True, eq=False)
class Proposal:
    center: Vector
    shape: Vector

    def draw(self, count: int, generator: np.random.Generator) -> Vector:
        normal = generator.standard_normal((count, len(self.center)))
        stretch = np.sqrt(_FREEDOM / generator.chisquare(_FREEDOM, (count, 1)))
        return self.center + stretch * normal @ np.linalg.cholesky(self.shape).T

    def log_density(self, positions: Vector) -> Vector:
        # Whitened first, since SciPy takes scales that differ widely for a singular shape.
        root = np.linalg.cholesky(self.shape)
        white = np.linalg.solve(root, (positions - self.center).T).T
        standard = multivariate_t(np.zeros(len(root)), df=_FREEDOM)
        return standard.logpdf(white) - np.log(root.diagonal()).sum()

    def toward(
        self, positions: Vector, log_weights: Vector, fewest: float
    ) -> tuple["Proposal", float]:
        """Moved toward the posterior, as far as leaves `fewest` effective draws to learn from.

        Also gives how far that is, as the power of the weights: 1 is all the way.
        """
        finite = np.isfinite(log_weights)
        positions, log_weights = positions[finite], log_weights[finite]
        power, fewest = 1.0, min(fewest, len(positions) / 2)
        while effective_size(power * log_weights) < fewest:
            power *= 0.85
        weights = softmax(power * log_weights)
        center = weights @ positions
        spread = (weights * (positions - center).T) @ (positions - center)
        # Some of the old shape stays, so that a few draws cannot flatten it.
        old = len(center) / (len(center) + 2 * effective_size(power * log_weights))
        return Proposal(center, (1 - old) * spread + old * self.shape), power


def first_guess(problem: Problem, best: Optimum) -> Proposal:
    """Around the deterministic fit. An estimate on its bound may be there for want of chance in
    the model, so its guess reaches back to the model's own value.
    """
    low, high = problem.bounds
    place = (best.point - low) / (high - low)
    own = (np.array([u.coordinate(u.start) for u in problem.all_unknowns]) - low) / (high - low)
    free = (place > 1e-3) & (place < 1 - 1e-3)
    place = np.where(free, place, (place + own) / 2).clip(1e-3, 1 - 1e-3)
    slopes = _OVERCONFIDENCE / (place * (1 - place) * (high - low))
    shape = covariance(problem, best) * np.outer(slopes, slopes)
    scales = free * np.minimum(1, _WIDEST / np.sqrt(shape.diagonal()))
    shape *= np.outer(scales, scales)
    shape += np.diag(np.where(free, shape.diagonal() / 4, _WIDEST**2))
    if not problem.overdispersed:
        return Proposal(logit(place), shape)
    # Chance in the model takes over some of the scatter that the deterministic fit saw.
    scatter = np.log(4 * best.dispersions / DISPERSIONS[0]) / np.ptp(np.log(DISPERSIONS))
    center = logit(np.append(place, scatter.clip(0.1, 0.9)))
    return Proposal(center, block_diag(shape, np.eye(len(scatter))))
