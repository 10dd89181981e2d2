from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from count_tables import forecast_of, means, poisson
from plans import make, villages
from pytest import approx

import lyssa
from lyssa.forecasting.inputs.immunity import susceptible_shares
from lyssa.planning.inputs.contents import History, PastCounts
from lyssa.planning.inputs.defaults import DEFAULTS
from lyssa.planning.inputs.history.records import Record


def test_immunity_is_the_planners():
    doses = np.zeros((24, 3))
    doses[0, 0], doses[12, 0], doses[18, 1], doses[3, 2] = 500, 300, 950, 2000
    keys = ("population.turnover", "population.unowned_share", "disease.immunity_years")
    usual = {key.partition(".")[2]: DEFAULTS[key].value for key in keys}
    plan = villages(make(years=2, dogs=3000, **usual), 3)
    plan = replace(plan, history=History(PastCounts(np.arange(-24, 1), doses)), start_year=2030)
    planned = [year.immunity for year in lyssa.plan(plan, runs=2, seed=1).history]
    record = Record("doses", np.arange(25) + 12 * 2028, doses, np.zeros(0), [])
    years = [date(year, 1, 1) for year in (2028, 2029, 2030)]
    shares = susceptible_shares(record, np.full(3, 1000), years)
    assert 1 - shares.mean(axis=1) == approx(planned, rel=1e-3)


def test_a_planned_campaign_lowers_the_forecast_where_and_when_it_is_held(tmp_path):
    areas, doses = tmp_path / "areas.csv", tmp_path / "doses.csv"
    areas.write_text("village,dogs\nA,5000\nB,5000\n")
    doses.write_text("village,month,doses\nA,2015-04,3500\n")
    counts = poisson(np.full((60, 2), 10))
    plain, planned = (forecast_of(counts, areas=areas, doses=file) for file in (None, doses))
    assert means(planned)[:3] == approx(means(plain)[:3], rel=0.03)
    assert planned.areas["A"].mean < 0.7 * plain.areas["A"].mean
    assert planned.areas["B"].mean > 0.85 * plain.areas["B"].mean
    assert "3,500 doses are planned" in planned.notes[0]


def test_doses_need_dogs(tmp_path):
    doses = tmp_path / "doses.csv"
    doses.write_text("month,doses\n2010-06,700\n2011-06,700\n")
    with pytest.raises(lyssa.InputError, match="--dogs"):
        forecast_of([4] * 24, doses=doses)
    result = forecast_of([4] * 24, doses=doses, dogs=1000)
    assert "no further vaccination" in result.notes[0] and means(result)[-1] > means(result)[0]


def test_doses_dated_by_the_day_are_added_up(tmp_path):
    daily, monthly = tmp_path / "daily.csv", tmp_path / "monthly.csv"
    daily.write_text("date,doses\n2011-07-15,200\n2011-07-16,200\n2011-07-17,300\n")
    monthly.write_text("date,doses\n2011-07,700\n")
    first, second = (forecast_of([9] * 24, doses=file, dogs=1000) for file in (daily, monthly))
    assert first.total == second.total != forecast_of([9] * 24).total
