"""Time plans: for Serengeti District if LYSSA_EXTERNAL_DATA has it, and for invented places."""

import json
import math
import os
import tempfile
from pathlib import Path

import numpy as np
from measuring import Cost, Scoreboard, lyssa
from workloads import serengeti_plan

THREE = """
[strategies.nothing]
[strategies.yearly-70]
vaccination = { coverage = 0.7, every = "1 year" }
[strategies.yearly-30]
vaccination = { coverage = 0.3, every = "1 year" }
"""
FIVE = f"""costs.dog_culled = 5{THREE}
[strategies.routine-and-free-pep]
routine_vaccination = 0.2
pep = "free"
[strategies.cull]
culling = {{ share = 0.4, every = "1 year" }}
"""


def appraise(folder: str, text: str, *options: object, runs: int = 1000, repeats: int = 1) -> Cost:
    source, result = Path(folder, "plan.toml"), Path(folder, "plan.json")
    source.write_text(f"format = 1\n{text}")
    cost = lyssa(
        "plan", source, "--runs", runs, "--seed", 1, *options, "-o", result, repeats=repeats
    )
    found = json.loads(result.read_text())
    incidence = found["strategies"]["nothing"]["yearly"]["rabid_dogs"][4]["mean"] / found["dogs"]
    if runs > 2 and not 0.005 < incidence < 0.02:
        raise SystemExit("The incidence without control is wrong.")
    return cost


def unmapped(dogs: int) -> str:
    return f"population = {{ people = {5 * dogs}, dogs = {dogs} }}\n{FIVE}"


def country(folder: str, areas: int) -> str:
    """Scattered villages of 500 dogs on average, about 5 km apart."""
    generator = np.random.default_rng(0)
    places = generator.uniform(0, 0.045 * math.sqrt(areas), (areas, 2)) + np.array([32, -6])
    dogs = generator.gamma(3, 500 / 3, areas).round() + 1
    rows = (
        f"Village {n},{x:.4f},{y:.4f},{count:.0f},{5 * count:.0f}"
        for n, ((x, y), count) in enumerate(zip(places, dogs, strict=True))
    )
    Path(folder, "areas.csv").write_text("\n".join(["name,longitude,latitude,dogs,people", *rows]))
    return f'areas.file = "areas.csv"\n{THREE}'


def main() -> None:
    board = Scoreboard()
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NUMBA_CACHE_DIR"] = folder
        cold, warm = (appraise(folder, unmapped(10_000), runs=2).seconds for _ in range(2))
        board.at_most("Compiling, once", cold - warm, 10, "s")
        small = appraise(folder, unmapped(100_000), repeats=3)
        board.at_most("5 strategies, 1,000 runs, 100,000 dogs", small.seconds, 10, "s")
        large = appraise(folder, unmapped(10_000_000))
        board.at_most("Ten million dogs, against that", large.seconds / small.seconds, 10, "x")
        if "LYSSA_EXTERNAL_DATA" in os.environ:
            data = Path(os.environ["LYSSA_EXTERNAL_DATA"], "data", "serengeti", "villages")
            plain, past = (serengeti_plan(data, *r) + FIVE for r in ((), ("doses", "cases")))
            board.at_most(
                "Serengeti, 5 strategies", appraise(folder, plain, repeats=3).seconds, 10, "s"
            )
            board.at_most("  with its history and cases", appraise(folder, past).seconds, 30, "s")
            # A budget that affords every design leaves the search nothing to skip.
            search = appraise(folder, past, "--budget", 10**6)
            board.at_most("  and a budget search", search.seconds, 60, "s")
        tenth, whole = (appraise(folder, country(folder, n), runs=200) for n in (1000, 10_000))
        board.at_most("10,000 areas, 5 million dogs, 200 runs", whole.seconds, 180, "s")
        board.at_most("  memory", whole.megabytes, 2048, "MB")
        board.at_most("  against 1,000 areas", whole.seconds / tenth.seconds, 12, "x")
    board.finish()


if __name__ == "__main__":
    main()
