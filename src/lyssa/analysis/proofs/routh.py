"""What a characteristic polynomial's coefficients say about its roots."""

import operator
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

from lyssa.analysis.proofs.claims import Number, sign


def routh_table(
    coefficients: Sequence[Any],
    subtract: Callable[[Any, Any], Any] = operator.sub,
    is_nonzero: Callable[[Any], Any] = sign,
) -> list[list[Any]]:
    """It stops early at a row that may start with zero."""
    rows = [list(coefficients[0::2]), list(coefficients[1::2])]
    while len(rows) < len(coefficients) and is_nonzero(rows[-1][0]):
        upper, lower = rows[-2:]
        ratio = upper[0] / lower[0]
        rows.append(
            [
                subtract(entry, ratio * lower[index]) if index < len(lower) else entry
                for index, entry in enumerate(upper[1:], start=1)
            ]
        )
    return rows


def is_stable(coefficients: Sequence[Number], table: Sequence[Sequence[Number]]) -> bool | None:
    """True if every root has a negative real part, False if one has a positive, else None.

    With no root to the right, no coefficient and no Hurwitz determinant can be negative.
    """
    first = [sign(row[0]) for row in table]
    if -1 in first or -1 in map(sign, coefficients):
        return False
    return True if len(table) == len(coefficients) and set(first) == {1} else None


def sign_changes(coefficients: Sequence[Number]) -> int | None:
    signs = [sign(value) for value in coefficients if sign(value) != 0]
    return None if None in signs else sum(a != b for a, b in pairwise(signs))
