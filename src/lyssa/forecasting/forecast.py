"""Forecast the next periods of a table of counts, and test the method on the table's own past."""

import math
from collections.abc import Iterator, Mapping
from datetime import date
from numbers import Integral, Real
from typing import Any

import numpy as np

from lyssa.advice import option
from lyssa.engine.ensembles.executors import report_progress
from lyssa.engine.ensembles.seeds import resolve_seed
from lyssa.errors import InputError
from lyssa.forecasting import caveats
from lyssa.forecasting.backtest import quantiles, score, summarize
from lyssa.forecasting.inputs.counts import Counts, read_counts
from lyssa.forecasting.inputs.surroundings import File, Surroundings, kernel_of
from lyssa.forecasting.model.forecaster import Forecaster, Foreknowledge
from lyssa.forecasting.results import LEVELS, AreaForecast, Forecast, PeriodForecast, Start
from lyssa.formats.areas.areas import Areas
from lyssa.formats.tables.dates.calendars import PERIODS_A_YEAR, after
from lyssa.formats.tables.grid import Source
from lyssa.formats.tables.options import TableOptions
from lyssa.formats.tables.surveillance import Surveillance
from lyssa.model.frozen import FrozenMap
from lyssa.vector import Vector

_PATHS, _AREA_CELLS, _FEWEST_AREA_PATHS, _MOST_AREA_PATHS = 10_000, 2_000_000, 400, 2000
_MOST_YEARS_AHEAD, _TESTED_YEARS, _MOST_ORIGINS, _MOST_CELLS = 5, 5, 200, 3_000_000
_EXACTLY_A_YEAR = {"day": 365.25, "week": 365.25 / 7}
_LEAST_SIZE = 0.01
"""Of the mean. An area said to have no dogs can still report a case."""


def forecast(
    path: Source,
    *,
    areas: File | None = None,
    doses: File | None = None,
    dogs: float | None = None,
    horizon: int | None = None,
    backtest: int | None = None,
    seed: int | None = None,
    areas_options: Mapping[str, Any] | None = None,
    doses_options: Mapping[str, Any] | None = None,
    **reading: Any,
) -> Forecast:
    """Forecast counts for one place or many. `reading` takes the keywords of `lyssa.data`.

    `areas` is a file of their positions and dogs, and `doses` one of past and planned campaigns.
    `dogs` is their number in all. `horizon` is in the table's periods, and a year by default.
    `backtest` is the number of past origins to score, a horizon apart.
    """
    if dogs is not None and not (isinstance(dogs, Real) and 1 <= dogs <= 1e10):
        raise InputError(f"Give from 1 to ten billion dogs, not {dogs}.", option("dogs"))
    seed, around = resolve_seed(seed), Surroundings(areas, areas_options or {}, dogs)
    counts = read_counts(path, TableOptions(**reading), around.gazetteer)
    table, values = counts.table, counts.values
    year = PERIODS_A_YEAR[table.period]
    horizon = _whole("horizon", year if horizon is None else horizon, 1, _MOST_YEARS_AHEAD * year)
    origins = _origins(values, year, horizon, backtest)
    if (len(values) + horizon * (1 + len(origins))) * values.shape[1] > _MOST_CELLS:
        raise InputError(
            f"This has more than the limit of {_MOST_CELLS:,} counts, past and forecast. Use "
            f"longer periods ({option('per')}), a later {option('start')}, or larger areas."
        )
    geography = around.areas if counts.names else None
    susceptible = np.ones((len(values) + max(horizon, year), 1))
    if doses is not None:
        edges = _edges(table, len(susceptible))
        susceptible = around.susceptible(doses, doses_options or {}, counts, edges)
    forecaster = Forecaster(_foreknowledge(counts, geography, susceptible))
    area_paths = int(np.clip(_AREA_CELLS // values.shape[1], _FEWEST_AREA_PATHS, _MOST_AREA_PATHS))
    tried = []
    for now, own in enumerate(values):
        if now in origins:
            generator, seen = np.random.default_rng([seed, now]), values[now : now + horizon]
            futures = forecaster.futures(len(seen), _PATHS, area_paths // 4, generator)
            last_year = values[now - year : now]
            tried.append(score(_start(table, now), futures, seen, last_year, generator))
        forecaster.observe(own)
        report_progress(now, len(values))
    generator = np.random.default_rng([seed, len(values)])
    totals, by_area = forecaster.futures(horizon, _PATHS, area_paths, generator)
    overall = totals.sum(axis=0)
    outlooks, area_quantiles = _areas(counts.names, by_area, horizon, overall.mean())
    scored = [origin for origin in tried if origin]
    tested = summarize(scored) if scored else None
    return Forecast(
        title=f"Forecast from {table.name}",
        count=counts.what,
        period=table.period,
        first_day=table.start,
        record=np.where(np.isnan(values).all(axis=1), np.nan, np.nansum(values, axis=1)),
        total=tuple(_period(_start(table, len(values) + n), own) for n, own in enumerate(totals)),
        overall=_outlooks(overall[:, None])[0],
        overall_median=float(quantiles(overall, [0.5])[0]),
        areas=FrozenMap(outlooks),
        area_quantiles=area_quantiles,
        geography=geography,
        backtest=tested,
        is_seasonal=forecaster.total.model.chance_of_season > 0.9,
        seed=seed,
        notes=(*around.notes, *caveats.notes(counts, around.file is not None)),
        warnings=(
            *counts.warnings,
            *around.warnings,
            *caveats.warnings(counts, horizon, tested, is_asked=backtest != 0),
        ),
    )


def _whole(name: str, value: int, least: int, most: int) -> int:
    if not isinstance(value, Integral) or not least <= value <= most:
        raise InputError(f"Give a whole number from {least} to {most}, not {value}.", option(name))
    return int(value)


def _origins(values: Vector, year: int, horizon: int, wanted: int | None) -> set[int]:
    """Each needs a year of record before it, or there is no "last year" to compare with."""
    first = int((~np.isnan(values)).any(axis=1).argmax()) + year
    possible = range(len(values) - horizon, first - 1, -horizon)
    if wanted is None:
        usual = min(max(math.ceil(_TESTED_YEARS * year / horizon), _TESTED_YEARS), _MOST_ORIGINS)
        return set(possible[:usual]) or ({first} if first < len(values) else set())
    if _whole("backtest", wanted, 0, _MOST_ORIGINS) > len(possible):
        raise InputError(
            f"The record has room for {len(possible)} backtests, each after at least a year of "
            f"counts. Ask for no more, or for a shorter {option('horizon')}.",
            option("backtest"),
        )
    return set(possible[:wanted])


def _edges(table: Surveillance, periods: int) -> list[date]:
    if table.start is None:
        raise InputError(
            f"Its periods have no dates to match the doses to. Give the first with "
            f"{option('start')}.",
            table.name,
        )
    return [after(table.start, table.period, step) for step in range(periods + 1)]


def _foreknowledge(counts: Counts, areas: Areas | None, susceptible: Vector) -> Foreknowledge:
    period, size = counts.table.period, counts.values.shape[1]
    return Foreknowledge(
        _EXACTLY_A_YEAR.get(period, PERIODS_A_YEAR[period]),
        areas.dogs.clip(_LEAST_SIZE * areas.dogs.mean()) if areas else np.ones(size),
        kernel_of(areas) if areas else None,
        np.broadcast_to(susceptible, (len(susceptible), size)),
    )


def _start(table: Surveillance, index: int) -> Start:
    return after(table.start, table.period, index).isoformat() if table.start else index + 1


def _period(start: Start, paths: Vector) -> PeriodForecast:
    values = quantiles(paths, LEVELS).tolist()
    return PeriodForecast(
        start, float(paths.mean()), FrozenMap(zip(map(str, LEVELS), values, strict=True))
    )


def _outlooks(sums: Vector, scale: float = 1) -> list[AreaForecast]:
    """`sums` is by path and area."""
    columns = scale * sums.mean(axis=0), *quantiles(sums, [0.025, 0.975]), (sums > 0).mean(axis=0)
    return [AreaForecast(*row) for row in zip(*(own.tolist() for own in columns), strict=True)]


def _areas(
    names: tuple[str, ...], by_area: Iterator[Vector], horizon: int, mean: float
) -> tuple[dict[str, AreaForecast], Vector]:
    if not names:
        return {}, np.zeros((horizon, len(LEVELS), 0), np.int64)
    sums, tables = np.zeros((), np.int64), []
    for counts in by_area:
        sums = sums + counts
        tables.append(quantiles(counts, LEVELS))
    # Areas have fewer paths than the total, and their means should still add up to its mean.
    scale = mean / max(sums.sum(axis=1).mean(), 1e-300)
    return dict(zip(names, _outlooks(sums, scale), strict=True)), np.array(tables)
