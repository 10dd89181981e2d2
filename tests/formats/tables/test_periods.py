import re
from datetime import date
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import lyssa
from lyssa import InputError
from lyssa.formats.tables.data import dated_amounts

FAULTS = Path(__file__).parents[2] / "support" / "faults"
ARRIVALS = """format = 1
time_unit = "year"
initial = { X = 0, V = 0 }
parameters = { rate = 100, doses = 0 }
flows = { arrivals = "-> X : rate", vaccination = "-> V : doses" }
"""


@pytest.fixture
def save(tmp_path):
    def write(text, name="table.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def counted(header, cells, counts=(4, 7, 5, 9)):
    rows = zip(cells.split("|"), counts, strict=False)
    return f"{header},cases\n" + "".join(f"{cell},{count}\n" for cell, count in rows)


def reading(path, **options):
    table = lyssa.data(path, **options).to_dict()
    [values] = table["series"].values()
    return table["start"], table["period"], values


def advised(text):
    """The last option that a message says to add."""
    name, value = re.findall(r"[Aa]dd --([\w-]+) ([\w-]+)", str(text))[-1]
    return {name.replace("-", "_"): value}


def warned(path, **options):
    return " ".join(lyssa.data(path, **options).warnings)


@pytest.mark.parametrize(
    ("name", "options", "right"),
    [
        (
            "quarters",
            {},
            ("2021-01-01", "quarter", [41, 37, 44, 40, 40, 38, 45, 41, 39, 44, 37, 42]),
        ),
        ("quarters", {"per": "year"}, ("2021-01-01", "year", [162, 164, 162])),
        ("semesters", {}, ("2020-01-01", "half-year", [12, 15, 8, 9])),
        ("semesters", {"per": "year"}, ("2020-01-01", "year", [27, 17])),
        ("dhis2-quarters", {"per": "year"}, ("2023-01-01", "year", [25])),
        ("dhis2-quarters", {"per": "semester"}, ("2023-01-01", "half-year", [11, 14])),
        ("dhis2-quarters", {"start": "2023-Q3"}, ("2023-07-01", "quarter", [5, 9])),
        ("week-ending", {}, ("2023-01-01", "week", [4, 3, 5, 1])),
        ("week53", {}, ("2025-12-21", "week", [4, 5, 2])),
        ("week53", {"start": "2026-W01"}, ("2026-01-04", "week", [2])),
        ("semana", {}, ("2023-01-01", "week", [3, 4, 5])),
        ("buddhist", {}, ("2023-01-01", "month", [2])),
        ("buddhist", {"start": "2022-12"}, ("2022-12-01", "month", [0, 2])),
        ("buddhist", {"start": "2565-12"}, ("2022-12-01", "month", [0, 2])),
        (
            "numbered-where",
            {"where": {"species": "jackal"}, "start": "2011-01"},
            ("2011-03-01", "month", [1, 2]),
        ),
        ("month-zero", {"start": "1999-01"}, ("1999-01-01", "month", [7, 9, 8])),
    ],
)
def test_files_that_were_misread(name, options, right):
    assert reading(FAULTS / f"{name}.csv", **options) == right


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("period", "2022Q3|2022Q4|2023Q1|2023Q2"),
        ("x", "T3 2022|T4 2022|T1 2023|T2 2023*"),
        ("Trimestre", "2022-3|2022-4|2023-1|2023-2"),
        ("Trimestre", "2022.3|2022.4|2023.1|2023.2"),
        ("Trimestre", "III-2022|IV-2022|I-2023|II-2023"),
        ("Year quarter", "20223|20224|20231|20232"),
        ("Quarter ending", "30/09/2022|31/12/2022|31/03/2023|30/06/2023"),
        ("date", "2022-07-01|2022-10-01|2023-01-01|2023-04-01"),
        ("date", "01/07/2022|01/10/2022|01/01/2023|01/04/2023"),
        ("date", "Sep-22|Dec-22|Mar-23|Jun-23"),
        ("Year,Quarter", "2022,3|2022,4|2023,1|2023*,2"),
        ("Year,Qtr", "2022,Jul-Sep|2022,Oct-Dec|2023,Jan-Mar|2023,Apr-Jun"),
        ("Year,Quarter", "2022,September|2022,December|2023,March|2023,June"),
        ("Year,Quarter", "2022,3rd|2022,4th|2023,1st|2023,2nd"),
        ("Year,Quarter", "2022,2022Q3|2022,2022Q4|2023,2023Q1|2023,2023Q2"),
        ("Year,Period", "2022,Q3|2022,Q4|2023,Q1|2023,Q2"),
        ("Année,Trimestre", "2022,3e trimestre|2022,T4|2023,1er trimestre|2023,2ème"),
        ("Año,Trimestre", "2022,III|2022,IV|2023,Primero|2023,2°"),
        ("ปี,ไตรมาส", "2565,3|2565,4|2566,1|2566,2"),
        (
            "periodid,periodname",
            "2022Q3,July - September 2022|2022Q4,October - December 2022|"
            "2023Q1,January - March 2023|2023Q2,April - June 2023",
        ),
    ],
)
def test_quarters(save, header, cells):
    assert reading(save(counted(header, cells))) == ("2022-07-01", "quarter", [4, 7, 5, 9])


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("period", "2022S2|2023S1|2023S2"),
        ("Semestre", "2022/2|2023/1|2023/2"),
        ("Ano,Semestre", "2022,2º semestre|2023,1º semestre|2023,2º"),
        ("Ano,Sem", "2022,2|2023,1|2023,2"),
        ("Year,Half-year", "2022,H2|2023,H1|2023,H2"),
        ("date", "2022-12-31|2023-06-30|2023-12-31"),
    ],
)
def test_half_years(save, header, cells):
    assert reading(save(counted(header, cells))) == ("2022-07-01", "half-year", [4, 7, 5])


@pytest.mark.parametrize(
    ("header", "cells", "start"),
    [
        ("period", "2023W1|2023W2|2023W3", "2023-01-02"),
        ("période", "2023-S1|2023-S2|2023-S3", "2023-01-02"),
        ("Year week", "202301|202302|202303", "2023-01-02"),
        ("Year,Week", "2023,W01|2023,W02|2023,W03", "2023-01-02"),
        ("MMWR Year,MMWR Week", "2023,1|2023,2|2023,3", "2023-01-01"),
        ("Ano,SE", "2023,1|2023,2|2023,3", "2023-01-01"),
        ("Semana epidemiológica", "202301|202302|202303", "2023-01-01"),
        ("period", "2023SunW1|2023SunW2|2023SunW3", "2023-01-01"),
        ("Year,Epi week", "2026,52|2026,53|2027,1", "2026-12-21"),
        ("W/E", "2023-01-07|2023-01-13|2023-01-21", "2023-01-01"),
        ("week_end_date", "2023-01-07|2023-01-14|2023-01-21", "2023-01-01"),
        ("Fin de semaine", "08/01/2023|15/01/2023|22/01/2023", "2023-01-02"),
        (
            "Week start,Week end",
            "2023-01-01,2023-01-07|2023-01-08,2023-01-14|2023-01-15,2023-01-21",
            "2023-01-01",
        ),
    ],
)
def test_weeks(save, header, cells, start):
    assert reading(save(counted(header, cells))) == (start, "week", [4, 7, 5])


@settings(max_examples=40)
@given(
    st.integers(1990, 2030),
    st.sampled_from([("quarter", 4, "Q"), ("quarter", 4, "T"), ("half-year", 2, "S")]),
    st.sampled_from(["{y}{m}{n}", "{m}{n} {y}", "{n}{m}{y}", "{y}-{m}{n} (p)"]),
    st.lists(st.integers(0, 99), min_size=4, max_size=4),
)
def test_periods_add_up_to_their_years(tmp_path_factory, year, kind, form, counts):
    period, size, marker = kind
    cells = (form.format(y=year + i // size, m=marker, n=i % size + 1) for i in range(4))
    path = tmp_path_factory.getbasetemp() / "periods.csv"
    path.write_text(counted("period", "|".join(cells), counts))
    assert reading(path) == (f"{year}-01-01", period, counts)
    assert reading(path, per="year")[2] == [sum(counts[i : i + size]) for i in range(0, 4, size)]


def test_a_quarter_beside_a_date_changes_nothing(save):
    path = save("id,date,quarter\nS-2023-11,2023-01-15,2023Q1\nS-2023-12,2023-04-20,2023Q2\n")
    assert reading(path) == ("2023-01-01", "month", [1, 0, 0, 1])
    assert reading(path, per="quarter") == ("2023-01-01", "quarter", [1, 1])


def test_a_file_has_one_calendar_whatever_is_kept(save):
    def jackals(header, dogs, kept):
        rows = [f"{cell},dog" for cell in dogs.split("|")]
        rows += [f"{cell},jackal" for cell in kept.split("|")]
        path = save(counted(f"{header},species", "|".join(rows), [1] * 9))
        return reading(path, where={"species": "jackal"})

    sparse = ("2023-01-01", "month", [1, None, None, 1, None, None, 1])
    assert jackals("date", "2023-02", "2023-01|2023-04|2023-07") == sparse
    assert jackals("date", "2023-02-01|2023-03-01", "2023-01-01|2023-04-01|2023-07-01") == sparse
    assert jackals("date", "2023-01|2023-04", "2023-07") == ("2023-07-01", "quarter", [1])
    assert jackals("date", "13/01/2023|14/01/2023", "12/01/2023")[0] == "2023-01-12"
    assert jackals("year,week", "2025,53", "2026,1")[0] == "2026-01-04"


def test_rows_before_the_start_are_not_judged(save):
    path = save(counted("date", "1997|1998|1998|1999-02|1999-03", ["<5", -1, 2, 7, 9]))
    assert reading(path, start="1999-02") == ("1999-02-01", "month", [7, 9])
    with pytest.raises(InputError, match="not a date"):
        lyssa.data(save(counted("date", "1999-01|1999-02|1999-13")), start="1999-02")


def test_warnings_say_which_reading_was_taken_and_lead_to_the_other(save):
    short = FAULTS / "buddhist-2digit.csv"
    assert reading(short)[0] == "1966-01-01"
    assert reading(short, **advised(warned(short))) == ("2023-01-01", "month", [2, 0, 1])
    assert not warned(short, calendar="gregorian") and not warned(short, calendar="buddhist")
    assert "Buddhist" in warned(FAULTS / "buddhist.csv")
    weeks = FAULTS / "semana.csv"
    assert reading(weeks, **advised(warned(weeks)))[0] == "2023-01-02"
    spaced = save(counted("month", "2023-01|2023-04|2023-07"))
    assert reading(spaced, **advised(warned(spaced)))[2] == [4, None, None, 7, None, None, 5]
    assert '"2021 (p)"' in warned(save(counted("year", "2020|2021 (p)")))


def test_following_an_errors_advice(save):
    def followed(path, **options):
        with pytest.raises(InputError) as error:
            lyssa.data(path, **options)
        return reading(path, **options | advised(error.value))

    assert followed(FAULTS / "month-zero.csv") == ("1999-01-01", "month", [7, 9, 8])
    assert followed(FAULTS / "week53.csv", calendar="iso")[2] == [4, 5, 2]
    with pytest.raises(InputError, match='Add a column named "year"'):
        lyssa.data(save(counted("Quarter", "Q1|Q2")))
    assert reading(save(counted("year,Quarter", "2023,Q1|2023,Q2")))[2] == [4, 7]
    with pytest.raises(InputError, match="that 2023 has a week 53"):
        lyssa.data(save(counted("year,week", "2023,52|2023,53|2024,1")))
    assert reading(save(counted("year,week", "2023,52|2024,1", [11, 5])))[2] == [11, 5]
    two = save(counted("date", "2023-03-31|2023-06-30"))
    with pytest.raises(InputError, match="Say which with --per"):
        lyssa.data(two)
    assert reading(two, per="quarter") == ("2023-01-01", "quarter", [4, 7])
    with pytest.raises(InputError, match="cannot be split into months"):
        lyssa.data(FAULTS / "quarters.csv", per="month")


def test_the_column_decides_the_era(save):
    thai = save("id,date\n1,15 ม.ค. 66\n2,3 มี.ค. 66\n")
    assert reading(thai) == ("2023-01-01", "month", [1, 0, 1])
    assert reading(save("id,year,date\n1,2566,15/01/2566\n2,2566,16/01/2566\n"))[0] == "2023-01-01"
    mistyped = lyssa.data(save("id,date\n1,15/01/2019\n2,16/01/2019\n3,17/01/2519\n"))
    assert (mistyped.start, mistyped.skipped) == (date(2019, 1, 1), 1)


def test_a_line_list_in_epidemiological_weeks(save):
    path = save("id,date\n1,2023-01-07\n2,2023-01-08\n3,2023-01-09\n")
    assert reading(path, per="week") == ("2023-01-02", "week", [2, 1])
    assert reading(path, per="week", calendar="mmwr") == ("2023-01-01", "week", [1, 2])


def poisson_fit(save, path, **options):
    model = lyssa.load(save(ARRIVALS, "model.toml"))
    observe = {"arrivals": "cases"}
    return lyssa.fit(model, path, observe, "rate", likelihood="poisson", seed=1, **options)


@pytest.mark.parametrize(
    ("name", "per"), [("quarters", None), ("quarters", "half-year"), ("same-by-year", None)]
)
def test_a_fit_gives_the_yearly_rate_in_any_period(save, name, per):
    result = poisson_fit(save, FAULTS / f"{name}.csv", per=per)
    assert result.estimates["rate"].value == approx(488 / 3, rel=1e-4)


def test_quarterly_doses_and_baselines(save):
    doses = dated_amounts(save("Year,Quarter,doses\n2023,2,300\n2023,4,100\n"), "doses")
    assert doses[0] == (date(2023, 4, 1), date(2023, 7, 1), 300)
    result = poisson_fit(save, FAULTS / "quarters.csv", holdout=4, doses={"doses": doses})
    assert result.model.parameters["doses"].exact == 400
    # 39, 44, 37 and 42, against 40, 38, 45 and 41.
    assert result.holdout["cases"]["same as last year"].crps == 4
    assert "12 quarters, 2021-Q1 to 2023-Q4" in str(lyssa.data(FAULTS / "quarters.csv"))
