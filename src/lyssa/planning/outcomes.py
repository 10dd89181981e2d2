"""Sum up the runs: of each strategy, of each area, and of the history."""

from collections.abc import Mapping

import numpy as np

from lyssa.model.frozen import FrozenMap
from lyssa.planning.dogs.futures import DogRuns, Futures
from lyssa.planning.dogs.starts import TELLING_SILENCE, WEIGHED, Starts
from lyssa.planning.draws import generator
from lyssa.planning.inputs.contents import PastCounts, Plan, Program
from lyssa.planning.ledger import Ledger
from lyssa.planning.orders import area_orders, cost_items, district_orders
from lyssa.planning.results import (
    MEASURES,
    AreaOutcome,
    HistoryYear,
    Replay,
    Spread,
    StrategyOutcome,
)
from lyssa.vector import Vector

_RESAMPLED = 10_000


def _spread(values: Vector, tail: float = 0.025) -> Spread:
    return Spread(float(values.mean()), *np.quantile(values, [tail, 1 - tail]).tolist())


def strategy_outcome(
    plan: Plan, program: Program, dogs: DogRuns, book: Ledger, baseline: Ledger
) -> StrategyOutcome:
    """All but the fields that depend on the other strategies."""
    extra = book.total("cost") - baseline.total("cost")
    averted = baseline.yearly["human_deaths"] - book.yearly["human_deaths"]

    def cost_per(gain: Vector) -> float | None:
        return float(extra.mean() / gain.mean()) if gain.mean() > 0 else None

    yearly: Mapping[str, Vector] = {**book.yearly, "lowest_immunity": dogs.lowest_immunity}
    ended = dogs.last_case[dogs.eliminated]
    return StrategyOutcome(
        program=program,
        totals=FrozenMap((measure, _spread(book.total(measure))) for measure in MEASURES),
        yearly=FrozenMap((name, tuple(map(_spread, rows))) for name, rows in yearly.items()),
        monthly_immunity=tuple(dogs.monthly_immunity.tolist()),
        cost_parts=FrozenMap((n, float(book.discounted(c).mean())) for n, c in book.costs.items()),
        elimination_probability=float(dogs.eliminated.mean()),
        years_to_elimination=_spread(ended) if len(ended) else None,
        deaths_averted=_spread(averted.sum(axis=0)),
        extra_cost=_spread(extra),
        cost_per_death_averted=cost_per(book.discounted(averted)),
        cost_per_daly_averted=cost_per(baseline.total("dalys") - book.total("dalys")),
        dominated=False,
        incremental_cost_per_daly=None,
        chance_best=0,
        areas=_areas(plan, dogs),
        interruption_probability=float(dogs.interrupted.mean()),
        zero_deaths_probability=float((book.yearly["human_deaths"][-2:].sum(axis=0) == 0).mean()),
        cost_items=cost_items(book),
        orders=district_orders(plan, program, book),
        area_orders=area_orders(plan, program, dogs, book),
    )


def _areas(plan: Plan, dogs: DogRuns) -> Mapping[str, AreaOutcome]:
    assert plan.areas and dogs.areas
    runs = dogs.areas
    means, ends = (
        runs.rabid.mean(axis=1, dtype=float),
        np.quantile(runs.rabid, [0.025, 0.975], axis=1),
    )
    spreads = (Spread(*row) for row in np.vstack([means, ends]).T.tolist())
    yearly = (
        map(tuple, table.T.tolist()) for table in (runs.yearly_rabid, runs.doses, runs.immunity)
    )
    outcomes = map(AreaOutcome, spreads, runs.doses.sum(axis=0).tolist(), *yearly)
    return FrozenMap(zip(plan.areas.names, outcomes, strict=True))


def history_years(starts: Starts, seed: int) -> tuple[HistoryYear, ...]:
    plan, replays = starts.plan, starts.replays
    if replays is None or plan.history is None or plan.start_year is None:
        return ()
    rows = replays.sample(_RESAMPLED, generator(seed, "shown"))
    rabid, found = (
        replays.tables[key].reshape(-1, 12, len(replays.weights)).sum(axis=1)[:, rows]
        for key in ("rabid", "found")
    )
    immunity, cases, doses = (
        replays.tables["immunity"] @ replays.weights,
        plan.history.cases,
        plan.history.doses,
    )
    return tuple(
        HistoryYear(
            plan.start_year + offset,
            _recorded(cases, offset, whole=True),
            _spread(rabid[offset]),
            _spread(found[offset]) if cases else None,
            float(immunity[offset]),
            _recorded(doses, offset, whole=False) or 0.0,
        )
        for offset in range(-len(rabid), 0)
    )


def _recorded(record: PastCounts | None, year: int, whole: bool) -> float | None:
    """The total of the periods whose middle is in that year. With `whole`, they must cover it."""
    if record is None:
        return None
    inside = (record.edges[:-1] + record.edges[1:]) // 24 == year
    inside &= ~np.isnan(record.counts).all(axis=1)
    if whole and np.diff(record.edges)[inside].sum() < 12:
        return None
    return float(np.nansum(record.counts[inside]))


def replay_summary(starts: Starts, dogs: Futures, seed: int) -> Replay | None:
    replays, areas = starts.replays, starts.plan.areas
    if replays is None or areas is None:
        return None
    rows = replays.sample(_RESAMPLED, generator(seed, "shown"))
    weighed = {
        key: _spread(column[rows], 0.05)
        for key, column in replays.batch.draws.items()
        if starts.district.cases and key.startswith(WEIGHED) and column.min() < column.max()
    }
    return Replay(
        _spread(replays.tables["rabid"].sum(axis=0)[rows]),
        FrozenMap(zip(areas.names, replays.area_immunity.tolist(), strict=True)),
        replays.explained,
        replays.effective_draws,
        FrozenMap(weighed),
        starts.silent_months,
        dogs.gone if starts.silent_months >= TELLING_SILENCE else None,
    )
