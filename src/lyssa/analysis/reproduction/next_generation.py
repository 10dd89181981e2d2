"""The next-generation matrices and the reproduction number, as numbers.

The method is van den Driessche and Watmough's (2002). Its hypotheses are checked, since R = 1 is
no threshold without them.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lyssa.analysis.equilibria.balance import TRACE, NotDefined
from lyssa.analysis.equilibria.disease_free import DiseaseFree
from lyssa.analysis.equilibria.smoothness import switched_by_first_cases
from lyssa.errors import listed
from lyssa.model.graphs import adjacency, blocks
from lyssa.model.model import Model
from lyssa.model.reading.reading import reading_of
from lyssa.model.structure import population_of
from lyssa.vector import Vector

SIZE_MATTERS = (
    "Without the disease the population grows or shrinks without end, and "
    "transmission depends on its size. So there is no disease-free state, and "
    "no one reproduction number. Balance the births against the deaths, or "
    "divide the transmission by the total, as in beta*S*I/N."
)
NO_SLOPE = (
    "The flows have no slope where nobody is infected (as with sqrt(I), or a division "
    "by an empty population), so the reproduction number is not defined."
)
ENDLESS = (
    "Infection would last forever even without new infections, so the reproduction "
    "number has no finite value. Give the infected a way out, or list in "
    '"new_infections" every flow that creates infection.'
)


@dataclass(frozen=True, eq=False)
class NextGeneration:
    """Rows and columns run over the model's infected compartments."""

    disease_free: DiseaseFree
    infections: Vector
    """1 where a flow (column) brings new infections into an infected compartment (row)."""

    @classmethod
    def of(cls, disease_free: DiseaseFree) -> "NextGeneration":
        result = cls(disease_free, infection_matrix(disease_free.model))
        result.check()
        result._require_no_dependence_on_size()
        return result

    def _require_no_dependence_on_size(self) -> None:
        disease_free = self.disease_free
        for growth in disease_free.growths:
            for factor in (1e-6, 1e6):
                state = disease_free.state.copy()
                state[disease_free.balance.dynamics.positions(growth.members)] *= factor
                resized = replace(self, disease_free=replace(disease_free, state=state))
                if not np.isclose(resized.value(), self.value(), rtol=1e-9, atol=0):
                    raise NotDefined(SIZE_MATTERS)

    def with_parameters(
        self, values: dict[str, float], checked: Vector | None = None
    ) -> "NextGeneration":
        """`checked` is the disease-free state there, if a batch has found and checked it."""
        if checked is not None:
            model = self.disease_free.model.with_parameters(values)
            balance = replace(self.disease_free.balance, model=model)
            return replace(
                self, disease_free=replace(self.disease_free, balance=balance, state=checked)
            )
        moved = replace(self, disease_free=self.disease_free.with_parameters(values))
        moved.check()
        moved._require_no_dependence_on_size()
        return moved

    @cached_property
    def positions(self) -> list[int]:
        return self.disease_free.balance.dynamics.positions(self.disease_free.model.infected)

    def seeded(self, amounts: Vector | float = TRACE) -> Vector:
        state = self.disease_free.state.copy()
        state[self.positions] = amounts
        return state

    def _matrices(self, state: Vector, parameters: Vector) -> tuple[Vector, Vector]:
        dynamics = self.disease_free.balance.dynamics
        slopes = dynamics.by_state(0, state, parameters)[:, self.positions]
        return matrices_from(self.infections, dynamics.stoichiometry[self.positions], slopes)

    @cached_property
    def matrices(self) -> tuple[Vector, Vector]:
        """F, the new infections, and V, every other change."""
        return self._matrices(self.seeded(), self.disease_free.balance.parameters)

    def check(self) -> None:
        F, V = self.matrices
        uneven = 1e-70 * np.arange(1, len(F) + 1)
        nearby = self._matrices(self.seeded(uneven), self.disease_free.balance.parameters)
        if not np.isfinite([F, V]).all() or not np.allclose([F, V], nearby, rtol=1e-9, atol=1e-30):
            raise NotDefined(NO_SLOPE)
        balance, state = self.disease_free.balance, self.disease_free.state
        [jumps] = switched_by_first_cases(
            balance.dynamics, self.positions, state[None], balance.parameters[None]
        )
        if jumps.any():
            names = dict.fromkeys(balance.model.flows[i].name for i in np.flatnonzero(jumps))
            raise NotDefined(
                f"The rate of {listed(names)} jumps at the disease-free state, so no reproduction "
                "number says whether a few cases spread. Simulate instead, or let the rate change "
                "gradually, as with h*I/(I + 1) in place of if(I > 0, h, 0)."
            )
        require_hypotheses(F, V)

    def value(self, members: Sequence[int] | None = None) -> float:
        """The spectral radius of F V⁻¹, for a group or for the whole model."""
        F, V = self.matrices
        if members is not None:
            F, V = F[np.ix_(members, members)], V[np.ix_(members, members)]
        return spectral_radius(F, V)

    @property
    def spillover(self) -> tuple[str, ...]:
        """The populations that can be infected, but that are in none of the groups."""
        return spillover_of(self.disease_free.model, self.matrices[0], self.groups.values())

    @cached_property
    def groups(self) -> dict[str, tuple[int, ...]]:
        """The sets of infected compartments that can pass infection around among themselves.

        A link counts if it is there at any values, so that the formulas hold for those too.
        """
        balance, model = self.disease_free.balance, self.disease_free.model
        generator = np.random.default_rng(0)
        state = self.seeded()
        state[state == 0] = 0.3 * (state.max() if state.max() > TRACE else 1)
        parameters = np.where(balance.parameters == 0, 0.3, balance.parameters)
        parameters *= generator.uniform(0.9, 0.99, len(parameters))
        F, V = (
            (np.nan_to_num(a) != 0) | (b != 0)
            for a, b in zip(self._matrices(state, parameters), self.matrices, strict=True)
        )
        links = adjacency((row, column) for row, column in np.argwhere(F | V).tolist())
        found = sorted(g for g in blocks(range(len(F)), links) if F[np.ix_(g, g)].any())
        return named_groups(model, found)


def spillover_of(model: Model, F: Vector, groups: Iterable[Sequence[int]]) -> tuple[str, ...]:
    grouped = {model.infected[row] for group in groups for row in group}
    reached = {name for name, row in zip(model.infected, F, strict=True) if row.any()}
    return tuple(
        name
        for name, members in reading_of(model).individuals.infected_populations.items()
        if grouped.isdisjoint(members) and reached.intersection(members)
    )


def named_groups(model: Model, found: Sequence[tuple[int, ...]]) -> dict[str, tuple[int, ...]]:
    members = [[model.infected[index] for index in group] for group in found]
    names = [listed(dict.fromkeys(population_of(model, c) for c in cs), most=4) for cs in members]
    return {
        name if names.count(name) == 1 else " + ".join(compartments): group
        for name, compartments, group in zip(names, members, found, strict=True)
    }


def infection_matrix(model: Model) -> Vector:
    infections = np.zeros((len(model.infected), len(model.flows)))
    for index in reading_of(model).transmission.new_infections:
        infections[model.infected.index(str(model.flows[index].target)), index] = 1
    if not infections.any():
        raise NotDefined(
            "No flow brings new infections, so there is no reproduction number. Check the "
            '"infected" list, or name the flows in "new_infections".'
        )
    return infections


def matrices_from(infections: Vector, changes: Vector, slopes: Vector) -> tuple[Vector, Vector]:
    """F and V, from what each flow adds to the infected compartments and its slopes by them."""
    slopes = np.where(np.abs(slopes) < 1e-45, 0, slopes)
    with np.errstate(all="ignore"):
        return infections @ slopes, (infections - changes) @ slopes


def require_signs(F: Vector, V: Vector) -> None:
    if F.min() < -1e-14 * np.abs(F).max():
        raise NotDefined(
            "A flow of new infections is negative at the disease-free state, so the "
            "reproduction number is not defined. Look for a share above 1, or a negative value."
        )
    off_diagonal = V - np.diag(V.diagonal())
    if off_diagonal.max() > 1e-14 * np.abs(V).max():
        raise NotDefined(
            "One infected compartment empties at a rate set by another, so the next-generation "
            "method does not apply. Make each outflow proportional to its own compartment."
        )


def require_hypotheses(F: Vector, V: Vector) -> None:
    require_signs(F, V)
    # With no positive entry off the diagonal, V is an M-matrix when these stays are positive.
    try:
        stays = np.linalg.solve(V, np.ones(len(V)))
    except np.linalg.LinAlgError:
        stays = np.zeros(len(V))
    if stays.min() <= 0 or (np.abs(V) @ stays).max() > 1e13:
        raise NotDefined(ENDLESS)


def spectral_radius(F: Vector, V: Vector) -> float:
    """Of F V⁻¹."""
    return float(np.abs(np.linalg.eigvals(np.linalg.solve(V, F))).max())
