"""How a count arises from the events of one stochastic run."""

import math

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from lyssa.fitting.likelihood import draw_counts, log_probability
from lyssa.vector import Vector

BINOMIAL = "binomial"
_NEXT_TO_NOTHING = 1e-9
"""The chance given to each case that a run cannot explain, so that a lost filter can go on."""


def log_weights(
    likelihood: str, count: float, events: Vector, shares: Vector, dispersions: Vector
) -> tuple[Vector, Vector]:
    """The log probability of the count in each run, and whether the run could give it at all."""
    if likelihood != BINOMIAL:
        means = np.maximum(events * shares, _NEXT_TO_NOTHING)
        return log_probability(np.array(count), means, dispersions), (events > 0) | (count == 0)
    missed = np.maximum(events - count, 0)
    unexplained = np.maximum(count - events, 0) + missed * (shares == 1)
    exact = gammaln(missed + count + 1) - gammaln(missed + 1) - math.lgamma(count + 1)
    exact += xlogy(count, shares) + xlog1py(missed, -shares)
    possible = unexplained == 0
    return np.where(possible, exact, unexplained * math.log(_NEXT_TO_NOTHING)), possible


def draw_reports(
    likelihood: str,
    events: Vector,
    shares: Vector,
    dispersions: Vector,
    generator: np.random.Generator,
) -> Vector:
    if likelihood == BINOMIAL:
        return generator.binomial(events.clip(0, 1e15).astype(np.int64), shares).astype(float)
    return draw_counts(events * shares, dispersions, generator)
