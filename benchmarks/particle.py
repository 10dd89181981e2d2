"""The particle fit: its times, its speed beside pypomp, and the coverage of its 95% intervals.

Coverage takes about half an hour of processor time. To run it in parts, give each part its --first
and --count and the same --log. The totals are of all the data sets in the log.
The Serengeti time needs LYSSA_EXTERNAL_DATA; docs/methods/fitting.md says where that table is from.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import measuring
import numpy as np

HERE = Path(__file__).parent
sys.path.append(str(HERE.parent / "tests" / "support"))
from chance_counts import CASES, fit_counts, holds, write_counts  # noqa: E402

PARTS, PARTICLES, PASSES, DISPERSION = ("times", "pypomp", "coverage"), 1000, 5, 50


def timed_fit(board: measuring.Scoreboard, label: str, target: float, *command: object) -> None:
    with tempfile.TemporaryDirectory() as folder:
        output, before = Path(folder, "fit.json"), os.times().children_user
        options = ["--observe=onset=cases", "--method=particle", "--seed=1", "-o", output]
        cost = measuring.lyssa("fit", *command, *options, repeats=1)
        result = json.loads(output.read_text())
    board.at_most(label, cost.seconds, target, "s")
    board.at_least("  converged", result["convergence"]["converged"], 1, "")
    print(f"  {os.times().children_user - before:.1f} s of processor time")
    print(f"  {result['convergence']}\n  {result['estimates']}")


def times(board: measuring.Scoreboard, table: Path) -> None:
    write_counts(table, "chance", 0)
    timed_fit(board, "one parameter, 96 months", 30, CASES["chance"].path, table, "--estimate=R0")
    if folder := os.environ.get("LYSSA_EXTERNAL_DATA"):
        district = Path(folder, "data/serengeti/incidence_coverage_model_data_district.csv")
        options = "--time month --per month --start 2002-01 --drive immune=immune --drive dogs=dogs"
        command = [HERE.parent / "examples/serengeti.toml", district, *options.split()]
        timed_fit(board, "Serengeti, 252 months", 300, *command, "--estimate=R0,k,incursions,E")


def one_pass(table: Path) -> dict[str, list[float]]:
    import lyssa
    from lyssa.engine.ensembles.executors import executor
    from lyssa.fitting.observations import read_observations
    from lyssa.fitting.particles.filter import ParticleFilter
    from lyssa.fitting.problem import Problem
    from lyssa.fitting.unknowns import read_unknowns

    model = lyssa.load(CASES["chance"].path)
    observations = read_observations(model, lyssa.data(table), {"onset": "cases"})
    problem = Problem(model, None, observations, read_unknowns(model, "R0"), [1.0], True)
    point, dispersion = np.log([[1.3]]), np.full((1, 1), DISPERSION)
    seconds, logs = [], []
    with executor(1, None) as pool:
        own = ParticleFilter(problem, "negative-binomial", pool)
        for generator in np.random.default_rng(1).spawn(PASSES + 1):
            started = time.process_time()
            logs += own.run(point, dispersion, PARTICLES, generator).log_likelihood.tolist()
            seconds.append(time.process_time() - started)
    return {"seconds": seconds[1:], "log_likelihood": logs[1:]}


def beside_pypomp(board: measuring.Scoreboard, table: Path, python: str) -> None:
    """Processor time on one core, after a first pass in which each compiles."""
    write_counts(table, "chance", 0)
    settings = map(str, (CASES["chance"].path, table, PARTICLES, PASSES, DISPERSION))
    command = [python, HERE / "pypomp_filter.py", *settings]
    with measuring.on_cores(1):
        theirs = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
        ours = one_pass(table)
    own = statistics.median(ours["seconds"])
    for name, result in {"Lyssa": ours, **theirs}.items():
        seconds, log = (statistics.median(result[key]) for key in ("seconds", "log_likelihood"))
        print(f"{name}: {seconds:.3f} s a pass, log-likelihood {log:.1f}")
    quickest = min(statistics.median(result["seconds"]) for result in theirs.values())
    board.at_least(f"speed beside pypomp, {PARTICLES} particles", quickest / own, 3, "x")


def data_set(table: Path, number: int) -> dict[str, object]:
    name = list(CASES)[number % len(CASES)]
    write_counts(table, name, number)
    started = time.process_time()
    result = fit_counts(table, name, number, method="particle")
    return {
        "number": number,
        "model": name,
        "holds": holds(result, name),
        "processor_seconds": round(time.process_time() - started, 1),
        **{key: result.to_dict()[key] for key in ("estimates", "convergence", "warnings")},
    }


def coverage(board: measuring.Scoreboard, table: Path, numbers: range, log: Path) -> None:
    """Every data set counts, whether or not its fit converged."""
    lines = log.read_text().splitlines() if log.exists() else []
    rows = {row["number"]: row for row in map(json.loads, lines)}
    for number in sorted(set(numbers) - set(rows)):
        rows[number] = data_set(table, number)
        with log.open("a") as file:
            print(json.dumps(rows[number]), file=file)
    for name, case in CASES.items():
        own = [row for row in rows.values() if row["model"] == name]
        held = {key: sum(row["holds"][key] for row in own) for key in case.truth}
        converged = sum(row["convergence"]["converged"] for row in own)
        print(f"{name}: of {len(own)} data sets, {converged} converged; intervals held {held}")
    hits = [hit for row in rows.values() for hit in row["holds"].values()]
    label = f"intervals that hold the truth, {len(rows)} data sets"
    board.at_least(label, 100 * statistics.mean(hits), 88, "%")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, action="append")
    parser.add_argument("--first", type=int, default=0, help="the first data set")
    parser.add_argument("--count", type=int, default=100, help="how many data sets")
    parser.add_argument("--log", type=Path, help="a line for each data set; those in it are kept")
    parser.add_argument("--pypomp-python", default=sys.executable, help="one that has pypomp")
    options, board = parser.parse_args(), measuring.Scoreboard()
    parts = options.only or PARTS
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "counts.csv")
        if "times" in parts:
            times(board, table)
        if "pypomp" in parts:
            beside_pypomp(board, table, options.pypomp_python)
        if "coverage" in parts:
            numbers = range(options.first, options.first + options.count)
            coverage(board, table, numbers, options.log or Path(folder, "log"))
    board.finish()


if __name__ == "__main__":
    main()
