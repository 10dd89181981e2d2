import numpy as np
import pytest
from count_tables import forecast_of, poisson
from pytest import approx

import lyssa


def test_later_counts_do_not_change_an_earlier_forecast():
    counts = poisson(np.tile([6, 2, 1], (60, 1)))
    changed = counts.copy()
    changed[36:] = 10 * changed[36:, ::-1] + 3
    first, second = (forecast_of(own, backtest=2).backtest.origins for own in (counts, changed))
    cut = forecast_of(counts[:36])
    assert (first[0].mean, first[0].low, first[0].high) == (
        second[0].mean,
        second[0].low,
        second[0].high,
    )
    assert first[0].start == cut.total[0].start and first[0].mean == approx(cut.overall.mean)
    assert second[1].mean > 3 * first[1].mean


def test_the_baselines_are_as_worked_out_by_hand():
    # Half of last year was 0 and half 4, so the spread's CRPS at 1 is 2 - 1.
    tested = forecast_of([0, 4] * 6 + [1] * 12, backtest=1).backtest
    assert (tested.crps.same_as_last_year, tested.crps.recent_spread) == (2, 1)
    assert (tested.periods, tested.origins[0].observed) == (12, 12)


def test_a_period_counts_only_where_last_years_is_known():
    counts = poisson([5] * 24)
    counts[[3, 20]] = np.nan
    assert forecast_of(counts, backtest=1).backtest.periods == 10


def test_it_says_when_it_does_no_better():
    result = forecast_of([3, 9, 1, 20, 0, 7, 2, 2, 30, 1, 5, 8] * 4, backtest=None)
    assert 'no better than "same as last year"' in result.backtest.verdict
    assert result.backtest.verdict in result.warnings


def test_a_record_too_short_to_test_says_so():
    result = forecast_of([3] * 12, backtest=None)
    assert result.backtest is None and any("untested" in text for text in result.warnings)
    assert forecast_of([3] * 15, backtest=None).backtest.periods == 3
    with pytest.raises(lyssa.InputError, match="room for 2 backtests"):
        forecast_of([3] * 40, backtest=3)


@pytest.mark.external
def test_serengeti(external):
    folder = external / "data" / "serengeti" / "villages"
    files = {name: folder / f"{name}.csv" for name in ("villages", "cases", "doses")}
    tested = lyssa.forecast(
        files["cases"], areas=files["villages"], doses=files["doses"], backtest=15, seed=1
    ).backtest
    assert tested.origins[0].start == "2008-01-01" and tested.periods == 180
    # These two were worked out apart from Lyssa.
    assert tested.crps.same_as_last_year == approx(8.7, abs=0.05)
    assert tested.area_crps.same_as_last_year == approx(1.98, abs=0.005)
    assert tested.crps.model <= 4.6 and tested.area_crps.model <= 1.2
    assert 0.85 <= tested.coverage_90 <= 0.95 and tested.totals_held >= 11


@pytest.mark.external
def test_chinas_provinces(external):
    table = external / "data" / "china" / "province_monthly.csv"
    result = lyssa.forecast(table, by="Province", count="Cases", backtest=12, seed=1)
    assert "too few zeros" in result.warnings[0] and result.areas["Tibet"].mean < 1
    for errors in (result.backtest.crps, result.backtest.area_crps):
        assert errors.model < min(errors.same_as_last_year, errors.recent_spread)
