"""Both stochastic methods beside rebop, on one core. Needs the `benchmark` extra."""

import time
from collections.abc import Callable

import measuring
import numpy as np
import rebop
import sympy
import workloads

import lyssa
from lyssa.model.expressions.trees import evaluate

MONTHS, RUNS = 120, 64


def with_rebop(model: lyssa.Model) -> Callable[[int], np.ndarray]:
    """Every flow is mass action, which is rebop's fast path."""
    system = rebop.Gillespie()
    for flow, rate in zip(model.flows, model.rates, strict=True):
        reactants = [f.name for f in sympy.Mul.make_args(rate) if str(f) in model.initial]
        constant = evaluate(rate, {**model.values, **dict.fromkeys(reactants, 1)})
        products = [name for name in reactants if name != flow.source] + [flow.target] * bool(
            flow.target
        )
        system.add_reaction(float(constant), reactants, products)
    start = {name: int(count) for name, count in model.initial_values.items()}
    return lambda runs: np.array(
        [system.run(start, MONTHS, MONTHS, rng=k)["S_s"].values[-1] for k in range(runs)]
    )


def main() -> None:
    board = measuring.Scoreboard()
    base = workloads.field_like(50_000)
    for R in (1.2, 2.0):
        model = base.with_parameters(
            {k: v[0] for k, v in workloads.transmission(base, np.array([R])).items()}
        )

        def ours(runs: int, exact: bool, model: lyssa.Model = model) -> np.ndarray:
            result = lyssa.simulate(
                model, MONTHS, 1, stochastic=True, exact=exact, runs=runs, seed=1, workers=1
            )
            return result["S_s"].values[:, -1]

        peer = with_rebop(model)
        jobs = {
            "rebop": (peer, 8),
            "exact": (lambda runs: ours(runs, True), RUNS),
            "default": (lambda runs: ours(runs, False), RUNS),
            "one exact run": (lambda runs: ours(runs, True), 1),
        }
        best = dict.fromkeys(jobs, np.inf)
        for _ in range(3):
            for name, (work, runs) in jobs.items():
                started = time.perf_counter()
                work(runs)
                best[name] = min(best[name], (time.perf_counter() - started) / runs)
        print(
            f"R = {R}: " + ", ".join(f"{name} {1e3 * cost:.1f} ms" for name, cost in best.items())
        )
        board.at_most("exact, as a share of rebop's time", best["exact"] / best["rebop"], 1.5, "×")
        board.at_least("default, faster than rebop", best["rebop"] / best["default"], 10, "×")
    board.finish()


if __name__ == "__main__":
    with measuring.on_cores(1):
        main()
