"""How much each parameter drives an outcome over a sample: PRCC and Sobol indices."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import stats

from lyssa.vector import Vector

LARGEST_BASE = 8192
_SMALLEST_BASE, _DESIGN_NUMBERS, _RESAMPLES, _ROWS_AT_ONCE = 64, 2**23, 200, 2**14
_GROUPS, _JACKKNIFE_RUNS = 32, 4096


@dataclass(frozen=True)
class SampleStatistic:
    """With its 95% interval."""

    value: float
    low: float
    high: float


def partial_rank_correlations(
    table: Mapping[str, Vector], outcome: Vector
) -> dict[str, SampleStatistic]:
    """Over the runs whose outcome is not NaN. Empty if they are too few."""
    columns, kept = [*table.values(), outcome], np.flatnonzero(~np.isnan(outcome))
    freedom = len(kept) - len(table) - 2
    if freedom < 2 + len(kept) / _GROUPS:
        return {}
    centers = _transformed(columns, kept)
    # Fisher's error assumes normal data, and its intervals miss a strong PRCC 4 times in 10.
    some = np.random.default_rng(0).permutation(kept)[:_JACKKNIFE_RUNS]
    groups = min(_GROUPS, len(some))
    without = [_transformed(columns, np.delete(some, np.s_[g::groups])) for g in range(groups)]
    variances = (groups - 1) * np.var(without, axis=0) * len(some) / len(kept)
    margins = stats.t.ppf(0.975, groups - 1) * np.sqrt(np.maximum(variances, 1 / freedom))
    # Noise in the ranks themselves pulls a strong PRCC toward zero, so that side is stretched.
    biases = (groups - 1) * (np.mean(without, axis=0) - _transformed(columns, some))
    corrected = centers - biases * len(some) / len(kept)
    lows, highs = np.minimum(centers, corrected) - margins, np.maximum(centers, corrected) + margins
    rows = np.tanh([centers, lows, highs]).T.tolist()
    return {name: SampleStatistic(*row) for name, row in zip(table, rows, strict=True)}


def _transformed(columns: list[Vector], rows: Vector) -> Vector:
    """The arctanh of each PRCC with the last column, from one regression on all the others."""
    ranks = np.empty((len(columns), len(rows)), np.float32)  # half the memory
    for row, column in zip(ranks, columns, strict=True):
        row[:] = stats.rankdata(column[rows]) - (len(rows) + 1) / 2
    products = np.zeros((len(ranks), len(ranks)))
    for first in range(0, len(rows), _ROWS_AT_ONCE):
        part = ranks[:, first : first + _ROWS_AT_ONCE].astype(float)
        products += part @ part.T
    products /= products[-1, -1] or 1
    inverse = np.linalg.pinv(products[:-1, :-1], hermitian=True)
    slopes = inverse @ products[:-1, -1]
    # Where one parameter fixes the ranks entirely, the others would get rounding error over zero.
    slopes[np.abs(slopes) < 1e-12] = 0
    unexplained = max(1 - float(slopes @ products[:-1, -1]), 1e-15)
    return np.arcsinh(slopes / np.sqrt(unexplained * inverse.diagonal()))


def base_size(runs: int, parameters: int) -> int:
    """The power of two next below `runs`, within what time and memory allow."""
    most = min(LARGEST_BASE, _DESIGN_NUMBERS // (parameters * (parameters + 2)))
    return max(_SMALLEST_BASE, 1 << (min(runs, most).bit_length() - 1))


def _problem(names: list[str]) -> dict[str, object]:
    return {"num_vars": len(names), "names": names, "bounds": [[0, 1]] * len(names)}


def saltelli_design(names: list[str], base: int, seed: int) -> Vector:
    """Levels from 0 to 1, by parameter and run."""
    from SALib.sample.sobol import sample

    return np.ascontiguousarray(sample(_problem(names), base, calc_second_order=False, seed=seed).T)


def sobol_indices(
    names: list[str], outcome: Vector, seed: int
) -> tuple[dict[str, SampleStatistic], dict[str, SampleStatistic]]:
    """First-order and total, from the outcome over `saltelli_design`."""
    from SALib.analyze.sobol import analyze

    found = analyze(
        _problem(names),
        outcome / np.abs(outcome).max(),  # so that squares neither overflow nor vanish
        calc_second_order=False,
        num_resamples=_RESAMPLES,
        seed=seed + 1,  # SALib takes 0 to mean unseeded
    )
    first, total = (
        {
            name: SampleStatistic(float(value), float(value - margin), float(value + margin))
            for name, value, margin in zip(names, found[key], found[f"{key}_conf"], strict=True)
        }
        for key in ("S1", "ST")
    )
    return first, total
