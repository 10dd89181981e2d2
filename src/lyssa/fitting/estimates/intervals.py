"""95% intervals, from profiles of the likelihood or from draws."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from lyssa.engine.ensembles.executors import report_progress
from lyssa.errors import ComputationError
from lyssa.fitting.maximum import BetterFit, IntervalEnd, Optimum, profile
from lyssa.fitting.problem import Problem
from lyssa.fitting.results import Estimate
from lyssa.fitting.sampling import Chains
from lyssa.vector import Vector

Interval = tuple[Estimate, Sequence[bool]]
"""With whether each end is set by the bounds and not by the data."""


def profiles(problem: Problem, optima: list[Optimum]) -> tuple[list[Optimum], list[Interval]]:
    """For each unknown, then R with and without controls.

    A profile may find a better fit to start from.
    """
    for _ in range(10):
        best, found = optima[0], list[Interval]()
        try:
            for index, each in enumerate(problem.all_unknowns):
                report_progress(index, len(problem.all_unknowns) + 2)
                ends = profile(
                    problem,
                    best,
                    partial(np.take, indices=index, axis=1),
                    tuple(problem.bounds[:, index]),
                )
                found.append(_interval(each.value, best.point[index], ends))
            for controlled in (True, False):
                same = not controlled and not problem.model.controls
                found.append(
                    found[-1] if same else _reproduction_profile(problem, best, controlled)
                )
        except BetterFit as better:
            optima = [better.optimum, *optima]
        else:
            return optima, found
    raise ComputationError(
        "The likelihood kept rising as it was profiled. "
        "Narrow the bounds, or estimate fewer things."
    )


def _reproduction_profile(problem: Problem, best: Optimum, controlled: bool) -> Interval:
    def logarithm(points: Vector) -> Vector:
        return np.log(np.maximum(problem.reproduction_numbers(points, controlled), 1e-300))

    center = logarithm(best.point[None])[0]
    if np.isnan(center):
        return Estimate(), (False, False)
    return _interval(np.exp, center, profile(problem, best, logarithm, (center - 30, center + 30)))


def _interval(value: Any, center: float, ends: Sequence[IntervalEnd]) -> Interval:
    low, high = min(ends[0].value, center), max(ends[1].value, center)
    return Estimate(*value(np.array([center, low, high])).tolist()), [end.is_open for end in ends]


def quantiles(problem: Problem, draws: Chains) -> list[Interval]:
    found: list[Interval] = []
    for each, column, (low, high) in zip(
        problem.all_unknowns, draws.points.T, problem.bounds.T, strict=True
    ):
        points, near = np.quantile(column, [0.5, 0.025, 0.975]), 0.05 * np.ptp(column)
        found.append(
            (
                Estimate(*each.value(points).tolist()),
                (points[1] < low + near, points[2] > high - near),
            )
        )
    for controlled in (True, False):
        numbers = problem.reproduction_numbers(draws.points, controlled)
        ends = [] if np.isnan(numbers).any() else np.quantile(numbers, [0.5, 0.025, 0.975]).tolist()
        found.append((Estimate(*ends), (False, False)))
    return found
