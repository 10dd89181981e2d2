"""How high each uninfected compartment can stay in the long run.

Proofs of extinction often assume S ≤ S*. That can fail: individuals who return from infection can
push S above its disease-free level. Here it is derived, from linear inequalities u' ≤ k + M u in
which each u is an uninfected compartment, perhaps lumped with the infected that come from it.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import flint

from lyssa.analysis.algebra.rational import to_flint, to_fraction
from lyssa.analysis.proofs.boundedness import Bound
from lyssa.analysis.proofs.exact_model import ExactModel
from lyssa.model.graphs import reachable
from lyssa.model.reading.reading import reading_of

ExactMatrix = Sequence[Sequence[Fraction]]


def solve(matrix: ExactMatrix, right: Sequence[Fraction]) -> list[Fraction] | None:
    rows, column = ([[to_flint(Fraction(e)) for e in row] for row in t] for t in (matrix, [right]))
    try:
        solution = flint.fmpq_mat(rows).solve(flint.fmpq_mat(column).transpose())
    except ZeroDivisionError:
        return None
    return [to_fraction(entry) for entry in solution.entries()]


def decay_vector(matrix: ExactMatrix) -> list[Fraction] | None:
    """A v > 0 with M v < 0. A Metzler matrix has one exactly when it is stable."""
    vector = solve(matrix, [Fraction(-1)] * len(matrix))
    if vector is None or min(vector) <= 0:
        return None
    top = max(vector)
    for digits in (3, 6, 12):  # short numbers are easier to check by hand
        short = [Fraction(f"{float(entry / top):.{digits}g}") for entry in vector]
        if min(short) > 0 and all(
            sum(m * v for m, v in zip(row, short, strict=True)) < 0 for row in matrix
        ):
            return short
    return vector


@dataclass(frozen=True)
class Inequality:
    """u' ≤ constant + Σ slopes*u, after adding multiplier*(limit − N) for one population."""

    members: tuple[str, ...]
    region: int
    multiplier: Fraction
    constant: Fraction
    slopes: Mapping[str, Fraction]


@dataclass(frozen=True)
class LongRunBound:
    compartment: str
    value: Fraction
    inequalities: Mapping[str, Inequality]
    levels: Mapping[str, Fraction]
    """Where constant + M u ≤ 0, so that no solution crosses them upward."""
    decay: Mapping[str, Fraction] | None
    """Shows that M is stable, so that every solution ends at or below the levels."""

    def certificate(self) -> dict[str, Any]:
        return vars(self) | {"inequalities": {k: vars(v) for k, v in self.inequalities.items()}}


def ceilings(
    exact: ExactModel, bounds: Sequence[Bound], disease_free: Mapping[str, Fraction]
) -> Iterator[LongRunBound]:
    """Every ceiling found, the simplest arguments first."""
    for lumps in _lumpings(exact):
        for decouple in (False, True):
            rows = {name: _inequality(exact, bounds, lumps, name, decouple) for name in lumps}
            valid = {name: row for name, row in rows.items() if row}
            needs = {name: list(row.slopes) for name, row in valid.items()}
            for name in valid:
                involved = reachable([name], needs)
                if all(other in valid for other in involved):
                    system = {other: valid[other] for other in involved}
                    if ceiling := _ceiling(name, system, disease_free):
                        yield ceiling


def _lumpings(exact: ExactModel) -> list[dict[str, tuple[str, ...]]]:
    model, homes = exact.model, reading_of(exact.model).transmission.homes
    entries = {model.flows[index].target for index in reading_of(model).transmission.new_infections}
    return [
        {
            name: (name, *(c for c in model.infected if c in lumped and homes.get(c) == name))
            for name in exact.names
            if name not in model.infected
        }
        for lumped in ((), entries, model.infected)
    ]


def _inequality(
    exact: ExactModel,
    bounds: Sequence[Bound],
    lumps: Mapping[str, tuple[str, ...]],
    name: str,
    decouple: bool,
) -> Inequality | None:
    terms = exact.upper_polynomial(dict.fromkeys(lumps[name], Fraction(1)))
    if terms is None or any(sum(m) > 1 and coefficient > 0 for m, coefficient in terms.items()):
        return None
    slope = {other: terms.get(exact.unit(other), Fraction(0)) for other in exact.names}
    region = next(index for index, bound in enumerate(bounds) if name in bound.weights)
    weights = bounds[region].weights
    loose = set(exact.names).difference(*lumps.values())
    replaced = weights.keys() - set(lumps[name]) if decouple else weights.keys() & loose
    multiplier = max([Fraction(0), *(slope[other] / weights[other] for other in replaced)])
    slope = {other: value - multiplier * weights.get(other, 0) for other, value in slope.items()}
    if any(slope[other] > 0 for other in loose):
        return None
    highest = {key: max(slope[member] for member in members) for key, members in lumps.items()}
    return Inequality(
        lumps[name],
        region,
        multiplier,
        terms.get(exact.one, Fraction(0)) + multiplier * bounds[region].limit,
        {key: value for key, value in highest.items() if key == name or value > 0},
    )


def _ceiling(
    name: str, system: Mapping[str, Inequality], disease_free: Mapping[str, Fraction]
) -> LongRunBound | None:
    matrix = [[row.slopes.get(other, Fraction(0)) for other in system] for row in system.values()]
    decay = decay_vector(matrix)
    solution = decay and solve(matrix, [-row.constant for row in system.values()])
    if decay and solution:
        levels = dict(zip(system, solution, strict=True))
        return LongRunBound(
            name, levels[name], system, levels, dict(zip(system, decay, strict=True))
        )
    levels = {other: disease_free[other] for other in system}
    if all(
        r.constant + sum(m * levels[k] for k, m in r.slopes.items()) <= 0 for r in system.values()
    ):
        return LongRunBound(name, levels[name], system, levels, None)
    return None
