"""How long `optimize` takes on each catalog model. Run it alone.

python benchmarks/optimal_control.py
"""

import json
import os
import tempfile
from itertools import product
from pathlib import Path

import measuring

import lyssa


def problem(model: lyssa.Model) -> list[str]:
    """Every control from 0 to 1. At its top, each costs a tenth of the infected without control."""
    run = lyssa.simulate(model.with_parameters(dict.fromkeys(model.controls, 0)))
    weight = sum(run[name] for name in model.infected).mean() / 10
    costs = [f"{weight:.2g} * {name}^2" for name in model.controls]
    controls = [f"--control={name}=0:1" for name in model.controls]
    return [*controls, "--minimize", " + ".join([*model.infected, *costs])]


def under_tight_limits(model: lyssa.Model) -> list[str]:
    """No cost but the infected, with one limit on all the controls and one on the last."""
    years, everyone = float(model.horizon), float(sum(model.initial_values.values()))
    reached = f"{model.controls[-1]} * ({' + '.join(model.compartments)})"
    return [
        *(f"--control={name}=0:1" for name in model.controls),
        f"--minimize={' + '.join(model.infected)}",
        f"--limit={' + '.join(model.controls)} <= {0.1 * years}",
        f"--limit={reached} <= {0.02 * years * everyone}",
        "--no-combinations",
    ]


def main() -> None:
    board = measuring.Scoreboard()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "result.json"
        for pose, name in product((problem, under_tight_limits), lyssa.models()):
            os.environ["LYSSA_CACHE"] = tempfile.mkdtemp(dir=folder)  # so that compiling counts
            asked, before = pose(lyssa.load(name)), os.times()
            cost = measuring.lyssa("optimize", name, *asked, "-o", path, repeats=1)
            used = sum(os.times()[2:4]) - sum(before[2:4])
            result = json.loads(path.read_text("utf-8"))
            kind = f"{len(result['combinations'])} combinations" if pose is problem else "limits"
            board.at_most(f"{name}: {kind}, processor {used:.1f} s", cost.seconds, 10, "s")
            for check, found in result["checks"].items():
                board.at_most(f"  {check}", found["error"], found["tolerance"], "")
    board.finish()


if __name__ == "__main__":
    main()
