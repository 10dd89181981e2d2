"""The equations that hold in the long run, once totals have settled, cut into stages."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import prod

import flint
import sympy
from sympy import Expr, Symbol

from lyssa.analysis.algebra.rational import Factored, to_flint, to_fraction
from lyssa.analysis.proofs.claims import Number, Undecided, sign
from lyssa.analysis.proofs.exact_model import ExactModel, Monomial, Terms, weighted_sum
from lyssa.errors import listed
from lyssa.model.expressions.notation import as_text
from lyssa.model.expressions.trees import constant
from lyssa.model.graphs import blocks
from lyssa.model.structure import with_zeros

Sum = dict[Monomial, Number]
"""Each monomial has a power for each compartment, and then one for each denominator."""


@dataclass(frozen=True)
class Total:
    """N' = rate (level − N). With a rate of zero it is conserved, at its initial value."""

    weights: Mapping[str, Fraction]
    level: Fraction
    rate: Fraction


@dataclass(frozen=True)
class Stage:
    """Compartments that depend on one another, with those that drive them at equilibrium."""

    names: tuple[str, ...]
    equations: Mapping[str, Sum]
    denominators: Sequence[Sum]
    """Polynomials that stay above zero."""
    totals: Sequence[Total]
    state: Mapping[str, Number]

    @property
    def is_rational(self) -> bool:
        sums = (*self.equations.values(), *self.denominators)
        return not any(isinstance(c, flint.arb) for terms in sums for c in terms.values())

    @cached_property
    def formulas(self) -> dict[Symbol, Expr]:
        return {Symbol(name): self.formula(terms) for name, terms in self.equations.items()}

    def formula(self, terms: Sum) -> Expr:
        if not self.is_rational:
            raise Undecided(f"The equations of {listed(self.names)} have irrational coefficients.")
        used = [any(m[len(self.names) + k] for m in terms) for k in range(len(self.denominators))]
        below = [
            self.formula(d) if use else sympy.S.One
            for d, use in zip(self.denominators, used, strict=True)
        ]
        return _expression(terms, [*map(Symbol, self.names), *below])


def collected(terms: Iterable[tuple[Monomial, Number]]) -> Sum:
    found: Sum = defaultdict(flint.fmpq)
    for monomial, value in terms:
        found[monomial] += value
    return {monomial: value for monomial, value in found.items() if sign(value) != 0}


def _expression(terms: Sum, factors: Sequence[Expr]) -> Expr:
    return sympy.Add(
        *(
            sympy.Mul(constant(to_fraction(c)), *(x**p for x, p in zip(factors, m, strict=True)))
            for m, c in terms.items()
        )
    )


def settling_totals(exact: ExactModel, candidates: Iterable[Mapping[str, Fraction]]) -> list[Total]:
    """No two share a compartment."""
    found: list[Total] = []
    for weights in (*exact.conserved.values(), *candidates):
        if min(weights.values()) <= 0 or any(t.weights.keys() & weights.keys() for t in found):
            continue
        change = exact.terms(sympy.Add(*exact.change(weights)))
        if change is None:
            continue
        inflow = change.pop(exact.one, Fraction(0))
        rates = {-change.pop(exact.unit(name), Fraction(0)) / w for name, w in weights.items()}
        rate = rates.pop()
        if change or rates:
            continue
        if rate > 0 and inflow > 0 and len(weights) > 1:
            found.append(Total(weights, inflow / rate, rate))
        elif rate == inflow == 0 and weights in exact.conserved.values():
            found.append(Total(weights, exact.total(dict(weights)), rate))
    return [total for total in found if total.level > 0]


class LimitSystem:
    def __init__(self, exact: ExactModel, totals: Sequence[Total]) -> None:
        self.exact, self.totals, self.names = exact, totals, exact.names
        rates = [self._settled(rate) for rate in exact.model.rates]
        keys = list(dict.fromkeys(key for rate in rates for key in rate.below))
        self.padding = (0,) * len(keys)
        self.denominators = [self._expanded(Factored(Fraction(1), {key: 1})) for key in keys]
        factors: list[Expr] = [*map(Symbol, self.names)]
        self.below = [
            _expression(d, [*factors, *[sympy.S.One] * len(keys)]) for d in self.denominators
        ]
        for denominator in self.below:
            self._require_above_zero(denominator)
        terms: dict[str | None, list[tuple[Monomial, Number]]] = defaultdict(list)
        for flow, rate in zip(exact.model.flows, rates, strict=True):
            above = Factored(rate.number, {key: rate.powers[key] for key in rate.above})
            powers = tuple(min(rate.powers.get(key, 0), 0) for key in keys)
            for monomial, value in self._expanded(above).items():
                terms[flow.source].append((monomial[: len(self.names)] + powers, -value))
                terms[flow.target].append((monomial[: len(self.names)] + powers, value))
        self.equations = {n: self._with_steady_births(n, collected(terms[n])) for n in self.names}

    def formula(self, name: str) -> Expr:
        return _expression(self.equations[name], [*map(Symbol, self.names), *self.below])

    def _expanded(self, value: Factored) -> Sum:
        terms = self.exact.ring.expand(value).terms()
        return {(*map(int, monomial), *self.padding): c for monomial, c in terms}

    def _settled(self, rate: Expr) -> Factored:
        """With each factor that is a settled total at its level."""
        value = self.exact.rational(rate)
        if value is None:
            raise Undecided("The methods need rates that are ratios of polynomials.")
        for total in self.totals:
            ratio = self.exact.ring.convert(weighted_sum(total.weights) / constant(total.level))
            if len(total.weights) > 1 and (power := value.powers.get(ratio.above[0])):
                value *= ratio**-power
        return value

    def _with_steady_births(self, name: str, terms: Sum) -> Sum:
        """An inflow from every other member of a settled total is an inflow from its level."""
        for total in self.totals if name not in self.exact.model.infected else ():
            units = {n: self.exact.unit(n) + self.padding for n in total.weights}
            weights = {n: to_flint(weight) for n, weight in total.weights.items()}
            share = min(
                (terms.get(units[n], 0) / weights[n] for n in units if n != name), default=0
            )
            if name in units and share > 0:
                level = (self.exact.one + self.padding, share * to_flint(total.level))
                removed = ((units[n], -share * weights[n]) for n in units)
                terms = collected([*terms.items(), level, *removed])
        return terms

    def _require_above_zero(self, denominator: Expr) -> None:
        """It has a positive constant, or is a total that has an inflow when it is empty."""
        exact = self.exact
        terms: Terms = exact.terms(denominator) or {}
        if min(terms.values()) > 0:
            if exact.one in terms:
                return
            weights = {n: terms[exact.unit(n)] for n in self.names if exact.unit(n) in terms}
            change = sympy.Add(*exact.change(weights))
            if len(weights) == len(terms) and exact.terms(change) is not None:
                empty = with_zeros(change, weights)
                inflow = {} if empty is None else exact.terms(empty) or {}
                if exact.one in inflow and min(inflow.values()) > 0:
                    return
        raise Undecided(f"The denominator {as_text(denominator)} may come near zero.")

    def _involved(self, terms: Sum) -> list[str]:
        used = [any(column) for column in zip(*terms, strict=True)]
        found = [name for name, use in zip(self.names, used, strict=False) if use]
        for denominator, use in zip(self.denominators, used[len(self.names) :], strict=False):
            found += self._involved(denominator) if use else []
        return found

    def stages(self, state: Mapping[str, Number]) -> list[Stage]:
        """Each comes after those that drive it."""
        needs = {name: self._involved(terms) for name, terms in self.equations.items()}
        return [self._stage(names, state) for names in blocks(self.names, needs)]

    def _stage(self, names: tuple[str, ...], state: Mapping[str, Number]) -> Stage:
        size, values = len(self.names), [state[name] for name in self.names]
        values += [value_at(d, values) for d in self.denominators]
        own = [
            size + k
            for k, denominator in enumerate(self.denominators)
            if set(self._involved(denominator)) & set(names)
            and any(m[size + k] for name in names for m in self.equations[name])
        ]
        kept = [*map(self.names.index, names), *own]
        fixed = [flint.fmpq(1) if i in kept else value for i, value in enumerate(values)]

        def restricted(terms: Sum) -> Sum:
            return collected(
                (tuple(m[i] for i in kept), value_at({m: c}, fixed)) for m, c in terms.items()
            )

        return Stage(
            names,
            {name: restricted(self.equations[name]) for name in names},
            [restricted(self.denominators[index - size]) for index in own],
            [total for total in self.totals if total.weights.keys() <= set(names)],
            {name: state[name] for name in names},
        )


def value_at(terms: Sum, values: Sequence[Number]) -> Number:
    return sum(
        (
            prod((x**p for x, p in zip(values, monomial, strict=False) if p), start=coefficient)
            for monomial, coefficient in terms.items()
        ),
        flint.fmpq(0),
    )


def eliminating(totals: Sequence[Total], names: Sequence[str]) -> dict[Symbol, Expr]:
    """One named member of each total, in terms of the others."""
    return {
        Symbol(name): Symbol(name)
        + (constant(total.level) - weighted_sum(total.weights)) / constant(total.weights[name])
        for total, name in zip(totals, names, strict=True)
    }
