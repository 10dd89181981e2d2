"""R along one control, at enough values to show every crossing of 1."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from fractions import Fraction
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from sympy import Add, Expr, Function

from lyssa.analysis.equilibria.balance import NotDefined
from lyssa.analysis.reproduction.batches import around
from lyssa.analysis.reproduction.next_generation import NextGeneration
from lyssa.errors import InputError
from lyssa.model.expressions.trees import IfLess, as_choice, evaluate, names_in
from lyssa.vector import Vector

_FARTHEST_DECADE = 60
_FINE_STEPS_A_DECADE, _LARGEST_FINE = 100, 30
_MOST_TURNS = 12


class Scan:
    def __init__(self, generation: NextGeneration, name: str, limit: float | None) -> None:
        """`limit` is the most that the control can be, where that is known beforehand."""
        self.generation, self.name, self.limit = generation, name, limit
        self.model = generation.disease_free.model
        self.current = self.model.parameters[name].value
        self.at: Callable[[float], NextGeneration | None] = cache(self._at)
        self.excess = cache(self._find_excess)
        self._solved: dict[float, Vector] = {}
        self._signs = self._flow_signs(generation)
        self.grid = self._with_turns(self._with_edges(self._walk()))
        """Rising values at which the model is sound."""

    def crossings(self, members: tuple[int, ...] | None) -> dict[float, bool]:
        """Each value at which R is 1, with whether R is falling there."""
        found = {}
        excess = [self.excess(value, members) for value in self.grid]
        for (low, high), (before, after) in zip(pairwise(self.grid), pairwise(excess), strict=True):
            if (before > 0) != (after > 0):
                root = brentq(
                    self.excess, low, high, (members,), xtol=1e-14 * abs(high or low), disp=False
                )
                if abs(self.excess(root, members)) < 1e-7:
                    found[float(root)] = before > 0
        return found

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

    def _find_excess(self, value: float, members: tuple[int, ...] | None) -> float:
        generation = self.at(value)
        return generation.value(members) - 1 if generation else -1.0

    def _batch(self, values: list[float]) -> Vector:
        """R at all of them at once, with NaN where it is in doubt."""
        states, numbers = around(self.generation, {self.name: np.array(values)})
        self._solved |= {values[row]: states[row] for row in np.flatnonzero(np.isfinite(numbers))}
        return numbers

    def _allowed(self, values: Iterable[float]) -> list[float]:
        top = np.inf if self.limit is None else max(self.limit, self.current)
        return sorted({value for value in values if value <= top})

    def _walk(self) -> list[float]:
        """Sixteen orders of magnitude, and more where R shows that the control has other scales."""
        current, scale = self.current, abs(self.current) or self.limit or 1.0
        exponents = [*range(-8, -2, 2), *np.arange(-2, 2, 0.25), *range(2, 9)]
        values = {0.0, current, *(scale * 10.0 ** float(exponent) for exponent in exponents)}
        values |= {10.0**exponent for exponent in range(9) if 10**exponent > 1e8 * scale}
        if self.limit is not None:
            values |= set(np.linspace(0, self.limit, 11).tolist())
        ordered = self._allowed(values)
        numbers = self._batch(ordered)
        further = [*self._smaller(1e-8 * scale), *self._larger(ordered, numbers)]
        ordered = self._allowed([*ordered, *further])
        grid, in_gap = [], False
        for value in self._allowed([*ordered, *self._fine_features(ordered)]):
            # Solving alone is slow where it fails, so only the batch looks for a gap's far side.
            if not in_gap or value in self._solved:
                grid.append(value)
                in_gap = value > current and self.at(value) is None
        return grid

    def _smaller(self, lowest: float) -> list[float]:
        """Down to where the control has next to no effect, unless any of it has an effect."""

        def is_slight(value: float) -> bool:
            none, some = (self.excess(v, None) + 1 for v in (0.0, value))
            return bool(self.at(value)) and abs(some - none) <= 1e-3 * none

        values = [lowest * 10.0**-exponent for exponent in range(_FARTHEST_DECADE)]
        if not self.at(0.0) or is_slight(lowest) or not is_slight(values[-1]):
            return []
        self._batch(values)
        # An effect that has passed, as in a window, looks like none, so all of them are kept.
        return values

    def _larger(self, ordered: list[float], numbers: Vector) -> list[float]:
        """Further decades, if R has not crossed 1 so far but does among them."""
        sides = set((numbers[np.isfinite(numbers)] > 1).tolist())
        if len(sides) != 1 or ordered[-1] not in self._solved or self.limit is not None:
            return []
        values = [ordered[-1] * 10.0**exponent for exponent in range(1, _FARTHEST_DECADE)]
        far = self._batch(values)
        across = np.flatnonzero(far < 1 - 1e-6 if sides.pop() else far > 1 + 1e-6)
        return values[: across[0] + 1] if len(across) else []

    def _fine_features(self, ordered: list[float]) -> list[float]:
        """Where a rate is not linear in the control, the dips, peaks and gaps of a fine grid."""
        curved = [rate for rate in self.model.rates if not _is_linear(rate, self.name)]
        positive = [value for value in ordered if value > 0]
        if not curved or not positive:
            return []
        offsets = [0, *(sign * 0.5 * 10.0**-digits for digits in range(9) for sign in (-1, 1))]
        values = {mark * (1 + offset) for mark in self._landmarks(curved) for offset in offsets}
        if len(self.model.compartments) <= _LARGEST_FINE:
            decades = min(np.log10(positive[-1] / positive[0]), 20)
            count = int(_FINE_STEPS_A_DECADE * decades)
            values |= set(np.geomspace(positive[0], positive[-1], count).tolist())
        fine = self._allowed([*values, *ordered])
        numbers = self._batch(fine)
        sides = np.where(np.isnan(numbers), 0, np.where(numbers > 1, 1, -1))
        coarse = np.isin(fine, ordered)
        wanted = {row + side for row in _turns(numbers)[:_MOST_TURNS] for side in (-1, 0, 1)}
        # A stretch above 1, below 1 or unsound in which the coarse grid has no value.
        stretches = np.split(np.arange(len(fine)), np.flatnonzero(np.diff(sides)) + 1)
        for rows in [rows for rows in stretches if not coarse[rows].any()][:_MOST_TURNS]:
            wanted |= {rows[0] - 1, rows[len(rows) // 2], rows[-1] + 1}
        return [fine[row] for row in wanted if row < len(fine)]

    def _landmarks(self, rates: list[Expr]) -> set[float]:
        """Where a part such as (u - 37) or u < 3.3 changes sign: a window's center or edge."""
        nodes = {as_choice(node) for rate in rates for node in rate.atoms(Add, Function)}
        parts = {n.args[0] - n.args[1] if isinstance(n, IfLess) else n for n in nodes}
        values, marks = self.model.values, set()
        for part in parts:
            if names_in(part) <= values.keys() and _is_linear(part, self.name):
                with suppress(InputError, ZeroDivisionError, OverflowError):
                    zero, one = (evaluate(part, {**values, self.name: Fraction(v)}) for v in (0, 1))
                    marks.add(float(zero / (zero - one)))
        return {mark for mark in marks if mark > 0}

    def _with_edges(self, values: list[float]) -> list[float]:
        """The sound values, with the ends of each stretch of them."""
        edges, last = [], None
        for low, high in pairwise(values):
            if (self.at(low) is None) != (self.at(high) is None):
                sound, unsound = (low, high) if self.at(low) else (high, low)
                for _ in range(24):
                    middle = (sound + unsound) / 2
                    sound, unsound = (middle, unsound) if self.at(middle) else (sound, middle)
                edges.append(sound)
                last = sound if sound < unsound else None
        # Further out, it is only rounding that fails.
        if last is not None and last < 1e4 * (abs(self.current) or self.limit or 1):
            self.limit = last
        return sorted({value for value in (*values, *edges) if self.at(value)})

    def _with_turns(self, grid: list[float]) -> list[float]:
        """With the bottom of each dip toward 1, and the top of each peak, where R may cross."""
        numbers = np.array([self.excess(value, None) + 1 for value in grid])
        turns = []
        for row in _turns(numbers)[:_MOST_TURNS]:
            low, high, side = grid[row - 1], grid[row + 1], np.sign(numbers[row] - 1)

            def distance(value: float, side: float = side, ceiling: float = numbers.max()) -> float:
                return side * self.excess(value, None) if self.at(value) else ceiling + 1

            options = {"xatol": 1e-10 * (high - low)}
            turns.append(float(minimize_scalar(distance, bounds=(low, high), options=options).x))
        return sorted({*grid, *(value for value in turns if self.at(value))})


def _turns(numbers: Vector) -> list[int]:
    """The positions at which R comes nearer to 1 than on either side, nearest first."""
    middle, side = numbers[1:-1], np.sign(numbers[1:-1] - 1)
    rises = side * (np.array([numbers[:-2], numbers[2:]]) - middle)
    rows = np.flatnonzero(rises.min(axis=0) > 1e-9 * middle) + 1
    return sorted(rows.tolist(), key=lambda row: abs(numbers[row] - 1))


def _is_linear(node: Expr, name: str) -> bool:
    parts = [part for part in node.args if name in names_in(part)]
    if not parts:
        return True
    return (node.is_Add or (node.is_Mul and len(parts) == 1)) and all(
        _is_linear(part, name) for part in parts
    )
