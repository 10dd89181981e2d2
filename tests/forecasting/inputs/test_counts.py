import numpy as np
import pandas as pd
import pytest
from count_tables import means, monthly_table, poisson
from pytest import approx

import lyssa


def run(table, **options):
    return lyssa.forecast(table, **{"seed": 1, "backtest": 0} | options)


@pytest.fixture
def areas(tmp_path):
    (tmp_path / "areas.csv").write_text("Village,Dogs\nc,500\nb,500\na,1000\n")
    return tmp_path / "areas.csv"


def test_a_table_that_leaves_out_its_zeros_reads_like_one_that_has_them():
    whole = monthly_table(poisson(np.tile([3, 0.4, 0.2], (60, 1))))
    sparse = whole[whole.cases > 0]
    listed, found = (run(table, by="village") for table in (whole, sparse))
    assert found.overall.mean == approx(listed.overall.mean, rel=0.05)
    assert "too few zeros" in found.warnings[0] and not listed.warnings
    assert run(sparse, by="village", absent="missing").areas["C"].mean > 10


def test_missing_rows_among_large_counts_stay_missing():
    result = run(monthly_table(poisson([12] * 48)).drop([5, 44, 45, 46]))
    assert np.isnan(result.record).sum() == 4 and means(result) == approx(12, rel=0.2)


def test_areas_find_their_column_and_give_their_order(areas):
    result = run(monthly_table(poisson(np.tile([8, 1], (36, 1)))), areas=areas)
    assert list(result.areas) == ["c", "b", "a"] and result.areas["a"].mean == approx(96, rel=0.25)
    assert "never name 1 of the areas" in result.warnings[0] and result.areas["c"].mean > 5


def test_an_area_with_no_row_in_a_line_list_had_no_cases(areas):
    days = pd.date_range("2020-01-01", "2022-12-31", freq="3D").astype(str)
    table = pd.DataFrame({"onset date": days, "village": (["a", "b", "a"] * 200)[: len(days)]})
    result = run(table, areas=areas, per="month")
    assert result.areas["c"].mean < 3 and result.overall.mean == approx(122, rel=0.15)


def test_a_misspelled_area_is_refused(areas):
    with pytest.raises(lyssa.InputError, match='Unknown area "D"'):
        run(monthly_table(np.ones((24, 4))), areas=areas)


def test_columns_may_be_places_but_measures_are_never_added_up():
    years = {"year": range(2010, 2020)}
    assert list(run(pd.DataFrame(years | {"North": 4, "South": 9})).areas) == ["North", "South"]
    chosen = run(pd.DataFrame(years | {"Cases": 4, "Deaths": 3, "Doses": 900}))
    assert (chosen.count, len(chosen.total), chosen.areas) == ("Cases", 1, {})
    with pytest.raises(lyssa.InputError, match="--count"):
        run(pd.DataFrame(years | {"Bites": 400, "Deaths": 3}))


def test_rates_are_refused():
    with pytest.raises(lyssa.InputError, match="whole number"):
        run(monthly_table([1.5] * 24))
