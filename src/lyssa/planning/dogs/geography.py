"""Where the areas lie, and where a rabid dog in one of them bites."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from lyssa.formats.areas.areas import Areas
from lyssa.planning.inputs.contents import Plan
from lyssa.vector import Vector

# Serengeti District's villages have 974 dogs on average, and lie 5.5 km from their neighbors.
VILLAGE_DOGS, _VILLAGE_SPACING = 1000, 5.5
MOST_LAID_OUT = 1000
# Kilometers from one case to the next there are Weibull. The long jumps are illustrative.
_SHAPE, _SCALE, _LONG_SHARE, _LONG_MEAN = 0.69, 1.256, 0.02, 15.0
_DESTINATIONS, _AT_ONCE = 512, 500
NEIGHBORHOOD_DOGS, _MOST_NEIGHBORS = 5000, 32
_HEXAGON = math.sqrt(3) / 2


class Geography(NamedTuple):
    dogs: Vector
    running_share: Vector
    """Of the dogs, up to and with each area."""
    destinations: Vector
    """For each area, equally likely areas in which its rabid dogs bite."""
    neighbors: Vector
    """For each area, itself and the nearest others, until they hold enough dogs. Then -1."""
    neighborhood_dogs: Vector
    tour: Vector
    """Each area's place, from 0 to 1 by dogs, in an order that keeps neighbors together."""


def with_areas(plan: Plan) -> Plan:
    """The plan with villages of a typical size where it has none, on a grid where it has no map."""
    areas = plan.areas
    if areas is None:
        count = min(max(round(plan.dogs / VILLAGE_DOGS), 1), MOST_LAID_OUT)
        names = tuple(f"Village {number}" for number in range(1, count + 1))
        dogs, people = (np.full(count, total / count) for total in (plan.dogs, plan.people))
        areas = Areas(names, dogs, people, from_file=False)
    if areas.centers is None:
        # Larger areas lie further apart, except where each only stands for several villages.
        size = areas.dogs.mean() / VILLAGE_DOGS if plan.areas else 1
        centers = _grid(len(areas)) * _VILLAGE_SPACING * math.sqrt(size)
        areas = replace(areas, centers=centers, laid_out=True)
    return replace(plan, areas=areas)


def _grid(count: int) -> Vector:
    """Rows that wind back and forth, so that neighbors in a list are neighbors on the ground."""
    width = math.ceil(math.sqrt(count * _HEXAGON))
    rows, columns = np.divmod(np.arange(count), width)
    columns = np.where(rows % 2, width - 1 - columns, columns)
    return np.column_stack([columns + rows % 2 / 2, -rows * _HEXAGON])


def geography_of(areas: Areas, scale: float = 1) -> Geography:
    """With each area's dogs divided by `scale`."""
    assert areas.centers is not None
    generator, dogs = np.random.default_rng(0), np.asarray(areas.dogs, float) / scale
    # Ten meters part areas that were given the same point.
    centers = areas.centers + generator.normal(0, 0.01, areas.centers.shape)
    tree = KDTree(centers, leafsize=1)
    distances, nearest = tree.query(centers, [*range(1, min(_MOST_NEIGHBORS, len(dogs)) + 1)])
    spacing = distances[:, 1:4].mean(axis=1) if len(dogs) > 1 else np.ones(1)
    extents = _HEXAGON * spacing**2 if areas.extents is None else areas.extents.clip(1e-4)
    needed = dogs[nearest].cumsum(axis=1) - dogs[nearest] < NEIGHBORHOOD_DOGS
    tour = np.empty(len(dogs))
    tour[tree.indices] = (dogs[tree.indices].cumsum() - dogs[tree.indices]) / dogs.sum()
    parts = (
        _jumps(tree, np.arange(first, min(first + _AT_ONCE, len(dogs))), extents)
        for first in range(0, len(dogs), _AT_ONCE)
    )
    return Geography(
        dogs,
        dogs.cumsum() / dogs.sum(),
        _balanced(np.concatenate(list(parts)), dogs),
        np.where(needed, nearest, -1).astype(np.int32),
        (dogs[nearest] * needed).sum(axis=1).clip(1),
        tour,
    )


def _jumps(tree: KDTree, own: Vector, extents: Vector) -> Vector:
    """Jumps from all over each area. A place belongs to the area whose center is nearest."""
    generator, shape = np.random.default_rng(own[0]), (len(own), _DESTINATIONS)
    radii, home = np.sqrt(extents / math.pi), own[:, None]

    def around(points: Vector, lengths: Vector) -> Vector:
        angles = generator.uniform(0, 2 * math.pi, shape)
        return points + lengths[..., None] * np.stack([np.cos(angles), np.sin(angles)], axis=-1)

    centers = tree.data[home]
    starts = around(centers, radii[home] * np.sqrt(generator.random(shape)))
    for _ in range(3):  # an area that is not round has less room on some sides
        strayed = tree.query(starts)[1] != home
        starts[strayed] = (centers + 0.7 * (starts - centers))[strayed]
    levels = (np.arange(_DESTINATIONS) + generator.random(shape)) / _DESTINATIONS
    usual = _SCALE * (-np.log1p(-(levels - _LONG_SHARE).clip(0) / (1 - _LONG_SHARE))) ** (
        1 / _SHAPE
    )
    long = -_LONG_MEAN * np.log1p(-(levels / _LONG_SHARE).clip(0, 1 - 1e-9))
    distances, reached = tree.query(around(starts, np.where(levels < _LONG_SHARE, long, usual)))
    # Past the district's edge there is nobody to bite, and the dog bites at home.
    return np.where(distances < 2 * radii[reached], reached, home).astype(np.uint16)


def _balanced(jumps: Vector, dogs: Vector) -> Vector:
    """Turn back the jumps that outnumber those the other way, as Metropolis's rule does.

    Otherwise cases would pile up in areas that have few dogs for their size.
    """
    home = np.arange(len(dogs))[:, None]
    rows, slots = np.nonzero(jumps != home)
    if not len(rows):
        return jumps
    reached = jumps[rows, slots].astype(np.int64)
    counts = csr_array((np.ones(len(rows)), (rows, reached)), (len(dogs), len(dogs)))
    # Each jump counts itself on both sides, or a rare one would seldom find its like.
    back, out = dogs[reached] * (counts[reached, rows] + 1), dogs[rows] * counts[rows, reached]
    refused = np.random.default_rng(0).random(len(rows)) * out >= back
    jumps[rows[refused], slots[refused]] = rows[refused]
    return jumps
