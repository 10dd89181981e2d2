"""How high a parameter can go before a factor such as (1 - u) or (1 - k*u) turns negative."""

from collections.abc import Collection
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from math import prod

from sympy import Expr, Mul

from lyssa.model.expressions.trees import IfLess, evaluate
from lyssa.model.model import Model

# In (1 - 0.9*u), u may be a coverage. In (1 - 0.01*u), it is an effort or a percentage.
_LEAST_EFFICACY = Fraction(1, 5)


@dataclass(frozen=True)
class _Complement:
    """1 less the product of a number and some parameters."""

    number: Fraction
    names: tuple[str, ...]

    def product(self, model: Model, without: str = "") -> Fraction:
        return prod((model.values[n] for n in self.names if n != without), start=self.number)

    def is_of_shares(self, model: Model) -> bool:
        """Whether it reads as (1 - efficacy*coverage), perhaps with a percentage for the latter."""
        values = model.values
        coverage = max(
            self.names, key=lambda n: (values[n] > 1, n in model.controls, -values[n], n)
        )
        rest_fit = self.number <= 1 and all(values[n] <= 1 for n in self.names if n != coverage)
        efficacy = self.product(model, coverage)
        highest = max((values[coverage], *(model.parameters[coverage].range or ())))
        # A value above 1 that leaves the factor positive shows an effort.
        is_effort = highest > 1 and efficacy * Fraction(highest) <= 1 + 1e-12
        return rest_fit and efficacy > _LEAST_EFFICACY and not is_effort


def shares(model: Model) -> set[str]:
    """The parameters that read as shares of a whole, as in (1 - u) or (1 - efficacy*u)."""
    return {name for each in _complements(model) if each.is_of_shares(model) for name in each.names}


def rate_limits(model: Model, varied: Collection[str] = ()) -> dict[str, float]:
    """The value of each parameter at which such a factor reaches zero, the others being as now.

    Parameters that are `varied` together divide the room that is left between them.
    """
    limits: dict[str, float] = {}
    for each in _complements(model):
        now, together = each.product(model), sum(name in varied for name in each.names)
        for name in each.names:
            if (others := each.product(model, name)) > 1e-300:
                limit = float(1 / others)
                if together > 1 and 0 < now < 1:
                    limit *= float(now) ** (1 - 1 / together)
                limits[name] = min(limit, limits.get(name, limit))
    return limits


def upper_limits(model: Model, varied: Collection[str] = ()) -> dict[str, float]:
    """The rates' own limits, lowered to 1 for shares."""
    limits = rate_limits(model, varied)
    return limits | dict.fromkeys(shares(model), 1.0) | {n: v for n, v in limits.items() if v < 1}


def _complements(model: Model) -> list[_Complement]:
    written = (*(f.rate for f in model.flows), *model.derived.values(), *model.rates)
    found = set().union(*map(_differences, (*written, *model.initial.values())))
    return [
        each
        for each, is_reversed in found
        # (R0 - 1) is meant to be positive, while -(u - 1) is (1 - u) in another form.
        if all(name in model.values for name in each.names)
        and not (is_reversed and each.product(model) > 1)
    ]


@lru_cache(maxsize=100_000)
def _differences(node: Expr) -> frozenset[tuple[_Complement, bool]]:
    """Each 1 - product, and with True each product - 1. A function's argument may be negative."""
    if isinstance(node, IfLess):
        parts = node.args[2:]
    else:
        parts = node.args if node.is_Add or node.is_Mul else node.args[: int(node.is_Pow)]
    found = frozenset().union(*map(_differences, parts))
    if node.is_Add:
        offset, rest = node.as_coeff_Add()
        number, product = (-offset * rest).as_coeff_Mul()
        factors = Mul.make_args(product)
        if abs(offset) == 1 and number > 0 and all(factor.is_Symbol for factor in factors):
            names = tuple(factor.name for factor in factors)
            found |= {(_Complement(evaluate(number), names), bool(offset < 0))}
    return found
