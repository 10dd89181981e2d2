from calendar import MONDAY, SUNDAY
from datetime import date, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lyssa.formats.tables.dates.calendars import numbered_week
from lyssa.formats.tables.dates.cell_dates import is_date, is_year, moment

SPELLINGS = {
    ("2023-04-01", "quarter"): "2023Q2|2023-Q2|Q2 2023|Q2-23|Q2'23|2Q23|2023 Qtr 2|Quarter 2, 2023|"
    "2nd quarter of 2023|Second Quarter 2023|T2 2023|2023-T2|2T2023|2e trimestre 2023|"
    "2ème trim. 2023|Deuxième trimestre 2023|2º trimestre de 2023|2.º trimestre 2023|"
    "2° Trimestre 2023|2do trimestre del 2023|II Trimestre 2023|April - June 2023|Apr–Jun 2023|"
    "Apr to Jun 2023|abril a junio de 2023|avril à juin 2023|April 2023 - June 2023|2023Q2*|"
    "2023-04-01 to 2023-06-30|2023年第2季度|ไตรมาส 2/2566|2023 Q2 (p)",
    ("2023-01-01", "half-year"): "2023S1|2023-H1|H1 2023|S1 2023|1S2023|1er semestre 2023|"
    "1º semestre de 2023|Primeiro semestre 2023|First half 2023|January - June 2023|Jan-Jun 23",
    ("2023-01-01", "month"): "202301|2023M01|January 2023|Jan 2023*|2023-01 (provisional)|"
    "ม.ค. 2566|ม.ค.-66|มกราคม พ.ศ. 2566|2566-01|январь 2023",
    ("2023-01-02", "week"): "2023W1|W1 2023|2023-S01|Semaine 1 2023|Week ending 8 Jan 2023|"
    "w/c 2023-01-02|Week 1 2023-01-02 - 2023-01-08",
    ("2023-01-01", "week"): "2023SunW1|SE 1 2023|2023-EW01|Semana epidemiológica 1 de 2023",
    ("2025-12-28", "week"): "2025-W53",
    ("2024-02-29", "day"): "29/02/2567|29 ก.พ. 67|29 กุมภาพันธ์ 2567|๒๙/๐๒/๒๕๖๗|2567-02-29",
    ("2021-01-01", "year"): "2021*|2021 **|2021 (p)|2021p|2021 provisional|2021 (provisoire)|"
    "2021 (preliminar)|2021†|2021¹|2021 [a]|2564|พ.ศ. 2564|Jan-Dec 2021",
}


@pytest.mark.parametrize(("day", "grain"), SPELLINGS)
def test_spellings(day, grain):
    texts = SPELLINGS[day, grain].split("|")
    wanted = (date.fromisoformat(day), grain)
    assert {text: moment(text, "dmy") for text in texts} == dict.fromkeys(texts, wanted)


@pytest.mark.parametrize(
    "text",
    ["2023Q5", "2023Q0", "2023H3", "2023W54", "Q1", "Feb-Apr 2023", "H5N1", "12*", "2021*", "a 1"],
)
def test_what_is_no_date(text):
    assert not is_date(text)


def test_a_marked_year_is_a_year():
    assert all(map(is_year, ["2021*", "2021 (p)", "2021 provisional", "2566"]))
    assert not any(map(is_year, ["2021 cases", "2300", "20211"]))


@given(st.dates(date(1900, 1, 1), date(2099, 1, 1)))
def test_weeks_are_numbered_by_their_fourth_day(day):
    year, number, _ = day.isocalendar()
    assert numbered_week(year, number, MONDAY) == day - timedelta(day.weekday())
    sunday = day - timedelta(day.isoweekday() % 7)
    wednesday = sunday + timedelta(3)
    number = (wednesday.timetuple().tm_yday + 6) // 7
    assert numbered_week(wednesday.year, number, SUNDAY) == sunday


@settings(max_examples=300)
@given(st.lists(st.sampled_from([*"0159 -/*QSW²①", "2023", "9999", "Jan", " to ", "w/e ", "ม.ค."])))
def test_any_text_is_a_moment_or_none(pieces):
    found = moment("".join(pieces), "dmy")
    assert found is None or 1800 <= found.day.year <= 2100
