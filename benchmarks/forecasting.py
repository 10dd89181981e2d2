"""Score and time `lyssa forecast`, beside R's hhh4 where Rscript has the package surveillance.

The real records need LYSSA_EXTERNAL_DATA. Name parts to run only those: scores, invented, times.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from field_comparison import plan_from
from measuring import Scoreboard
from measuring import lyssa as timed
from planning import country
from scipy.sparse.csgraph import shortest_path
from scipy.spatial import Delaunay

import lyssa
from lyssa.engine.ensembles.executors import executor
from lyssa.fitting.scores import crps
from lyssa.forecasting.backtest import quantiles, summarize
from lyssa.forecasting.inputs.counts import read_counts
from lyssa.forecasting.inputs.surroundings import Surroundings
from lyssa.forecasting.results import Backtest
from lyssa.formats.tables.dates.calendars import after
from lyssa.formats.tables.options import TableOptions
from lyssa.planning.dogs.geography import with_areas
from lyssa.planning.dogs.replay import replay
from lyssa.planning.dogs.starts import Starts
from lyssa.planning.inputs.contents import Assumption, History, PastCounts

PATHS, DISTRICTS, LATER = 500, 100, 7


def show(label: str, tested: Backtest) -> None:
    def three(errors: object) -> str:
        return " / ".join(f"{value:.2f}" for value in vars(errors).values()) if errors else "-"

    print(
        f"{label}: model / last year / spread {three(tested.crps)}; by area "
        f"{three(tested.area_crps)}; held {tested.coverage_90:.1%} of periods and "
        f"{tested.totals_held} of {len(tested.origins)} totals"
    )


def hhh4(counts: np.ndarray, years: int, **others: np.ndarray) -> np.ndarray | None:
    """For each year: the total's CRPS and coverage, the areas' CRPS, and whether its sum held."""
    if not shutil.which("Rscript"):
        print("hhh4 was not run. On Debian: apt install r-cran-surveillance")
        return None
    origins, rows = range(len(counts) - 12 * years, len(counts), 12), []
    with tempfile.TemporaryDirectory() as folder:
        for name, table in {"counts": counts, **others}.items():
            np.savetxt(Path(folder, name), table)
        script = Path(__file__).with_name("hhh4.R")
        subprocess.run(["Rscript", script, folder, *map(str, (PATHS, *origins))], check=True)
        for origin in origins:
            paths = np.fromfile(Path(folder, f"paths-{origin}"), np.int32).reshape(PATHS, -1, 12)
            seen, totals = counts[origin : origin + 12], paths.sum(axis=1)
            held = []
            for sample, count in ((totals, seen.sum(axis=1)), (totals.sum(axis=1), seen.sum())):
                low, high = quantiles(sample, [0.05, 0.95])
                held.append(np.mean((low <= count) & (count <= high)))
            by_area = crps(paths.sum(axis=2), seen.sum(axis=0)).mean()
            rows.append([crps(totals, seen.sum(axis=1)).mean(), held[0], by_area, held[1]])
    found = np.array(rows)
    for label, part in (("hhh4", found), (f"  its last {LATER} years", found[-LATER:])):
        total, months, areas, sums = part.mean(axis=0)
        print(
            f"{label}: {total:.2f}; by area {areas:.2f}; held {months:.1%} of periods and "
            f"{sums * len(part):.0f} of {len(part)} totals"
        )
    return found


def serengeti(board: Scoreboard, folder: Path) -> None:
    cases, areas, doses = (folder / f"{name}.csv" for name in ("cases", "villages", "doses"))
    for seed in (3, 2, 1):
        tested = lyssa.forecast(cases, areas=areas, doses=doses, backtest=15, seed=seed).backtest
        show(f"Serengeti, seed {seed}", tested)
    show("  2016 to 2022", summarize(tested.origins[-LATER:]))
    show("  from counts alone", lyssa.forecast(cases, by="village", backtest=15, seed=1).backtest)
    board.at_most("The district's CRPS by month", tested.crps.model, 4.6, "")
    board.at_most("Villages' CRPS by year", tested.area_crps.model, 1.2, "")
    board.at_least("Months in their 90% interval", 100 * tested.coverage_90, 85, "%")
    board.at_most("  and no more than", 100 * tested.coverage_90, 95, "%")
    board.at_least("Yearly totals in theirs", tested.totals_held, 11, "")
    around = Surroundings(areas, {}, None)
    counts, villages = read_counts(cases, TableOptions(), around.gazetteer), around.areas()
    edges = [after(counts.table.start, "month", step) for step in range(len(counts.values) + 1)]
    touching = np.zeros((len(villages), len(villages)))
    for corners in Delaunay(villages.centers).simplices:
        touching[np.ix_(corners, corners)] = 1
    susceptible, orders = around.susceptible(doses, {}, counts, edges), shortest_path(touching)
    peer = hhh4(counts.values, 15, dogs=villages.dogs, susceptible=susceptible, orders=orders)
    if peer is not None:
        board.at_most("Against hhh4", tested.crps.model / peer[:, 0].mean(), 1, "x")


def other_records(board: Scoreboard, data: Path) -> None:
    table = data / "china" / "province_monthly.csv"
    reading = {"by": "Province", "count": "Cases", "absent": "zero"}
    tested = lyssa.forecast(table, backtest=12, seed=1, **reading).backtest
    show("China, 2009 to 2020", tested)
    for label, errors in (("total", tested.crps), ("provinces", tested.area_crps)):
        best = min(errors.same_as_last_year, errors.recent_spread)
        board.at_most(f"China's {label}, against the better baseline", errors.model / best, 1, "x")
    for path in sorted((data / "serengeti").glob("Serengeti_monthly_human_*.csv")):
        result = lyssa.forecast(path, start="2002-01", per="month", backtest=15, seed=1)
        show(path.stem, result.backtest)


def invented(board: Scoreboard) -> None:
    """Districts from the planner, which follows cases and shares none of the forecast's form."""
    plan = plan_from("population = { people = 250000, dogs = 50000 }\n[strategies.nothing]")
    plan = replace(
        with_areas(plan),
        history=History(None, PastCounts(np.arange(-120, 1), np.ones((120, 1)))),
        assumptions={**plan.assumptions, "history.detected": Assumption(0.1, 0.02, 0.9)},
    )
    with executor(None, None) as pool:
        found = replay(Starts(plan, {}, 1, pool).batch(DISTRICTS, 1), pool).tables["found"]
    months = pd.period_range("2010-01", periods=120, freq="M").astype(str)
    tables = (pd.DataFrame({"month": months, "cases": counts}) for counts in found.T)
    tested = summarize([o for t in tables for o in lyssa.forecast(t, seed=1).backtest.origins])
    show(f"{DISTRICTS} invented districts", tested)
    board.at_least("Their months in the 90% interval", 100 * tested.coverage_90, 85, "%")
    board.at_most("  and no more than", 100 * tested.coverage_90, 95, "%")


def times(board: Scoreboard, villages: Path | None) -> None:
    if villages:
        cases, areas, doses = (villages / f"{name}.csv" for name in ("cases", "villages", "doses"))
        command = "forecast", cases, "--areas", areas, "--doses", doses
        board.at_most("88 areas, with the usual backtest", timed(*command).seconds, 5, "s")
        board.at_most("  with 15 years of it", timed(*command, "--backtest", 15).seconds, 60, "s")
    with tempfile.TemporaryDirectory() as folder:
        country(folder, 1000)
        months = pd.period_range("2002-01", periods=252, freq="M").astype(str)
        cells = pd.MultiIndex.from_product([[f"Village {n}" for n in range(1000)], months])
        generator = np.random.default_rng(0)
        table = cells.to_frame(index=False, name=["village", "month"])
        files = {name: Path(folder, f"{name}.csv") for name in ("cases", "areas", "doses")}
        cases = generator.negative_binomial(0.2, 0.5, len(table))
        table.assign(cases=cases).to_csv(files["cases"], index=False)
        table[6::12].assign(doses=100).to_csv(files["doses"], index=False)
        cost = timed(
            "forecast", files["cases"], "--areas", files["areas"], "--doses", files["doses"],
            repeats=1,
        )  # fmt: skip
    board.at_most("1,000 areas for 21 years", cost.seconds, 60, "s")
    board.at_most("  memory", cost.megabytes, 1024, "MB")


def main() -> None:
    board, parts = Scoreboard(), sys.argv[1:] or ["scores", "invented", "times"]
    external = os.environ.get("LYSSA_EXTERNAL_DATA")
    villages = Path(external, "data", "serengeti", "villages") if external else None
    if "scores" in parts and villages:
        serengeti(board, villages)
        other_records(board, villages.parents[1])
    if "invented" in parts:
        invented(board)
    if "times" in parts:
        times(board, villages)
    board.finish()


if __name__ == "__main__":
    main()
