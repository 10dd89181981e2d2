"""Compare strategies: the efficient frontier, the chance that each is best, and what sways it."""

from collections.abc import Sequence

import numpy as np

from lyssa.planning.draws import Draws
from lyssa.planning.results import Lever
from lyssa.vector import Vector

_FEWEST_IN_A_FIFTH = 10


def efficient_frontier(costs: Vector, dalys: Vector) -> dict[int, float | None]:
    """The strategies that nothing dominates, each with its cost per DALY against the one before."""
    points = list(zip(costs.tolist(), dalys.tolist(), strict=True))
    hull: list[tuple[float, float]] = []

    def ratio(cheaper: tuple[float, float], dearer: tuple[float, float]) -> float:
        return (dearer[0] - cheaper[0]) / (cheaper[1] - dearer[1])

    for point in sorted(set(points)):
        if hull and point[1] >= hull[-1][1]:
            continue
        while len(hull) > 1 and ratio(hull[-2], hull[-1]) > ratio(hull[-1], point):
            hull.pop()
        hull.append(point)
    ratios = {point: ratio(hull[i - 1], point) if i else None for i, point in enumerate(hull)}
    return {index: ratios[point] for index, point in enumerate(points) if point in ratios}


def chances_best(benefits: Vector) -> Vector:
    """`benefits` is by strategy and run. A tie goes to the earlier strategy."""
    return np.bincount(benefits.argmax(axis=0), minlength=len(benefits)) / benefits.shape[1]


def levers(names: Sequence[str], chosen: int, benefits: Vector, draws: Draws) -> tuple[Lever, ...]:
    """Those that overturn the choice come first."""
    fifth = benefits.shape[1] // 5
    if fifth < _FEWEST_IN_A_FIFTH:
        return ()
    # A choice made for a budget or a target may trail another strategy whatever is assumed.
    behind = benefits.mean(axis=1) <= benefits[chosen].mean()
    found = []
    for key, column in draws.items():
        if column.min() == column.max() or key == "costs.willingness_to_pay":
            continue
        order = column.argsort(kind="stable")
        ends = [benefits[:, order[:fifth]], benefits[:, order[-fifth:]]]
        low, high = (float(chances_best(end)[chosen]) for end in ends)
        gains = np.array([_clear_gains(end - end[chosen]) * behind for end in ends])
        end, rival = np.unravel_index(gains.argmax(), gains.shape)
        instead = names[int(rival)] if gains.max() > 0 else None
        found.append(Lever(key, low, high, instead, bool(instead and end)))
    return tuple(
        sorted(found, key=lambda x: (not x.instead, -abs(x.chance_when_high - x.chance_when_low)))
    )


def _clear_gains(gains: Vector) -> Vector:
    """Each strategy's mean gain, or 0 if chance could explain it.

    Three standard errors, since some forty ends are looked at.
    """
    mean, error = gains.mean(axis=1), gains.std(axis=1, ddof=1) / np.sqrt(gains.shape[1])
    return np.where(mean > 3 * error, mean, 0)
