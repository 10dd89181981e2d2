"""Plans that start from what an officer knows. All values are illustrative."""

import pytest

import lyssa
from lyssa.errors import InputError
from lyssa.planning.inputs.reader import load_plan
from lyssa.planning.search import Design

STRATEGIES = """
[strategies.now]
[strategies.rounds]
vaccination = { coverage = 0.7 }
[strategies.both]
vaccination = { coverage = 0.7 }
routine_vaccination = 0.1
"""


@pytest.fixture
def load(tmp_path):
    def read(population, top=""):
        text = f"format = 1\nyears = 2\n{top}\n[population]\n{population}\n{STRATEGIES}"
        (tmp_path / "plan.toml").write_text(text)
        return load_plan(tmp_path / "plan.toml")

    return read


def test_a_ratio_gives_the_dogs_of_the_district_and_of_each_area(load, tmp_path):
    assert load("people = 9000\npeople_per_dog = 4.5").dogs == 2000
    (tmp_path / "areas.csv").write_text("village,people\nA,6000\nB,3000\n")
    plan = load('people_per_dog = 6\n[areas]\nfile = "areas.csv"')
    assert (plan.dogs, plan.areas.dogs.tolist()) == (1500, [1000, 500])


@pytest.mark.parametrize(
    ("population", "top", "message"),
    [
        ("people = 9000\ndogs = 500\npeople_per_dog = 6", "", "Remove one"),
        ("people = 300\npeople_per_dog = 6", "", "make 50 dogs"),
        ("people = 9000\npeople_per_dog = 0", "", "must lie between"),
        ("people_per_dog = 6", "", "number of people is missing"),
        ("people = 9000\ndogs = 500", 'campaigns = "replce"', "replace"),
    ],
)
def test_impossible_facts_are_refused(load, population, top, message):
    with pytest.raises(InputError, match=message):
        load(population, top)


def test_campaigns_add_to_todays_vaccination_unless_they_replace_it(load):
    population = "people = 9000\ndogs = 2000\nvaccinated_dogs = 200"
    adding, replacing = load(population), load(population, 'campaigns = "replace"')
    for plan, routine in ((adding, None), (replacing, (0, 0))):
        routines = [program.routine_vaccination for program in plan.strategies.values()]
        assert routines == [None, routine, (0.1, 0.1)]
        assert Design(0.5, duration=2).program(plan).routine_vaccination == routine
        assert Design(free_pep=True).program(plan).routine_vaccination is None
    result = lyssa.plan(replacing, runs=4, seed=1, workers=1)
    assert result.reference.cost_parts["routine vaccination"] == 0
    assert result.strategies["now"].cost_parts["routine vaccination"] > 0
    assert any("campaigns replace today's" in note for note in result.notes)
