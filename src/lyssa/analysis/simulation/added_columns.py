"""Further columns for a run: derived values, parameters, totals over groups, and R(t)."""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction

import numpy as np
from sympy import Symbol

from lyssa.analysis.equilibria.balance import NotDefined
from lyssa.analysis.reproduction.effective import EffectiveReproduction
from lyssa.engine import outputs
from lyssa.engine.solvers.run import Run
from lyssa.engine.tape.dynamics import dynamics_of, parameter_vector
from lyssa.engine.tape.python_code import TapeFunction
from lyssa.errors import InputError, located, unknown
from lyssa.model.expressions.tokens import plain
from lyssa.model.model import Model
from lyssa.vector import Vector

REPRODUCTION = "R(t)"
"""No model can have this name, while R is often a compartment."""


class AddedColumns:
    def __init__(self, model: Model, given: str | Iterable[str]) -> None:
        """Checks the names, so that a mistake costs no run."""
        parts = [given] if isinstance(given, str) else given
        typed = (name.strip() for part in parts for name in plain(str(part)).split(","))
        self.names = tuple(dict.fromkeys(filter(None, typed)))
        self.totals = _totals(model)
        known = [*model.derived, *model.parameters, *self.totals, REPRODUCTION]
        for name in self.names:
            hint = f' For the reproduction number, ask for "{REPRODUCTION}".' * (name[0] in "Rr")
            if name == "time" or name in outputs.columns(model):
                raise InputError(f'"{name}" is a column already.{hint or " Leave it out."}', "also")
            if name not in known:
                raise InputError(unknown("value", name, known) + hint, "also")
        if REPRODUCTION in self.names:
            with located(REPRODUCTION):
                try:
                    self.reproduction = EffectiveReproduction(model)
                except NotDefined as reason:
                    raise InputError(str(reason)) from None

    def added_to(self, run: Run) -> Run:
        model, times, warnings = run.model, run["time"], list(run.warnings)
        states = run.table[:, 1 : 1 + len(model.compartments)]
        rows = list(zip(times.tolist(), states, _parameters_by_row(run), strict=True))
        tape, columns = dynamics_of(model).tape, []
        for name in self.names:
            if name == REPRODUCTION:
                values, reason = self._reproduction_numbers(rows)
            elif set(parts := self.totals.get(name, [name])) <= set(run.columns):
                values, reason = np.sum([run[part] for part in parts], axis=0), ""
            else:
                terms = [tape.expression(model.expand(Symbol(part))) for part in parts]
                function = TapeFunction(tape, terms)
                values = np.array([sum(function(*row)) for row in rows])
                reason = "Look for a division by zero, or the log or root of a negative number."
            if (missing := ~np.isfinite(values)).any():
                values[missing] = np.nan
                warnings.append(
                    f"{name} has no value in {missing.sum():,} of the rows, first at time "
                    f"{times[missing][0]:.6g}. {reason}"
                )
            columns.append(values)
        table = np.column_stack([run.table, *columns])
        table.flags.writeable = False
        return replace(
            run, columns=(*run.columns, *self.names), table=table, warnings=tuple(warnings)
        )

    def _reproduction_numbers(self, rows: list[tuple[float, Vector, Vector]]) -> tuple[Vector, str]:
        """With the reason for the first that is missing."""
        values, first_reason = np.full(len(rows), np.nan), ""
        for index, row in enumerate(rows):
            try:
                values[index] = self.reproduction.at(*row)
            except NotDefined as reason:
                first_reason = first_reason or str(reason)
        return values, first_reason


def _totals(model: Model) -> dict[str, tuple[str, ...]]:
    """What each total over groups adds up. A name that the model defines keeps its meaning."""
    if model.groups is None:
        return {}
    flows = {
        f"total_{total}": tuple(f"total_{name}" for name in names if name in model.flow_names)
        for total, names in model.groups.totals("flows").items()
    }
    totals = flows | model.groups.totals("derived") | model.groups.totals("initial")
    return {
        name: parts
        for name, parts in totals.items()
        if parts and name not in model.derived and name not in model.parameters
    }


def _parameters_by_row(run: Run) -> list[Vector]:
    """A row at a window's edge has the values that hold from then on."""
    model, windows = run.model, run.model.strategy(run.strategy).windows
    times = run["time"] * (1 + 1e-13)  # as a float, a row may fall just short of an edge
    opened: list[tuple[int, ...]] = [()] * len(times)
    for index, window in enumerate(windows):
        for start, end in window.stretches(Fraction(times[-1])):
            for row in range(*np.searchsorted(times, [float(start), float(end or np.inf)])):
                opened[row] += (index,)
    vectors = {
        key: parameter_vector(
            model.with_settings({n: v for i in key for n, v in windows[i].settings.items()})
        )
        for key in set(opened)
    }
    return [vectors[key] for key in opened]
