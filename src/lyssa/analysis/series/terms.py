"""The terms of a model's series at time 0: as exact numbers, and as formulas."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

import flint
from sympy import Expr, Rational, Symbol

from lyssa.analysis.algebra.rational import Budget
from lyssa.engine.tape.dynamics import initial_vector
from lyssa.engine.tape.operations import Node
from lyssa.engine.tape.power_series import Comparisons, Expansion
from lyssa.engine.tape.python_code import TapeFunction
from lyssa.errors import ComputationError, InputError
from lyssa.model.expressions.trees import (
    FUNCTIONS,
    SMOOTH_FUNCTIONS,
    ZERO,
    apply,
    constant,
    evaluate,
    measure,
    power,
    substitute,
)
from lyssa.model.model import Model

_LARGEST_WRITTEN_OUT = 120
_LARGEST_FORMULA = 3000
_LARGEST_TOTAL = 100_000

_SYMBOLIC: dict[str, Callable[..., Expr]] = {
    "power": power,
    **{name: partial(apply, FUNCTIONS[name]) for name in (*SMOOTH_FUNCTIONS, "floor")},
}


def _exact(value: Fraction) -> Any:
    return flint.fmpq(value.numerator, value.denominator)


def _on_fractions(function: Callable[..., Expr], *arguments: Any) -> Any:
    return _exact(evaluate(function(*(Rational(int(a.p), int(a.q)) for a in arguments))))


_EXACT: dict[str, Callable[..., Any]] = {
    "share": lambda members, group: members and members / group,
    "if_less": lambda a, b, then, otherwise: then if a < b else otherwise,
    **{name: partial(_on_fractions, function) for name, function in _SYMBOLIC.items()},
}


class SeriesTerms:
    def __init__(self, model: Model) -> None:
        self.model, self.size = model, len(model.compartments)
        self.start = [_exact(value) for value in model.initial_values.values()]
        self.parameters = [_exact(value) for value in model.values.values()]
        self.choices = self._opening_choices()

    def numbers(self, order: int) -> list[list[float]]:
        """By order, then by compartment."""
        rows = self._rows(Expansion(self.model, self.choices), order)
        if rows is None:
            raise ComputationError(
                "The solution has no power series at time 0. Look for a division by, or a root "
                "or log of, something that starts at zero, and start it above zero."
            )
        for k, row in enumerate(rows):
            if any(abs(term) > 10**300 for term in row):
                raise ComputationError(f"The terms of order {k} pass 1e300. Lower the order.")
        return [[int(term.p) / int(term.q) for term in row] for row in rows]

    def _rows(self, expansion: Expansion, order: int) -> list[list[Any]] | None:
        flat = self._run(expansion.program(order), flint.fmpq(0), self.start)
        return flat and [flat[i : i + self.size] for i in range(0, len(flat), self.size)]

    def _run(self, program: TapeFunction, time: Any, state: list[Any]) -> list[Any] | None:
        try:
            return program.over(_EXACT, _exact)(time, state, self.parameters)
        except (ZeroDivisionError, InputError):
            return None

    def _opening_choices(self) -> dict[Node, int]:
        """The branches that hold just after time 0, which differ from those at 0 in a tie."""
        comparisons = Comparisons(self.model)
        choices = dict(
            zip(comparisons.nodes, comparisons.at(0, initial_vector(self.model)), strict=True)
        )
        moment = flint.fmpq(1, 10**30)
        for _ in range(4 if choices else 0):
            rows = self._rows(Expansion(self.model, choices), 4) or [self.start]
            state = [
                sum(row[i] * moment**k for k, row in enumerate(rows)) for i in range(self.size)
            ]
            sides = self._run(comparisons.sides, moment, state)
            if sides is None:
                break
            after = dict(zip(choices, comparisons.outcomes(sides), strict=True))
            if after == choices:
                break
            choices = after
        return choices

    def formulas(self, order: int) -> list[dict[str, Expr]]:
        """For each order, each term under its name. Stops early where they grow too long."""
        model, budget, total = self.model, Budget(5), 0
        general = self._rows(Expansion(model, self.choices, general=True), 2) is not None
        expansion = Expansion(model, self.choices, general=general)
        names = _term_names(model, order)
        symbols = [Symbol(name) for row in names for name in row]
        parameters = [Symbol(name) for name in model.parameters]
        found = [dict(zip(names[0], symbols, strict=False))]
        written: dict[Symbol, Expr] | None = {}
        for k in range(1, order + 1):
            program = TapeFunction(expansion.tape, expansion.extend())
            expansion.terms[k] = expansion.inputs(k)
            terms = program.over(_SYMBOLIC, constant)(ZERO, symbols, parameters)
            sizes = [measure(term)[0] for term in terms]
            total += sum(sizes)
            if max(sizes) > _LARGEST_FORMULA or total > _LARGEST_TOTAL or budget.spent:
                break
            if written is not None:
                full = [substitute(term, written) for term in terms]
                if max(measure(term)[0] for term in full) <= _LARGEST_WRITTEN_OUT:
                    terms = full
                    written |= dict(zip(map(Symbol, names[k]), full, strict=True))
                else:
                    written = None
            found.append(dict(zip(names[k], terms, strict=True)))
        return found


def _term_names(model: Model, order: int) -> list[list[str]]:
    """S_0, S_1 and so on, with more underscores if the model has such names of its own."""
    taken, joint = {*model.parameters, *model.compartments, *model.derived}, "_"
    while True:
        names = [[f"{name}{joint}{k}" for name in model.compartments] for k in range(order + 1)]
        if not any(taken.intersection(row) for row in names):
            return names
        joint += "_"
