"""Which sets of controls to compare, and what each costs for the further cases that it averts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, pairwise
from typing import Literal

MOST_COMBINATIONS = 16
# Differences below this share of the largest are within the search's error.
_TIE = 1e-3


@dataclass(frozen=True)
class Combination:
    """The best that these controls can do, with the others held."""

    controls: tuple[str, ...]
    objective: float
    cost: float
    """Beyond that with every control held."""
    total_cases: float | None
    cases_averted: float | None
    """New infections, against those with every control held."""
    averted_by_population: Mapping[str, float | None]
    clinical_averted_by_population: Mapping[str, float | None]
    """Those that get past incubation. PEP lowers these, though not the infections."""
    meets_limits: bool
    standing: Literal["efficient", "dominated", "extendedly dominated"] | None = None
    """Dominated: another averts as many for no more. Extendedly: a mix of two others does."""
    compared_with: tuple[str, ...] | None = None
    """For an efficient one, the next cheaper that is efficient."""
    incremental_cost: float | None = None
    incremental_cases_averted: float | None = None
    icer: float | None = None
    """The incremental cost of each further case averted."""


def subsets(names: Sequence[str]) -> list[tuple[str, ...]]:
    """Those between none and all. If too many: each alone and each left out, or only each alone."""
    count = len(names)
    if 2**count <= MOST_COMBINATIONS:
        sizes = list(range(1, count))
    else:
        sizes = [1, count - 1][: (MOST_COMBINATIONS - 2) // count]
    return [chosen for size in sizes for chosen in combinations(names, size)]


def ranked(found: Sequence[Combination]) -> tuple[Combination, ...]:
    """In order of cases averted, with the efficient ones set each against the one before."""
    rows = sorted(found, key=lambda row: (row.cases_averted or 0, row.cost))
    points = {
        index: (row.cases_averted, row.cost)
        for index, row in enumerate(rows)
        if row.meets_limits and row.cases_averted is not None
    }
    if not any(cost for _, cost in points.values()):
        return tuple(rows)
    few, little = (_TIE * max(map(abs, axis)) for axis in zip(*points.values(), strict=True))

    def matches(a: int, b: int) -> bool:
        return points[a][0] >= points[b][0] - few and points[a][1] <= points[b][1] + little

    def ratio(a: int, b: int) -> float:
        return (points[b][1] - points[a][1]) / (points[b][0] - points[a][0])

    kept: list[int] = []
    for index in sorted(points, key=lambda i: len(rows[i].controls)):  # a tie goes to the simpler
        if not any(matches(other, index) for other in kept):
            kept = [*(other for other in kept if not matches(index, other)), index]
    frontier: list[int] = []
    for index in sorted(kept):
        while len(frontier) > 1 and ratio(*frontier[-2:]) > ratio(frontier[-1], index):
            frontier.pop()
        frontier.append(index)
    for index in points:
        beaten: Literal["dominated", "extendedly dominated"]
        beaten = "extendedly dominated" if index in kept else "dominated"
        rows[index] = replace(rows[index], standing="efficient" if index in frontier else beaten)
    for before, index in pairwise(frontier):
        rows[index] = replace(
            rows[index],
            compared_with=rows[before].controls,
            incremental_cost=points[index][1] - points[before][1],
            incremental_cases_averted=points[index][0] - points[before][0],
            icer=ratio(before, index),
        )
    return tuple(rows)
