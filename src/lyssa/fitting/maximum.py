"""Maximum likelihood from several starts, and profile intervals."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import qmc

from lyssa.engine.ensembles.executors import report_progress
from lyssa.errors import ComputationError
from lyssa.fitting.likelihood import deviance_residuals
from lyssa.fitting.problem import Problem
from lyssa.vector import Vector

Z = 1.959964
_STEP, _STARTS = 1e-4, 6
Profiled = Callable[[Vector], Vector]
"""A value for each point."""


@dataclass(frozen=True, eq=False)
class Optimum:
    point: Vector
    dispersions: Vector
    log_likelihood: float
    information: Vector


class Pin(NamedTuple):
    """A stiff spring that holds a quantity at a target."""

    quantity: Profiled
    target: float
    stiffness: float


class IntervalEnd(NamedTuple):
    value: float
    is_open: bool
    """The data do not close the interval here: the search bounds do."""


class BetterFit(Exception):
    def __init__(self, optimum: Optimum) -> None:
        self.optimum = optimum


def _differences(problem: Problem, function: Profiled, point: Vector) -> tuple[Vector, Vector]:
    """The value and its slopes, from one batch of runs."""
    steps = _STEP * np.eye(len(point))
    below, above = (np.clip(point + sign * steps, *problem.bounds) for sign in (-1, 1))
    values = function(np.vstack([point, below, above]))
    lower, upper = np.split(values[1:], 2)
    return values[0], np.nan_to_num(
        (upper - lower).T / (above - below).diagonal(), posinf=0, neginf=0
    )


def climb(problem: Problem, start: Vector, pin: Pin | None = None) -> Optimum | None:
    """Alternates least squares on the deviance residuals with the best dispersions."""
    counts, point = problem.observations.counts, start
    seen, means = ~np.isnan(counts), problem.means(start[None])[0]
    if np.isnan(means).any() or (pin and not np.isfinite(pin.quantity(start[None])[0])):
        return None
    dispersions = problem.dispersions(means)

    def residuals(points: Vector) -> Vector:
        found = deviance_residuals(counts, problem.means(points), dispersions[:, None])[:, seen]
        return (
            np.column_stack([found, pin.stiffness * (pin.quantity(points) - pin.target)])
            if pin
            else found
        )

    for _ in range(8):
        at = lru_cache(1)(lambda key: _differences(problem, residuals, np.array(key)))
        result = least_squares(
            lambda x, at=at: at(tuple(x))[0],
            point,
            lambda x, at=at: at(tuple(x))[1],
            problem.bounds,
            ftol=1e-7,
            xtol=1e-7,
            max_nfev=60,
        )
        point, means = result.x, problem.means(result.x[None])[0]
        before, dispersions = dispersions, problem.dispersions(means)
        if result.status and np.allclose(before, dispersions, rtol=0.05):
            break
    slopes = result.jac[: seen.sum()]
    return Optimum(
        point, dispersions, float(problem.log_likelihood(means, dispersions)), slopes.T @ slopes
    )


def maximize(problem: Problem, generator: np.random.Generator) -> list[Optimum]:
    """What each start reaches, the best first: the model's own values, and the best of a wide
    screen.
    """
    low, high = problem.bounds
    own = np.array([unknown.coordinate(unknown.start) for unknown in problem.all_unknowns])
    nearby = own + generator.normal(size=(128, len(own))) * np.repeat([0.3, 1.5], 64)[:, None]
    anywhere = qmc.scale(qmc.Sobol(len(own), rng=generator).random(128), low, high)
    starts = [own]
    for candidates in (nearby.clip(low, high), anywhere):
        scores = problem.log_likelihood(problem.means(candidates), np.ones(len(problem.reporting)))
        starts += list(candidates[np.argsort(-scores)[: _STARTS // 2]])
    found: list[Optimum] = []
    for done, start in enumerate(starts):
        report_progress(done, len(starts))
        found += filter(None, [climb(problem, start)])
    if not found:
        problem.verify(own)
        raise ComputationError(
            "The model could not be run at any starting point. Narrow the bounds."
        )
    return sorted(found, key=lambda optimum: -optimum.log_likelihood)


def covariance(problem: Problem, optimum: Optimum) -> Vector:
    """From the curvature. Where the data say nothing, the bounds set the scale."""
    return np.linalg.inv(optimum.information + np.diag(12 / np.ptp(problem.bounds, axis=0) ** 2))


def profile(
    problem: Problem, best: Optimum, quantity: Profiled, limits: tuple[float, float]
) -> list[IntervalEnd]:
    """The 95% interval: where the best fit with the quantity pinned is worse by Z²/2."""
    center, slopes = _differences(problem, quantity, best.point)
    toward = covariance(problem, best) @ slopes
    spread = float(np.sqrt(slopes @ toward))
    if spread < 1e-9:
        return [IntervalEnd(float(center), False)] * 2
    return [
        _end(problem, best, quantity, float(center), sign * spread, toward / spread**2, limit)
        for sign, limit in zip((-1, 1), limits, strict=True)
    ]


def _end(
    problem: Problem,
    best: Optimum,
    quantity: Profiled,
    center: float,
    spread: float,
    toward: Vector,
    limit: float,
) -> IntervalEnd:
    sign, room = np.sign(spread), abs(limit - center)
    inside, outside = (0.0, 0.0, best.point), None
    distance = min(abs(spread) * Z, 0.5, room)
    for _ in range(20):
        start = (
            inside[2]
            if inside[0]
            else np.clip(best.point + sign * distance * toward, *problem.bounds)
        )
        pin = Pin(quantity, center + sign * distance, 30 / min(abs(spread), 0.25))
        found = climb(problem, start, pin) or climb(problem, inside[2], pin)
        if found is None:
            break
        if found.log_likelihood > best.log_likelihood + 0.02:
            raise BetterFit(climb(problem, found.point) or found)
        reached = sign * (float(quantity(found.point[None])[0]) - center)
        z = np.sqrt(2 * max(best.log_likelihood - found.log_likelihood, 0))
        if abs(z - Z) < 0.02:
            return IntervalEnd(center + sign * reached * Z / z, False)
        if z > Z:
            outside = reached, z
        elif distance >= room or (
            outside is None and reached < inside[0] + 0.1 * (distance - inside[0])
        ):
            return IntervalEnd(limit if distance >= room else center + sign * reached, True)
        else:
            inside = reached, z, found.point
        if outside:
            distance = inside[0] + (outside[0] - inside[0]) * np.clip(
                (Z - inside[1]) / (outside[1] - inside[1]), 0.1, 0.9
            )
        else:
            distance = min(distance * min(4, 1.02 * Z / max(z, 1e-6)), room)
    return IntervalEnd(center + sign * (outside[0] if outside else inside[0]), outside is None)
