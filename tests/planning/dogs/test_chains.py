"""Following cases, against branching processes and against the exact stochastic solver."""

from dataclasses import replace

import numpy as np
import pytest
from plans import make, outcomes, villages, yearly
from pytest import approx

import lyssa
from lyssa.engine.ensembles.executors import executor
from lyssa.planning.dogs.agenda import YEAR, program_agenda
from lyssa.planning.dogs.chains import LOCAL, Contagion, Stretch, established, follow
from lyssa.planning.dogs.compiled import stream
from lyssa.planning.dogs.futures import Futures
from lyssa.planning.dogs.geography import geography_of, with_areas
from lyssa.planning.dogs.starts import Starts
from lyssa.planning.inputs.contents import Program


def from_one_case(number, years, runs, openness=1.0):
    """Each run's cases by month, and those still incubating."""
    land = geography_of(with_areas(villages(make(), 9)).areas)
    agenda, disease = program_agenda(Program(), years, 9), Contagion(number, 0.0, 0.07, 0.0, 0.0)
    start = established(np.zeros(1), np.full(1, 4), np.zeros(9))
    rest = agenda, np.full((12 * years, 9), openness, np.float32), np.zeros((1, 9)), np.ones(9)
    found = [
        follow(start, Stretch(0, years * YEAR, 0), disease, land, *rest, stream(seed, 0))
        for seed in range(runs)
    ]
    return np.array([m[LOCAL] for _, m, _ in found]), np.array([len(o.areas) for o, _, _ in found])


def test_small_outbreaks_have_the_branching_processs_sizes():
    sizes = from_one_case(1.5, 8, 20_000, openness=0.4)[0].sum(axis=1)
    assert sizes.mean() == approx(1 / (1 - 0.6), rel=0.03)
    # Geometric offspring give Catalan numbers.
    expected = [catalan * 0.6**n / 1.6 ** (2 * n + 1) for n, catalan in enumerate([1, 1, 2, 5])]
    assert np.bincount(sizes)[1:5] / len(sizes) == approx(expected, abs=0.008)


def test_a_chain_dies_out_with_the_chance_one_over_R():
    cases, left = from_one_case(1.6, 1, 6000)
    # Each of those still incubating has that chance too.
    assert (1.6 ** -left.astype(float)).mean() == approx(1 / 1.6, abs=0.02)
    assert cases.sum(axis=1).max() > 2000  # which outgrows the room first given


def test_the_mean_serial_interval_is_the_stated_one():
    cases = from_one_case(0.5, 10, 40_000)[0].sum(axis=0)
    # Generations are geometric with mean 1. The first case comes at the start of a month.
    months = (cases * (np.arange(120) + 0.5)).sum() - 40_000 * 0.5
    assert months / 12 / cases.sum() == approx(0.07, rel=0.05)


MIXED = """format = 1
time_unit = "year"
infected = ["E", "I", "M"]
[initial]
S = 20000
V = 0
E = 0
I = 0
M = 0
X = 0
[derived]
onset = "E * 365.25 / 22"
ending = "365.25 / 3"
N = "S + V + E + I"
[flows]
births = "-> S : 0.5 * 20000 + 2 * max(20000 - N, 0)"
deaths = ["S -> : 0.5 * S", "V -> : 0.5 * V"]
waning = "V -> S : V / 2"
infection = "S -> E : 1.6 * ending * (I + M) * S / N / (1 + 60 * X / 0.5 / 20000)"
cases = "E -> I : onset"
arrivals = "-> M : 12"
rabies = ["I -> X : ending * I", "M -> X : ending * M"]
fading = "X -> : X / 0.5"
[strategies.campaigns]
pulses = [{ at = 3, every = 1, move = "S -> V", share = 0.4 }]
"""


def test_one_mixed_area_matches_the_exact_solver(build):
    exact = lyssa.simulate(
        build(MIXED), 6, 3, strategy="campaigns", stochastic=True, exact=True, runs=400, seed=1
    )
    theirs = np.diff((exact["total_cases"] + exact["total_arrivals"]).values).T
    values = {"reproduction_number": 1.6, "incursions_per_year": 12, "turnover": 0.5}
    values |= {"immunity_years": 2, "incubation_days": 22, "infectious_days": 3}
    plan = with_areas(villages(make(years=6, dogs=20_000, rabies_free=True, **values), 1))
    with executor(1, None) as pool:
        dogs = Futures(Starts(plan, {}, 1, pool), 2000, 1, pool)
        dogs.batch.draws["saturation"][:] = 60
        [runs] = dogs.run([Program(vaccination=yearly(0.4, years=6)[3:])])
    ours = runs.rabid.reshape(2, 3, -1).sum(axis=1)
    assert ours.mean(axis=1) == approx(theirs.mean(axis=1), rel=0.06)
    assert ours.std(axis=1) == approx(theirs.std(axis=1), rel=0.15)


@pytest.mark.parametrize(
    ("dogs", "count", "values"),
    [
        (50_000, 50, {}),
        (50_000, 1, {}),
        (5000, 5, {}),
        (50_000, 500, {"reproduction_number": 2.2}),
        (100_000, 100, {"reproduction_number": 1.1, "incidence": 0.02}),
        (150_000, 150, {"incursions_per_year": 0}),
    ],
)
def test_incidence_without_control_is_the_stated_one(dogs, count, values):
    plan = villages(make(dogs=dogs, **({"incidence": 0.01} | values)), count)
    cases = outcomes(plan, 200)["nothing"].totals["rabid_dogs"].mean
    assert cases / dogs / 10 == approx(values.get("incidence", 0.01), rel=0.08)


def test_incidence_is_the_stated_one_among_many_scattered_villages():
    generator = np.random.default_rng(0)
    dogs, centers = generator.gamma(3, 500 / 3, 600), generator.uniform(0, 120, (600, 2))
    plan = villages(make(dogs=round(dogs.sum()), incidence=0.01), 600)
    plan = replace(plan, areas=replace(plan.areas, dogs=dogs, centers=centers))
    cases = outcomes(plan, 240)["nothing"].totals["rabid_dogs"].mean
    assert cases / dogs.sum() / 10 == approx(0.01, rel=0.08)


def test_a_vast_district_is_scaled_from_a_part():
    result = lyssa.plan(replace(make(years=2, dogs=10**8), people=10**9), runs=8, seed=1)
    assert result.strategies["nothing"].totals["rabid_dogs"].mean == approx(2e6, rel=0.1)
    assert any("One dog in 100" in note for note in result.notes)
