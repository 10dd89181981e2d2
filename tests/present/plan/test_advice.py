"""Advice that a program could sign, on plans that invite bad advice."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from plans import make
from pytest import approx

import lyssa
from lyssa.cli.plan_settings import changed_plan
from lyssa.present.plan import tables
from lyssa.present.plan.recommendation import findings, flip

PLANS = Path(__file__).parents[2] / "support" / "faults" / "plans"


@cache
def appraised(name, budget=None, target=None, **settings):
    plan = changed_plan(str(PLANS / f"{name}.toml"), {k: str(v) for k, v in settings.items()})
    return lyssa.plan(plan, runs=300, seed=1, budget=budget, target=target)


def test_an_endemic_island_is_not_told_to_carry_on():
    assert findings(appraised("island"))[0].startswith("No verdict")


def test_culling_never_leads_without_a_caution():
    result = appraised("cull")
    first, second, *rest = findings(result)
    assert result.recommended == "cull-50" and "WHO) advises against mass culling" in first
    assert "kills about 190,000 dogs" in first and "standard program" in second
    assert "How sure: not sure" in " ".join(rest)
    assert tables.strategies(result).rows[-1][-1] == "yardstick"


def test_the_yardstick_is_a_strategy_of_70_percent():
    found = appraised("default").to_dict()
    same = found["strategies"]["Yearly campaigns"]
    for key in ("cost", "rabid_dogs", "deaths_averted", "interruption_probability"):
        assert found["reference"][key] == same[key]
    assert found["assumptions"]["disease.incursions_per_year"]["mean"] == approx(23.3 / 3, 0.01)


def test_the_choice_flips_where_it_is_said_to():
    result = appraised("default")
    [lever] = [lever for lever in result.levers if lever.key == "costs.dog_vaccinated"]
    assert any(other.instead for other in result.levers if other.key == "people.start_pep")
    below, above = (
        appraised("default", dog_vaccinated=f"{lever.flips_at * x:.4f}") for x in (0.98, 1.02)
    )
    assert (below.recommended, above.recommended) == (result.recommended, lever.instead)
    assert "most worth measuring" in " ".join(findings(result))


def test_the_assumption_most_worth_measuring_leads_the_table():
    result = appraised("cull")
    assert not any(0 < lever.worth_knowing < 1e-6 for lever in result.levers)
    first = tables.levers(result).rows[0][0]
    assert f"most worth measuring is “{first}”" in " ".join(findings(result))


def test_a_program_that_works_is_not_judged_by_elimination_alone():
    result = appraised("default")
    outcome, words = result.strategies["Yearly campaigns"], " ".join(findings(result))
    assert outcome.elimination_probability < 0.05 < 0.3 < outcome.interruption_probability
    assert "transmission is interrupted" in words and "about 7.8 dogs a year" in words
    saved, _, _, before, after = (
        int(word)
        for word in words.split("Lives saved: about ")[1]
        .replace("in 10", "")
        .translate(str.maketrans("(),.", "    "))
        .split("Each")[0]
        .split()
        if word.isdigit()
    )
    assert before - saved == after


def test_interruption_and_no_deaths_follow_closed_forms():
    values = {"reproduction_number": 0, "incursions_per_year": 10, "bites_per_rabid_dog": 0.5}
    plan = make(rabies_free=True, years=4, rabies_without_pep=0.2, seek_pep=0, **values)
    outcome = lyssa.plan(plan, runs=2000, seed=1).strategies["nothing"]
    assert outcome.interruption_probability == 1
    assert outcome.zero_deaths_probability == approx(np.exp(20 * np.expm1(-0.1)), abs=0.025)
    assert appraised("default").strategies["As now"].interruption_probability < 0.05


def test_a_small_budget_has_one_verdict_and_the_yardstick_beside_it():
    result = appraised("default", budget=10_000, years=4)
    assert tables.verdict(result, result.recommended) == "recommended"
    assert "chance of failing to interrupt" in " ".join(findings(result))


def test_the_cheapest_way_to_a_target_has_the_yardstick_beside_it():
    result = appraised("default", target=0.9, incursions_per_year=0, years=5)
    found, standard = result.strategies[result.search.found], result.reference
    assert found.totals["doses"].mean < standard.totals["doses"].mean
    assert 0.85 < found.elimination_probability <= standard.elimination_probability
    assert "standard program" in " ".join(findings(result))


@pytest.mark.parametrize(("settings", "warned"), [({}, False), ({"people": 100, "years": 3}, True)])
def test_more_deaths_than_could_be_are_warned_of(settings, warned):
    assert any("not plausible" in w for w in appraised("default", **settings).warnings) == warned


def test_campaigns_are_said_to_come_on_top():
    result = appraised("already-vaccinating")
    [note] = [note for note in result.notes if "on top" in note]
    assert '"yearly-70" and' in note and 'campaigns = "replace"' in note
    assert result.strategies["yearly-70-only"].yearly["doses"][0].mean == approx(28_000)


def test_a_standard_program_that_is_better_value_is_said_to_be():
    words = " ".join(findings(lyssa.plan(make(dog_vaccinated=0.01), runs=20, seed=1)))
    assert "better value still" in words
    assert "better value still" not in " ".join(findings(appraised("default")))


def test_every_strategy_has_a_verdict_and_a_price_its_currency():
    result = appraised("default")
    assert all(row[-1] for row in tables.strategies(result).rows)
    price = next(lever for lever in result.levers if lever.key == "costs.dog_vaccinated")
    assert " USD (its" in flip(replace(result, levers=(price,)))
