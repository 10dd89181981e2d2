"""The rates with every switch held on one side, or blended between its two sides."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache

from lyssa.engine.solvers.switches import Switches
from lyssa.engine.tape.dynamics import Dynamics
from lyssa.engine.tape.operations import LEAVES, Node
from lyssa.engine.tape.terms import Term, choose, rebuilt


def blended(
    dynamics: Dynamics,
    switches: Switches,
    levels: Sequence[Term],
    flags: Sequence[Term],
    weights: Sequence[Term],
) -> list[Term]:
    """A blend is the mean of the whole rate, which in I / if(…) is not that of the if alone."""
    tape, uses = dynamics.tape, dict(switches.uses)

    @cache
    def within(node: Node) -> frozenset[int]:
        name, *operands = tape.operations[node]
        if name in LEAVES:
            return frozenset()
        if node in uses:
            return frozenset([uses[node][0]]).union(*map(within, operands[2:]))
        return frozenset().union(*map(within, operands))

    @cache
    def held(node: Node, switch: int, level: Term) -> Node:
        if switch not in within(node):
            return node
        name, *operands = tape.operations[node]
        if node not in uses:
            return rebuilt(tape, node, [held(each, switch, level) for each in operands])
        if name == "floor":
            return level.floor().node
        branches = [held(each, switch, level) for each in operands[2:]]
        own, reverse = uses[node]
        if own == switch:
            sides = (tape.zero, level.node) if reverse else (level.node, tape.zero)
            return tape.record(name, *sides, *branches)
        result = tape.record(name, *operands[:2], *branches)
        uses[result] = uses[node]
        return result

    def is_linear(node: Node) -> bool:
        """Whether the mean of the result is the result of the means."""
        name, *operands = tape.operations[node]
        first, second = within(operands[0]), within(operands[:2][-1])
        return node not in uses and {
            "add": True,
            "subtract": True,
            "multiply": not first & second,
            "divide": not second,
            "if_less": not first | second,
        }.get(name, False)

    @cache
    def mean(node: Node) -> Node:
        if not within(node):
            return node
        if is_linear(node):
            return rebuilt(tape, node, [mean(each) for each in tape.operations[node][1:]])
        switch = uses[node][0] if node in uses else min(within(node))
        level, step = levels[switch], flags[switch] * Fraction(1, 2)
        below, above = (
            Term(tape, mean(held(node, switch, side))) for side in (level - step, level + step)
        )
        return choose(0, flags[switch], below + weights[switch] * (above - below), below).node

    rates = []
    for node in dynamics.rate_nodes:
        rate, as_written = Term(tape, mean(node)), Term(tape, node)
        # A step may carry a branch, such as sqrt(I - 3), to where it has no value.
        rates.append(choose(rate - rate, 1, rate, as_written))
    return rates
