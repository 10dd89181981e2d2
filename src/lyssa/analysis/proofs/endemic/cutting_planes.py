"""Suggest y ≥ 0 with rows·y ≤ 0 and Σ y·form negative definite. The caller checks it exactly."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations

import flint
import numpy as np
from numpy.typing import NDArray

from lyssa.analysis.algebra.rational import Budget, to_flint
from lyssa.analysis.proofs.claims import Number

_MOST_ROUNDS = 80
_MARGIN = 1e-6
Array = NDArray[np.float64]


def suggestions(
    rows: Sequence[Sequence[Number]], forms: Array, budget: Budget
) -> Iterator[list[Number]]:
    """With more and more digits. An entry known only as a ball is given a margin."""
    matrix = np.array([[float(entry) for entry in row] for row in rows]).reshape(-1, len(forms))
    inexact = np.array([[isinstance(e, flint.arb) for e in row] for row in rows], dtype=bool)
    inexact = inexact.reshape(matrix.shape)
    solution = _solve(matrix + _MARGIN * abs(matrix) * inexact, forms, budget)
    if solution is None:
        return
    # Rows that hold with equality must do so exactly, which fixes some entries by the others.
    used = np.flatnonzero(solution).tolist()
    tight = abs(matrix @ solution) <= 1e-7 * (abs(matrix) @ solution)
    tight &= ~inexact[:, used].any(axis=1)
    entries = [rows[i][j] for i in np.flatnonzero(tight).tolist() for j in used]
    reduced, rank = flint.fmpq_mat(int(tight.sum()), len(used), entries).rref()
    for digits in (3, 6, 9, 13):
        values = [to_flint(Fraction(f"{value:.{digits}g}")) for value in solution / solution.max()]
        for row in reduced.tolist()[:rank]:
            (pivot, _), *rest = ((j, entry) for j, entry in zip(used, row, strict=True) if entry)
            values[pivot] = -sum((entry * values[j] for j, entry in rest), flint.fmpq(0))
        yield values


def _solve(matrix: Array, forms: Array, budget: Budget) -> Array | None:
    """Linear programs that ask for v·form·v < 0 along more and more directions v."""
    from scipy.optimize import linprog

    sizes = np.maximum(abs(matrix).max(axis=0, initial=0), abs(forms).max(axis=(1, 2)))
    sizes[sizes == 0] = 1
    matrix, forms = matrix / sizes, forms / sizes[:, None, None]
    matrix = matrix[matrix.any(axis=1)]
    matrix /= abs(matrix).max(axis=1, keepdims=True)
    axes = list(np.eye(forms.shape[1]))
    directions = axes + [(a + s * b) / 2**0.5 for a, b in combinations(axes, 2) for s in (1, -1)]
    for _ in range(_MOST_ROUNDS):
        budget.check()
        cuts = np.einsum("ci,kij,cj->ck", directions, forms, directions)
        limits = np.r_[np.zeros(len(matrix)), -np.ones(len(cuts))]
        found = linprog(np.ones(len(forms)), np.vstack([matrix, cuts]), limits, method="highs-ds")
        if not found.success:
            return None
        values, vectors = np.linalg.eigh(np.tensordot(found.x, forms, 1))
        if values[-1] < -0.05:
            return np.where(found.x > 1e-11 * found.x.max(), found.x, 0) / sizes
        directions += list(vectors.T[values > -0.5])
    return None
