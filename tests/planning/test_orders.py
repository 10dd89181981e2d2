"""Orders, itemized costs and counts of people, against sums done by hand. All is illustrative."""

import json

import numpy as np
import openpyxl
import pytest
from pytest import approx

import lyssa
from lyssa.errors import InputError
from lyssa.formats.workbook import write_workbook
from lyssa.planning.burden import with_burden
from lyssa.planning.inputs.reader import load_plan
from lyssa.present.plan.workbook.sheets import workbook_sheets

PEOPLE = """[people]
bites_per_rabid_dog = 0.5
seek_pep = 0.5
start_pep = 1
complete_pep = 1
protection_complete = 1
rabies_without_pep = 0.2
healthy_bites_per_dog = 0.02
healthy_seek_pep = 0.25
"""
ITEMS = """vaccine_dose = 0.4
consumables = 0.1
team_day = 50
wastage = 0.2
dogs_per_team_day = 50
campaign_days = 25
pep_course = 30
livestock_per_rabid_dog = 0.1
livestock_head = 200"""


def write(folder, population="", costs="", more=""):
    (folder / "areas.csv").write_text("village,people,dogs\n=A,30000,5000\nB,90000,15000\n")
    (folder / "plan.toml").write_text(
        f'format = 1\nyears = 2\n[areas]\nfile = "areas.csv"\n[delivery]\nevenness = "even"\n'
        f"[population]\n{population}\n{PEOPLE}[costs]\n{costs}\n{more}\n[strategies.now]\n"
        '[strategies.act]\nvaccination = { coverage = 0.6, areas = ["B"], until = 1 }\n'
    )
    return folder / "plan.toml"


@pytest.fixture(scope="module")
def itemized(tmp_path_factory):
    path = write(tmp_path_factory.mktemp("orders"), costs=ITEMS)
    return lyssa.plan(path, runs=20, seed=1, workers=1, willingness_to_pay=1e6)


def test_orders_follow_from_the_dogs_reached(itemized):
    act = json.loads(json.dumps(itemized.to_dict()))["strategies"]["act"]
    # 9,000 dogs take 180 team-days, which is 8 teams within 25 days.
    expected = {"doses_to_order": 11250, "team_days": 180, "teams": 8, "days": 22.5}
    for key, amount in expected.items():
        assert act["orders"][key] == approx([amount, 0], rel=0.01)
        assert act["areas"]["B"]["orders"][key] == approx([amount, 0], rel=0.01)
        assert act["areas"]["=A"]["orders"][key] == [0, 0]
    courses = np.array([year["mean"] for year in act["yearly"]["pep_courses"]])
    assert act["orders"]["vials_into_skin"] == approx(1.5 * courses)
    vials = np.array([area["orders"]["vials_into_muscle"] for area in act["areas"].values()])
    assert vials.sum(axis=0) == approx(4 * courses)
    rabid = np.array(act["areas"]["=A"]["yearly_rabid_dogs"])
    assert vials[0] == approx(4 * (rabid * 0.25 + 5000 * 0.005), rel=0.1)


def test_items_add_up_to_each_years_cost(itemized):
    act = itemized.strategies["act"]
    costs = {item.price_key.removeprefix("costs."): item.costs[0] for item in act.cost_items}
    assert [costs[key] for key in ("vaccine_dose", "consumables", "team_day")] == approx(
        [4500, 900, 9000], rel=0.01
    )
    assert costs["livestock_head"] == approx(20 * act.yearly["rabid_dogs"][0].mean)
    assert sum(costs.values()) == approx(act.yearly["cost"][0].mean)
    assert "costs.dog_vaccinated" not in itemized.plan.assumptions


def test_the_workbook_has_the_work_plan_and_a_live_budget(itemized, tmp_path):
    write_workbook(tmp_path / "plan.xlsx", workbook_sheets(itemized))
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    work = book["Work plan"]
    assert (work["A2"].value, work["A2"].data_type, work["A2"].quotePrefix) == ("=A", "s", True)
    assert (work["A3"].value, work["A3"].quotePrefix) == ("B", False)
    assert work["D3"].value == approx(11250, rel=0.01)
    total = 0
    for number, (name, year, _, item, count, price, cost, _) in enumerate(book["Budget"].values, 1):
        if (name, year) == ("act", 1) and item:
            assert cost == f"=E{number}*F{number}"
            total += count * book["Prices"][price.removeprefix("=Prices!").replace("$", "")].value
    assert total == approx(itemized.strategies["act"].yearly["cost"][0].mean)
    standard = dict(zip(*list(book["Summary"].values)[0:4:3], strict=True))
    assert (standard["Verdict"], standard["Chance of being best"]) == ("yardstick", None)
    assert standard["Chance of interruption"] == itemized.reference.interruption_probability


@pytest.mark.parametrize(
    ("population", "costs", "message"),
    [
        ("", "vaccine_dose = 1", "needs team_day"),
        ("", "livestock_head = 1", "needs livestock_per_rabid_dog"),
        ("", ITEMS + "\ndog_vaccinated = 2", "already covers"),
        ("bite_patients = 200000", "", "more than the 120,000 people"),
        ("bite_patients = 1.200", "", "two amounts"),
    ],
)
def test_inputs_that_do_not_fit_together_are_refused(tmp_path, population, costs, message):
    with pytest.raises(InputError, match=message):
        load_plan(write(tmp_path, population, costs))


@pytest.mark.parametrize(
    ("population", "more", "incidence", "note"),
    [
        # A rabid dog causes 0.05 deaths and 0.25 patients. Healthy dogs cause 100 patients.
        ("human_deaths = 20", "", 0.02, "from the 20 deaths"),
        ("bite_patients = 175", "", 0.015, "healthy dogs' bites are taken out"),
        ("bite_patients = 175\nhuman_deaths = 0", "", 0.015, "from the 175 bite"),
        ("bite_patients = 90", "", 0.01, "could not set"),
        ("bite_patients = 9000", "", 0.01, "could not set"),
        ("human_deaths = 20", "[disease]\nincidence = 0.005", 0.005, "only check"),
    ],
)
def test_counts_of_people_set_the_incidence(tmp_path, population, more, incidence, note):
    plan, notes = with_burden(load_plan(write(tmp_path, population, more=more)), 1, None)
    found = plan.assumptions["disease.incidence"]
    assert (found.value, (found.low + found.high) / 2) == approx((incidence, incidence))
    assert note in notes[0]


def test_vaccination_is_allowed_for_and_a_count_that_disagrees_gets_a_warning(tmp_path):
    population = "human_deaths = 6\nbite_patients = 900\ncurrent_coverage = 0.1"
    result = lyssa.plan(write(tmp_path, population), runs=300, seed=1, workers=1)
    assert result.plan.assumptions["disease.incidence"].value > 1.2 * 120 / 20000
    assert result.strategies["now"].yearly["human_deaths"][0].mean == approx(6, rel=0.2)
    (warning,) = (text for text in result.warnings if "its assumptions lead to" in text)
    assert "900 bite patients" in warning
