"""Find the bifurcations along one curve of equilibria."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from lyssa.analysis.bifurcation.continuation import Face, Station
from lyssa.analysis.equilibria.smoothness import switched_by_first_cases
from lyssa.analysis.equilibria.stability import Spectrum, stability
from lyssa.model.graphs import adjacency, blocks, reachable
from lyssa.vector import Vector

PointKind = Literal["transcritical", "fold", "hopf"]


@dataclass(frozen=True, eq=False)
class Event:
    kind: PointKind
    station: Station
    invaders: tuple[int, ...] = ()
    """The empty compartments that begin or cease to grow at a transcritical point."""
    rising: bool = False
    """Whether they grow at values above it."""
    mode: Vector | None = None
    """Their proportions, with those that they fill in turn. None at a tie with another group."""
    frequency: float | None = None


class Inspection:
    """Each kind of point has a test function of its own, so that close ones do not cancel."""

    def __init__(self, face: Face, stations: Sequence[Station]) -> None:
        self.face, self.stations = face, stations
        self.spectra = [self.spectrum(station) for station in stations]
        slopes = np.array([self._invasion(station) for station in stations])
        links = np.argwhere(slopes.any(axis=0)).tolist()
        self._fills = adjacency((column, row) for row, column in links)
        self.groups = [list(group) for group in blocks(range(len(face.empty)), self._fills)]
        self.growth = [_leading(slopes, group) for group in self.groups]
        self._sizes = np.abs(slopes).max(axis=(1, 2), initial=0)

    def spectrum(self, station: Station) -> Spectrum:
        face = self.face
        return stability(face.at(face.value(station.place)), face.state(station.place))

    def _invasion(self, station: Station) -> Vector:
        """The Jacobian of the empty compartments, which the filled ones do not enter."""
        face = self.face
        if not face.empty:
            return np.empty((0, 0))
        slopes = face.at(face.value(station.place)).slopes(face.state(station.place))
        slopes = np.nan_to_num(slopes[np.ix_(face.empty, face.empty)], posinf=1e50, neginf=-1e50)
        return np.where(np.abs(slopes) < 1e-45, 0, slopes)

    def events(self, index: int) -> list[Event]:
        """Those between a station and the next, in order."""
        first, second = self.stations[index : index + 2]
        found = [*self._invasions(index), *self._folds(first, second)]
        found += self._hopf_points(index, len(found))
        return sorted(found, key=lambda e: float(e.station.place @ (second.place - first.place)))

    def _folds(self, first: Station, second: Station) -> Iterator[Event]:
        if first.tangent[-1] * second.tangent[-1] < 0:
            yield Event("fold", self.face.locate(first, second, lambda s: s.tangent[-1]))

    def _growth(self, group: list[int], station: Station) -> float:
        return float(_leading(self._invasion(station), group))

    def _invasions(self, index: int) -> Iterator[Event]:
        first, second = self.stations[index : index + 2]
        for group, growth in zip(self.groups, self.growth, strict=True):
            before, after = growth[index : index + 2]
            change = abs(after - before)
            if (before > 0) == (after > 0) or change <= 1e-14 * self._sizes[index]:
                continue
            if self._is_tied(group, growth):
                continue
            station = self.face.locate(first, second, partial(self._growth, group))
            if abs(self._growth(group, station)) > 1e-4 * change:  # a jump, from an if
                continue
            if self._meets_jump(group, station):
                continue
            mode = self._mode(self._invasion(station), group)
            if mode is None or mode.min() >= 0:
                rising = bool((after > 0) == (second.place[-1] > first.place[-1]))
                invaders = tuple(sorted(self.face.empty[member] for member in group))
                yield Event("transcritical", station, invaders, rising, mode)

    def _is_tied(self, group: list[int], growth: Vector) -> bool:
        """Whether its growth is mere rounding all along the curve, as for an identical strain."""
        face, rows = self.face, [self.face.empty[member] for member in group]
        moves = np.abs(face.balance.dynamics.stoichiometry[rows])
        for station, rate in zip(self.stations, growth, strict=True):
            slopes = face.at(face.value(station.place)).flow_slopes(face.state(station.place))
            if not abs(rate) <= 1e-11 * (moves @ np.abs(slopes[:, rows])).max():
                return False
        return True

    def _meets_jump(self, group: list[int], station: Station) -> bool:
        """If so, the Jacobian does not say whether a few can grow."""
        face = self.face
        balance, state = face.at(face.value(station.place)), face.state(station.place)
        invaders = [face.empty[member] for member in group]
        return bool(
            switched_by_first_cases(
                balance.dynamics, invaders, state[None], balance.parameters[None]
            ).any()
        )

    def _mode(self, slopes: Vector, group: list[int]) -> Vector | None:
        """Partly negative if a group downstream already grows: no feasible branch meets here."""
        values, vectors = np.linalg.eig(slopes[np.ix_(group, group)])
        own = np.abs(vectors[:, values.real.argmax()])
        later = sorted(set(reachable(group, self._fills)) - set(group))
        mode = np.zeros(len(self.face.empty) + len(self.face.filled))
        empty = np.array(self.face.empty)
        mode[empty[group]] = own
        if later:
            onward = slopes[np.ix_(later, later)]
            if np.linalg.cond(onward) > 1e12:
                return None
            mode[empty[later]] = np.linalg.solve(-onward, slopes[np.ix_(later, group)] @ own)
        return mode

    def _hopf_points(self, index: int, explained: int) -> Iterator[Event]:
        ends = [self._moving(found) for found in self.spectra[index : index + 2]]
        if not all(map(len, ends)):
            return
        fewer, more = sorted(int((values.real > 0).sum()) for values in ends)
        turning = {int(((values.real > 0) & (values.imag != 0)).sum()) for values in ends}
        if more - fewer == explained and len(turning) == 1:
            return
        first, second = self.stations[index : index + 2]
        for rank in range(fewer, more):
            if all(abs(values[rank].real) <= 1e-10 * abs(values[rank]) for values in ends):
                continue
            station = self.face.locate(first, second, partial(self._real_part, rank))
            value = self._moving(self.spectrum(station))[rank]
            # A cycle among empty compartments would take them below zero.
            outside = np.isclose(np.linalg.eigvals(self._invasion(station)), value, 1e-6, 0).any()
            if value.imag > 1e5 * abs(value.real) and not outside:
                yield Event("hopf", station, frequency=float(value.imag))

    def _real_part(self, rank: int, station: Station) -> float:
        return float(self._moving(self.spectrum(station))[rank].real)

    def _moving(self, found: Spectrum) -> Vector:
        """The eigenvalues without the zeros of the conserved totals."""
        values = np.array(found.eigenvalues, dtype=complex)
        return np.delete(values, np.flatnonzero(values == 0)[: len(self.face.balance.laws)])


def _leading(slopes: Vector, group: list[int]) -> Vector:
    """The largest real part of a group's eigenvalues, for one matrix or a stack of them."""
    return np.linalg.eigvals(slopes[..., group, :][..., group]).real.max(axis=-1)
