"""The plan command, and what its reader is told."""

import csv
import json
import re
from dataclasses import replace
from fractions import Fraction
from html import unescape

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lyssa
from lyssa.planning.inputs.contents import Program, Round
from lyssa.planning.inputs.example import example_plan
from lyssa.planning.results import Lever, Search
from lyssa.present.numbers import chance
from lyssa.present.plan.brief.document import brief
from lyssa.present.plan.recommendation import best_between, findings
from lyssa.present.plan.wording import actions, rounded

PLAN = """
format = 1
title = "<b>Hills</b> & $lakes$"
years = 4
currency = "@x"
[population]
people = 60000
dogs = 10000
[costs]
dog_vaccinated = 2
campaign = 0
yearly = 0
pep_course = 45
pre_exposure_course = 15
willingness_to_pay = 800
[strategies.nothing]
[strategies."=1+1"]
vaccination = { coverage = 0.7, every = "1 year" }
"""
QUICK = ("--runs", 40, "--seed", 1)


@pytest.fixture
def run(command, tmp_path):
    (tmp_path / "plan.toml").write_text(PLAN)
    return lambda *options: command("plan", "plan.toml", *QUICK, *options)


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    path = tmp_path_factory.mktemp("plan") / "example.toml"
    path.write_text(example_plan(), "utf-8")
    return lyssa.plan(path, runs=200, seed=1)


def said(result, **changes):
    return " ".join(findings(replace(result, **changes)))


def test_the_example_is_printed_or_saved_but_never_over_a_plan(command, tmp_path):
    assert command("plan", "--example")[:2] == (0, example_plan())
    assert command("plan", "--example", "-o", "plan.toml")[0] == 0
    assert (tmp_path / "plan.toml").read_text("utf-8") == example_plan()
    (tmp_path / "plan.toml").write_text(PLAN)
    assert command("plan", "--example", "-o", "plan.toml")[0] == 2
    assert (tmp_path / "plan.toml").read_text() == PLAN


@pytest.mark.parametrize("options", [(), ("--example", "-o", "a.html"), ("--example", "--json")])
def test_a_wrong_start_is_shown_the_two_commands(command, tmp_path, options):
    status, _, errors = command("plan", *options)
    assert status == 2
    assert "lyssa plan --example -o plan.toml\n  lyssa plan plan.toml -o brief.html" in errors
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("option", "value"),
    [
        *(("--target", value) for value in ("90", "0", "high", "nan")),
        *(("--budget", value) for value in ("-5", "inf", "50k", "5%", "50.000", "1,5")),
        ("--willingness-to-pay", ""),
        ("-o", "brief.tex"),
    ],
)
def test_bad_options_are_named(run, option, value):
    status, output, errors = run(option, value)
    assert (status, output) == (2, "")
    assert f"{option} {value}" in errors


def test_options_reach_the_plan(run):
    status, output, _ = run(
        "--target", "50%", "--budget", "90,000", "--willingness-to-pay", 7, "--json"
    )
    data = json.loads(output)
    assert (status, data["runs"], data["seed"], data["willingness_to_pay"]) == (0, 40, 1, 7)
    assert (data["search"]["target"], data["search"]["budget"]) == (0.5, 90000)
    assert data["assumptions"]["costs.willingness_to_pay"]["value"] == 7


def test_the_workbook_holds_the_results_as_numbers_and_text_as_text(run, tmp_path):
    data = json.loads(run("-o", "plan.xlsx", "--json")[1])
    book, outcome = openpyxl.load_workbook(tmp_path / "plan.xlsx"), data["strategies"]["=1+1"]

    def records(name):
        header, *rows = book[name].values
        return [dict(zip(header, row, strict=True)) for row in rows]

    summary = records("Summary")[1]
    assert (summary["Strategy"], summary["Currency"]) == ("=1+1", "@x")
    assert summary["Cost (discounted), high"] == pytest.approx(outcome["cost"]["high"])
    assert summary["Lives saved"] == pytest.approx(outcome["deaths_averted"]["mean"])
    deaths = [row["Human deaths"] for row in records("Yearly") if row["Strategy"] == "=1+1"]
    assert deaths == pytest.approx([year["mean"] for year in outcome["yearly"]["human_deaths"]])
    assumed = {row["Key"]: (row["Value"], row["Default"]) for row in records("Assumptions")}
    assert assumed.keys() == data["assumptions"].keys()
    assert assumed["costs.pep_course"] == (45, "no")
    assert {cell.data_type for page in book for row in page for cell in row} == {"s", "n", "f"}
    formulas = [
        cell.value for page in book for row in page for cell in row if cell.data_type == "f"
    ]
    own = r"=(Prices!\$B\$\d+|E\d+\*F\d+|SUM\(G\d+:G\d+\)|H\d+(\+H\d+)+)"
    assert all(re.fullmatch(own, formula) for formula in formulas)


def test_csv_has_a_row_for_each_strategy_and_year(run, tmp_path):
    data = json.loads(run("-o", "plan.csv", "--json")[1])
    rows = list(csv.DictReader((tmp_path / "plan.csv").read_text().splitlines()))
    assert [(row["strategy"], row["year"]) for row in rows] == [
        (name, year) for name in ("nothing", "'=1+1") for year in "1234"
    ]
    assert float(rows[-1]["cost_low"]) == data["strategies"]["=1+1"]["yearly"]["cost"][-1]["low"]


def test_users_text_stays_text_in_the_brief_and_the_plot(run, tmp_path):
    (tmp_path / "plan.toml").write_text(PLAN + '[strategies."--></svg><b>"]')
    assert run("-o", "brief.html", "--plot", "plan.svg")[0] == 0
    page = (tmp_path / "brief.html").read_text("utf-8")
    assert "<h1>&lt;b&gt;Hills&lt;/b&gt; &amp; $lakes$</h1>" in page
    assert "<b>" not in page
    assert ">=1+1<" in (tmp_path / "plan.svg").read_text("utf-8")


def test_the_brief_says_all_that_the_terminal_does(example):
    page, terminal = unescape(brief(example)), " ".join(repr(example).split())
    words = re.sub(r"\W", "", re.sub("<(?!0)[^>]*>", "", page)).lower()
    for line in findings(example):
        assert line in terminal
        assert re.sub(r"\W", "", line).lower() in words
    assert page.count("<svg") == 6
    assert all(
        f"({key})" in page and a.source in page for key, a in example.plan.assumptions.items()
    )


def test_the_stated_cost_and_lives_are_the_recommended_strategys(example):
    chosen, text = example.strategies[example.recommended], said(example)
    cost, lives = (
        float(re.search(rf"{start}: about ([\d,.]+)", text)[1].replace(",", ""))
        for start in ("Cost", "Lives saved")
    )
    assert cost == pytest.approx(sum(year.mean for year in chosen.yearly["cost"]) / 10, rel=0.05)
    assert lives == pytest.approx(chosen.deaths_averted.mean, rel=0.05)


def test_the_stated_range_of_willingness_is_where_net_benefit_is_highest(example):
    outcomes = list(example.strategies.values())
    for willingness in (0.1 * 1.3**power for power in range(60)):
        best = max(
            outcomes, key=lambda o: -willingness * o.totals["dalys"].mean - o.totals["cost"].mean
        )
        for outcome in outcomes:
            low, high = best_between(example, outcome)
            assert (low <= willingness <= high) == (outcome is best)


@pytest.mark.parametrize(
    ("share", "runs", "verdict"),
    [
        (0.95, 200, "very"),
        (0.7, 200, "fairly"),
        (0.55, 200, "the choice is close"),
        (1, 20, "too few"),
    ],
)
def test_how_sure(example, share, runs, verdict):
    first, second = list(example.strategies.values())[:2]
    pair = {"a": replace(first, chance_best=1 - share), "b": replace(second, chance_best=share)}
    assert f"How sure: {verdict}" in said(example, strategies=pair, recommended="b", runs=runs)


def test_what_could_overturn_it(example):
    harmless = Lever("people.seek_pep", 0.9, 0.6, None)
    deciding = Lever("costs.dog_vaccinated", 0.7, 0.45, "other", True, flips_at=2.5)
    assert "no single assumption" in said(example, levers=(harmless,))
    assert "not tested" in said(example, levers=())
    assert "Above about 2.5 USD (its range is 1.5 to 3), “other”" in said(
        example, levers=(harmless, deciding)
    )


def test_a_default_willingness_to_pay_is_called_one(example):
    assert "only a default" in said(example)
    assert "only a default" not in said(example, willingness_to_pay=123)


def test_a_missed_target_is_said(example):
    search = Search(None, 0.9, None, None, None, None, False, 30)
    assert "goal was not met" in said(example, search=search)


@pytest.mark.parametrize(
    ("times", "words"),
    [
        (range(10), "every year for 10 years"),
        (range(4), "every year from year 1 to year 4"),
        (range(4, 10, 2), "every 2 years from year 5 to year 9"),
        ([0, 1, 3], "in 3 campaigns, in years 1, 2 and 4"),
        ([0, 0.5], "every 6 months in year 1"),
        ([2], "once, in year 3"),
    ],
)
def test_campaigns_in_words(example, times, words):
    program = Program(vaccination=tuple(Round(Fraction(time), 0.7, 0) for time in times))
    assert actions(program, example.plan) == f"Vaccinate 70% of owned dogs {words}."


def test_rounding():
    values = (0, 0.01, 0.34, 0.97, 47.3, 1234, -86_420, 999_999, 3_440_000)
    assert " | ".join(map(rounded, values)) == (
        "0 | <0.1 | 0.3 | 1 | 47 | 1,200 | -86,000 | 1 million | 3.4 million"
    )
    assert [chance(share) for share in (0, 0.5, 1)] == ["under 1%", "50%", "over 99%"]


@given(st.floats(1, 1e14))
def test_rounding_stays_within_five_percent(value):
    digits, _, word = rounded(value).partition(" ")
    size = {"": 1, "million": 1e6, "billion": 1e9, "trillion": 1e12}[word]
    assert float(digits.replace(",", "")) * size == pytest.approx(value, rel=0.05)
