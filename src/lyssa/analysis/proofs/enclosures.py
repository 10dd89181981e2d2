"""Turn an equilibrium known in floating point into one known for certain.

Each coordinate becomes an exact fraction, or a ball in which Krawczyk's test shows that exactly one
solution lies. Call these functions inside `flint.ctx.workprec(BITS)`.
"""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import flint
from flint import arb, arb_mat, fmpq

from lyssa.analysis.algebra.rational import to_flint
from lyssa.analysis.equilibria.balance import solving_order
from lyssa.analysis.equilibria.conservation import Law
from lyssa.analysis.proofs.claims import Number, Undecided, midpoint
from lyssa.engine.tape.dynamics import dynamics_of
from lyssa.model.expressions.trees import SMOOTH_FUNCTIONS
from lyssa.model.model import Model

BITS = 1400
_RADIUS = fmpq(1, 10**60)
_NOT_SMOOTH = "The equations are not smooth at this equilibrium, so linearization does not apply."
_NOT_ISOLATED = "The equilibrium could not be isolated exactly. It may be at a bifurcation."


def _if_less(a: Number, b: Number, then: Number, otherwise: Number) -> Number:
    if a < b or a > b:
        return then if a < b else otherwise
    raise Undecided(_NOT_SMOOTH)


def _floor(value: Number) -> Number:
    whole = fmpq(midpoint(value) // 1)
    if whole < value < whole + 1:
        return whole
    raise Undecided(_NOT_SMOOTH)


def _on_balls(name: str) -> Callable[[Number], Number]:
    return lambda value: getattr(arb(value), name)()


def _power(base: Number, exponent: Number) -> Number:
    return fmpq(0) if base == 0 and exponent > 0 else arb(base) ** arb(exponent)


_FUNCTIONS: dict[str, Any] = {name: _on_balls(name) for name in SMOOTH_FUNCTIONS}
_FUNCTIONS |= {"if_less": _if_less, "floor": _floor, "power": _power}


class CertainEquations:
    """A model without parameters, evaluated on fractions and balls."""

    def __init__(
        self, model: Model, laws: Mapping[str, Law], totals: Mapping[str, Fraction]
    ) -> None:
        self.model, self.laws, self.totals = model, laws, totals
        self.names, self.dynamics = model.compartments, dynamics_of(model)
        self._flows = self.dynamics.flows.over(_FUNCTIONS, to_flint)
        self._slopes = self.dynamics.by_state.entries.over(_FUNCTIONS, to_flint)

    def _run(
        self, function: Callable[..., list[Number]], state: Mapping[str, Number]
    ) -> list[Number]:
        try:
            values = function(fmpq(0), list(state.values()), [])
        except ZeroDivisionError:
            raise Undecided(_NOT_SMOOTH) from None
        if any(isinstance(value, arb) and not value.is_finite() for value in values):
            raise Undecided(_NOT_SMOOTH)
        return values

    def _spread(self, flow: int) -> list[tuple[str, int]]:
        ends = ((self.model.flows[flow].source, -1), (self.model.flows[flow].target, 1))
        return [(name, direction) for name, direction in ends if name]

    def residual(self, state: Mapping[str, Number]) -> dict[str, Number]:
        """The rates of change, with each law in place of its first member's."""
        change = dict.fromkeys(self.names, fmpq(0))
        for flow, rate in enumerate(self._run(self._flows, state)):
            for name, direction in self._spread(flow):
                change[name] += direction * rate
        for leader, law in self.laws.items():
            total = sum(to_flint(weight) * state[name] for name, weight in law.items())
            change[leader] = total - to_flint(self.totals[leader])
        return change

    def jacobian(self, state: Mapping[str, Number]) -> dict[str, dict[str, Number]]:
        matrix = {name: dict.fromkeys(self.names, fmpq(0)) for name in self.names}
        slopes = self.dynamics.by_state
        entries = zip(slopes.rows, slopes.columns, self._run(self._slopes, state), strict=True)
        for flow, column, slope in entries:
            for name, direction in self._spread(flow):
                matrix[name][self.names[column]] += direction * slope
        return matrix

    def _matrix(self, state: Mapping[str, Number], unknowns: Sequence[str]) -> Any:
        rows = self.jacobian(state)
        for leader, law in self.laws.items():
            rows[leader] = {name: to_flint(law.get(name, Fraction(0))) for name in self.names}
        return arb_mat([[rows[row][column] for column in unknowns] for row in unknowns])

    def _column(self, state: Mapping[str, Number], unknowns: Sequence[str]) -> Any:
        residual = self.residual(state)
        return arb_mat([[residual[name]] for name in unknowns])

    def enclose(self, approximate: Mapping[str, float]) -> dict[str, Number]:
        """Coordinates that are zero stay exactly zero."""
        filled = [name for name in self.names if approximate[name]]
        state = {name: arb(approximate[name]) if name in filled else fmpq(0) for name in self.names}
        try:
            for _ in range(7 if filled else 0):
                step = (
                    self._matrix(state, filled)
                    .mid()
                    .solve(self._column(state, filled).mid(), algorithm="approx")
                )
                state |= {
                    name: (state[name] - step[row, 0]).mid() for row, name in enumerate(filled)
                }
        except ZeroDivisionError:
            raise Undecided(_NOT_ISOLATED) from None
        if not all(abs(state[name] / approximate[name] - 1) < 1e-5 for name in filled):
            raise Undecided(_NOT_ISOLATED)
        for block in solving_order(self.model.equations) if not self.laws else [self.names]:
            guess = {
                name: to_flint(midpoint(state[name]).limit_denominator(10**150)) for name in block
            }
            residual = self.residual(state | guess)
            if all(residual[name] == 0 for name in block):
                state |= guess
        return self._krawczyk(state, [name for name in filled if isinstance(state[name], arb)])

    def _krawczyk(self, center: dict[str, Number], unknowns: list[str]) -> dict[str, Number]:
        radii = [arb(0, center[name] * _RADIUS) for name in unknowns]
        box = center | {name: center[name] + r for name, r in zip(unknowns, radii, strict=True)}
        if unknowns:
            size = len(unknowns)
            identity = arb_mat(size, size, 1)
            inverse = self._matrix(center, unknowns).mid().solve(identity, nonstop=True).mid()
            contraction = identity - inverse * self._matrix(box, unknowns)
            offsets = arb_mat([[box[name] - center[name]] for name in unknowns])
            image = contraction * offsets - inverse * self._column(center, unknowns)
            if not all(
                abs(image[row, 0]) < center[name] * _RADIUS / 2 for row, name in enumerate(unknowns)
            ):
                raise Undecided(_NOT_ISOLATED)
        residual = self.residual(box)
        if not all(residual[name] == 0 for name in self.names if name not in unknowns):
            raise Undecided(_NOT_ISOLATED)
        return box


def characteristic_polynomial(matrix: Sequence[Sequence[Number]]) -> list[Number]:
    """By falling power, starting with 1."""
    if len(matrix) <= 10 and not any(isinstance(entry, arb) for row in matrix for entry in row):
        return flint.fmpq_mat([list(row) for row in matrix]).charpoly().coeffs()[::-1]
    return arb_mat([list(row) for row in matrix]).charpoly().coeffs()[::-1]
