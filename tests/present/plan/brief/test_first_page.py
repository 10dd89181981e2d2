"""What a reader of only the brief's first page is told."""

import re
from dataclasses import replace
from datetime import date
from functools import cache
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from markupsafe import Markup

import lyssa
from lyssa.planning.results import Lever, Search
from lyssa.present.plan import tables
from lyssa.present.plan.brief.document import brief
from lyssa.present.plan.brief.first_page import first_page
from lyssa.present.render.document import KeyFigures
from lyssa.present.render.html import to_fragment
from lyssa.present.render.terminal import to_text

PLANS = Path(__file__).parents[3] / "support" / "faults" / "plans"
DAY = date(2031, 3, 4)


@cache
def appraised(name):
    return lyssa.plan(PLANS / f"{name}.toml", runs=60, seed=1)


def html(result, **changes):
    return to_fragment([first_page(replace(result, **changes), DAY)]).partition("</style>")[2]


def words(result, **changes):
    return Markup(html(result, **changes)).striptags()


def key_figures(result):
    [found] = [b for b in first_page(result, DAY).blocks if isinstance(b, KeyFigures)]
    return found.items


def number(text):
    return float(text.split()[0].replace(",", "").rstrip("%"))


def test_four_figures_are_those_of_the_recommendation(villages):
    chosen = replace(villages.strategies["phased"], interruption_probability=0.37)
    result = replace(villages, strategies={**villages.strategies, "phased": chosen})
    lives, cost, each, interrupted = (number(one.value) for one in key_figures(result))
    assert lives == pytest.approx(chosen.deaths_averted.mean, abs=1)
    assert cost == pytest.approx(sum(y.mean for y in chosen.yearly["cost"]) / 3, rel=0.05)
    assert each == pytest.approx(chosen.cost_per_death_averted, rel=0.05)
    assert interrupted == 37
    assert words(villages).startswith("Recommended: “phased”")
    assert "Prepared on 4 March 2031" in words(villages)
    assert "lives saved in 3 years" in to_text([first_page(villages, DAY)])


def test_carrying_on_claims_no_lives_saved(villages):
    labels = [one.label for one in key_figures(replace(villages, recommended="nothing"))]
    assert (labels[0], labels[2]) == ("human deaths in 3 years", "rabid dogs in 2032")


def test_only_real_positions_are_mapped(villages):
    invented = replace(villages.plan, areas=replace(villages.plan.areas, laid_out=True))
    assert html(villages).count("<svg") == 2
    assert html(villages, plan=invented).count("<svg") == html(appraised("cull")).count("<svg") == 1


def test_cautions_and_warnings_come_before_the_figures():
    text = words(appraised("cull"), recommended="cull-50").partition("lives saved in")[0]
    assert "WHO) advises against mass culling" in text and re.search(
        r"kills about [\d,]+ dogs", text
    )
    assert "70% of dogs every year, would cost" in text and "chance of failing" in text
    assert "With only 60 runs" in text


def test_no_verdict_leads_and_has_no_large_figures():
    assert words(appraised("island")).startswith("No verdict. The plan says")
    assert "key-figures" not in html(appraised("island"))


def test_a_missed_goal_leads(villages):
    search = Search(None, 0.9, None, None, None, None, False, 30)
    assert words(villages, search=search).startswith("Your goal was not met")


def test_the_main_risk_is_failure_unless_that_is_unlikely(villages):
    def risk(share, *levers):
        chosen = replace(villages.strategies["phased"], interruption_probability=share)
        text = words(villages, strategies={**villages.strategies, "phased": chosen}, levers=levers)
        return text.partition("Main risk")[2].partition("How sure")[0]

    lever = Lever("costs.dog_vaccinated", 0.7, 0.4, "nothing", True, flips_at=2.5)
    assert "is 40%" in risk(0.6, lever) and "Above about 2.5" in risk(0.6, lever)
    assert "is 5%" not in risk(0.95, lever) and "Above about 2.5" in risk(0.95, lever)
    assert "is 5%" in risk(0.95)


def test_remarks_on_files_leave_room_for_other_warnings(villages):
    remarks = tuple(f"Remark {letter}." for letter in "ABCDE")
    plan = replace(villages.plan, warnings=remarks)
    result = replace(villages, plan=plan, warnings=(*remarks, "Not plausible."))
    text = words(result)
    assert "Not plausible." in text and "3 more warnings" in text and "Remark C" not in text
    assert all(brief(result).count(remark) == 1 for remark in remarks[1:3])


def test_deaths_and_lives_saved_add_up_in_every_row():
    rows = tables.strategies(appraised("cull")).rows
    assert {number(row[2]) + number(row[3]) for row in rows} == {number(rows[0][2])}


@given(st.lists(st.lists(st.floats(0, 1e12), max_size=8), max_size=3))
def test_rounded_costs_add_up(rows):
    for amounts, written in zip(rows, tables.with_totals(rows), strict=True):
        *parts, total = map(number, written)
        assert sum(parts) == total
        assert parts == pytest.approx(amounts, abs=max(0.5, sum(amounts) / 1000))
        assert total == pytest.approx(sum(amounts), abs=len(amounts) / 2, rel=0.001)


def test_the_same_cost_reads_the_same_whatever_is_beside_it():
    rows = tables.with_totals([[65_314, other] for other in (3_621, 3_623, 3_628, 90_000)])
    assert {row[0] for row in rows} == {"65,310"}


def test_the_cost_table_adds_up():
    result = appraised("cull")
    for name, *parts, total in tables.cost_parts(result).rows:
        assert sum(map(number, parts)) == number(total)
        assert number(total) == pytest.approx(result.strategies[name].totals["cost"].mean, rel=1e-3)
