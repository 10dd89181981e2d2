"""Appraise five strategies for an invented district, and search within a budget."""

import json
import tempfile
from pathlib import Path

from measuring import Cost, Scoreboard, lyssa

PLAN = """
format = 1
years = 10
[population]
people = {people}
dogs = {dogs}
[costs]
dog_culled = 5
[strategies.nothing]
[strategies.yearly-70]
vaccination = {{ coverage = 0.7, every = "1 year" }}
[strategies.yearly-30]
vaccination = {{ coverage = 0.3, every = "1 year" }}
[strategies.routine-and-free-pep]
routine_vaccination = 0.2
pep = "free"
[strategies.cull]
culling = {{ share = 0.4, every = "1 year" }}
"""


def appraise(folder: str, dogs: int, *options: object, repeats: int = 3) -> Cost:
    source, result = Path(folder, "plan.toml"), Path(folder, "plan.json")
    source.write_text(PLAN.format(people=5 * dogs, dogs=dogs))
    cost = lyssa(
        "plan", source, "--runs", 1000, "--seed", 1, *options, "-o", result, repeats=repeats
    )
    cases = json.loads(result.read_text())["strategies"]["nothing"]["rabid_dogs"]["mean"]
    if not 0.005 < cases / dogs / 10 < 0.02:
        raise SystemExit("The incidence without control is wrong.")
    return cost


def main() -> None:
    board = Scoreboard()
    with tempfile.TemporaryDirectory() as folder:
        small = appraise(folder, 100_000)
        board.at_most("5 strategies, 1,000 runs, 10 years, 100,000 dogs", small.seconds, 10, "s")
        board.at_most("  memory", small.megabytes, 1024, "MB")
        # A budget that affords every design leaves the search nothing to skip.
        search = appraise(folder, 100_000, "--budget", 10**6, repeats=1)
        board.at_most("The same with a budget search", search.seconds, 60, "s")
        board.at_most("  memory", search.megabytes, 1024, "MB")
        large = appraise(folder, 10_000_000, repeats=1)
        board.at_most("Ten million dogs, against 100,000", large.seconds / small.seconds, 10, "x")
        board.at_most("  memory", large.megabytes, 1024, "MB")
    board.finish()


if __name__ == "__main__":
    main()
