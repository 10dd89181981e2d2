"""Counts around their means: negative binomial with variance m + m²/k, or Poisson, where k is
infinite.
"""

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import gammaln, xlogy

from lyssa.vector import Vector

DISPERSIONS = (0.05, 1e4)
POISSON = 1e12
"""A dispersion at which deviances and draws are Poisson's."""


def log_probability(counts: Vector, means: Vector, dispersion: Vector | float) -> Vector:
    """NaN for a missing count."""
    shared = xlogy(counts, means) - gammaln(counts + 1)
    if np.all(dispersion == POISSON):
        return shared - means
    k = dispersion
    return (
        shared
        + gammaln(counts + k)
        - gammaln(k)
        - counts * np.log(k + means)
        - k * np.log1p(means / k)
    )


def deviance_residuals(counts: Vector, means: Vector, dispersion: Vector | float) -> Vector:
    """Their squares add up to the deviance, so least squares maximizes the likelihood."""
    gap = counts - means
    deviance = xlogy(counts, counts / means) - (counts + dispersion) * np.log1p(
        gap / (means + dispersion)
    )
    return np.sign(gap) * np.sqrt(2 * np.maximum(deviance, 0))


def best_dispersion(counts: Vector, means: Vector) -> float:
    def cost(logarithm: float) -> float:
        return -np.nansum(log_probability(counts, means, np.exp(logarithm)))

    return float(
        np.exp(minimize_scalar(cost, bounds=np.log(DISPERSIONS), options={"xatol": 1e-3}).x)
    )


def draw_counts(means: Vector, dispersion: Vector, generator: np.random.Generator) -> Vector:
    return generator.poisson(generator.gamma(dispersion, means / dispersion).clip(0, 1e15)).astype(
        float
    )
