"""The value of each control that brings R to 1, with the others as they are."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Literal

import numpy as np
from scipy.optimize import brentq

from lyssa.analysis.algebra.rational import Budget
from lyssa.analysis.control.immunity import Immunity, Vaccination
from lyssa.analysis.equilibria.balance import NotDefined
from lyssa.analysis.equilibria.search import EquilibriumSearch
from lyssa.analysis.reproduction.batches import around
from lyssa.analysis.reproduction.next_generation import NextGeneration
from lyssa.errors import InputError
from lyssa.model.frozen import FrozenMap
from lyssa.model.shares import shares
from lyssa.vector import Vector

ThresholdOutcome = Literal[
    "reached", "unsettles", "not-needed", "no-effect", "not-enough", "jumps", "not-searched"
]
_MOST_GROUPS = 6
_LARGEST_RECHECK = 30


@dataclass(frozen=True)
class Control:
    value: float
    immunity: tuple[Immunity, ...]
    outcome: ThresholdOutcome
    """Why there is a threshold, or why there is none."""
    threshold: float | None = None
    immunity_at_threshold: tuple[Immunity, ...] = ()
    lowers: bool = True
    """Whether R falls as the control rises through the threshold."""
    other_crossings: tuple[float, ...] = ()
    lowest: float | None = None
    """The lowest R that was seen."""
    limit: float | None = None
    """The most that the control can be: 1 for a share, or where the model stops making sense."""
    group_thresholds: Mapping[str, float] = FrozenMap()
    """Where R has several groups, the value that brings each one's own R to 1."""
    endemic_persists: bool = False
    """Whether a stable endemic state was found just past the threshold, where R is below 1."""
    group_immunity: Mapping[str, tuple[Immunity, ...]] = FrozenMap()


def control_effects(generation: NextGeneration, budget: Budget) -> dict[str, Control]:
    disease_free = generation.disease_free
    vaccination = Vaccination(disease_free.model)
    found = {}
    for name in disease_free.model.controls:
        value = disease_free.model.parameters[name].value
        immunity = vaccination.immunity(name, disease_free.counts)
        if budget.spent:
            found[name] = Control(value, immunity, "not-searched")
        else:
            found[name] = _Scan(generation, name).control(value, immunity, vaccination)
    return found


class _Scan:
    def __init__(self, generation: NextGeneration, name: str) -> None:
        self.generation, self.name = generation, name
        self.at: Callable[[float], NextGeneration | None] = cache(self._at)
        self._excess = cache(self._find_excess)
        self._solved: dict[float, Vector] = {}
        self._signs = self._flow_signs(generation)
        self.limit = 1.0 if name in shares(generation.disease_free.model) else None

    def _at(self, value: float) -> NextGeneration | None:
        try:
            moved = self.generation.with_parameters({self.name: value}, self._solved.get(value))
        except (NotDefined, InputError):
            return None
        return None if (self._flow_signs(moved) & ~self._signs).any() else moved

    @staticmethod
    def _flow_signs(generation: NextGeneration) -> np.ndarray:
        """Which moves between compartments run backward, as they do when a share passes 1."""
        balance = generation.disease_free.balance
        rates = balance.dynamics.flows(0, generation.seeded(), balance.parameters)
        return (rates < 0) & [bool(flow.source and flow.target) for flow in balance.model.flows]

    def _grid(self, current: float) -> list[float]:
        """Values over sixteen orders of magnitude, and the edges of where the model is sound."""
        scale = abs(current) or 1.0
        exponents = [*range(-8, -2, 2), *np.arange(-2, 2, 0.25), *range(2, 9)]
        values = {0.0, current, *(scale * 10.0 ** float(exponent) for exponent in exponents)}
        values |= {10.0**exponent for exponent in range(9) if 10**exponent > 1e8 * scale}
        if self.limit is not None:
            values = {v for v in values if v < max(1, current)} | set(
                np.linspace(0, 1, 11).tolist()
            )
        ordered, grid = sorted(values), []
        states, numbers = around(self.generation, {self.name: np.array(ordered)})
        self._solved = {ordered[row]: states[row] for row in np.flatnonzero(np.isfinite(numbers))}
        for value in ordered:
            grid.append(value)
            if value > current and self.at(value) is None:
                break
        for low, high in pairwise(list(grid)):
            if (self.at(low) is None) != (self.at(high) is None):
                sound, unsound = (low, high) if self.at(low) else (high, low)
                for _ in range(24):
                    middle = (sound + unsound) / 2
                    sound, unsound = (middle, unsound) if self.at(middle) else (sound, middle)
                grid.append(sound)
                if sound < unsound < 1e4 * scale:  # further out, it is only rounding that fails
                    self.limit = sound
        return sorted({value for value in grid if self.at(value)})

    def _find_excess(self, value: float, members: tuple[int, ...] | None) -> float:
        generation = self.at(value)
        return generation.value(members) - 1 if generation else -1.0

    def _crossings(self, grid: list[float], members: tuple[int, ...] | None) -> dict[float, bool]:
        """Each value at which R is 1, with whether R is falling there."""
        found = {}
        excess = [self._excess(value, members) for value in grid]
        for (low, high), (before, after) in zip(pairwise(grid), pairwise(excess), strict=True):
            if (before > 0) != (after > 0):
                root = brentq(self._excess, low, high, (members,), xtol=1e-14 * high, disp=False)
                if abs(self._excess(root, members)) < 1e-7:
                    found[float(root)] = before > 0
        return found

    def _persists(self, threshold: float, lowers: bool) -> bool:
        # Few digits keep the exact algebra short.
        beyond = self.at(float(f"{threshold * (1.001 if lowers else 0.999):.5g}"))
        if beyond is None or len(beyond.disease_free.state) > _LARGEST_RECHECK:
            return False
        return EquilibriumSearch(
            beyond.disease_free.model, beyond.disease_free, 0.3
        ).finds_stable_endemic()

    def control(
        self, current: float, immunity: tuple[Immunity, ...], vaccination: Vaccination
    ) -> Control:
        grid = self._grid(current)
        values = [self._excess(value, None) + 1 for value in grid]
        crossings = self._crossings(grid, None)
        groups = self.generation.groups
        by_group = {
            name: min(found, key=lambda root: abs(root - current))
            for name, members in (groups.items() if 1 < len(groups) <= _MOST_GROUPS else ())
            if (found := self._crossings(grid, members))
        }
        threshold = min(crossings, key=lambda r: (not crossings[r], abs(r - current)), default=None)
        outcome: ThresholdOutcome = "not-enough"
        if threshold is not None:
            outcome = "reached"
        elif max(values) <= 1:
            outcome = "not-needed"
        elif min(values) <= 1:
            outcome = "jumps"
        elif self.limit is not None and self.limit <= current + 1e-6 * (current or 1) < 1:
            outcome = "unsettles"
        elif np.ptp(values) < 1e-7 * max(values):
            outcome = "no-effect"

        def kept_at(value: float | None) -> tuple[Immunity, ...]:
            there = None if value is None else self.at(value)
            return vaccination.immunity(self.name, there.disease_free.counts) if there else ()

        return Control(
            current,
            immunity,
            outcome,
            threshold,
            kept_at(threshold),
            threshold is None or crossings[threshold],
            tuple(root for root in crossings if root != threshold),
            min(values),
            self.limit,
            FrozenMap(by_group),
            threshold is not None and self._persists(threshold, crossings[threshold]),
            FrozenMap((group, kept_at(value)) for group, value in by_group.items()),
        )
