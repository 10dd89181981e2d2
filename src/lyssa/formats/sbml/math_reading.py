"""Turn libSBML's formula trees into expressions. True is 1 and false is 0."""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cache, reduce
from itertools import pairwise
from typing import Any

import sympy
from sympy import Expr

from lyssa.errors import InputError, unknown
from lyssa.formats.sbml.document import unsupported
from lyssa.formats.sbml.library import libsbml
from lyssa.model import limits
from lyssa.model.expressions.parser import STAGES_ADVICE
from lyssa.model.expressions.trees import (
    FUNCTIONS,
    ONE,
    TIME,
    ZERO,
    IfLess,
    apply,
    constant,
    power,
    product,
)
from lyssa.model.model import write_out

_AVOGADRO = Fraction("6.02214179e23")  # as SBML Level 3 fixes it
_MOST_NODES = 300_000


def number(value: float) -> Expr:
    if not math.isfinite(value):
        raise unsupported(f"the value {value}", "Give a finite number.")
    return constant(Fraction(repr(value)))


def over(top: Expr, bottom: Expr) -> Expr:
    return product(top, power(bottom, -ONE))


def comparisons(expression: Expr) -> set[Expr]:
    """The left side less the right of each comparison."""
    return {node.args[0] - node.args[1] for node in expression.atoms(IfLess)}


def choose(condition: Expr, then: Expr, otherwise: Expr) -> Expr:
    @cache
    def visit(node: Expr) -> Expr:
        if isinstance(node, IfLess):
            return apply(IfLess, *node.args[:2], *map(visit, node.args[2:]))
        return apply(IfLess, ZERO, _call("abs", node), then, otherwise)

    return write_out(visit(condition), {})


def _call(name: str, *arguments: Expr) -> Expr:
    return apply(FUNCTIONS[name], *arguments)


def _less(a: Expr, b: Expr) -> Expr:
    return apply(IfLess, a, b, ONE, ZERO)


def _not(a: Expr) -> Expr:
    return choose(a, ZERO, ONE)


def _all(*parts: Expr) -> Expr:
    return reduce(lambda rest, part: choose(part, rest, ZERO), reversed(parts), ONE)


def _any(*parts: Expr) -> Expr:
    return reduce(lambda rest, part: choose(part, ONE, rest), reversed(parts), ZERO)


def _quotient(a: Expr, b: Expr) -> Expr:
    """Rounded toward zero."""
    ratio = over(a, b)
    return apply(IfLess, ratio, ZERO, _call("ceil", ratio), _call("floor", ratio))


def _remainder(a: Expr, b: Expr) -> Expr:
    """With the sign of a, where Lyssa's mod has that of b."""
    size = _call("abs", b)
    if a == TIME:
        return _call("mod", a, size)
    return apply(IfLess, a, ZERO, -_call("mod", -a, size), _call("mod", a, size))


def _root(degree: Expr, x: Expr) -> Expr:
    return power(x, over(ONE, degree))


def _piecewise(*parts: Expr) -> Expr:
    if len(parts) % 2 == 0:
        if not parts or not _always(_any(*parts[1::2])):
            raise unsupported("a piecewise that may have no value", "Give it an <otherwise>.")
        parts = parts[:-1]
    result = parts[-1]
    for index in reversed(range(0, len(parts) - 1, 2)):
        result = choose(parts[index + 1], parts[index], result)
    return result


def _always(condition: Expr) -> bool:
    """Whether it surely holds, which is decided if it compares one quantity with numbers."""
    cores, edges = set(), {ZERO}
    for gap in comparisons(condition):
        is_reversed = gap.as_coeff_Add()[1].could_extract_minus_sign()
        offset, core = (-gap if is_reversed else gap).as_coeff_Add()
        cores.add(core)
        edges.add(-offset)
    if len(cores) != 1:
        return bool(condition == ONE)
    core, points = cores.pop(), sorted(edges)
    points += [points[0] - 1, points[-1] + 1, *((a + b) / 2 for a, b in pairwise(points))]

    def holds(node: Expr, point: Expr) -> bool:
        while isinstance(node, IfLess):
            offset, rest = (node.args[0] - node.args[1]).as_coeff_Add()
            node = node.args[2 if offset + (point if rest == core else -point) < 0 else 3]
        return bool(node == ONE)

    return all(holds(condition, point) for point in points if core != TIME or point >= 0)


def _chain(relation: Callable[[Expr, Expr], Expr]) -> Callable[..., Expr]:
    return lambda *sides: _all(*(relation(a, b) for a, b in pairwise(sides)))


_UNARY: dict[str, Callable[[Expr], Expr]] = {
    "abs": lambda x: _call("abs", x),
    "exp": lambda x: _call("exp", x),
    "ln": lambda x: _call("log", x),
    "sin": lambda x: _call("sin", x),
    "cos": lambda x: _call("cos", x),
    "tan": lambda x: over(_call("sin", x), _call("cos", x)),
    "cot": lambda x: over(_call("cos", x), _call("sin", x)),
    "sec": lambda x: over(ONE, _call("cos", x)),
    "csc": lambda x: over(ONE, _call("sin", x)),
    "sinh": lambda x: (_call("exp", x) - _call("exp", -x)) / 2,
    "cosh": lambda x: (_call("exp", x) + _call("exp", -x)) / 2,
    "tanh": lambda x: _call("tanh", x),
    "floor": lambda x: _call("floor", x),
    "ceiling": lambda x: _call("ceil", x),
    "coth": lambda x: over(ONE, _call("tanh", x)),
    "sech": lambda x: over(ONE, _UNARY["cosh"](x)),
    "csch": lambda x: over(ONE, _UNARY["sinh"](x)),
    "arcsinh": lambda x: _call("log", x + power(power(x, 2 * ONE) + 1, ONE / 2)),
    "arccosh": lambda x: _call("log", x + power(power(x, 2 * ONE) - 1, ONE / 2)),
    "arctanh": lambda x: _call("log", over(1 + x, 1 - x)) / 2,
    "arccoth": lambda x: _call("log", over(x + 1, x - 1)) / 2,
    "arcsech": lambda x: _UNARY["arccosh"](over(ONE, x)),
    "arccsch": lambda x: _UNARY["arcsinh"](over(ONE, x)),
    "not": _not,
}
_BINARY: dict[str, Callable[[Expr, Expr], Expr]] = {
    "minus": lambda a, b: a - b,
    "divide": over,
    "power": power,
    "root": _root,
    "quotient": _quotient,
    "rem": _remainder,
    "log": lambda base, x: over(_call("log", x), _call("log", base)),
    "neq": lambda a, b: _any(_less(a, b), _less(b, a)),
    "implies": lambda a, b: _any(_not(a), b),
}
_ANY_NUMBER: dict[str, Callable[..., Expr]] = {
    "plus": sympy.Add,
    "times": product,
    "piecewise": _piecewise,
    "and": _all,
    "or": _any,
    "xor": lambda *parts: reduce(lambda odd, part: choose(part, _not(odd), odd), parts, ZERO),
    "lt": _chain(_less),
    "gt": _chain(lambda a, b: _less(b, a)),
    "leq": _chain(lambda a, b: _not(_less(b, a))),
    "geq": _chain(lambda a, b: _not(_less(a, b))),
    "eq": _chain(lambda a, b: _not(_BINARY["neq"](a, b))),
}


class MathReader:
    def __init__(self, model: Any) -> None:
        self.library = library = libsbml()
        self.functions = {f.getId(): f for f in model.getListOfFunctionDefinitions()}
        self.nodes = 0
        self.constants = {
            library.AST_NAME_TIME: TIME,
            library.AST_NAME_AVOGADRO: constant(_AVOGADRO),
            library.AST_CONSTANT_PI: sympy.pi,
            library.AST_CONSTANT_E: _call("exp", ONE),
            library.AST_CONSTANT_TRUE: ONE,
            library.AST_CONSTANT_FALSE: ZERO,
        }
        # A csymbol's own name is free text, so operations are known by type.
        self.operations = {
            code: name.split("_")[-1].lower()
            for name, code in vars(library).items()
            if name.startswith(("AST_FUNCTION_", "AST_LOGICAL_", "AST_RELATIONAL_"))
            or name in ("AST_PLUS", "AST_MINUS", "AST_TIMES", "AST_DIVIDE", "AST_POWER")
        } | {library.AST_FUNCTION_RATE_OF: "rateOf"}

    def read(self, node: Any, scope: Mapping[str, Expr], depth: int = 0) -> Expr:
        if node is None:
            raise InputError("This has no formula. Add its <math>, or remove it.")
        self.nodes += 1
        if self.nodes > _MOST_NODES or depth > limits.EXPANDED_DEPTH:
            raise InputError(
                f"With functions written out, the formulas pass the limit of {_MOST_NODES:,} "
                f"operations or {limits.EXPANDED_DEPTH} levels. Simplify them, and check that "
                "no function calls itself."
            )
        kind = node.getType()
        if kind in self.constants:
            return self.constants[kind]
        if node.isNumber():
            return self._number(node)
        if kind == self.library.AST_NAME:
            if node.getName() not in scope:
                raise InputError(unknown("id", node.getName(), scope))
            return scope[node.getName()]
        parts = [self.read(child, scope, depth + 1) for child in self._operands(node)]
        if kind == self.library.AST_FUNCTION:
            return self._expand(node.getName(), parts, depth)
        return write_out(_operate(self.operations.get(kind, node.getName()), parts), {})

    def _number(self, node: Any) -> Expr:
        if node.isInteger():
            return constant(Fraction(node.getInteger()))
        if node.isRational():
            return over(number(node.getNumerator()), number(node.getDenominator()))
        is_scientific = node.getType() == self.library.AST_REAL_E
        if is_scientific and math.isfinite(node.getReal()) and abs(node.getExponent()) < 400:
            return constant(Fraction(repr(node.getMantissa())) * Fraction(10) ** node.getExponent())
        return number(node.getReal())

    def _operands(self, node: Any) -> list[Any]:
        """libSBML holds a long sum or product as a deep chain of pairs."""
        chained = node.getType() in (self.library.AST_PLUS, self.library.AST_TIMES)
        operands, pending = [], [node]
        while pending:
            part = pending.pop()
            if part is node or (chained and part.getType() == node.getType()):
                pending += [part.getChild(i) for i in reversed(range(part.getNumChildren()))]
            else:
                operands.append(part)
        return operands

    def _expand(self, name: str, arguments: list[Expr], depth: int) -> Expr:
        if name not in self.functions:
            raise InputError(unknown("function", name, self.functions))
        function = self.functions[name]
        names = [function.getArgument(i).getName() for i in range(function.getNumArguments())]
        if len(names) != len(arguments):
            raise InputError(f'Give the function "{name}" {len(names)} arguments.')
        return self.read(function.getBody(), dict(zip(names, arguments, strict=True)), depth + 1)


def _operate(name: str, parts: list[Expr]) -> Expr:
    if name in _ANY_NUMBER:
        return _ANY_NUMBER[name](*parts)
    if name in _BINARY and len(parts) == 2:
        return _BINARY[name](*parts)
    if name in ("min", "max") and parts:
        return _call(name, *parts) if len(parts) > 1 else parts[0]
    if len(parts) == 1:
        if name in _UNARY:
            return _UNARY[name](parts[0])
        if name in (first := {"minus": 0, "root": 2, "log": 10}):
            return _BINARY[name](first[name] * ONE, parts[0])
    if name in (*_UNARY, *_BINARY, "min", "max"):
        raise InputError(f'"{name}" cannot take {len(parts)} arguments. Correct the formula.')
    if name == "delay":
        raise unsupported('the function "delay"', STAGES_ADVICE)
    raise unsupported(f'the function "{name}"', "Write the formula without it.")
