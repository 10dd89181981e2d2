"""F, V and the reproduction number as formulas."""

from collections.abc import Sequence
from fractions import Fraction

import sympy
from sympy import Expr, Symbol

from lyssa.analysis.algebra.rational import Budget, Factored, Ring, TooHard, scalar
from lyssa.analysis.algebra.readable import Writer
from lyssa.analysis.equilibria.balance import TRACE
from lyssa.analysis.equilibria.closed_forms import closed_form, written_out
from lyssa.analysis.reproduction.next_generation import NextGeneration
from lyssa.errors import InputError
from lyssa.model.expressions.trees import (
    ONE,
    ZERO,
    branch_at,
    evaluate,
    measure,
    names_in,
    substitute,
)

FormulaMatrix = tuple[tuple[Expr, ...], ...]
_LARGEST_RATE = 1500
_MOST_TYPES = 5
_LONGEST = 3000


class ReproductionFormulas:
    """Whatever has no closed form, or would take too long, is None."""

    def __init__(self, generation: NextGeneration, budget: Budget) -> None:
        self.generation, self.budget = generation, budget
        disease_free = generation.disease_free
        self.model = disease_free.model
        self.state = closed_form(disease_free.balance, disease_free.counts, budget)
        self.matrices: tuple[FormulaMatrix, FormulaMatrix] | None = None
        if self.state is not None:
            try:
                self.matrices = self._matrices(written_out(self.state))
            except (TooHard, InputError):
                return

    def _matrices(self, state: dict[Symbol, Expr]) -> tuple[FormulaMatrix, FormulaMatrix]:
        model, generation = self.model, self.generation
        near = map(Fraction, generation.seeded(TRACE).tolist())
        point = {**model.values, **dict(zip(model.compartments, near, strict=True))}
        zeros = {Symbol(name): ZERO for name in model.infected}
        size = len(model.infected)
        F, V = ([[ZERO] * size for _ in range(size)] for _ in "FV")
        change = generation.disease_free.balance.dynamics.stoichiometry[generation.positions]
        for index, rate in enumerate(model.rates):
            rows = change[:, index].nonzero()[0]
            if len(rows) and measure(rate)[0] > _LARGEST_RATE:
                raise TooHard
            for column, name in enumerate(model.infected):
                if len(rows) and name in names_in(rate):
                    self.budget.check()
                    slope = substitute(branch_at(rate, point).diff(Symbol(name)), zeros)
                    for row in rows:
                        is_new = int(generation.infections[row, index])
                        F[row][column] += is_new * slope
                        V[row][column] += (is_new - int(change[row, index])) * slope
        first, second = (
            tuple(tuple(self._tidy(substitute(entry, state)) for entry in row) for row in matrix)
            for matrix in (F, V)
        )
        return first, second

    def _tidy(self, entry: Expr) -> Expr:
        if not entry.args:
            return entry
        ring = Ring([entry], [], self.budget)
        return Writer(ring, self.model.values).write(ring.convert(entry))

    def for_group(self, members: Sequence[int]) -> Expr | None:
        if self.matrices is None:
            return None
        F, V = ([[matrix[i][j] for j in members] for i in members] for matrix in self.matrices)
        try:
            ring = Ring((entry for row in (*F, *V) for entry in row), [], self.budget)
            matrix = _small_matrix(ring, F, V)
            formula = _largest_eigenvalue(ring, matrix, Writer(ring, self.model.values))
            value = float(evaluate(formula, self.model.values))
        except (TooHard, InputError):
            return None
        agrees = abs(value - self.generation.value(members)) <= 1e-7 * value + 1e-30
        return formula if agrees and measure(formula)[0] <= _LONGEST else None


def _small_matrix(ring: Ring, F: list[list[Expr]], V: list[list[Expr]]) -> list[list[Factored]]:
    """F V⁻¹, kept to where new infections enter, which keeps its spectral radius."""
    size = len(F)
    types = [row for row in range(size) if any(entry != 0 for entry in F[row])]
    rows = [
        [*map(ring.convert, V[row]), *(scalar(row == entry) for entry in types)]
        for row in range(size)
    ]
    # An M-matrix needs no pivoting.
    for pivot in range(size):
        if not rows[pivot][pivot]:
            raise TooHard
        rows[pivot] = [entry / rows[pivot][pivot] for entry in rows[pivot]]
        for row in range(size):
            if row != pivot and (weight := rows[row][pivot]):
                pairs = zip(rows[row], rows[pivot], strict=True)
                rows[row] = [ring.sum([own, -weight * other]) for own, other in pairs]
    return _product(
        ring, [list(map(ring.convert, F[row])) for row in types], [r[size:] for r in rows]
    )


def _product(ring: Ring, a: list[list[Factored]], b: list[list[Factored]]) -> list[list[Factored]]:
    ring.budget.check()
    columns = list(zip(*b, strict=True))
    return [[ring.sum(x * y for x, y in zip(r, c, strict=True)) for c in columns] for r in a]


def _largest_eigenvalue(ring: Ring, K: list[list[Factored]], writer: Writer) -> Expr:
    size = len(K)
    pairs = [(i, j) for i in range(size) for j in range(size)]
    row, column = next(((i, j) for i, j in pairs if K[i][j]), (0, 0))
    if all(K[i][j] * K[row][column] == K[i][column] * K[row][j] for i, j in pairs):  # rank one
        diagonal = [K[i][i] for i in range(size)]
        apart = sympy.Add(*map(writer.write, diagonal))
        if size > _MOST_TYPES:
            return apart
        return min(writer.write(ring.sum(diagonal)), apart, key=measure)
    if size == 2 and (K[0][0] or K[1][1]):
        a, d, crossed = map(writer.write, (K[0][0], K[1][1], scalar(4) * K[0][1] * K[1][0]))
        return sympy.Mul(ONE / 2, a + d + sympy.sqrt((a - d) ** 2 + crossed), evaluate=False)
    if size > _MOST_TYPES:
        raise TooHard
    terms = characteristic_terms(ring, K)
    if len(terms) == 1:  # infection goes round a cycle, as from host to vector and back
        [(degree, coefficient)] = terms.items()
        return sympy.Pow(writer.write(coefficient), ONE / degree, evaluate=degree == 1)
    if terms.keys() == {1, 2}:
        trace, rest = writer.write(terms[1]), writer.write(scalar(4) * terms[2])
        return sympy.Mul(ONE / 2, trace + sympy.sqrt(trace**2 + rest), evaluate=False)
    raise TooHard


def characteristic_terms(ring: Ring, K: list[list[Factored]]) -> dict[int, Factored]:
    """The nonzero c_k in x^n = c_1 x^(n-1) + … + c_n, by the Faddeev–LeVerrier recurrence."""
    size, power, terms = len(K), K, {}
    for degree in range(1, size + 1):
        term = ring.sum(power[i][i] for i in range(size)) / scalar(degree)
        if term:
            terms[degree] = term
        if degree < size:
            shifted = [
                [ring.sum([entry, -term]) if i == j else entry for j, entry in enumerate(row)]
                for i, row in enumerate(power)
            ]
            power = _product(ring, K, shifted)
    return terms
