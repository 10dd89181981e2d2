"""Build, substitute into and evaluate expressions at a bounded cost.

Expressions are SymPy trees over symbols without assumptions, because a parameter may be zero or
negative. SymPy evaluates eagerly, and `9^9^9` would never return, so powers and functions are
made only through this module. Branches have classes of their own for the same reason: SymPy's
Piecewise and Max try to simplify their conditions, at unbounded cost.
"""

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cache, lru_cache
from math import ceil, floor, prod

import mpmath
import sympy
from sympy import Expr, Symbol

from lyssa.errors import InputError
from lyssa.model import limits

TIME = Symbol("t")
ZERO, ONE = sympy.Integer(0), sympy.Integer(1)

_PRECISE = mpmath.MPContext()
_PRECISE.dps = 60
_EXACT_BITS = 20_000


class IfLess(sympy.Function):  # type: ignore[misc]
    """IfLess(a, b, x, y) is x where a < b and y elsewhere. It expresses every comparison."""


class Minimum(sympy.Function):  # type: ignore[misc]
    pass


class Maximum(sympy.Function):  # type: ignore[misc]
    pass


class Absolute(sympy.Function):  # type: ignore[misc]
    pass


class Floor(sympy.Function):  # type: ignore[misc]
    pass


class Ceil(sympy.Function):  # type: ignore[misc]
    pass


class Modulo(sympy.Function):  # type: ignore[misc]
    """Modulo(a, b) is a - b*floor(a/b), so it has the sign of b."""


class IndexedSum(sympy.Function):  # type: ignore[misc]
    """IndexedSum(j, x) adds up x over the groups. It is only ever shown, and is in no Model."""


FUNCTIONS = {
    "exp": sympy.exp,
    "log": sympy.log,
    "sin": sympy.sin,
    "cos": sympy.cos,
    "tanh": sympy.tanh,
    "abs": Absolute,
    "min": Minimum,
    "max": Maximum,
    "floor": Floor,
    "ceil": Ceil,
    "mod": Modulo,
}
FUNCTION_NAMES = {function: name for name, function in FUNCTIONS.items()}
SMOOTH_FUNCTIONS = ("exp", "log", "sin", "cos", "tanh")
_EXACT: dict[type, Callable[..., Fraction | int]] = {
    Absolute: abs,
    Minimum: min,
    Maximum: max,
    Floor: floor,
    Ceil: ceil,
    Modulo: lambda a, b: a - b * floor(a * _power(b, Fraction(-1))),
}


def constant(value: Fraction) -> Expr:
    value = _bounded(value)
    return sympy.Rational(value.numerator, value.denominator)


def power(base: Expr, exponent: Expr) -> Expr:
    if base == 0 and not exponent.is_number:
        return ZERO
    if exponent.is_number:
        size = evaluate(exponent)
        if base.is_number:
            return constant(_power(evaluate(base), size))
        _check_exponent(size)
        # SymPy takes exact roots of a product's coefficient, which is slow for high roots.
        if size.denominator > 12:
            exponent = sympy.Float(constant(size), 30)
    return _checked(sympy.Pow(base, exponent))


def apply(function: type, *arguments: Expr) -> Expr:
    if function is IfLess:
        left, right, then, otherwise = arguments
        if left.is_number and right.is_number:
            return then if evaluate(left) < evaluate(right) else otherwise
        return then if then == otherwise else IfLess(*arguments)
    if function is Modulo and arguments[1] == 0:
        raise _division_by_zero()
    if all(argument.is_number for argument in arguments):
        return constant(_call(function, [evaluate(argument) for argument in arguments]))
    # SymPy would turn exp(n*log(9)) into an exact power.
    return function(*arguments, evaluate=False)


def product(*factors: Expr) -> Expr:
    return _checked(sympy.Mul(*factors))


def substitute(expression: Expr, values: Mapping[Symbol, Expr]) -> Expr:
    @cache
    def visit(node: Expr) -> Expr:
        if not node.args:
            return values.get(node, node)
        if isinstance(node, IfLess):
            left, right = visit(node.args[0]), visit(node.args[1])
            if left.is_number and right.is_number:  # the other branch may be undefined
                return visit(apply(IfLess, left, right, *node.args[2:]))
        return rebuild(node, [visit(argument) for argument in node.args])

    return visit(expression)


def rebuild(node: Expr, arguments: list[Expr]) -> Expr:
    """The same operation on other arguments."""
    if all(new is old for new, old in zip(arguments, node.args, strict=True)):
        return node
    if node.is_Add:
        return sympy.Add(*arguments)
    if node.is_Mul:
        return product(*arguments)
    if node.is_Pow:
        return power(*arguments)
    return apply(node.func, *arguments)


def as_choice(node: Expr) -> Expr:
    """Write min, max or abs as a comparison, and ceil or mod through floor.

    Anything else stays as it is. So every kink and jump belongs to an IfLess or a Floor.
    """
    if isinstance(node, Ceil):
        return -Floor(-node.args[0])
    if isinstance(node, Modulo):
        a, b = node.args
        return a - b * Floor(product(a, power(b, -ONE)))
    if isinstance(node, Absolute):
        return IfLess(node.args[0], 0, -node.args[0], node.args[0])
    if not isinstance(node, Minimum | Maximum):
        return node
    half = len(node.args) // 2
    a, b = (
        part[0] if len(part) == 1 else node.func(*part)
        for part in (node.args[:half], node.args[half:])
    )
    return IfLess(a, b, a, b) if isinstance(node, Minimum) else IfLess(a, b, b, a)


def branch_at(expression: Expr, values: Mapping[str, Fraction]) -> Expr:
    """The smooth expression that holds near the given point."""

    @cache
    def visit(node: Expr) -> Expr:
        node = as_choice(node)
        if isinstance(node, Floor):
            return constant(evaluate(node, values))
        if isinstance(node, IfLess):
            left, right, then, otherwise = node.args
            return visit(then if evaluate(left, values) < evaluate(right, values) else otherwise)
        return rebuild(node, [visit(argument) for argument in node.args])

    return visit(expression)


def evaluate(expression: Expr, values: Mapping[str, Fraction] | None = None) -> Fraction:
    """The exact value, or 60 digits of it where it is irrational or unwieldy."""
    if expression.is_Rational:
        return Fraction(int(expression.p), int(expression.q))

    @cache
    def visit(node: Expr) -> Fraction:
        if node.is_Symbol:
            return (values or {})[node.name]
        if node.is_Rational:
            return evaluate(node)
        if not node.args:
            return _fraction(_PRECISE.mpf(str(node.evalf(60))))
        if isinstance(node, IfLess):
            left, right, then, otherwise = node.args
            return visit(then if visit(left) < visit(right) else otherwise)
        arguments = [visit(argument) for argument in node.args]
        if node.is_Add:
            return _bounded(sum(arguments, Fraction(0)))
        if node.is_Mul:
            return _bounded(prod(arguments, start=Fraction(1)))
        return _power(*arguments) if node.is_Pow else _call(node.func, arguments)

    return visit(expression)


@lru_cache(maxsize=100_000)
def names_in(expression: Expr) -> frozenset[str]:
    if expression.is_Symbol:
        return frozenset([expression.name])
    return frozenset().union(*map(names_in, expression.args))


@lru_cache(maxsize=100_000)
def measure(expression: Expr) -> tuple[int, int]:
    """The number of nodes in the written-out tree, and its depth."""
    parts = [measure(argument) for argument in expression.args]
    return 1 + sum(size for size, _ in parts), 1 + max((depth for _, depth in parts), default=0)


def _checked(expression: Expr) -> Expr:
    for factor in sympy.Mul.make_args(expression):
        if factor.is_Rational:
            _bounded(evaluate(factor))
        elif factor.is_Pow and factor.exp.is_Number:
            _check_exponent(evaluate(factor.exp))
    return expression


def _check_exponent(exponent: Fraction) -> None:
    if abs(exponent) > limits.EXPONENT:
        raise InputError(f"An exponent is beyond the limit of ±{limits.EXPONENT}. Lower it.")


def _division_by_zero() -> InputError:
    return InputError("This divides by zero. Check the denominator.")


def _too_large() -> InputError:
    return InputError("A number here is beyond the limit of 1e300. Rescale it.")


def _bounded(value: Fraction) -> Fraction:
    if abs(value) > limits.MAGNITUDE:
        raise _too_large()
    if value.denominator.bit_length() > _EXACT_BITS:
        return _fraction(_approximate(value))
    return value


def _approximate(value: Fraction) -> mpmath.mpf:
    return _PRECISE.mpf(value.numerator) / value.denominator


def _fraction(value: mpmath.mpf) -> Fraction:
    if isinstance(value, _PRECISE.mpc) or not _PRECISE.isfinite(value):
        raise InputError(
            "This has no real value. Check the signs inside log, sqrt and fractional powers."
        )
    if abs(value) > limits.MAGNITUDE:
        raise _too_large()
    if _PRECISE.mag(value) < -_EXACT_BITS // 2:
        return Fraction(0)
    numerator, denominator = mpmath.libmp.to_rational(value._mpf_)
    return Fraction(int(numerator), int(denominator))


def _power(base: Fraction, exponent: Fraction) -> Fraction:
    if base == 0 and exponent < 0:
        raise _division_by_zero()
    bits = base.numerator.bit_length() + base.denominator.bit_length()
    if exponent.denominator == 1 and abs(exponent) * bits < _EXACT_BITS:
        return _bounded(base ** int(exponent))
    return _fraction(_PRECISE.power(_approximate(base), _approximate(exponent)))


def _call(function: type, arguments: list[Fraction]) -> Fraction:
    if function in _EXACT:
        return Fraction(_EXACT[function](*arguments))
    return _fraction(getattr(_PRECISE, FUNCTION_NAMES[function])(_approximate(arguments[0])))
