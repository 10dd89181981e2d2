"""Reasons to doubt a fit, in plain words."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np
from scipy.stats import chi2

from lyssa.advice import either, option, set_option
from lyssa.errors import listed
from lyssa.fitting.forecasts import MODEL, Scores
from lyssa.fitting.maximum import Optimum, covariance
from lyssa.fitting.problem import Problem
from lyssa.fitting.sampling import ENOUGH_DRAWS, GOOD_R_HAT, Chains
from lyssa.vector import Vector

_TANGLED = 0.995


def about_estimates(
    problem: Problem, optima: Sequence[Optimum], unbounded: Mapping[str, Sequence[bool]]
) -> Iterator[str]:
    """`unbounded` says whether each unknown's interval runs into its lower and upper bound."""
    best, unknowns = optima[0], problem.all_unknowns
    spread = covariance(problem, best)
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
    for unknown, place, (low, high) in zip(unknowns, best.point, problem.bounds.T, strict=True):
        near, ends = 1e-3 * (high - low), unbounded[unknown.name]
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
    if sum(other.log_likelihood > best.log_likelihood - 0.5 for other in optima) < 2:
        yield (
            "Only one start reached this fit, so a better one may exist. Try "
            f"another {option('seed')}, or narrower bounds."
        )


def about_chains(draws: Chains) -> Iterator[str]:
    if draws.r_hat is not None and draws.effective_size is not None and not draws.converged:
        yield (
            f"The chains have not converged after {draws.steps:,} steps: R-hat reaches "
            f"{draws.r_hat.max():.3f} (it should be under {GOOD_R_HAT}) and the "
            f"effective sample size falls to {draws.effective_size.min():,.0f} "
            f"(it should be over {ENOUGH_DRAWS}). Do not "
            "rely on the intervals. "
            + either("Raise --steps, or estimate fewer things.", "Estimate fewer things.")
        )
    if draws.unrunnable > 0.01:
        yield (
            f"The model could not be run at {draws.unrunnable:.0%} of the values "
            "tried near the fit "
            "(too stiff, or a count went negative). They were treated as impossible."
        )


def about_residuals(problem: Problem, best: Optimum, means: Vector) -> Iterator[str]:
    observations = problem.observations
    for column, counts, mean, k in zip(
        observations.columns, observations.counts, means, best.dispersions, strict=True
    ):
        pearson = (counts - mean) / np.sqrt(mean + mean**2 / k)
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
        centered = np.nan_to_num(pearson - np.nanmean(pearson)) if seen else np.zeros(2)
        memory = centered[1:] @ centered[:-1] / max(centered @ centered, 1e-300)
        if memory * np.sqrt(seen) > 2.58:
            yield (
                f'The model fits "{column}" badly over time: it runs too high or too low for long '
                f"stretches (correlation {memory:.2f} from one period to the next). "
                "It misses something "
                "that changes, and the intervals are too narrow."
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
