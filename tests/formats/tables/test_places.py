import json
from datetime import date
from pathlib import Path

import numpy as np
import pytest

import lyssa
from lyssa import InputError
from lyssa.formats.tables.data import place_key

FAULTS = Path(__file__).parents[2] / "support/faults"
LONG = (
    "month,district,cases\n2020-01,North,3\n2020-01,South,2\n2020-02,North,4\n2020-02,South,1\n"
    "2020-03,North,6\n"
)
BY_PLACE = {"North": [3, 4, 6], "South": [2, 1, None]}


@pytest.fixture
def table(tmp_path):
    def read(content, **options):
        (tmp_path / "table.csv").write_text(content, "utf-8")
        return lyssa.data(tmp_path / "table.csv", **options)

    return read


@pytest.fixture
def series(table):
    return lambda content, **options: table(content, **options).to_dict()["series"]


def said(table):
    return " ".join(table.warnings)


def test_a_long_table_by_place(table, series):
    read = table(LONG, by="District")
    assert read.to_dict()["series"] == BY_PLACE
    assert read.first_rows == {"North": 2, "South": 3}
    assert '(in "South")' in said(read) and "--absent zero" in said(read)
    assert series(LONG, by="district", absent="zero")["South"] == [2, 1, 0]
    assert series(LONG.replace(",1\n", ",\n"), by="district", absent="zero")["South"] == [
        2,
        None,
        0,
    ]


def test_a_wide_table_by_place(table, series):
    wide = (
        "Region,District,2019,2020,2021\nHills,A,1,2,3\nHills,B,4,0,6\nHills,Total,5,2,9\n"
        "Coast,C,7,8,NA\nTotal,,12,10,9\n"
    )
    assert series(wide, by="district") == {"A": [1, 2, 3], "B": [4, 0, 6], "C": [7, 8, None]}
    assert series(wide, by="region", sum=True) == {"Hills": [5, 2, 9], "Coast": [7, 8, None]}
    assert list(series(wide, sum=True).values()) == [[12, 10, None]]
    assert table(wide, by="district").first_rows == {"A": 2, "B": 3, "C": 5}


def test_a_line_list_by_place(table):
    cases = "id,onset,village\n1,2020-01-15,A\n2,2020-03-02,B\n3,2020-03-20,a\n4,2020-02-01,\n"
    read = table(cases, by="village")
    assert read.to_dict()["series"] == {"A": [1, 0, 1], "B": [0, 0, 1]}
    assert read.skipped_rows[0].rows == (5,) and 'no place in "village"' in said(read)
    assert table(cases, sum=True).to_dict()["series"] == {"count": [1, 1, 2]}


def test_numbered_periods_start_again_in_each_place(series):
    numbered = "ward,month,cases\n1,1,3\n1,2,4\n2,1,2\n2,2,1\n"
    assert series(numbered, by="ward") == {"1": [3, 4], "2": [2, 1]}
    assert series(numbered, sum=True) == {"cases": [5, 5]}
    with pytest.raises(InputError, match="go back"):
        series("ward,week,cases\nA,51,3\nA,52,4\nA,1,2\n", by="ward")


def test_the_column_of_counts(table, series):
    two = "year,state,Cases,Deaths\n2020,A,3,1\n2020,B,2,0\n"
    assert series(two, by="state") == {"A": [3], "B": [2]}
    assert '--count "Deaths"' in said(table(two, by="state"))
    assert series(two, by="state", count="deaths") == {"A": [1], "B": [0]}
    assert series(two, sum=True) == {"Cases": [5], "Deaths": [1]}


def test_spellings_of_a_place(table):
    read = table(
        "year,town,cases\n2019,SAO  GONCALO,1\n2020,São Gonçalo,2\n2021,São Gonçalo,3\n", by="town"
    )
    assert read.to_dict()["series"] == {"São Gonçalo": [1, 2, 3]}
    assert '"SAO  GONCALO" = "São Gonçalo"' in said(read)
    assert read.counts("sao-goncalo").sum() == 6


@pytest.mark.parametrize(("one", "other"), [("Ward 1-12", "Ward 11-2"), ("กิน", "กัน"), ("A", "B")])
def test_different_places_keep_different_keys(one, other):
    assert place_key(one) != place_key(other)


def test_places_named_like_totals_or_blanks(series):
    names = ["Nan", "Jumla", "All Saints", "National Park", "Asia", "Totalán"]
    rows = "".join(f"2020,{name},{n}\n" for n, name in enumerate(names, 2))
    assert list(series("year,village,cases\n" + rows, by="village")) == names
    assert list(series("year,iso,cases\n2020,NA,1\n2020,ZA,2\n", by="iso")) == ["NA", "ZA"]


def test_namesakes_are_reported(table):
    rows = "2020,Hills,A,1\n2020,Hills,B,2\n2020,Coast,A,4\n2020,Coast,C,9\n"
    read = table("year,district,village,cases\n" + rows, by="village", sum=True)
    assert 'more than one "district", but read as one place: "A"' in said(read)


@pytest.mark.parametrize(
    "name",
    ["Total", "TOTAL:", "Subtotal", "Sub-total", "All", "All districts", "National", "North total",
     "Total général", "World", "合计", "Jumla", "All Landia", ""],
)  # fmt: skip
def test_totals_are_not_counted_twice(table, series, name):
    content = LONG + f"2020-01,{name},5\n2020-02,{name},5\n2020-03,{name},6\n"
    assert series(content, sum=True) == {"cases": [5, 5, 6]}
    assert series(content, by="district") == BY_PLACE
    assert table(content, sum=True).skipped_rows[0].rows == (7, 8, 9)


def test_a_country_among_its_provinces(table, series):
    def content(years):
        places = {"A": 3, "B": 5, "C": 9, "Landia": 17}
        rows = (f"{y},{name},{n * (y - 2018)}\n" for y in years for name, n in places.items())
        return "year,name,cases\n" + "".join(rows)

    assert series(content([2019, 2020, 2021]), sum=True) == {"cases": [17, 34, 51]}
    assert '"Landia" equal the sum of others' in said(table(content([2019, 2020]), sum=True))


def test_nested_totals_with_no_name(series):
    rows = "H,A,1\nH,B,2\nH,,3\nK,C,4\nK,D,7\nK,,11\n,,14\n".splitlines()
    content = "year,region,district,cases\n" + "".join(f"2020,{row}\n" for row in rows)
    assert series(content, sum=True) == {"cases": [14]}
    assert series(content, sum=True, by="region") == {"H": [3], "K": [11]}


@pytest.mark.parametrize(
    "rows",
    [
        "H,A,1|H,B,2|H,H,3|K,C,5|K,D,9|K,K,14",
        "L,A,1|L,B,2|L,All North,3|L,C,5|L,D,9|L,All South,14",
        "L,All North,3|L,A,1|L,B,2|L,All South,14|L,C,5|L,D,9",
        "H,A,1|H,B,2|H total,,3|K,C,5|K,D,9|K total,,14|Grand total,,17",
        "Africa,A,3|Middle East,B,4|Europe,C,2|Other,D,8",
    ],
)
def test_subtotals_of_parts(series, rows):
    content = "year,region,district,cases\n" + "".join(f"2020,{row}\n" for row in rows.split("|"))
    assert series(content, sum=True) == {"cases": [17]}


def test_an_empty_cell_of_a_wide_table_is_an_absent_row(series):
    wide = "District,2019,2020\nA,1,\nB,NA,4\n"
    assert series(wide, by="district") == {"A": [1, None], "B": [None, 4]}
    for options in ({}, {"by": "district"}):
        assert series(wide, absent="zero", **options) == {"A": [1, 0], "B": [None, 4]}


def test_a_total_stays_where_it_is_all_there_is(series):
    assert series(LONG + "2019-12,National,9\n", sum=True) == {"cases": [9, 5, 5, 6]}
    species = "year,state,species,cases\n2020,A,dog,3\n2020,A,cat,1\n2020,A,All,4\n2020,B,All,7\n"
    assert series(species, sum=True) == {"cases": [11]}
    assert series(species, sum=True, by="state") == {"A": [4], "B": [7]}


def test_a_total_that_exceeds_its_parts_is_reported(table):
    assert "row 7 is 8, but the rows read for its period add up to 5" in said(
        table(LONG + "2020-01,Total,8\n", sum=True)
    )


def test_continents_among_countries(series):
    rows = (
        "Africa,,40\nSouth Africa,ZAF,3\nLandia,LAN,9\nLow-income countries,,20\nWorld,OWID_WRL,90"
    )
    content = "Year,Entity,Code,Deaths\n" + "".join(f"2020,{row}\n" for row in rows.splitlines())
    assert series(content, by="entity") == {"South Africa": [3], "Landia": [9]}
    assert series(content, sum=True) == {"Deaths": [12]}
    assert series(content, where={"entity": "World"}) == {"Deaths": [90]}
    continents = "year,region,cases\n2020,Africa,4\n2020,Asia,7\n2020,World,11\n"
    assert series(continents, sum=True) == {"cases": [11]}


def test_what_a_sum_says(table):
    placeless = table(LONG + "2020-01,,7\n", sum=True)
    assert placeless.counts("cases")[0] == 12 and "were added too (7)" in said(placeless)
    assert 'Not every "district" has a row' in said(table(LONG, sum=True))
    blank = table(LONG.replace(",1\n", ",NA\n"), sum=True)
    assert np.isnan(blank.counts("cases")[1]) and 'no number in "cases" (5)' in said(blank)
    assert "repeat an earlier one exactly were added too (7)" in said(
        table(LONG + "2020-03,North,6\n", sum=True)
    )
    rates = table("year,area,cases,rate\n2020,A,1,2\n2020,B,2,7\n", sum=True)
    assert list(rates.series) == ["cases"] and 'Left out "rate"' in said(rates)


def test_dated_counts():
    path = FAULTS / "dated-counts.csv"
    for per in ("month", None):
        assert lyssa.data(path, sum=True, per=per).to_dict()["series"] == {"cases": [4, None, 7]}
    read = lyssa.data(path, by="village", sum=True, absent="zero")
    assert read.to_dict()["series"] == {"A": [3, 0, 2], "B": [1, 0, 0], "C": [0, 0, 5]}


def test_campaigns_add_up_to_a_year_but_part_of_a_year_of_reports_does_not(series):
    campaigns = "village,month,doses\nA,2020-07,100\nB,2020-09,50\nA,2021-06,80\nA,2021-08,5\n"
    assert series(campaigns, sum=True, per="year") == {"doses": [150, 85]}
    assert series(LONG, sum=True, per="year") == {"cases": [None]}
    days = "date,doses\n2020-07-14,10\n2020-07-15,20\n2020-07-16,5\n"
    assert series(days, sum=True, per="month") == {"doses": [35]}


def test_long_regions(command):
    status, output, _ = command("data", FAULTS / "long-regions.csv", "--sum", "--json")
    assert status == 0 and json.loads(output)["series"] == {"TotalCasos": [5, 5]}
    error = command("data", FAULTS / "long-regions.csv")[2]
    assert "--sum" in error and '--by "Provincia"' in error


def test_a_fit_by_place_is_the_fit_of_that_place_alone(command, tmp_path):
    counts = [52, 61, 44, 70, 49, 58]
    rows = [
        f"{2017 + n},{place},{c * k}\n"
        for n, c in enumerate(counts)
        for place, k in (("A", 1), ("B", 2))
    ]
    (tmp_path / "long.csv").write_text("year,ward,cases\n" + "".join(rows))

    def fit(column, *options):
        return command(
            "fit", "district", "long.csv", "--observe", f"onset={column}", "--json", "--seed", 1,
            "--estimate", "incidence=0.001:0.05", "--likelihood", "poisson", *options,
        )  # fmt: skip

    alone = json.loads(fit("cases", "--where", "ward=B")[1])["estimates"]
    assert json.loads(fit("b", "--by", "ward")[1])["estimates"] == alone
    assert json.loads(fit("cases", "--sum")[1])["estimates"] != alone
    assert 'each series is one place. Name one, such as "A"' in fit("cases", "--by", "ward")[2]


@pytest.mark.external
def test_published_tables_by_place(external):
    [folder] = {path.parent.parent for path in external.rglob("serengeti_rabid_dogs.csv")}

    def total(table):
        return np.nansum(list(table.series.values()))

    cases = lyssa.data(folder / "serengeti/villages/cases.csv", by="village")
    assert (len(cases.series), total(cases), cases.start) == (88, 3320, date(2002, 1, 1))
    for options in (
        {"by": "village"},
        {"sum": True},
        {"by": "village", "sum": True, "per": "year"},
    ):
        assert total(lyssa.data(folder / "serengeti/villages/doses.csv", **options)) == 278_941
    provinces = lyssa.data(folder / "china/province_monthly.csv", by="province")
    national = lyssa.data(folder / "china/national_monthly.csv")
    assert len(provinces.series) == 31
    np.testing.assert_array_equal(
        np.nansum(list(provinces.series.values()), axis=0), national.counts("cases")
    )
