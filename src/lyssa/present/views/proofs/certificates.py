"""A certificate's exact numbers, rounded for reading."""

from collections.abc import Mapping
from typing import Any

import sympy
from sympy import Expr, Symbol

from lyssa.errors import listed
from lyssa.model.model import Model
from lyssa.present.numbers import figure

Certificate = Mapping[str, Any]


def number(value: Any) -> str:
    return figure(float(value), 6)


def rounded(value: Any) -> Expr:
    return sympy.Rational(f"{float(value):.6g}")


def state_text(state: Mapping[str, Any]) -> str:
    return listed((f"{name} = {number(value)}" for name, value in state.items()), most=30)


def combination(weights: Mapping[str, Any]) -> Expr:
    return sympy.Add(*(rounded(weight) * Symbol(name) for name, weight in weights.items()))


def fresh(name: str, model: Model) -> Symbol:
    """A symbol that the model does not use."""
    while name in model.parameters or name in model.initial:
        name += "0"
    return Symbol(name)
