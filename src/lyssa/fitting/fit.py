"""`fit`: estimate a model's parameters from counts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from lyssa.advice import either, option, set_option
from lyssa.analysis.periodic.seasons import whole_cycle_number
from lyssa.engine.ensembles.seeds import resolve_seed
from lyssa.errors import InputError, listed, located, unknown
from lyssa.fitting import diagnostics, forecasts
from lyssa.fitting.estimates.fitted_model import fitted_model
from lyssa.fitting.estimates.inference import ParticleMethod, fit_equations
from lyssa.fitting.estimates.intervals import Interval
from lyssa.fitting.observations import (
    STRATEGY,
    DoseRecords,
    dose_rates,
    driven,
    driving_column,
    read_observations,
)
from lyssa.fitting.particles.counting import BINOMIAL
from lyssa.fitting.particles.doubts import about_folds, require_individuals
from lyssa.fitting.problem import Problem
from lyssa.fitting.results import Fit
from lyssa.fitting.unknowns import Unknown, Wanted, read_unknowns
from lyssa.formats.tables import data as tables
from lyssa.formats.tables.dates.calendars import PERIODS_A_YEAR
from lyssa.formats.tables.grid import Source
from lyssa.model.expressions import quantities
from lyssa.model.frozen import FrozenMap
from lyssa.model.model import Model, require_model

METHODS, LIKELIHOODS = ("ml", "mcmc", "particle"), ("negative-binomial", "poisson", BINOMIAL)
_USUAL_STEPS = {"mcmc": 12_000, "particle": 3_000}
_MOST_FOLDS, _MOST_STEPS, _MOST_PARTICLES = 100, 200_000, 100_000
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
    steps: int | None = None,
    particles: int | None = None,
    holdout: int = 0,
    backtest: int = 0,
    seed: int | None = None,
    **reading: Any,
) -> Fit:
    """Compare each flow in `observe={"onset": "cases"}`, totaled over each period, with its column.

    `estimate` lists parameters or initial values, or maps them to bounds. `drive` maps parameters
    to columns, and `doses` to lists of (first day, day after the last, doses). `holdout` keeps the
    last periods out of the fit and scores their forecast, and `backtest` does so from that many
    rolling origins. `method="particle"` fits the stochastic model, with as many `particles` as it
    needs unless they are given. Other keywords go to `lyssa.data`.
    """
    _check_method(method, likelihood, particles)
    steps = _USUAL_STEPS.get(method, _MOST_STEPS) if steps is None else steps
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
        likelihood == "negative-binomial",
    )
    periods, horizon = observations.counts.shape[1], holdout or PERIODS_A_YEAR[observations.period]
    _check(whole, list(inputs), periods - max(holdout, backtest * horizon))
    problem = whole.before(periods - holdout)
    search, sampling, testing = np.random.default_rng(seed).spawn(3)
    counts, by_particles = observations.counts, ParticleMethod(likelihood, steps, particles)
    if method == "particle":
        require_individuals(whole)
        found = by_particles.fit(problem, counts, table.dates or (), sampling)
        refit = by_particles.fit_and_predict
        notes.append(
            "Each fitted period is predicted from the counts before it, so the band follows the "
            "counts. It is not a forecast from the start."
        )
    else:
        found = fit_equations(problem, counts, None if method == "ml" else steps, search, sampling)
        refit = forecasts.quick_predictions
    tests: dict[str, forecasts.Scores | None] = {"holdout": None, "backtest": None}
    if holdout:
        tests["holdout"] = forecasts.summarize(
            forecasts.score_periods(observations, found.predicted, periods - holdout, periods, {})
        )
    if backtest:
        tests["backtest"] = forecasts.backtest(whole, backtest, horizon, testing, refit)
    best, intervals = found.best, found.intervals
    names = [each.name for each in problem.all_unknowns]
    estimates = {name: estimate for name, (estimate, _) in zip(names, intervals, strict=False)}
    warnings = [*table.warnings, *found.warnings, *about_folds(by_particles.folds)]
    for test, scores in tests.items():
        warnings += diagnostics.about_forecasts(test, scores or {})
    notes += _notes(problem, list(inputs), tests, intervals[-2:])
    fitted = fitted_model(problem, estimates, best, found.draws, table.name)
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
        found.expected,
        found.residuals,
        np.quantile(found.predicted, [0.025, 0.25, 0.75, 0.975], axis=0),
        tests["holdout"],
        tests["backtest"],
        found.convergence,
        tuple(notes),
        tuple(warnings),
        found.caution,
        whole_cycle_number(fitted, problem.strategy),
    )


def _check_method(method: str, likelihood: str, particles: int | None) -> None:
    for kind, choice, known in (
        ("method", method, METHODS),
        ("likelihood", likelihood, LIKELIHOODS),
    ):
        if choice not in known:
            raise InputError(unknown(kind, choice, known))
    if method != "particle" and (likelihood == BINOMIAL or particles is not None):
        what = option("particles") if likelihood != BINOMIAL else "The binomial likelihood"
        raise InputError(
            f"{what} is for the stochastic model. {set_option('method', 'particle', 'Add')}."
        )
    if particles is not None and not (
        isinstance(particles, Integral) and 16 <= particles <= _MOST_PARTICLES
    ):
        raise InputError(f"Give from 16 to {_MOST_PARTICLES:,} particles, not {particles}.")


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


def _notes(
    problem: Problem, inputs: Sequence[str], tests: Mapping[str, Any], numbers: Sequence[Interval]
) -> list[str]:
    notes = []
    if numbers[0][0].value is None:
        where = either('"lyssa analyze" on it', "The Explore page")
        notes.append(f"The fitted model has no reproduction number. {where} says why.")
    elif problem.model.uses_time or problem.strategy or problem.model.default_strategy:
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
