"""Conditions, which become nested IfLess nodes: one for each place where a rate can switch."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from sympy import Expr

from lyssa.errors import InputError
from lyssa.model import limits
from lyssa.model.expressions.trees import IfLess, apply, measure


class Relation(NamedTuple):
    left: Expr
    sign: str
    right: Expr


class Joined(NamedTuple):
    word: Literal["and", "or"]
    parts: Sequence["Condition"]


Condition = Relation | Joined


def branches(condition: Condition, then: Expr, otherwise: Expr) -> Expr:
    """What is `then` where the condition holds, and `otherwise` elsewhere."""
    if isinstance(condition, Relation):
        return _compare(*condition, then, otherwise)
    for part in reversed(condition.parts):
        result = branches(part, then, otherwise)
        then, otherwise = (result, otherwise) if condition.word == "and" else (then, result)
        size, depth = measure(result)  # each part repeats a branch
        if size > limits.EXPANDED_SIZE or depth > limits.EXPANDED_DEPTH:
            raise InputError(
                f"With its conditions written out, this passes the limit of "
                f"{limits.EXPANDED_SIZE:,} operations or {limits.EXPANDED_DEPTH} levels. "
                "Simplify it."
            )
    return result


def _compare(a: Expr, sign: str, b: Expr, then: Expr, otherwise: Expr) -> Expr:
    if sign in ("<=", ">=", "!="):
        return _compare(a, {"<=": ">", ">=": "<", "!=": "=="}[sign], b, otherwise, then)
    if sign == "==":
        return apply(IfLess, a, b, otherwise, apply(IfLess, b, a, otherwise, then))
    return apply(IfLess, *((a, b) if sign == "<" else (b, a)), then, otherwise)
