"""What to say about a particle fit: whether its filter held, and whether the model fits."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from lyssa.advice import either, option, set_option
from lyssa.errors import InputError, listed
from lyssa.fitting.diagnostics import run_together
from lyssa.fitting.observations import Observations
from lyssa.fitting.particles.chains import MOST_DROPPED, MOST_NOISE, FilterCheck, Posterior
from lyssa.fitting.problem import Problem
from lyssa.vector import Vector

_PERIODS_NAMED = 5
_GOING_ON = 5
"""Cases in the last quarter of the periods."""


def require_individuals(problem: Problem) -> None:
    """A stochastic run moves whole animals, so it has no meaning for shares or densities."""
    initial = [float(value) for value in problem.model.initial_values.values()]
    estimated = {each.name for each in problem.unknowns} & set(problem.model.initial)
    if sum(initial) <= 1 + 1e-9 and any(value % 1 for value in initial) and not estimated:
        raise InputError(
            "This model's initial values look like shares, and a stochastic run needs numbers of "
            f"individuals. Write it in numbers, or {set_option('method', 'ml', 'use')}."
        )


def filter_summary(check: FilterCheck) -> dict[str, Any]:
    return {
        "particles": check.particles,
        "log_likelihood_sd": check.noise,
        "smallest_effective_particles": float(check.effective_particles.min()),
        "dropped": check.dropped,
        "collapsed": bool(check.collapsed_periods),
        "collapsed_periods": check.collapsed_periods,
    }


def about_filter(problem: Problem, check: FilterCheck, dates: Sequence[object]) -> Iterator[str]:
    remedies = ["check the counts and the model"]
    if not problem.overdispersed:
        remedies.append(set_option("likelihood", "negative-binomial", "try"))
    remedies.append(either(f"raise {option('particles')}", "estimate what may be set wrongly"))
    advice = f"Do not rely on the estimates: {', or '.join(remedies)}."
    if check.dropped > MOST_DROPPED:
        yield (
            f"The particle filter dropped {check.dropped:.0%} of its runs, in which a rate was "
            "negative or undefined, or numbers grew without bound. Do not rely on the estimates. "
            "Write gains and losses as separate flows."
        )
    if periods := check.collapsed_periods:
        names = [str(dates[p]) if dates else f"period {p + 1}" for p in periods[:_PERIODS_NAMED]]
        more = ["others"] * (len(periods) > _PERIODS_NAMED)
        yield (
            f"The particle filter collapsed in {len(periods)} of {len(check.effective_particles)} "
            f"periods ({listed(names + more)}): hardly any of its {check.particles:,} runs of the "
            f"model came near the count. {advice}"
        )
    elif check.noise > MOST_NOISE:
        yield (
            f"The particle filter is close to collapse: with {check.particles:,} particles its "
            f"log-likelihood varies by {check.noise:.2g} from pass to pass (it should be under "
            f"{MOST_NOISE}). {advice}"
        )


def quantile_residuals(counts: Vector, predicted: Vector) -> Vector:
    """Each count's place among its predictions, as a normal deviate. NaN for a missing count."""
    below = (predicted < counts).sum(axis=0) + (predicted == counts).sum(axis=0) / 2
    return np.where(np.isnan(counts), np.nan, ndtri((below + 0.5) / (len(predicted) + 1)))


def about_predictions(observations: Observations, posterior: Posterior) -> Iterator[str]:
    residuals = quantile_residuals(observations.counts, posterior.predicted)
    for column, own in zip(observations.columns, residuals, strict=True):
        if (memory := run_together(own)) is not None:
            yield (
                f'Even with chance, the model fits "{column}" badly over time: it runs too high '
                f"or too low for long stretches (correlation {memory:.2f} from one period to the "
                "next). It misses something that changes, so the intervals may be too narrow."
            )


def about_extinction(observations: Observations, posterior: Posterior) -> Iterator[str]:
    """The likelihood rewards survival, so a model that tends to die out bends its estimates."""
    for row, (column, counts) in enumerate(
        zip(observations.columns, observations.counts, strict=True)
    ):
        seen = np.flatnonzero(np.isfinite(counts))
        late = seen[-max(1, len(seen) // 4) :]
        ended = (posterior.free_events[:, row, late].sum(axis=1) == 0).mean()
        if counts[late].sum() >= _GOING_ON and ended > 0.5:
            yield (
                f"Left to itself, the fitted model dies out in {ended:.0%} of runs, while "
                f'"{column}" goes on. The estimates are bent toward keeping it alive. If infection '
                "arrives from outside, give the model incursions."
            )


def about_folds(folds: Sequence[Posterior]) -> Iterator[str]:
    failures = {
        "the particle filter collapsed, or nearly": sum(not f.check.reliable for f in folds),
        "the chains did not converge": sum(not f.draws.converged for f in folds),
    }
    for failure, count in failures.items():
        if count:
            yield (
                f"In {count} of the backtest's {len(folds)} fits {failure}, so the model's "
                "scores are rough."
            )
