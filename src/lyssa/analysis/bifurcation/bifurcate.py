"""`bifurcate`: the equilibria over a range of one parameter, and where they change."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from lyssa.analysis.bifurcation.branch_points import PointKind
from lyssa.analysis.bifurcation.branch_search import (
    SEED_SHARES,
    BranchSearch,
    Curve,
    Direction,
    seed_value,
)
from lyssa.analysis.bifurcation.continuation import Axis
from lyssa.analysis.bifurcation.normal_forms import center_manifold, first_lyapunov_coefficient
from lyssa.analysis.control.immunity import Immunity, Vaccination
from lyssa.analysis.equilibria.balance import Balance, NotDefined, steady_version, without_tallies
from lyssa.analysis.equilibria.disease_free import disease_free_state
from lyssa.analysis.equilibria.empty_groups import empty_group_notes
from lyssa.analysis.reproduction.next_generation import NextGeneration
from lyssa.errors import ComputationError, InputError, listed, located
from lyssa.model.expressions.quantities import Value
from lyssa.model.expressions.trees import names_in
from lyssa.model.frozen import FrozenMap
from lyssa.model.model import Model, one_member, parameter_ends, require_model
from lyssa.model.reading.reading import reading_of
from lyssa.model.shares import upper_limits
from lyssa.model.structure import time_varying_flows
from lyssa.results import Plottable, Tabular, as_json

if TYPE_CHECKING:
    from lyssa.analysis.results import Analysis

_LARGEST_SUGGESTED = 30
_MOST_SUGGESTED_GROUPS = 3


@dataclass(frozen=True)
class Point:
    kind: PointKind
    at: float
    state: Mapping[str, float]
    branch: int
    """Its position in `branches`. At a transcritical point, the branch with less infection."""
    direction: Direction | None = None
    """Forward if the crossing branch lies on the side where `invading` can grow from a few."""
    invading: tuple[str, ...] = ()
    invades_above: bool | None = None
    """Whether that is the side of higher values."""
    period: float | None = None
    """Of the small cycles near a Hopf point."""
    immunity: tuple[Immunity, ...] = ()
    a: float | None = None
    b: float | None = None
    """A transcritical point's center-manifold coefficients. It is backward if a is positive."""
    lyapunov_coefficient: float | None = None
    supercritical: bool | None = None
    """Whether a Hopf point's first Lyapunov coefficient is negative."""


@dataclass(frozen=True)
class Branch:
    """In order along the curve, so that `values` turns back at a fold."""

    kind: Literal["disease-free", "endemic"]
    infected_populations: tuple[str, ...]
    values: tuple[float, ...]
    states: Mapping[str, tuple[float, ...]]
    stable: tuple[bool | None, ...]
    """None at a bifurcation, and wherever else the eigenvalues do not decide it."""
    immune: Mapping[str, tuple[float, ...]]
    """If the parameter vaccinates, the share of each population that is protected."""


@dataclass(frozen=True, repr=False)
class Bifurcation(Plottable, Tabular):
    _view: ClassVar[Literal["bifurcation"]] = "bifurcation"

    model: Model
    parameter: str
    range: tuple[float, float]
    points: tuple[Point, ...]
    """By rising value."""
    branches: tuple[Branch, ...]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def to_rows(self) -> tuple[Sequence[str], Iterable[Sequence[object]]]:
        rows = (
            (index, *row)
            for index, branch in enumerate(self.branches)
            for row in zip(branch.values, branch.stable, *branch.states.values(), strict=True)
        )
        return ("branch", self.parameter, "stable", *self.branches[0].states), rows

    def to_dict(self) -> dict[str, Any]:
        keys = ("parameter", "range", "points", "branches", "notes", "warnings")
        found = {key: as_json(getattr(self, key)) for key in keys}
        return {"model": self.model.name, "time_unit": self.model.time_unit, **found}


def bifurcate(model: Model, vary: Mapping[str, tuple[Value, Value]]) -> Bifurcation:
    """Follow the equilibria over one parameter, as in `vary={"beta": (0, 100)}`."""
    axis = _axis(require_model(model), vary)
    generic = model.with_parameters({axis.name: seed_value(axis, SEED_SHARES[0])})
    if varying := time_varying_flows(generic):
        raise InputError(
            f"The rate of {listed(varying)} changes with time, so the model has no equilibria to "
            "follow. Set the size of the variation to zero, or replace t by a number."
        )
    steady = steady_version(generic)
    search = BranchSearch(steady, axis)
    search.run()
    if not search.curves:
        raise ComputationError(
            f"No isolated equilibrium with anyone in it was found for {axis.name} from "
            f"{axis.low:g} to {axis.high:g}. Check the births against the deaths, or try "
            "another range."
        )
    vaccination = Vaccination(steady)
    protected = vaccination.protected_by(axis.name) if axis.name in model.controls else set()
    points = [
        point
        for index, curve in enumerate(search.curves)
        for point in _points(curve, index, vaccination, protected, search.whole)
    ]
    return Bifurcation(
        model,
        axis.name,
        (axis.low, axis.high),
        tuple(sorted(_merged(points, axis), key=lambda point: point.at)),
        tuple(_branch(curve, vaccination, protected) for curve in search.curves),
        tuple(dict.fromkeys([*empty_group_notes(without_tallies(generic)), *search.notes])),
        tuple(dict.fromkeys(search.warnings)),
    )


def _axis(model: Model, vary: Mapping[str, tuple[Value, Value]]) -> Axis:
    try:
        [(typed, ends)] = vary.items()
        first, second = () if isinstance(ends, str) else ends
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            'Give one parameter and its two ends, as in {"beta": (0, 100)}.', "vary"
        ) from None
    with located(f"vary {typed}={first}:{second}"):
        name = one_member(model, typed)
        low, high = map(float, parameter_ends(model, name, (first, second)))
        if not high - low > max(1e-6 * max(abs(low), abs(high)), 1e-200):
            raise InputError("Put the lower end first, and at least a millionth below the other.")
    return Axis(name, low, high)


def _points(
    curve: Curve, index: int, vaccination: Vaccination, protected: set[str], whole: Balance
) -> Iterable[Point]:
    face, names = curve.face, vaccination.model.compartments
    for event, direction in curve.events:
        state = FrozenMap(zip(names, face.state(event.station.place).tolist(), strict=True))
        a, b = center_manifold(face, event, whole) or (None, None)
        first = first_lyapunov_coefficient(face, event) if event.kind == "hopf" else None
        yield Point(
            event.kind,
            face.value(event.station.place),
            state,
            index,
            direction,
            tuple(names[row] for row in event.invaders),
            event.rising if event.invaders else None,
            event.frequency and 2 * math.pi / event.frequency,
            vaccination.shares(protected, state),
            a,
            b,
            first,
            None if first is None else first < 0,
        )


def _merged(points: Iterable[Point], axis: Axis) -> list[Point]:
    """One for each place, though several groups turn there or several branches pass through."""
    kept: list[Point] = []
    for point in points:
        index = next((i for i, other in enumerate(kept) if _same(point, other, axis)), None)
        if index is None:
            kept.append(point)
            continue
        first = kept[index]
        invading = tuple(n for n in first.state if n in first.invading + point.invading)
        direction = first.direction if point.direction == first.direction else None
        kept[index] = replace(first, invading=invading, direction=direction)
        if invading != first.invading:  # the theorem is for one group at a time
            kept[index] = replace(kept[index], a=None, b=None)
    return kept


def _same(a: Point, b: Point, axis: Axis) -> bool:
    noise = 1e-9 * max(a.state.values())
    return (
        (a.kind, a.invades_above) == (b.kind, b.invades_above)
        and abs(axis.position(a.at) - axis.position(b.at)) < 1e-8
        and math.isclose(a.period or 0, b.period or 0, rel_tol=1e-6)
        and all(
            math.isclose(x, b.state[n], rel_tol=1e-4, abs_tol=noise) for n, x in a.state.items()
        )
    )


def _branch(curve: Curve, vaccination: Vaccination, protected: set[str]) -> Branch:
    model, samples = vaccination.model, curve.samples
    if samples[0].value > samples[-1].value:
        samples = samples[::-1]
    rows = [dict(zip(model.compartments, s.state.tolist(), strict=True)) for s in samples]
    states = {name: tuple(row[name] for row in rows) for name in model.compartments}
    populations = reading_of(model).individuals.infected_populations.items()
    infected = tuple(name for name, members in populations if any(any(states[m]) for m in members))
    kept = [
        {e.population: e.share for e in vaccination.shares(protected, row)}
        for row in rows
        if protected
    ]
    return Branch(
        "endemic" if infected else "disease-free",
        infected,
        tuple(sample.value for sample in samples),
        FrozenMap(states),
        tuple(sample.stable for sample in samples),
        FrozenMap(
            (n, tuple(row.get(n, 0.0) for row in kept)) for n in {n: 0 for row in kept for n in row}
        ),
    )


def suggested_range(analysis: "Analysis") -> dict[str, tuple[float, float]] | None:
    """A `vary` that shows R crossing 1: by a control if one can, or else by transmission.

    None if the model has no R at constant rates, or is too large for a quick diagram.
    """
    model, number = analysis.model, analysis.reproduction_number
    too_large = len(model.compartments) > _LARGEST_SUGGESTED
    too_large |= len(number.groups) > _MOST_SUGGESTED_GROUPS
    if not number.value or too_large or analysis.periodic:
        return None
    reached = [(n, c) for n, c in analysis.controls.items() if c.threshold and c.threshold > 0]
    if reached:
        name, control = max(reached, key=lambda pair: bool(pair[1].immunity_at_threshold))
        return {name: (0.0, _upper_end(control.threshold or 0, control.value, control.limit))}
    infecting = set().union(
        *(names_in(model.rates[i]) for i in reading_of(model).transmission.new_infections)
    )
    indices = {n: i for n, i in analysis.sensitivity.items() if n in infecting and i > 0}
    # R is often proportional to such a parameter or to its root, and then this guess is exact.
    guesses = {
        name: model.parameters[name].value * math.exp(min(-math.log(number.value) / index, 30))
        for name, index in sorted(indices.items(), key=lambda pair: -round(pair[1], 9))
        if model.parameters[name].value > 0
    }
    limits = upper_limits(model)
    ranges = [
        (name, _upper_end(guess, model.parameters[name].value, limits.get(name)))
        for name, guess in guesses.items()
    ]
    chosen = next(
        (pair for pair in ranges if _crosses(model, *pair)), ranges[0] if ranges else None
    )
    return {chosen[0]: (0.0, chosen[1])} if chosen else None


def _upper_end(crossing: float, current: float, limit: float | None) -> float:
    """Past the crossing, and past the current value unless that would hide the crossing."""
    shown = current if current < 12 * crossing or not crossing > 1e-12 * current else 3 * crossing
    return min(float(f"{max(1.5 * crossing, 1.2 * shown):.2g}"), limit or math.inf)


def _crosses(model: Model, name: str, high: float) -> bool:
    try:
        generation = NextGeneration.of(disease_free_state(steady_version(model)))
        start, end = (generation.with_parameters({name: v}).value() for v in (1e-6 * high, high))
    except (NotDefined, InputError):
        return False
    return start < 1 < end
