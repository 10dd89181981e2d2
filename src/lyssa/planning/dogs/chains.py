"""Follow rabies from each case to the next.

A case makes a geometric number of contacts, each in an area that the geography gives. A contact
becomes a case, a serial interval later, with the chance of finding a susceptible dog there. That
chance is divided by 1 + k x, where x is the recent incidence among the nearest dogs.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from lyssa.planning.dogs.agenda import CULL, MONTH, YEAR, Agenda
from lyssa.planning.dogs.compiled import compiled, uniform
from lyssa.planning.dogs.geography import Geography
from lyssa.vector import Vector

MEMORY_YEARS = 0.5
_LOG_SPREAD = 0.95  # of Serengeti District's serial intervals, which are lognormal
_LEVELS = [NormalDist().inv_cdf((rank + 0.5) / 2048) for rank in range(2048)]
INTERVALS = np.exp(_LOG_SPREAD * np.array(_LEVELS))
INTERVALS /= INTERVALS.mean()
LONG_CHAIN = 6 * MONTH
LONG_AGO = -(10**6)
LOCAL, IMPORTED, REACHED, LASTING = range(4)
"""The rows of the counts by month.

REACHED counts the cases in the areas of a strategy, and LASTING those whose chain began with an
incursion over six months before, or was there from the first.
"""


class Contagion(NamedTuple):
    reproduction_number: float
    saturation: float
    serial_years: float
    incursions: float
    growth: float


class Outbreak(NamedTuple):
    """The state of rabies at one time."""

    onsets: Vector
    """The tick at which each incubating dog will turn rabid."""
    areas: Vector
    origins: Vector
    """The tick at which its chain came into the district."""
    recent: Vector
    """By area, the past cases, each faded by its age."""


def established(onsets: Vector, areas: Vector, recent: Vector) -> Outbreak:
    origins = np.full(len(areas), LONG_AGO, np.int32)
    return Outbreak(onsets.astype(np.int32), areas.astype(np.int32), origins, recent)


class Stretch(NamedTuple):
    first: int
    last: int
    """The ticks from `first` up to, but not at, `last`. Both start a month."""
    kept_from: int
    """New cases with an earlier onset are dropped, since a record already holds them."""


def follow(
    outbreak: Outbreak,
    stretch: Stretch,
    disease: Contagion,
    land: Geography,
    agenda: Agenda,
    openness: Vector,
    culled: Vector,
    infectiousness: Vector,
    random: Vector,
) -> tuple[Outbreak, Vector, Vector]:
    """The state at the stretch's end, the counts by month, and the cases by year and area.

    `infectiousness` is below 1 where rabid dogs are killed, and -1 outside a strategy's areas.
    """
    room, months = 256 + 8 * len(outbreak.areas), (stretch.last - stretch.first) // MONTH
    while True:
        trial, recent = random.copy(), outbreak.recent.copy()
        slots = np.empty((4, room), np.int32)
        monthly = np.zeros((4, months), np.int64)
        by_area = np.zeros((-(-months // 12), len(land.dogs)), np.int32)
        start = outbreak._replace(recent=recent)
        left = _follow(
            start, stretch, disease, land, agenda, openness, culled, infectiousness, INTERVALS,
            trial, slots, monthly, by_area,
        )  # fmt: skip
        if left.size == 0 or left[0, 0] >= stretch.last:
            random[:] = trial
            return Outbreak(left[0], left[1], left[2], recent), monthly, by_area
        room *= 4


@compiled
def _follow(
    outbreak: Outbreak,
    stretch: Stretch,
    disease: Contagion,
    land: Geography,
    agenda: Agenda,
    openness: Vector,
    culled: Vector,
    infectiousness: Vector,
    intervals: Vector,
    random: Vector,
    slots: Vector,
    monthly: Vector,
    by_area: Vector,
) -> Vector:
    """Gives the first three rows of an Outbreak, or one early onset if out of slots.

    Each tick has a linked list of slots. A slot's area is -1 once its dog has been culled.
    """
    (first, last, kept_from), recent = stretch, outbreak.recent
    onsets, areas, origins, links = slots[0], slots[1], slots[2], slots[3]
    heads, free, used = np.full(last - first + 1, -1, np.int32), -1, len(outbreak.areas)
    for slot in range(used):
        onsets[slot], areas[slot] = outbreak.onsets[slot], outbreak.areas[slot]
        origins[slot], bucket = outbreak.origins[slot], min(onsets[slot], last) - first
        links[slot], heads[bucket] = heads[bucket], slot
    another = disease.reproduction_number / (1 + disease.reproduction_number)
    serial, destinations, neighbors = disease.serial_years * YEAR, land.destinations, land.neighbors
    arrival = first - math.log(1 - uniform(random)) * YEAR / disease.incursions
    step, next_round = 0, np.searchsorted(agenda.ticks, first)
    for tick in range(first, last):
        while agenda.edges[step + 1] <= tick:
            step += 1
        while next_round < len(agenda.ticks) and agenda.ticks[next_round] == tick:
            for slot in range(used if agenda.kinds[next_round] == CULL else 0):
                if areas[slot] >= 0 and uniform(random) < culled[next_round, areas[slot]]:
                    areas[slot] = -1
            next_round += 1
        bucket, month = tick - first, (tick - first) // MONTH
        if heads[bucket] < 0 and not arrival < tick + 1:
            continue
        # Later cases weigh more, which spares fading every area at every tick.
        weight = math.exp(bucket / (YEAR * MEMORY_YEARS))
        damping = disease.saturation / (
            weight * MEMORY_YEARS * math.exp(disease.growth * tick / YEAR)
        )
        while heads[bucket] >= 0 or arrival < tick + 1:
            if arrival < tick + 1:
                arrival -= math.log(1 - uniform(random)) * YEAR / disease.incursions
                source = np.searchsorted(
                    land.running_share, max(uniform(random), 1e-12) * (1 - 1e-12)
                )
                origin = tick
                monthly[IMPORTED, month] += 1
            else:
                slot = heads[bucket]
                source, heads[bucket], links[slot], free = areas[slot], links[slot], free, slot
                if source < 0:
                    continue
                origin = origins[slot]
                monthly[LOCAL, month] += 1
                monthly[LASTING, month] += tick - origin > LONG_CHAIN
            by_area[month // 12, source] += 1
            monthly[REACHED, month] += infectiousness[source] > 0
            while uniform(random) < another:
                target = destinations[source, int(uniform(random) * destinations.shape[1])]
                chance, level = (
                    abs(infectiousness[source]) * openness[step, target],
                    uniform(random),
                )
                if level >= chance:
                    continue
                nearby = 0.0
                for rank in range(neighbors.shape[1]):
                    if neighbors[target, rank] < 0:
                        break
                    nearby += recent[neighbors[target, rank]]
                if level * (1 + damping * nearby / land.neighborhood_dogs[target]) >= chance:
                    continue
                delay = serial * intervals[int(uniform(random) * len(intervals))]
                onset = tick + int(delay + uniform(random))
                if onset < kept_from:
                    continue
                if free >= 0:
                    slot, free = free, links[free]
                elif used < len(links):
                    slot, used = used, used + 1
                else:
                    return np.full((3, 1), first - 1, np.int32)
                origins[slot], later = origin, min(onset, last) - first
                onsets[slot], areas[slot], links[slot], heads[later] = (
                    onset,
                    target,
                    heads[later],
                    slot,
                )
            recent[source] += weight
    for area in range(len(recent)):
        recent[area] *= math.exp((first - last) / (YEAR * MEMORY_YEARS))
    count = 0
    for slot in range(used):
        count += onsets[slot] >= last and areas[slot] >= 0
    left = np.empty((3, count), np.int32)
    for slot in range(used):
        if onsets[slot] >= last and areas[slot] >= 0:
            count -= 1
            left[0, count], left[1, count] = onsets[slot], areas[slot]
            left[2, count] = origins[slot]
    return left
