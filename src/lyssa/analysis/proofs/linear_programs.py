"""Small linear programs in exact arithmetic. Whatever they find is checked by the caller."""

from collections.abc import Sequence
from fractions import Fraction

import sympy
from sympy.solvers.simplex import InfeasibleLPError, UnboundedLPError, linprog

from lyssa.analysis.algebra.rational import to_fraction
from lyssa.model.expressions.trees import constant

_MOST_ENTRIES = 1500

Coefficients = Sequence[Fraction | int]


def minimize(
    costs: Coefficients, rows: Sequence[Coefficients], limits: Coefficients
) -> list[Fraction] | None:
    """The x ≥ 0 of least cost with rows·x ≤ limits, or None."""
    if len(rows) * len(costs) > _MOST_ENTRIES:
        return None
    cost, matrix, limit = (
        sympy.Matrix([[constant(Fraction(entry)) for entry in row] for row in table])
        for table in ([costs], rows, [limits])
    )
    try:
        _, solution = linprog(cost, matrix, limit.T)
    except (InfeasibleLPError, UnboundedLPError):
        return None
    return [to_fraction(sympy.Rational(value)) for value in solution]
