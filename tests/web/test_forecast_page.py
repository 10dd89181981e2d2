"""The Forecast page, without a browser."""

import html
import json
import re
import shlex
from pathlib import Path

import pytest
from page_actions import perform, refusal

from lyssa.web.pages import forecast

MARKUP = "<img src=x>"
# All illustrative.
CASES = "month,village,kind,cases\n" + "".join(
    f"2023-{month:02},{name},{kind},{(month * len(name)) % 7}\n"
    for month in range(1, 13)
    for name in ("Mto", MARKUP)
    for kind in ("dog", "cat")
)
FILES = {
    "cases_file": ("my cases.csv", CASES),
    "areas_file": ("areas.csv", f"village,dogs A,dogs B\nMto,500,400\n{MARKUP},300,200\n"),
    "doses_file": ("doses.csv", "date,kind,doses\n01/02/2023,dog,300\n03/02/2023,cat,90\n"),
}
TYPED = {
    "history.cases.where": "kind=dog",
    "areas.dogs": "dogs B",
    "history.doses.date_order": "dmy",
    "history.doses.where": "kind = dog",
    "history.doses.sum": "true",
    "history.doses.per": "month",
    "dogs": "1,200",
    "horizon": "3",
}


@pytest.fixture(autouse=True)
def job_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_command_gives_the_downloads_and_names_stay_text(command):
    answers = perform(forecast.run, TYPED, **FILES)
    shown = answers["forecast-results"]
    for page in (shown, answers["forecast.html"].decode()):
        assert MARKUP not in page and html.escape(MARKUP) in page
    line = html.unescape(re.search("<code>(.*)</code>", shown)[1])
    assert command(*shlex.split(line)[1:], "-o", "again.csv", "--json")[0] == 0
    assert Path("again.csv").read_bytes() == answers["forecast.csv"]
    assert len(json.loads(answers["forecast.json"])["total"]) == 3


def test_cases_alone_are_enough():
    cases = "year,cases\n2020,5\n2021,7\n2022,4\n"
    shown = perform(forecast.run, cases_file=("cases.csv", cases))["forecast-results"]
    assert "to be reported in 2023" in shown and "adds up to 16 over 3 years" in shown


@pytest.mark.parametrize(
    ("typed", "left_out", "field", "words"),
    [
        ({}, "cases_file", "cases_file", "Choose a spreadsheet of cases"),
        ({"areas.file": "areas.csv"}, "areas_file", "areas_file", "This forecast uses the file"),
        ({"horizon": "61"}, "", "horizon", "from 1 to 60"),
        ({"dogs": "many"}, "", "dogs", "whole number"),
        ({"dogs": "", "history.cases.by": "village"}, "areas_file", "dogs", "Type it here"),
        ({"areas.dogs": ""}, "", "areas.dogs", "“Column of dogs”"),
        ({"history.doses.date_order": ""}, "", "history.doses.date_order", "“Order of dates”"),
        ({"history.doses.per": "decade"}, "", "history.doses.per", "month"),
        ({"history.cases.per": "decade"}, "", "history.cases.per", "month"),
        ({"history.cases.where": "dog"}, "", "history.cases.where", "result=positive"),
        ({"history.cases.sum": "no"}, "", "history.cases.sum", "Type true"),
    ],
)
def test_a_refusal_is_beside_its_box_and_in_the_words_of_the_form(typed, left_out, field, words):
    files = {name: file for name, file in FILES.items() if name != left_out}
    where, message = refusal(forecast.run, TYPED | typed, **files)
    assert where == field and words in message and "--" not in message, message
