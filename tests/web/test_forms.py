"""What the pages' actions do with a form, without a browser."""

import re
import tomllib
from html.parser import HTMLParser
from pathlib import Path

import pytest
from examples import CATALOG, SIR, analysis_of, example
from hypothesis import given, settings
from hypothesis import strategies as st
from page_actions import perform, refusal

import lyssa
from lyssa.engine.ensembles.quick_run import quick_run
from lyssa.formats.models.writer import model_text
from lyssa.planning.inputs.example import example_plan
from lyssa.planning.inputs.reader import load_plan, plan_entries
from lyssa.web import plan_form
from lyssa.web.job import file_name
from lyssa.web.pages import explore, fit, plan
from lyssa.web.sliders import sliders

ROUND = "strategies.1.vaccination.0"
EVERY_KEY = """format = 1
title = 'Ña "north" <b>'
years = "8 years"
currency = "TZS"
start = "Rabies free"
[population]
people = 9e4
dogs = 20_000
vaccinated_dogs = { value = "10%", source = "The 2024 round" }
replacement = "1 / (6 months)"
[disease]
model = "district"
incidence = { value = 1e-5, range = [1e-5, "2%"], source = 'a "guess"' }
[costs]
dog_vaccinated = 4500
pep_course = 1e5
pre_exposure_course = 30000.5
willingness_to_pay = 1200000
dog_culled = 9000
dog_sterilized = 40000
[strategies."as.now"]
routine_vaccination = 0
[strategies.2030]
description = "1"
vaccination = [
  { coverage = { owned = 0.7, unowned = 0 }, until = 4, skip = [2, 3] },
  { coverage = "50%", from = "4 years", every = "18 months", skip = 5 },
]
routine_vaccination = { owned = "30%", unowned = 0.1 }
culling = { share = 0.2, dogs = " Unowned" }
sterilization = { share = "5%", every = 2 }
rabid_culling = 0.2
pep = { free = true, start_pep = "95%", complete_pep = 0.6 }
pre_exposure = "1%"
[strategies.access]
pep = { free = false, seek_pep = 0.9 }
"""


class Submitted(HTMLParser):
    """The fields that a browser would send for this HTML."""

    def __init__(self, html):
        super().__init__()
        self.fields, self.select = {}, None
        self.feed(html)

    def handle_starttag(self, tag, pairs):
        given = dict(pairs)
        if tag == "select":
            self.select = given["name"]
        elif tag == "option" and ("selected" in given or self.select not in self.fields):
            self.fields[self.select] = given["value"]
        elif tag == "input" and ("value" in given or "checked" in given) and "name" in given:
            self.fields[given["name"]] = given.get("value", "on")


@pytest.fixture(autouse=True)
def job_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def through_the_form(text):
    html = perform(plan.load, plan_file=("plan.toml", text))["plan-fields"]
    return perform(plan.save, Submitted(html).fields)["plan.toml"].decode()


def read(text):
    Path("plan.toml").write_text(text, encoding="utf-8")
    return load_plan("plan.toml")


def test_areas_and_delivery_come_through_the_form():
    text = (
        "format = 1\nstart_year = 2030\n[population]\npeople = 9000\ndogs = 2000\ngrowth = 0.03\n"
        '[areas]\ncount = 20\n[delivery]\nevenness = { missed = "10%", variation = 0.5 }\n'
        f"[strategies.some]\nareas = {[f'Village {n}' for n in range(1, 15)]}\n"
        'vaccination = [{ coverage = 0.5, spread = "blocks" }, '
        '{ coverage = 0.7, areas = "Village 20" }]\n'
    )
    before, after = read(text), read(through_the_form(text))
    assert (after.start_year, len(after.areas), after.evenness.missed) == (2030, 20, 0.1)
    assert (after.strategies, after.assumptions) == (before.strategies, before.assumptions)


@pytest.mark.parametrize("entry", ["[areas]\nfile", "[history]\ndoses", "[history]\ncases"])
def test_the_server_opens_no_file_that_a_plan_names(entry):
    Path("own.csv").write_text("village,month,dogs,doses,cases\nMto,2020-01,500,5,1\n")
    text = (
        f'format = 1\n[population]\npeople = 900\ndogs = 500\n{entry} = "own.csv"\n[strategies.a]'
    )
    assert read(text).data_files
    field, message = refusal(plan.load, plan_file=("plan.toml", text))
    assert "Choose that file here" in message
    key = {kind.field: key for key, kind in plan_form.DATA_FILES.items()}[field]
    for action in (plan.save, plan.files):
        assert refusal(action, plan_form.STARTER | {f"{key}.file": "own.csv"}) == (field, message)


VILLAGES = ("villages.csv", "village,dogs\nMto,500\nJuu,300\n")


def test_a_new_file_of_villages_replaces_only_the_counts_that_it_has():
    answers = perform(plan.files, plan_form.STARTER, areas_file=VILLAGES)
    assert "2 areas, with 250,000 people and 800 dogs" in answers["plan-reading"]
    assert answers["population.dogs"] == "" and "population.people" not in answers
    loaded = plan_form.STARTER | {"areas.file": "data/villages.csv"}
    assert "40,000 dogs" in perform(plan.files, loaded, areas_file=VILLAGES)["plan-reading"]


def test_uploads_of_one_name_stay_apart():
    doses = ("data.csv", "year,doses\n2020,400\n2021,500\n")
    cases = ("data.csv", "year,cases\n2020,4\n2021,3\n")
    shown = perform(plan.files, plan_form.STARTER, doses_file=doses, cases_file=cases)
    assert "900 doses" in shown["plan-reading"] and "7 cases" in shown["plan-reading"]


def test_an_uploads_fault_stands_beside_it():
    bad = ("villages.csv", "village,dogs\nMto,500\nJuu,-3\n")
    field, message = refusal(plan.files, plan_form.STARTER, areas_file=bad)
    assert field == "areas_file" and "villages.csv, row 3" in message
    large = ("doses.csv", "0" * 5_000_001)
    assert refusal(plan.save, plan_form.STARTER, doses_file=large) == (
        "doses_file",
        "This file is over the limit of 5 MB.",
    )


def test_how_files_are_read_comes_through_the_form():
    text = (
        'format = 1\ncampaigns = "add"\n[population]\npeople = 9000\n'
        '[areas]\nfile = "villages.csv"\nlongitude = ""\n[history]\ndetected = 0.5\n'
        'cases = { file = "cases.csv", sum = false, where = { kind = "dog" } }\n[strategies.a]'
    )
    Path("plan.toml").write_text(text)
    fields = plan_form.fields_of(plan_entries(Path("plan.toml")))
    assert {"format": 1, **plan_form.Draft(fields).entries} == tomllib.loads(text)


def test_the_form_replaces_todays_vaccination_and_an_older_plan_adds_to_it():
    assert read(perform(plan.save, plan_form.STARTER)["plan.toml"].decode()).campaigns_replace
    assert not read(through_the_form(EVERY_KEY)).campaigns_replace


def test_people_per_dog_stands_in_for_dogs():
    typed = {"population.dogs": "", "population.people_per_dog": "5"}
    assert read(perform(plan.save, plan_form.STARTER | typed)["plan.toml"].decode()).dogs == 50_000


@pytest.mark.parametrize("text", [example_plan(), EVERY_KEY], ids=["example", "every-key"])
def test_a_plan_file_comes_through_the_form_whole(text):
    assert read(through_the_form(text)) == read(text)


WORDS = st.text(st.characters(categories="LNPS") | st.just(" "), min_size=1, max_size=12)


@settings(max_examples=25)
@given(WORDS.filter(str.strip), st.floats(0, 1), st.floats(0, 1e9))
def test_what_is_typed_is_what_is_planned(words, share, cost):
    typed = {
        "title": words,
        "strategies.1.name": words,
        f"{ROUND}.coverage.owned": repr(share),
        "costs.pep_course": repr(cost),
    }
    text = perform(plan.save, plan_form.STARTER | typed)["plan.toml"].decode()
    planned = read(text)
    assert planned.title == words.strip()
    assert planned.strategies[words.strip()].vaccination[0].unowned == share
    assert planned.assumptions["costs.pep_course"].value == cost
    assert read(through_the_form(text)) == planned


@pytest.mark.parametrize(
    ("typed", "field", "words"),
    [
        ({"population.dogs": ""}, "population.dogs", "Fill this in"),
        ({"population.dogs": "40.000"}, "population.dogs", "no point or comma"),
        ({"population.vaccinated_dogs": "50 000"}, "population.vaccinated_dogs", "than dogs"),
        ({"costs.campaign.source": "The ministry"}, "costs.campaign", "Give the value too"),
        ({f"{ROUND}.until": "soon"}, f"{ROUND}.until", "length of time"),
        ({f"{ROUND}.from": "12"}, f"{ROUND}.from", "raise “Years to plan for”"),
        ({f"{ROUND}.from": "3", f"{ROUND}.until": "2"}, f"{ROUND}.until", "after “Start after”"),
        ({"population.people_per_dog": "5"}, "population.people_per_dog", "“Dogs” and “People per"),
        ({"population.vaccinated_dogs": "39000"}, "population.vaccinated_dogs", "no owner” is 0.1"),
        ({"costs.vaccine_dose": "1"}, "costs.vaccine_dose", "no default. Fill that in too"),
        ({"disease.incidence": "unowned_share"}, "disease.incidence", 'read "unowned_share"'),
        ({"years": "1"}, "years", "between 2 and 50"),
        ({"currency": "TZS"}, "costs.dog_vaccinated", "same for “Cost of one full course"),
        ({"costs.pep_course": "5.000"}, "costs.pep_course", "Write 5000 or 5"),
        ({"costs.pep_course": "9", "costs.pep_course.low": "1"}, "costs.pep_course.high", "Fill"),
        ({"disease.incidence": "1\nyears = 3"}, "disease.incidence", "Cannot read"),
        ({"strategies.1.name": "As now"}, "strategies.1.name", "Another strategy"),
        ({f"{ROUND}.coverage.unowned": "20"}, f"{ROUND}.coverage.unowned", "0.2 or 20%"),
        ({f"{ROUND}.every": "often"}, f"{ROUND}.every", "length of time"),
        ({f"{ROUND}.skip": "2027"}, f"{ROUND}.skip", "no round to skip"),
        ({f"{ROUND}.skip": "third"}, f"{ROUND}.skip", "years of the plan"),
        ({"strategies.1.vaccination.7.coverage.owned": "1"}, f"{ROUND[:-1]}7.from", "another runs"),
        ({"strategies.0.culling.5.share": "10%"}, "costs.dog_culled", "your cost"),
        ({"strategies.1.rabid_culling": "20%", "runs": "4"}, "costs.dog_culled", "your cost"),
        ({"strategies.2.pep.start_pep": "2"}, "strategies.2.pep.start_pep", "between 0 and 1"),
        ({f"strategies.{n}.name": str(n) for n in range(21)}, "strategies", "1 to 20"),
        ({"runs": "10001"}, "runs", "2 to 10000"),
    ],
)
def test_a_plans_error_names_its_field(typed, field, words):
    found, message = refusal(plan.compare, plan_form.STARTER | typed)
    assert found == field
    assert words in message
    assert not re.search(r"--|\[[a-z]+\]|\.toml", message)


@pytest.mark.parametrize("exists", [True, False])
def test_no_model_reaches_another_file(tmp_path, exists):
    private = tmp_path / "private.toml"
    if exists:
        private.write_text(SIR)
    for reference in (private.as_posix(), "private.toml", "./private", "../form.json"):
        text = f'format = 1\nextends = "{reference}"\n'
        attached = plan_form.STARTER | {plan_form.FIT: "fitted.toml", "fit_text": text}
        for _, message in (
            refusal(explore.choose, {"text": text}, "own"),
            refusal(explore.choose, {"model": reference}),
            refusal(explore.numbers, {"opened": "own", "opened_text": text}),
            refusal(fit.choose, {}, "own", model_file=("mine.toml", text)),
            refusal(plan.attach, fit_file=("fitted.toml", text)),
            refusal(plan.save, attached),
            refusal(plan.save, attached | {plan_form.FIT: reference}),
        ):
            assert "only on a built-in one" in message
        named = EVERY_KEY.replace('"district"', f'"{reference}"')
        assert "Choose that file" in refusal(plan.load, plan_file=("plan.toml", named))[1]


@given(st.text() | st.text("./\\:ac \0"))
def test_an_uploads_name_stays_in_its_folder(name):
    safe = file_name(name)
    assert not re.search(r"[/\\:\0]|^\.*$", safe)
    assert len(safe.encode()) < 255


def test_an_sbml_upload_becomes_a_model_to_edit():
    lyssa.convert("wild-dogs", "dogs.xml")
    answers = perform(explore.choose, {}, "own", model_file=("a.xml", Path("dogs.xml").read_text()))
    assert "[flows]" in answers["text"]
    assert f"{analysis_of('wild-dogs').reproduction_number.value:.4g}" in answers["explore-number"]


def test_a_model_without_a_reproduction_number_still_has_curves():
    text = model_text(example("seasonal")).replace("cos(", "exp(-t)*cos(")
    answers = perform(explore.choose, {"text": text}, "own")
    assert "not defined" in answers["explore-number"]
    assert "changes with time" in answers["explore-findings"]
    assert "<polyline" in answers["explore-curves"]


@pytest.mark.parametrize("name", CATALOG)
def test_sliders_hold_the_value_and_the_threshold(name):
    analysis = analysis_of(name)
    found = sliders(analysis)
    assert {slider.name for slider in found} == set(analysis.model.parameters)
    for slider in found:
        marks = [analysis.model.values[slider.name], analysis.thresholds.get(slider.name) or 0]
        assert slider.low <= min(marks) <= max(marks) <= slider.high
        assert 50 <= (slider.high - slider.low) / slider.step <= 200.001


CASES = "year,cases,dogs\n" + "".join(f"{2010 + n},{200 + 7 * n},40000\n" for n in range(8))
FIT = {"opened": "district", "column": "cases", "flow": "onset", "use.incidence": "estimate"}


@pytest.mark.parametrize(
    ("typed", "field", "words"),
    [
        ({"use.incidence": ""}, "unknowns", "Estimate"),
        ({"column": ""}, "column", "Choose the column"),
        ({"low.incidence": "0.001"}, "high.incidence", "both ends"),
        ({"low.incidence": "0.3", "high.incidence": "0.2"}, "low.incidence", "backward"),
        ({"use.removal": "estimate"}, "low.removal", "lowest and highest"),
        ({"reporting": "10"}, "reporting", "10%"),
        ({"value.dogs": "many"}, "value.dogs", "many"),
        ({"start": "spring"}, "start", "2019-03"),
        ({"where": "province"}, "where", "province=Hunan"),
        ({"per": "month"}, "per", "Change “Period”"),
        ({"time": "when"}, "time", "when"),
        ({"holdout": "7"}, "holdout", "hold out fewer"),
    ],
)
def test_a_fits_error_names_its_field(typed, field, words):
    found, message = refusal(fit.estimate, FIT | typed, table=("cases.csv", CASES))
    assert found == field
    assert words in message
    assert "--" not in message


def test_a_column_can_drive_a_parameter():
    typed = {"use.dogs": "column:dogs", "low.incidence": "0.001", "high.incidence": "0.1"}
    answers = perform(fit.estimate, FIT | typed, table=("cases.csv", CASES))
    Path("fitted.toml").write_bytes(answers["fitted.toml"])
    assert lyssa.load("fitted.toml").values["dogs"] == 40000


@pytest.mark.parametrize("name", CATALOG)
def test_the_quick_curves_are_those_of_simulate(name):
    model = example(name)
    strategy = list(model.strategies)[-1]
    quick, run = quick_run(model, 7, strategy), lyssa.simulate(model, 7, strategy=strategy)
    assert quick.times == pytest.approx(run["time"])
    for compartment, values in quick.compartments.items():
        assert values == pytest.approx(run[compartment], abs=1e-5 * run[compartment].max())


def test_a_run_that_goes_negative_is_not_drawn():
    text = 'format = 1\ntime_unit = "day"\ninitial = { S = 3 }\nflows = { culling = "S -> : 1" }'
    curves = perform(explore.choose, {"text": text}, "own")["explore-curves"]
    assert "S goes negative at time 3" in curves
    assert "<polyline" not in curves and "--allow" not in curves


def test_amounts_and_words_as_people_type_them():
    typed = {
        "costs.pep_course": "105,000.5",
        f"{ROUND}.until": "Never",
        f"{ROUND}.coverage.unowned": "the same",
    }
    planned = read(perform(plan.save, plan_form.STARTER | typed)["plan.toml"].decode())
    assert planned.assumptions["costs.pep_course"].value == 105000.5
    assert [r.unowned for r in planned.strategies["Yearly campaigns"].vaccination] == [0.7] * 10
    saved = perform(explore.save, {"opened": "district", "value.dogs": "43,000"})["district.toml"]
    assert b"value = 43000" in saved
    decimal_comma = {"opened": "district", "value.reproduction_number": "1,200"}
    assert refusal(explore.save, decimal_comma)[0] == "value.reproduction_number"


def test_notes_and_refusals_speak_of_no_command():
    lyssa.convert("wild-dogs", "dogs.xml")
    sbml = re.sub(
        '<annotation>.*?</annotation>| timeUnits="\\w+"',
        "",
        Path("dogs.xml").read_text(),
        flags=re.S,
    )
    shown = perform(explore.choose, {}, "own", model_file=("a.xml", sbml))["explore-model"]
    assert "change time_unit" in shown and "infected = [" in shown
    assert "lyssa convert" not in shown
    table = "date,village,doses\n" + "".join(f"2020-01-0{d},{v},5\n" for d in "123" for v in "AB")
    field, message = refusal(fit.read, table=("doses.csv", table))
    assert field == "sum"
    assert "by typing village=A under “Keep only”." in message


def test_explore_shows_and_takes_short_times_in_days():
    shown = perform(explore.choose, {"model": "district"})["explore-model"]
    box = shown.partition('name="value.incubation"')[2].partition("</div>")[0]
    assert box.startswith(' value="22.3"') and 'name="unit.incubation" value="days"' in box
    assert 22.3 < float(box.partition('max="')[2].partition('"')[0]) < 365
    form = {"opened": "district", "unit.incubation": "days"}
    for typed, days in (("22.3", 22.3), ("30", 30), ("2 weeks", 14)):
        saved = perform(explore.save, form | {"value.incubation": typed})["district.toml"]
        Path("saved.toml").write_bytes(saved)
        assert float(lyssa.load("saved.toml").values["incubation"]) * 365.25 == pytest.approx(days)
