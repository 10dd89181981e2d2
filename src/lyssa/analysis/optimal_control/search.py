"""Find the best controls on a grid with SciPy's L-BFGS-B, and refine the grid where it pays."""

from copy import copy
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import Bounds, minimize

from lyssa.analysis.optimal_control.penalties import (
    Merit,
    limit_prices,
    limit_slopes,
    limit_units,
    overshoot,
    typical_sizes,
)
from lyssa.analysis.optimal_control.problem import ControlProblem, Schedule
from lyssa.analysis.optimal_control.shooting import Shooting, divided
from lyssa.vector import Vector

LIMIT_TOLERANCE = 1e-4
"""The share of a limit by which an answer may pass it."""
_LOOSE = 1e-3
_MOST_TIMES = 400
_INTERVALS = 40
_SHORTEST = 1e-4


@dataclass(frozen=True)
class Effort:
    accuracy: float
    """Of the search, relative to the objective's size."""
    step_accuracy: float
    refinements: int
    iterations: int
    steps: float
    """After so many in all it takes what it has, and leaves the verdict to the checks."""


GLANCE, ROUGH = Effort(1e-4, 1e-3, 0, 30, 5e4), Effort(1e-4, 1e-4, 0, 40, 5e4)
FAIR, FINE = Effort(1e-5, 1e-4, 2, 60, 3e5), Effort(1e-7, 1e-5, 7, 100, 1e6)


@dataclass(frozen=True)
class Candidate:
    shooting: Shooting
    values: Vector
    free: Vector
    """Which controls may change. The others keep their values."""
    multipliers: Vector
    totals: Vector
    excess: float
    """The largest share by which it passes a limit, or zero if that is within the slack."""
    objective: float
    """Corrected for that slack at the limits' prices, so that candidates can be compared."""

    @property
    def schedule(self) -> Schedule:
        return Schedule(self.shooting.times, self.values)

    @property
    def is_feasible(self) -> bool:
        return not self.excess

    @property
    def rank(self) -> tuple[float, float]:
        return self.excess, self.objective


def first_grid(problem: ControlProblem) -> Vector:
    """Even, but with two times close together wherever a rate jumps, as a control may too."""
    end, count = float(problem.until), _INTERVALS * (3 if problem.with_integrals.uses_time else 1)
    edges = np.array([stretch.start for stretch in problem.stretches] + [end])
    times = divided(edges, np.ceil(np.diff(edges) / end * count - 1e-9).clip(1))
    before = np.searchsorted(times, edges[1:-1]) - 1
    return np.union1d(times, edges[1:-1] - (edges[1:-1] - times[before]) / 200)


def starts(problem: ControlProblem, times: Vector) -> dict[str, Vector]:
    low, high = problem.ends
    late, random = times / times[-1], np.random.default_rng(0).random((len(low), 6))
    shares = {
        "midway": 0.5 + 0 * late,
        "low": 0 * late,
        "high": 1 + 0 * late,
        "rising": late,
        "random": np.array([np.interp(late, np.linspace(0, 1, 6), row) for row in random]),
    }
    return {name: low + (high - low) * share for name, share in shares.items()}


def begin(shooting: Shooting, values: Vector, free: Vector) -> Candidate:
    count = len(shooting.problem.limits)
    unknown = np.full(count + 1, np.inf)
    return Candidate(shooting, values, free, np.zeros(count), unknown, np.inf, np.inf)


def improve(candidate: Candidate, effort: Effort) -> Candidate:
    shooting = copy(candidate.shooting)
    shooting.steps_taken, candidate = 0, replace(candidate, shooting=shooting)
    if shooting.problem.limits:
        effort = replace(effort, steps=10 * effort.steps, iterations=4 * effort.iterations)
    with np.errstate(all="ignore"):
        candidate = _on_this_grid(candidate, effort, effort.step_accuracy, _LOOSE)
        for _ in range(effort.refinements):
            if candidate.excess > 0.5 or shooting.steps_taken > effort.steps:
                break
            if (times := _finer(candidate, effort.accuracy)) is None:
                break
            candidate = replace(candidate, values=candidate.schedule.at(times))
            shooting.regrid(times)
            candidate = _on_this_grid(candidate, effort, effort.step_accuracy, _LOOSE)
        if effort.refinements and shooting.problem.limits and candidate.excess <= 0.5:
            # The limits must hold in the separate simulation too.
            shooting.steps_taken = 0
            slack = min(30 * effort.accuracy, LIMIT_TOLERANCE / 3)
            candidate = _on_this_grid(candidate, effort, min(effort.step_accuracy, 2e-5), slack)
    return candidate


def _on_this_grid(candidate: Candidate, effort: Effort, accuracy: float, slack: float) -> Candidate:
    shooting = candidate.shooting
    shooting.sharpen(candidate.values, accuracy)
    for _ in range(4):
        candidate = _within_limits(candidate, effort, slack)
        # A search can profit from the steps' errors, so they are measured where it ends.
        if not shooting.sharpen(candidate.values, 3 * accuracy):
            return candidate
        if shooting.steps_taken > effort.steps:
            break
    return _measured(candidate, slack)


def _measured(candidate: Candidate, slack: float) -> Candidate:
    totals = candidate.shooting.sweep(candidate.values).totals
    if not np.isfinite(totals).all():
        return begin(candidate.shooting, candidate.values, candidate.free)
    over = overshoot(candidate.shooting, totals)
    excess = float(over.max(initial=0))
    is_feasible = excess <= max(LIMIT_TOLERANCE, 3 * slack)
    multipliers = candidate.multipliers * (excess < 0.1)
    owed = multipliers @ (over * limit_units(candidate.shooting))
    return replace(
        candidate,
        multipliers=multipliers,
        totals=totals,
        excess=0 if is_feasible else excess,
        objective=float(totals[0] + owed),
    )


def priced(candidate: Candidate) -> Candidate:
    """The search's own multipliers carry its last error in a limit, times a large penalty."""
    if not candidate.multipliers.any():
        return candidate
    prices = limit_prices(candidate.shooting, candidate.values)
    return candidate if prices is None else replace(candidate, multipliers=prices)


def _within_limits(candidate: Candidate, effort: Effort, slack: float) -> Candidate:
    """The method of multipliers (Nocedal and Wright 2006, section 17.4), around L-BFGS-B.

    SciPy's methods that take constraints themselves are dense, and far slower on a fine grid.
    """
    shooting, problem = candidate.shooting, candidate.shooting.problem
    signs, bounds = problem.limit_signs, problem.limit_bounds
    units = limit_units(shooting)
    values, multipliers, penalty, before = candidate.values, candidate.multipliers, 10.0, np.inf
    if multipliers.any():
        penalty *= 10  # so as to stay near a limit that was already found to bind
    for turn in range(20):
        sweep = shooting.sweep(values)
        size = max(float(shooting.size(sweep)[0]), float(multipliers @ units))
        if not size or (turn == 0 and overshoot(shooting, sweep.totals).max(initial=0) > 0.1):
            # Doing nothing may cost nothing, and so say nothing of what a limit is worth.
            size = max(size, typical_sizes(shooting)[0]) or 1.0
        merit = Merit(signs, bounds, multipliers, penalty * size / units**2)
        values, settled = _descend(shooting, values, candidate.free, merit, size, effort)
        totals = shooting.sweep(values).totals
        over = overshoot(shooting, totals)
        # A limit with a price must be met exactly, and one without may have room to spare.
        miss = np.abs(np.maximum(over, -multipliers * units / (penalty * size))).max(initial=0)
        multipliers = merit.prices(totals)
        if miss <= slack and settled:
            break
        is_spent = shooting.steps_taken > effort.steps * (1 if miss <= slack else 2)
        if is_spent or (penalty >= 1e4 and miss > 0.9 * before):
            break
        penalty, before = penalty * (10 if miss > before / 5 and penalty < 1e8 else 1), miss
    return _measured(replace(candidate, values=values, multipliers=multipliers), slack)


def _descend(
    shooting: Shooting, values: Vector, free: Vector, merit: Merit, size: float, effort: Effort
) -> tuple[Vector, bool]:
    """Also says whether it started near enough to the end for its scaling to hold there."""
    low, high = (np.broadcast_to(end, values.shape)[free] for end in shooting.problem.ends)
    totals, states, *_ = start = shooting.sweep(values)
    # A compartment far below zero means that the steps have lost the solution.
    lowest = 2 * states.min(axis=0).clip(None, 0) - 0.01 * np.median(np.abs(states).max(axis=1))
    _, curvature, terms, _ = shooting.local(values, merit.weights(totals))
    # Each value is scaled by its own leverage, which differs by control and fades with time.
    by_step = (np.abs(curvature) + terms / np.ptp(shooting.problem.ends, axis=0).T) / 2
    by_step *= shooting.spans[:, 1:]
    leverage = (shooting.gather[:, 1:] @ by_step + shooting.gather[:, :-1] @ by_step).T[free] / size
    # One that could use up a tight limit many times over must move by little.
    leverage += 0.01 * (limit_slopes(shooting, start)[:, free] ** 2).sum(axis=0)
    shares = np.gradient(shooting.times) / shooting.times[-1]
    scale = np.sqrt(np.maximum(leverage, 1e-9 * shares / (high - low) ** 2))
    first, trial = merit.value(totals), values.copy()

    def evaluated(scaled: Vector) -> tuple[float, Vector]:
        trial[free] = scaled.reshape(scale.shape) / scale
        sweep = shooting.sweep(trial)
        slopes = shooting.gradient(sweep, merit.weights(sweep.totals))[0][free] / scale / size
        value = (merit.value(sweep.totals) - first) / size
        if not np.isfinite(value + slopes.sum()) or (sweep.states < lowest).any():
            return 1.0, np.zeros_like(scaled)  # worse than the start, so the search steps back
        return value, slopes.ravel()

    found = minimize(
        evaluated,
        (values[free] * scale).ravel(),
        jac=True,
        method="L-BFGS-B",
        bounds=Bounds((low * scale).ravel(), (high * scale).ravel()),
        options={
            "maxiter": effort.iterations,
            "maxls": 100,  # a tight limit is a steep wall, whose foot takes many tries to find
            "ftol": effort.accuracy * 1e-2,
            "gtol": 1e-12,
        },
    )
    scaled = found.x.reshape(scale.shape)
    inner = np.where(scaled >= high * scale, high, (scaled / scale).clip(low, high))
    trial[free] = np.where(scaled <= low * scale, low, inner)
    return trial, abs(found.fun) < 0.3


def _finer(candidate: Candidate, accuracy: float) -> Vector | None:
    """Divide the intervals in which the Hamiltonian is furthest above its least."""
    shooting, times = candidate.shooting, candidate.shooting.times
    weights = np.append(1, shooting.problem.limit_signs * candidate.multipliers)
    slope, curvature, terms, controls = shooting.local(candidate.values, weights)
    low, high = shooting.problem.ends.transpose(0, 2, 1)
    curvature = curvature.clip(1e-300)
    move = (-slope / curvature).clip(low - controls, high - controls)
    gains = -(move * (slope + curvature * move / 2))[:, candidate.free].sum(axis=1)
    own = np.searchsorted(times, shooting.spans @ [1, 0.5]) - 1
    gains = np.bincount(own, gains * shooting.spans[:, 1], len(times) - 1)
    gains[np.diff(times) < 2 * _SHORTEST * times[-1]] = 0
    leverage = shooting.spans[:, 1] @ (terms * (high - low)).sum(axis=1)
    allowed = accuracy * min(leverage, shooting.size(shooting.sweep(candidate.values))[0])
    room = min(max(_MOST_TIMES - len(times), len(times) // 10), len(times))
    if gains.sum() <= allowed:
        return None
    worst = np.argsort(-gains)[:room]
    parts = np.ones(len(gains))
    parts[worst[gains[worst] > max(allowed / len(gains), gains.max() / 100)]] = 2
    return divided(times, parts)
