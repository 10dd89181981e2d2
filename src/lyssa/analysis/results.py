"""What `analyze` gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from sympy import Expr

from lyssa.analysis.control.thresholds import Control
from lyssa.analysis.equilibria.search import (
    Equilibrium,
)
from lyssa.analysis.periodic.seasons import (
    Periodic,
)
from lyssa.analysis.plausibility import (
    OwnOutbreak,
)
from lyssa.analysis.reproduction.formulas import FormulaMatrix
from lyssa.analysis.reproduction.grid import ReproductionGrid
from lyssa.model.expressions.notation import as_text
from lyssa.model.frozen import FrozenMap
from lyssa.model.model import Model
from lyssa.model.reading.reading import ReadingSummary
from lyssa.results import Plottable, as_json


@dataclass(frozen=True)
class ReproductionNumber:
    value: float | None = None
    """None where it is not defined. The analysis's notes say why."""
    expression: Expr | None = None
    groups: Mapping[str, "ReproductionNumber"] = FrozenMap()
    """For each group that can keep infection going by itself. The whole is the largest of them."""
    spillover: tuple[str, ...] = ()
    """The populations that are infected by others, and are in no such group."""

    @property
    def formula(self) -> str | None:
        return None if self.expression is None else as_text(self.expression)

    def to_dict(self) -> dict[str, Any]:
        groups = {n: {"value": g.value, "formula": g.formula} for n, g in self.groups.items()}
        return {"value": self.value, "formula": self.formula, "groups": groups}


@dataclass(frozen=True)
class NextGenerationMatrices:
    """Rows and columns run over `compartments`."""

    compartments: tuple[str, ...]
    F: tuple[tuple[float, ...], ...]
    V: tuple[tuple[float, ...], ...]
    expressions: tuple[FormulaMatrix, FormulaMatrix] | None

    def to_dict(self) -> dict[str, Any]:
        result: dict[str, Any] = {"compartments": list(self.compartments)}
        for index, (name, numbers) in enumerate((("F", self.F), ("V", self.V))):
            matrix = self.expressions and self.expressions[index]
            formula = matrix and [[as_text(entry) for entry in row] for row in matrix]
            result[name] = {"value": [list(row) for row in numbers], "formula": formula}
        return result


@dataclass(frozen=True, repr=False)
class Analysis(Plottable):
    _view: ClassVar[Literal["analysis"]] = "analysis"

    model: Model
    reproduction_number: ReproductionNumber = ReproductionNumber()
    reproduction_number_without_controls: ReproductionNumber = ReproductionNumber()
    disease_free_state: Mapping[str, float] | None = None
    next_generation: NextGenerationMatrices | None = None
    equilibria: tuple[Equilibrium, ...] = ()
    equilibria_complete: bool = False
    """Whether exact algebra showed that there are no other isolated ones."""
    sensitivity: Mapping[str, float] = FrozenMap()
    controls: Mapping[str, Control] = FrozenMap()
    importation: tuple[str, ...] = ()
    """The flows that bring infection in from outside."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    reading: ReadingSummary | None = None
    """What each compartment and flow was taken to be. None if nothing is infected."""
    own_outbreak: OwnOutbreak | None = None
    strategy: str | None = None
    periodic: Periodic | None = None
    """Where rates follow the seasons, or pulses and windows repeat."""

    @property
    def period(self) -> float | None:
        return self.periodic.period if self.periodic else None

    contour: ReproductionGrid | None = None

    @property
    def thresholds(self) -> dict[str, float | None]:
        found = {name: control.threshold for name, control in self.controls.items()}
        rounds = self.periodic and self.periodic.campaign
        return (rounds.thresholds if rounds else {}) | dict.fromkeys(self.model.controls) | found

    def to_dict(self) -> dict[str, Any]:
        uncontrolled = self.reproduction_number_without_controls
        return {
            "model": self.model.name,
            "time_unit": self.model.time_unit,
            "strategy": self.strategy,
            "period": self.period,
            "periodic": as_json(self.periodic),
            "reproduction_number": self.reproduction_number.to_dict(),
            "reproduction_number_without_controls": uncontrolled.to_dict(),
            "disease_free_state": self.disease_free_state and dict(self.disease_free_state),
            "next_generation": self.next_generation and self.next_generation.to_dict(),
            "equilibria": [
                {
                    "kind": equilibrium.kind,
                    "infected_populations": list(equilibrium.infected_populations),
                    "state": dict(equilibrium.state),
                    "stable": equilibrium.stable,
                    "eigenvalues": [[z.real, z.imag] for z in equilibrium.eigenvalues],
                    "formulas": equilibrium.formulas,
                }
                for equilibrium in self.equilibria
            ],
            "equilibria_complete": self.equilibria_complete,
            "sensitivity": dict(self.sensitivity),
            "thresholds": self.thresholds,
            "controls": as_json(self.controls),
            "flows": [
                {
                    "name": f.name,
                    "from": f.source,
                    "to": f.target,
                    "rate": as_text(f.rate, self.model.initial),
                }
                for f in self.model.flows
            ],
            "importation": list(self.importation),
            "reading": as_json(self.reading),
            "own_outbreak": as_json(self.own_outbreak),
            "contour": self.contour and self.contour.to_dict(),
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }
