"""Where a periodic R passes 1 as one thing varies."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache, partial
from itertools import pairwise

import numpy as np
from sympy import Mul

from lyssa.analysis.algebra.rational import Budget
from lyssa.analysis.control.thresholds import Control, ThresholdOutcome
from lyssa.analysis.equilibria.balance import NotDefined
from lyssa.analysis.periodic.cycle import Cycle
from lyssa.analysis.periodic.floquet import Floquet
from lyssa.errors import InputError
from lyssa.model.expressions.trees import names_in
from lyssa.model.shares import upper_limits

_FACTORS = (0, 0.1, 1, 3, 10, 100, 1e4)


class Crossings:
    """`cycle_at` gives the cycle at each value of the thing that varies."""

    def __init__(self, floquet: Floquet, cycle_at: Callable[[float], Cycle]) -> None:
        self.floquet, self.cycle_at = floquet, cycle_at
        self.growth, self.number = cache(self._growth), cache(self._number)

    def _growth(self, value: float) -> float:
        """Quick, and with the sign of R - 1. NaN where R is not defined."""
        try:
            return self.floquet.nearby(self.cycle_at(value)).growth_rate
        except (NotDefined, InputError):
            return np.nan

    def _number(self, value: float) -> float:
        """R itself, with every check."""
        try:
            return Floquet.of(self.cycle_at(value), self.floquet.orbit).value
        except (NotDefined, InputError):
            return np.nan

    def search(self, current: float, grid: Iterable[float], limit: float | None = None) -> Control:
        points = self._defined(sorted({current, *grid}), current)
        changes = [
            (a, b) for a, b in pairwise(points) if (self.growth(a) > 0) != (self.growth(b) > 0)
        ]
        roots = {r: self.growth(a) > 0 for a, b in changes if (r := self._root(a, b)) is not None}
        if roots:
            best = min(roots, key=lambda root: (not roots[root], abs(root - current)))
            others = tuple(root for root in roots if root != best)
            return Control(current, (), "reached", best, (), roots[best], others, limit=limit)
        growths = [self.growth(point) for point in points]
        lowest = float(np.fmin(self.number(points[np.argmin(growths)]), self.floquet.value))
        outcome: ThresholdOutcome = "not-enough"
        if max(growths) <= 0:
            outcome = "not-needed"
        elif changes or lowest < 1:
            outcome = "jumps"
        elif points[-1] == current and any(value > current for value in grid):
            outcome = "unsettles"
        elif np.ptp(growths) < 1e-7 * max(growths):
            outcome = "no-effect"
        if points[-1] < max(grid):
            limit = points[-1]
        return Control(current, (), outcome, lowest=lowest, limit=limit)

    def _defined(self, grid: list[float], current: float) -> list[float]:
        """The stretch around the current value in which R exists, followed close to its ends."""
        points = [current]
        for side in ([v for v in grid if v > current], [v for v in grid[::-1] if v < current]):
            good = current
            for value in side:
                if np.isnan(self.growth(value)):
                    for _ in range(8):
                        middle = (good + value) / 2
                        good, value = (
                            (good, middle) if np.isnan(self.growth(middle)) else (middle, value)
                        )
                    points.append(good)
                    break
                points.append(good := value)
        return sorted(set(points))

    def _root(self, low: float, high: float) -> float | None:
        """Only where the checked R is 1, if need be after a second search with that."""
        from scipy.optimize import brentq

        for excess in (self.growth, lambda value: self.number(value) - 1):
            with suppress(ValueError, RuntimeError):
                root = brentq(excess, low, high, xtol=1e-12 * abs(high), rtol=1e-8, maxiter=40)
                if abs(self.number(root) - 1) < 1e-6:
                    return float(f"{root:.7g}")
        return None


def grid_for(scale: float, limit: float | None) -> list[float]:
    if limit is None:
        return [factor * scale for factor in _FACTORS]
    return np.linspace(0, limit, 5).tolist()


def periodic_controls(floquet: Floquet, budget: Budget) -> dict[str, Control]:
    """For the controls, and for the parameters in the sizes of pulses."""
    cycle, found = floquet.cycle, {}
    model, limits = cycle.model, upper_limits(cycle.model)
    sizing = [name for pulse in cycle.pulses for name in sorted(names_in(pulse.size))]
    # In a share such as efficacy * coverage, each factor is a share too.
    factors = (f for pulse in cycle.pulses if pulse.is_share for f in Mul.make_args(pulse.size))
    limits |= {f.name: 1.0 for f in factors if f.is_Symbol and model.values[f.name] <= 1}
    for name in dict.fromkeys([*model.controls, *sizing]):
        value = model.parameters[name].value
        if budget.spent:
            found[name] = Control(value, (), "not-searched")
            continue
        crossings = Crossings(floquet, partial(_with_value, cycle, name))
        grid = grid_for(value or 1 / float(cycle.period), limits.get(name))
        found[name] = crossings.search(value, grid, limits.get(name))
    return found


def _with_value(cycle: Cycle, name: str, value: float) -> Cycle:
    return cycle.with_parameters({name: value})
