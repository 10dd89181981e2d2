"""Crude but certain bounds on an expression, when every name in it is zero or more."""

from fractions import Fraction
from functools import lru_cache, reduce
from math import ceil, floor, inf

import sympy
from sympy import Expr

from lyssa.model.expressions.trees import (
    Absolute,
    Ceil,
    Floor,
    IfLess,
    Maximum,
    Minimum,
    Modulo,
    evaluate,
)

RangeEnd = Fraction | float
"""A float is always an infinity."""
Range = tuple[RangeEnd, RangeEnd]
_ZERO, _ONE = Fraction(0), Fraction(1)


@lru_cache(maxsize=50_000)
def range_of(node: Expr) -> Range:
    if node.is_Symbol:
        return _ZERO, inf
    if not node.args:
        return evaluate(node), evaluate(node)
    parts = [range_of(argument) for argument in node.args]
    lows, highs = zip(*parts, strict=True)
    low, high = parts[0]
    if node.is_Add:
        return sum(lows), sum(highs)
    if node.is_Mul:
        return reduce(_times, parts)
    if node.is_Pow:
        return _power(parts[0], node.exp)
    if isinstance(node, IfLess):
        return min(lows[2:]), max(highs[2:])
    if isinstance(node, Minimum | Maximum):
        pick = min if isinstance(node, Minimum) else max
        return pick(lows), pick(highs)
    if isinstance(node, Absolute):
        return _ZERO, max(-low, high)
    if isinstance(node, Floor | Ceil):
        whole = floor if isinstance(node, Floor) else ceil
        low, high = (end if isinstance(end, float) else Fraction(whole(end)) for end in parts[0])
        return low, high
    if isinstance(node, Modulo):
        return min(lows[1], _ZERO), max(highs[1], _ZERO)
    if isinstance(node, sympy.tanh):
        return _ZERO if low >= 0 else -_ONE, _ZERO if high <= 0 else _ONE
    if isinstance(node, sympy.exp):
        return _ONE if low >= 0 else _ZERO, _ONE if high <= 0 else inf
    if isinstance(node, sympy.log):
        return _ZERO if low >= 1 else -inf, _ZERO if high <= 1 else inf
    return -_ONE, _ONE


def _times(a: Range, b: Range) -> Range:
    corners = [x * y if x and y else _ZERO for x in a for y in b]
    return min(corners), max(corners)


def _power(base: Range, exponent: Expr) -> Range:
    low, high = base
    if not exponent.is_Integer:
        return (_ZERO, inf) if low >= 0 else (-inf, inf)
    if exponent < 0:
        if low < 0 or high == 0:
            return -inf, inf
        base = (_ZERO if high == inf else 1 / high), (1 / low if low else inf)
    low, high = reduce(_times, [base] * abs(int(exponent)))
    return (max(low, _ZERO) if exponent % 2 == 0 else low), high
