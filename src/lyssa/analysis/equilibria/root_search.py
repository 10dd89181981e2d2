"""Look for a block's steady states numerically, where exact elimination cannot be used.

Unlike elimination, this cannot show that it has found them all.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
from scipy.optimize import root

from lyssa.analysis.algebra.rational import Budget
from lyssa.analysis.equilibria.balance import Balance
from lyssa.analysis.equilibria.disease_free import long_run
from lyssa.model.graphs import reachable
from lyssa.vector import Vector

_MOST_PATTERNS = 32
_ROUNDING = 1e-14
_PREVALENCES = (1e-2, 1e-1, 1e-3, 0.3, 1e-4, 0.6, 3e-2, 1e-5, 0.9, 3e-3, 1e-6, 1e-8)


class RootSearch:
    def __init__(
        self, balance: Balance, block: Sequence[str], state: Vector, budget: Budget
    ) -> None:
        """`state` has the earlier blocks' solution, and typical sizes for this block."""
        self.balance, self.state, self.budget = balance, state, budget
        model, positions = balance.model, balance.dynamics.positions
        self.rows = positions(block)
        self.infected = positions(name for name in block if name in model.infected)
        self.uninfected = [row for row in self.rows if row not in self.infected]
        self.sizes = np.ones(len(state))
        for members in model.populations.values():
            own = positions(members)
            self.sizes[own] = state[own].sum() or balance.start[own].sum() or 1
        self.generator = np.random.default_rng(0)
        self.saw_continuum = False

    def solutions(self) -> list[Vector]:
        found: list[Vector] = []
        patterns = self._patterns()
        for attempt, prevalence in enumerate((None, *_PREVALENCES * 3)):
            for index, filled in enumerate(patterns):
                if self.budget.spent and (attempt > 1 or index > 0):
                    return found
                state = self._attempt(filled, prevalence, attempt > len(_PREVALENCES))
                if state is not None and not any(self._same(state, s) for s in found):
                    found.append(state)
        return found

    def _same(self, first: Vector, second: Vector) -> bool:
        """A multiple root is found only roughly, but then the states between are at rest too."""
        return np.allclose(first, second, 1e-6, 0) or (
            np.allclose(first, second, 1e-2, 1e-12 * self.sizes)
            and self.balance.holds((first + second) / 2, self.rows, _ROUNDING)
        )

    def _is_trace(self, state: Vector, filled: list[int]) -> bool:
        """Whether half its few cases would do as well, as beside a disease-free state at R = 1."""
        if not filled or (state[filled] > 1e-4 * self.sizes[filled]).any():
            return False
        fewer = state.copy()
        fewer[filled] /= 2
        relaxed = self.balance.polish(fewer, self.uninfected) if self.uninfected else fewer
        return relaxed is not None and self.balance.holds(relaxed, self.rows, _ROUNDING)

    def _patterns(self) -> list[list[int]]:
        """The sets of infected compartments that can be filled while the others stay empty."""
        spreads = {row: self._infects([row]) for row in self.infected}
        forced = frozenset(reachable(self._infects([]), spreads))
        closures = list(dict.fromkeys(forced | set(reachable([r], spreads)) for r in self.infected))
        patterns = dict.fromkeys([forced.union(*closures), forced])
        for union in _unions(closures):
            if len(patterns) >= _MOST_PATTERNS:
                break
            patterns[union] = None
        return [sorted(pattern) for pattern in patterns]

    def _infects(self, sources: list[int]) -> list[int]:
        state = self.state.copy()
        state[self.rows] = 0
        state[self.uninfected] = self.sizes[self.uninfected] / (1 + len(self.uninfected))
        state[sources] = 1e-3 * self.sizes[sources]
        change = self.balance.dynamics.change(0, state, self.balance.parameters)
        return [row for row in self.infected if change[row] > 0]

    def _attempt(self, filled: list[int], prevalence: float | None, scatter: bool) -> Vector | None:
        rows = [*filled, *self.uninfected]
        state = self.state.copy()
        state[self.infected] = 0
        state[filled] = (prevalence or 1e-3) * self.sizes[filled] / 2
        if scatter:
            state[filled] *= 10 ** self.generator.uniform(-2, 0, len(filled))
            spread = self.generator.uniform(0.01, 1, len(self.uninfected))
            state[self.uninfected] = self.sizes[self.uninfected] * spread
        if rows:
            if prevalence is None:
                state = long_run(self.balance, state, rows)
            elif not scatter and self.uninfected:
                relaxed = self.balance.polish(state, self.uninfected)
                state = state if relaxed is None else relaxed
            state = self._descend(state, filled)
        polished = self.balance.polish(state, rows)
        if polished is None or not self.balance.holds(polished, self.rows):
            return None
        if not (polished[filled] > 1e-13 * self.sizes[filled]).all():
            return None
        if rows and not self._is_isolated(polished, rows):
            self.saw_continuum |= bool(filled)
            return None
        return None if self._is_trace(polished, filled) else polished

    def _descend(self, start: Vector, filled: list[int]) -> Vector:
        """Solve for zero growth per head, so that the disease-free state is no solution."""
        rows, count = [*filled, *self.uninfected], len(filled)
        sizes, state = self.sizes[rows], start.copy()
        per_head = np.array([row in filled and row not in self.balance.leaders for row in rows])

        def system(point: Vector) -> tuple[Vector, Vector]:
            state[rows] = sizes * np.concatenate(
                [np.exp(point[:count].clip(-80, 30)), point[count:]]
            )
            scale = np.where(per_head, state[rows], sizes)
            values = self.balance.residual(state)[rows] / scale
            slopes = self.balance.residual_slopes(state)[np.ix_(rows, rows)] / scale[:, None]
            slopes *= np.concatenate([state[filled], sizes[count:]])
            return values, slopes - np.diag(values * per_head)

        with np.errstate(all="ignore"):
            point = start[rows] / sizes
            point[:count] = np.log(point[:count].clip(1e-12))
            system(root(system, point, jac=True, method="lm", options={"maxiter": 80}).x)
        return state

    def _is_isolated(self, state: Vector, rows: list[int]) -> bool:
        slopes = self.balance.residual_slopes(state)[np.ix_(rows, rows)]
        slopes *= np.where(state[rows] > 0, state[rows], self.sizes[rows])
        largest = np.abs(slopes).max(axis=1, keepdims=True)
        if not (np.isfinite(slopes).all() and largest.all()):
            return False
        return bool(np.linalg.cond(slopes / largest) < 1e13)


def _unions(sets: list[frozenset[int]]) -> Iterator[frozenset[int]]:
    for count in range(1, min(len(sets), 5) + 1):
        for chosen in combinations(sets[:16], count):
            yield frozenset().union(*chosen)
