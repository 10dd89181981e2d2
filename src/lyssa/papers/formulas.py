"""Compare a printed formula with ours, in exact arithmetic at seeded points.

Two different rational functions agree at a random point only by a negligible chance, and a test at
points cannot run away as simplification can.
"""

import random
from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import cached_property

from sympy import Expr, Symbol

from lyssa.analysis.algebra.rational import Budget, Ring, TooHard
from lyssa.analysis.algebra.readable import Writer
from lyssa.errors import ComputationError, InputError
from lyssa.model.expressions.notation import as_text
from lyssa.model.expressions.parser import parse
from lyssa.model.expressions.trees import ZERO, evaluate, substitute
from lyssa.model.model import Model
from lyssa.papers.checks import Finding, written

EIGENVALUE = Symbol("x")
State = Mapping[str, Expr]

_POINTS, _FEWEST_POINTS = 8, 4
_ROUNDING = Fraction(1, 10**45)  # square roots are taken to 60 digits
_LONGEST = 260


class FormulaReader:
    """Reads a paper's formulas: in the model's names, x, t and the paper's own abbreviations."""

    def __init__(self, model: Model, **abbreviations: str) -> None:
        self.model = model
        self.free = (*model.parameters, *model.compartments, EIGENVALUE.name, "t")
        self.abbreviations: dict[Symbol, Expr] = {}
        for name, text in abbreviations.items():
            self.abbreviations[Symbol(name)] = self.read(text)

    def read(self, text: str, at: State | None = None) -> Expr:
        names = {*self.free, *(symbol.name for symbol in self.abbreviations)}
        return put(substitute(parse(text, names), self.abbreviations), at or {})

    def formula(self, printed: str, ours: Expr, at: State | None = None) -> Finding:
        """`at` gives the compartments their values, in both."""
        theirs, ours = self.read(printed, at), put(ours, at or {})
        computed = self.show(ours)
        if len(computed) > _LONGEST:
            a, b = (written(float(value), 8) for value in next(self._values(theirs, ours)))
            computed = f"{b} at a test point, where the printed formula gives {a}"
        return Finding(printed, computed, self.same(theirs, ours))

    def entries(self, printed: Mapping[str, str], ours: State, at: State | None = None) -> Finding:
        """Several named formulas. Where any differ, only those are shown."""
        parts = {key: self.formula(text, ours.get(key, ZERO), at) for key, text in printed.items()}
        shown = {key: part for key, part in parts.items() if not part.agrees} or parts
        return Finding(
            "; ".join(f"{key} = {part.printed}" for key, part in shown.items()),
            "; ".join(f"{key} = {part.computed}" for key, part in shown.items()),
            all(part.agrees for part in parts.values()),
        )

    def matrix(self, printed: Mapping[str, str], ours: State, at: State | None = None) -> Finding:
        """Rows are given as "column: entry; column: entry". Every other entry is zero."""
        cells = {
            f"[{row}, {column.strip()}]": entry.strip()
            for row, text in printed.items()
            for column, entry in (cell.split(":") for cell in text.split(";"))
        }
        omitted = [key for key, e in ours.items() if key not in cells and put(e, at or {}) != 0]
        return self.entries(cells | dict.fromkeys(omitted, "0"), ours, at)

    def roots(self, printed: list[str], polynomial: Expr) -> Finding:
        """Whether each printed value is a root of a polynomial in x."""
        at_roots = {text: put(polynomial, {EIGENVALUE.name: self.read(text)}) for text in printed}
        # Zero is judged against the polynomial's size elsewhere.
        wrong = [t for t, e in at_roots.items() if not self.same(polynomial + e, polynomial)]
        factored = self.show(polynomial)
        finding = f"Not roots: {', '.join(wrong)}." if wrong else "Each is a root."
        detail = f" The polynomial is {factored}" * (len(factored) <= _LONGEST)
        return Finding(", ".join(printed), finding + detail, not wrong)

    def same(self, first: Expr, second: Expr) -> bool:
        pairs = list(self._values(first, second))
        if len(pairs) < _FEWEST_POINTS:
            raise ComputationError(f"{as_text(first)} has a value at too few points to be checked.")
        return all(abs(a - b) <= _ROUNDING * abs(b) for a, b in pairs)

    def show(self, expression: Expr) -> str:
        try:
            ring = Ring([expression], [], Budget(1))
            expression = Writer(ring, self._points[0]).write(ring.convert(expression))
        except TooHard:
            pass
        return as_text(expression, self.model.compartments)

    def _values(self, first: Expr, second: Expr) -> Iterator[tuple[Fraction, Fraction]]:
        for point in self._points:
            try:
                yield evaluate(first, point), evaluate(second, point)
            except InputError:  # a square root with no real value here
                continue

    @cached_property
    def _points(self) -> list[dict[str, Fraction]]:
        """Half lie around the model's values and half around 1, to reach each side of a max."""
        generator = random.Random(0)
        return [
            {
                name: (centers.get(name) or 1) * Fraction(generator.randrange(5000, 15000), 10000)
                for name in self.free
            }
            for centers in [dict(self.model.values), {}] * (_POINTS // 2)
        ]


def put(expression: Expr, state: State) -> Expr:
    return substitute(expression, {Symbol(name): value for name, value in state.items()})


def written_out(steps: State) -> dict[str, Expr]:
    """Formulas that each use those before, in the parameters alone."""
    result: dict[str, Expr] = {}
    for name, expression in steps.items():
        result[name] = put(expression, result)
    return result
