"""The same arguments with the parameters left as symbols, where the algebra allows.

A result holds for every positive value of the parameters that are not zero now, with shares below
1, wherever the expressions that it lists are positive. None means only that this did not succeed.
"""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import wraps
from typing import Any, ParamSpec

import sympy
from sympy import Expr, Symbol

from lyssa.analysis.algebra.rational import Budget, Factored, Ring, TooHard, scalar
from lyssa.analysis.algebra.readable import Writer
from lyssa.analysis.equilibria.search import Equilibrium
from lyssa.analysis.proofs.endemic.volterra import derivative_rows
from lyssa.analysis.proofs.routh import routh_table
from lyssa.analysis.reproduction.formulas import characteristic_terms
from lyssa.errors import InputError
from lyssa.model.expressions.trees import ONE, ZERO, measure, names_in, substitute
from lyssa.model.graphs import blocks
from lyssa.model.model import Model
from lyssa.model.shares import shares

_LARGEST_BLOCK, _LONGEST, _MOST_CONDITIONS = 5, 150, 6
Arguments = ParamSpec("Arguments")
Result = dict[str, Any]


def _or_none(function: Callable[Arguments, Result]) -> Callable[Arguments, Result | None]:
    @wraps(function)
    def attempt(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result | None:
        try:
            return function(*arguments, **options)
        except (TooHard, InputError, ZeroDivisionError):
            return None

    return attempt


class _Symbolic:
    """Rational functions of the parameters and compartments, all taken as positive."""

    def __init__(self, model: Model, state: Mapping[str, float], budget: Budget) -> None:
        if (
            min(model.values.values(), default=0) < 0
            or sum(measure(r)[0] for r in model.rates) > 3000
        ):
            raise TooHard
        self.zeros = {Symbol(name): ZERO for name, value in model.values.items() if value == 0}
        self.equations = {name: substitute(e, self.zeros) for name, e in model.equations.items()}
        self.ring = Ring(self.equations.values(), [*model.compartments, *model.values], budget)
        self.shares = sorted(name for name in shares(model) if 0 < model.values[name] < 1)
        self.writer = Writer(
            self.ring, {**model.values, **{n: Fraction(v) for n, v in state.items()}}
        )
        self.at_rest: dict[Symbol, Expr] = {Symbol(n): ZERO for n, v in state.items() if v == 0}

    def use_formulas(self, equilibrium: Equilibrium) -> None:
        """Compartments whose formulas are plainly positive are replaced. The rest stay symbols."""
        for name, formula in (equilibrium.expressions or {}).items():
            formula = substitute(substitute(formula, self.zeros), self.at_rest)
            usable = names_in(formula) <= set(self.ring.unknowns) and self.ring.accepts(formula)
            if usable and name in equilibrium.state and self.sign(self.ring.convert(formula)) == 1:
                self.at_rest[Symbol(name)] = formula

    def there(self, expression: Expr) -> Factored:
        return self.ring.convert(substitute(expression, self.at_rest))

    def _factor_sign(self, key: int) -> int | None:
        signs = {coefficient > 0 for coefficient in self.ring.irreducibles[key].coeffs()}
        if len(signs) == 1:
            return 1 if signs.pop() else -1
        value = Factored(Fraction(1), {key: 1})
        for name in self.shares:  # p/(1 + p) runs over 0 to 1 as p runs over the positive numbers
            share = self.ring.convert(Symbol(name) / (1 + Symbol(name)))
            value = self.ring.substitute(value, self.ring.unknowns.index(name), share)
        signs = {
            c * value.number.numerator > 0
            for c in self.ring.expand(
                Factored(Fraction(1), {k: value.powers[k] for k in value.above})
            ).coeffs()
        }
        return None if len(signs) > 1 else 1 if signs.pop() else -1

    def doubtful_part(self, value: Factored) -> Factored:
        """What is left, with the same sign, once the factors of known sign are taken out."""
        number, powers = Fraction((value.number > 0) - (value.number < 0)), {}
        for key, power in value.powers.items():
            if (known := self._factor_sign(key)) is None:
                powers[key] = 2 - power % 2
            else:
                number *= Fraction(known) ** power
        return Factored(number, powers)

    def sign(self, value: Factored) -> int | None:
        part = self.doubtful_part(value)
        return None if part.powers else int(part.number)

    def conditions(self, positive: Sequence[Factored]) -> Result:
        found: list[Expr] = []
        for part in map(self.doubtful_part, positive):
            if part.powers:
                found.append(self.writer.write(part))
            elif part.number <= 0:
                raise TooHard
        found = list(dict.fromkeys(found))
        if len(found) > _MOST_CONDITIONS or any(measure(e)[0] > _LONGEST for e in found):
            raise TooHard
        return {
            "positive": found,
            "shares": self.shares,
            "zero": [symbol.name for symbol in self.zeros],
            "where": {symbol.name: formula for symbol, formula in self.at_rest.items()},
        }


@_or_none
def local_stability(model: Model, equilibrium: Equilibrium, budget: Budget) -> Result:
    """The Routh–Hurwitz conditions that are not met automatically.

    Conserved totals are not handled.
    """
    symbolic = _Symbolic(model, equilibrium.state, budget)
    if equilibrium.kind == "endemic":
        symbolic.use_formulas(equilibrium)
    ring, names = symbolic.ring, model.compartments
    jacobian = {
        row: {
            c: symbolic.there(e.diff(Symbol(c))) if c in names_in(e) else scalar(0) for c in names
        }
        for row, e in symbolic.equations.items()
    }
    first_column, working = [], []
    for block in blocks(names, {row: [c for c in names if jacobian[row][c]] for row in names}):
        if len(block) > _LARGEST_BLOCK:
            raise TooHard
        terms = characteristic_terms(ring, [[jacobian[row][c] for c in block] for row in block])
        polynomial = [scalar(1), *(-terms.get(k + 1, scalar(0)) for k in range(len(block)))]
        first_column += [
            row[0] for row in routh_table(polynomial, lambda a, b: ring.sum([a, -b]), bool)
        ]
        working.append(
            {"compartments": block, "polynomial": list(map(symbolic.writer.write, polynomial))}
        )
    return symbolic.conditions(first_column) | {"blocks": working}


@_or_none
def extinction(model: Model, equilibrium: Equilibrium, budget: Budget) -> Result:
    """The papers' theorem, for every R < 1, where the equations' form gives its hypotheses."""
    symbolic = _Symbolic(model, dict.fromkeys(equilibrium.state, 1.0), budget)
    ring, equations = symbolic.ring, symbolic.equations
    infected = [Symbol(name) for name in model.infected]
    others = [Symbol(name) for name in model.compartments if name not in model.infected]
    none = dict.fromkeys(infected, ZERO)

    def require(expression: Expr, *signs: int) -> None:
        if symbolic.sign(ring.convert(expression)) not in signs:
            raise TooHard

    if not all(equation.is_polynomial(*infected, *others) for equation in equations.values()):
        raise TooHard
    alone = {x: substitute(equations[x.name], none) for x in others}
    for x in others:
        # Infection only takes from the uninfected, whose own equations are linear and stable.
        require(alone[x] - equations[x.name], 0, 1)
        require(sympy.Add(*alone.values()).diff(x), -1)
        for other in others:
            slope = alone[x].diff(other)
            require(slope if other != x else ONE, 0, 1)
            for third in others:
                require(slope.diff(third), 0)
    for y in infected:
        # Infection grows no faster than its linear part, which rises with the uninfected.
        slopes = [substitute(equations[y.name].diff(source), none) for source in infected]
        require(sympy.Add(*map(sympy.Mul, slopes, infected)) - equations[y.name], 0, 1)
        for slope in slopes:
            for x in others:
                require(slope.diff(x), 0, 1)
    return symbolic.conditions([])


@_or_none
def volterra_weights(
    model: Model, equilibrium: Equilibrium, block: Mapping[str, Any], budget: Budget
) -> Result:
    """Formulas for a block's weights, from the terms of L' that cancel, and where they work."""
    symbolic = _Symbolic(model, equilibrium.state, budget)
    symbolic.use_formulas(equilibrium)
    ring, names = symbolic.ring, block["compartments"]
    variables = [Symbol(name) for name in names]
    if not all(symbolic.equations[name].is_polynomial(*variables) for name in names):
        raise TooHard
    equations = {name: sympy.Poly(symbolic.equations[name], *variables).as_dict() for name in names}
    state = {name: Symbol(name) if equilibrium.state[name] else ZERO for name in names}
    rows = {
        monomial: {
            name: value for name, entry in row.items() if (value := symbolic.there(sympy.S(entry)))
        }
        for monomial, row in derivative_rows(equations, state).items()
    }
    negative = {tuple(term["powers"].get(name, 0) for name in names) for term in block["terms"]}
    weights = {names[0]: scalar(1)}
    for _ in names:
        for monomial, row in rows.items():
            missing = [name for name in row if name not in weights]
            if monomial not in negative and len(missing) == 1:
                known = ring.sum(
                    weights[name] * value for name, value in row.items() if name in weights
                )
                weights[missing[0]] = -known / row[missing[0]]
    if len(weights) < len(names):
        raise TooHard
    terms = [
        ring.sum(weights[name] * value for name, value in row.items()) for row in rows.values()
    ]
    required = [*weights.values(), *(-term for term in terms if term)]
    formulas = {name: symbolic.writer.write(weights[name]) for name in names}
    return symbolic.conditions(required) | {"weights": formulas}
