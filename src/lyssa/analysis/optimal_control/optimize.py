"""`optimize`: the controls over time that make an objective least."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import groupby

import numpy as np

from lyssa.advice import option
from lyssa.analysis.optimal_control import search
from lyssa.analysis.optimal_control.combinations import Combination, ranked, subsets
from lyssa.analysis.optimal_control.optimality import Optimality, measure
from lyssa.analysis.optimal_control.penalties import overshoot
from lyssa.analysis.optimal_control.pontryagin import Conditions, derive
from lyssa.analysis.optimal_control.problem import ControlProblem, Schedule, pose
from lyssa.analysis.optimal_control.results import (
    Arc,
    Curves,
    LimitUse,
    OptimalControl,
    Verification,
)
from lyssa.analysis.optimal_control.search import Candidate
from lyssa.analysis.optimal_control.shooting import Shooting, pace_of
from lyssa.analysis.optimal_control.simulator import ControlledRun, Outcome, Simulator
from lyssa.analysis.optimal_control.steppers import Equations
from lyssa.engine.ensembles.executors import executor
from lyssa.errors import ComputationError, listed
from lyssa.model.expressions import quantities
from lyssa.model.frozen import FrozenMap
from lyssa.model.model import Model
from lyssa.vector import Vector

_AGREEMENT, _GAP = 1e-4, 1e-3


def optimize(
    model: Model,
    controls: Mapping[str, Sequence[quantities.Value]],
    minimize: str,
    until: quantities.Value | None = None,
    *,
    final: str | None = None,
    limits: str | Sequence[str] = (),
    cost: str | None = None,
    strategy: str | None = None,
    combinations: bool = True,
) -> OptimalControl:
    """Minimize the integral of `minimize`, plus `final` at the end, over bounded controls.

    >>> optimize(model, {"theta": (0, 1)}, "I + 50 * theta^2", 10, limits="theta * S <= 200")
    """
    problem = pose(model, controls, minimize, until, final, limits, cost, strategy)
    conditions, simulator = derive(problem), Simulator(problem)
    held = _simulated(simulator, problem.held, f"With {_held_words(problem)}")
    tried = _from_each_start(problem, simulator, held)
    rough = min(tried.values(), key=lambda candidate: candidate.rank)
    best = search.improve(rough, search.FINE)
    _require_feasible(problem, best)
    chosen = subsets(list(problem.controls)) if combinations else []
    # A second start is worth its time only where the starts have shown more than one optimum.
    agree = all(
        c.objective - rough.objective <= 1e-3 * abs(rough.objective) for c in tried.values()
    )
    origins = [rough.values] if agree else [rough.values, problem.ends[1]]
    with executor(None, None) as pool:  # CasADi releases the interpreter's lock
        tasks = ((names, problem, rough, origins) for names in chosen)
        parts = dict(zip(chosen, pool.map(_with_only, tasks), strict=True))
    # Whatever some of the controls can do, all of them can.
    rival = min(parts.values(), key=lambda part: part.rank, default=best)
    if rival.is_feasible and rival.objective < best.objective - 3 * _AGREEMENT * abs(
        best.objective
    ):
        again = search.improve(replace(rival, free=best.free), search.FINE)
        best = min(best, again, key=lambda candidate: candidate.rank)
    best = search.priced(best)
    run = _simulated(simulator, best.schedule, "Under the best controls found")
    optimality = measure(problem, conditions, best.schedule, best.multipliers, run)
    checks = _checks(problem, best, run, optimality)
    runs: dict[tuple[str, ...], Outcome] = {(): held, tuple(problem.controls): run}
    notes = [*problem.notes]
    for names, part in parts.items():
        try:
            runs[names] = simulator.outcome(part.schedule)
        except ComputationError as error:
            notes.append(f"The comparison leaves out {' + '.join(names)}. {error}")
    notes += [doubt for each in runs.values() for doubt in each.doubts]
    notes += _remarks(problem, conditions, optimality)
    reached = {name: c.objective if c.is_feasible else None for name, c in tried.items()}
    uses = zip(problem.limits, run.totals[1:].tolist(), best.multipliers.tolist(), strict=True)
    return OptimalControl(
        problem,
        conditions,
        float(run.totals[0]),
        best.schedule.times,
        FrozenMap(zip(problem.controls, best.values, strict=True)),
        FrozenMap(_arcs(problem, conditions, best.schedule)),
        _by_compartment(problem, optimality.adjoints),
        _curves(problem, best.schedule, run, held),
        tuple(LimitUse(limit.text, used, float(limit.bound), price) for limit, used, price in uses),
        FrozenMap(checks),
        FrozenMap(reached),
        ranked([_combination(names, each, held, best) for names, each in runs.items()]),
        tuple(dict.fromkeys(notes)),
        tuple(_failures(problem, checks)),
    )


def _held_words(problem: ControlProblem) -> str:
    return listed(f"{name} at {float(b.held):g}" for name, b in problem.controls.items())


def _simulated(simulator: Simulator, schedule: Schedule, when: str) -> ControlledRun:
    try:
        return simulator.run(schedule)
    except ComputationError as error:
        raise ComputationError(f"{when}: {error}") from None


def _from_each_start(
    problem: ControlProblem, simulator: Simulator, held: ControlledRun
) -> dict[str, Candidate]:
    equations, runs = Equations(problem), [held]
    for end in problem.ends:
        if (end != problem.held.values).any():
            with suppress(ComputationError):  # the best controls may stay well clear of this
                runs.append(simulator.run(Schedule(problem.held.times, np.tile(end, 2)), 1e-4))
    times = np.linspace(0, float(problem.until), 41)
    pace = pace_of(equations, times, [run.path.states(times) for run in runs], problem.ends)
    shooting = Shooting(problem, equations, pace, search.first_grid(problem))
    free, waiting = np.ones(len(problem.controls), bool), search.starts(problem, shooting.times)

    def attempt(values: Vector) -> Candidate | ComputationError:
        try:
            return search.improve(search.begin(shooting, values, free), search.ROUGH)
        except ComputationError as error:
            return error

    # The steps that the first answer needed keep later searches from chasing their errors.
    failures = []
    for name in list(waiting):
        if isinstance(first := attempt(waiting.pop(name)), Candidate):
            break
        failures.append(first)
    else:
        raise failures[0]
    shooting = first.shooting
    with executor(None, None) as pool:
        later = zip(waiting, pool.map(attempt, zip(waiting.values())), strict=True)
        return {name: first} | {key: own for key, own in later if isinstance(own, Candidate)}


def _with_only(
    names: tuple[str, ...], problem: ControlProblem, whole: Candidate, origins: Sequence[Vector]
) -> Candidate:
    free, held = np.isin(list(problem.controls), names), problem.held.at(whole.shooting.times)
    begun = [
        search.begin(whole.shooting, np.where(free[:, None], values, held), free)
        for values in origins
    ]
    if len(begun) == 1:
        return search.improve(begun[0], search.FAIR)
    rough = min((search.improve(start, search.GLANCE) for start in begun), key=lambda c: c.rank)
    return search.improve(rough, search.FAIR)


def _require_feasible(problem: ControlProblem, best: Candidate) -> None:
    if best.is_feasible:
        return
    if not problem.limits or not np.isfinite(best.totals).all():
        raise ComputationError(
            "The search met controls under which the objective has no value. Narrow the bounds, or "
            "look for a division by zero, or the log or root of a negative number."
        )
    over = overshoot(best.shooting, best.totals) > search.LIMIT_TOLERANCE
    missed = (
        f'{total:,.6g} for "{limit.text}"'
        for limit, total, is_over in zip(problem.limits, best.totals[1:], over, strict=True)
        if is_over
    )
    raise ComputationError(
        f"Lyssa found no controls within the bounds that meet every limit. The nearest that it "
        f"came was {listed(missed)}. A limit is on the integral over the whole time. Ease it, or "
        f"widen the bounds in {option('control')}."
    )


def _checks(
    problem: ControlProblem, best: Candidate, run: ControlledRun, optimality: Optimality
) -> dict[str, Verification]:
    size = best.shooting.size(best.shooting.sweep(best.values))[0] or 1
    errors = {
        "simulation": (abs(run.totals[0] - best.totals[0]) / size, _AGREEMENT),
        "optimality": (optimality.gap, _GAP),
    }
    if problem.limits:
        over = overshoot(best.shooting, run.totals)
        errors["limits"] = over.max(initial=0), search.LIMIT_TOLERANCE
    return {
        name: Verification(float(error) if np.isfinite(error) else None, most, bool(error <= most))
        for name, (error, most) in errors.items()
    }


def _failures(problem: ControlProblem, checks: Mapping[str, Verification]) -> Iterator[str]:
    meanings = {
        "simulation": "The search's own objective is off by {} from a separate simulation's, so "
        "it may have been misled. The objective shown is the simulation's.",
        "optimality": "The controls miss Pontryagin's minimum condition by {}, so better ones "
        "may lie nearby. A squared cost on each control, narrower bounds or a shorter time "
        "makes the problem easier.",
        "limits": "In a separate simulation the controls pass a limit by {}.",
    }
    for name, check in checks.items():
        if not check.passed:
            error = "an unknown amount" if check.error is None else f"{100 * check.error:.3g}%"
            yield f"A check failed. {meanings[name].format(error)}"
    if problem.jumps_with_state:
        yield (
            "An if(…) depends on a compartment. Where that makes a rate jump, the adjoints jump "
            "too, which the printed equations and their check leave out. The search smooths the "
            "jump; the objective shown is that of the model as written."
        )


def _remarks(
    problem: ControlProblem, conditions: Conditions, optimality: Optimality
) -> Iterator[str]:
    for (name, found), convex in zip(
        conditions.characterizations.items(), optimality.convex, strict=True
    ):
        if found.kind == "clipped" and not convex:
            yield (
                f"At times the Hamiltonian curves downward in {name}. There its formula does not "
                "hold, and it takes whichever bound makes the Hamiltonian lower."
            )


def _arcs(
    problem: ControlProblem, conditions: Conditions, schedule: Schedule
) -> Iterator[tuple[str, tuple[Arc, ...]]]:
    """A passage between the bounds over a few of the times is a switch, placed to keep the area."""
    times = schedule.times
    for name, values, low, high in zip(
        problem.controls, schedule.values, *problem.ends[..., 0], strict=True
    ):
        is_linear = conditions.characterizations[name].kind == "switching"
        shares = (values - low) / (high - low)
        sides = np.select([shares < 1e-6, shares > 1 - 1e-6], [0, 1], 2)
        by_interval = np.where(sides[1:] == sides[:-1], sides[1:], 2)
        kinds = ("low", "high", "singular" if is_linear else "interior")
        arcs: list[Arc] = []
        for side, group in groupby(range(len(by_interval)), by_interval.__getitem__):
            first, last = (own := list(group))[0], own[-1] + 1
            start, end = float(times[first]), float(times[last])
            pieces = [(start, end, side)]
            if side == 2 and is_linear and (len(own) <= 4 or end - start < times[-1] / 200):
                area = float(np.trapezoid(shares[first : last + 1], times[first : last + 1]))
                before, after = round(shares[first]), round(shares[last])
                switch = start + area if before else end - area
                pieces = [(start, switch, before), (switch, end, after)]
            for start, end, side in pieces:
                if arcs and arcs[-1].kind == kinds[side]:
                    start = arcs.pop().start
                arcs.append(Arc(start, end, kinds[side]))  # type: ignore[arg-type]
        yield name, tuple(arcs)


def _by_compartment(problem: ControlProblem, rows: Vector) -> Mapping[str, Vector]:
    return FrozenMap(zip(problem.model.compartments, rows.T, strict=True))


def _curves(
    problem: ControlProblem, schedule: Schedule, run: ControlledRun, held: ControlledRun
) -> Curves:
    times = np.union1d(schedule.times, np.linspace(0, schedule.times[-1], 401))
    return Curves(
        times, *(_by_compartment(problem, each.path.states(times)) for each in (run, held))
    )


def _combination(
    names: tuple[str, ...], run: Outcome, held: Outcome, best: Candidate
) -> Combination:
    def total(counts: Mapping[str, float | None]) -> float | None:
        known = [count for count in counts.values() if count is not None]
        return sum(known) if known and len(known) == len(counts) else None

    averted = _averted(held.cases, run.cases)
    excess = overshoot(best.shooting, run.totals).max(initial=0)
    return Combination(
        names,
        float(run.totals[0]),
        run.cost - held.cost,
        total(run.cases),
        total(averted),
        averted,
        _averted(held.clinical_cases, run.clinical_cases),
        bool(excess <= 2 * search.LIMIT_TOLERANCE),
    )


def _averted(
    before: Mapping[str, float | None], after: Mapping[str, float | None]
) -> Mapping[str, float | None]:
    def fall(first: float | None, second: float | None) -> float | None:
        if first is None or second is None:
            return None
        return first - second if abs(first - second) > 1e-7 * first else 0.0  # the solvers' error

    return FrozenMap((name, fall(count, after[name])) for name, count in before.items())
