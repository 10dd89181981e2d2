"""Reasons to doubt a fit, in plain words."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
from scipy.stats import beta, chi2, t

from lyssa.advice import either, option, set_option
from lyssa.errors import listed
from lyssa.fitting.forecasts import MODEL, Scores
from lyssa.fitting.maximum import Optimum
from lyssa.fitting.problem import Problem
from lyssa.fitting.results import IntervalCaution
from lyssa.fitting.sampling import Chains
from lyssa.vector import Vector

_TANGLED = 0.995
_BY_CHANCE = 0.005
"""How often each test of the residuals may raise a false alarm."""


def about_estimates(
    problem: Problem, point: Vector, spread: Vector, unbounded: Sequence[Sequence[bool]]
) -> Iterator[str]:
    """`spread` is the estimates' covariance, and `unbounded` says whether each one's interval runs
    into its lower and upper bound.
    """
    unknowns = problem.all_unknowns
    correlation = spread / np.sqrt(np.outer(spread.diagonal(), spread.diagonal()))
    pairs = [
        (i, j)
        for i, j in combinations(range(len(unknowns)), 2)
        if abs(correlation[i, j]) > _TANGLED
    ]
    if pairs:
        names = listed(
            unknowns[index].name for index in sorted({index for pair in pairs for index in pair})
        )
        yield (
            f"{names} cannot be told apart by these data, or only barely: a change "
            "in one is made up "
            "by another. Fix one of them from other evidence."
        )
    for unknown, place, (low, high), ends in zip(
        unknowns, point, problem.bounds.T, unbounded, strict=False
    ):
        near = 1e-3 * (high - low)
        if all(ends):
            yield f"The data do not determine {unknown.name}: its interval fills its bounds."
        elif place < low + near or place > high - near:
            bound = unknown.low if place < low + near else unknown.high
            yield (
                f"The estimate of {unknown.name} sits on its bound, {bound:.3g}. "
                "Widen the bounds if "
                "a value beyond them is possible; otherwise doubt the model."
            )
        elif any(ends):
            yield (
                f"The data set no {'lower' if ends[0] else 'upper'} limit on "
                f"{unknown.name} within its bounds."
            )


def about_starts(optima: Sequence[Optimum]) -> Iterator[str]:
    if sum(other.log_likelihood > optima[0].log_likelihood - 0.5 for other in optima) < 2:
        yield (
            "Only one start reached this fit, so a better one may exist. Try "
            f"another {option('seed')}, or narrower bounds."
        )


def about_chains(draws: Chains, can_run_longer: bool = True) -> Iterator[str]:
    advice = either(" Raise --steps, or estimate fewer things.", " Estimate fewer things.")
    if draws.r_hat is not None and draws.effective_size is not None and not draws.converged:
        yield (
            f"The chains have not converged after {draws.steps:,} steps: R-hat reaches "
            f"{draws.r_hat.max():.3f} (it should be under {draws.standard.r_hat}) and the "
            f"effective sample size falls to {draws.effective_size.min():,.0f} "
            f"(it should be over {draws.standard.draws}). Do not "
            f"rely on the intervals.{advice * can_run_longer}"
        )
    if draws.unrunnable > 0.01:
        yield (
            f"The model could not be run at {draws.unrunnable:.0%} of the values "
            "tried near the fit "
            "(too stiff, or a count went negative). They were treated as impossible."
        )


def run_together(residuals: Vector) -> float | None:
    """Their correlation from one period to the next, if they drift or trend beyond chance.

    Drift is judged by von Neumann's ratio, against the beta distribution with its mean and
    variance, which unlike the normal serves for a handful of years too.
    """
    times = np.flatnonzero(np.isfinite(residuals))
    count = len(times)
    if count < 5 or residuals[times].std() < 0.1:
        return None
    centered = residuals[times] - residuals[times].mean()
    ratio = (np.diff(centered) ** 2).sum() / (centered @ centered)
    shape = ((count**2 - 1) / (count - 2) - 1) / 2
    trend = min(np.corrcoef(times, centered)[0, 1] ** 2, 1 - 1e-12)
    by_trend = 2 * t.sf(np.sqrt(trend * (count - 2) / (1 - trend)), count - 2)
    if min(beta.cdf(ratio / 4, shape, shape), by_trend) > _BY_CHANCE:
        return None
    return float(centered[1:] @ centered[:-1] / (centered @ centered))


def _pearson(problem: Problem, best: Optimum, means: Vector) -> Vector:
    variances = means + means**2 / best.dispersions[:, None]
    return (problem.observations.counts - means) / np.sqrt(variances)


def _to_particles() -> str:
    return f"{set_option('method', 'particle', 'Use')} to allow for chance in transmission."


def interval_caution(problem: Problem, best: Optimum, means: Vector) -> IntervalCaution | None:
    if all(run_together(each) is None for each in _pearson(problem, best, means)):
        return None
    reason = "The intervals are too narrow, because the residuals run together."
    return IntervalCaution("too narrow", f"{reason} {_to_particles()}")


def about_residuals(problem: Problem, best: Optimum, means: Vector) -> Iterator[str]:
    for column, pearson, k in zip(
        problem.observations.columns, _pearson(problem, best, means), best.dispersions, strict=True
    ):
        seen = int(np.isfinite(pearson).sum())
        freedom, scatter = max(1, seen - len(best.point)), float(np.nansum(pearson**2))
        if scatter > 1.5 * freedom and chi2.sf(scatter, freedom) < 0.001:
            fix = (
                ""
                if problem.overdispersed
                else f" {set_option('likelihood', 'negative-binomial', 'Try')}."
            )
            yield (
                f'The model fits "{column}" badly: the counts scatter '
                f"{scatter / freedom:.2g} times as "
                f"much as it allows, so the intervals are too narrow.{fix}"
            )
        if (memory := run_together(pearson)) is not None:
            yield (
                f'The model fits "{column}" badly over time: it runs too high or too low for long '
                f"stretches (correlation {memory:.2f} from one period to the next). "
                "It misses chance or something that changes, and the intervals are too narrow. "
                + _to_particles()
            )
        if k < 1:
            yield (
                f'The model explains little of "{column}": the unexplained scatter is '
                "larger than the counts themselves."
            )


def about_forecasts(test: str, scores: Scores) -> Iterator[str]:
    for column, each in scores.items():
        own = each[MODEL]
        if better := [f'"{name}"' for name, score in each.items() if score.crps < own.crps]:
            yield (
                f'In the {test}, {listed(better)} forecast "{column}" better than the model '
                "did. Do not rely on its forecasts."
            )
        if own.coverage_95 is not None and own.coverage_95 < 0.8:
            yield (
                f"In the {test}, the model's 95% intervals held only {own.coverage_95:.0%} "
                f'of the counts of "{column}".'
            )
