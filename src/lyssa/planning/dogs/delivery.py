"""The share of dogs that one round of vaccination reaches in each area."""

import math
from typing import NamedTuple, get_args

import numpy as np

from lyssa.planning.dogs.compiled import compiled, two_normals
from lyssa.planning.inputs.contents import Allocation
from lyssa.vector import Vector

ALLOCATIONS: tuple[Allocation, ...] = get_args(Allocation)
_EVERYWHERE, _LOWEST_IMMUNITY, _FILL_GAPS, _BLOCKS = range(4)
FOCUS = 0.7
"""The coverage of an area whose turn it is, where doses are too few for all."""
_MEASURED_AT = 0.22
_NEXT_TO_NONE = 1e-9


class Unevenness(NamedTuple):
    missed: float
    variation: float
    persistence: float


@compiled
def intended_shares(
    allocation: int, overall: float, dogs: Vector, immunity: Vector, tour: Vector, spent: float
) -> Vector:
    """`dogs` is zero outside the round's areas. `spent` is the coverage of the earlier rounds."""
    shares = np.full(len(dogs), overall)
    if allocation == _EVERYWHERE or overall >= FOCUS + 0.25 * (allocation == _FILL_GAPS):
        return shares
    total = dogs.sum()
    first = _tour_place(dogs, tour, spent / FOCUS % 1) if allocation == _BLOCKS else 0.0
    low, high = 0.0, 1.01
    for _ in range(40):
        level, doses = (low + high) / 2, 0.0
        for area in range(len(dogs)):
            if allocation == _FILL_GAPS:
                share = min((level - immunity[area]) / (1.0001 - immunity[area]), 0.99)
            elif allocation == _BLOCKS:
                share = FOCUS * min((level - (tour[area] - first) % 1) * 1e9, 1.0)
            else:  # neighbors take their turn together where immunity is alike
                share = FOCUS * min((level - immunity[area] - 1e-3 * tour[area]) * 1e9, 1.0)
            shares[area] = max(share, 0.0)
            doses += shares[area] * dogs[area]
        low, high = (level, high) if doses < overall * total else (low, level)
    return shares


@compiled
def _tour_place(dogs: Vector, tour: Vector, share: float) -> float:
    """The place on the tour before which that share of the dogs live."""
    low, high, wanted = 0.0, 1.0, (share + 1e-6) * dogs.sum()
    for _ in range(30):
        middle, before = (low + high) / 2, 0.0
        for area in range(len(dogs)):
            before += dogs[area] * (tour[area] < middle)
        low, high = (middle, high) if before <= wanted else (low, middle)
    return low


@compiled
def achieved_odds(
    intended: Vector, dogs: Vector, quality: Vector, uneven: Unevenness, state: Vector
) -> Vector:
    """Each area's odds of coverage, up to a common factor. `quality` is its lasting luck."""
    aimed = visited = 0.0
    for area in range(len(dogs)):
        aimed += dogs[area] * intended[area]
        visited += dogs[area] * (intended[area] > 0)
    # A round that reaches more dogs must miss fewer areas, and one that reaches all misses none.
    missed = min(uneven.missed * (1 - aimed / visited) / (1 - _MEASURED_AT), 0.99)
    lasting, passing = math.sqrt(uneven.persistence), math.sqrt(1 - uneven.persistence)
    odds = np.empty(len(dogs))
    for area in range(len(dogs)):
        turnout, visit = two_normals(state)
        turnout, visit = (
            (lasting * quality[area] + passing * turnout),
            (lasting * quality[area] + passing * visit),
        )
        odds[area] = intended[area] / (1.000001 - intended[area])
        odds[area] *= math.exp(uneven.variation * turnout)
        if math.erfc(-visit / math.sqrt(2)) < 2 * missed:
            odds[area] *= _NEXT_TO_NONE
        odds[area] += _NEXT_TO_NONE**2
    return odds


@compiled
def scaled_to(overall: float, odds: Vector, dogs: Vector) -> Vector:
    """The shares with those odds that add up to the overall one.

    Areas that were missed are reached after all only if the others cannot make up the total.
    """
    wanted, factor = overall * dogs.sum(), 0.0
    # From below, Newton's method cannot overshoot a concave function.
    for _ in range(200 if 0 < overall < 1 and wanted > 0 else 0):
        reached = slope = 0.0
        for area in range(len(dogs)):
            left = 1 / (1 + factor * odds[area])
            reached += dogs[area] * (1 - left)
            slope += dogs[area] * odds[area] * left * left
        if wanted - reached < 1e-9 * wanted:
            break
        factor += (wanted - reached) / slope
    shares = np.empty(len(dogs))
    for area in range(len(dogs)):
        shares[area] = 1.0 if overall >= 1 else 1 - 1 / (1 + factor * odds[area])
    return shares
