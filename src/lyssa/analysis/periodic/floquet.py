"""R along a periodic orbit (Bacaër; Wang and Zhao).

A trace of infection follows x' = (F(t) - V(t)) x, and pulses move it too. R is the number by
which F must be divided for that trace to come back to the same size after one period.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from lyssa.analysis.equilibria.balance import TRACE, NotDefined
from lyssa.analysis.periodic.cycle import Cycle
from lyssa.analysis.periodic.mesh import Mesh
from lyssa.analysis.periodic.orbit import Orbit, disease_free_orbit, healthy_start, moved
from lyssa.analysis.reproduction.next_generation import (
    ENDLESS,
    NO_SLOPE,
    SIZE_MATTERS,
    named_groups,
    require_signs,
)
from lyssa.engine.tape.dynamics import dynamics_of
from lyssa.errors import listed
from lyssa.model.graphs import adjacency, blocks
from lyssa.vector import Vector

TOLERANCE = 1e-7
"""The relative change in R that halving every cell may still make."""
_GONE = -1e6
"""The logarithm of the multiplier, where pulses leave no infection at all."""
_SMALLEST = 1e-12
Group = tuple[int, ...]


class Floquet:
    """Rows and columns run over the model's infected compartments."""

    def __init__(self, mesh: Mesh, near: Orbit | None = None, halvings: int = 0) -> None:
        self.mesh, self.cycle, self.halvings = mesh, mesh.cycle, halvings
        self.orbit = disease_free_orbit(mesh, near)
        self.F, self.V = self._matrices(self.orbit.seeded())
        if not np.isfinite([self.F, self.V]).all():
            raise NotDefined(NO_SLOPE)
        require_signs(self.F.min(axis=(0, 1)), self.V.max(axis=(0, 1)))
        rows, state = self.cycle.closed.infected, self.orbit.states[0, 0]
        self.jumps = {k: moved(moves, state)[np.ix_(rows, rows)] for k, moves in mesh.moves.items()}
        self._require_no_dependence_on_size()
        self._guesses: dict[Group, float] = {}

    @classmethod
    def of(cls, cycle: Cycle, near: Orbit | None = None) -> "Floquet":
        """On a mesh that is fine enough. Raises NotDefined where there is no trustworthy R."""
        try:
            coarse = cls(Mesh.of(cycle), near)
        except NotDefined:
            # Coarse cells can hide that births and deaths balance.
            coarse = cls(Mesh.of(cycle, 2), near, 2)
        coarse._check()
        while True:
            fine = cls(coarse.mesh.halved(), coarse.orbit, coarse.halvings + 1)
            fine._guesses = coarse.values
            pairs = ((value, coarse.values.get(g, 0)) for g, value in fine.values.items())
            if all(abs(new - old) <= TOLERANCE * new + _SMALLEST for new, old in pairs):
                return fine
            coarse = fine

    def nearby(self, cycle: Cycle, same_cells: bool = False) -> "Floquet":
        """At other values, on a mesh as fine as this."""
        if same_cells and len(cycle.segments) == len(self.mesh.cuts):
            mesh = replace(self.mesh, cycle=cycle)
        else:
            mesh = Mesh.of(cycle, self.halvings)
        return Floquet(mesh, self.orbit, self.halvings)

    def _matrices(self, states: Vector) -> tuple[Vector, Vector]:
        closed = self.cycle.closed
        changes = dynamics_of(self.cycle.model).stoichiometry[closed.infected]
        weights = np.vstack([closed.infections, closed.infections - changes])
        with np.errstate(all="ignore"):
            F, V = np.split(self.mesh.slopes(states, weights, closed.infected), 2, axis=2)
        return F, V

    @cached_property
    def _blocks(self) -> list[Group]:
        linked = (np.abs(self.F) + np.abs(self.V)).sum(axis=(0, 1)) > 0
        for jump in self.jumps.values():
            linked |= jump != 0
        links = adjacency((row, column) for row, column in np.argwhere(linked).tolist())
        return sorted(blocks(range(len(linked)), links))

    @cached_property
    def _spreading(self) -> list[Group]:
        return [group for group in self._blocks if _part(self.F, group).any()]

    @property
    def groups(self) -> dict[str, Group]:
        """The sets of infected compartments that can pass infection around among themselves."""
        return named_groups(self.cycle.model, self._spreading)

    @cached_property
    def values(self) -> dict[Group, float]:
        if any(self.log_multiplier(group, np.inf) > -1e-12 for group in self._blocks):
            raise NotDefined(ENDLESS)
        return {group: self._root(group) for group in self._spreading}

    @property
    def value(self) -> float:
        return max(self.values.values(), default=0.0)

    @property
    def growth_rate(self) -> float:
        """Of a trace of infection, over whole periods. It is positive just when R is above 1."""
        highest = max(self.log_multiplier(group) for group in self._spreading or self._blocks)
        return highest / float(self.cycle.period)

    @property
    def highest_momentary(self) -> float | None:
        """The most that a case would cause if things stayed as at some moment of the period."""
        return _highest_radius(self.F, self.V)

    @property
    def at_start(self) -> float | None:
        """The same at the initial numbers, after any pulses at time 0."""
        state, cycle = healthy_start(self.cycle), self.cycle
        pairs = zip(cycle.plan.pulses, cycle.pulses, strict=True)
        if all(given.at == own.at for given, own in pairs if own.at == 0):
            state = (moved(self.mesh.moves.get(0, ()), state) @ np.append(state, 1))[:-1]
        state[cycle.closed.infected] = TRACE
        return _highest_radius(*self._matrices(np.tile(state, (*self.mesh.times.shape, 1))))

    def log_multiplier(self, group: Group, divisor: float = 1) -> float:
        """Of the growth in one period, with F divided. Rescaling keeps it within range."""
        slopes, identity = _part(self.F, group) / divisor - _part(self.V, group), np.eye(len(group))
        # Each cell's main growth is taken out exactly, so a cell may span many generations.
        rates = np.linalg.eigvals(slopes.mean(axis=1)).real.max(axis=1)
        steps = self.mesh.steps(slopes - rates[:, None, None, None] * identity)[:, -1]
        for cell, jump in self.jumps.items():
            steps[cell] = steps[cell] @ _part(jump, group)
        total = rates @ self.mesh.lengths
        while len(steps) > 1:
            if len(steps) % 2:
                steps = np.concatenate([steps, identity[None]])
            steps = steps[1::2] @ steps[::2]
            sizes = np.abs(steps).max(axis=(1, 2))
            if not sizes.all():
                return _GONE
            steps, total = steps / sizes[:, None, None], total + np.log(sizes).sum()
        radius = np.abs(np.linalg.eigvals(steps[0])).max()
        return float(total + np.log(radius)) if radius else _GONE

    def _root(self, group: Group) -> float:
        from scipy.optimize import brentq

        excess = cache(lambda exponent: self.log_multiplier(group, np.exp(exponent)))
        guess = self._guesses.get(group)
        here, step = (np.log(guess), 1e-4) if guess else (0.0, 0.5)
        step *= 1 if excess(here) > 0 else -1
        while (excess(here + step) > 0) == (step > 0):
            here, step = here + step, np.sign(step) * min(4 * abs(step), 2)
            if here < np.log(_SMALLEST):
                return 0.0
            if here > 100:
                raise NotDefined(ENDLESS)
        return float(np.exp(brentq(excess, here, here + step, xtol=1e-11)))

    def _require_no_dependence_on_size(self) -> None:
        for members, _ in self.orbit.growths:
            for factor in (1e-6, 1e6):
                states = self.orbit.seeded()
                states[..., dynamics_of(self.cycle.model).positions(members)] *= factor
                for old, new in zip((self.F, self.V), self._matrices(states), strict=True):
                    if not all(_alike(_part(old, g), _part(new, g)) for g in self._blocks):
                        raise NotDefined(SIZE_MATTERS)

    def _check(self) -> None:
        """The hypotheses that depend on the form of the rates more than on their values."""
        orbit, model, closed = self.orbit, self.cycle.model, self.cycle.closed
        uneven = self._matrices(orbit.seeded(1e-70 * np.arange(1, len(model.infected) + 1)))
        if not _alike(np.array([self.F, self.V]), np.array(uneven)):
            raise NotDefined(NO_SLOPE)
        free, seeded = self.mesh.flows(orbit.states), self.mesh.flows(orbit.seeded())
        jumps = (np.abs(seeded - free) > 1e-9 * np.abs(free) + 1e-30).any(axis=(0, 1))
        active = np.abs(free).max(axis=(0, 1)) > 1e-12 * np.abs(free).max()
        drains = active & np.array([flow.source in model.infected for flow in model.flows])
        if names := closed.reading.flow_names(np.flatnonzero(jumps | drains).tolist()):
            raise NotDefined(
                f"The rate of {listed(names)} jumps with the first case, or takes from the "
                "infected when there are none. So no reproduction number says whether a few "
                "cases spread. Simulate instead, or let the rate change gradually."
            )
        moves = [move for pulse in self.cycle.plan.pulses for move in pulse.moves]
        returning = closed.importing | {move[0] for move in moves if closed.imports(move)}
        filled = [
            b
            for a, b in [*moves, *((f.source, f.target) for f in model.flows)]
            if a in model.infected
        ]
        unlisted = [name for name in filled if name and name not in model.infected]
        if hidden := [
            n for n in dict.fromkeys(unlisted) if n in returning and orbit.means.get(n) == 0
        ]:
            raise NotDefined(
                f"Infection fills {listed(hidden)}, which then leads to more of it. Add "
                f'{listed(hidden)} to "infected" to get R.'
            )


def _highest_radius(F: Vector, V: Vector) -> float | None:
    if not np.isfinite([F, V]).all() or np.linalg.eigvals(V).real.min() <= 0:
        return None
    return float(np.abs(np.linalg.eigvals(np.linalg.solve(V, F))).max())


def _part(matrices: Vector, group: Sequence[int]) -> Vector:
    return matrices[..., group, :][..., group]


def _alike(first: Vector, second: Vector) -> bool:
    return np.allclose(first, second, rtol=1e-9, atol=1e-30)
