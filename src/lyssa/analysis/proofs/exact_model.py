"""A model with its parameter values put in, and exact inequalities about its flows."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from math import inf

import sympy
from sympy import Expr, Symbol

from lyssa.analysis.algebra.rational import (
    Budget,
    Factored,
    Polynomial,
    Ring,
    TooHard,
    to_flint,
    to_fraction,
)
from lyssa.analysis.equilibria.conservation import Law, conservation_laws
from lyssa.analysis.proofs.feasible_branches import on_feasible_branches
from lyssa.analysis.proofs.ranges import range_of
from lyssa.model.expressions.trees import TIME, ZERO, constant, names_in, substitute
from lyssa.model.frozen import FrozenMap
from lyssa.model.model import Model
from lyssa.model.structure import with_rates

Monomial = tuple[int, ...]
Terms = dict[Monomial, Fraction]


def with_values(model: Model) -> Model:
    values = {Symbol(name): constant(value) for name, value in model.values.items()}
    rates = {index: substitute(rate, values) for index, rate in enumerate(model.rates)}
    return replace(
        with_rates(model, rates),
        parameters=FrozenMap(),
        derived=FrozenMap(),
        initial=FrozenMap((name, constant(v)) for name, v in model.initial_values.items()),
        controls=(),
        strategies=FrozenMap(),
    )


def without_infeasible_branches(model: Model) -> Model:
    """`model` has no parameters."""
    return with_rates(model, dict(enumerate(map(on_feasible_branches, model.rates))))


def rounded_parts(model: Model) -> list[Expr]:
    """The constants that are only approximated: exp(-mu), say, or a value given as sqrt(2)."""
    values = {**model.values, **model.initial_values}
    found = {Symbol(name) for name, value in values.items() if _is_rounded(value)}
    for rate in model.rates:
        found |= {
            sympy.Float(n, 6) for n in rate.atoms(sympy.Rational) if _is_rounded(to_fraction(n))
        }
        for node in rate.atoms(
            sympy.exp, sympy.log, sympy.sin, sympy.cos, sympy.tanh, sympy.Pow, sympy.NumberSymbol
        ):
            if names_in(node) <= model.values.keys() and not (node.is_Pow and node.exp.is_Integer):
                found.add(node)
    return sorted(found, key=sympy.default_sort_key)


def _is_rounded(value: Fraction) -> bool:
    return abs(value.numerator) > 10**40 and value.denominator > 1


class ExactModel:
    """`model` has no parameters. Its compartments are the ring's variables, in order."""

    def __init__(self, model: Model, budget: Budget) -> None:
        self.model, self.names = model, model.compartments
        self.ring = Ring([], self.names, budget, {"": Fraction(0)})
        self.one: Monomial = (0,) * len(self.names)

    def unit(self, name: str) -> Monomial:
        return tuple(int(other == name) for other in self.names)

    def rational(self, expression: Expr) -> Factored | None:
        if TIME.name in names_in(expression) or not self.ring.accepts(expression):
            return None
        return self.ring.convert(expression)

    def fraction(self, value: Factored) -> tuple[Polynomial, Polynomial]:
        below = Factored(Fraction(1), {key: -value.powers[key] for key in value.below})
        return self.ring.expand(value * below), self.ring.expand(below)

    def terms(self, expression: Expr) -> Terms | None:
        """None unless it is a polynomial."""
        value = self.rational(expression)
        if value is None or value.below:
            return None
        return {tuple(map(int, m)): to_fraction(c) for m, c in self.ring.expand(value).terms()}

    def highest(
        self, above: Polynomial, below: Polynomial, caps: Mapping[str, Fraction]
    ) -> Fraction | None:
        """A bound on above/below where each compartment lies between zero and its cap, if any.

        Putting x = cap*u/(1 + u) turns that box into u ≥ 0, where it is enough to compare the
        coefficients. These are Bernstein's bounds.
        """
        ring = self.ring
        for index, degree in enumerate(above.degrees()):
            if degree > 0 and self.names[index] in caps:
                u, cap = ring.context.gen(index), to_flint(caps[self.names[index]])
                top = max(degree, below.degrees()[index])
                above, below = (
                    ring.checked(
                        sum(
                            (
                                c * (cap * u) ** k * (1 + u) ** (top - k)
                                for k, c in enumerate(ring.coefficients(p, index))
                            ),
                            0 * u,
                        )
                    )
                    for p in (above, below)
                )
        if below.leading_coefficient() < 0:
            above, below = -above, -below
        upper, lower = above.to_dict(), below.to_dict()
        if not lower or min(lower.values()) < 0:
            return None
        if any(coefficient > 0 and m not in lower for m, coefficient in upper.items()):
            return None
        return max(to_fraction(upper.get(m, 0) / coefficient) for m, coefficient in lower.items())

    def is_nonnegative(self, expression: Expr) -> bool:
        if range_of(expression)[0] >= 0:
            return True
        value = self.rational(expression)
        bound = None if value is None else self.highest(*self.fraction(-value), {})
        return bound is not None and bound <= 0

    def change(self, weights: Mapping[str, Fraction]) -> list[Expr]:
        """The terms of a weighted total's rate of change."""
        nets = (
            weights.get(f.target or "", 0) - weights.get(f.source or "", 0)
            for f in self.model.flows
        )
        return [constant(Fraction(n)) * r for n, r in zip(nets, self.model.rates, strict=True) if n]

    def upper_polynomial(self, weights: Mapping[str, Fraction]) -> Terms | None:
        """A polynomial that the rate of change of a weighted total never exceeds."""
        total: Terms = defaultdict(Fraction)
        for term in self.change(weights):
            terms = self.terms(term)
            terms = self._majorant(term) if terms is None else terms
            if terms is None:
                return None
            for monomial, coefficient in terms.items():
                total[monomial] += coefficient
        return {monomial: coefficient for monomial, coefficient in total.items() if coefficient}

    def _majorant(self, term: Expr) -> Terms | None:
        value = self.rational(term)
        bound = None if value is None else self.highest(*self.fraction(value), {})
        if bound is not None:
            return {self.one: bound}
        factors = sympy.Mul.make_args(term)
        plain = [
            f for f in factors if names_in(f) and self.terms(f) is not None and range_of(f)[0] >= 0
        ]
        high = range_of(sympy.Mul(*(f for f in factors if f not in plain)))[1]
        return None if high == inf else self.terms(constant(Fraction(high)) * sympy.Mul(*plain))

    def laws(self, present: Collection[str]) -> dict[str, Law]:
        """The conserved totals while only those compartments are filled, each checked exactly."""
        found = conservation_laws(self.model, [name for name in self.names if name in present])
        empty = {Symbol(name): ZERO for name in self.names if name not in present}
        for law in found.values():
            left = substitute(sympy.Add(*self.change(law)), empty)
            if left != 0 and ((value := self.rational(left)) is None or value):
                raise TooHard
        return found

    @cached_property
    def conserved(self) -> dict[str, Law]:
        return self.laws(self.names)

    def total(self, law: Law) -> Fraction:
        return sum((w * self.model.initial_values[name] for name, w in law.items()), Fraction(0))

    @cached_property
    def pinned(self) -> "ExactModel":
        """With each conserved total, such as N in beta*S*I/N, replaced by its initial value."""
        totals = {
            weighted_sum(law): constant(self.total(law))
            for law in self.conserved.values()
            if len(law) > 1 and self.total(law) > 0
        }
        rates = {index: rate.xreplace(totals) for index, rate in enumerate(self.model.rates)}
        if tuple(rates.values()) == self.model.rates:
            return self
        return ExactModel(with_rates(self.model, rates), self.ring.budget)


def weighted_sum(weights: Mapping[str, Fraction]) -> Expr:
    return sympy.Add(*(constant(weight) * Symbol(name) for name, weight in weights.items()))
