import calendar
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lyssa
from lyssa import InputError
from lyssa.formats.tables.grid import read_grid

FAULTS = Path(__file__).parents[2] / "support/faults"
MONTHS = calendar.month_abbr[1:]


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "a.csv").write_text(text.replace("|", "\n"), "utf-8")
        return lyssa.data(tmp_path / "a.csv", **options).to_dict()

    return read


def found(table):
    return table["start"], table["period"], table["series"]


def test_a_provisional_year_is_kept():
    assert lyssa.data(FAULTS / "wide-provisional.csv").counts("North").tolist() == [10, 20, 30]


def test_months_across_ask_for_their_year():
    path = FAULTS / "months-across.csv"
    with pytest.raises(InputError) as refusal:
        lyssa.data(path)
    advised = re.search(r"--start (\d+)", str(refusal.value))[1]
    for options in ({"start": advised}, {"start": "2023-01", "per": "month"}):
        table = lyssa.data(path, **options).to_dict()
        assert found(table) == ("2023-01-01", "month", {"North": [1, 2, 3], "South": [20] * 3})


def test_a_year_by_month_grid():
    table = lyssa.data(FAULTS / "year-by-month.csv", per="month")
    assert (table.length, table.counts("count").sum()) == (24, 102)
    yearly = lyssa.data(FAULTS / "year-by-month.csv", per="year")
    assert yearly.counts("count").tolist() == [78, 24]


def lines(*rows):
    return "\n".join(",".join(map(str, row)) for row in rows)


@settings(max_examples=20, deadline=None)
@given(st.lists(st.integers(0, 1500), min_size=24, max_size=24), st.integers(1990, 2030))
def test_every_layout_gives_the_same_months(tmp_path_factory, counts, y):
    a, b, gap, numbers = counts[:12], counts[12:], [""] * 11, range(1, 13)
    quarters = [name for q in range(4) for name in (*MONTHS[3 * q : 3 * q + 3], f"Q{q + 1}")]
    summed = [[n for q in np.reshape(year, (4, 3)) for n in (*q, sum(q))] for year in (a, b)]
    layouts = [
        lines(["Year", *MONTHS, "Total"], [f"{y + 1}*", *b, 9], [y, *a, 9], ["Total", *a, 9]),
        lines(["Year", *numbers], [y, *a], [y + 1, *b], ["Source: invented"]),
        lines(["Year", *quarters], [y, *summed[0]], [y + 1, *summed[1]]),
        lines(["Month", y, y + 1], *zip(MONTHS, a, b, strict=True), ["Total", 9, 9]),
        lines(["Mes", y, y + 1], *zip(numbers, a, b, strict=True)),
        lines(["", f"cases_{y}", f"cases_{y + 1}"], *zip(MONTHS, a, b, strict=True)),
        lines(["Area", "Year", *MONTHS], ["N", y, *a], ["", y + 1, *b]),
        lines(["Area", y, *gap, y + 1, *gap], ["", *MONTHS * 2], ["N", *a, *b]),
        lines(["", y, *gap, y + 1, *gap], ["Area", *numbers, *numbers], ["N", *a, *b]),
        lines(["", *[y] * 12, *[y + 1] * 12], ["Area", *MONTHS * 2], ["N", *a, *b]),
        lines(["", *gap[:5], y, *gap, y + 1, *gap[:6]], ["Area", *MONTHS * 2], ["N", *a, *b]),
        lines(
            ["Rabies"],
            ["Area", y, *gap, "", y + 1, *gap, "", "Total"],
            ["", *[*MONTHS, "Total"] * 2, ""],
            ["N", *a, 9, *b, 9, 9],
        ),
    ]
    path = tmp_path_factory.getbasetemp() / "wide.csv"
    for layout in layouts:
        path.write_text(layout)
        start, period, series = found(lyssa.data(path).to_dict())
        assert (start, period, [*series.values()]) == (f"{y}-01-01", "month", [counts]), layout


@pytest.mark.parametrize(
    ("text", "start", "period", "series"),
    [
        ("Year,Q1,Q2,Q3,Q4|2020,1,2,3,4", "2020-01-01", "quarter", {"count": [1, 2, 3, 4]}),
        (
            "Trimestre,2020,2021|T3,1,3|T4,2,4",
            "2020-07-01",
            "quarter",
            {"count": [1, 2, None, None, 3, 4]},
        ),
        ("Year,W52,W53|2021,4,", "2021-12-27", "week", {"count": [4]}),
        ("Rabies|Cases in 2023|Area,Jan,Feb|N,1,2", "2023-01-01", "month", {"N": [1, 2]}),
        ("2023,Jan,Feb|N,1,2", "2023-01-01", "month", {"N": [1, 2]}),
        ("Area,2023,|,Jan,Feb|N,1,2", "2023-01-01", "month", {"N": [1, 2]}),
        ("Year,Nov,Dec,Jan|2020/21,1,2,3", "2020-11-01", "month", {"count": [1, 2, 3]}),
        ("Year,Feb,Jan,Mar|2020,2,1,3", "2020-01-01", "month", {"count": [1, 2, 3]}),
        (
            "Area,Year,Jan,Feb|N,2020,1,2|S,2020,3,4",
            "2020-01-01",
            "month",
            {"N": [1, 2], "S": [3, 4]},
        ),
        ("Area,2019,2021|N,1,2", "2019-01-01", "year", {"N": [1, None, 2]}),
        ("Area,X2019,X2020|N,1,2", "2019-01-01", "year", {"N": [1, 2]}),
        ("Area,2019 [YR2019],2020 [YR2020]|N,1,2", "2019-01-01", "year", {"N": [1, 2]}),
        ("Area,2019,2020,2021 (to June)|N,1,2,3", "2019-01-01", "year", {"N": [1, 2, 3]}),
        ("Area,Total,2019,2020|N,3,1,2", "2019-01-01", "year", {"N": [1, 2]}),
        ("Area,Year,|,2019,2020|N,1,2", "2019-01-01", "year", {"N": [1, 2]}),
        (
            "Area,2019,2020|Mara,1,2|Mayo,3,4|Pwani,5,6|Lindi,7,8",
            "2019-01-01",
            "year",
            {"Mara": [1, 2], "Mayo": [3, 4], "Pwani": [5, 6], "Lindi": [7, 8]},
        ),
        ("P,D,2019,2020|N,a,1,2|,b,3,4", "2019-01-01", "year", {"N a": [1, 2], "b": [3, 4]}),
        (
            "Year,Dogs,,Cats,|,Cases,Deaths,Cases,Deaths|2019,1,2,3,4",
            "2019-01-01",
            "year",
            {"Dogs Cases": [1], "Dogs Deaths": [2], "Cats Cases": [3], "Cats Deaths": [4]},
        ),
        (
            "year,pop_2010,pop_2020|2019,1,2",
            "2019-01-01",
            "year",
            {"pop_2010": [1], "pop_2020": [2]},
        ),
        (
            "Country,Landia,|,cases,deaths|2019,1,2|2020,3,4",
            "2019-01-01",
            "year",
            {"cases": [1, 3], "deaths": [2, 4]},
        ),
    ],
)
def test_layouts(read, text, start, period, series):
    assert found(read(text)) == (start, period, series)


def test_years_over_cases_and_deaths(read, tmp_path):
    series = {"N Cases": [1, 3], "N Deaths": [2, 4]}
    assert read("Area,Cases,,Deaths,|,2019,2020,2019,2020|N,1,3,2,4")["series"] == series
    three = "Area,2019,,,|,Jan,,Feb,|,Cases,Deaths,Cases,Deaths|N,1,2,3,4"
    assert found(read(three)) == ("2019-01-01", "month", series)
    book = openpyxl.Workbook()
    for row in (["Area", 2019, None, 2020], [None, *["Cases", "Deaths"] * 2], ["N", 1, 2, 3, 4]):
        book.active.append(row)
    for cells in ("A1:A2", "B1:C1", "D1:E1"):
        book.active.merge_cells(cells)
    book.save(tmp_path / "a.xlsx")
    columns = pd.MultiIndex.from_product([[2019, 2020], ["Cases", "Deaths"]])
    for source in (tmp_path / "a.xlsx", pd.DataFrame([[1, 2, 3, 4]], ["N"], columns)):
        assert found(lyssa.data(source).to_dict()) == ("2019-01-01", "year", series)


def test_numbers_that_are_not_used_are_named(read):
    table = read("Area,2019,2020,Total,Population 2022|N,1,2,3,900|S,<5,<5,3,800")
    assert table["series"] == {"N": [1, 2]}
    for name in ('"Total"', '"Population 2022"', '"S"'):
        assert name in " ".join(table["warnings"])


def test_a_label_written_once_holds_for_the_rows_below(read):
    table = read("Province,District,2019,2020|N,a,1,2|,b,3,4|S,c,5,6", where={"Province": "N"})
    assert list(table["series"].values()) == [[1, 2], [3, 4]]


def test_each_guess_gives_the_way_to_the_other_reading(read):
    text = "Year,S1,S2|2019,1,2|2020,3,4"
    assert '--time "Year"' in read(text)["warnings"][0]
    assert read(text, time="Year")["series"] == {"S1": [1, 3], "S2": [2, 4]}
    text = "Printed in 2024|Area,Dec,Jan|N,1,2"
    assert "--start" in read(text)["warnings"][0]
    assert found(read(text, start="2022-12")) == ("2022-12-01", "month", {"N": [1, 2]})


def test_a_fault_in_a_grid_names_its_cell(read):
    with pytest.raises(InputError, match="row 3, column 2"):
        read("Year,Jan,Feb|2019,1,2|2020,x,4")


def test_a_table_with_no_dates_is_read_as_it_stands(tmp_path):
    (tmp_path / "a.csv").write_text("village,dogs_2019,dogs_2020\nA,1,2\nB,3,4\n")
    assert read_grid(tmp_path / "a.csv").column("dogs 2020").texts == ["2", "4"]


def test_a_first_row_of_data_is_never_joined_to_the_header(read):
    assert read("Area,2019,2020|N,2000,2000|S,1,2")["series"] == {"N": [2000, 2000], "S": [1, 2]}
    assert read("Area,2019,2020|N,<5,<5|S,1,2")["series"] == {"S": [1, 2]}
    cases = "id,onset,species,biter,age|a,2019-01-03,dog,dog,adult|b,2019-01-19,cat,dog,3"
    assert read(cases)["series"] == {"count": [2]}


def test_a_year_may_lack_a_column_and_labels_may_come_last(read):
    table = read("2019,,2020,Area|Cases,Deaths,Cases,|1,2,3,N|,,,end")
    assert table["series"] == {"N Cases": [1, 3], "N Deaths": [2, None]}


def test_a_long_code_is_not_a_date(read):
    assert read("Code,2019,2020|1-99999999999-19,1,2")["series"] == {"1-99999999999-19": [1, 2]}


def test_labels_serve_to_split_and_to_add(read):
    text = "P,D,Pop,2019,2020,Total|N,a,9,1,2,3|,b,8,3,4,7|,Total,17,4,6,10|S,c,7,5,6,11"
    assert read(text, by="P", sum=True)["series"] == {"N": [4, 6], "S": [5, 6]}
    assert read(text, sum=True)["series"] == {"count": [9, 12]}
    grid = "Area,Year,Jan,Feb|N,2020,1,2|S,2020,3,4|Total,2020,4,6"
    assert read(grid, sum=True)["series"] == {"count": [4, 6]}
    stacked = "Area,2019,,2020,|,Cases,Deaths,Cases,Deaths|N,1,2,3,4|S,5,6,7,8"
    assert read(stacked, sum=True)["series"] == {"Cases": [6, 10], "Deaths": [8, 12]}
