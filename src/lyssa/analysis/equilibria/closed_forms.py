"""Formulas for a steady state that is already known as numbers.

The numbers say which factor of each equation vanishes, so elimination never has to branch.
"""

from collections.abc import Collection, Mapping
from fractions import Fraction

import sympy
from sympy import Expr, Symbol

from lyssa.analysis.algebra.elimination import Eliminator, Link
from lyssa.analysis.algebra.rational import Budget, Factored, Ring, TooHard, value_and_size
from lyssa.analysis.algebra.readable import Writer
from lyssa.analysis.equilibria.balance import Balance, solving_order
from lyssa.errors import InputError
from lyssa.model.expressions.trees import ZERO, branch_at, evaluate, measure, substitute

_LARGEST_EQUATION = 3000
_LONGEST_FORMULA = 1500
_MOST_TERMS = 300  # more would not end in a formula that anyone could read
# Beyond this, a formula reads better in terms of the compartments before it.
_LONGEST_WRITTEN_OUT = 110


class _Point:
    def __init__(self, ring: Ring, values: Mapping[str, Fraction]) -> None:
        self.ring = ring
        self.point = [evaluate(variable, values) for variable in ring.variables]

    def may_vanish(self, key: int, nonzero: frozenset[int]) -> bool:
        value, size = value_and_size(self.ring.irreducibles[key], self.point)
        return abs(value) * 10**9 <= size

    def consequences(self, key: int) -> None:
        return None


def closed_form(
    balance: Balance, counts: Mapping[str, float], budget: Budget
) -> dict[str, Expr] | None:
    """A formula for each compartment, in the parameters and the entries before it.

    The root of a quadratic follows entries for its coefficients. None where the equations have a
    higher degree, are not rational, or would take too long.
    """
    model = balance.model
    values = {**model.values, **{name: Fraction(count) for name, count in counts.items()}}
    formulas: dict[str, Expr] = {name: ZERO for name in model.infected if counts[name] == 0}
    zeros = dict.fromkeys(map(Symbol, formulas), ZERO)
    try:
        equations = {}
        for name, equation in balance.equations.items():
            budget.check()
            if name not in formulas:
                if measure(equation)[0] > _LARGEST_EQUATION:
                    return None
                equations[name] = branch_at(substitute(equation, zeros), values)
        for block in solving_order(equations):
            numbers = {Symbol(name): value for name, value in formulas.items() if value.is_number}
            own = {name: substitute(equations[name], numbers) for name in block}
            formulas |= _Block(own, values, model.infected, budget).formulas()
    except (TooHard, InputError):
        return None
    return formulas


class _Block:
    def __init__(
        self,
        equations: Mapping[str, Expr],
        values: dict[str, Fraction],
        infected: Collection[str],
        budget: Budget,
    ) -> None:
        """Adds the value of each coefficient that it names to `values`."""
        self.ring = ring = Ring(equations.values(), list(equations), budget, most_terms=_MOST_TERMS)
        self.values, self.writer = values, Writer(ring, values)
        last = [index for index, name in enumerate(ring.unknowns) if name in infected][-1:]
        converted = [ring.convert(equation) for equation in equations.values()]
        eliminator = Eliminator(ring, _Point(ring, values), last)
        self.chains = eliminator.chains(converted, range(len(equations)), frozenset())
        self.found: dict[str, Expr] = {}

    def formulas(self) -> dict[str, Expr]:
        chain = next(self.chains, None)
        if chain is None:
            raise TooHard
        ring = self.ring
        explicit: dict[int, Factored] = {}
        for link in chain:
            if link.key is None:
                raise TooHard
            if ring.irreducibles[link.key].degrees()[link.variable] > 1:
                self._accept(link, self._quadratic_roots(link.key, link.variable))
                continue
            chained = full = ring.solve(link.key, link.variable)
            for variable, value in explicit.items():
                full = ring.substitute(full, variable, value)
            explicit[link.variable] = full
            formula = self.writer.write(full)
            if measure(formula)[0] > _LONGEST_WRITTEN_OUT:
                formula = min(formula, self.writer.write(chained), key=measure)
            self._accept(link, [formula])
        return self.found

    def _quadratic_roots(self, key: int, variable: int) -> list[Expr]:
        parts = self.ring.coefficients(self.ring.irreducibles[key], variable)
        if len(parts) > 3:
            raise TooHard
        written = [self.writer.write(self.ring.factor(part)) for part in reversed(parts)]
        sign = -1 if evaluate(written[0], self.values) < 0 else 1
        number = next(
            n for n in range(1, 10**6) if not {f"{x}{n}" for x in "abc"} & self.values.keys()
        )
        a, b, c = (Symbol(f"{letter}{number}") for letter in "abc")
        for symbol, coefficient in zip((a, b, c), written, strict=True):
            self.found[symbol.name] = _bounded(sign * coefficient)
            self.values[symbol.name] = evaluate(sign * coefficient, self.values)
        root = sympy.sqrt(b**2 - 4 * a * c)
        return [(root - b) / (2 * a), (-root - b) / (2 * a)]

    def _accept(self, link: Link, candidates: list[Expr]) -> None:
        """No formula is given out unless it gives the known number."""
        name = self.ring.unknowns[link.variable]
        known = self.values[name]
        formula = min(
            candidates, key=lambda candidate: abs(evaluate(candidate, self.values) - known)
        )
        precise = evaluate(formula, self.values)
        if abs(precise - known) * 10**7 > known:
            raise TooHard
        self.found[name], self.values[name] = _bounded(formula), precise


def _bounded(formula: Expr) -> Expr:
    if measure(formula)[0] > _LONGEST_FORMULA:
        raise TooHard
    return formula


def written_out(formulas: Mapping[str, Expr]) -> dict[Symbol, Expr]:
    """Each formula in the parameters alone."""
    result: dict[Symbol, Expr] = {}
    for name, formula in formulas.items():
        result[Symbol(name)] = _bounded(substitute(formula, result))
    return result
