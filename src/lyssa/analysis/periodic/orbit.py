"""The disease-free orbit: the course that the populations repeat when nobody is infected."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lyssa.analysis.equilibria.balance import TRACE, Balance, NotDefined
from lyssa.analysis.periodic.cycle import Cycle
from lyssa.analysis.periodic.mesh import Mesh
from lyssa.engine.solvers.schedule import Move, Segment, inside
from lyssa.engine.tape.dynamics import dynamics_of
from lyssa.vector import Vector

_NEUTRAL = 1e-7
"""A multiplier this close to 1 belongs to a total that nothing restores."""
_RUN_UPS = (2, 12, 60, 300)
_UNSETTLED = (
    "Without the disease the population does not settle into a cycle of this period: it dies "
    "out, grows without bound, keeps a rhythm of its own or is driven negative. So there is no "
    "reproduction number. Check the births against the deaths and other losses."
)
Populations = Sequence[tuple[str, ...]]


@dataclass(frozen=True, eq=False)
class Orbit:
    mesh: Mesh
    states: Vector
    """By cell, node and compartment."""
    keeps_totals: bool = False
    """Whether the initial numbers decide some total."""
    growths: tuple[tuple[tuple[str, ...], float], ...] = ()
    """Each population that settles only in its makeup, with its mean rate of growth."""

    @cached_property
    def means(self) -> dict[str, float]:
        names = self.mesh.cycle.model.compartments
        return dict(zip(names, self.mesh.mean(self.states).tolist(), strict=True))

    @property
    def extremes(self) -> tuple[Vector, Vector]:
        """Each compartment's lowest and highest number at the nodes, and just after pulses."""
        states = list(self.states.reshape(-1, self.states.shape[2]))
        for cell, moves in self.mesh.moves.items():
            before = self.states[cell - 1, -1]
            states.append((moved(moves, before) @ np.append(before, 1))[:-1])
        return np.min(states, axis=0), np.max(states, axis=0)

    @property
    def empty_populations(self) -> list[str]:
        reading = self.mesh.cycle.closed.reading
        return [
            name
            for name, members in reading.model.populations.items()
            if name in reading.transmission.hosts
            and not any(map(self.means.get, members))
            and reading.individuals.head_count(name, self.means) <= 0
        ]

    def seeded(self, amounts: Vector | float = TRACE) -> Vector:
        states = self.states.copy()
        states[..., self.mesh.cycle.closed.infected] = amounts
        return states

    def on(self, mesh: Mesh) -> Vector:
        """Roughly, as a guess for another mesh."""
        if mesh.times.shape == self.mesh.times.shape:
            return self.states
        new, old = (m.times.ravel() / float(m.cycle.period) for m in (mesh, self.mesh))
        nearest = np.minimum(np.searchsorted(old, new), len(old) - 1)
        return self.states.reshape(len(old), -1)[nearest].reshape(*mesh.times.shape, -1)


def disease_free_orbit(mesh: Mesh, near: Orbit | None = None) -> Orbit:
    """The stable one, from an orbit nearby or from where the initial numbers lead."""
    search, partial = _Search(mesh), None
    for guess in search.guesses(near):
        found = search.settled(guess, ())
        if found and not found.empty_populations:
            return found
        if found and found.states.any():
            partial = partial or found
        free = mesh.cycle.closed.free_populations
        found = search.settled(guess, free) if free else None
        if found and not found.empty_populations:
            return found
    if partial is None:
        raise NotDefined(_UNSETTLED)
    return partial


def healthy_start(cycle: Cycle) -> Vector:
    """The initial numbers, with the infected put back among the susceptible."""
    model, closed = cycle.model, cycle.closed
    unknowns = tuple(model.compartments[row] for row in closed.healthy)
    return Balance(model, dynamics_of(model), unknowns, {}, closed.reading.transmission.homes).start


def moved(moves: Sequence[Move], state: Vector) -> Vector:
    """The pulses near that state, as a matrix that acts on the compartments followed by a 1."""
    size = len(state)
    matrix, state = np.eye(size + 1), np.append(state, 1)
    for (source, target, is_share), amount, _ in moves:
        if source is not None and (is_share or amount > matrix[source] @ state):
            taken = matrix[source] * (amount if is_share else 1)
        else:
            taken = matrix[size] * amount
        if source is not None:
            matrix[source] -= taken
        if target is not None:
            matrix[target] += taken
    return matrix


class _Search:
    def __init__(self, mesh: Mesh) -> None:
        self.mesh, self.model, closed = mesh, mesh.cycle.model, mesh.cycle.closed
        self.dynamics, self.rows = dynamics_of(self.model), closed.healthy
        self.start = healthy_start(mesh.cycle)
        self.changes = self.dynamics.stoichiometry[self.rows]

    def guesses(self, near: Orbit | None) -> Iterator[Vector]:
        if near is not None:
            yield near.on(self.mesh)
        still = np.tile(self.start, (*self.mesh.times.shape, 1))
        other = 1.7 * still
        other[..., self.rows] += 1
        slopes = [self.mesh.slopes(states, self.changes, self.rows) for states in (still, other)]
        by_shares = all(
            p.is_share or not any(a for a, _ in p.moves) for p in self.mesh.cycle.pulses
        )
        if by_shares and np.allclose(slopes[0], slopes[1], rtol=1e-12, atol=0):
            yield still  # linear, so there is one answer at most
            return
        # A few members bring back a group that starts empty but cannot stay so.
        state = self.start.copy()
        state[self.rows] += 1e-6 * state.max() * (state[self.rows] == 0)
        for count in _RUN_UPS if near is None else _RUN_UPS[:2]:
            for _ in range(count):
                states = self._run(state)
                state = states[-1, -1]
                if not np.abs(state).max() < 1e100:
                    return
            yield states

    def _run(self, state: Vector) -> Vector:
        """One period, roughly."""
        from scipy.integrate import odeint

        state, rows, path = state.copy(), self.rows, []
        ends = np.cumsum([len(cuts) - 1 for cuts in self.mesh.cuts])[:-1]

        def change(values: Vector, time: float, segment: Segment) -> Vector:
            state[rows] = values
            return self.dynamics.change(inside(segment, time), state, segment.parameters)[rows]

        pieces = zip(self.mesh.cycle.segments, np.split(self.mesh.times, ends), strict=True)
        for segment, times in pieces:
            first = (moved(segment.moves, state) @ np.append(state, 1))[rows]
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                stops = [segment.start, *times.flat]
                path.append(odeint(change, first, stops, (segment,), rtol=1e-5)[1:])
            state[rows] = path[-1][-1]
        states = np.zeros((*self.mesh.times.shape, len(state)))
        states[..., rows] = np.vstack(path).reshape(-1, 3, len(rows))
        return states

    def settled(self, guess: Vector, held: Populations) -> Orbit | None:
        """Newton's method on the whole period. The `held` are rescaled at the end of each."""
        states = guess
        scale = max(np.abs(guess).max(), self.start.max())
        for _ in range(25):
            try:
                with np.errstate(all="ignore"):
                    following, multipliers = self._improved(states, held)
            except np.linalg.LinAlgError:
                return None
            sizes, before = np.abs(following).max(axis=(0, 1)), states
            states = following
            if (np.abs(states - before) <= 1e-8 * sizes + 1e-15 * scale).all():
                break
        else:
            return None
        states[..., sizes < 1e-13 * scale] = 0
        neutral = np.abs(multipliers - 1) < _NEUTRAL
        if (np.abs(multipliers[~neutral]) >= 1).any() or (states < -1e-5 * sizes).any():
            return None
        orbit = Orbit(self.mesh, np.maximum(states, 0), bool(neutral.any()))
        growths = {}
        for members in held:
            own = self.dynamics.positions(members)
            factor = states[-1, -1, own].sum() / self.start[own].sum()
            if not factor > 0 or self._has_amounts(members):
                return None
            if abs(factor - 1) < _NEUTRAL:
                orbit = replace(orbit, keeps_totals=True)
            else:
                growths[members] = float(np.log(factor) / float(self.mesh.cycle.period))
        return replace(orbit, growths=tuple(growths.items()))

    def _has_amounts(self, members: tuple[str, ...]) -> bool:
        """Or trades with another population: either would make its makeup depend on its size."""
        return any(
            not pulse.is_share or not set(move) <= {*members, None}
            for pulse in self.mesh.cycle.pulses
            for move in pulse.moves
            if set(move) & set(members)
        )

    def _improved(self, states: Vector, held: Populations) -> tuple[Vector, Vector]:
        """The periodic solution of the equations linearized along those states."""
        mesh, rows, size = self.mesh, self.rows, len(self.rows)
        kept = np.ix_([*rows, len(self.start)], [*rows, len(self.start)])
        slopes = mesh.slopes(states, self.changes, rows)
        affine = np.zeros((*mesh.times.shape, size + 1, size + 1))
        affine[..., :size, :size] = slopes
        affine[..., :size, size] = mesh.flows(states) @ self.changes.T
        affine[..., :size, size] -= (slopes @ states[..., rows, None])[..., 0]
        steps = mesh.steps(affine)
        for cell, moves in mesh.moves.items():
            steps[cell] = steps[cell] @ moved(moves, states[cell - 1, -1])[kept]
        reach = [np.eye(size + 1)]
        for step in steps[:, -1]:
            reach.append(step @ reach[-1])
        whole = self._rescaling(states[-1, -1], held)[kept] @ reach.pop()
        first, multipliers = _fixed_point(whole[:-1, :-1], whole[:-1, -1], self.start[rows])
        starts = np.array(reach) @ np.append(first, 1)
        following = np.zeros_like(states)
        following[..., rows] = (steps @ starts[:, None, :, None])[..., :-1, 0]
        return following, multipliers

    def _rescaling(self, state: Vector, held: Populations) -> Vector:
        matrix = np.eye(len(state) + 1)
        for members in held:
            own = self.dynamics.positions(members)
            makeup, factor = state[own] / state[own].sum(), self.start[own].sum() / state[own].sum()
            matrix[np.ix_(own, own)] = factor * (np.eye(len(own)) - makeup[:, None])
            matrix[own, -1] = factor * state[own]
        return matrix


def _fixed_point(matrix: Vector, offset: Vector, start: Vector) -> tuple[Vector, Vector]:
    """Of x -> matrix x + offset, with the multipliers. Totals that it keeps are those of start."""
    multipliers, gap = np.linalg.eigvals(matrix), np.eye(len(matrix)) - matrix
    count = int((np.abs(multipliers - 1) < _NEUTRAL).sum())
    if not count:
        return np.linalg.solve(gap, offset), multipliers
    totals = np.linalg.svd(gap)[0][:, -count:].T
    point = np.linalg.solve(gap + totals.T @ totals, offset + totals.T @ totals @ start)
    sizes = np.abs(totals).T @ np.abs(totals) @ np.abs(point)
    if (np.abs(gap @ point - offset) > 10 * _NEUTRAL * sizes + 1e-12 * np.abs(point).max()).any():
        raise np.linalg.LinAlgError("a total grows by the same amount in each period")
    return point, multipliers
