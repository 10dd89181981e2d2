"""Replaying a history, and taking "endemic" at its word."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from plans import make, villages, yearly
from pytest import approx

import lyssa
from lyssa.engine.ensembles.executors import executor
from lyssa.planning.dogs.chains import IMPORTED, LOCAL
from lyssa.planning.dogs.geography import with_areas
from lyssa.planning.dogs.starts import Starts
from lyssa.planning.dogs.trial import Measures, Trial
from lyssa.planning.inputs.contents import Assumption, History, PastCounts, Program


def monthly(counts):
    counts = np.array(counts, float)
    return PastCounts(np.arange(-len(counts), 1), counts.reshape(len(counts), -1))


def with_history(plan, doses=None, cases=None, runs=200):
    plan = replace(plan, history=History(doses, cases), start_year=2030)
    # In districts this small, threads spend longer waiting for each other than they save.
    return lyssa.plan(plan, runs=runs, seed=1, workers=1)


def test_past_doses_give_each_areas_immunity():
    doses = np.zeros((24, 3))
    doses[0, 0], doses[12, 0], doses[18, 1] = 500, 300, 800
    fixed = {"turnover": 0.5, "immunity_years": 2, "unowned_share": 0}
    result = with_history(villages(make(years=2, dogs=3000, **fixed), 3), monthly(doses), runs=4)
    first = (0.3 + 0.7 * 0.5 / np.e) * np.exp(-11.5 / 12)
    expected = [first, 0.8 * np.exp(-5.5 / 12), 0]
    assert list(result.replay.area_immunity.values()) == approx(expected)
    assert result.strategies["nothing"].monthly_immunity[0] == approx(np.mean(expected))
    assert [(y.year, y.doses, y.found) for y in result.history] == [
        (2028, 500, None),
        (2029, 1100, None),
    ]


def test_doses_with_no_area_are_spread_over_all():
    fixed = {"turnover": 0.5, "immunity_years": 2}
    doses = PastCounts(np.array([-12, 0]), np.array([[4000.0]]))
    result = with_history(make(years=2, dogs=10_000, **fixed), doses, runs=4)
    assert result.strategies["nothing"].monthly_immunity[0] == approx(0.4 * np.exp(-0.5))


def uncertain(**values):
    plan = make(years=2, dogs=30_000, **values)
    wide = {"disease.incidence": Assumption(0.01, 0.002, 0.03)}
    return replace(plan, assumptions=plan.assumptions | wide)


@cache
def after_a_steady_record(incidence):
    found = np.random.default_rng(0).negative_binomial(6, 6 / (6 + 0.5 * 2500 * incidence), 96)
    return found, with_history(uncertain(detected=0.5), cases=monthly(found))


@pytest.mark.parametrize("incidence", [0.005, 0.02])
def test_cases_weigh_the_assumptions(incidence):
    found, result = after_a_steady_record(incidence)
    weighted = result.replay.weighted["disease.incidence"]
    # Without the cases, 90% lie between 0.0053 and 0.0247.
    assert weighted.low < incidence < weighted.high < weighted.low + 0.6 * (0.0247 - 0.0053)
    assert result.replay.explained and result.replay.chance_gone is None
    assert [year.found for year in result.history] == found.reshape(8, 12).sum(axis=1).tolist()


@pytest.mark.parametrize("incidence", [0.005, 0.02])
def test_cases_set_the_level_to_which_rabies_returns(incidence):
    """The first year rightly follows the record's last months, so it is the second that shows."""
    _, result = after_a_steady_record(incidence)
    second_year = result.strategies["nothing"].yearly["rabid_dogs"][1].mean
    assert second_year == approx(30_000 * incidence, rel=0.3)


@pytest.mark.parametrize(("incidence", "detected"), [(0.005, 0.5), (0.02, 1)])
def test_the_first_year_is_what_districts_with_such_records_go_on_to_have(incidence, detected):
    plan = with_areas(make(dogs=30_000, incidence=incidence, detected=detected))
    with executor(1, None) as pool:
        starts = Starts(replace(plan, history=History(None, monthly([1] * 12))), {}, 1, pool)
    nothing, generator, rows = Measures.of(Program(), 1, 30), np.random.default_rng(1), []

    def year_after(run):
        return run.future(nothing, np.zeros((2, 1, 30))).monthly[[LOCAL, IMPORTED]].sum(axis=0)

    for real in starts.batch(700, 1).runs():
        rabid = real.live_the_past(False).monthly[[LOCAL, IMPORTED]].sum(axis=0)
        found = generator.binomial(rabid, detected)
        planned = Trial(replace(starts.district, cases=monthly(found)), real.values, real.seed + 1)
        planned.live_the_past(True)
        rows.append((found, year_after(real), year_after(planned)))
    found, real, planned = np.array(rows).transpose(1, 0, 2)
    assert planned.mean() == approx(real.mean(), rel=0.1)
    # A record's last months tell most about the next few. After a high end the plan is up to a
    # fifth short in those, since cases with no areas are put into too few clusters.
    ending = found[:, -2:].sum(axis=1)
    for half in (ending > np.median(ending), ending <= np.median(ending)):
        assert planned[half, :2].mean() == approx(real[half, :2].mean(), rel=0.25)


@pytest.fixture
def few_replays(monkeypatch):
    """For tests of the start. Most of a plan's time goes to weighing the assumptions."""
    monkeypatch.setattr("lyssa.planning.dogs.starts._REPLAYS_A_RUN", 1)
    monkeypatch.setattr("lyssa.planning.dogs.starts._USUAL_REPLAYS", 1)


def test_the_plan_starts_where_the_last_cases_were(few_replays):
    found = np.zeros((24, 30))
    found[:, 0] = 6
    result = with_history(
        villages(uncertain(detected=1, incursions_per_year=0), 30), cases=monthly(found)
    )
    first_year = [area.yearly_rabid_dogs[0] for area in result.strategies["nothing"].areas.values()]
    assert first_year[0] > 10 * first_year[-1]


def test_a_record_that_cannot_be_explained_is_said_to_be():
    result = with_history(
        uncertain(detected=0.5), cases=monthly([400] * 36 + [1] * 36 + [900] * 36)
    )
    assert result.replay.explained is False
    assert "cannot explain" in result.warnings[0] and "Too few" in result.warnings[1]


def test_silence_means_more_the_longer_it_is_and_the_more_is_found(few_replays):
    def gone(months, detected):
        record = monthly([max(1, round(4 * detected))] * 12 + [0] * months)
        plan = make(years=2, dogs=10_000, incursions_per_year=0, detected=detected)
        replay = with_history(plan, cases=record).replay
        assert replay.silent_months == months
        return replay.chance_gone

    assert gone(3, 0.1) < gone(12, 0.1) < gone(12, 0.9) and gone(36, 0.9) == 1


def test_an_endemic_island_that_would_clear_itself_gets_no_verdict():
    plan = make({"x": Program(vaccination=yearly(0.6))}, dogs=5000, incursions_per_year=0)
    result = lyssa.plan(plan, runs=100, seed=1, budget=10**6)
    assert (result.recommended, result.levers, result.search) == (None, (), None)
    assert "incursions_per_year" in result.no_verdict and "No verdict" in repr(result)


def test_futures_that_contradict_endemic_are_set_aside_for_every_strategy_alike():
    plan = make({"token": Program(vaccination=yearly(0.001))}, dogs=50_000, incursions_per_year=0)
    result = lyssa.plan(plan, runs=300, seed=1)
    [note] = [note for note in result.notes if "set aside" in note]
    assert int(note.split("% of")[0].split()[-1]) > 30
    nothing, token = result.strategies.values()
    assert nothing.elimination_probability == 0 and token.elimination_probability < 0.12
    assert token.totals["rabid_dogs"].mean == approx(nothing.totals["rabid_dogs"].mean, rel=0.08)


@pytest.mark.external
def test_serengeti_from_its_doses_alone(external, tmp_path):
    folder = (external / "data" / "serengeti" / "villages").as_posix()
    (tmp_path / "plan.toml").write_text(
        f'format = 1\nyears = 2\nstart_year = 2023\npopulation.growth = "3.4%"\n'
        f'areas.file = "{folder}/villages.geojson"\nhistory.doses = "{folder}/doses.csv"\n'
        "disease.incursions_per_year = 7\n[strategies.nothing]"
    )
    history = lyssa.plan(tmp_path / "plan.toml", seed=1).history
    found = lyssa.data(f"{folder}/cases.csv", sum=True, per="year").column("cases")[1:]
    means = [year.rabid_dogs.mean for year in history]
    assert sum(means) == approx(3320, rel=0.35) and np.corrcoef(means, found)[0, 1] >= 0.25
    held = (y.rabid_dogs.low <= n <= y.rabid_dogs.high for y, n in zip(history, found, strict=True))
    assert sum(held) >= 16
