"""The planner against closed forms, a worked case and brute force, with illustrative values."""

import json
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import product

import numpy as np
import pytest
from examples import example
from plans import make, outcomes, yearly
from pytest import approx

import lyssa
from lyssa.engine.ensembles.executors import executor, watcher
from lyssa.planning import search
from lyssa.planning.dogs.futures import DogRuns
from lyssa.planning.dogs.geography import with_areas
from lyssa.planning.dogs.starts import Starts
from lyssa.planning.draws import draw, fitted_columns
from lyssa.planning.economics import efficient_frontier
from lyssa.planning.inputs.contents import EVEN, Program
from lyssa.planning.ledger import ledger
from lyssa.planning.levers import levers
from lyssa.planning.plan import search_dogs


@pytest.mark.parametrize("values", [{}, {"reproduction_number": 1.7, "density_dependence": 1}])
def test_the_models_endemic_incidence_is_the_stated_one(values):
    end = lyssa.simulate(example("district", **values), until=40, step=1).to_dataframe().iloc[-1]
    dogs = sum(end[f"{stage}_{group}"] for stage in "SEIV" for group in "ou")
    assert (end["E_o"] + end["E_u"]) / (22.3 / 365.25) / dogs == approx(0.01, rel=1e-4)


@pytest.mark.parametrize("dogs", [5000, 100_000])
def test_uncontrolled_incidence_is_in_the_field_range(dogs):
    for year in outcomes(make(dogs=dogs))["nothing"].yearly["rabid_dogs"]:
        assert 0.005 < year.mean / dogs < 0.02


def test_yearly_campaigns_eliminate_unless_rabies_is_imported():
    strategies = {"campaigns": Program(vaccination=yearly(0.7))}
    closed = outcomes(make(strategies, dogs=100_000, incursions_per_year=0), 200)
    assert closed["campaigns"].elimination_probability > 0.9
    assert closed["campaigns"].years_to_elimination.mean < 3
    assert closed["nothing"].elimination_probability < 0.2
    assert outcomes(make(strategies))["campaigns"].elimination_probability < 0.2


def test_imported_cases_are_not_local_ones():
    plan = make(rabies_free=True, reproduction_number=0, incursions_per_year=20)
    found = outcomes(plan)["nothing"]
    assert found.totals["rabid_dogs"].mean == approx(200, rel=0.03)
    assert found.elimination_probability == 1


def test_culling_works_only_if_transmission_depends_on_density():
    def left(**values):
        # With 64 runs, the ratio's standard deviation is 0.012.
        found = outcomes(make({"cull": Program(culling=yearly(0.4))}, **values), 1000)
        return found["cull"].totals["rabid_dogs"].mean / found["nothing"].totals["rabid_dogs"].mean

    usual, dense = left(), left(density_dependence=1)
    assert usual > 0.7
    assert dense < 0.7 * usual
    assert left(density_dependence=1, replacement=0) < 0.5 * dense


def test_immunity_doses_and_culls_follow_closed_forms():
    strategies = {
        "campaigns": Program(vaccination=yearly(0.7, 0.2)),
        "cull": Program(culling=yearly(0, 0.5)),
        "sterilize": Program(sterilization=yearly(0.3)),
    }
    fixed = {"turnover": 0.5, "immunity_years": 2, "unowned_share": 0.2, "replacement": 2}
    found = outcomes(make(strategies, 2, rabies_free=True, incursions_per_year=0, **fixed))
    campaigns = found["campaigns"]
    assert campaigns.monthly_immunity[0] == approx(0.6, rel=0.003)
    assert campaigns.yearly["lowest_immunity"][0].mean == approx(0.6 / np.e, rel=0.005)
    assert [year.mean for year in campaigns.yearly["doses"]] == approx([30_000] * 2, rel=0.002)
    killed = [year.mean for year in found["cull"].yearly["dogs_killed"]]
    assert killed == approx([5000, 5000 * (1 - 0.5 * np.exp(-2.5))], rel=0.005)
    first, second = (year.mean for year in found["sterilize"].yearly["dogs_sterilized"])
    # The gap in numbers obeys gap' = 0.5 * 0.3 * exp(-0.5 t) - 2.5 gap.
    gap = 0.15 * (np.exp(-0.5) - np.exp(-2.5)) / 2
    assert first == approx(15_000)
    assert second == approx(15_000 * (1 - 0.3 * np.exp(-0.5)) * (1 - gap), rel=0.003)


def test_a_plan_starts_at_the_immunity_of_its_current_coverage():
    fixed = {"turnover": 0.5, "immunity_years": 2, "unowned_share": 0, "incursions_per_year": 0}
    plan = make(years=2, rabies_free=True, current_coverage=0.5, **fixed)
    found = outcomes(replace(plan, evenness=EVEN))["nothing"]
    mean = 0.5 / (1 - 0.5 / np.e) * (1 - 1 / np.e)
    assert found.monthly_immunity == approx([mean] * 25, rel=0.005)
    assert found.totals["doses"].mean == approx(50_000, rel=0.002)


def test_zero_coverage_equals_the_baseline_exactly():
    zero = Program("", yearly(0), yearly(0), yearly(0), routine_vaccination=(0, 0))
    found = outcomes(make({"zero": zero}, campaign=100, yearly=100))
    assert replace(found["zero"], program=Program(), chance_best=1) == found["nothing"]


def test_costs_and_dalys_worked_by_hand():
    people = {"bites_per_rabid_dog": 0.5, "rabies_without_pep": 0.2, "years_lost": 2}
    people |= {"seek_pep": 0.8, "start_pep": 0.5, "complete_pep": 0.5, "protection_incomplete": 0.5}
    people |= {"healthy_bites_per_dog": 0.01, "protection_complete": 1, "healthy_seek_pep": 0.2}
    costs = {"dog_vaccinated": 2, "campaign": 100, "yearly": 50, "pep_course": 10}
    plan = make(years=2, discount_rate=0.25, **people, **costs)
    program = Program(vaccination=yearly(0.7, years=1), culling=yearly(0.1, years=1))
    counts = [[200, 100], [1000, 1000], [700, 0], [0, 30], [100, 0], [0, 0], [0, 0]]
    dogs = DogRuns(*np.array(counts, float)[:, :, None], *np.zeros((3, 1)))
    book = ledger(plan, program, dogs, draw(plan, {}, 1, 1), None)
    # 100 and 50 people are bitten, and PEP protects 0.8 * 0.5 * 0.75 = 30% of them.
    assert book.yearly["human_deaths"].ravel() == approx([14, 7])
    assert book.yearly["pep_courses"].ravel() == approx([41, 21])
    assert book.total("dalys") == approx((14 + 7 * 0.8) * (1 + 0.8))
    assert book.total("cost") == approx(1400 + 500 + 2 * 100 + 50 + 410 + 0.8 * (60 + 210))

    many = DogRuns(*np.repeat(np.array(counts, float)[:, :, None], 4000, 2), *np.zeros((3, 1)))
    deaths = ledger(plan, program, many, draw(plan, {}, 4000, 1), 1).total("human_deaths")
    assert (deaths.mean(), deaths.var()) == (approx(21, rel=0.015), approx(21, rel=0.08))


@cache
def totals(**values):
    program = Program(vaccination=yearly(0.2), pre_exposure=0.01)
    found = outcomes(make({"x": program}, 4, **({"reproduction_number": 1.4} | values)))["x"]
    return {name: spread.mean for name, spread in found.totals.items()}


@pytest.mark.parametrize(
    ("name", "value", "measure", "rises"),
    [
        ("reproduction_number", 1.7, "rabid_dogs", True),
        ("incidence", 0.02, "rabid_dogs", True),
        ("incursions_per_year", 50, "rabid_dogs", True),
        ("immunity_years", 1, "rabid_dogs", True),
        ("turnover", 1, "rabid_dogs", True),
        ("current_coverage", 0.3, "rabid_dogs", False),
        ("bites_per_rabid_dog", 0.75, "human_deaths", True),
        ("rabies_without_pep", 0.3, "human_deaths", True),
        ("seek_pep", 0.95, "human_deaths", False),
        ("start_pep", 0.5, "human_deaths", True),
        ("protection_incomplete", 0.5, "human_deaths", True),
        ("healthy_bites_per_dog", 0.05, "pep_courses", True),
        ("healthy_seek_pep", 0.05, "pep_courses", False),
        ("years_lost", 30, "dalys", False),
        ("discount_rate", 0.1, "dalys", False),
        ("dog_vaccinated", 3, "cost", True),
        ("campaign", 500, "cost", True),
        ("yearly", 500, "cost", True),
        ("pep_course", 15, "cost", False),
        ("pre_exposure_course", 40, "cost", True),
    ],
)
def test_each_assumption_moves_the_outcome_the_expected_way(name, value, measure, rises):
    change = totals(**{name: value})[measure] - totals()[measure]
    assert change > 0 if rises else change < 0


def test_each_measure_saves_lives():
    strategies = {
        "routine": Program(routine_vaccination=(0.3, 0)),
        "rabid": Program(rabid_culling=0.3),
        "pep": Program(pep={"people.seek_pep": 0.98}),
        "complete": Program(pep={"people.complete_pep": 1}),
        "before": Program(pre_exposure=0.5),
        "every-year": Program(vaccination=yearly(0.3)),
        "missed-year": Program(vaccination=yearly(0.3)[:1] + yearly(0.3)[2:]),
    }
    found = outcomes(make(strategies, 4))
    averted = {name: found[name].deaths_averted for name in strategies}
    assert all(spread.mean > 0 for spread in averted.values())
    assert averted["pep"].low >= 0  # the same dogs and the same bites
    assert averted["before"].mean == approx(found["nothing"].totals["human_deaths"].mean / 2, 0.05)
    assert averted["every-year"].mean > averted["missed-year"].mean


@pytest.mark.parametrize("values", [{"dogs": 100}, {"unowned_share": 1}, {"current_coverage": 1}])
def test_every_measure_at_its_limit(values):
    program = Program("", yearly(1), yearly(1), yearly(1), (1, 1), 1, pre_exposure=1)
    found = lyssa.plan(make({"all": program}, 3, **values), runs=16, seed=1)
    assert found.strategies["all"].totals["human_deaths"].high == 0
    json.dumps(found.to_dict(), allow_nan=False)


def test_incursions_that_swamp_a_small_district_are_flagged():
    for dogs, flagged in ((1000, True), (50_000, False)):
        found = lyssa.plan(make(dogs=dogs, incursions_per_year=25), runs=32, seed=1)
        assert any("suits a district" in text for text in found.warnings) == flagged


def test_frontier_drops_strategies_beaten_by_one_or_by_a_mix():
    costs, dalys = np.array([[0, 100], [50, 95], [100, 50], [120, 60], [300, 30]], float).T
    assert efficient_frontier(costs, dalys) == {0: None, 2: 2, 4: 10}


def test_a_lever_names_the_strategy_that_would_win():
    price, other = np.linspace(0, 1, 500), np.random.default_rng(1).random(500)
    benefits = np.array([np.zeros(500), 0.7 - price])
    first, second = levers(
        ["a", "b"], 1, benefits, {"disease.other": other, "disease.price": price}, {}, None
    )
    assert (first.key, first.instead, first.overturns_when_high) == ("disease.price", "a", True)
    assert (first.flips_at, first.worth_knowing) == approx((0.7, 0.3**2 / 2), abs=0.003)
    assert (first.chance_when_low, first.chance_when_high, second.instead) == (1, 0, None)


def test_the_recommendation_follows_the_willingness_to_pay():
    plan = make({"campaigns": Program(vaccination=yearly(0.7))}, 4)
    stingy, generous = (lyssa.plan(plan, runs=64, seed=1, willingness_to_pay=w) for w in (0, 1e5))
    assert (stingy.recommended, generous.recommended) == ("nothing", "campaigns")
    assert generous.strategies["campaigns"].chance_best == 1
    json.dumps(generous.to_dict(), allow_nan=False)


@pytest.fixture
def small_grid(monkeypatch):
    monkeypatch.setattr(search, "COVERAGES", (0.1, 0.4, 0.7))
    monkeypatch.setattr(search, "INTERVALS", (Fraction(1), Fraction(2)))
    monkeypatch.setattr(search, "DURATIONS", (2,))
    monkeypatch.setattr(search, "SEARCH_RUNS", 64)


@pytest.mark.parametrize("budget", [6000, 25_000])
def test_budget_search_matches_brute_force(small_grid, budget):
    plan = make(years=4, dogs=20_000)
    with executor(1, None) as pool:
        dogs = search_dogs(Starts(with_areas(plan), {}, 1, pool), 1, pool)

        def deaths(design):
            program = design.program(plan)
            book = ledger(plan, program, dogs.run([program])[0], dogs.draws, None)
            spent = book.costs["campaign vaccination"] + design.free_pep * book.costs["PEP"]
            return book.total("human_deaths").mean() if spent.mean(1).max() <= budget else np.inf

        grid = product((0, *search.COVERAGES), search.INTERVALS, (2, 4), (False, True))
        best = min((search.Design(*point) for point in grid), key=deaths)
        least = deaths(best)
        appraisal = lyssa.plan(plan, runs=64, seed=1, budget=budget)
        found = appraisal.search
        every = Fraction(found.every or 1)
        chosen = search.Design(
            found.coverage or 0,
            every,
            found.duration or 0,
            found.free_pep,
            found.spread or "everywhere",
        )
        assert deaths(chosen) <= least < np.inf
        searched = dogs.run([chosen.program(plan)])[0].rabid.sum(axis=0).mean()
    shown = appraisal.strategies[appraisal.recommended].totals
    assert appraisal.recommended == found.found
    assert shown == outcomes(make({"x": chosen.program(plan)}, 4, 20_000))["x"].totals
    assert shown["rabid_dogs"].mean != searched


def test_a_budget_that_buys_nothing_names_one_that_would(small_grid):
    plan = make(years=2, dogs=20_000)
    with pytest.raises(lyssa.InputError, match="buys nothing") as error:
        lyssa.plan(plan, runs=8, seed=1, budget=10)
    least = int(str(error.value).split("at least ")[1].split()[0].replace(",", ""))
    assert lyssa.plan(plan, runs=8, seed=1, budget=least).search.found
    with pytest.raises(lyssa.InputError, match="buys nothing"):
        lyssa.plan(plan, runs=8, seed=1, budget=least - 1)


def test_target_search(small_grid):
    met = lyssa.plan(make(years=5, incursions_per_year=0), runs=200, seed=1, target=0.8)
    assert met.strategies[met.search.found].elimination_probability > 0.8
    assert not met.search.free_pep
    missed = lyssa.plan(make(years=3, incursions_per_year=30), runs=8, seed=1, target=0.8)
    assert missed.search.found is None
    assert "No design" in missed.warnings[0]


def test_a_fit_of_the_district_model_is_drawn_by_whole_rows():
    columns = {"reproduction_number": (1.1, 1.5), "incidence": (0.002, 0.004)}
    plan = replace(make(years=3), fitted=replace(example("district"), draws=columns))
    draws = draw(plan, fitted_columns(plan), 50, 1)
    pairs = zip(draws["disease.reproduction_number"], draws["disease.incidence"], strict=True)
    assert set(pairs) == {(1.1, 0.002), (1.5, 0.004)}
    assert outcomes(plan)["nothing"].yearly["rabid_dogs"][2].mean < 0.005 * plan.dogs
    stated = replace(make(incidence=0.01), fitted=plan.fitted)
    assert list(fitted_columns(stated)) == ["disease.reproduction_number"]


def test_a_fit_of_another_model_gives_its_reproduction_number():
    model = example("china")
    expected = lyssa.analyze(model).reproduction_number_without_controls.value
    found = lyssa.plan(replace(make(years=2), fitted=model), runs=8, seed=1)
    assert found.plan.assumptions["disease.reproduction_number"].value == approx(expected)
    assert any("saved fit: disease.reproduction_number" in note for note in found.notes)


def test_progress_never_goes_back_and_workers_do_not_matter():
    plan, seen = make({"x": Program(vaccination=yearly(0.5))}, 2), []
    token = watcher.set(lambda done, total: seen.append(done / total))
    alone = lyssa.plan(plan, runs=150, seed=1, workers=1)
    watcher.reset(token)
    assert seen == sorted(seen) and seen[-1] == 1
    assert alone.strategies == lyssa.plan(plan, runs=150, seed=1, workers=2).strategies


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"runs": 10**7}, "100,000 runs"),
        ({"budget": -1}, "budget of 0 or more"),
        ({"budget": float("nan")}, "budget of 0 or more"),
        ({"target": 90}, "0.9 for 90%"),
        ({"willingness_to_pay": -5}, "willingness to pay"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(lyssa.InputError, match=message):
        lyssa.plan(make(), **options)


def test_thin_campaigns_are_recommended_only_with_a_warning():
    for coverage, warned in ((0.2, True), (0.7, False)):
        plan = make({"nothing": Program(), "some": Program(vaccination=yearly(coverage))})
        result = lyssa.plan(plan, runs=32, seed=1, willingness_to_pay=1e6)
        assert result.recommended == "some"
        assert any("best case" in line for line in result.warnings) == warned


def test_a_real_fit_of_the_district_model_feeds_a_plan(tmp_path):
    truth = example("district", dogs=50_000, incidence=0.012)
    means = np.diff(lyssa.simulate(truth, 10, 1)["total_onset"])
    counts = np.random.default_rng(0).poisson(means)
    rows = (f"{2010 + year},{count}" for year, count in enumerate(counts))
    (tmp_path / "cases.csv").write_text("\n".join(["year,cases", *rows]))
    start, observe = example("district", dogs=50_000), {"onset": "cases"}
    fit = lyssa.fit(
        start, tmp_path / "cases.csv", observe, "incidence", likelihood="poisson", seed=1
    )
    fit.save(tmp_path / "fitted.toml")
    (tmp_path / "plan.toml").write_text(
        "format = 1\npopulation = { people = 200000, dogs = 50000 }\n"
        'disease.model = "fitted.toml"\n[strategies.nothing]'
    )
    result = lyssa.plan(tmp_path / "plan.toml", runs=200, seed=1)
    assert result.strategies["nothing"].totals["rabid_dogs"].mean == approx(6000, rel=0.1)


@pytest.mark.parametrize(("times", "warned"), [(1.1, False), (2, True)])
def test_an_incidence_fitted_for_other_dogs_is_warned_of(times, warned):
    plan = make(years=3)
    fit = example("district").with_parameters(dogs=times * plan.dogs)
    plan = replace(plan, fitted=replace(fit, draws={"incidence": (0.009, 0.011)}))
    warnings = lyssa.plan(plan, runs=8, seed=1).warnings
    assert any("fit again" in warning for warning in warnings) == warned
