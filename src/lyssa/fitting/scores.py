"""How near a forecast came to what was then seen."""

import numpy as np

from lyssa.vector import Vector


def crps(sample: Vector, observed: Vector | float) -> Vector:
    """The continuous ranked probability score, with the sample along the first axis.

    For a single value it is the absolute error.
    """
    ordered, size = np.sort(sample, axis=0), len(sample)
    half_spread = np.tensordot(2.0 * np.arange(1, size + 1) - size - 1, ordered, 1) / size**2
    return np.abs(ordered - observed).mean(axis=0) - half_spread
