"""Whether two SBML models say the same, apart from annotations and the spelling of formulas.

One formula can be written in several ways: sqrt(N / 3) has a root of 3 in it, which its text reads
back as a decimal. So formulas are compared once Lyssa has read both.
"""

import math
from typing import Any

from sympy import Expr, Symbol

from lyssa.errors import InputError
from lyssa.formats.sbml.math_reading import MathReader
from lyssa.model.expressions.trees import evaluate, names_in

_ROUNDING = 1e-13  # libSBML writes 15 digits, and a product gathers the errors of its factors


def same_content(first: Any, second: Any) -> bool:
    copies = [_without_annotations(model) for model in (first, second)]
    if copies[0].toSBML() == copies[1].toSBML():
        return True
    formulas = [_take_formulas(model) for model in copies]
    if copies[0].toSBML() != copies[1].toSBML():
        return False
    reader = MathReader(second)
    scope = {part.getId(): Symbol(f"id {part.getId()}") for part in second.getListOfAllElements()}
    try:
        return all(
            _same(reader.read(a, scope), reader.read(b, scope))
            for a, b in zip(*formulas, strict=True)
        )
    except InputError:
        return False


def _without_annotations(model: Any) -> Any:
    copy = model.clone()
    for element in (copy, *copy.getListOfAllElements()):
        element.unsetAnnotation()
        element.unsetMetaId()
    return copy


def _take_formulas(model: Any) -> list[Any]:
    formulas = []
    for element in model.getListOfAllElements():
        if hasattr(element, "setMath"):
            formulas.append(element.getMath() and element.getMath().deepCopy())
            element.setMath(None)
    return formulas


def _same(a: Expr, b: Expr) -> bool:
    if a == b or names_in(a) != names_in(b):
        return bool(a == b)
    if not names_in(a):
        return math.isclose(evaluate(a), evaluate(b), rel_tol=_ROUNDING)
    if a.func != b.func or len(a.args) != len(b.args):
        return False
    if not (a.is_Add or a.is_Mul):
        return all(map(_same, a.args, b.args))
    unmatched = list(b.args)
    for part in a.args:
        match = next((other for other in unmatched if _same(part, other)), None)
        if match is None:
            return False
        unmatched.remove(match)
    return True
