"""Appraise a plan: run every strategy on the same random numbers, and recommend one."""

import math
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from functools import partial
from numbers import Integral, Real

import numpy as np

from lyssa.engine.ensembles.executors import Executor, executor, watcher, watching
from lyssa.engine.ensembles.memory import require_memory
from lyssa.engine.ensembles.seeds import resolve_seed
from lyssa.errors import InputError, located
from lyssa.model.frozen import FrozenMap
from lyssa.planning import burden, caveats, economics, search
from lyssa.planning.dogs.futures import DogRuns, Futures
from lyssa.planning.dogs.geography import MOST_LAID_OUT, with_areas
from lyssa.planning.dogs.starts import Starts
from lyssa.planning.draws import Draws, fitted_columns, subseed, with_fitted
from lyssa.planning.inputs.contents import Assumption, Plan, Program, Round
from lyssa.planning.ledger import ledger
from lyssa.planning.levers import levers
from lyssa.planning.outcomes import history_years, replay_summary, strategy_outcome
from lyssa.planning.results import STANDARD_COVERAGE, Appraisal, Search
from lyssa.vector import Vector

_MOST_RUNS, _MOST_DOGS, _MOST_YEARS = 100_000, 10**9, 100

_WILLINGNESS = "costs.willingness_to_pay"


def plan(
    plan: Plan | str | os.PathLike[str],
    *,
    runs: int = 1000,
    seed: int | None = None,
    budget: float | None = None,
    target: float | None = None,
    willingness_to_pay: float | None = None,
    workers: int | None = None,
    cluster: str | None = None,
) -> Appraisal:
    """Compare a plan file's strategies: what each costs, and how many lives it saves.

    `budget` adds the design that saves most lives for that much a year. `target` adds the
    cheapest that eliminates rabies with that probability. `willingness_to_pay` is for each DALY.
    """
    if not isinstance(plan, Plan):
        from lyssa.planning.inputs.reader import load_plan

        plan = load_plan(plan)
    _check(plan, runs, budget, target, willingness_to_pay)
    seed = resolve_seed(seed)
    with located(plan.place("disease", "model")):
        fitted = fitted_columns(plan)
    plan = with_fitted(plan, fitted)
    if willingness_to_pay is not None:
        plan = _with_willingness(plan, float(willingness_to_pay))
    willingness_to_pay = plan.assumptions[_WILLINGNESS].value
    plan = with_areas(plan)
    searching = budget is not None or target is not None
    search_stages = searching * (3 + len(search.schedules(plan.years)))
    programs, found, design = dict(plan.strategies), None, None
    warnings: list[str] = []
    with executor(workers, cluster) as pool, _progress(4 + search_stages) as advance:
        plan, burden_notes = burden.with_burden(
            plan, seed, partial(_rabid_today, fitted, seed, pool)
        )
        starts = Starts(plan, fitted, seed, pool)
        advance()
        if plan.history:
            starts.learn_from_history(runs, seed, pool)
        advance()
        standard = _standard_program(plan)
        # Strategies that differ only in what is done for people share their dogs' runs.
        wanted = [*map(_for_dogs, programs.values()), standard, *[Program()] * bool(plan.burden)]
        dogs = Futures(starts, runs, seed, pool, wanted)
        advance()
        if searching and not dogs.contradicted:
            found, design, warnings = _search(starts, seed, budget, target, pool, advance)
            if found.found and design:
                programs[found.found] = design.program(plan)
            advance()
        for_dogs = {name: _for_dogs(program) for name, program in programs.items()}
        distinct = list(dict.fromkeys([*for_dogs.values(), *wanted]))
        results = dict(zip(distinct, dogs.run(distinct, by_area=True), strict=True))
        dog_runs = {name: results[program] for name, program in for_dogs.items()}

    if plan.burden:
        warnings += burden.disagreements(plan, results[Program()], dogs.draws, seed)
    books = {}
    for name, program in programs.items():
        # Reading checks the costs of rounds. Only a run shows whether rabid dogs are killed.
        with located(plan.place("strategies", name, "rabid_culling")):
            books[name] = ledger(plan, program, dog_runs[name], dogs.draws, seed)
    costs, dalys = (np.array([b.total(m) for b in books.values()]) for m in ("cost", "dalys"))
    benefits, names = -willingness_to_pay * dalys - costs, list(programs)
    recommended = (found and found.found) or names[benefits.mean(axis=1).argmax()]
    frontier = economics.efficient_frontier(costs.mean(axis=1), dalys.mean(axis=1))
    chances = economics.chances_best(benefits).tolist()
    outcomes = {
        name: replace(
            strategy_outcome(plan, programs[name], dog_runs[name], books[name], books[names[0]]),
            dominated=index not in frontier,
            incremental_cost_per_daly=frontier.get(index),
            chance_best=chances[index],
        )
        for index, name in enumerate(names)
    }
    if found and found.found and design:
        fresh = search.score(dogs, design, dog_runs[found.found])
        warnings += caveats.search_warnings(plan, found, fresh, outcomes[found.found])
    grid = np.linspace(0, 3 * (willingness_to_pay or 1000), 31).tolist()
    curves = np.array([economics.chances_best(-price * dalys - costs) for price in grid])
    summary = replay_summary(starts, dogs, seed)
    ranges = {key: (assumed.low, assumed.high) for key, assumed in plan.assumptions.items()}
    worth_at = _worth_at(plan, programs, dog_runs, dogs.draws, benefits.mean(axis=1))
    yardstick = ledger(plan, standard, results[standard], dogs.draws, seed)
    return Appraisal(
        plan=plan,
        runs=int(runs),
        seed=seed,
        strategies=FrozenMap(outcomes),
        recommended=None if dogs.contradicted else recommended,
        willingness_to_pay=float(willingness_to_pay),
        acceptability=FrozenMap(zip(names, map(tuple, curves.T.tolist()), strict=True)),
        willingness_grid=tuple(grid),
        levers=()
        if dogs.contradicted
        else levers(names, names.index(recommended), benefits, dogs.draws, ranges, worth_at),
        search=found,
        notes=(*burden_notes, *caveats.notes(plan, fitted, found), *caveats.endemic_notes(dogs)),
        warnings=(
            *plan.warnings,
            *caveats.history_warnings(plan, summary),
            *(() if dogs.contradicted else caveats.low_coverage(plan, programs[recommended])),
            *warnings,
            *caveats.warnings(plan, runs, outcomes),
        ),
        no_verdict=caveats.no_verdict(dogs),
        history=history_years(starts, seed),
        replay=summary,
        reference=strategy_outcome(plan, standard, results[standard], yardstick, books[names[0]]),
        means=FrozenMap((key, float(column.mean())) for key, column in dogs.draws.items()),
    )


def _rabid_today(fitted: Draws, seed: int, pool: Executor, plan: Plan) -> float:
    seed = subseed(seed, "burden")
    starts = Starts(plan, fitted, seed, pool)
    if plan.history:
        starts.learn_from_history(burden.PILOT_RUNS, seed, pool)
    pilot = Futures(starts, burden.PILOT_RUNS, seed, pool)
    return float(pilot.run([Program()])[0].rabid[0].mean())


def _standard_program(plan: Plan) -> Program:
    share = STANDARD_COVERAGE
    added = Program(vaccination=tuple(Round(Fraction(y), share, share) for y in range(plan.years)))
    return added.replacing_routine() if plan.campaigns_replace else added


def _worth_at(
    plan: Plan,
    programs: Mapping[str, Program],
    dog_runs: Mapping[str, DogRuns],
    draws: Draws,
    as_drawn: Vector,
) -> Callable[[str, float], Vector]:
    """Each strategy's mean net benefit, with one assumption about people or costs fixed."""
    price = plan.assumptions[_WILLINGNESS].value

    def expected(values: Draws) -> Vector:
        books = (ledger(plan, p, dog_runs[name], values, None) for name, p in programs.items())
        return np.array([(-price * b.total("dalys") - b.total("cost")).mean() for b in books])

    # The runs' own luck in bites and deaths is kept, so that this agrees with the recommendation.
    luck = as_drawn - expected(draws)
    return lambda key, value: (
        luck + expected({**draws, key: np.full(len(draws[key]), value, float)})
    )


def _for_dogs(program: Program) -> Program:
    return replace(program, description="", pep=FrozenMap(), pre_exposure=0)


def _with_willingness(plan: Plan, amount: float) -> Plan:
    """It replaces the assumption, so that the results list the value that was used."""
    description = plan.assumptions[_WILLINGNESS].description
    own = Assumption(amount, amount, amount, description, "--willingness-to-pay")
    return replace(plan, assumptions=FrozenMap({**plan.assumptions, _WILLINGNESS: own}))


def _check(
    plan: Plan, runs: int, budget: float | None, target: float | None, willingness: float | None
) -> None:
    for what, count, least, most in (
        ("runs", runs, 2, _MOST_RUNS),
        ("dogs", plan.dogs, 1, _MOST_DOGS),
        ("years", plan.years, 1, _MOST_YEARS),
    ):
        if not isinstance(count, Integral) or not least <= count <= most:
            raise InputError(f"Give from {least} to {most:,} {what}, not {count}.")
    for what, amount in (("budget", budget), ("willingness to pay", willingness)):
        if amount is not None and not (isinstance(amount, Real) and 0 <= amount < math.inf):
            raise InputError(f"Give a {what} of 0 or more, not {amount}.")
    if target is not None and not (isinstance(target, Real) and 0 < target < 1):
        raise InputError(f"Give a target above 0 and below 1, such as 0.9 for 90%, not {target}.")
    rounds = max(
        len(p.vaccination) + len(p.culling) + len(p.sterilization) for p in plan.strategies.values()
    )
    kept, recorded = 24 * plan.years * (len(plan.strategies) + 1), 12 * plan.years + 2 * rounds
    by_area = len(plan.areas) * (len(plan.strategies) + 2) if plan.areas else MOST_LAID_OUT
    require_memory(runs * (kept + 12 * recorded + by_area), "Use fewer runs, years or strategies.")


@contextmanager
def _progress(stages: int) -> Iterator[Callable[[], None]]:
    """Report the ensembles as parts of one job. The function given moves to the next part."""
    outer, stage, shown = watcher.get(), 0, 0

    def advance() -> None:
        nonlocal stage
        stage += 1

    def watch(done: int, total: int) -> None:
        nonlocal shown
        shown = max(shown, 100 * stage + 100 * done // total)
        if outer:
            outer(shown, 100 * stages)

    with watching(watch):
        yield advance
    if outer:
        outer(100 * stages, 100 * stages)


def search_dogs(starts: Starts, seed: int, pool: Executor) -> Futures:
    """The search has random numbers of its own, so that luck in it cannot flatter the winner."""
    return Futures(starts, search.SEARCH_RUNS, subseed(seed, "search"), pool)


def _search(
    starts: Starts,
    seed: int,
    budget: float | None,
    target: float | None,
    pool: Executor,
    advance: Callable[[], None],
) -> tuple[Search, search.Design | None, list[str]]:
    plan, dogs = starts.plan, search_dogs(starts, seed, pool)
    scores = search.scores(dogs, budget, target, advance)
    best = search.choose(scores, budget, target, dogs.runs, plan.currency)
    nothing = Search(budget, target, None, None, None, None, False, len(scores))
    if best is None:
        return nothing, None, [caveats.missed_target(plan, nothing, scores)]
    name = "within-budget" if target is None else "meets-target"
    while name in plan.strategies:
        name += "-found"
    design = best.design
    found = replace(nothing, found=name, free_pep=design.free_pep)
    if design.coverage:
        every = float(design.every)
        found = replace(
            found,
            coverage=design.coverage,
            every=every,
            duration=design.duration,
            spread=design.spread,
        )
    return found, design, []
