"""Compile the loops that follow single areas and single cases, and give them random numbers."""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from lyssa.vector import Vector

Loop = TypeVar("Loop", bound=Callable[..., Any])


def compiled(function: Loop) -> Loop:
    """The machine code releases the interpreter's lock, and is cached where that is possible."""
    try:
        return cast(Loop, numba.njit(nogil=True, error_model="numpy", cache=True)(function))
    except RuntimeError:  # no folder can be written
        return cast(Loop, numba.njit(nogil=True, error_model="numpy")(function))


@compiled
def stream(seed: int, purpose: int) -> Vector:
    """A SplitMix64 state. Starting one costs nothing, so each round can have its own."""
    state = np.empty(1, np.uint64)
    state[0] = np.uint64(seed) ^ (np.uint64(purpose) * np.uint64(0xD1342543DE82EF95))
    state[0] = np.uint64(uniform(state) * 2.0**53) * np.uint64(0x2545F4914F6CDD1D)
    return state


@compiled
def uniform(state: Vector) -> float:
    """From 0 up to, but not at, 1."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    word = state[0]
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((word ^ (word >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@compiled
def two_normals(state: Vector) -> tuple[float, float]:
    """By Marsaglia's polar method."""
    while True:
        x, y = 2 * uniform(state) - 1, 2 * uniform(state) - 1
        square = x * x + y * y
        if 0 < square < 1:
            scale = math.sqrt(-2 * math.log(square) / square)
            return x * scale, y * scale
