"""Where a campaign's doses go."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from plans import make, outcomes, villages, yearly
from pytest import approx

from lyssa.planning.dogs.compiled import stream
from lyssa.planning.dogs.delivery import ALLOCATIONS, Unevenness, achieved_odds, scaled_to
from lyssa.planning.dogs.geography import geography_of, with_areas
from lyssa.planning.inputs.contents import EVEN, Evenness, Program, Round


def test_typical_campaigns_look_like_serengetis():
    typical, dogs = Evenness(), np.ones(4000)
    uneven = Unevenness(typical.missed, typical.variation, typical.persistence)
    quality, aims = np.random.default_rng(0).standard_normal(4000), np.full(4000, 0.22)
    odds = (achieved_odds(aims, dogs, quality, uneven, stream(year, 0)) for year in range(20))
    shares = np.array([scaled_to(0.22, each, dogs) for each in odds])
    missed = shares < 1e-6
    assert shares.mean(axis=1) == approx(0.22)
    assert missed.mean() == approx(0.23, abs=0.015)
    assert missed[1:][missed[:-1]].mean() == approx(0.38, abs=0.04)
    assert np.quantile(shares[~missed], [0.05, 0.95]) == approx([0.08, 0.63], abs=0.05)


@pytest.mark.parametrize("spread", ALLOCATIONS)
@pytest.mark.parametrize("coverage", [0.05, 0.4, 0.9, 1])
def test_the_stated_coverage_is_the_overall_share(spread, coverage):
    rounds = tuple(replace(r, spread=spread) for r in yearly(coverage, years=3))
    found = outcomes(make({"x": Program(vaccination=rounds)}, 3, 12_000), 8)["x"]
    for year in found.yearly["doses"]:
        assert (year.low, year.high) == approx((12_000 * coverage,) * 2)
    assert sum(area.doses for area in found.areas.values()) == approx(36_000 * coverage)


def doses_by_year(spread, coverage):
    rounds = tuple(replace(r, spread=spread) for r in yearly(coverage, years=4))
    plan = replace(make({"x": Program(vaccination=rounds)}, 4, 16_000), evenness=EVEN)
    return np.array([area.yearly_doses for area in outcomes(plan, 4)["x"].areas.values()]).T


@pytest.mark.parametrize("spread", ["blocks", "lowest-immunity"])
def test_scarce_doses_go_to_each_area_in_turn(spread):
    doses = doses_by_year(spread, 0.175)
    assert np.sort(doses) == approx(np.tile([0] * 12 + [700] * 4, (4, 1)), abs=1)
    assert doses.sum(axis=0) == approx(700, abs=2)


def test_filling_gaps_levels_immunity():
    first = Round(Fraction(0), 0.6, 0.6, tuple(range(8)))
    second = Round(Fraction(1, 96), 0.3, 0.3, spread="fill-gaps")
    plan = replace(make({"x": Program(vaccination=(first, second))}, 2, 16_000), evenness=EVEN)
    immunity = [area.yearly_immunity[1] for area in outcomes(plan, 4)["x"].areas.values()]
    assert immunity == approx([immunity[0]] * 16, rel=0.002)


def test_gaps_cost_more_than_their_doses_save():
    east = tuple(np.argsort(with_areas(make(dogs=88_000)).areas.centers[:, 0])[:44].tolist())
    half = tuple(replace(r, areas=tuple(sorted(east))) for r in yearly(0.7))
    strategies = {"half": Program(vaccination=half), "all": Program(vaccination=yearly(0.35))}
    plan = make(strategies, dogs=88_000)
    found, even = outcomes(plan, 200), outcomes(replace(plan, evenness=EVEN), 200)
    half, spread = (found[name].totals for name in strategies)
    assert half["doses"].mean == approx(spread["doses"].mean)
    assert half["rabid_dogs"].mean > 2.5 * spread["rabid_dogs"].mean
    assert spread["rabid_dogs"].mean > 1.1 * even["all"].totals["rabid_dogs"].mean


def test_every_measure_stays_in_its_areas():
    measures = Program("", yearly(0.5), yearly(0.2), yearly(0.2), (0.3, 0.3), 0.5, pre_exposure=1)
    plan = make({"all": measures, "some": replace(measures, areas=(0, 1, 2))}, 3, 12_000)
    found = outcomes(plan)
    assert [area.doses > 0 for area in found["some"].areas.values()] == [True] * 3 + [False] * 9
    for part in ("campaign vaccination", "routine vaccination", "pre-exposure vaccination"):
        assert found["some"].cost_parts[part] == approx(found["all"].cost_parts[part] / 4)
    deaths = [found[name].totals["human_deaths"].mean for name in ("all", "some", "nothing")]
    assert deaths[0] == 0 < 0.4 * deaths[2] < deaths[1] < 0.8 * deaths[2]


def test_growth_adds_dogs_and_dilutes_immunity():
    fixed = {"turnover": 0.5, "immunity_years": 2, "growth": 0.1}
    found = outcomes(make({"x": Program(vaccination=yearly(0.5))}, 3, **fixed), 4)["x"]
    assert [year.mean for year in found.yearly["doses"]] == approx([25_000, 27_500, 30_250])
    assert found.yearly["lowest_immunity"][0].mean == approx(0.5 / np.e / 1.1)


def test_cases_move_as_much_one_way_as_the_other():
    areas = with_areas(villages(make(dogs=64_000), 64)).areas
    dogs = np.random.default_rng(0).uniform(200, 3000, 64)
    dogs[20] = 0
    land = geography_of(
        replace(areas, dogs=dogs, extents=np.random.default_rng(1).uniform(5, 80, 64))
    )
    arriving = np.bincount(land.destinations.ravel(), np.repeat(dogs, land.destinations.shape[1]))
    assert arriving / land.destinations.shape[1] == approx(dogs, rel=0.15)
