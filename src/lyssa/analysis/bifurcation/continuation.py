"""Follow a curve of equilibria by pseudo-arclength continuation (Keller 1977).

A curve lives on one face of the state space: some compartments are filled and the rest empty.
The unknowns are the logs of the filled ones and of the parameter, and the equations are rates per
head. The disease-free state then solves no endemic face's equations, so nothing is singular where
branches meet: the curve just runs off straight, as the infected fall towards zero.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from scipy.linalg import qr
from scipy.optimize import brentq

from lyssa.analysis.algebra.rational import Budget
from lyssa.analysis.equilibria.balance import Balance
from lyssa.engine.tape.python_code import TapeFunction
from lyssa.model.expressions.trees import names_in
from lyssa.vector import Vector

Ending = Literal["edge", "loop", "empties", "unbounded", "lost", "unfinished"]

_STEPS_ACROSS = 60
_MOST_STEPS = 3000
_NEAREST_ZERO = 1e-12
_FLAT = 1e-8


class Lost(Exception):
    """Newton's method found no equilibrium where the curve should be."""


@dataclass(frozen=True)
class Axis:
    """The parameter's range. A position on it is the log of the distance from `origin`."""

    name: str
    low: float
    high: float

    @property
    def origin(self) -> float:
        return min(self.low, 0)

    @cached_property
    def ends(self) -> tuple[float, float]:
        """A compartment may be empty at exactly zero, so the curve stops just short of it."""
        top = self.high - self.origin
        return math.log(self.low if self.low > 0 else _NEAREST_ZERO * top), math.log(top)

    def position(self, value: float) -> float:
        return math.log(value - self.origin)

    def value(self, position: float) -> float:
        if position == self.ends[1]:
            return self.high
        if position == self.ends[0] and self.low > 0:
            return self.low
        return self.origin + float(np.exp(position))


class Station(NamedTuple):
    """A place on a curve: the logs of the filled compartments, then the position on the axis."""

    place: Vector
    tangent: Vector


class Face:
    def __init__(self, balance: Balance, axis: Axis, filled: Sequence[int]) -> None:
        self.balance, self.axis, self.filled = balance, axis, list(filled)
        model, tape = balance.model, balance.dynamics.tape
        self.empty = [row for row in range(len(model.compartments)) if row not in self.filled]
        self._column = list(model.parameters).index(axis.name)
        initial = model.initial_expressions.values()
        self._initial = None
        if balance.laws and any(axis.name in names_in(e) for e in initial):
            nodes = [tape.expression(e) for e in initial]
            self._initial = TapeFunction(tape, nodes)
            self._initial_slopes = self._by_parameter(nodes)
        self._flow_slopes = self._by_parameter(balance.dynamics.rate_nodes)
        self._net = balance.dynamics.stoichiometry[self.filled]
        # A law's usual leader may be empty here, so the equations to replace are chosen afresh.
        weights = balance.weights[:, self.filled]
        rank = np.linalg.matrix_rank(weights) if weights.size else 0
        self._laws = balance.weights[qr(weights.T, pivoting=True)[2][:rank] if rank else []]
        self._replaced = qr(weights, pivoting=True)[2][:rank].tolist() if rank else []

    def at(self, value: float) -> Balance:
        parameters = self._parameters(value)
        return self.balance.moved_to(parameters, self._start(parameters))

    def state(self, place: Vector) -> Vector:
        state = np.zeros(len(self.filled) + len(self.empty))
        state[self.filled] = np.exp(place[:-1])
        return state

    def place(self, state: Vector, value: float) -> Vector:
        return np.append(np.log(state[self.filled]), self.axis.position(value))

    def value(self, place: Vector) -> float:
        return self.axis.value(place[-1])

    def _parameters(self, value: float) -> Vector:
        parameters = self.balance.parameters.copy()
        parameters[self._column] = value
        return parameters

    def _start(self, parameters: Vector) -> Vector:
        if self._initial is None:
            return self.balance.start
        return self.balance.put_back(self._initial(0, np.empty(0), parameters))

    def _residual(self, state: Vector, parameters: Vector) -> Vector:
        result = self._net @ self.balance.dynamics.flows(0, state, parameters)
        if self._replaced:
            result[self._replaced] = self._laws @ (state - self._start(parameters))
        return result

    def _by_parameter(self, nodes: list[int]) -> TapeFunction:
        tape = self.balance.dynamics.tape
        return TapeFunction(
            tape, [g.get(self._column, tape.zero) for g in tape.gradients(nodes, "p")]
        )

    def _drift(self, state: Vector, parameters: Vector) -> Vector:
        """The residuals' slopes by the parameter."""
        result = self._net @ self._flow_slopes(0, state, parameters)
        result[self._replaced] = 0
        if self._initial is not None:
            moved = self.balance.put_back(self._initial_slopes(0, state, parameters))
            result[self._replaced] = -self._laws @ moved
        return result

    def _system(self, place: Vector, normal: Vector) -> tuple[Vector, Vector]:
        """The residuals, and their slopes with `normal` as a last row. Rows are scaled alike."""
        state, parameters = self.state(place), self._parameters(self.value(place))
        counts, size = state[self.filled], len(self.filled)
        residual = self._residual(state, parameters)
        slopes = self._net @ self.balance.dynamics.by_state(0, state, parameters)[:, self.filled]
        slopes -= np.diag(residual / counts)
        if self._replaced:
            slopes[self._replaced] = self._laws[:, self.filled]
        matrix = np.empty((size + 1, size + 1))
        matrix[:size, :size], matrix[size] = slopes * counts, normal
        matrix[:size, size] = self._drift(state, parameters) * np.exp(place[-1])
        scale = np.abs(matrix).max(axis=1)
        return np.append(residual, 0) / scale, matrix / scale[:, None]

    def correct(self, guess: Vector, normal: Vector) -> Station:
        """Where the curve cuts the plane through `guess`. The tangent is on `normal`'s side."""
        place, sides = guess, np.zeros((len(guess), 2))
        sides[-1, 1] = 1
        with np.errstate(all="ignore"):
            for _ in range(12):
                sides[:, 0], matrix = self._system(place, normal)
                try:
                    step, tangent = np.linalg.solve(matrix, sides).T
                except np.linalg.LinAlgError:
                    break
                size = np.abs(step).max()
                if not size < 5:
                    break
                place = place - step
                # The tangent dates from before this step. Any looser, and it shows false folds.
                if size < 1e-11 or (size < 1e-6 and np.abs(sides[:, 0]).max() < 1e-15):
                    return Station(place, tangent / np.linalg.norm(tangent))
        raise Lost

    def pinned(self, guess: Vector, index: int = -1) -> Station:
        """The curve with one coordinate held, by default the parameter."""
        station = self.correct(guess, np.eye(len(guess))[index])
        station.place[index] = guess[index]
        return station

    def between(self, first: Station, second: Station, share: float) -> Station:
        chord = second.place - first.place
        return self.correct(first.place + share * chord, chord)

    def locate(self, first: Station, second: Station, test: Callable[[Station], float]) -> Station:
        """Where `test` changes sign between two neighbors."""
        try:
            share = brentq(
                lambda s: test(self.between(first, second, s)), 0, 1, xtol=1e-13, disp=False
            )
        except ValueError:  # only a root at one end, to within rounding, can explain it
            near, far = sorted((first, second), key=lambda station: abs(test(station)))
            if abs(test(near)) > 1e-6 * abs(test(far)):
                raise Lost from None
            return near
        return self.between(first, second, share)

    def passes(self, places: Vector, place: Vector) -> bool:
        """Whether the curve through `places` goes through this place too."""
        chords = np.diff(places, axis=0)
        if not len(chords):
            return False
        lengths = (chords**2).sum(axis=1).clip(1e-300)
        shares = (((place - places[:-1]) * chords).sum(axis=1) / lengths).clip(0, 1)
        gaps = ((places[:-1] + shares[:, None] * chords - place) ** 2).sum(axis=1)
        nearest = gaps.argmin()
        if gaps[nearest] > 0.04 * lengths[nearest]:
            return False
        chord = chords[nearest]
        guess = places[nearest] + chord * ((place - places[nearest]) @ chord) / lengths[nearest]
        try:
            return bool(np.abs(self.correct(guess, chord).place - place).max() < 1e-5)
        except Lost:
            return False

    def keeps_empty(self, state: Vector, value: float) -> bool:
        """Whether nothing flows into the compartments that are empty in this state."""
        change = self.balance.dynamics.change(0, state, self._parameters(value))
        return not (np.abs(change[state == 0]) > 0).any()

    def emptied(self, station: Station) -> Vector:
        """The state without the compartments that are falling to zero along the tangent."""
        falling = station.tangent[:-1] < -0.05 * np.abs(station.tangent).max()
        state = self.state(station.place)
        state[np.array(self.filled, dtype=int)[falling]] = 0
        return state

    def follow(self, start: Station, budget: Budget) -> tuple[list[Station], Ending]:
        """From `start` along its tangent, until the curve ends."""
        stations, length = [start], 0.1
        while len(stations) < _MOST_STEPS and not budget.spent:
            here = stations[-1]
            length = min(length, self._longest(here))
            try:
                there = self._step(here, length)
            except Lost:
                length /= 3
                if length < 1e-10:
                    return stations, "lost"
                continue
            if len(stations) > 3 and self.passes(np.array([here.place, there.place]), start.place):
                return [*stations, start], "loop"
            stations.append(there)
            if ending := self._ending(start, here, there):
                return stations, ending
            length *= 2 if here.tangent @ there.tangent > 0.997 else 1
        return stations, "unfinished"

    def _longest(self, station: Station) -> float:
        """A step changes nothing more than e-fold, and covers a small part of the range."""
        across = (self.axis.high - self.axis.low) / _STEPS_ACROSS / math.exp(station.place[-1])
        pace = abs(station.tangent[-1]) / math.log1p(across)
        return float(1 / max(np.abs(station.tangent).max(), pace))

    def _step(self, here: Station, length: float) -> Station:
        (low, high), guess = self.axis.ends, here.place + length * here.tangent
        if low < guess[-1] < high:
            there = self.correct(guess, here.tangent)
            if not low < there.place[-1] < high:
                raise Lost
        else:
            edge = low if guess[-1] <= low else high
            guess = here.place + (edge - here.place[-1]) / here.tangent[-1] * here.tangent
            guess[-1] = edge
            place, tangent = self.pinned(guess)
            there = Station(place, tangent * np.sign(here.tangent[-1]))
        # A turn that stays sharp in the shortest steps is a corner, from a min or a max.
        sharp = here.tangent @ there.tangent < 0.985 and length > 1e-6
        strayed = np.linalg.norm(there.place - guess) > (0.2 * length if length > 1e-6 else 1e-4)
        if (
            sharp
            or strayed
            or not self.keeps_empty(self.state(there.place), self.value(there.place))
        ):
            raise Lost
        return there

    def _ending(self, start: Station, here: Station, there: Station) -> Ending | None:
        if there.place[-1] in self.axis.ends:
            return "edge"
        if not abs(there.tangent[-1]) < min(_FLAT, abs(here.tangent[-1])):
            return None
        if abs(here.tangent[-1]) > 100 * _FLAT:  # a fold, and no asymptote
            return None
        if there.tangent[:-1].max() > 0.05 * np.abs(there.tangent).max():
            return "unbounded" if there.place[:-1].max() > start.place[:-1].max() + 10 else None
        return "empties"
