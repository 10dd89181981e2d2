"""What `optimize` gives."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np
from sympy import Expr, Symbol

from lyssa.analysis.optimal_control.combinations import Combination
from lyssa.analysis.optimal_control.pontryagin import Conditions
from lyssa.analysis.optimal_control.problem import ControlProblem
from lyssa.model.expressions.notation import as_text
from lyssa.model.expressions.trees import substitute
from lyssa.model.model import Model
from lyssa.results import Plottable, Tabular, as_json
from lyssa.vector import Vector


@dataclass(frozen=True)
class Verification:
    error: float | None
    """Relative. None if it could not be measured."""
    tolerance: float
    passed: bool


@dataclass(frozen=True)
class LimitUse:
    limit: str
    used: float
    bound: float
    multiplier: float
    """How much the objective would fall if the bound were eased by one."""


@dataclass(frozen=True)
class Arc:
    """A stretch of time over which a control is at one bound, or between them."""

    start: float
    end: float
    kind: Literal["low", "high", "interior", "singular"]


@dataclass(frozen=True, eq=False)
class Curves:
    """The compartments, at more times than the controls need."""

    times: Vector
    controlled: Mapping[str, Vector]
    held: Mapping[str, Vector]


@dataclass(frozen=True, repr=False, eq=False)
class OptimalControl(Plottable, Tabular):
    _view: ClassVar[Literal["optimal_control"]] = "optimal_control"

    problem: ControlProblem
    conditions: Conditions
    objective: float
    """Of the controls exactly as they are given here, by Lyssa's own solver."""
    times: Vector
    controls: Mapping[str, Vector]
    """The values at those times, which straight lines join."""
    arcs: Mapping[str, tuple[Arc, ...]]
    adjoint_values: Mapping[str, Vector]
    curves: Curves
    limits: tuple[LimitUse, ...]
    checks: Mapping[str, Verification]
    starts: Mapping[str, float | None]
    """The objective that each reached on the first grid. None if it did not meet the limits."""
    combinations: tuple[Combination, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def model(self) -> Model:
        return self.problem.model

    @property
    def verified(self) -> bool:
        return all(check.passed for check in self.checks.values())

    @property
    def adjoints(self) -> dict[str, str]:
        """By compartment, the rate of change of its adjoint, with derived values written out."""
        return self._texts(self.conditions.adjoints)

    @property
    def states(self) -> dict[str, Vector]:
        """The compartments at the controls' times."""
        rows = self.curves.times.searchsorted(self.times)
        return {name: curve[rows] for name, curve in self.curves.controlled.items()}

    def _text(self, formula: Expr) -> str:
        derived = {Symbol(name): self.model.expand(Symbol(name)) for name in self.model.derived}
        return as_text(substitute(formula, derived), self.model.compartments)

    def _texts(self, formulas: Mapping[str, Expr]) -> dict[str, str]:
        return {name: self._text(formula) for name, formula in formulas.items()}

    def to_rows(self) -> tuple[Sequence[str], Iterable[Sequence[object]]]:
        """The header and the rows of the CSV."""
        names = self.conditions.adjoint_names
        adjoints = {names[name]: values for name, values in self.adjoint_values.items()}
        columns = [("time", self.times), *{**self.controls, **self.states, **adjoints}.items()]
        return [name for name, _ in columns], zip(*(_cells(c) for _, c in columns), strict=True)

    def to_dict(self) -> dict[str, Any]:
        conditions = self.conditions
        return {
            "model": self.model.name,
            "time_unit": self.model.time_unit,
            "until": float(self.problem.until),
            "objective": self.objective,
            "verified": self.verified,
            "times": self.times.tolist(),
            "controls": _lists(self.controls),
            "held": {name: float(bounds.held) for name, bounds in self.problem.controls.items()},
            "arcs": as_json(self.arcs),
            "states": _lists(self.states),
            "hamiltonian": self._text(conditions.hamiltonian),
            "adjoint_names": dict(conditions.adjoint_names),
            "adjoints": self.adjoints,
            "transversality": self._texts(conditions.transversality),
            "adjoint_values": _lists(self.adjoint_values),
            "characterizations": {
                name: {
                    "kind": found.kind,
                    "slope": self._text(found.slope),
                    "formula": None if found.formula is None else self._text(found.formula),
                }
                for name, found in conditions.characterizations.items()
            },
            "limits": [
                {**as_json(use), "multiplier_name": name}
                for use, name in zip(self.limits, conditions.multiplier_names, strict=True)
            ],
            "checks": as_json(self.checks),
            "starts": dict(self.starts),
            "cost": self._text(self.problem.cost),
            "combinations": as_json(self.combinations),
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }


def _cells(values: Vector) -> list[float | None]:
    return np.where(np.isfinite(values), values, None).tolist()  # type: ignore[call-overload]


def _lists(columns: Mapping[str, Vector]) -> dict[str, list[float | None]]:
    return {name: _cells(values) for name, values in columns.items()}
