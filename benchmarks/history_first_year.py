"""A plan's first year, against what simulated districts with that record went on to have."""

from dataclasses import replace

import numpy as np
from field_comparison import plan_from
from measuring import Scoreboard

from lyssa.engine.ensembles.executors import executor
from lyssa.planning.dogs.agenda import MONTH
from lyssa.planning.dogs.batches import Batch
from lyssa.planning.dogs.chains import IMPORTED, LOCAL
from lyssa.planning.dogs.geography import with_areas
from lyssa.planning.dogs.replay import weighed
from lyssa.planning.dogs.starts import Starts
from lyssa.planning.dogs.trial import Measures, Trial
from lyssa.planning.inputs.contents import Assumption, History, PastCounts, Program
from lyssa.vector import Vector

DISTRICTS, MONTHS, AREAS = 4000, 96, 30
EDGES = np.arange(-MONTHS, 1)
NOTHING = Measures.of(Program(), 1, AREAS)


def first_year(run: Trial) -> int:
    return int(run.future(NOTHING, np.zeros((2, 1, AREAS))).monthly[[LOCAL, IMPORTED]].sum())


def past_cases(run: Trial) -> Vector:
    """By month and area, which a run does not keep unless it is followed a month at a time."""
    run.live_the_past(False)
    run.outbreak, months = run._at_first(), []
    for tick in EDGES[:-1] * MONTH:
        run.outbreak, _, by_area = run._follow(run.outbreak, tick, tick + MONTH)
        months.append(by_area[0])
    return np.array(months)


def starts_for(detected: float, seed: int) -> Starts:
    plan = plan_from(
        """population = { people = 250000, dogs = 30000 }
        disease.incidence = { value = 0.01, range = [0.002, 0.03] }
        [strategies.nothing]"""
    )
    plan = replace(
        with_areas(plan),
        history=History(None, PastCounts(EDGES, np.ones((MONTHS, 1)))),
        assumptions={**plan.assumptions, "history.detected": Assumption(*[detected] * 3)},
    )
    with executor(1, None) as pool:
        return Starts(plan, {}, seed, pool)


def planned(starts: Starts, found: Vector, seed: int) -> list[int]:
    """One run from the record with its areas, and one from its totals."""
    starts.replays = weighed(starts.replays, PastCounts(EDGES, found))
    batch, years = starts.batch(1, seed), []
    for counts in (found, found.sum(axis=1, keepdims=True)):
        district = replace(starts.district, cases=PastCounts(EDGES, counts))
        [run] = Batch(district, batch.draws, batch.seeds).runs()
        run.live_the_past(True)
        years.append(first_year(run))
    return years


def main() -> None:
    board, generator = Scoreboard(), np.random.default_rng(1)
    truths = starts_for(1, 1).batch(DISTRICTS, 2)
    pasts, real = zip(*((past_cases(run), first_year(run)) for run in truths.runs()), strict=True)
    pasts, real = np.array(pasts), np.array(real)
    for detected in (1, 0.3):
        starts, records = starts_for(detected, 1), generator.binomial(pasts, detected)
        with executor(1, None) as pool:
            starts.learn_from_history(200, 1, pool)
        plans = np.array([planned(starts, found, 3 + n) for n, found in enumerate(records)])
        totals = records.sum(axis=2)
        level, ending = totals.sum(axis=1), totals[:, -3:].sum(axis=1) / totals.sum(axis=1).clip(1)
        groups = {
            "all": level >= 0,
            "few cases": level < np.quantile(level, 0.25),
            "many cases": level > np.quantile(level, 0.75),
            "a low end": ending < np.quantile(ending, 0.25),
            "a high end": ending > np.quantile(ending, 0.75),
        }
        for kind, years in zip(("areas", "no areas"), plans.T, strict=True):
            for name, rows in groups.items():
                misses = 100 * (years - real)[rows] / real[rows].mean()
                error = misses.std() / np.sqrt(rows.sum())
                label = f"{detected:.0%} found, {kind}, {name}: {misses.mean():+.1f} ± {error:.1f}"
                board.at_most(label, abs(misses.mean()), 10, "%")
    board.finish()


if __name__ == "__main__":
    main()
