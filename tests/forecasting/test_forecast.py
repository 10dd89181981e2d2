import csv
import io
import json

import numpy as np
import pandas as pd
import pytest
from count_tables import forecast_of, monthly_table, poisson
from hypothesis import given, settings
from hypothesis import strategies as st

import lyssa

LEVELS = ["0.025", "0.05", "0.1", "0.25", "0.5", "0.75", "0.9", "0.95", "0.975"]


@pytest.fixture
def table(tmp_path):
    monthly_table(poisson(np.tile([4, 1], (36, 1)))).to_csv(tmp_path / "cases.csv", index=False)
    return tmp_path / "cases.csv"


def test_json(command, table):
    status, out, _ = command("forecast", table, "--by", "village", "--json", "--seed", 1)
    found = json.loads(out)
    assert status == 0 and found == lyssa.forecast(table, by="village", seed=1).to_dict()
    assert [period["start"] for period in found["total"]][::11] == ["2013-01-01", "2013-12-01"]
    assert list(found["total"][0]["quantiles"]) == LEVELS
    assert set(found["areas"]["A"]) == {"mean", "low", "high", "chance_of_case"}
    assert set(found["backtest"]["crps"]) == {"model", "same_as_last_year", "recent_spread"}


def test_csv_is_in_the_hubverse_layout(command, table):
    assert command("forecast", table, "--by", "village", "--horizon", 2, "-o", "f.csv")[0] == 0
    rows = list(csv.DictReader(io.StringIO(table.with_name("f.csv").read_text("utf-8-sig"))))
    assert len(rows) == 3 * 2 * 9 and rows[-1] | {"value": ""} == {
        "reference_date": "2012-12-31",
        "target": "cases",
        "horizon": "2",
        "location": "B",
        "target_end_date": "2013-02-28",
        "output_type": "quantile",
        "output_type_id": "0.975",
        "value": "",
    }
    assert {row["location"] for row in rows} == {"total", "A", "B"}


def test_the_areas_file_has_options_of_its_own(command, table):
    table.with_name("a.csv").write_text("Village,Dogs 2019,Dogs 2020\nA,1,2\nB,3,4\n")
    status, _, errors = command("forecast", table, "--areas", "a.csv")
    assert status == 2 and "--areas-option" in errors
    options = "--areas-option", 'dogs = "Dogs 2020"'
    assert command("forecast", table, "--areas", "a.csv", *options, "--json")[0] == 0


@pytest.mark.parametrize(
    ("frequency", "period", "ahead"),
    [("W-MON", "week", 52), ("QS", "quarter", 4), ("YS", "year", 1)],
)
def test_the_horizon_is_a_year_of_any_period(frequency, period, ahead):
    days = pd.date_range("1990-01-01", periods=3 * ahead + 6, freq=frequency)
    result = lyssa.forecast(
        pd.DataFrame({"date": days, "cases": poisson([30] * len(days))}), seed=1
    )
    assert (result.period, len(result.total)) == (period, ahead)
    assert result.total[0].mean == pytest.approx(30, rel=0.2) and result.backtest


@pytest.mark.parametrize("wrong", [{"horizon": 0}, {"horizon": 61}, {"backtest": -1}, {"dogs": 0}])
def test_numbers_out_of_range_are_refused(wrong):
    with pytest.raises(lyssa.InputError, match=f"--{next(iter(wrong))}"):
        forecast_of([1] * 24, **wrong)


COUNTS = st.sampled_from([0, 0, 1, 3, 50, 10**6, np.nan])


@settings(max_examples=15)
@given(st.lists(st.tuples(COUNTS, COUNTS), min_size=1, max_size=30))
def test_any_counts_give_an_orderly_forecast(counts):
    result = forecast_of([*counts, (2, 0)], backtest=None, horizon=3, per="month")
    json.dumps(result.to_dict(), allow_nan=False)
    for period in result.total:
        assert (np.diff([0, *period.quantiles.values()]) >= 0).all()
    for area in result.areas.values():
        assert 0 <= area.low <= area.high and 0 <= area.chance_of_case <= 1
