"""The objective, the limits' integrals and their gradients, for any controls on a grid.

Only the controls are unknowns. The compartments always come from a run, so they need no scaling,
and infection keeps its relative accuracy through a deep trough.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from lyssa.analysis.optimal_control.evaluation import Interpreted
from lyssa.analysis.optimal_control.problem import ControlProblem
from lyssa.analysis.optimal_control.steppers import Equations, Stepper
from lyssa.engine.tape.dynamics import initial_vector
from lyssa.errors import ComputationError
from lyssa.vector import Vector

_MOST_STEPS = 30_000
# Stiff steps cost several explicit ones each, so they are tried only if those would be this many.
_MOST_EXPLICIT_STEPS = 400
# Runge-Kutta is stable up to 2.8 times the fastest time scale.
_STABLE = 2.4


class Pace(NamedTuple):
    """For each of some equal stretches of time, the fastest change, and the fastest growth."""

    fastest: Vector
    growth: Vector


class Sweep(NamedTuple):
    totals: Vector
    """The objective, and then each limit's integral."""
    states: Vector
    """A row for each edge of a step."""
    controls: Vector
    """For each step, the values at its start and then at its end."""
    gains: Vector
    """What each step adds to each integral."""


def pace_of(equations: Equations, times: Vector, runs: list[Vector], extremes: Vector) -> Pace:
    """From the eigenvalues along some runs, with the controls at each of their `extremes`."""
    jacobian, found = Interpreted(equations.jacobian.map(len(times))), []
    for states in runs:
        for controls in extremes:
            [matrices] = jacobian(times, states, np.tile(controls.ravel(), (len(times), 1)))
            matrices = np.nan_to_num(matrices, nan=0, posinf=0, neginf=0)
            found.append(np.linalg.eigvals(matrices.reshape(len(times), equations.size, -1)))
    values = np.hstack(found)
    at_times = np.abs(values).max(axis=1), values.real.max(axis=1).clip(0)
    return Pace(*(np.maximum(rates[1:], rates[:-1]) for rates in at_times))


class Shooting:
    """Steps are fixed while a search runs, so that what it sees is smooth."""

    def __init__(
        self, problem: ControlProblem, equations: Equations, pace: Pace, times: Vector
    ) -> None:
        self.problem, self.equations = problem, equations
        self.initial = initial_vector(problem.model)
        self.times, self.pace = times, pace
        self.steps_taken = 0
        self.explicit_steps = pace.fastest.mean() * times[-1] / _STABLE
        if self.explicit_steps > _MOST_EXPLICIT_STEPS * max(1, equations.size / 20):
            # They damp growth that is quicker than a step, which would hide an outbreak.
            self._take(equations.stiff, 2 * np.minimum(pace.growth, 500 / times[-1]))
        else:
            self._take(equations.explicit, pace.fastest / _STABLE)

    def _take(self, stepper: Stepper, rates: Vector) -> None:
        """With so many steps in a unit of time, for each stretch of the pace."""
        stretches = np.linspace(0, self.times[-1], len(rates) + 1)
        edges = _joined(self.times, stretches)
        own = np.searchsorted(stretches, (edges[1:] + edges[:-1]) / 2) - 1
        self.stepper = stepper
        self._cut(divided(edges, np.ceil(rates[own] * np.diff(edges)).clip(2)))

    def regrid(self, times: Vector) -> None:
        """Take controls at other times, with a step's edge at each of them and between them."""
        self.times = times
        self._cut(_joined(divided(times, np.full(len(times) - 1, 2)), self.edges))

    def _cut(self, edges: Vector) -> None:
        count, nodes = len(edges) - 1, len(self.times)
        if count > _MOST_STEPS:
            raise ComputationError(
                f"Following this model takes more than {_MOST_STEPS:,} steps. Shorten the time, "
                "narrow the bounds, or look for a rate that has no value or grows without bound "
                "within them."
            )
        self.edges, self.spans = edges, np.column_stack([edges[:-1], np.diff(edges)])
        left = (np.searchsorted(self.times, edges, "right") - 1).clip(0, nodes - 2)
        share = (edges - self.times[left]) / np.diff(self.times)[left]
        places = np.tile(np.arange(count + 1), 2), np.append(left, left + 1)
        self.spread = sparse.csr_array((np.append(1 - share, share), places), (count + 1, nodes))
        self.gather = self.spread.T.tocsr()

    def sweep(self, values: Vector) -> Sweep:
        self.steps_taken += len(self.spans)
        at_edges = self.spread @ values.T
        controls = np.hstack([at_edges[:-1], at_edges[1:]])
        states, gains = self.stepper.forward.chained(self.initial, self.spans, controls)
        totals = gains.sum(axis=0)
        totals[0] += self.equations.final(self.edges[-1:], states[-1])[0].item()
        return Sweep(totals, states, controls, gains)

    def gradient(self, sweep: Sweep, weights: Vector) -> tuple[Vector, Vector]:
        """Of the weighted sum of the totals, by the controls' values and by each edge's state."""
        last = weights[0] * self.equations.final(self.edges[-1:], sweep.states[-1])[1]
        adjoints, slopes = self.stepper.backward.chained(
            last,
            sweep.states[-2::-1],
            self.spans[::-1],
            sweep.controls[::-1],
            np.tile(weights, (len(self.spans), 1)),
        )
        width = self.equations.width
        at_edges = np.zeros((len(self.edges), width))
        at_edges[:-1] = slopes[::-1, :width]
        at_edges[1:] += slopes[::-1, width:]
        return (self.gather @ at_edges).T, adjoints[::-1]

    def local(self, values: Vector, weights: Vector) -> list[Vector]:
        """`Equations.local` in the middle of each step, and then the controls there."""
        sweep = self.sweep(values)
        edges = sweep.states, self.gradient(sweep, weights)[1], self.spread @ values.T
        states, adjoints, controls = ((rows[1:] + rows[:-1]) / 2 for rows in edges)
        adjoints = np.hstack([adjoints, np.tile(weights, (len(states), 1))])
        function = Interpreted(self.equations.local.map(len(states)))
        found = function(self.spans @ [1, 0.5], states, controls, adjoints)
        return [*(np.nan_to_num(rows, nan=0, posinf=0, neginf=0) for rows in found), controls]

    def size(self, sweep: Sweep) -> Vector:
        """Of each total, without the cancelling of its positive and negative parts."""
        sizes = np.abs(sweep.gains).sum(axis=0)
        sizes[0] += abs(sweep.totals[0] - sweep.gains[:, 0].sum())
        return sizes

    def sharpen(self, values: Vector, tolerance: float) -> bool:
        """Divide steps until each total is that accurate, and say whether any was divided."""
        before, explicit = self.edges, self.equations.explicit
        for _ in range(12):
            is_dearer = len(self.spans) * self.stepper.work > self.explicit_steps * explicit.work
            if self.stepper is not explicit and is_dearer and self.explicit_steps < _MOST_STEPS / 4:
                self._take(explicit, self.pace.fastest / _STABLE)
            sweep = self.sweep(values)
            errors = self._errors(sweep)
            if not np.isfinite(errors).all():
                lost = np.isfinite(np.hstack([sweep.gains, sweep.states[1:]])).all(axis=1).sum()
                parts = np.where(np.abs(np.arange(len(errors)) - lost) < len(errors) / 10, 3, 1)
            elif errors.sum() <= tolerance or len(errors) > _MOST_STEPS / 4:
                break
            else:
                # The fewest steps that meet an aim have equal errors, each of fourth order. Large
                # errors spoil the estimates of the rest, so the aim falls by stages.
                root, aim = errors**0.25, max(tolerance / 2, errors.sum() / 30)
                parts = np.ceil(root * (root.sum() / aim) ** (1 / 3)).clip(1, 4)
            self._cut(divided(self.edges, parts))
        return self.edges is not before

    def _errors(self, sweep: Sweep) -> Vector:
        """Each step against two of half its length, weighed by its effect on the totals."""
        width, step = self.equations.width, self.stepper.forward
        first, last = sweep.controls[:, :width], sweep.controls[:, width:]
        middle, half = (first + last) / 2, self.spans * [1, 0.5]
        states, early = step(sweep.states[:-1], half, np.hstack([first, middle]))
        states, late = step(states, half @ [[1, 0], [1, 1]], np.hstack([middle, last]))
        missed, errors = early + late - sweep.gains, []
        bounds = np.append(0, np.abs(self.problem.limit_bounds))
        sizes = np.maximum(self.size(sweep), bounds)
        for weights, size in zip(np.eye(len(sizes)), sizes, strict=True):
            adjoints = self.gradient(sweep, weights)[1][1:]
            effect = (adjoints * (states - sweep.states[1:])).sum(axis=1) + missed @ weights
            errors.append(np.abs(effect) / (size or 1))
        return np.max(errors, axis=0)


def divided(edges: Vector, parts: Vector) -> Vector:
    """With each stretch cut into so many equal parts."""
    places = np.append(0, np.cumsum(parts))
    return np.interp(np.arange(places[-1] + 1), places, edges)


def _joined(kept: Vector, others: Vector) -> Vector:
    """Both sets of times, less those others that only rounding tells from a kept one."""
    after = np.searchsorted(kept, others).clip(1, len(kept) - 1)
    apart = np.minimum(others - kept[after - 1], kept[after] - others)
    return np.union1d(kept, others[apart > 1e-9 * kept[-1]])
