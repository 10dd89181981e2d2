"""Collect the branches of equilibria: from seeds, and from wherever two branches meet."""

from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import groupby
from typing import Literal, NamedTuple

import numpy as np

from lyssa.analysis.algebra.rational import Budget
from lyssa.analysis.bifurcation.branch_points import Event, Inspection
from lyssa.analysis.bifurcation.continuation import Axis, Ending, Face, Lost, Station
from lyssa.analysis.equilibria.balance import GENERIC_SHARE, Balance, NotDefined
from lyssa.analysis.equilibria.disease_free import disease_free_state
from lyssa.analysis.equilibria.search import EquilibriumSearch
from lyssa.analysis.equilibria.stability import Spectrum, stability
from lyssa.errors import InputError, listed
from lyssa.model.model import Model
from lyssa.model.reading.reading import reading_of
from lyssa.vector import Vector

Direction = Literal["forward", "backward"]

_SECONDS = 20
_MOST_BRANCHES = 64
# Unround shares of the range, which are unlikely to fall on a bifurcation.
SEED_SHARES = (GENERIC_SHARE, 0.9987, 0.0013)


class Sample(NamedTuple):
    value: float
    state: Vector
    stable: bool | None


@dataclass(eq=False)
class Curve:
    face: Face
    places: Vector
    samples: list[Sample]
    events: list[tuple[Event, Direction | None]] = field(default_factory=list)
    open_ends: dict[int, Sample] = field(default_factory=dict)
    """Where it runs into another branch, under 0 for its start and -1 for its end."""


def seed_value(axis: Axis, share: float) -> float:
    """With few digits where the range allows, which keeps exact algebra quick."""
    span = axis.high - axis.low
    return round(axis.low + share * span, 5 - int(np.floor(np.log10(span))))


class BranchSearch:
    def __init__(self, model: Model, axis: Axis) -> None:
        """`model` has constant rates, and the parameter at a value that is not special."""
        self.model, self.axis, self.budget = model, axis, Budget(_SECONDS)
        self.curves: list[Curve] = []
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.whole = Balance.of(model, model.compartments, {})
        self._homes = reading_of(model).transmission.homes
        self._faces: dict[tuple[int, ...], Face] = {}
        self._pending: deque[tuple[Face, Station, Sample | None]] = deque()

    def run(self) -> None:
        for share in SEED_SHARES:
            value = seed_value(self.axis, share)
            for state in [] if self._exhausted() else self._equilibria(value):
                self._seed(state, value)
                while self._pending and not self._exhausted():
                    self._trace(*self._pending.popleft())
        for curve in self.curves:
            self._join(curve)

    def _exhausted(self) -> bool:
        if self.budget.spent or len(self.curves) >= _MOST_BRANCHES:
            self.warnings.append(
                f"The search stopped at its limit of {_SECONDS} seconds or {_MOST_BRANCHES} "
                "branches, so branches and points may be missing."
            )
            return True
        return False

    def _where(self, value: float) -> str:
        return f"{self.axis.name} = {value:.6g}"

    def _equilibria(self, value: float) -> list[Vector]:
        """The disease-free state first."""
        model, disease_free = self.model.with_parameters({self.axis.name: value}), None
        with suppress(NotDefined, InputError):
            disease_free = disease_free_state(model)
        search = EquilibriumSearch(model, disease_free, seconds=0.5)
        states = [np.array([float(s[n]) for n in model.compartments]) for s in search.solutions()]
        if disease_free and search.balance.holds(disease_free.state, range(len(model.initial))):
            states.insert(0, disease_free.state)
        if not search.coverage.complete:
            self.notes.append(
                "The starting equilibria come from a search that may not have found them all, so "
                "a branch that meets no other may be missing."
            )
        if search.coverage.continuum:
            self.notes.append("Some equilibria form a continuous family, which is not followed.")
        return [state for state in states if state.any()]

    def _face(self, state: Vector) -> Face:
        filled = tuple(np.flatnonzero(state > 0).tolist())
        if filled not in self._faces:
            model, balance = self.model, self.whole
            absent = {model.compartments[i] for i in np.flatnonzero(state <= 0)} & {*model.infected}
            if absent:  # without them, more totals may be conserved
                present = [name for name in model.compartments if name not in absent]
                own = Balance.of(
                    model, present, {n: h for n, h in self._homes.items() if n in absent}
                )
                balance = own if len(own.laws) > len(balance.laws) else balance
            self._faces[filled] = Face(balance, self.axis, filled)
        return self._faces[filled]

    def _seed(self, state: Vector, value: float) -> None:
        face = self._face(state)
        try:
            self._pending.append((face, face.pinned(face.place(state, value)), None))
        except Lost:
            self.warnings.append(f"A branch through {self._where(value)} could not be followed.")

    def _same(self, first: Sample, second: Sample) -> bool:
        return bool(
            abs(self.axis.position(first.value) - self.axis.position(second.value)) < 1e-5
            and np.allclose(first.state, second.state, 1e-3, 0)
        )

    def _trace(self, face: Face, start: Station, parent: Sample | None) -> None:
        for curve in self.curves:
            if curve.face is face and (
                face.passes(curve.places, start.place)
                or (parent and any(self._same(parent, end) for end in curve.open_ends.values()))
            ):
                return
        ahead, last = face.follow(start, self.budget)
        behind, first = [start], last
        if parent:
            first = "empties"
        elif last != "loop":
            behind, first = face.follow(Station(start.place, -start.tangent), self.budget)
        stations = [Station(s.place, -s.tangent) for s in behind[:0:-1]] + ahead
        curve = Curve(face, np.array([station.place for station in stations]), [])
        self.curves.append(curve)
        self._inspect(curve, stations)
        if parent:
            curve.open_ends[0] = parent
        else:
            self._finish(curve, 0, behind[-1], first)
        self._finish(curve, -1, ahead[-1], last)

    def _inspect(self, curve: Curve, stations: list[Station]) -> None:
        face, inspection = curve.face, Inspection(curve.face, stations)
        verdicts = [found.stable for found in inspection.spectra]
        self._note_missing_slopes([face.value(s.place) for s in stations], inspection.spectra)
        before = None
        for index, station in enumerate(stations):
            value = face.value(station.place)
            curve.samples.append(Sample(value, face.state(station.place), verdicts[index]))
            if index + 1 == len(stations):
                break
            try:
                events = inspection.events(index)
            except Lost:
                self.warnings.append(f"A point near {self._where(value)} could not be located.")
                continue
            # A station on a corner has no verdict, and must not hide a change across it.
            before = before if inspection.spectra[index].no_slope else verdicts[index]
            if events:
                before = None
            elif {before, verdicts[index + 1]} == {True, False}:
                self.warnings.append(
                    f"Stability changes near {self._where(value)} at a point of another kind, "
                    "such as a switch in a rate or a pitchfork. A branch may be missing there."
                )
            for event in events:
                place = event.station.place
                sample = Sample(face.value(place), face.state(place), None)
                curve.samples.append(sample)
                curve.events.append(
                    (event, self._branch_off(event, sample) if event.invaders else None)
                )

    def _note_missing_slopes(self, values: list[float], spectra: list[Spectrum]) -> None:
        for reason, group in groupby(zip(values, spectra, strict=True), lambda p: p[1].no_slope):
            if reason:
                own = [value for value, _ in group]
                low, high = self._where(min(own)), self._where(max(own))
                where = f"at {low}" if low == high else f"on a branch up to {high}"
                self.notes.append(f"Stability is undecided {where}, since {reason}.")

    def _branch_off(self, event: Event, parent: Sample) -> Direction | None:
        """Start the branch that crosses here. It is forward if it lies where the invaders grow.

        That is read off the branch, apart from the center-manifold coefficient a, and so checks it.
        """
        found = None if event.mode is None else self._first_station(event.mode, parent)
        if found is None:
            self.notes.append(
                f"At {self._where(parent.value)} no single branch could be found to cross, as when "
                "two strains tie or a population has no births, so that point has no direction."
            )
            return None
        self._pending.append((*found, parent))
        return "forward" if (found[1].tangent[-1] > 0) == event.rising else "backward"

    def _first_station(self, mode: Vector, parent: Sample) -> tuple[Face, Station] | None:
        """So close to the crossing that no fold lies between them."""
        face = self._face(parent.state + mode)
        lead, old = face.filled.index(int(mode.argmax())), parent.state[face.filled] > 0
        for share in np.logspace(-2, -20, 19):
            state = parent.state + share * (parent.state.sum() or 1) * mode / mode.max()
            guess = face.place(state, parent.value)
            with suppress(Lost):
                station = face.pinned(guess, lead)
                moved = np.abs(station.place - guess)
                if moved[-1] < 1e-6 and moved[:-1][old].max(initial=0) < 1e-4:
                    # On a line of equilibria, the parameter does not move at all.
                    return (face, station) if abs(station.tangent[-1]) > 1e-13 else None
        return None

    def _finish(self, curve: Curve, side: int, station: Station, ending: Ending) -> None:
        face, value = curve.face, curve.face.value(station.place)
        span = self.axis.high - self.axis.low
        if ending == "empties":
            state = face.emptied(station)
            curve.open_ends[side] = Sample(value, state, None)
            # With a constant drain there is no other branch: this one goes on below zero.
            if face.keeps_empty(state, value) and self.axis.ends[1] - station.place[-1] > 1e-6:
                self._seed(state, value)
        elif ending == "lost" and self.axis.low <= 0 and value - self.axis.low < 1e-8 * span:
            self.notes.append(f"A branch is followed down to {self._where(value)}, and no further.")
        elif ending == "unbounded":
            self.notes.append(f"A branch grows without bound towards {self._where(value)}.")
        elif ending in ("lost", "unfinished"):
            self.warnings.append(
                f"A branch could not be followed past {self._where(value)}, so points beyond it "
                "may be missing."
                + " Look for a rate that jumps or has no value there."
                * (ending == "lost")
            )
        elif station.place[-1] == self.axis.ends[0] and value != self.axis.low:
            self._reach_origin(curve, side)

    def _reach_origin(self, curve: Curve, side: int) -> None:
        """Add the range's very end, if the branch has a limit there."""
        near, balance = curve.samples[side], curve.face.at(self.axis.low)
        rows = [row for row in curve.face.filled if near.state[row] > 0]
        state = balance.polish(near.state, rows) if rows else near.state
        if state is not None and np.allclose(state, near.state, 1e-3, 1e-5 * near.state.max()):
            end = Sample(self.axis.low, state, stability(balance, state).stable)
            curve.samples.insert(len(curve.samples) * -side, end)
            if {near.stable, end.stable} == {True, False}:
                self.warnings.append(
                    f"Stability changes before {self._where(near.value)}, too near the lower end "
                    "to locate. Narrow the range."
                )

    def _join(self, curve: Curve) -> None:
        """Close the last gap to the branch that this one runs into."""
        crossings = [
            Sample(c.face.value(e.station.place), c.face.state(e.station.place), None)
            for c in self.curves
            for e, _ in c.events
            if e.invaders
        ]
        for side, end in curve.open_ends.items():
            if match := next((c for c in crossings if self._same(c, end)), None):
                curve.samples.insert(len(curve.samples) * -side, match)
            else:
                gone = [self.model.compartments[i] for i in curve.face.filled if not end.state[i]]
                self.notes.append(
                    f"A branch ends at {self._where(end.value)}, with {listed(gone)} at zero."
                )
