"""Many candidate settings run side by side, each weighed by how well it has forecast so far.

So nothing is optimized, a short series keeps the candidates' full spread, and one pass through
the record gives the forecast from every origin.
"""

import numpy as np

from lyssa.vector import Vector

_FEWEST_EFFECTIVE = 5


def spread_evenly(count: int, settings: int) -> Vector:
    """By setting and candidate, levels from 0 to 1 that are the same each time.

    This is the additive sequence of the generalized golden ratio. SciPy's Sobol points would do as
    well, but importing them takes longer than a forecast.
    """
    ratio = 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / (settings + 1))
    return (0.5 + ratio ** -np.arange(1, settings + 1)[:, None] * np.arange(1, count + 1)) % 1


def between(levels: Vector, low: float, high: float) -> Vector:
    """Evenly in the logarithm."""
    return low * (high / low) ** levels


def weights_of(log_likelihoods: Vector) -> Vector:
    """By Bayes's rule, softened where that would leave only a few, since none is the truth."""
    logs = log_likelihoods - log_likelihoods.max()
    while True:
        weights = np.exp(logs)
        weights /= weights.sum()
        if weights @ weights <= 1 / _FEWEST_EFFECTIVE:
            return weights
        logs = 0.8 * logs
