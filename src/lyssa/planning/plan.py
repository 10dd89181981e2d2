"""Appraise a plan: run every strategy on the same random numbers, and recommend one."""

import math
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from numbers import Integral, Real

import numpy as np

from lyssa.engine.ensembles.executors import Executor, executor, watcher, watching
from lyssa.engine.ensembles.memory import require_memory
from lyssa.engine.ensembles.seeds import resolve_seed
from lyssa.errors import InputError, located
from lyssa.model.frozen import FrozenMap
from lyssa.planning import caveats, economics, search
from lyssa.planning.dogs import DogRuns, Dogs
from lyssa.planning.draws import Draws, draw, fitted_columns, generator, with_fitted
from lyssa.planning.inputs.contents import Assumption, Plan, Program
from lyssa.planning.ledger import Ledger, ledger
from lyssa.planning.results import MEASURES, Appraisal, Search, Spread, StrategyOutcome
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
    searching = budget is not None or target is not None
    stages = 1 + len(plan.strategies) + searching * (2 + len(search.schedules(plan.years)))
    programs, found, design = dict(plan.strategies), None, None
    warnings: list[str] = []
    with executor(workers, cluster) as pool, _progress(stages) as advance:
        if searching:
            found, design, warnings = _search(plan, fitted, seed, budget, target, pool, advance)
            if found.found and design:
                programs[found.found] = design.program(plan)
            advance()
        dogs = Dogs(plan, draw(plan, fitted, runs, seed), seed, pool)
        dog_runs, run = {}, cache(dogs.run)
        for name, program in programs.items():
            advance()
            # Strategies that differ only in what is done for people share their dogs' runs.
            dog_runs[name] = run(replace(program, description="", pep=FrozenMap(), pre_exposure=0))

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
            _outcome(programs[name], dog_runs[name], books[name], books[names[0]]),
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
    return Appraisal(
        plan=plan,
        runs=int(runs),
        seed=seed,
        strategies=FrozenMap(outcomes),
        recommended=recommended,
        willingness_to_pay=float(willingness_to_pay),
        acceptability=FrozenMap(zip(names, map(tuple, curves.T.tolist()), strict=True)),
        willingness_grid=tuple(grid),
        levers=economics.levers(names, names.index(recommended), benefits, dogs.draws),
        search=found,
        notes=tuple(caveats.notes(plan, fitted, found)),
        warnings=(
            *caveats.low_coverage(plan, programs[recommended]),
            *warnings,
            *caveats.warnings(plan, runs, outcomes),
        ),
    )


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
    require_memory(runs * (kept + 12 * recorded), "Use fewer runs, years or strategies.")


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


def search_dogs(plan: Plan, fitted: Draws, seed: int, pool: Executor) -> Dogs:
    """The search has random numbers of its own, so that luck in it cannot flatter the winner."""
    own = int(generator(seed, "search").integers(2**62))
    return Dogs(plan, draw(plan, fitted, search.SEARCH_RUNS, own), own, pool)


def _search(
    plan: Plan,
    fitted: Draws,
    seed: int,
    budget: float | None,
    target: float | None,
    pool: Executor,
    advance: Callable[[], None],
) -> tuple[Search, search.Design | None, list[str]]:
    dogs = search_dogs(plan, fitted, seed, pool)
    scores = search.scores(dogs, budget, advance)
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
        found = replace(found, coverage=design.coverage, every=every, duration=design.duration)
    return found, design, []


def _spread(values: Vector) -> Spread:
    return Spread(float(values.mean()), *np.quantile(values, [0.025, 0.975]).tolist())


def _outcome(program: Program, dogs: DogRuns, book: Ledger, baseline: Ledger) -> StrategyOutcome:
    """All but the fields that depend on the other strategies."""
    extra = book.total("cost") - baseline.total("cost")
    averted = baseline.yearly["human_deaths"] - book.yearly["human_deaths"]

    def cost_per(gain: Vector) -> float | None:
        return float(extra.mean() / gain.mean()) if gain.mean() > 0 else None

    yearly: Mapping[str, Vector] = {**book.yearly, "lowest_immunity": dogs.lowest_immunity}
    ended = dogs.last_case[dogs.eliminated]
    return StrategyOutcome(
        program=program,
        totals=FrozenMap((measure, _spread(book.total(measure))) for measure in MEASURES),
        yearly=FrozenMap((name, tuple(map(_spread, rows))) for name, rows in yearly.items()),
        monthly_immunity=tuple(dogs.monthly_immunity.tolist()),
        cost_parts=FrozenMap((n, float(book.discounted(c).mean())) for n, c in book.costs.items()),
        elimination_probability=float(dogs.eliminated.mean()),
        years_to_elimination=_spread(ended) if len(ended) else None,
        deaths_averted=_spread(averted.sum(axis=0)),
        extra_cost=_spread(extra),
        cost_per_death_averted=cost_per(book.discounted(averted)),
        cost_per_daly_averted=cost_per(baseline.total("dalys") - book.total("dalys")),
        dominated=False,
        incremental_cost_per_daly=None,
        chance_best=0,
    )
