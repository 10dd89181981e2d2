"""`series`: the homotopy perturbation series, and how far it can be trusted.

With the homotopy of Eze et al. (2020), x' = p·f(x, t), the term in p^k is the solution's Taylor
term of order k, so that is what is computed.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from numbers import Integral
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.polynomial.polynomial import polyval
from sympy import Expr

from lyssa.analysis.series.terms import SeriesTerms
from lyssa.engine.solvers.integration import Integration
from lyssa.engine.solvers.run import output_times
from lyssa.engine.solvers.schedule import segments
from lyssa.engine.solvers.stages import Stages
from lyssa.errors import ComputationError, InputError, shorten
from lyssa.model.expressions.notation import as_text
from lyssa.model.expressions.quantities import Value
from lyssa.model.frozen import FrozenMap
from lyssa.model.model import Model, require_model
from lyssa.results import Plottable, Tabular
from lyssa.vector import Vector

MOST_ORDER = 50
_ALLOWED_ERROR = 0.01
_EXPECTED_STAGED_ERROR = 1e-6


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Each table has a row for each time, and a column for each compartment."""

    times: Vector
    series: Vector
    solver: Vector


@dataclass(frozen=True, repr=False, eq=False)
class Series(Plottable, Tabular):
    _view: ClassVar[Literal["series"]] = "series"

    model: Model
    order: int
    coefficients: Mapping[str, tuple[float, ...]]
    """Each compartment is c0 + c1·t + … + cK·t^K."""
    valid_until: float
    """When the series is first 1% off the solver in any compartment."""
    limited_by: str | None
    """That compartment. None where the series held to `valid_until`, and was checked no further."""
    error_floor: float
    """Errors are relative to the solver's value, or to this size where that is larger."""
    trajectory: Trajectory
    """The multistage form if there is one, or else the one series, to past where it fails."""
    expressions: tuple[Mapping[str, Expr], ...] | None = None
    """For each order, each compartment's term under its name, such as S_2."""
    stages: int | None = None
    largest_error: float | None = None
    """Of the multistage form against the solver, over every row and every stage's end."""
    warnings: tuple[str, ...] = ()

    @property
    def formulas(self) -> dict[str, list[str]] | None:
        if self.expressions is None:
            return None
        names = {name for terms in self.expressions for name in terms}
        return self._by_compartment(
            [as_text(term, names) for term in terms.values()] for terms in self.expressions
        )

    def _by_compartment(self, rows: Iterable[Iterable[Any]]) -> dict[str, list[Any]]:
        return dict(zip(self.model.compartments, map(list, zip(*rows, strict=True)), strict=True))

    def to_rows(self) -> tuple[Sequence[str], Iterable[Sequence[object]]]:
        """The multistage trajectory if there is one, or else the coefficients."""
        if self.stages is None:
            rows = enumerate(zip(*self.coefficients.values(), strict=True))
            return ("order", *self.coefficients), ((k, *row) for k, row in rows)
        table = np.column_stack([self.trajectory.times, self.trajectory.series])
        return ("time", *self.coefficients), (row.tolist() for row in table)

    def to_dict(self) -> dict[str, Any]:
        path = self.trajectory
        return {
            "model": self.model.name,
            "time_unit": self.model.time_unit,
            "order": self.order,
            "coefficients": {name: list(terms) for name, terms in self.coefficients.items()},
            "valid_until": self.valid_until,
            "limited_by": self.limited_by,
            "error_floor": self.error_floor,
            "formulas": self.formulas,
            "term_names": self.expressions and self._by_compartment(self.expressions),
            "stages": self.stages,
            "largest_error": self.largest_error,
            "series": self.stages
            and {"time": path.times.tolist(), **self._by_compartment(path.series.tolist())},
            "warnings": list(self.warnings),
        }


def series(
    model: Model,
    order: int,
    *,
    symbolic: bool = False,
    until: Value | None = None,
    step: Value | None = None,
) -> Series:
    """The solution's power series in time, up to t^order.

    With `until`, the series also restarts in stages to reach that time, with a row every `step`.
    """
    _check(order, until, step)
    order = int(order)
    end, times = output_times(require_model(model), until, step, 2 * len(model.compartments) + 1)
    if not model.strategy(None).is_constant:
        raise InputError(
            f'A series cannot follow the windows or pulses of "{model.default_strategy}". '
            'Remove that strategy\'s "default = true".'
        )
    terms = SeriesTerms(model)
    numbers = np.array(terms.numbers(order))
    # One individual, unless the model counts in fractions or densities.
    floor = float(numbers[0][numbers[0] > 0].min(initial=1))
    staged = None
    if until is not None:
        schedule = segments(model, model.strategy(None), end)
        staged = Stages(model, order, floor).follow(schedule, times)
    valid_until, limited_by = _validity(model, numbers, max(end, model.horizon), floor)
    warnings: list[str] = []
    expressions = tuple(map(FrozenMap, terms.formulas(order))) if symbolic else None
    if expressions and len(expressions) <= order:
        warnings.append(
            f"The formulas stop at order {len(expressions) - 1}, since later ones are too long. "
            "The numbers are complete."
        )
    if symbolic and terms.choices:
        warnings.append(
            "The formulas take each if, min, max, abs and rounding as it is just after time 0."
        )
    stages = largest_error = None
    if staged is None:
        trajectory = _single(model, numbers, valid_until)
    else:
        solved, negatives = _solved(model, np.concatenate([times, staged.ends[:, 0]]))
        errors = _errors(np.vstack([staged.rows, staged.ends[:, 1:]]), solved, floor)
        trajectory = Trajectory(times, staged.rows, solved[: len(times)].copy())
        stages, largest_error = len(staged.ends), float(errors.max())
        warnings += negatives
        if largest_error > _EXPECTED_STAGED_ERROR:
            warnings.append(
                f"The stages and the solver differ by up to {largest_error:.2g} of a compartment's "
                "size. Raise the order, or shorten the run."
            )
    return Series(
        model,
        order,
        FrozenMap(zip(model.compartments, map(tuple, numbers.T.tolist()), strict=True)),
        valid_until,
        limited_by,
        floor,
        trajectory,
        expressions,
        stages,
        largest_error,
        tuple(warnings),
    )


def _check(order: object, until: object, step: object) -> None:
    lowest = 0 if until is None else 1
    whole = isinstance(order, Integral) and not isinstance(order, bool)
    if not whole or order not in range(lowest, MOST_ORDER + 1):
        raise InputError(
            f"Give a whole number from {lowest} to {MOST_ORDER}.",
            f"order = {shorten(repr(order), 40)}",
        )
    if until is None and step is not None:
        raise InputError(
            "A step spaces the rows of a multistage run. Give until as well.", f"step = {step}"
        )


def _errors(values: Vector, solved: Vector, floor: float) -> Vector:
    return np.abs(values - solved) / np.maximum(np.abs(solved), floor)


def _integration(model: Model, end: Fraction) -> Integration:
    return Integration(model, segments(model, model.strategy(None), end), allow_negative=True)


def _solved(model: Model, times: Vector) -> tuple[Vector, list[str]]:
    """The solver's state at times in any order, and what it saw go negative."""
    size, ranks = len(model.compartments), np.argsort(times)
    ordered, table, filled = times[ranks], np.empty((len(times), size)), 0
    integration = _integration(model, Fraction(ordered[-1]))
    for stretch in integration.steps():
        upto = int(np.searchsorted(ordered, stretch.end, side="right"))
        if upto > filled:
            table[ranks[filled:upto]] = stretch.at(ordered[filled:upto])[:size].T
            filled = upto
    return table, list(integration.negative.values())


def _validity(
    model: Model, numbers: Vector, end: Fraction, floor: float
) -> tuple[float, str | None]:
    for stretch in _integration(model, end).steps():
        low, high, worst = stretch.start, stretch.end, None
        for _ in range(8):  # each pass narrows the first failure down 32-fold
            times = np.linspace(low, high, 33)
            with np.errstate(all="ignore"):
                solved = stretch.at(times)[: numbers.shape[1]]
                errors = _errors(polyval(times, numbers), solved, floor)
            failing = np.flatnonzero(~(errors.max(axis=0) <= _ALLOWED_ERROR))
            if not len(failing):
                break
            low, high = times[max(failing[0] - 1, 0)], times[failing[0]]
            worst = model.compartments[errors[:, failing[0]].argmax()]
        if worst is not None:
            return float(low), worst
    return float(end), None


def _single(model: Model, numbers: Vector, valid_until: float) -> Trajectory:
    times = np.linspace(0, min(3 * valid_until or np.inf, float(model.horizon)), 201)
    try:
        solved = _solved(model, times)[0]
    except ComputationError:  # the solution itself may end soon after the series fails
        times = np.linspace(0, valid_until, 201)
        solved = _solved(model, times)[0]
    with np.errstate(all="ignore"):
        return Trajectory(times, polyval(times, numbers).T, solved)
