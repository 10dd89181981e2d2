"""What the Fit page takes, shows and hands to a plan. All counts are illustrative."""

import math
from datetime import date
from pathlib import Path

import pytest
from page_actions import perform, refusal
from pytest import approx

import lyssa
from lyssa.advice import worded_for
from lyssa.fitting.dose_shares import as_hazards
from lyssa.web import plan_form
from lyssa.web.field_names import FIELDS
from lyssa.web.pages import fit, plan

TABLE = ("cases.csv", "year,cases\n" + "".join(f"{2010 + n},{200 + 7 * n}\n" for n in range(8)))
FIT = {"opened": "district", "column": "cases", "flow": "onset", "use.incidence": "estimate"}
TYPED = FIT | {"value.dogs": "40000", "low.incidence": "0.001", "high.incidence": "0.1"}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(answers):
    Path("fitted.toml").write_bytes(answers["fitted.toml"])
    return lyssa.load("fitted.toml")


def test_durations_are_shown_and_typed_in_days():
    form = perform(fit.read, {"model": "district"}, table=TABLE)["fit-choices"]
    assert 'placeholder="22.3"' in form and 'name="unit.incubation" value="days"' in form
    typed = {
        "value.incubation": "25",
        "unit.incubation": "days",
        "value.infectious_period": "1 week",
        "unit.infectious_period": "days",
        "value.immunity": "2",
    }
    answers = perform(fit.estimate, TYPED | typed, table=TABLE)
    values = saved(answers).values
    assert [values["incubation"] * 365.25, values["infectious_period"] * 365.25] == approx([25, 7])
    assert values["immunity"] == 2
    shown = answers["fit-results"]
    assert shown.index("without control: estimated at") < shown.index("reproduction number")


def test_doses_reach_as_many_dogs_as_there_are_doses():
    months = [(date(2020, m, 1), date(2020, m + 1, 1), 35) for m in (3, 4)]
    later = (date(2021, 1, 1), date(2022, 1, 1), 20)
    *first, second = (hazard for *_, hazard in as_hazards([*months, later], 100))
    assert [math.exp(-sum(first)), math.exp(-second)] == approx([0.3, 0.8])


def test_doses_their_warnings_and_the_dogs_reach_the_plan():
    doses = ("doses.csv", "year,doses\n2016,0\n2017,3600\n2018,500\n")
    answers = perform(fit.estimate, TYPED, table=TABLE, doses=doses)
    model = saved(answers)
    assert model.values["vaccination_o"] == approx(-math.log(1 - 3600 / 36000))
    assert model.fit_warnings[0].startswith("500 doses fall outside")

    text = answers["fitted.toml"].decode()
    earlier = {"fit_text": text.replace("value = 40000", "value = 777"), "population.dogs": "777"}
    for form in (plan_form.STARTER, earlier):
        assert perform(plan.attach, form, text)["population.dogs"] == "40000"
    for own in ("population.dogs", "population.people_per_dog", "areas.file"):
        assert "population.dogs" not in perform(plan.attach, {own: "777"}, text)
    Path("plan.toml").write_text(
        "format = 1\nyears = 2\n[population]\npeople = 400000\ndogs = 40000\n"
        '[disease]\nmodel = "fitted.toml"\n[strategies.now]\n'
    )
    warnings = lyssa.plan("plan.toml", runs=2, seed=1).warnings
    assert {f"From the saved fit: {each}" for each in model.fit_warnings} <= set(warnings)


@pytest.mark.parametrize(
    ("typed", "rows", "field", "words"),
    [
        ({}, "2016,36000\n2017,1", "doses", "36,000 owned dogs"),
        ({}, "2001,5\n2002,5", "doses", "None of these"),
        ({"use.dogs": "estimate"}, "2016,5\n2017,5", "use.dogs", "known value"),
        ({"doses_column": "given"}, "2016,5\n2017,5", "doses", "given"),
    ],
)
def test_doses_that_cannot_be_used_are_refused(typed, rows, field, words):
    doses = ("doses.csv", f"year,doses\n{rows}\n")
    found, message = refusal(fit.estimate, TYPED | typed, table=TABLE, doses=doses)
    assert (found, words in message) == (field, True)


def test_narrow_intervals_point_to_the_particle_filter_on_the_form():
    with worded_for(FIELDS):
        answers = perform(fit.estimate, TYPED, table=TABLE)
    shown = answers["fit-results"]
    assert ", too narrow)" in shown and "--method" not in shown
    assert "Choose “Particle filter, which allows for chance” under “Method”" in shown


def test_the_page_fits_with_particles():
    counts = ("cases.csv", "year,cases\n2020,9\n2021,14\n2022,7\n2023,12\n")
    typed = {"method": "particle", "value.dogs": "500", "value.incursions": "3"}
    answers = perform(fit.estimate, TYPED | typed, table=counts)
    assert "pass of a filter" in answers["fit-results"] and saved(answers).draws["incidence"]
