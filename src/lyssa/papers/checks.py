"""What a check is, and the comparisons of numbers and statements that decide one."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise

import numpy as np
import sympy

from lyssa.vector import Vector

IN_OUR_COPY = "As printed in our copy; the slip may be the text extraction's."


@dataclass(frozen=True)
class Finding:
    printed: str
    computed: str
    agrees: bool | None
    """None where the two cannot be compared. `computed` then says why."""


@dataclass(frozen=True)
class Check:
    where: str
    claim: str
    outcome: Finding
    note: str = ""


def written(value: float, digits: int = 5) -> str:
    mantissa, _, exponent = f"{value + 0.0:,.{digits}g}".partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def number(printed: str, ours: float) -> Finding:
    """They agree if ours rounds to the printed digits."""
    value = Decimal(printed.replace(",", ""))
    _, digits, last_place = value.as_tuple()
    agrees = abs(Decimal(ours) - value) <= Decimal(5).scaleb(int(last_place) - 1)
    return Finding(printed, written(ours, max(5, len(digits))), agrees)


def statement(printed: str, computed: str, holds: object) -> Finding:
    return Finding(printed, computed, bool(holds))


def not_checkable(printed: str, reason: str) -> Finding:
    return Finding(printed, reason, None)


def together(printed: str, outcomes: Iterable[Finding]) -> Finding:
    """One statement that needs all of several outcomes."""
    parts = list(outcomes)
    verdicts = {part.agrees for part in parts}
    agrees = False if False in verdicts else None if None in verdicts else True
    return Finding(printed, " ".join(part.computed for part in parts), agrees)


def descending(printed: str, measure: str, values: Mapping[str, float]) -> Finding:
    """The statement is that the values fall strictly, in the order given."""
    telling = (
        d for d in range(5, 12) if len({written(v, d) for v in values.values()}) == len(values)
    )
    digits = next(telling, 5)
    shown = "; ".join(f"{written(value, digits)} ({name})" for name, value in values.items())
    holds = all(a > b for a, b in pairwise(values.values()))
    return statement(printed, f"{measure}: {shown}.", holds)


def rises_then_falls(printed: str, name: str, times: Vector, curve: Vector) -> Finding:
    top = int(curve.argmax())
    course = (
        f"peaks at {written(curve[top])} at t = {times[top]:g}" if top else "never exceeds that"
    )
    computed = (
        f"{name} starts at {written(curve[0])}, {course}, and ends at {written(curve[-1], 3)}."
    )
    return statement(printed, computed, 0 < top < len(curve) - 1)


def argument(printed: str, counterexample: str | None) -> Finding:
    """A counterexample refutes a step of a proof. Failing to find one does not confirm it."""
    if counterexample is None:
        return not_checkable(printed, "No counterexample was found, which does not prove the step.")
    return Finding(printed, f"Counterexample: {counterexample}", False)


def trace_and_determinant(size: int) -> Finding:
    """The verdict is on the rule for matrices of this size, whatever the model's values."""

    def found(diagonal: Sequence[int]) -> str | None:
        matrix = np.diag(diagonal)
        trace, determinant = matrix.trace(), np.linalg.det(matrix)
        leading = np.linalg.eigvals(matrix).real.max()
        if not trace < 0 < min(determinant, leading):
            return None
        return (
            f"diag({', '.join(map(str, diagonal))}) has trace {trace} and determinant "
            f"{determinant:g}, yet an eigenvalue of {leading:+g}."
        )

    # The characteristic polynomial's first coefficient is −trace, and its last ±determinant.
    coefficients = list(sympy.symbols(f"a1:{size + 1}", real=True))
    coefficients[-1] = (-1) ** size * sympy.Symbol("determinant", positive=True)
    coefficients[0] = -sympy.Symbol("trace", negative=True)
    return _stability_rule(
        f"Any {size}×{size} matrix with a negative trace and a positive determinant is stable.",
        coefficients,
        _first(found, ([1] * count + [-2] * (size - count) for count in range(size + 1))),
    )


def positive_coefficients(degree: int) -> Finding:
    """The verdict is on the rule for polynomials of this degree, whatever the model's values."""

    def found(coefficients: Sequence[int]) -> str | None:
        root = max(np.roots(coefficients), key=lambda z: z.real)
        if root.real < 1e-9:
            return None
        return (
            f"the polynomial with coefficients {', '.join(map(str, coefficients))} has the roots "
            f"{root.real:.3f} ± {abs(root.imag):.3f}i."
        )

    return _stability_rule(
        f"Any polynomial of degree {degree} with positive coefficients has only stable roots.",
        sympy.symbols(f"a1:{degree + 1}", positive=True),
        _first(found, ([1] * degree + [last] for last in range(1, 10))),
    )


def _stability_rule(
    printed: str, coefficients: Sequence[sympy.Expr], counterexample: str | None
) -> Finding:
    """Proved if the signs assumed of a1, a2, … in xⁿ + a1 xⁿ⁻¹ + … settle Hurwitz's test."""
    size, terms = len(coefficients), dict(enumerate([1, *coefficients]))
    hurwitz = sympy.Matrix(size, size, lambda row, column: terms.get(2 * column - row + 1, 0))
    if all(hurwitz[:order, :order].det().is_positive for order in range(1, size + 1)):
        return Finding(printed, "Those signs make every Hurwitz determinant positive.", True)
    return argument(printed, counterexample)


def _first(
    test: Callable[[Sequence[int]], str | None], candidates: Iterable[Sequence[int]]
) -> str | None:
    return next(filter(None, map(test, candidates)), None)
