from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from lyssa.cli.plan_settings import changed_plan
from lyssa.errors import InputError
from lyssa.planning.inputs.contents import EVEN, Evenness
from lyssa.planning.inputs.reader import load_plan

VILLAGES = (
    "village,ward,people,dogs\nMto,North,6000,1200\nSão Juu,North,3000,500\nZiwa,South,1000,300\n"
)
AREAS = '[areas]\nfile = "villages.csv"\n'
TOTALS = "[population]\npeople = 5000\ndogs = 900\n"
UNKNOWN = [np.nan] * 3


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("plans").mkdir()

    def load(tables=AREAS, strategy="", **files):
        for name, text in ({"villages": VILLAGES} | files).items():
            Path(f"plans/{name}.csv").write_text(text, encoding="utf-8")
        text = f"format = 1\n{tables}\n[strategies.act]\n{strategy}\n"
        Path("plans/plan.toml").write_text(text, encoding="utf-8")
        return load_plan("plans/plan.toml")

    return load


@pytest.fixture
def past(read):
    def load(kind, text, top="", options="", areas=AREAS):
        plan = read(f'{top}\n{areas}[history]\n{kind} = {{ file = "a.csv"{options} }}', a=text)
        return getattr(plan.history, kind), " ".join(plan.warnings)

    return load


def test_totals_come_from_the_file(read):
    plan = read()
    assert (plan.people, plan.dogs, plan.warnings, plan.areas.centers) == (10000, 2000, (), None)
    assert plan.data_files == (Path("plans/villages.csv"),)


@pytest.mark.parametrize(
    ("columns", "dogs", "words"),
    [
        ("", [540, 225, 135], "multiplied by 0.45"),
        ('dogs = ""', [540, 270, 90], "in proportion to their people"),
        ('dogs = ""\npeople = ""', [300, 300, 300], "evenly"),
    ],
)
def test_a_total_is_shared_out(read, columns, dogs, words):
    plan = read(TOTALS + AREAS + columns)
    assert plan.areas.dogs == pytest.approx(dogs)
    assert words in plan.warnings[-1]


def test_a_count_of_equal_areas(read):
    areas = read(TOTALS + "[areas]\ncount = 2").areas
    assert (areas.names, areas.from_file) == (("Village 1", "Village 2"), False)
    assert areas.dogs.tolist() == [450, 450]


@pytest.mark.parametrize(
    ("value", "evenness"),
    [('"Even"', EVEN), ('"typical"', Evenness()), ('{ missed = "10%" }', Evenness(missed=0.1))],
)
def test_evenness(read, value, evenness):
    assert read(f"{AREAS}[delivery]\nevenness = {value}").evenness == evenness


def test_phases_in_different_areas_may_overlap(read):
    program = read(
        strategy='areas = { Ward = "north" }\nvaccination = [{ coverage = 0.7, until = 2 },'
        '{ coverage = 0.5, areas = ["ZIWA"], from = 0.5, until = 1, spread = "fill gaps" }]'
    ).strategies["act"]
    assert program.areas == (0, 1)
    assert [(r.time, r.areas, r.spread) for r in program.vaccination] == [
        (0, (0, 1), "everywhere"),
        (0.5, (2,), "fill-gaps"),
        (1, (0, 1), "everywhere"),
    ]


@pytest.mark.parametrize(
    ("tables", "strategy", "words"),
    [
        (AREAS, 'areas = ["Ziwaa"]', 'Did you mean "Ziwa"'),
        (AREAS, 'areas = ["North"]', 'column "ward"'),
        (AREAS, 'areas = ["Mto", "mto"]', "already here"),
        (AREAS, "areas = []", "one area or more"),
        (AREAS, 'areas = { ward = ["Nort"] }', 'Did you mean "North"'),
        (AREAS, 'vaccination = [{ coverage = 1 }, { coverage = 1, areas = "Ziwa" }]', 'in "Ziwa"'),
        (AREAS, 'vaccination = { coverage = 1, spread = "block" }', 'Did you mean "blocks"'),
        (TOTALS, 'areas = ["Mto"]', "has no areas"),
        (TOTALS + "[areas]\ncount = 20001", "", "20,000"),
        (AREAS + "count = 3", "", "not both"),
        (AREAS + 'dogs = ""', "", "number of dogs is missing"),
        (AREAS + 'dog = "a"', "", 'Did you mean "dogs"'),
        ('[areas]\nfile = "none.csv"', "", "There is no file"),
        (AREAS + "[history]\ndetected = 0.5", "", "Add cases"),
        (AREAS + '[history]\ndoses = { file = "a", pre = 1 }', "", 'Did you mean "per"'),
        (AREAS + "[delivery]\nevenness = 3", "", '"typical"'),
    ],
)
def test_errors_name_the_line_and_the_fix(read, tables, strategy, words):
    with pytest.raises(InputError, match=words) as error:
        read(tables, strategy)
    assert "plan.toml" in error.value.place


def test_dated_doses_are_added_up_by_month_and_area(past):
    doses, warnings = past(
        "doses",
        "date,ward,village,dogs vaccinated\n2021-10-03,North,Mto,100\n2021-10-19,North,Mto,20\n"
        "2021-12-30,North,sao  juu,7\n",
    )
    assert doses.edges.tolist() == [-3, -2, -1, 0]
    assert doses.counts.tolist() == [[120, 0, 0], [0, 0, 0], [0, 7, 0]]
    assert not warnings


def test_doses_each_june_stay_in_june(past):
    doses, _ = past("doses", "month,doses\n2019-06,1\n2020-06,2\n2021-06,3\n")
    assert doses.edges[np.flatnonzero(doses.counts[:, 0])].tolist() == [-31, -19, -7]


@pytest.mark.parametrize(
    "text",
    [
        "village,year,doses\nMto,2020,5\nMto,2021,6\nZiwa,2021,7\n",
        "village,2020,2021\nMto,5,6\nZiwa,,7\n",
        "year,Mto,Ziwa\n2020,5,0\n2021,6,7\n",
    ],
)
def test_years_are_kept_in_any_layout(past, text):
    doses, _ = past("doses", text)
    assert doses.edges.tolist() == [-24, -12, 0]
    assert doses.counts.tolist() == [[5, 0, 0], [6, 0, 7]]


def test_which_cases_are_zero_and_which_unknown(past):
    text = "village,month,cases\nMto,2021-09,1\nZiwa,2021-09,NA\nMto,2021-10,2\nZiwa,2021-12,3\n"
    cases, warnings = past("cases", text)
    assert_array_equal(cases.counts, [[1, 0, np.nan], [2, 0, 0], UNKNOWN, [0, 0, 3]])
    assert all(w in warnings for w in ('"São Juu"', "2 times", "1 of its 4", 'absent = "zero"'))


def test_a_line_list_and_the_quiet_months_after_it(past):
    text = "date,village,species\n2021-08-03,Mto,dog\n2021-08-09,Mto,dog\n2021-10-01,Ziwa,dog\n"
    cases, warnings = past("cases", text)
    assert cases.counts.tolist() == [[2, 0, 0], [0, 0, 0], [0, 0, 1]]
    assert cases.edges[-1] == -2 and "ends in October 2021" in warnings
    cases, _ = past("cases", text, options=', absent = "zero"')
    assert cases.edges[-1] == 0 and cases.counts.sum(axis=1).tolist() == [2, 0, 1, 0, 0]


def test_weeks_are_added_up(past):
    cases, _ = past("cases", "week,cases\n" + "".join(f"2021-W{w:02},1\n" for w in range(1, 53)))
    assert cases.counts[:, 0].tolist() == [4, 4, 5, 4, 5, 4, 4, 5, 4, 4, 5, 4]  # Mondays


def test_rows_after_the_start_are_counted_aloud(past):
    text = "village,year,doses\nMto,2020,5\nMto,2021,6\nZiwa,2021,7\n"
    doses, warnings = past("doses", text, "start_year = 2021")
    assert doses.counts.sum() == 5 and "2 rows with 13 doses" in warnings
    assert "ends in December 2021" in past("doses", text, "start_year = 2024")[1]
    assert past("doses", text, areas=TOTALS)[0].counts.tolist() == [[5], [13]]


@pytest.mark.parametrize(
    ("kind", "row", "words"),
    [
        ("doses", "Ziwwa,2021-02,1", r'row 3\n.*Did you mean "Ziwa"'),
        ("doses", "Ziwa,2021-02,-1", "row 3\n.*never negative"),
        ("cases", "Ziwa,2021-02,1.5", "row 3\n.*whole number"),
        ("cases", "Ziwa,1901-02,1", "100 years"),
    ],
)
def test_a_bad_row_of_a_record(past, kind, row, words):
    with pytest.raises(InputError, match=words):
        past(kind, f"village,month,{kind}\nMto,2021-01,4\n{row}\nMto,2021-03,4\n")


def test_set_works_with_every_new_key(read):
    assert "history.detected" not in read().assumptions
    plan = read(
        AREAS + '[history]\ndoses = "a.csv"\ncases = { file = "a.csv", where = { ward = 1 } }',
        'vaccination = { coverage = 0.7, areas = { ward = ["South"] }, spread = "blocks" }',
        a="village,ward,year,doses,cases\nMto,1,2020,50,2\nMto,1,2021,60,1\n",
    )
    detected = plan.assumptions["history.detected"]
    assert (plan.start_year, detected.value, detected.low, detected.high) == (2022, 0.1, 0.02, 0.2)
    settings = {"dogs": "4000", "detected": "50%", "evenness": "even", "start_year": "2023"}
    changed = changed_plan("plans/plan.toml", settings | {"model": "district"})
    assert changed.areas.dogs.tolist() == [2400, 1000, 600]
    assert (changed.evenness, changed.assumptions["history.detected"].high) == (EVEN, 0.5)
    assert changed.history.cases.edges.tolist() == [-36, -24, -12]
    assert (changed.history.doses.counts.sum(), changed.history.cases.counts.sum()) == (110, 3)
    assert changed.strategies == plan.strategies


@pytest.mark.external
def test_serengetis_record(external, read):
    folder = (external / "data" / "serengeti" / "villages").as_posix()
    plan = read(
        f'[areas]\nfile = "{folder}/villages.geojson"\n'
        f'[history]\ndoses = "{folder}/doses.csv"\ncases = "{folder}/cases.csv"'
    )
    assert (plan.history.doses.counts.sum(), plan.history.cases.counts.sum()) == (278_941, 3_320)
    assert (plan.start_year, plan.history.cases.counts.shape, plan.warnings) == (
        2023,
        (252, 88),
        (),
    )
