"""Each error or warning is answered with the very options that it offers."""

import json
import re
import shlex
from pathlib import Path

import pytest

FAULTS = Path(__file__).parents[2] / "support/faults"


@pytest.fixture
def read(command, tmp_path):
    """For the series, or None if it is refused, and all that was said."""

    def run(content, *options):
        path = FAULTS / f"{content}.csv" if "\n" not in content else tmp_path / "table.csv"
        if "\n" in content:
            path.write_text(content, "utf-8")
        status, output, errors = command("data", path, "--json", *options)
        if status:
            return None, " ".join(errors.split())
        result = json.loads(output)
        return result["series"], " ".join(result["warnings"])

    return run


def offered(message, option):
    found = re.search(rf'{option}( "[^"]*"( --sum)?| line-list| zero)?', message)
    assert found, message
    return shlex.split(found[0])


DEATHS = "Deaths - Rabies - Sex: Both - Age: All Ages (Number)"
BITES = "date,species,animals\n2020-01-15,dog,2\n2020-01-20,cat,1\n2020-03-09,dog,4\n"
MONTHLY = "month,village,bitten\n2020-01,A,2\n2020-01,A,1\n2020-03,B,4\n"
STAMPED = "Period,cases,Updated\n2019,3,2021-03-05\n2020,4,2021-04-05\n"
NOTIFIED = "Year,Notified,cases\n2019,2021-03-05,3\n2020,2021-04-09,4\n"


@pytest.mark.parametrize(
    ("content", "given", "option", "expected"),
    [
        ("owid", "", "--where", {DEATHS: [120, 118, 111]}),
        ("owid", "", "--by", {"Landia": [120, 118, 111], "Otheria": [12, 11, 10]}),
        ("owid", "", "--sum", {DEATHS: [132, 129, 121]}),
        ("long-regions", "", "--by", {"Norte": [3, 4], "Sur": [2, 1]}),
        ("long-regions", "", "--where", {"TotalCasos": [3, 4]}),
        ("long-regions", "", "--sum", {"TotalCasos": [5, 5]}),
        ("dated-counts", "", "--sum", {"cases": [4, None, 7]}),
        ("dated-counts", "--per month", "--sum", {"cases": [4, None, 7]}),
        ("dated-counts", "--sum", "--absent", {"cases": [4, 0, 7]}),
        ("dated-counts", "--per month", "--by",
         {"A": [3, None, 2], "B": [1, None, None], "C": [None, None, 5]}),
        ("linelist-by-month", "", "--count", {"people_bitten": [1, 6, None, 0]}),
        ("gho", "--by Location", "--count", {"Landia": [300, 230, 280, None]}),
        (BITES, "", "--count", {"animals": [3, None, 4]}),
        (MONTHLY, "", "--layout", {"count": [2, 0, 1]}),
        (MONTHLY, "", "--sum", {"bitten": [3, None, 4]}),
        (MONTHLY, "--by village", "--sum", {"A": [3, None, None], "B": [None, None, 4]}),
        ("id,month,bitten\na,2020-01,2\nb,2020-02,3\n", "", "--layout", {"count": [1, 1]}),
        ("year,state,dogs,cats\n2020,A,3,1\n", "--by state", "--count", {"A": [3]}),
        ("year,state,share\n2020,A,0.5\n2020,B,0.25\n", "--sum", "--count", {"share": [0.75]}),
        ("year,ward,cases\n2020,1,3\n2020,2,4\n", "", "--by", {"1": [3], "2": [4]}),
        (NOTIFIED, "", "--time", {"cases": [3, 4]}),
        (STAMPED, "--count cases", "--time", {"cases": [3, 4]}),
    ],
)  # fmt: skip
def test_following_the_advice(read, content, given, option, expected):
    _, message = read(content, *given.split())
    assert read(content, *given.split(), *offered(message, option))[0] == expected


def test_advice_leads_on_through_two_columns(read):
    content = "year,species,state,cases\n2020,dog,A,1\n2020,cat,A,2\n2020,dog,B,4\n2020,cat,B,8\n"
    first = offered(read(content)[1], "--where")
    second = offered(read(content, *first)[1], "--by")
    assert read(content, *first, *second)[0] == {"A": [1], "B": [4]}


def test_owid_asks_which_country(read):
    series, message = read("owid")
    assert series is None and '--where "Entity=Landia"' in message


def test_gho_is_timed_by_its_period(read):
    series, message = read("gho")
    assert series["FactValueNumeric"] == [300, 230, 280, None]
    assert 'not from "DateModified"' in message


def test_a_line_list_dated_by_month(read):
    series, message = read("linelist-by-month")
    assert series == {"count": [1, 2, 0, 1]} and '"people_bitten" were not used' in message


def test_a_panel_with_row_numbers_is_no_line_list(read):
    rows = "1,2020,dog,3\n2,2020,cat,1\n3,2021,dog,4\n4,2021,cat,0\n"
    assert read("id,year,species,positive\n" + rows)[0] is None
    assert read("id,year,species,positive\n" + rows, "--sum")[0] == {"positive": [4, 4]}


def test_the_layout_can_be_forced(read):
    assert read(BITES, "--layout", "table", "--sum")[0] == {"animals": [3, None, 4]}
    assert read("year,cases\n2020,5\n2021,7\n", "--layout", "line-list")[0] == {"count": [1, 1]}
    assert "table or line-list" in read(BITES, "--layout", "wide")[1]


@pytest.mark.parametrize(
    ("content", "column"),
    [
        ("year,cases,tested\n2019,1,<5\n2020,2,<10\n2021,3,12 (est)\n", "tested"),
        ("year,species,Dogs by age\n2019,a,30\n2019,b,5\n2020,a,20\n2020,b,7\n", "Dogs by age"),
        ("date,id,bitten\n2019-01-15,a,2+\n2019-02-20,b,>3\n", "bitten"),
        ("area,2019,2020,Tested\nA,1,2,40\nB,3,4,50\n", "Tested"),
    ],
)
def test_numbers_are_not_dropped_without_a_word(read, content, column):
    series, message = read(content)
    assert column not in series and f'"{column}"' in message


@pytest.mark.parametrize(
    ("content", "advice", "expected"),
    [
        ("date,cases\n01/02/2019,1\n01/03/2019,2\n", r"(--date-order dmy)", {"cases": [1, 2]}),
        ("year;dogs\n2001;1.234\n2002;1.500\n", r"(--decimal comma)", {"dogs": [1234, 1500]}),
        ("4\n1\n", r"(--start \S+ --per month)", {"count": [4, 1]}),
        ("onset,tested\n2019-01-05,2019-02-01\n", r'("onset").*(--time)', {"count": [1]}),
    ],
)
def test_following_the_advice_on_dates_and_numbers(read, content, advice, expected):
    words = " ".join(reversed(re.search(advice, read(content)[1]).groups()))
    assert read(content, *shlex.split(words))[0] == expected
