"""Straight-line programs: what expressions become before any code is generated.

A tape holds only operation names, positions and numbers, so no user text can reach generated
code. Equal operations are recorded once, and derivatives are further operations on the same tape.
"""

import threading
from collections.abc import Container, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import partial, reduce
from typing import Any, Literal

from sympy import Expr

from lyssa.model.expressions.trees import FUNCTION_NAMES, IfLess, as_choice, evaluate, names_in

Node = int
Operation = tuple[Any, ...]
"""("input", array, index), ("constant", value), or a name followed by the nodes that it acts on."""
Array = Literal["t", "x", "p"]

LEAVES = ("input", "constant")
_RECORDING = threading.Lock()  # threads share the tapes of models with one structure


def _is_divisor(factor: Expr) -> bool:
    return bool(factor.is_Pow and factor.exp.as_coeff_Mul()[0] < 0)


class Tape:
    def __init__(self, inputs: Mapping[str, tuple[Array, int]]) -> None:
        """`inputs` gives each name its place among the time t, the state x and the parameters p."""
        self.operations: list[Operation] = []
        self._nodes: dict[Operation, Node] = {}
        self._expressions: dict[Expr, Node] = {}
        self._gradients: dict[Array, dict[Node, dict[int, Node]]] = {}
        self._inputs = inputs
        self.shares: set[Node] = set()
        """Divisions of individuals by the size of a group. Runs take 0/0 there as 0."""
        self.zero, self.one = self.constant(0), self.constant(1)

    def record(self, *operation: Any) -> Node:
        if operation not in self._nodes:
            with _RECORDING:
                self.operations.append(operation)
                self._nodes.setdefault(operation, len(self.operations) - 1)
        return self._nodes[operation]

    def constant(self, value: Fraction | int) -> Node:
        return self.record("constant", Fraction(value))

    def add(self, a: Node, b: Node) -> Node:
        if self.zero in (a, b):
            return b if a == self.zero else a
        return self.record("add", *sorted((a, b)))

    def subtract(self, a: Node, b: Node) -> Node:
        return a if b == self.zero else self.record("subtract", a, b)

    def multiply(self, a: Node, b: Node) -> Node:
        if self.zero in (a, b):
            return self.zero
        if self.one in (a, b):
            return b if a == self.one else a
        return self.record("multiply", *sorted((a, b)))

    def divide(self, a: Node, b: Node) -> Node:
        return a if b == self.one or a == self.zero else self.record("divide", a, b)

    def choose(self, left: Node, right: Node, then: Node, otherwise: Node) -> Node:
        return then if then == otherwise else self.record("if_less", left, right, then, otherwise)

    def balance(self, gains: Iterable[Node], losses: Iterable[Node]) -> Node:
        return self.subtract(
            reduce(self.add, gains, self.zero), reduce(self.add, losses, self.zero)
        )

    def expression(self, expression: Expr) -> Node:
        if expression not in self._expressions:
            self._expressions[expression] = self._lower(as_choice(expression))
        return self._expressions[expression]

    def _lower(self, node: Expr) -> Node:
        if node.is_Symbol:
            return self.record("input", *self._inputs[node.name])
        if not node.args:
            return self.constant(evaluate(node))
        if node.is_Add:
            signs = [(term, term.as_coeff_Mul()[0] < 0) for term in node.args]
            return self.balance(
                [self.expression(term) for term, minus in signs if not minus],
                [self.expression(-term) for term, minus in signs if minus],
            )
        if node.is_Mul or node.is_Pow:
            return self._product(node.args if node.is_Mul else [node])
        arguments = [self.expression(argument) for argument in node.args]
        if isinstance(node, IfLess):
            return self.choose(*arguments)
        return self.record(FUNCTION_NAMES[node.func], *arguments)

    def _product(self, factors: Sequence[Expr]) -> Node:
        """An empty group has no flows, so a division by a group's size is marked as a share.

        Other factors that could make 0/0, as in (1 - exp(-N))/N, stay outside it: their limit
        need not be zero.
        """
        divisors = [f for f in factors if _is_divisor(f) and self._is_headcount(f.base)]
        if not divisors:
            return self.divide(*self._sides(factors))
        members = [
            f for f in factors if self._is_headcount(f, signed=True) or self._is_constant_factor(f)
        ]
        above, below = self._sides([f for f in factors if f in members or f in divisors], divisors)
        share = self.divide(above, below)
        if share != above:
            self.shares.add(share)
        above, below = self._sides([f for f in factors if f not in members and f not in divisors])
        return self.divide(self.multiply(share, above), below)

    def _sides(self, factors: Iterable[Expr], divisors: Container[Expr] = ()) -> tuple[Node, Node]:
        above: list[Node] = []
        below: list[Node] = []
        for factor in factors:
            if not factor.is_Pow:
                above.append(self.expression(factor))
            elif factor.exp.is_Integer:
                repeated = [self.expression(factor.base)] * abs(int(factor.exp))
                (above if factor.exp > 0 else below).extend(repeated)
            elif factor in divisors:
                below.append(
                    self.record("power", *map(self.expression, (factor.base, -factor.exp)))
                )
            else:
                above.append(self.record("power", *map(self.expression, factor.args)))
        return reduce(self.multiply, above, self.one), reduce(self.multiply, below, self.one)

    def _is_headcount(self, node: Expr, signed: bool = False) -> bool:
        """Whether it is made of compartments, and is zero when they are empty.

        A difference can be zero with nothing empty, so it counts only if `signed`.
        """
        counts = partial(self._is_headcount, signed=signed)
        if node.is_Symbol:
            return self._inputs[node.name][0] == "x"
        if node.is_Add:
            return all(map(counts, node.args))
        if node.is_Mul:
            return (signed or node.as_coeff_Mul()[0] > 0) and any(map(counts, node.args))
        if isinstance(choice := as_choice(node), IfLess):
            return any(map(counts, choice.args[2:]))
        return node.is_Pow and not _is_divisor(node) and counts(node.base)

    def _is_constant_factor(self, node: Expr) -> bool:
        return not _is_divisor(node) and all(self._inputs[n][0] != "x" for n in names_in(node))

    def needed_by(self, outputs: Iterable[Node]) -> list[Node]:
        """The nodes that the outputs depend on, in the order of evaluation."""
        needed = set(outputs)
        for node in range(max(needed, default=-1), -1, -1):
            if node in needed and self.operations[node][0] not in LEAVES:
                needed.update(self.operations[node][1:])
        return sorted(needed)

    def gradients(self, outputs: list[Node], array: Array) -> list[dict[int, Node]]:
        """Each output's derivatives by the entries of an input array, leaving out zeros.

        Forward mode, because in reverse mode an undefined branch of `if` would spoil the other.
        """
        known = self._gradients.setdefault(array, {})
        for node in self.needed_by(outputs):
            if node not in known:
                known[node] = self._gradient(node, array, known)
        return [known[output] for output in outputs]

    def _gradient(
        self, node: Node, array: Array, known: dict[Node, dict[int, Node]]
    ) -> dict[int, Node]:
        name, *operands = self.operations[node]
        if name in LEAVES:
            return {operands[1]: self.one} if name == "input" and operands[0] == array else {}
        parts = [known[operand] for operand in operands]
        if name == "add":
            first, second = sorted(parts, key=len, reverse=True)
            return first | {i: self.add(first.get(i, self.zero), d) for i, d in second.items()}
        slopes = {
            index: self._slope(node, [part.get(index, self.zero) for part in parts])
            for index in sorted(set().union(*parts))
        }
        return {index: slope for index, slope in slopes.items() if slope != self.zero}

    def _slope(self, node: Node, slopes: list[Node]) -> Node:
        name, a, *rest = self.operations[node]
        da = slopes[0]
        match name:
            case "subtract":
                return self.subtract(da, slopes[1])
            case "multiply":
                return self.add(self.multiply(da, rest[0]), self.multiply(a, slopes[1]))
            case "divide":
                return self.divide(self.subtract(da, self.multiply(node, slopes[1])), rest[0])
            case "power":
                lowered = self.record("power", a, self.subtract(rest[0], self.one))
                by_exponent = self.choose(
                    self.zero, a, self.multiply(node, self.record("log", a)), self.zero
                )
                return self.add(
                    self.multiply(self.multiply(rest[0], lowered), da),
                    self.multiply(by_exponent, slopes[1]),
                )
            case "if_less":
                return self.choose(a, rest[0], slopes[2], slopes[3])
            case "exp":
                return self.multiply(node, da)
            case "log":
                return self.divide(da, a)
            case "floor":
                return self.zero
            case "tanh":
                return self.multiply(self.subtract(self.one, self.multiply(node, node)), da)
            case "sin":
                return self.multiply(self.record("cos", a), da)
            case _:
                return self.subtract(self.zero, self.multiply(self.record("sin", a), da))
