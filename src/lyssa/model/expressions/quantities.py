"""Read values that users give as numbers or as text with units, such as "0.45 per year"."""

import math
from collections.abc import Collection, Mapping
from fractions import Fraction
from numbers import Rational, Real
from typing import NamedTuple

from sympy import Expr

from lyssa.errors import InputError, shorten
from lyssa.model.expressions.parser import UNIT, parse
from lyssa.model.expressions.trees import ONE, constant, evaluate, names_in, substitute

Value = float | Fraction | str


class Quantity(NamedTuple):
    expression: Expr
    time_power: int | None
    """1 for a length of time, -1 for a rate, None where the units do not say."""


def quantity(value: object, time_unit: str, names: Collection[str] = ()) -> Quantity:
    """The value in the model's unit of time. Decimals are read exactly: 0.1 is 1/10."""
    if isinstance(value, str):
        with_units = parse(value, names, time_unit)
        return Quantity(substitute(with_units, {UNIT: ONE}), _time_power(with_units))
    if isinstance(value, Rational) and not isinstance(value, bool):
        return Quantity(constant(Fraction(int(value.numerator), int(value.denominator))), None)
    if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
        return Quantity(constant(Fraction(repr(float(value)))), None)
    raise InputError(
        f"{shorten(repr(value), 40)} is not a number. "
        'Give a finite number, or text such as "0.45 per year".'
    )


def number(value: object, time_unit: str, known: Mapping[str, Fraction] | None = None) -> Fraction:
    return evaluate(quantity(value, time_unit, known or ()).expression, known)


def time(value: object, time_unit: str, *, positive: bool = False) -> Fraction:
    """A moment or a length of time, such as 10 or "6 months"."""
    expression, time_power = quantity(value, time_unit)
    if time_power not in (None, 1):
        raise InputError(f'"{value}" is not a length of time. Write one such as "6 months".')
    result = evaluate(expression)
    if result < 0 or (positive and float(result) == 0):
        bound = "above 0" if positive else "of 0 or more"
        raise InputError(f"Give a time {bound}, not {float(result):g}.")
    return result


def _time_power(expression: Expr) -> int | None:
    if names_in(expression) != {UNIT.name}:
        return None
    rest, exponent = expression.as_coeff_exponent(UNIT)
    if names_in(rest) or not exponent.is_Integer:
        raise InputError(
            "The units here do not agree. Give every term a unit of the same kind, "
            'as in "1 year + 2 months".'
        )
    return int(exponent)
