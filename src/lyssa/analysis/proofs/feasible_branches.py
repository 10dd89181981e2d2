"""Remove the choices that are settled once no compartment is negative, as in max(I, 0)."""

from functools import cache

from sympy import Add, Expr, Symbol

from lyssa.analysis.proofs.ranges import range_of
from lyssa.errors import InputError
from lyssa.model.expressions.trees import ZERO, IfLess, as_choice, rebuild, substitute


def on_feasible_branches(rate: Expr) -> Expr:
    """A rate with the same value wherever no compartment is negative. It has no parameters."""

    @cache
    def visit(node: Expr) -> Expr:
        node = rebuild(node, [visit(argument) for argument in node.args])
        choice = as_choice(node)
        if not isinstance(choice, IfLess):
            return node
        left, right, then, otherwise = choice.args
        if range_of(left - right)[0] >= 0:
            return otherwise
        return then if _agree_where_zero(right - left, then, otherwise) else node

    return visit(rate)


def _agree_where_zero(gap: Expr, then: Expr, otherwise: Expr) -> bool:
    """Whether the gap is a total of compartments, and the branches agree when those are empty."""
    terms = [term.as_coeff_Mul() for term in Add.make_args(gap)]
    if not all(weight > 0 and isinstance(name, Symbol) for weight, name in terms):
        return False
    empty = {name: ZERO for _, name in terms}
    try:
        return bool(substitute(then, empty) == substitute(otherwise, empty))
    except InputError:
        return False
