"""Our side of each comparison: one model's formulas, runs and proofs, each computed once."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from math import prod

import numpy as np
import sympy
from scipy.integrate import simpson
from sympy import Expr, Symbol

from lyssa.analysis.analyze import analyze
from lyssa.analysis.proofs.prove import Proof, prove
from lyssa.analysis.results import Analysis
from lyssa.engine.solvers.run import Run, solve
from lyssa.engine.tape.dynamics import dynamics_of, floats, parameter_vector
from lyssa.errors import ComputationError
from lyssa.model.expressions.trees import ONE, ZERO, evaluate
from lyssa.model.model import Model
from lyssa.papers.checks import Finding, descending, statement, together, written
from lyssa.papers.formulas import EIGENVALUE, put, written_out

Settings = Mapping[str, float]
_ROWS = 4000  # enough for a mean to five digits where a compartment empties at once
_AGREES = {"proved": True, "refuted": False}


class Subject:
    def __init__(self, model: Model) -> None:
        self.model = model
        self._runs: dict[frozenset[tuple[str, float]], Run] = {}
        self._proofs: dict[frozenset[tuple[str, float]], Proof] = {}

    @cached_property
    def analysis(self) -> Analysis:
        return analyze(self.model)

    @cached_property
    def reproduction_number(self) -> Expr:
        return self.analysis.reproduction_number.expression

    def R(self, **values: float) -> float:
        return self.value(self.reproduction_number, **values)

    def value(self, expression: Expr, **values: float) -> float:
        model = self.model.with_parameters(values)
        return float(evaluate(expression, {**model.values, **model.initial_values}))

    @cached_property
    def disease_free(self) -> dict[str, Expr]:
        return written_out(self.analysis.equilibria[0].expressions or {})

    @cached_property
    def endemic(self) -> dict[str, Expr]:
        """The equilibrium with the most infection."""
        return written_out(self.analysis.equilibria[1].expressions or {})

    @cached_property
    def next_generation(self) -> dict[str, dict[str, Expr]]:
        """F, V, V^-1 and F V^-1."""
        found = self.analysis.next_generation
        if found is None or found.expressions is None:
            raise ComputationError(f"F and V of {self.model.name} could not be written down.")
        F, V = map(sympy.Matrix, found.expressions)
        inverse = V.LUsolve(sympy.eye(V.rows))
        named = {"F": F, "V": V, "V^-1": inverse, "F V^-1": F * inverse}
        return {name: _cells(matrix, found.compartments) for name, matrix in named.items()}

    def slopes(self, names: Sequence[str] = ()) -> sympy.Matrix:
        names = names or self.model.compartments
        return sympy.Matrix(
            [[self.model.equations[row].diff(Symbol(name)) for name in names] for row in names]
        )

    def jacobian(self, names: Sequence[str] = ()) -> dict[str, Expr]:
        return _cells(self.slopes(names), names or self.model.compartments)

    def characteristic(
        self, names: Sequence[str] = (), at: Mapping[str, Expr] | None = None
    ) -> Expr:
        """det(x − J), as a product over the blocks of J."""
        matrix = self.slopes(names).applyfunc(lambda entry: put(entry, at or {}))
        matrix = EIGENVALUE * sympy.eye(matrix.rows) - matrix
        blocks = matrix.strongly_connected_components()
        return prod((_determinant(matrix.extract(b, b).tolist()) for b in blocks), start=ONE)

    def growth(self, population: str) -> Expr:
        return sympy.Add(*(self.model.equations[n] for n in self.model.populations[population]))

    def bound(self, population: str) -> Expr:
        """The inflow over the rate of loss that every member shares, where the total is linear."""
        members, growth = self.model.populations[population], self.growth(population)
        losses = [set(sympy.Add.make_args(-growth.diff(Symbol(name)))) for name in members]
        return put(growth, dict.fromkeys(members, ZERO)) / sympy.Add(*set.intersection(*losses))

    def at_rest(self, name: str) -> Expr:
        """The value that stills a compartment's own equation, given the other compartments."""
        equation = self.model.equations[name]
        return -put(equation, {name: ZERO}) / equation.diff(Symbol(name))

    def leading_eigenvalue(self, **values: float) -> float:
        """The largest real part at the disease-free state."""
        model = self.model.with_parameters(values)
        state = floats(evaluate(self.disease_free[n], model.values) for n in model.compartments)
        jacobian = dynamics_of(model).jacobian(0, state, parameter_vector(model))
        return float(np.linalg.eigvals(jacobian).real.max())

    def run(self, **values: float) -> Run:
        key = self._changes(values)
        if key not in self._runs:
            self._runs[key] = solve(
                self.model.with_parameters(values), step=self.model.horizon / _ROWS
            )
        return self._runs[key]

    def mean(self, name: str, **values: float) -> float:
        """A compartment's average over the run, which is how curves are ranked."""
        run = self.run(**values)
        return float(simpson(run[name], x=run["time"]) / run["time"][-1])

    def ranking(self, printed: str, names: str, scenarios: Mapping[str, Settings]) -> Finding:
        """The statement is that each named compartment falls from one scenario to the next."""
        means = {n: {k: self.mean(n, **v) for k, v in scenarios.items()} for n in names.split()}
        return together(printed, (descending("", f"Mean {n}", m) for n, m in means.items()))

    def trend(
        self, printed: str, scenarios: Mapping[str, Settings], falls: str = "", rises: str = ""
    ) -> Finding:
        backward = dict(reversed(list(scenarios.items())))
        sides = [(falls, scenarios), (rises, backward)]
        return together(printed, (self.ranking("", names, s) for names, s in sides if names))

    def proof(self, **values: float) -> Proof:
        key = self._changes(values)
        if key not in self._proofs:
            self._proofs[key] = prove(self.model.with_parameters(values))
        return self._proofs[key]

    def theorem(self, printed: str, name: str, **values: float) -> Finding:
        """One of `prove`'s claims, at values that the caller has chosen to meet its premise."""
        claim = self.proof(**values).claims[name]
        words = [f"{claim.verdict.capitalize()} at {self.setting(values)}.", claim.method]
        return Finding(printed, " ".join([*words, *claim.conditions]), _AGREES.get(claim.verdict))

    def threshold_theorem(self, below: Settings, above: Settings) -> Finding:
        leading = self.leading_eigenvalue(**above)
        unstable = f"At {self.setting(above)} an eigenvalue has real part {written(leading, 3)}."
        return together(
            "The disease-free state is locally stable if R < 1, and unstable if R > 1.",
            [self.theorem("", "disease_free_local", **below), statement("", unstable, leading > 0)],
        )

    def setting(self, values: Settings) -> str:
        changes = ", ".join(f"{name} = {value:g}" for name, value in values.items())
        return f"{changes or 'the catalog values'} (R = {written(self.R(**values), 4)})"

    def _changes(self, values: Settings) -> frozenset[tuple[str, float]]:
        return frozenset((n, v) for n, v in values.items() if v != self.model.parameters[n].value)


def varying(name: str, *values: float) -> dict[str, Settings]:
    return {f"{name} = {value:g}": {name: value} for value in values}


def coefficient(polynomial: Expr, power: int) -> Expr:
    slope = polynomial.diff(EIGENVALUE, power) if power else polynomial
    return put(slope, {EIGENVALUE.name: ZERO}) / sympy.factorial(power)


def _cells(matrix: sympy.Matrix, names: Sequence[str]) -> dict[str, Expr]:
    return {f"[{names[i]}, {names[j]}]": e for (i, j), e in sorted(matrix.todok().items())}


def _determinant(rows: list[list[Expr]]) -> Expr:
    """By cofactors, since SymPy's own methods simplify at every step."""
    if not rows:
        return ONE
    return sympy.Add(
        *(
            (-1) ** column * entry * _determinant([r[:column] + r[column + 1 :] for r in rows[1:]])
            for column, entry in enumerate(rows[0])
            if entry != 0
        )
    )
