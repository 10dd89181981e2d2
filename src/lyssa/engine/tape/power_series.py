"""The Taylor coefficients of a model's solution, as a straight-line program.

Each operation has a recurrence that gives its term of order k from lower terms, so the cost grows
with the square of the order, where repeated differentiation would grow exponentially. The one
program then runs on fractions, on floats or on symbols.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from typing import Any

from lyssa.engine.tape.dynamics import dynamics_of, initial_vector, parameter_vector
from lyssa.engine.tape.operations import LEAVES, Node, Tape
from lyssa.engine.tape.python_code import TapeFunction
from lyssa.errors import InputError
from lyssa.model import limits
from lyssa.model.model import Model
from lyssa.vector import Vector

MOST_OPERATIONS = 200_000

Choices = tuple[int, ...]
"""Whether a comparison's left side is the smaller, a floor's value, or whether a group is empty."""

_OUTCOMES: dict[str, Callable[[Any, Any], int]] = {
    "if_less": lambda left, right: left < right,
    # It may be undefined, in a branch that is not taken.
    "floor": lambda _, whole: int(whole) if abs(whole) < limits.MAGNITUDE else 0,
    "divide": lambda members, group: members == 0 and group == 0,
}


class Comparisons:
    """Every if, min, max, abs and floor, and every division by a group that starts empty.

    A series holds for one set of their outcomes.
    """

    def __init__(self, model: Model) -> None:
        dynamics = dynamics_of(model)
        tape = dynamics.tape
        operations = {n: tape.operations[n] for n in tape.needed_by(dynamics.rate_nodes)}
        self.nodes = [n for n, (name, *_) in operations.items() if name in ("if_less", "floor")]
        self._parameters = parameter_vector(model)
        if shares := sorted(tape.shares & operations.keys()):
            groups = TapeFunction(tape, [operations[n][2] for n in shares])
            sizes = groups(0, initial_vector(model), self._parameters)
            self.nodes += [n for n, size in zip(shares, sizes, strict=True) if size == 0]
        self._outcomes = [_OUTCOMES[operations[n][0]] for n in self.nodes]
        self.sides = TapeFunction(
            tape, [side for n in self.nodes for side in (*operations[n], n)[1:3]]
        )
        """Two for each node: what is compared or divided, or what is rounded and the result."""

    def at(self, time: float, state: Vector) -> Choices:
        if not self.nodes:
            return ()
        return self.outcomes(self.sides(time, state, self._parameters).tolist())

    def outcomes(self, sides: Sequence[Any]) -> Choices:
        return tuple(
            outcome(a, b)
            for outcome, a, b in zip(self._outcomes, sides[::2], sides[1::2], strict=True)
        )


class Expansion:
    """The solution's terms around a time t and a state x, as nodes of `tape`."""

    def __init__(self, model: Model, choices: Mapping[Node, int], *, general: bool = False) -> None:
        """A parameter that is a whole exponent is multiplied out, unless `general` is set."""
        self.model, self.dynamics, self.choices = model, dynamics_of(model), choices
        self.source, self.tape = self.dynamics.tape, Tape({})
        self.terms = [self.inputs(0)]
        """By order, then by compartment."""
        self._general = general
        self._nodes = self._taken()
        self._series: dict[Node, list[Node]] = {node: [] for node in self._nodes}
        self._companions: dict[tuple[Node, object], list[Node]] = {}
        self._whole: dict[Node, int | None] = {}
        self._moving: set[Node] = set()

    def inputs(self, order: int) -> list[Node]:
        """Entries of x that stand for the terms of this order."""
        size = len(self.model.compartments)
        return [self.tape.record("input", "x", order * size + index) for index in range(size)]

    def extend(self) -> list[Node]:
        """Add the next order to `terms`, and return it."""
        tape, k = self.tape, len(self.terms) - 1
        for node in self._nodes:
            self._series[node].append(self._term(node, k))
            if len(tape.operations) > MOST_OPERATIONS:
                raise InputError(
                    f"The series passes the limit of {MOST_OPERATIONS:,} operations at order "
                    f"{k + 1}. Lower the order."
                )
        rates = [self._series[node][k] for node in self.dynamics.rate_nodes]
        changes = (
            tape.balance(
                (rates[i] for i in (row > 0).nonzero()[0]),
                (rates[i] for i in (row < 0).nonzero()[0]),
            )
            for row in self.dynamics.stoichiometry
        )
        self.terms.append([tape.divide(change, tape.constant(k + 1)) for change in changes])
        return self.terms[-1]

    def program(self, order: int) -> TapeFunction:
        """Gives the terms up to that order, one order after another."""
        while len(self.terms) <= order:
            self.extend()
        return TapeFunction(self.tape, [node for row in self.terms[: order + 1] for node in row])

    def _operands(self, node: Node) -> list[Node]:
        name, *operands = self.source.operations[node]
        if name == "if_less":
            return [operands[2 if self.choices[node] else 3]]
        return [] if name in (*LEAVES, "floor") else operands

    def _taken(self) -> list[Node]:
        """The nodes in use, without the branches not taken, which may be undefined."""
        needed = set(self.dynamics.rate_nodes)
        for node in range(max(needed, default=-1), -1, -1):
            if node in needed:
                needed.update(self._operands(node))
        return sorted(needed)

    def _term(self, node: Node, k: int) -> Node:
        tape, own, operation = self.tape, self._series[node], self.source.operations[node]
        name, operands = operation[0], self._operands(node)
        if operation[:2] in (("input", "x"), ("input", "t")) or self._moving & set(operands):
            self._moving.add(node)
        if operation[:2] == ("input", "x"):
            return self.terms[k][operation[2]]
        if name == "floor":
            return tape.constant(self.choices[node] if k == 0 else 0)
        if name == "divide" and self.choices.get(node):
            return tape.zero
        if name in LEAVES:
            is_time = operation[:2] == ("input", "t")
            return tape.record(*operation) if k == 0 else tape.constant(int(is_time and k == 1))
        a, b = self._series[operands[0]], self._series[operands[-1]]
        match name:
            case "if_less":
                return a[k]
            case "add" | "subtract":
                return getattr(tape, name)(a[k], b[k])
            case "multiply":
                return self._product(a, b, k)
            case "divide":
                known = self._sum(tape.multiply(own[j], b[k - j]) for j in range(k))
                return tape.divide(tape.subtract(a[k], known), b[0])
            case "power":
                return self._power(node, a, b, k)
            case "exp":
                return self._integral(a, own, k) if k else tape.record("exp", a[0])
            case "log":
                return self._logarithm(a, own, k)
            case "tanh":
                return self._tanh(node, a, k)
            case _:
                return self._wave(node, name, a, k)

    def _sum(self, nodes: Iterable[Node]) -> Node:
        return reduce(self.tape.add, nodes, self.tape.zero)

    def _product(self, a: list[Node], b: list[Node], k: int) -> Node:
        return self._sum(self.tape.multiply(a[j], b[k - j]) for j in range(k + 1))

    def _integral(self, a: list[Node], b: list[Node], k: int) -> Node:
        """Term k of the integral of a'·b, from as many terms of a as are known."""
        tape = self.tape
        parts = (
            tape.multiply(tape.multiply(tape.constant(j), a[j]), b[k - j])
            for j in range(1, min(k + 1, len(a)))
        )
        return tape.divide(self._sum(parts), tape.constant(k))

    def _logarithm(self, a: list[Node], own: list[Node], k: int) -> Node:
        if k == 0:
            return self.tape.record("log", a[0])
        return self.tape.divide(self.tape.subtract(a[k], self._integral(own, a, k)), a[0])

    def _tanh(self, node: Node, a: list[Node], k: int) -> Node:
        tape, own = self.tape, self._series[node]
        if k == 0:
            return tape.record("tanh", a[0])
        slope = self._companions.setdefault((node, "slope"), [])
        slope.append(tape.subtract(tape.constant(int(k == 1)), self._product(own, own, k - 1)))
        return self._integral(a, slope, k)

    def _wave(self, node: Node, name: str, a: list[Node], k: int) -> Node:
        tape = self.tape
        sine, cosine = (self._companions.setdefault((node, f), []) for f in ("sin", "cos"))
        if k == 0:
            sine.append(tape.record("sin", a[0]))
            cosine.append(tape.record("cos", a[0]))
        else:
            sine.append(self._integral(a, cosine, k))
            cosine.append(tape.subtract(tape.zero, self._integral(a, sine, k)))
        return (sine if name == "sin" else cosine)[k]

    def _power(self, node: Node, a: list[Node], b: list[Node], k: int) -> Node:
        tape, own = self.tape, self._series[node]
        exponent = self.source.operations[node][2]
        if k == 0:
            self._whole[node] = self._whole_value(exponent)
        if (whole := self._whole[node]) is not None:
            # The general recurrence divides by the base, which may be an empty compartment.
            raised = [tape.one, *[tape.zero] * k]
            for count in range(whole):
                higher = self._companions.setdefault((node, count), [])
                higher.append(self._product(raised, a, k))
                raised = higher
            return raised[k]
        if exponent in self._moving:
            log, scaled = (self._companions.setdefault((node, f), []) for f in ("log", "scaled"))
            log.append(self._logarithm(a, log, k))
            scaled.append(self._product(b, log, k))
            return self._integral(scaled, own, k) if k else tape.record("power", a[0], b[0])
        if k == 0:
            return tape.record("power", a[0], b[0])
        gain = tape.multiply(b[0], self._integral(a, own, k))
        return tape.divide(tape.subtract(gain, self._integral(own, a, k)), a[0])

    def _whole_value(self, exponent: Node) -> int | None:
        if self._general or exponent in self._moving:
            return None
        inputs = initial_vector(self.model), parameter_vector(self.model)
        value = float(TapeFunction(self.source, [exponent])(0, *inputs)[0])
        return int(value) if value.is_integer() and 0 <= value <= limits.EXPONENT else None
