"""One period cut into cells, with a Radau IIA step (order 5, fit for stiff rates) over each.

A search solves for R hundreds of times. Taking all cells at once in NumPy costs a millisecond,
where a solver that calls back into Python at each step costs fifty. Fixed cells also make R a
smooth function of the parameters.
"""

from dataclasses import dataclass
from functools import cached_property
from math import ceil

import numpy as np

from lyssa.analysis.equilibria.balance import NotDefined
from lyssa.analysis.periodic.cycle import Cycle
from lyssa.engine.solvers.forcing import forcing_of
from lyssa.engine.solvers.schedule import Move, Segment
from lyssa.engine.tape.dynamics import dynamics_of, initial_vector
from lyssa.vector import Vector

_NODES = np.array([(4 - 6**0.5) / 10, (4 + 6**0.5) / 10, 1])
_POWERS = np.arange(1, 4)
# Row i integrates, from 0 to node i, the parabola through the values at the nodes.
_BUTCHER = (_NODES[:, None] ** _POWERS / _POWERS) @ np.linalg.inv(_NODES[:, None] ** (_POWERS - 1))
_CELLS_A_PERIOD = 12
_MOST_CELLS, _MOST_ENTRIES = 40_000, 15_000_000
_MARGIN = 1e-12


@dataclass(frozen=True, eq=False)
class Mesh:
    cycle: Cycle
    cuts: tuple[Vector, ...]
    """For each segment, the edges of its cells, from 0 to 1."""

    @classmethod
    def of(cls, cycle: Cycle, halvings: int = 0) -> "Mesh":
        mesh = cls(cycle, tuple(_cuts(cycle, segment) for segment in cycle.segments))
        for _ in range(halvings):
            mesh = mesh.halved()
        return mesh

    def __post_init__(self) -> None:
        cells = sum(map(len, self.cuts))
        size = 3 * max(len(self.cycle.closed.healthy), len(self.cycle.closed.infected))
        if cells > _MOST_CELLS or cells * size**2 > _MOST_ENTRIES:
            raise NotDefined(
                "The model is too large, or changes too sharply within its period, for Lyssa to "
                "find R accurately. Simulate and compare still work."
            )

    def halved(self) -> "Mesh":
        return Mesh(self.cycle, tuple(np.union1d(c, (c[1:] + c[:-1]) / 2) for c in self.cuts))

    @cached_property
    def _owners(self) -> Vector:
        return np.repeat(np.arange(len(self.cuts)), [len(cuts) - 1 for cuts in self.cuts])

    @cached_property
    def _ends(self) -> Vector:
        return np.array([(s.start, s.end) for s in self.cycle.segments])[self._owners].T

    @cached_property
    def lengths(self) -> Vector:
        return np.concatenate([np.diff(cuts) for cuts in self.cuts]) * np.ptp(self._ends, axis=0)

    @cached_property
    def times(self) -> Vector:
        """A row of three for each cell, on its own side of any switch."""
        first, last = self._ends
        starts = first + np.concatenate([cuts[:-1] for cuts in self.cuts]) * (last - first)
        times = starts[:, None] + self.lengths[:, None] * _NODES
        return np.minimum(times, last[:, None] * (1 - _MARGIN))

    @cached_property
    def parameters(self) -> Vector:
        """By parameter and cell, to broadcast against the times."""
        return np.array([s.parameters for s in self.cycle.segments])[self._owners].T[:, :, None]

    @cached_property
    def moves(self) -> dict[int, tuple[Move, ...]]:
        """By the cell at whose start they happen."""
        firsts = np.searchsorted(self._owners, np.arange(len(self.cuts))).tolist()
        return {k: s.moves for k, s in zip(firsts, self.cycle.segments, strict=True) if s.moves}

    def mean(self, values: Vector) -> Vector:
        """Over the period, of values by cell and node."""
        weights = self.lengths[:, None] * _BUTCHER[-1] / self.lengths.sum()
        return np.tensordot(weights, values, 2)

    def flows(self, states: Vector) -> Vector:
        """Like the states, by cell and node first."""
        flows = dynamics_of(self.cycle.model).flows
        return np.moveaxis(
            flows.across(self.times, states.transpose(2, 0, 1), self.parameters), 0, 2
        )

    def slopes(self, states: Vector, weights: Vector, columns: list[int]) -> Vector:
        """The derivatives of weighted sums of the flows (rows) by those compartments."""
        by_state = dynamics_of(self.cycle.model).by_state
        entries = by_state.entries.across(self.times, states.transpose(2, 0, 1), self.parameters)
        entries[np.abs(entries) < 1e-45] = 0
        result = np.zeros((*self.times.shape, len(weights), len(columns)))
        matters = weights[:, by_state.rows].any(axis=0)
        for index, column in enumerate(columns):
            own = matters & (by_state.columns == column)
            result[..., index] = entries[own].transpose(1, 2, 0) @ weights[:, by_state.rows[own]].T
        return result

    def steps(self, slopes: Vector) -> Vector:
        """For x' = slopes x, the matrices that take x from each cell's start to its nodes."""
        cells, _, size, _ = slopes.shape
        scaled = (self.lengths[:, None, None, None] * slopes).transpose(0, 2, 1, 3)
        system = (_BUTCHER[:, None, :, None] * scaled[:, None]).reshape(cells, 3 * size, 3 * size)
        starts = np.tile(np.eye(size), (1, 3, 1))
        return np.linalg.solve(np.eye(3 * size) - system, starts).reshape(slopes.shape)


def _cuts(cycle: Cycle, segment: Segment) -> Vector:
    """Even cells, cut further until Simpson's rule holds for whatever varies in time."""
    start, length = segment.start, segment.end - segment.start
    shortest = float(min(cycle.periods, default=cycle.period))
    cuts = np.linspace(0, 1, 1 + ceil(_CELLS_A_PERIOD * length / shortest - 1e-6))
    margin = _MARGIN * segment.end / length
    if not cycle.model.uses_time or margin > 1e-4:
        return np.union1d(cuts, [0, 1])
    forcing, initial = forcing_of(dynamics_of(cycle.model)), initial_vector(cycle.model)
    state = initial + (initial.max() or 1) * 1e-3 * np.linspace(1, 2, len(initial))

    def times(shares: Vector) -> Vector:
        return start + length * np.clip(shares, margin, 1 - margin)

    turns = forcing.turns(times(cuts[:-1]), times(cuts[1:]), state, segment.parameters)
    cuts = np.union1d(cuts, np.round((turns - start) / length, 12))
    for _ in range(40):
        points = times(np.linspace(cuts[:-1], cuts[1:], 5, axis=1))
        shapes = np.nan_to_num(forcing.shapes.across(points, state, segment.parameters))
        errors = np.abs(shapes @ [1, -4, 6, -4, 1]) * np.diff(cuts)
        sizes = np.abs(shapes).mean(axis=2) @ np.diff(cuts)
        rough = (errors > 1e-4 * sizes[:, None] + 1e-14).any(axis=0)
        if not rough.any() or len(cuts) > _MOST_CELLS:
            break
        cuts = np.union1d(cuts, (cuts[:-1] + cuts[1:])[rough] / 2)
    return cuts
