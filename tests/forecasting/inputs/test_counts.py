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


@pytest.mark.parametrize("per", ["month", "year"])
def test_periods_that_a_line_list_only_touches_are_left_out(per):
    days = pd.date_range("2017-12-30", "2024-01-03", freq="2D").astype(str)
    result = run(pd.DataFrame({"onset date": days}), per=per)
    assert result.total[0].start == "2024-01-01" and np.isnan(result.record[0])
    assert result.overall.mean == approx(183, rel=0.1)
    assert sum("seems to" in warning for warning in result.warnings) == 2


def test_a_quiet_end_to_a_sparse_line_list_is_kept():
    days = pd.date_range("2020-01-20", "2023-12-15", freq="29D").astype(str)
    assert run(pd.DataFrame({"onset date": days}), per="month").total[0].start == "2024-01-01"


@pytest.mark.parametrize("others", [["Rabid", "Population"], ["dogs", "cats", "humans"]])
def test_kinds_and_populations_are_not_places(others):
    with pytest.raises(lyssa.InputError, match="--count"):
        run(pd.DataFrame({"year": range(2010, 2020)} | dict.fromkeys(others, 5)))


def test_likely_mistakes_are_named():
    def said(table, **options):
        return " ".join(run(table, **options).warnings)

    counts = poisson([30] * 36)
    assert "running totals" in said(monthly_table(counts.cumsum()))
    assert "not yet reported" in said(monthly_table([*counts, 0, 0]))
    table = monthly_table(poisson(np.full((36, 2), 30)))
    assert not said(table, by="village")
    table.loc[20, "village"] = "Aa"
    assert 'none for "Aa"' in said(table, by="village")
