"""Properties of seeded random models, checked against their equations in plain Python."""

import numpy as np
import pytest
from examples import python_value
from pytest import approx
from random_models import random_model
from scipy.integrate import solve_ivp

import lyssa
from lyssa.analysis.equilibria.disease_free import disease_free_state
from lyssa.analysis.reproduction.next_generation import NextGeneration

SEEDS = range(40)


def reproduction_number(model):
    return NextGeneration.of(disease_free_state(model)).value()


def test_seeds_cover_both_sides_of_the_threshold(build):
    above = [reproduction_number(build(random_model(seed).text())) > 1 for seed in SEEDS]
    assert 8 <= sum(above) <= len(above) - 8


@pytest.mark.parametrize("seed", SEEDS)
def test_analysis_agrees_with_the_equations(build, seed):
    given = random_model(seed)
    analysis = lyssa.analyze(build(given.text(as_equations=seed % 2)))
    R, change = analysis.reproduction_number, given.change()
    assert analysis.equilibria[0].kind == "disease-free"
    for equilibrium in analysis.equilibria:
        state = np.array(list(equilibrium.state.values()))
        assert state.min() >= 0 and np.abs(change(state)).max() < 1e-7
        growth = np.linalg.eigvals(given.jacobian(state)).real.max()
        assert equilibrium.stable == (growth < 0)
        if equilibrium.kind == "disease-free":
            assert (R.value > 1) == (growth > 0)
    if R.formula:
        assert python_value(R.formula, given.parameters) == approx(R.value)
    start = list(given.initial.values())
    end = solve_ivp(lambda _, x: change(x), (0, 3000), start, "LSODA", rtol=1e-9, atol=1e-30).y[
        :, -1
    ]
    if np.abs(change(end)).max() < 1e-7:  # wherever the model comes to rest must be on the list
        assert any(
            list(e.state.values()) == approx(end, rel=1e-4, abs=1e-4) for e in analysis.equilibria
        )
    for name in list(given.parameters)[seed % 3 :: 3]:
        value = given.parameters[name]
        low, high = (
            reproduction_number(analysis.model.with_parameters({name: value * factor}))
            for factor in (1 - 1e-5, 1 + 1e-5)
        )
        assert analysis.sensitivity[name] == approx((high - low) / R.value / 2e-5, abs=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_compartments_balance_their_flows(build, seed):
    given = random_model(seed)
    run = lyssa.simulate(build(given.text()), until=5, step=0.5)
    for name, start in given.initial.items():
        moved = sum(
            ((b == name) - (a == name)) * run[f"total_f{i}"]
            for i, (a, b, _) in enumerate(given.flows)
        )
        assert run[name] == approx(start + moved, abs=1e-6)
    change = given.change()
    start = list(given.initial.values())
    other = solve_ivp(
        lambda _, x: change(x), (0, 5), start, "DOP853", run["time"], rtol=1e-11, atol=1e-11
    )
    assert np.array([run[name] for name in given.initial]) == approx(other.y, rel=1e-6, abs=1e-7)


@pytest.mark.parametrize("seed", SEEDS)
def test_recovered_flows_are_the_ones_that_made_the_equations(build, seed):
    given = random_model(seed)
    recovered = build(given.text(as_equations=True))
    assert {(f.source or "", f.target or "") for f in recovered.flows} == {
        f[:2] for f in given.flows
    }
