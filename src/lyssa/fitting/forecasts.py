"""Score forecasts of counts that the fit has not seen, beside two that need no model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from lyssa.fitting.likelihood import draw_counts
from lyssa.fitting.maximum import maximize
from lyssa.fitting.observations import Observations
from lyssa.fitting.problem import Problem
from lyssa.fitting.sampling import Chains, quick_draws
from lyssa.fitting.scores import crps
from lyssa.formats.tables.dates.calendars import PERIODS_A_YEAR
from lyssa.vector import Vector

MODEL, LAST_YEAR, SPREAD = "model", "same as last year", "historical spread"
Scored = dict[tuple[str, str], list[tuple[float, bool, bool]]]
"""By series and forecaster: each period's CRPS, and whether the 50% and 95% intervals held it."""


@dataclass(frozen=True)
class Score:
    crps: float
    """The mean over periods, in counts. Lower is better."""
    coverage_50: float | None
    coverage_95: float | None
    periods: int


Scores = Mapping[str, Mapping[str, Score]]


def predictions(problem: Problem, draws: Chains, generator: np.random.Generator) -> Vector:
    """Possible counts, by draw, series and period."""
    return draw_counts(
        problem.means(draws.points[:1000]), draws.dispersions[:1000, :, None], generator
    )


def score_periods(
    observations: Observations, predicted: Vector, first: int, stop: int, into: Scored
) -> Scored:
    """A period counts only where all three forecasts exist, so that they meet the same test."""
    year = PERIODS_A_YEAR[observations.period]
    for row, (column, counts) in enumerate(
        zip(observations.columns, observations.counts, strict=True)
    ):
        past = counts[:first][~np.isnan(counts[:first])]
        for period in range(first, stop):
            earlier = first - year + (period - first) % year
            if earlier < 0 or np.isnan(counts[[period, earlier]]).any():
                continue
            samples = {MODEL: predicted[:, row, period], LAST_YEAR: counts[[earlier]], SPREAD: past}
            for name, sample in samples.items():
                a, b, c, d = np.quantile(sample, [0.025, 0.25, 0.75, 0.975], method="inverted_cdf")
                seen = counts[period]
                into.setdefault((column, name), []).append(
                    (float(crps(sample, seen)), b <= seen <= c, a <= seen <= d)
                )
    return into


def summarize(scored: Scored) -> Scores:
    result: dict[str, dict[str, Score]] = {}
    for (column, name), rows in scored.items():
        score, half, most = np.mean(rows, axis=0).tolist()
        coverage = (None, None) if name == LAST_YEAR else (half, most)
        result.setdefault(column, {})[name] = Score(score, coverage[0], coverage[1], len(rows))
    return result


def quick_predictions(problem: Problem, generator: np.random.Generator) -> Vector:
    draws = quick_draws(problem, maximize(problem, generator)[0], generator)
    return predictions(problem, draws, generator)


def backtest(
    problem: Problem,
    folds: int,
    horizon: int,
    generator: np.random.Generator,
    fit_and_predict: Callable[[Problem, np.random.Generator], Vector] = quick_predictions,
) -> Scores:
    """Each fold is fitted afresh to the counts before it, so nothing leaks in from later ones."""
    scored: Scored = {}
    periods = problem.observations.counts.shape[1]
    for first in range(periods - folds * horizon, periods, horizon):
        predicted = fit_and_predict(problem.before(first), generator)
        score_periods(problem.observations, predicted, first, first + horizon, scored)
    return summarize(scored)
