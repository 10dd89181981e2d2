"""Replay a district's history, and weigh the assumptions by how well they explain its cases.

The weights are those of approximate Bayesian computation: a replay counts by how near a few
summaries of the cases that it would have found are to the record's.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from lyssa.engine.ensembles.executors import Executor
from lyssa.planning.dogs import herd
from lyssa.planning.dogs.agenda import YEAR
from lyssa.planning.dogs.batches import Batch, joined
from lyssa.planning.dogs.chains import IMPORTED, LOCAL
from lyssa.planning.inputs.contents import PastCounts
from lyssa.vector import Vector

FEWEST_EFFECTIVE = 30
_BANDWIDTH, _PARTS, _NEIGHBOR, _OUTLYING = 0.3, 3, 3, 0.99


@dataclass(frozen=True, eq=False)
class Replays:
    batch: Batch
    tables: Mapping[str, Vector]
    """The last axis is the run. "rabid" and "found" are by month, and "immunity" by year."""
    area_immunity: Vector
    """At the plan's start."""
    weights: Vector
    effective_draws: float | None = None
    explained: bool | None = None

    def sample(self, count: int, generator: np.random.Generator) -> Vector:
        """Runs in proportion to their weights, in random order."""
        levels = (np.arange(count) + generator.random()) / count
        rows = np.searchsorted(self.weights.cumsum(), levels).clip(max=len(self.weights) - 1)
        return generator.permutation(rows)


def replay(batch: Batch, pool: Executor) -> Replays:
    parts = list(batch.map(_replay, 0, pool))
    tables = joined([table for table, _ in parts])
    immunity = np.sum([total for _, total in parts], axis=0) / len(batch)
    alike = Replays(batch, tables, immunity, np.full(len(batch), 1 / len(batch)))
    return alike if batch.district.cases is None else weighed(alike, batch.district.cases)


def weighed(replays: Replays, cases: PastCounts) -> Replays:
    batch, tables = replays.batch, replays.tables
    known = np.isfinite(cases.counts).sum(axis=1) > 0
    running = np.vstack([np.zeros(len(batch)), tables["found"].cumsum(axis=0)])
    by_period = np.diff(running[cases.edges - batch.district.first_month], axis=0)
    both = np.column_stack([np.nansum(cases.counts, axis=1), by_period])
    levels, unsteadiness = _summaries(both[known], cases, known)
    summaries = np.array(levels + unsteadiness).T
    spread = summaries[1:].std(axis=0).clip(0.05)
    record, simulated = summaries[0] / spread, summaries[1:] / spread
    squares = (simulated - record) ** 2
    weights, effective = _weights(squares.sum(axis=1))
    if effective < FEWEST_EFFECTIVE:
        # An unsteadiness that no replay has must not pull the level away from the record's.
        weights = _weights(squares[:, : len(levels)].sum(axis=1))[0]
    tree = KDTree(simulated)
    usual = np.quantile(tree.query(simulated, [_NEIGHBOR + 1])[0], _OUTLYING)
    explained = bool(tree.query(record, [_NEIGHBOR])[0][0] <= max(usual, _BANDWIDTH))
    return replace(replays, weights=weights, effective_draws=effective, explained=explained)


def _replay(batch: Batch) -> tuple[dict[str, Vector], Vector]:
    district, rows, area_immunity = batch.district, [], np.zeros(batch.district.size)
    spans, years = np.diff(district.past.edges)[1:] / YEAR, district.past.edges[1:-1] // YEAR
    for run in batch.runs():
        course = run.live_the_past(False)
        rabid = ((course.monthly[LOCAL] + course.monthly[IMPORTED]) * district.scale).round()
        found = run.generator.binomial(
            rabid.astype(np.int64), run.values.get("history.detected", 0)
        )
        shares = course.totals[1:, [herd.IMMUNE_FIRST, herd.IMMUNE_LAST]].mean(axis=1)
        rows.append((rabid, found, np.bincount(years - years[0], shares * spans)))
        area_immunity += (1 - run.life.unowned, run.life.unowned) @ run.state[herd.IMMUNE]
    columns = (np.array(column, float).T for column in zip(*rows, strict=True))
    return dict(zip(("rabid", "found", "immunity"), columns, strict=True)), area_immunity


def _summaries(
    counts: Vector, cases: PastCounts, known: Vector
) -> tuple[list[Vector], list[Vector]]:
    """For each column: the cases in each third of the record and in its last year, and how
    unsteady they are from year to year.
    """
    ends = cases.edges[1:][known]
    parts = [part.sum(axis=0) for part in np.array_split(counts, min(_PARTS, len(counts)))]
    found = [np.log1p(total) for total in (*parts, counts[ends > ends[-1] - 12].sum(axis=0))]
    yearly = np.add.reduceat(counts, np.unique((ends - 1) // 12, return_index=True)[1])
    steps = yearly if len(yearly) > 4 else counts
    if len(steps) <= 4:
        return found, []
    return found, [np.log(np.abs(np.diff(np.sqrt(steps), axis=0)).mean(axis=0) + 0.1)]


def _weights(squares: Vector) -> tuple[Vector, float]:
    """And how many draws carry them. If too few do, the weights given are spread more widely."""
    bandwidth, effective = _BANDWIDTH, []
    while True:
        weights = np.exp((squares.min() - squares) / (2 * bandwidth**2))
        weights /= weights.sum()
        effective.append(float(1 / (weights**2).sum()))
        if effective[-1] >= min(FEWEST_EFFECTIVE, len(squares) / 2):
            return weights, effective[0]
        bandwidth *= 1.2
