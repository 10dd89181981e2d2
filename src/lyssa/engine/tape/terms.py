"""Write on a tape with Python's operators."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from lyssa.engine.tape.operations import LEAVES, Array, Node, Tape


@dataclass(frozen=True)
class Term:
    tape: Tape
    node: Node

    def node_of(self, value: "Operand") -> Node:
        return value.node if isinstance(value, Term) else self.tape.constant(value)

    def __add__(self, other: "Operand") -> "Term":
        return Term(self.tape, self.tape.add(self.node, self.node_of(other)))

    def __radd__(self, other: "Operand") -> "Term":
        return self + other

    def __sub__(self, other: "Operand") -> "Term":
        return Term(self.tape, self.tape.subtract(self.node, self.node_of(other)))

    def __rsub__(self, other: "Operand") -> "Term":
        return Term(self.tape, self.tape.subtract(self.node_of(other), self.node))

    def __mul__(self, other: "Operand") -> "Term":
        return Term(self.tape, self.tape.multiply(self.node, self.node_of(other)))

    def __rmul__(self, other: "Operand") -> "Term":
        return self * other

    def __truediv__(self, other: "Operand") -> "Term":
        return Term(self.tape, self.tape.divide(self.node, self.node_of(other)))

    def __neg__(self) -> "Term":
        return 0 - self

    def __abs__(self) -> "Term":
        return choose(self, 0, -self, self)

    def at_most(self, other: "Operand") -> "Term":
        return choose(self, other, self, other)

    def sign(self) -> "Term":
        return choose(self, 0, -1, choose(0, self, 1, 0))

    def floor(self) -> "Term":
        return Term(self.tape, self.tape.record("floor", self.node))


Operand = Term | Fraction | int


def choose(*operands: Operand) -> Term:
    """The third if the first is less than the second, or else the fourth."""
    term = next(each for each in operands if isinstance(each, Term))
    return Term(term.tape, term.tape.choose(*map(term.node_of, operands)))


def total(zero: Term, terms: Iterable[Term]) -> Term:
    return sum(terms, zero)


def gradients(terms: Sequence[Term], array: Array) -> list[dict[int, Term]]:
    if not terms:
        return []
    tape = terms[0].tape
    return [
        {index: Term(tape, node) for index, node in sorted(row.items())}
        for row in tape.gradients([term.node for term in terms], array)
    ]


def rebuilt(tape: Tape, node: Node, operands: Sequence[Node]) -> Node:
    """The same operation on other operands."""
    result = tape.record(tape.operations[node][0], *operands)
    if node in tape.shares:
        tape.shares.add(result)
    return result


def replaced(terms: Iterable[Term], values: Mapping[Term, Term]) -> list[Term]:
    """With all the replacements made at once."""
    given = list(terms)
    if not given:
        return []
    tape, new = given[0].tape, {old.node: value.node for old, value in values.items()}
    for node in tape.needed_by(term.node for term in given):
        name, *operands = tape.operations[node]
        if node not in new and name not in LEAVES and any(each in new for each in operands):
            new[node] = rebuilt(tape, node, [new.get(each, int(each)) for each in operands])
    return [Term(tape, new.get(term.node, term.node)) for term in given]
