"""Keep track of the switches' modes for one of SciPy's solvers, across one segment."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.optimize import brentq

from lyssa.engine.solvers.schedule import Segment, inside
from lyssa.engine.solvers.sliding import RESOLUTION, Sliding
from lyssa.vector import Vector


class Modes:
    def __init__(self, sliding: Sliding, segment: Segment, state: Vector) -> None:
        self.sliding, self.segment, self.resolution = sliding, segment, RESOLUTION * segment.end
        levels = sliding.first_levels(inside(segment, segment.start), state, segment.parameters)
        self._hold(np.append(levels, np.zeros(sliding.count)))
        self.margins = np.zeros(sliding.count)

    def _hold(self, modes: Vector) -> None:
        self.parameters = np.concatenate([self.segment.parameters, modes, [self.resolution]])
        self.free = modes[self.sliding.count :] == 0

    def _margins(self, time: float, state: Vector) -> Vector:
        return self.sliding.margins(inside(self.segment, time), state, self.parameters)

    def settle(self, time: float, state: Vector) -> Vector:
        """Choose the modes from here on, and give the state as it lies on its switches."""
        found = self.sliding.settle(inside(self.segment, time), state, self.parameters)
        modes, placed = np.split(found, [2 * self.sliding.count])
        placed[self.sliding.size :] += state[self.sliding.size :]
        self._hold(modes)
        self.margins = self._margins(time, placed)
        return placed

    def with_traces(self, state: Vector) -> Vector:
        if not self.sliding.lasting:
            return state
        return np.append(
            self.sliding.with_traces(0, state, self.parameters), state[self.sliding.size :]
        )

    def first_change(
        self, start: float, end: float, at: Callable[[Vector], Vector]
    ) -> float | None:
        """The moment just after a mode ends, if one does within this step."""
        # A state that has just left a switch may still be a rounding error behind it.
        lowest = np.minimum(self.margins, 0) * self.free

        def left(index: int, time: float) -> float:
            return float(self._margins(time, at(np.array([time]))[:, 0])[index] - lowest[index])

        def runs_out(index: int, low: float, high: float) -> float:
            if not left(index, low) > 0 > left(index, high):
                return low if left(index, low) <= 0 else high
            return float(
                brentq(partial(left, index), low, high, xtol=self.resolution / 4, disp=False)
            )

        middle = (start + end) / 2
        halfway, after = at(np.array([middle, end])).T
        before, half = self.margins, self._margins(middle, halfway)
        self.margins = self._margins(end, after)
        looks = [(middle, half), (end, self.margins)]
        # A brief visit to the other side shows as a dip in the parabola through the three values.
        for a, b, c in zip(before.tolist(), half.tolist(), self.margins.tolist(), strict=True):
            curve, slope = 2 * (a + c - 2 * b), 4 * b - 3 * a - c
            if 0 < -slope < 2 * curve and slope * slope > 2 * curve * a:
                time = start - (end - start) * slope / (2 * curve)
                looks.append((time, self._margins(time, at(np.array([time]))[:, 0])))
        low = start
        for high, margins in sorted(looks, key=lambda look: look[0]):
            if ended := (margins < lowest).nonzero()[0].tolist():
                return min(end, min(runs_out(i, low, high) for i in ended) + self.resolution)
            low = high
        return None
