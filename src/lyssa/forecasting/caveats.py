"""What a reader should know before leaning on a forecast."""

from collections.abc import Iterator

import numpy as np

from lyssa.advice import option
from lyssa.forecasting.backtest import unbeaten
from lyssa.forecasting.inputs.counts import Counts
from lyssa.forecasting.results import Backtest
from lyssa.formats.tables.dates.calendars import PERIODS_A_YEAR
from lyssa.formats.tables.series.places import quoted

_FEW_PERIODS, _POOR_COVERAGE, _NEVER_ZERO = 12, 0.75, 8


def notes(counts: Counts, has_areas: bool) -> Iterator[str]:
    yield (
        "This forecasts what will be reported, if surveillance stays as it is. It is not the "
        "true number, and a forecast of none does not show that rabies is gone."
    )
    gaps = np.isnan(counts.values)
    if (partial := int((gaps.any(axis=1) & ~gaps.all(axis=1)).sum())) and counts.names:
        yield (
            f"Some areas have no count in {partial:,} of the past {counts.table.period}s. The "
            "forecast is for all areas, so it can be higher than those totals."
        )
    if has_areas and not counts.names:
        yield f"The counts are not by area. Name any column of areas with {option('by')}."


def warnings(
    counts: Counts, horizon: int, tested: Backtest | None, is_asked: bool
) -> Iterator[str]:
    period, known = counts.table.period, np.flatnonzero((~np.isnan(counts.values)).any(axis=1))
    if (periods := len(known)) < max(_FEW_PERIODS, 2 * horizon):
        yield (
            f"The record is short for this horizon: {periods:,} {period}{'s' * (periods != 1)}. "
            "The intervals rest largely on how much such counts usually vary."
        )
    if (silent := len(counts.values) - 1 - int(known[-1])) >= max(1, PERIODS_A_YEAR[period] // 4):
        yield f"The last count is {silent + 1:,} {period}s before the forecast starts."
    yield from _likely_mistakes(counts)
    if tested is None:
        if is_asked:
            yield "This forecast is untested: a backtest needs counts from more than one year."
        return
    if unbeaten(tested.crps):
        yield tested.verdict
    if tested.area_crps and (rivals := unbeaten(tested.area_crps)):
        yield f"For single areas, the backtest did no better than {rivals}."
    if tested.coverage_90 < _POOR_COVERAGE:
        yield (
            f"In the backtest, the 90% intervals held only {tested.coverage_90:.0%} of the "
            f"{period}s. Take them as too narrow."
        )


def _likely_mistakes(counts: Counts) -> Iterator[str]:
    period, known = counts.table.period, ~np.isnan(counts.values)
    reported = known.any(axis=1)
    totals = np.nansum(counts.values[reported], axis=1)
    if len(totals) >= _FEW_PERIODS and totals[-1] > 2 * totals[0] and min(np.diff(totals)) >= 0:
        yield (
            f"The counts never fall. If they are running totals, this forecast is wrong: give "
            f"the new cases of each {period}."
        )
    before = np.trim_zeros(totals, "b")
    if 3 <= len(before) < len(totals) and before[-3:].min() >= _NEVER_ZERO:
        yield (
            f"The counts drop from {before[-1]:,.0f} to 0 at the end. If those {period}s are not "
            "yet reported, this forecast is too low: remove their rows."
        )
    latest = known[reported][-max(PERIODS_A_YEAR[period], 2) :]
    seldom = np.flatnonzero(known.any(axis=0) & (latest.mean(axis=0) < 0.5))
    if counts.names and len(seldom):
        yield (
            f"Of late there are few counts or none for {quoted(counts.names[i] for i in seldom)}, "
            "which the forecast and its total still include. An area under two names is counted "
            "twice, so check the spelling."
        )
