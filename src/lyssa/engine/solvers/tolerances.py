"""The absolute error that solvers may make in each compartment."""

import numpy as np

from lyssa.engine.tape.dynamics import initial_vector
from lyssa.model.model import Model
from lyssa.vector import Vector

# Infection can regrow from a very deep trough, so it keeps its relative accuracy far down.
_INFECTED = 1e-60


def absolute_tolerances(model: Model, floor: float) -> Vector:
    # Models in fractions of a population need a finer floor than those that count heads.
    scale = min(1.0, initial_vector(model).max() or 1.0)
    return np.array(
        [_INFECTED if name in model.infected else floor * scale for name in model.compartments]
    )
