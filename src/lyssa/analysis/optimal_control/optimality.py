"""Test an answer against Pontryagin's principle, by the very formulas that are printed.

Nothing here comes from the search but the controls and the limits' multipliers.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.integrate import odeint
from sympy import Expr, Symbol

from lyssa.analysis.optimal_control.pontryagin import Conditions
from lyssa.analysis.optimal_control.problem import ControlProblem, Schedule
from lyssa.analysis.optimal_control.shooting import divided
from lyssa.analysis.optimal_control.simulator import ControlledRun
from lyssa.engine.tape.dynamics import parameter_vector
from lyssa.engine.tape.operations import Array, Tape
from lyssa.engine.tape.python_code import TapeFunction
from lyssa.model.expressions.trees import TIME, substitute
from lyssa.vector import Vector

_TRIED = 21


@dataclass(frozen=True, eq=False)
class Optimality:
    gap: float
    """The integral of the Hamiltonian's excess over its least, as a share of `size`.

    To first order, it is what a change in the controls could still gain. NaN if it has no value.
    """
    size: float
    """That of the objective, or of all that the controls can do to it if that is less."""
    adjoints: Vector
    """A row for each of the controls' times."""
    convex: tuple[bool, ...]
    """By control, whether the Hamiltonian's second derivative was nowhere negative."""


def measure(
    problem: ControlProblem,
    conditions: Conditions,
    schedule: Schedule,
    prices: Vector,
    run: ControlledRun,
) -> Optimality:
    formulas = _Formulas(problem, conditions, prices)
    times = schedule.times
    edges = divided(times, np.ceil(np.diff(times) / times[-1] * 200))
    # Gauss's three points in each piece.
    lengths = np.diff(edges)[:, None]
    points = (edges[:-1, None] + lengths * (0.5 + np.sqrt(0.15) * np.arange(-1, 2))).ravel()
    weights = (lengths * np.array([5, 8, 5]) / 18).ravel()
    wanted = np.union1d(points, times)
    with np.errstate(all="ignore"):
        adjoints = _adjoints(problem, formulas, schedule, run, wanted)
        point = np.vstack(
            [
                run.path.states(points).T,
                adjoints[wanted.searchsorted(points)].T,
                schedule.at(points),
            ]
        )
        running = np.abs(formulas.running.across(points, point, formulas.values)[0]) @ weights
        gaps, reaches, convex = zip(
            *(_excess(problem, formulas, points, point, i) for i in range(len(problem.controls))),
            strict=True,
        )
        # A limit that has a price and is not used up is also something left to gain.
        spare = np.abs(run.totals[1:] - problem.limit_bounds)
        gap = sum(gaps) @ weights + prices @ spare
        size = min(max(running, abs(run.totals[0])), sum(reaches) @ weights)
        share = gap / size if gap else 0.0
    return Optimality(float(share), float(size), adjoints[wanted.searchsorted(times)], convex)


class _Formulas:
    """Functions of the compartments, the adjoints and the controls, in that order."""

    def __init__(self, problem: ControlProblem, conditions: Conditions, prices: Vector) -> None:
        model = problem.model
        fixed = [*model.parameters, *conditions.multiplier_names]
        varying = [*model.compartments, *conditions.adjoint_names.values(), *problem.controls]
        inputs: dict[str, tuple[Array, int]] = {TIME.name: ("t", 0)}
        inputs |= {name: ("p", index) for index, name in enumerate(fixed)}
        inputs |= {name: ("x", index) for index, name in enumerate(varying)}
        tape = Tape(inputs)
        derived = {Symbol(name): model.expand(Symbol(name)) for name in model.derived}

        def function(*formulas: Expr) -> TapeFunction:
            return TapeFunction(tape, [tape.expression(substitute(f, derived)) for f in formulas])

        self.values = np.append(parameter_vector(model), prices)
        self.adjoints = function(*conditions.adjoints.values())
        self.transversality = function(*conditions.transversality.values())
        self.running = function(problem.running)
        self.hamiltonian = function(conditions.hamiltonian)
        self.slopes = [function(c.slope) for c in conditions.characterizations.values()]


def _adjoints(
    problem: ControlProblem,
    formulas: _Formulas,
    schedule: Schedule,
    run: ControlledRun,
    times: Vector,
) -> Vector:
    """Solved backward from the transversality conditions."""
    end, size = times[-1], run.path.size

    def point(time: float, adjoints: Vector) -> Vector:
        controls = [np.interp(time, schedule.times, row) for row in schedule.values]
        return np.concatenate([run.path.state(time), adjoints, controls])

    def change(back: float, adjoints: Vector) -> Vector:
        time = min(max(end - back, 0), end)
        return -formulas.adjoints(time, point(time, adjoints), formulas.values)

    last = formulas.transversality(end, point(end, np.zeros(size)), formulas.values)
    # An adjoint is the objective's change for one more individual.
    largest = run.path.states(times[:: len(times) // 50]).max(axis=0)
    floor = 1e-10 * (abs(run.totals[0]) or 1) / np.where(largest > 0, largest, 1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        solution, report = odeint(
            change,
            last,
            end - times[::-1],
            rtol=1e-7,
            atol=floor,
            hmax=end / 200,
            mxstep=5000,
            tfirst=True,
            full_output=True,
        )
    return solution[::-1] * (1 if "successful" in report["message"] else np.nan)


def _excess(
    problem: ControlProblem, formulas: _Formulas, times: Vector, point: Vector, index: int
) -> tuple[Vector, Vector, bool]:
    """At each time: how far one control could lower the Hamiltonian, and how far it can move it."""
    row = len(point) - len(problem.controls) + index
    low, high = problem.ends[:, index, 0]

    def at(function: TapeFunction, values: Vector, point: Vector = point) -> Vector:
        changed = [*point[:row], values, *point[row + 1 :]]
        return function.across(times + 0 * values, changed, formulas.values)[0]  # type: ignore[arg-type]

    own, nudge = point[row], 1e-6 * (high - low)
    below, above = (own - nudge).clip(low), (own + nudge).clip(None, high)
    slope = formulas.slopes[index]
    curvature = (at(slope, above) - at(slope, below)) / (above - below)
    newton = np.where(curvature > 0, own - at(slope, own) / curvature, own).clip(low, high)
    tried = np.vstack([np.linspace(low, high, _TRIED)[:, None] + 0 * own, newton, own])
    tried = np.where(np.isfinite(tried), tried, own)
    heights = at(formulas.hamiltonian, tried)
    # On a singular arc the cost and the benefit cancel, so the cost's own reach counts too.
    unpriced = point.copy()
    unpriced[len(problem.model.initial) : 2 * len(problem.model.initial)] = 0
    reach = np.ptp(heights, axis=0) + np.ptp(at(formulas.hamiltonian, tried, unpriced), axis=0)
    return heights[-1] - heights.min(axis=0), reach, not (curvature < 0).any()
