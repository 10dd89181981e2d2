"""Compare strategies: the efficient frontier, and the chance that each is best."""

import numpy as np

from lyssa.vector import Vector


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
