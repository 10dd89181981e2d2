"""A million runs, summarized: the memory that takes, and how the time grows."""

import tempfile
from pathlib import Path

import measuring
import numpy as np
import workloads


def main() -> None:
    board = measuring.Scoreboard()
    model = workloads.field_like()
    values = {**model.values, **model.initial_values}
    values |= {
        name: beta[0] for name, beta in workloads.transmission(model, np.array([1.5])).items()
    }
    settings = [f"--set={name}={float(value)!r}" for name, value in values.items()]
    with tempfile.TemporaryDirectory() as folder:
        shared = [
            "stray-domestic",
            *settings,
            "--step=1",
            "--seed=1",
            "-o",
            Path(folder, "out.json"),
        ]
        for label, command in {
            "uncertainty": ["uncertainty", *shared, "--until=240", "--spread=20%"],
            "stochastic": ["simulate", *shared, "--until=12", "--stochastic", "--summary"],
        }.items():
            few, many = (
                measuring.lyssa(*command, "--runs", runs, repeats=1) for runs in (10**5, 10**6)
            )
            print(
                f"{label}: {few.seconds:.1f} s for 100,000 runs, {many.seconds:.1f} s for a million"
            )
            board.at_most("  memory for a million", many.megabytes, 1024, "MB")
            board.at_most("  time for ten times the runs", many.seconds / few.seconds, 11, "×")
    board.finish()


if __name__ == "__main__":
    main()
