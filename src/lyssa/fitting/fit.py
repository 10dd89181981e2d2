"""`fit`: estimate a model's parameters from counts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from lyssa.advice import either
from lyssa.engine.ensembles.executors import report_progress
from lyssa.engine.ensembles.seeds import resolve_seed
from lyssa.errors import ComputationError, InputError, listed, located, unknown
from lyssa.fitting import diagnostics, forecasts
from lyssa.fitting.likelihood import deviance_residuals
from lyssa.fitting.maximum import BetterFit, IntervalEnd, Optimum, maximize, profile
from lyssa.fitting.observations import (
    STRATEGY,
    DoseRecords,
    dose_rates,
    driven,
    driving_column,
    read_observations,
)
from lyssa.fitting.problem import Problem
from lyssa.fitting.results import Estimate, Fit
from lyssa.fitting.sampling import Chains, posterior_draws, quick_draws
from lyssa.fitting.unknowns import Unknown, Wanted, read_unknowns
from lyssa.formats.tables import data as tables
from lyssa.formats.tables.dates.calendars import PERIODS_A_YEAR
from lyssa.formats.tables.grid import Source
from lyssa.model.expressions import quantities
from lyssa.model.frozen import FrozenMap
from lyssa.model.model import Model, require_model
from lyssa.vector import Vector

METHODS, LIKELIHOODS = ("ml", "mcmc"), ("negative-binomial", "poisson")
_SAVED_DRAWS, _MOST_FOLDS, _MOST_STEPS = 500, 100, 200_000
Reporting = float | str
"""A probability, or "estimate"."""


def fit(
    model: Model,
    data: "Source | tables.Surveillance",
    observe: Mapping[str, str],
    estimate: Wanted,
    *,
    likelihood: str = "negative-binomial",
    reporting: Reporting | Mapping[str, Reporting] = 1,
    drive: Mapping[str, str] | None = None,
    doses: Mapping[str, DoseRecords] | None = None,
    strategy: str | None = None,
    method: str = "ml",
    steps: int = 12_000,
    holdout: int = 0,
    backtest: int = 0,
    seed: int | None = None,
    **reading: Any,
) -> Fit:
    """Compare each flow in `observe={"onset": "cases"}`, totaled over each period, with its column.

    `estimate` lists parameters or initial values, or maps them to bounds. `drive` maps parameters
    to columns, and `doses` to lists of (first day, day after the last, doses). `holdout` keeps the
    last periods out of the fit and scores their forecast, and `backtest` does so from that many
    rolling origins. Other keywords go to `lyssa.data`.
    """
    for kind, choice, known in (
        ("method", method, METHODS),
        ("likelihood", likelihood, LIKELIHOODS),
    ):
        if choice not in known:
            raise InputError(unknown(kind, choice, known))
    if not 20 <= steps <= _MOST_STEPS or holdout < 0 or not 0 <= backtest <= _MOST_FOLDS:
        raise InputError(
            f"Give 20 to {_MOST_STEPS:,} steps, a holdout of 0 or more, "
            f"and a backtest of 0 to {_MOST_FOLDS}."
        )
    seed = resolve_seed(seed)
    if isinstance(data, tables.Surveillance) and reading:
        raise InputError(f"This table is already read. Give {listed(reading)} to lyssa.data.")
    table = data if isinstance(data, tables.Surveillance) else tables.data(data, **reading)
    observations = read_observations(require_model(model), table, observe)
    notes = []
    inputs = {name: driving_column(table, column) for name, column in (drive or {}).items()}
    for name, given in (doses or {}).items():
        inputs[name], outside = dose_rates(given, observations, model.time_unit)
        if outside > 0.5:
            notes.append(
                f"{outside:,.0f} doses fall outside the periods of the counts, and are not used."
            )
    model = driven(model, strategy, inputs, observations)
    unknowns = read_unknowns(model, estimate)
    _check_strategy(model, strategy, unknowns)
    whole = Problem(
        model,
        STRATEGY if inputs or strategy else None,
        observations,
        unknowns,
        _reporting(model, observations.columns, reporting),
        likelihood != "poisson",
    )
    periods, horizon = observations.counts.shape[1], holdout or PERIODS_A_YEAR[observations.period]
    _check(whole, list(inputs), periods - max(holdout, backtest * horizon))
    problem = whole.before(periods - holdout)
    search, sampling, testing = np.random.default_rng(seed).spawn(3)
    optima = maximize(problem, search)
    if method == "ml":
        optima, intervals = _profiles(problem, optima)
        draws = quick_draws(problem, optima[0], sampling)
    else:
        draws = posterior_draws(problem, optima[0], sampling, steps)
        intervals = _quantiles(problem, draws)
    best = optima[0]
    problem.verify(best.point)
    means = problem.means(best.point[None])[0]
    predicted = forecasts.predictions(problem, draws, sampling)
    tests = {
        "holdout": forecasts.summarize(
            forecasts.score_periods(observations, predicted, periods - holdout, periods, {})
        )
        if holdout
        else None,
        "backtest": forecasts.backtest(whole, backtest, horizon, testing) if backtest else None,
    }
    names = [each.name for each in problem.all_unknowns]
    estimates = {name: estimate for name, (estimate, _) in zip(names, intervals, strict=False)}
    warnings = [
        *table.warnings,
        *diagnostics.about_chains(draws),
        *diagnostics.about_residuals(problem, best, means),
        *diagnostics.about_estimates(
            problem, optima, {n: ends for n, (_, ends) in zip(names, intervals, strict=False)}
        ),
        *(
            line
            for test, scores in tests.items()
            for line in diagnostics.about_forecasts(test, scores or {})
        ),
    ]
    notes += _notes(problem, list(inputs), tests, intervals[-2:])
    fitted = _fitted_model(problem, estimates, best, draws, table.name)
    return Fit(
        replace(fitted, fit_warnings=tuple(warnings)),
        method,
        likelihood,
        seed,
        FrozenMap(estimates),
        intervals[-2][0],
        intervals[-1][0],
        FrozenMap(
            zip(observations.columns, best.dispersions.tolist(), strict=True)
            if problem.overdispersed
            else ()
        ),
        best.log_likelihood,
        observations,
        periods - holdout,
        means,
        deviance_residuals(observations.counts, means, best.dispersions[:, None]),
        np.quantile(predicted, [0.025, 0.25, 0.75, 0.975], axis=0),
        tests["holdout"],
        tests["backtest"],
        _convergence(names, draws),
        tuple(notes),
        tuple(warnings),
    )


def _reporting(
    model: Model, columns: Sequence[str], given: Reporting | Mapping[str, Reporting]
) -> list[float | Unknown]:
    each = given if isinstance(given, Mapping) else dict.fromkeys(columns, given)
    for column in each.keys() - set(columns):
        raise InputError(unknown("observed column", column, columns), "--reporting")
    found: list[float | Unknown] = []
    for column in columns:
        value = each.get(column, 1)
        if value == "estimate":
            taken = len(columns) > 1 or "reporting" in {*model.parameters, *model.initial}
            found.append(Unknown(f"reporting of {column}" if taken else "reporting", 0.5, 1e-4, 1))
            continue
        with located(f"--reporting {value}"):
            found.append(share := float(quantities.number(value, model.time_unit)))
            if not 0 < share <= 1:
                raise InputError(
                    'Give a probability above 0 and up to 1, such as 0.1 or 10%, or "estimate".'
                )
    return found


def _check_strategy(model: Model, strategy: str | None, unknowns: Sequence[Unknown]) -> None:
    fixed = model.strategy(strategy).fixed
    for name in (each.name for each in unknowns):
        if name in fixed:
            raise InputError(f'The strategy "{strategy}" sets {name}, so it cannot be estimated.')


def _check(problem: Problem, inputs: Sequence[str], fitted_periods: int) -> None:
    if both := [each.name for each in problem.unknowns if each.name in inputs]:
        raise InputError(f"{listed(both)} is driven by the data, so it cannot be estimated too.")
    if len(set(problem.observations.columns)) < len(problem.observations.columns):
        raise InputError(
            "A column is observed twice. To compare it with a sum of flows, write a+b=COLUMN."
        )
    counts = problem.observations.counts[:, : max(fitted_periods, 0)]
    seen = np.isfinite(counts)
    needed = len(problem.all_unknowns) + len(counts) * problem.overdispersed + 1
    if seen.sum() < needed or not seen.any(axis=1).all():
        raise InputError(
            f"Only {seen.sum()} counts are left to fit, and this needs at least {needed}, with "
            "some in each column. Estimate fewer things, or hold out fewer periods."
        )


Interval = tuple[Estimate, Sequence[bool]]
"""With whether each end is set by the bounds and not by the data."""


def _profiles(problem: Problem, optima: list[Optimum]) -> tuple[list[Optimum], list[Interval]]:
    """For each unknown, then R with and without controls.

    A profile may find a better fit to start from.
    """
    for _ in range(10):
        best, found = optima[0], list[Interval]()
        try:
            for index, each in enumerate(problem.all_unknowns):
                report_progress(index, len(problem.all_unknowns) + 2)
                ends = profile(
                    problem,
                    best,
                    partial(np.take, indices=index, axis=1),
                    tuple(problem.bounds[:, index]),
                )
                found.append(_interval(each.value, best.point[index], ends))
            for controlled in (True, False):
                same = not controlled and not problem.model.controls
                found.append(
                    found[-1] if same else _reproduction_profile(problem, best, controlled)
                )
        except BetterFit as better:
            optima = [better.optimum, *optima]
        else:
            return optima, found
    raise ComputationError(
        "The likelihood kept rising as it was profiled. "
        "Narrow the bounds, or estimate fewer things."
    )


def _reproduction_profile(problem: Problem, best: Optimum, controlled: bool) -> Interval:
    def logarithm(points: Vector) -> Vector:
        return np.log(np.maximum(problem.reproduction_numbers(points, controlled), 1e-300))

    center = logarithm(best.point[None])[0]
    if np.isnan(center):
        return Estimate(), (False, False)
    return _interval(np.exp, center, profile(problem, best, logarithm, (center - 30, center + 30)))


def _interval(value: Any, center: float, ends: Sequence[IntervalEnd]) -> Interval:
    low, high = min(ends[0].value, center), max(ends[1].value, center)
    return Estimate(*value(np.array([center, low, high])).tolist()), [end.is_open for end in ends]


def _quantiles(problem: Problem, draws: Chains) -> list[Interval]:
    found: list[Interval] = []
    for each, column, (low, high) in zip(
        problem.all_unknowns, draws.points.T, problem.bounds.T, strict=True
    ):
        points, near = np.quantile(column, [0.5, 0.025, 0.975]), 0.05 * np.ptp(column)
        found.append(
            (
                Estimate(*each.value(points).tolist()),
                (points[1] < low + near, points[2] > high - near),
            )
        )
    for controlled in (True, False):
        numbers = problem.reproduction_numbers(draws.points, controlled)
        quantiles = (
            [] if np.isnan(numbers).any() else np.quantile(numbers, [0.5, 0.025, 0.975]).tolist()
        )
        found.append((Estimate(*quantiles), (False, False)))
    return found


def _convergence(names: Sequence[str], draws: Chains) -> dict[str, Any] | None:
    if draws.r_hat is None or draws.effective_size is None:
        return None
    return {
        "converged": draws.converged,
        "steps": draws.steps,
        # These two cover the dispersions as well.
        "largest_r_hat": float(draws.r_hat.max()),
        "smallest_effective_size": float(draws.effective_size.min()),
        "r_hat": dict(zip(names, draws.r_hat.tolist(), strict=False)),
        "effective_size": dict(zip(names, draws.effective_size.tolist(), strict=False)),
    }


def _notes(
    problem: Problem, inputs: Sequence[str], tests: Mapping[str, Any], numbers: Sequence[Interval]
) -> list[str]:
    notes = []
    if numbers[0][0].value is None:
        where = either('"lyssa analyze" on it', "The Explore page")
        notes.append(f"The fitted model has no reproduction number. {where} says why.")
    elif problem.model.uses_time or problem.strategy:
        driving = f", and {listed(inputs)} at the mean of their last year" if inputs else ""
        notes.append(
            f"R is for the rates at the end of the data{driving}, without windows or pulses."
        )
    if any(any(ends) for _, ends in numbers):
        notes.append("The bounds of the search, and not the data, limit the interval of R.")
    if inputs and any(tests.values()):
        notes.append(f"The forecasts were given the real later values of {listed(inputs)}.")
    empty = [test for test, scores in tests.items() if scores == {}]
    return notes + [
        f"The {test} has no period with both a count and one from the year before, "
        "so it has no scores."
        for test in empty
    ]


def _fitted_model(
    problem: Problem, estimates: Mapping[str, Estimate], best: Optimum, draws: Chains, source: str
) -> Model:
    """At the best fit, which unlike the separate medians is sure to be one that fits."""
    values = {
        name: float(f"{column[0]:.10g}") for name, column in problem.table(best.point[None]).items()
    }
    model = problem.model.with_parameters(values)
    parameters = dict(model.parameters)
    for name in values.keys() & parameters.keys():
        ends = (values[name], estimates[name].low or 0, estimates[name].high or 0)
        parameters[name] = replace(
            parameters[name],
            range=(min(ends), max(ends)),
            source=f"Fitted to {source}",
            illustrative=False,
            distribution="uniform",
        )
    columns = problem.table(draws.points[:_SAVED_DRAWS]).items()
    observations = problem.observations
    return replace(
        model,
        parameters=FrozenMap(parameters),
        draws=FrozenMap(
            (name, tuple(float(f"{v:.8g}") for v in column)) for name, column in columns
        ),
        start=model.start or observations.start,
        horizon=observations.edges[-1],
    )
