"""A strategy, or a history, as the steps and rounds that the compiled loops follow."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from lyssa.planning.dogs.delivery import ALLOCATIONS
from lyssa.planning.inputs.contents import PastCounts, Program, Round
from lyssa.vector import Vector

MONTH = 8
"""In ticks, which count from the plan's start. A tick is just under four days."""
YEAR = 12 * MONTH
# In this order on one day, so that no dose goes to a dog that is then killed.
CULL, VACCINATE, STERILIZE, DISTRICT_DOSES, AREA_DOSES = range(5)


class Agenda(NamedTuple):
    edges: Vector
    """The ticks between steps. Rounds are held at a step's start."""
    ticks: Vector
    """This and the next four have an entry for each round, in order."""
    kinds: Vector
    sizes: Vector
    """The shares of owned and unowned dogs. For DISTRICT_DOSES, their number."""
    allocations: Vector
    rows: Vector
    table: Vector
    """A round's row is 1 in its areas and 0 elsewhere. For AREA_DOSES, it holds their number."""


def held(rounds: tuple[Round, ...], years: int) -> list[Round]:
    """The rounds that reach any dog within the horizon, in order."""
    return sorted(
        (r for r in rounds if (r.owned or r.unowned) and r.time < years), key=lambda r: r.time
    )


def mask(chosen: Sequence[int] | None, areas: int) -> Vector:
    return np.ones(areas) if chosen is None else np.isin(np.arange(areas), chosen).astype(float)


def program_agenda(program: Program, years: int, areas: int) -> Agenda:
    scopes: dict[tuple[int, ...] | None, int] = {None: 0}
    entries = []
    kinds = {
        CULL: program.culling,
        VACCINATE: program.vaccination,
        STERILIZE: program.sterilization,
    }
    for kind, rounds in kinds.items():
        for each in held(rounds, years):
            row = scopes.setdefault(
                program.areas if each.areas is None else each.areas, len(scopes)
            )
            tick = int(Fraction(each.time) * YEAR)
            entries.append(
                (tick, kind, ALLOCATIONS.index(each.spread), row, each.owned, each.unowned)
            )
    table = np.array([mask(scope, areas) for scope in scopes])
    return _agenda(range(0, years * YEAR + 1, MONTH), entries, table)


def past_agenda(doses: PastCounts | None, first_month: int, lead_in: int, areas: int) -> Agenda:
    """One long step of `lead_in` ticks, and then each month. Doses come at a period's middle."""
    edges = [first_month * MONTH - lead_in, *range(first_month * MONTH, 1, MONTH)]
    if doses is None:
        return _agenda(edges, [], np.ones((1, areas)))
    counts = np.nan_to_num(doses.counts)
    given = np.flatnonzero(counts.any(axis=1))
    ticks = ((doses.edges[:-1] + doses.edges[1:]) * MONTH // 2)[given].tolist()
    if counts.shape[1] == areas:
        by_area = [(tick, AREA_DOSES, 0, row, 0.0, 0.0) for row, tick in enumerate(ticks)]
        return _agenda(edges, by_area, counts[given].reshape(-1, areas))
    totals = zip(ticks, counts[given, 0].tolist(), strict=True)
    return _agenda(
        edges, [(t, DISTRICT_DOSES, 0, 0, n, 0.0) for t, n in totals], np.ones((1, areas))
    )


def _agenda(
    edges: Iterable[int], entries: list[tuple[int, int, int, int, float, float]], table: Vector
) -> Agenda:
    columns = np.array(sorted(entries), float).reshape(-1, 6).T
    ticks, kinds, allocations, rows = (column.astype(np.int64) for column in columns[:4])
    sizes = np.ascontiguousarray(columns[4:].T)
    steps = np.union1d(np.array(list(edges), np.int64), ticks)
    return Agenda(steps, ticks, kinds, sizes, allocations, rows, np.ascontiguousarray(table, float))
