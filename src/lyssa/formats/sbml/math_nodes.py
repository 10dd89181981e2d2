"""Turn expressions into libSBML's syntax trees, node by node."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import sympy
from sympy import Expr

from lyssa.formats.sbml.library import libsbml
from lyssa.model.expressions.trees import FUNCTION_NAMES, TIME, IfLess, Modulo, as_choice, evaluate

_LARGEST_INTEGER = 2**31 - 1  # in SBML's MathML
_SBML_NAMES = {"log": "ln", "ceil": "ceiling"}


def node(kind: str, *children: Any) -> Any:
    made = libsbml().ASTNode(getattr(libsbml(), f"AST_{kind}"))
    for child in children:
        made.addChild(child)
    return made


def number(value: Fraction) -> Any:
    """libSBML writes 15 digits, so a fraction such as 1/3 stays a division."""
    small = max(abs(value.numerator), value.denominator) <= _LARGEST_INTEGER
    if small and Fraction(f"{float(value):.15g}") != value:
        return node("DIVIDE", *(number(Fraction(part)) for part in value.as_integer_ratio()))
    made = node("REAL")
    made.setValue(float(value))
    return made


def tree(expression: Expr, ids: Mapping[str, str]) -> Any:
    if expression.is_Symbol:
        made = node("NAME_TIME" if expression == TIME else "NAME")
        made.setName("time" if expression == TIME else ids[expression.name])
        return made
    if isinstance(expression, Modulo):  # SBML's rem has the sign of the dividend
        return tree(as_choice(expression), ids)
    if expression is sympy.pi:
        return node("CONSTANT_PI")
    if not expression.args:
        return number(evaluate(expression))
    if expression.is_Mul or _is_divisor(expression):
        factors = sympy.Mul.make_args(expression)
        above = _product([tree(part, ids) for part in factors if not _is_divisor(part)])
        below = [tree(part.base**-part.exp, ids) for part in factors if _is_divisor(part)]
        return node("DIVIDE", above, _product(below)) if below else above
    parts = [tree(argument, ids) for argument in expression.args]
    if isinstance(expression, IfLess):
        left, right, then, otherwise = parts
        return node("FUNCTION_PIECEWISE", then, node("RELATIONAL_LT", left, right), otherwise)
    if expression.is_Add or expression.is_Pow:
        return node("PLUS" if expression.is_Add else "FUNCTION_POWER", *parts)
    name = FUNCTION_NAMES[expression.func]
    return node(f"FUNCTION_{_SBML_NAMES.get(name, name).upper()}", *parts)


def _is_divisor(factor: Expr) -> bool:
    return bool(factor.is_Pow and factor.exp.is_Integer and factor.exp < 0)


def _product(factors: list[Any]) -> Any:
    if len(factors) > 1:
        return node("TIMES", *factors)
    return factors[0] if factors else number(Fraction(1))
