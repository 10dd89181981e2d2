"""How long switches and narrow pulses take. Run it alone: python benchmarks/switches.py"""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import measuring
import numpy as np

import lyssa

# Illustrative values.
MODEL = """format = 1
time_unit = "year"
infected = ["E", "I"]
initial = {{ S = 9990, E = 8, I = 2, V = 0 }}
parameters = {{ beta = 150, mu = 0.45 }}
[flows]
births = "-> S : mu*10000"
infection = "S -> E : beta*S*I/10000"
onset = "E -> I : 16.6*E"
deaths = ["I -> : 118*I", "S -> : mu*S", "E -> : mu*E", "V -> : mu*V"]
extra = "{}"
"""
FLOWS = {
    "doses until empty": "S -> V : if(S > 0, 20000, 0)",
    "removal above 3 cases": "I -> : if(I > 3, 500, 0)",
    "tracing above 3 cases": "E -> : if(I > 3, 20*E, 0)",
    "vaccination above 3 cases": "S -> V : if(I > 3, 2*S, 0)",
    "a narrow pulse": "-> I : 5642*exp(-((t - 7.3137)/0.001)^2)",
    "a yearly season": "S -> V : if(mod(t, 1) < 0.01, 50*S, 0)",
}


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def main() -> None:
    board, table = measuring.Scoreboard(), {"beta": np.linspace(140, 200, 1000)}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.toml")
        for label, flow in {"": "S -> V : S", **FLOWS}.items():
            path.write_text(MODEL.format(flow))
            model = lyssa.load(path)
            one = seconds(partial(lyssa.simulate, model, 20))
            many = seconds(partial(lyssa.simulate_many, model, table, range(21), workers=1))
            if label:  # the first only loads the libraries
                board.at_most(f"{label}, one run", one, 2, "s")
                board.at_most("  1,000 runs", many, 2, "s")
    board.finish()


if __name__ == "__main__":
    main()
