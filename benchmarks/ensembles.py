"""simulate_many beside other solvers, in one run on one core. Needs the `benchmark` extra.

Each solver gets the loosest tolerance, in steps of √10, at which its error is at most 1e-5 of each
compartment's peak. Rounds alternate between solvers, and each keeps its best time.
"""

import os
import tempfile
import time
from collections.abc import Callable
from functools import partial

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import heyoka
import measuring
import numpy as np
import roadrunner
import workloads
from scipy.integrate import solve_ivp

import lyssa
from lyssa.model.expressions.notation import as_text

RUNS, CHECKED, LOOPED = 4096, 64, 16
MODEL, TIMES = workloads.field_like(), workloads.MONTHS
TABLE = workloads.transmission(MODEL, np.random.default_rng(0).uniform(1, 2, RUNS))
NAMES = MODEL.compartments
START = [float(count) for count in MODEL.initial_values.values()]
VALUES = {name: parameter.value for name, parameter in MODEL.parameters.items()}
EQUATIONS = [as_text(equation) for equation in MODEL.equations.values()]

Solver = Callable[[int, float], np.ndarray]
"""Takes a number of runs and a tolerance, and gives values by run, time and compartment."""


def with_lyssa(runs: int, tolerance: float, **options: object) -> np.ndarray:
    table = {name: column[:runs] for name, column in TABLE.items()}
    options = {"outputs": NAMES, "workers": 1} | options
    result = lyssa.simulate_many(MODEL, table, TIMES, rtol=tolerance, **options)
    kept = CHECKED if runs == CHECKED else 1  # timed calls need not gather what is not checked
    return np.stack([result[name].values[:kept] for name in NAMES], axis=2)


def with_scipy(runs: int, tolerance: float, method: str = "RK45") -> np.ndarray:
    text = f"lambda beta_s, beta_d, {', '.join(NAMES)}: [{', '.join(EQUATIONS)}]"
    change = eval(text, dict(VALUES))
    return np.array(
        [
            solve_ivp(
                lambda _, x, pair=pair: change(*pair, *x.tolist()),
                (0, TIMES[-1]),
                START,
                method,
                TIMES,
                rtol=tolerance,
                atol=tolerance * 1e-3,
            ).y.T
            for pair in np.column_stack(list(TABLE.values()))[:runs].tolist()
        ]
    )


def make_heyoka() -> Solver:
    variables = dict(zip(NAMES, heyoka.make_vars(*NAMES), strict=True))
    scope = VALUES | variables | {name: heyoka.par[index] for index, name in enumerate(TABLE)}
    system = [
        (variables[name], eval(text, scope)) for name, text in zip(NAMES, EQUATIONS, strict=True)
    ]
    integrators = {}

    def solve(runs: int, tolerance: float, lanes: int) -> np.ndarray:
        start = np.repeat(np.array(START)[:, None], lanes, axis=1)
        if (tolerance, lanes) not in integrators:
            integrators[tolerance, lanes] = heyoka.taylor_adaptive_batch(
                system, start, tol=tolerance, fast_math=True
            )
        integrator, grid = integrators[tolerance, lanes], np.repeat(TIMES[:, None], lanes, axis=1)
        result = np.empty((runs // lanes, len(TIMES), len(NAMES), lanes))
        for batch in range(runs // lanes):
            integrator.set_time(0.0)
            integrator.state[:] = start
            integrator.pars[:] = [column[batch * lanes :][:lanes] for column in TABLE.values()]
            result[batch] = integrator.propagate_grid(grid)[-1]
        return result[: CHECKED // lanes].transpose(0, 3, 1, 2).reshape(-1, len(TIMES), len(NAMES))

    solve(32, 1e-6, 8), solve(32, 1e-6, 16), solve(32, 1e-6, 4)
    lanes = min(
        (4, 8, 16), key=lambda n: min(seconds(lambda: solve(512, 1e-6, n)) for _ in range(3))
    )
    return lambda runs, tolerance: solve(runs, tolerance, lanes)


def make_roadrunner() -> Solver:
    import libsbml

    document = libsbml.SBMLDocument(3, 1)
    model = document.createModel()
    for name, value in (VALUES | dict(zip(NAMES, START, strict=True))).items():
        parameter = model.createParameter()
        parameter.setId(name), parameter.setValue(value), parameter.setConstant(name not in NAMES)
    for name, text in zip(NAMES, EQUATIONS, strict=True):
        rule = model.createRateRule()
        rule.setVariable(name), rule.setMath(libsbml.parseL3Formula(text))
    runner = roadrunner.RoadRunner(libsbml.writeSBMLToString(document))
    runner.timeCourseSelections = list(NAMES)

    def solve(runs: int, tolerance: float) -> np.ndarray:
        runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = (
            tolerance,
            tolerance * 1e-3,
        )
        result = np.empty((runs, len(TIMES), len(NAMES)))
        for run in range(runs):
            runner.reset()
            for name, column in TABLE.items():
                runner[name] = column[run]
            result[run] = runner.simulate(0, TIMES[-1], len(TIMES))
        return result[:CHECKED]

    return solve


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def error(values: np.ndarray, truth: np.ndarray) -> float:
    return float((np.abs(values - truth).max(axis=1) / truth.max(axis=1)).max())


def main() -> None:
    board = measuring.Scoreboard()
    lyssa.simulate_many(lyssa.load("wild-dogs"), {"c": [0]}, [1])  # imports
    with tempfile.TemporaryDirectory() as folder:
        os.environ["LYSSA_CACHE"] = folder
        board.at_most("compiling a new model", seconds(lambda: with_lyssa(1, 1e-6)), 2, "s")
    del os.environ["LYSSA_CACHE"]
    truth = with_scipy(CHECKED, 1e-12, "DOP853")
    solvers = {
        "Lyssa": with_lyssa,
        "libRoadRunner": make_roadrunner(),
        "heyoka": make_heyoka(),
        "solve_ivp": with_scipy,
        "solve_ivp with LSODA": partial(with_scipy, method="LSODA"),
    }
    jobs: dict[str, tuple[Callable[[], object], int]] = {}
    for name, solve in solvers.items():
        for tolerance in 10 ** -np.arange(3, 11, 0.5):
            if (found := error(solve(CHECKED, float(tolerance)), truth)) <= 1e-5:
                break
        print(f"{name}: tolerance {tolerance:.1e}, error {found:.1e}")
        runs = LOOPED if name.startswith("solve_ivp") else RUNS
        jobs[name] = (lambda s=solve, r=runs, t=float(tolerance): s(r, t)), runs
        if name == "Lyssa":
            jobs["two cores"] = (lambda t=float(tolerance): with_lyssa(RUNS, t, workers=2)), RUNS
            jobs["with flow totals"] = (
                (lambda t=float(tolerance): with_lyssa(RUNS, t, outputs=None)),
                RUNS,
            )
            jobs["at rtol 1e-6"] = (lambda: with_lyssa(RUNS, 1e-6)), RUNS
    best = dict.fromkeys(jobs, np.inf)
    for _ in range(5):
        for name, (work, runs) in jobs.items():
            # The first of several in a row pays for memory that another solver has just freed.
            repeats = 1 if name.startswith(("solve_ivp", "libRoadRunner")) else 4
            with measuring.on_cores(2 if name == "two cores" else 1):
                best[name] = min(best[name], *(seconds(work) / runs for _ in range(repeats)))
    print(", ".join(f"{name} {1e6 * cost:,.0f} µs a run" for name, cost in best.items()))
    for name, target in (("libRoadRunner", 4), ("heyoka", 1), ("solve_ivp", 300)):
        board.at_least(f"faster than {name}", best[name] / best["Lyssa"], target, "×")
    print(f"faster than solve_ivp with LSODA: {best['solve_ivp with LSODA'] / best['Lyssa']:.0f} ×")
    board.at_least("two cores against one", best["Lyssa"] / best["two cores"], 1.7, "×")
    board.finish()


if __name__ == "__main__":
    main()
