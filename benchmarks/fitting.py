"""Coverage of 95% intervals on simulated data, and the time to fit Serengeti's 252 months.

The times need LYSSA_EXTERNAL_DATA; docs/methods/fitting.md says where that table is published.
"""

import json
import os
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import measuring

ROOT = Path(__file__).parent.parent
sys.path.append(str(ROOT / "tests" / "support"))
os.environ["OPENBLAS_NUM_THREADS"] = "1"
DATA_SETS = 120


def coverage(board: measuring.Scoreboard, folder: str) -> None:
    from simulated_counts import covered

    with ProcessPoolExecutor() as pool:
        rows = list(
            pool.map(
                covered,
                (Path(folder, f"{seed}.csv") for seed in range(DATA_SETS)),
                range(DATA_SETS),
            )
        )
    for name in rows[0]:
        share = 100 * sum(row[name] for row in rows) / DATA_SETS
        board.at_least(f"coverage of {name}, {DATA_SETS} data sets", share, 90, "%")
        board.at_most("", share, 99, "%")


def times(board: measuring.Scoreboard, folder: str) -> None:
    table = Path(
        os.environ["LYSSA_EXTERNAL_DATA"],
        "data/serengeti/incidence_coverage_model_data_district.csv",
    )
    options = "--time month --per month --start 2002-01 --observe onset=cases --drive immune=immune"
    options += " --drive dogs=dogs --estimate R0,k,incursions,E --seed 1"
    output = Path(folder, "fit.json")
    command = ["fit", ROOT / "examples/serengeti.toml", table, *options.split(), "-o", output]
    board.at_most(
        "Serengeti, four parameters", measuring.lyssa(*command, repeats=1).seconds, 20, "s"
    )
    board.at_most(
        "the same by MCMC", measuring.lyssa(*command, "--method=mcmc", repeats=1).seconds, 180, "s"
    )
    chains = json.loads(output.read_text())["convergence"]
    board.at_most(
        f"  R-hat after {chains['steps']:,} steps", max(chains["r_hat"].values()), 1.01, ""
    )
    board.at_least("  effective sample size", min(chains["effective_size"].values()), 400, "")


def main() -> None:
    board = measuring.Scoreboard()
    with tempfile.TemporaryDirectory() as folder:
        if "LYSSA_EXTERNAL_DATA" in os.environ:
            times(board, folder)
        coverage(board, folder)
    board.finish()


if __name__ == "__main__":
    main()
