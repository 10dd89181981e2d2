"""Every feasible equilibrium, found block by block: the strays, say, and then those they infect."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Literal

import numpy as np
from sympy import Expr

from lyssa.analysis.algebra.exact_roots import Continuum, ExactBlock, Solution
from lyssa.analysis.algebra.rational import Budget, TooHard
from lyssa.analysis.equilibria.balance import Balance, solving_order
from lyssa.analysis.equilibria.closed_forms import closed_form
from lyssa.analysis.equilibria.disease_free import DiseaseFree
from lyssa.analysis.equilibria.root_search import RootSearch
from lyssa.analysis.equilibria.stability import stability
from lyssa.errors import InputError
from lyssa.model.expressions.notation import as_text
from lyssa.model.expressions.trees import names_in
from lyssa.model.frozen import FrozenMap
from lyssa.model.model import Model
from lyssa.model.reading.reading import reading_of
from lyssa.vector import Vector

MOST_EQUILIBRIA = 64


@dataclass(frozen=True)
class Equilibrium:
    kind: Literal["disease-free", "endemic"]
    state: Mapping[str, float]
    infected_populations: tuple[str, ...]
    stable: bool | None
    """None where the eigenvalues do not decide it."""
    eigenvalues: tuple[complex, ...]
    expressions: Mapping[str, Expr] | None
    """The closed form. Each entry uses the parameters and the entries before it."""
    no_slope: str = ""
    """Why the equations have no Jacobian here, if they have none."""

    @property
    def formulas(self) -> dict[str, str] | None:
        if self.expressions is None:
            return None
        return {name: as_text(e, self.state) for name, e in self.expressions.items()}


@dataclass
class Coverage:
    """What the search can say about its own result."""

    searched_numerically: bool = False
    truncated: bool = False
    continuum: bool = False
    empty_state: bool = False

    @property
    def complete(self) -> bool:
        return not (self.searched_numerically or self.truncated)


@dataclass
class EquilibriumSearch:
    """`model` has constant rates, and its importation switched on."""

    model: Model
    disease_free: DiseaseFree | None
    seconds: float = 2
    coverage: Coverage = field(default_factory=Coverage)

    def __post_init__(self) -> None:
        self.balance = Balance.of(self.model, self.model.compartments, {})
        self.typical = self.disease_free.state if self.disease_free else self.balance.start
        self.algebra, self.search = Budget(self.seconds), Budget(2 * self.seconds)

    def equilibria(self, formulas: bool = True) -> tuple[Equilibrium, ...]:
        """The disease-free state first, then the others from the most infected down."""
        found = []
        everything = range(len(self.typical))
        if self.disease_free and self.balance.holds(self.typical, everything):
            own_laws = replace(
                self.disease_free.balance, model=self.model, dynamics=self.balance.dynamics
            )
            found.append((own_laws, self.typical))
        states = [self._vector(solution) for solution in self.solutions()]
        for state in self._without_disease_free(states) if found else states:
            # Constants such as sqrt(2) have 60 digits, so a zero may come out as 1e-58.
            if any(np.allclose(state, other, 1e-9, 1e-50 * other.max()) for _, other in found):
                continue
            if self._overdraws_a_pool(state):
                continue
            if state.any():
                found.append((self.balance, state))
            else:
                self.coverage.empty_state = True
        budget = Budget(self.seconds * formulas)
        return tuple(self._describe(balance, state, budget) for balance, state in found)

    def _without_disease_free(self, states: list[Vector]) -> list[Vector]:
        """Where terms nearly cancel, the state found in floats is only near its exact self."""
        infected = self.balance.dynamics.positions(self.model.infected)
        gaps = [np.inf if s[infected].any() else np.abs(s - self.typical).max() for s in states]
        if min(gaps, default=np.inf) > 1e-4 * self.typical.max():
            return states
        return [state for index, state in enumerate(states) if index != np.argmin(gaps)]

    def _overdraws_a_pool(self, state: Vector) -> bool:
        """Susceptibles that are written as a remainder cannot be negative either."""
        reading = reading_of(self.model)
        counts = dict(zip(self.model.compartments, state.tolist(), strict=True))
        pools = {draw.pool for draw in reading.wiring.draws.values()}
        return any(reading.individuals.unlisted(p, counts) < -1e-9 * state.max() for p in pools)

    def finds_stable_endemic(self) -> bool:
        states = (self._vector(s) for s in self.solutions() if self._infection(s)[0])
        return any(stability(self.balance, state).stable for state in states)

    def solutions(self) -> list[Solution]:
        equations = self.balance.equations
        partial: list[Solution] = [{}]
        for block in solving_order(equations):
            inputs = sorted(set().union(*(names_in(equations[name]) for name in block)))
            solved: dict[tuple[Fraction | None, ...], list[Solution]] = {}
            extended = []
            for earlier in partial:
                key = tuple(earlier.get(name) for name in inputs)
                if key not in solved:
                    solved[key] = self._solve_block(block, earlier)
                extended += [earlier | own for own in solved[key]]
            extended.sort(key=self._infection, reverse=True)
            self.coverage.truncated |= len(extended) > MOST_EQUILIBRIA
            partial = extended[: MOST_EQUILIBRIA - 1 if self.coverage.truncated else None]
        return partial

    def _infection(self, solution: Solution) -> tuple[int, float]:
        amounts = [float(solution.get(name, 0)) for name in self.model.infected]
        return sum(amount > 0 for amount in amounts), sum(amounts)

    def _vector(self, solution: Solution) -> Vector:
        """With typical sizes where the solution is silent."""
        pairs = zip(self.model.compartments, self.typical, strict=True)
        return np.array([float(solution.get(name, size)) for name, size in pairs])

    def _solve_block(self, block: Sequence[str], earlier: Solution) -> list[Solution]:
        infected = [name for name in block if name in self.model.infected]
        try:
            equations = {name: self.balance.equations[name] for name in block}
            exact = ExactBlock(equations, {**self.model.values, **earlier}, self.algebra)
            found = [
                solution
                for index, name in enumerate(infected)
                for solution in exact.solutions(empty=infected[:index], filled=[name])
            ]
            try:
                return found + exact.solutions(empty=infected)
            except Continuum:
                return found + self._at_rest(block, earlier)
        except (TooHard, InputError):
            self.coverage.searched_numerically = True
        search = RootSearch(self.balance, block, self._vector(earlier), self.search)
        found = [self._solution(block, state) for state in search.solutions()]
        self.coverage.continuum |= search.saw_continuum
        if any(not any(solution[name] for name in infected) for solution in found):
            return found
        return found + self._at_rest(block, earlier)

    def _at_rest(self, block: Sequence[str], earlier: Solution) -> list[Solution]:
        """Of a family of uninfected states, the one that the disease-free state has."""
        state = self._vector(earlier)
        if self.disease_free and self.balance.holds(state, self.balance.dynamics.positions(block)):
            return [self._solution(block, state)]
        self.coverage.continuum |= any(earlier.get(name) for name in self.model.infected)
        return []

    def _solution(self, block: Sequence[str], state: Vector) -> Solution:
        values = state[self.balance.dynamics.positions(block)].tolist()
        return dict(zip(block, map(Fraction, values), strict=True))

    def _describe(self, balance: Balance, state: Vector, budget: Budget) -> Equilibrium:
        counts = dict(zip(self.model.compartments, state.tolist(), strict=True))
        populations = reading_of(self.model).individuals.infected_populations.items()
        infected = tuple(name for name, members in populations if any(map(counts.get, members)))
        eigenvalues, stable, no_slope = stability(balance, state)
        expressions = closed_form(balance, counts, budget)
        return Equilibrium(
            "endemic" if infected else "disease-free",
            FrozenMap(counts),
            infected,
            stable,
            eigenvalues,
            None if expressions is None else FrozenMap(expressions),
            no_slope,
        )
