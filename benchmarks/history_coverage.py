"""How often the weighted 90% ranges hold the values from which a history was simulated."""

from dataclasses import replace

import numpy as np
from field_comparison import plan_from
from measuring import Scoreboard

from lyssa.engine.ensembles.executors import executor
from lyssa.planning.dogs.geography import with_areas
from lyssa.planning.dogs.replay import replay, weighed
from lyssa.planning.dogs.starts import Starts
from lyssa.planning.inputs.contents import Assumption, History, PastCounts

HISTORIES, MONTHS = 400, 144
KEYS = (
    "disease.reproduction_number",
    "disease.incidence",
    "disease.incursions_per_year",
    "history.detected",
)


def main() -> None:
    """An invented district: four years with no doses, then 30% of dogs a year for eight."""
    plan = plan_from(
        """population = { people = 250000, dogs = 50000 }
        disease.incidence = { value = 0.01, range = [0.003, 0.02] }
        [strategies.nothing]"""
    )
    edges = np.arange(-MONTHS, 1)
    doses = PastCounts(edges[::12], np.array([[0.0]] * 4 + [[15_000.0]] * 8))
    plan = replace(
        with_areas(plan),
        history=History(doses, PastCounts(edges, np.ones((MONTHS, 1)))),
        assumptions={**plan.assumptions, "history.detected": Assumption(0.6, 0.4, 0.9)},
    )
    with executor(None, None) as pool:
        truths = replay(Starts(plan, {}, 2, pool).batch(HISTORIES, 2), pool)
        starts = Starts(plan, {}, 1, pool)
        starts.learn_from_history(1000, 1, pool)
    held, widths, unexplained = [], [], 0
    for index, found in enumerate(truths.tables["found"].T):
        replays = weighed(starts.replays, PastCounts(edges, found[:, None]))
        rows = replays.sample(10_000, np.random.default_rng(index))
        ends = [np.quantile(replays.batch.draws[key][rows], [0.05, 0.95]) for key in KEYS]
        true = [truths.batch.draws[key][index] for key in KEYS]
        held.append([low <= value <= high for (low, high), value in zip(ends, true, strict=True)])
        widths.append(np.ptp(ends, axis=1))
        unexplained += not replays.explained
    board = Scoreboard()
    for key, share, width in zip(KEYS, np.mean(held, axis=0), np.mean(widths, axis=0), strict=True):
        before = np.ptp(np.quantile(starts.replays.batch.draws[key], [0.05, 0.95]))
        board.at_least(f"{key} held (range x{width / before:.2f})", 100 * share, 85, "%")
        board.at_most("  and no more than", 100 * share, 95, "%")
    board.at_most("Wrongly called unexplained", 100 * unexplained / HISTORIES, 3, "%")
    board.finish()


if __name__ == "__main__":
    main()
