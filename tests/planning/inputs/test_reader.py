import pickle
import re
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lyssa
from lyssa.errors import InputError
from lyssa.planning.inputs.contents import Program, Round
from lyssa.planning.inputs.defaults import DEFAULTS
from lyssa.planning.inputs.example import example_plan
from lyssa.planning.inputs.reader import load_plan
from lyssa.planning.inputs.values import ASSUMPTIONS

MANUAL = Path(__file__).parents[3] / "docs" / "reference" / "plan-file.md"


def text(strategy="", *, top="", population="", tables="", dogs=60000):
    """Lines: top is 2, dogs 5, population 6, tables 7, and the strategy 10 onward."""
    return (
        f"format = 1\n{top}\n[population]\npeople = 250000\ndogs = {dogs}\n{population}\n"
        f"{tables}\n[strategies.nothing]\n[strategies.act]\n{strategy}\n"
    )


@pytest.fixture
def read(tmp_path):
    def load(content):
        path = tmp_path / "plan.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_plan(path)

    return load


def spread(assumption):
    return assumption.low, assumption.value, assumption.high


def test_people_dogs_and_strategies_are_enough(read):
    plan = read(text())
    assert (plan.people, plan.dogs, plan.years, plan.currency) == (250000, 60000, 10, "USD")
    assert (plan.title, plan.rabies_free, plan.fitted) == ("plan", False, None)
    assert plan.assumptions == DEFAULTS
    assert list(plan.strategies.items()) == [("nothing", Program()), ("act", Program())]
    assert pickle.loads(pickle.dumps(plan)) == plan


def test_the_manuals_plan_loads(read):
    plan = read(re.search(r"```toml\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.S)[1])
    assert plan.strategies["yearly-70"].vaccination == tuple(Round(t, 0.7, 0.7) for t in range(10))
    assert plan.strategies["cull"].culling == tuple(Round(t, 0.4, 0.4) for t in range(10))
    assert spread(plan.assumptions["costs.dog_culled"]) == (5, 5, 5)


def test_the_example_loads_with_and_without_its_optional_lines(read, tmp_path):
    plan = read(example_plan())
    phases = plan.strategies["push-then-hold"].vaccination
    assert [r.time for r in phases] == [0, 1, 2, 3, 4, 6, 8]
    assert plan.strategies["cull-strays"].culling[0] == Round(0, 0, 0.5)
    (tmp_path / "villages.csv").write_text("village,ward,dogs\nA,North,10000\nB,South,30000\n")
    for name in ("doses", "cases"):
        (tmp_path / f"{name}.csv").write_text(f"month,village,{name}\n2026-11,A,9\n2026-12,B,4\n")
    full = read(re.sub(r"(?m)^# (?=\w+ = |\[\w+\]$)", "", example_plan()))
    assert full.areas.names == ("A", "B") and full.history.doses.counts.sum() == 13
    assert full.assumptions["population.current_coverage"].value == pytest.approx(4000 / 36000)
    last = full.strategies["cull-strays"]
    assert (last.routine_vaccination, last.rabid_culling) == ((0.3, 0), 0.2)
    assert (len(last.sterilization), last.pre_exposure) == (10, 0.01)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_plan_saved_on_windows_reads_the_same(read, encoding):
    typed = example_plan().replace("Example", "Ségou")
    saved = re.sub(r'"([^"\n]*)"', r"“\1”", typed).replace("\n", "\r\n").encode(encoding)
    assert read(saved) == read(typed)


@pytest.mark.parametrize(
    ("key", "written", "expected"),
    [
        ("disease.reproduction_number", "1.4", (1.4, 1.4, 1.4)),
        ("disease.reproduction_number", "{ value = 1.4, range = [1, 2] }", (1, 1.4, 2)),
        ("disease.incubation_days", '{ value = "22 days", range = ["2 weeks", 30] }', (14, 22, 30)),
        ("disease.immunity_years", '"18 months"', (1.5, 1.5, 1.5)),
        ("disease.incursions_per_year", '"2 per month"', (24, 24, 24)),
        ("disease.incidence", '"2% per year"', (0.02, 0.02, 0.02)),
        ("people.seek_pep", '{ value = "70%", range = ["60%", 0.8] }', (0.6, 0.7, 0.8)),
    ],
)
def test_assumptions_are_read_in_their_own_units(read, key, written, expected):
    table, name = key.split(".")
    assumption = read(text(tables=f"[{table}]\n{name} = {written}")).assumptions[key]
    assert spread(assumption) == expected
    assert (assumption.is_default, assumption.source) == (False, "")
    assert assumption.description == DEFAULTS[key].description


@pytest.mark.parametrize("written", ["12000", '"12000"', '"20%"', "0.2"])
def test_vaccinated_dogs_become_a_share_of_owned_dogs(read, written):
    plan = read(text(population=f"vaccinated_dogs = {written}\nunowned_share = 0.2"))
    assert plan.assumptions["population.current_coverage"].value == 12000 / 48000


def test_phases_are_written_out_in_order_without_missed_years(read):
    plan = read(
        text(
            """vaccination = [
              { coverage = { owned = 0.5, unowned = "10%" }, every = 4, from = "3 years" },
              { coverage = 0.7, every = "6 months", until = 3, skip = [2] },
            ]"""
        )
    )
    early = [Round(Fraction(half, 2), 0.7, 0.7) for half in (0, 1, 4, 5)]
    assert plan.strategies["act"].vaccination == (*early, Round(3, 0.5, 0.1), Round(7, 0.5, 0.1))


@settings(max_examples=40)
@given(st.integers(2, 50), st.integers(1, 40), st.integers(0, 23), st.integers(1, 700))
def test_rounds_match_a_walk_through_the_months(read, years, every, start, length):
    timing = f'every = "{every} months", from = "{start} months", until = "{start + length} months"'
    plan = read(text(f"vaccination = {{ coverage = 0.7, {timing} }}", top=f"years = {years}"))
    months = range(start, min(start + length, 12 * years), every)
    assert [12 * r.time for r in plan.strategies["act"].vaccination] == list(months)


def test_pep_sets_only_the_chances_that_it_names(read):
    assert read(text('pep = { start_pep = "95%" }')).strategies["act"].pep == {
        "people.start_pep": 0.95
    }
    free = read(text('pep = "free"', tables="[people]\nseek_pep_if_free = 0.93"))
    assert free.strategies["act"].pep == {"people.seek_pep": 0.93}


def test_a_district_can_start_free_of_rabies(read):
    assert read(text(top='start = "Rabies free"')).rabies_free


def test_another_currency_needs_only_the_costs_in_use(read):
    costs = "[costs]\ndog_vaccinated = 5000\npep_course = 90000\nwillingness_to_pay = 1e6"
    plan = read(text(top='currency = "TZS"', tables=costs))
    assert plan.currency == "TZS"
    assert "US dollars" in plan.assumptions["costs.pre_exposure_course"].description
    with pytest.raises(InputError, match="give pre_exposure_course in TZS"):
        read(text("pre_exposure = 0.01", top='currency = "TZS"', tables=costs))


@pytest.mark.parametrize("label", ["usd", "US$", "U.S. dollars", "\uff35\uff33\uff24"])
def test_dollars_keep_the_default_costs_however_they_are_spelled(read, label):
    assert read(text(top=f'currency = "{label}"')) == read(text())


def test_a_fit_is_found_beside_the_plan(read, tmp_path):
    (tmp_path / "fitted.toml").write_text(
        'format = 1\nextends = "district"\n[draws]\nreproduction_number = [1.3, 1.4]\n'
    )
    plan = read(text(tables='[disease]\nmodel = "fitted.toml"'))
    assert plan.fitted.draws["reproduction_number"] == (1.3, 1.4)


def vaccinate(entries):
    return text(f"vaccination = {{ coverage = 0.7, {entries} }}")


def assume(table, entry):
    return text(tables=f"[{table}]\n{entry}")


BAD = [
    (text("vaccination = { coverage = 70 }"), 10, 'write 0.7 or "70%"'),
    (text("[strategies.act.vaccination]\nevery = 1\ncoverage = 70"), 12, 'write 0.7 or "70%"'),
    (text("[strategies.act.vaccination]\nevery = 1\ncoverge = 1"), 12, 'mean "coverage"'),
    (text("[[strategies.act.vaccination]]\nevery = 1\ncoverage = 70"), 12, "For 70%"),
    (
        text(
            "[[strategies.act.vaccination]]\nuntil = 2\ncoverage = 0.7\n"
            "[[strategies.act.vaccination]]\nfrom = 2\n"
            "[strategies.act.vaccination.coverage]\nowned = 0.5\nunowned = 20"
        ),
        17,
        "For 20%",
    ),
    (text(dogs="9" * 5000), 5, "too long to read"),
    (text(tables="[flows]"), 7, "model file, and not a plan"),
    (text('vaccination = { coverage = "170%" }'), 10, "between 0 and 1"),
    (text('vaccination = { coverage = "0,7" }'), 10, "decimal point"),
    (text("vaccination = { coverage = nan }"), 10, "Cannot read nan"),
    (text("vaccination = { coverage = { owned = 0.7 } }"), 10, '"unowned" is missing'),
    (text("vaccination = { coverage = { onwed = 0.7 } }"), 10, 'mean "owned"'),
    (text("vaccination = 0.7"), 10, '{ coverage = "70%"'),
    (text("vacination = { coverage = 0.7 }"), 10, 'mean "vaccination"'),
    (text("routine_vaccination = 30"), 10, "For 30%"),
    (text("pep = { seek = 0.9 }"), 10, 'mean "seek_pep"'),
    (text("pep = 0.9"), 10, 'Write "free"'),
    (text("culling = { share = 0.4 }"), 10, "dog_culled = "),
    (text("sterilization = { share = 0.4 }"), 10, "dog_sterilized = "),
    (
        text('culling = { share = 0.4, dogs = "stray" }', tables="[costs]\ndog_culled = 1"),
        11,
        "all, unowned",
    ),
    (
        text("vaccination = [\n{ coverage = 0.7, until = 5 },\n{ coverage = 0.5, from = 4 }]"),
        12,
        "End the earlier one",
    ),
    (vaccinate("every = 1e-200"), 10, "limit of 600 rounds"),
    (vaccinate('every = "1 day"'), 10, "limit of 600 rounds"),
    (vaccinate("every = 0"), 10, '"6 months"'),
    (vaccinate('every = "yearly"'), 10, '"1 year"'),
    (vaccinate("from = 2027"), 10, "since the plan's start"),
    (vaccinate("until = 2030"), 10, "calendar year"),
    (vaccinate("from = 3, until = 3"), 10, '"until" after "from"'),
    (vaccinate("every = 2, skip = [2]"), 10, "1, 3, 5, 7, 9"),
    (vaccinate("skip = [2.5]"), 10, "whole years"),
    (text(population="vaccinated_dogs = 70000"), 6, "(70,000) than dogs (60,000)"),
    (text(population="vaccinated_dogs = 58000"), 6, "lower unowned_share"),
    (text(population="vaccinated_dogs = 12.000"), 6, "no point or comma"),
    (text(population="vaccinated_dogs = 100\ncurrent_coverage = 0.1"), 6, "Remove one"),
    (text(population='replacement = "6 months"'), 6, '"1 / (6 months)"'),
    (text(population="years = 5"), 6, "top of the file"),
    (text(dogs="600.000"), 5, "no point or comma"),
    (text(dogs="60,000"), 5, "no commas"),
    (text(dogs=-5), 5, "between 100 and"),
    (text(dogs="{ value = 500, range = [400, 600] }"), 5, "Remove the range"),
    (text().replace("dogs = 60000", ""), 3, '"dogs = 60000" under [population]'),
    (text(top="people = 5"), 2, "belongs under [population]"),
    (text(top="years = 1"), 2, "between 2 and 50 years"),
    (text(top="years = 51"), 2, "between 2 and 50 years"),
    (text(top="years = 2.5"), 2, "whole number"),
    (text(top='start = "epidemic"'), 2, '"endemic"'),
    (text(top='currency = "TZS"'), 2, "dog_vaccinated, pep_course and willingness_to_pay in TZS"),
    (assume("disease", "reproduction_numbr = 1.2"), 8, 'mean "reproduction_number"'),
    (assume("disease", "seek_pep = 0.5"), 8, "belongs under [people]"),
    (assume("disease", "incidence = 1"), 8, 'write 0.01 or "1%"'),
    (assume("disease", "incidence = [0.01, 0.02]"), 8, "value = 1.2, range"),
    (assume("disease", 'incubation_days = "2 per year"'), 8, "wrong unit"),
    (assume("disease", 'model = "gone.toml"'), 8, "There is no file"),
    (assume("costs", "pep_course = 5.000"), 8, "Write 5000 or 5."),
    (assume("costs", 'campaign = { value = 900, range = [1, "2.500"] }'), 8, "2500 or 2.5"),
    (assume("costs", "discount_rate = 3"), 8, 'write 0.03 or "3%"'),
    (assume("costs", 'pep_course = "$45"'), 8, "no currency sign"),
    (assume("costs", "pep_course = { value = 5, range = [1, 2] }"), 8, "outside its range"),
    (assume("costs", "pep_course = { value = 5, range = [9, 2] }"), 8, "lower end first"),
    (assume("costs", "pep_course = { value = 5, range = [9] }"), 8, "lowest and the highest"),
    (text().split("[strategies")[0] + "[strategies]", 8, "no strategies"),
    (text().replace("format = 1", "format = 2"), 1, "Upgrade"),
    (text().replace("format = 1", ""), 1, '"format = 1"'),
]


@pytest.mark.parametrize(("content", "line", "fix"), BAD, ids=[fix for *_, fix in BAD])
def test_bad_input_gets_the_file_the_line_and_the_fix(read, content, line, fix):
    with pytest.raises(InputError) as caught:
        read(content)
    assert f"plan.toml, line {line}:" in caught.value.place
    assert fix in caught.value.problem


RABID_CULLING = text('rabid_culling = "20%"', top="years = 2")
FITTED = assume("disease", 'model = "fit.toml"')
SEASONAL = """format = 1
time_unit = "year"
infected = ["I"]
initial = { S = 99, I = 1 }
flows = { infection = "S -> I : (2 + sin(t)) * S * I / 100", recovery = "I -> S : I" }
"""


@pytest.mark.parametrize(
    ("content", "fit", "options", "line", "fix"),
    [
        (RABID_CULLING, "", (), '10: rabid_culling = "20%"', '"dog_culled = ..." under [costs]'),
        (RABID_CULLING, "", ("--set", "dogs=9000"), "10: rabid_culling", "dog_culled"),
        (FITTED, SEASONAL, (), "8: model", "reproduction number"),
        (FITTED, "a workbook\0", (), "8: model", "not a text file"),
        (
            vaccinate("from = 4"),
            "",
            ("--set", "years=3"),
            "10: vaccination",
            "(with --set years=3)",
        ),
    ],
)
def test_faults_found_later_get_the_line_too(command, content, fit, options, line, fix):
    Path("plan.toml").write_text(content)
    Path("fit.toml").write_text(fit)
    status, _, errors = command("plan", "plan.toml", "--runs", 4, "--seed", 1, *options)
    assert status == 2
    assert errors.startswith(f"plan.toml, line {line}")
    assert fix in errors


def test_a_setting_can_give_the_cost_of_rabid_culling(command):
    Path("plan.toml").write_text(RABID_CULLING)
    assert command("plan", "plan.toml", "--runs", 4, "--set", "dog_culled=5")[0] == 0


def test_a_model_is_not_taken_for_a_plan(read):
    with pytest.raises(InputError, match="model file, and not a plan"):
        read(lyssa.models("dog-seir"))


ODD_VALUES = ["0", "-1", "inf", "1e308", "9" * 400, "true", '""', '"1/0"', '"x"', "[]", "{}"]
ODD_VALUES += ["[{}]", "2020-01-01", '"1e-400"', "[[1]]", '"(-1)^0.5"', "{ value = {} }"]


@settings(max_examples=150)
@given(st.data(), st.sampled_from(ODD_VALUES))
def test_any_value_in_any_place_is_read_or_refused(read, data, value):
    plan = re.sub(r" +#.*", "", re.sub(r"(?m)^# (?=\w+ = )", "", example_plan()))
    places = list(re.finditer(r'(?<= = )("[^"\n]*"|[\d.]+)', plan))
    places += re.finditer(r"(?m)(?<= = )\{.*\}$", plan)
    place = data.draw(st.sampled_from(places))
    with suppress(InputError):
        loaded = read(plan[: place.start()] + value + plan[place.end() :])
        assert all(0 <= a.low <= a.value <= a.high < 1e16 for a in loaded.assumptions.values())


def test_every_default_is_explained_and_could_have_been_typed():
    assert set(ASSUMPTIONS) - set(DEFAULTS) == {
        "costs.vaccine_dose",
        "costs.consumables",
        "costs.team_day",
        "costs.livestock_per_rabid_dog",
        "costs.livestock_head",
        "costs.dog_culled",
        "costs.dog_sterilized",
        "history.detected",
    }
    manual = MANUAL.read_text(encoding="utf-8")
    for key, default in DEFAULTS.items():
        low, value, high = map(ASSUMPTIONS[key].read, spread(default))
        assert low <= value <= high
        assert default.description and default.source and default.is_default
        shown = f"{low:g} to {high:g}" if low < high else "fixed"
        row = [f"`{key.split('.')[1]}`", default.description, f"{value:g}", shown, default.source]
        assert " | ".join(row) in manual


@pytest.mark.parametrize(
    ("key", "name", "per_year"),
    [
        ("disease.reproduction_number", "reproduction_number", 1),
        ("disease.incidence", "incidence", 1),
        ("disease.incubation_days", "incubation", 365.25),
        ("disease.infectious_days", "infectious_period", 365.25),
        ("disease.immunity_years", "immunity", 1),
        ("disease.density_dependence", "density_dependence", 1),
        ("population.turnover", "turnover", 1),
        ("population.replacement", "replacement", 1),
        ("population.unowned_share", "unowned_share", 1),
    ],
)
def test_the_defaults_agree_with_the_district_model(key, name, per_year):
    parameter, default = lyssa.load("district").parameters[name], DEFAULTS[key]
    assert parameter.value * per_year == pytest.approx(default.value)
    if parameter.range:
        ends = [end * per_year for end in parameter.range]
        assert ends == pytest.approx([default.low, default.high])
