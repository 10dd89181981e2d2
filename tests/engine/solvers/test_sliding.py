"""Rates that switch on a compartment, in SciPy's solvers and in the compiled one."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

import lyssa
from lyssa.engine.ensembles.quick_run import quick_run


def text(initial, flows, head=""):
    lines = "\n".join(f'f{index} = "{flow}"' for index, flow in enumerate(flows))
    return (
        f'format = 1\ntime_unit = "year"\n{head}\ninitial = {{ {initial} }}\n'
        f"parameters = {{ k = 1 }}\n[flows]\n{lines}\n"
    )


@pytest.fixture(params=["single", "compiled"])
def final(request, build):
    """The last row of a run. The compiled solver must finish it without SciPy's help."""

    def run(until, *parts):
        model = build(text(*parts))
        if request.param == "single":
            result = lyssa.simulate(model, until, until / 4)
            return dict(zip(result.columns, result.table[-1], strict=True))
        runs = lyssa.simulate_many(model, {"k": [1]}, np.linspace(0, until, 5), rtol=1e-9)
        assert runs.attrs["redone"] == []
        return {name: float(runs[name][0, -1]) for name in runs}

    return run


SHARED = [f"{x} -> V : if(A + B > 0, 2000*{x}/(A + B), 0)" for x in "AB"]
CASES = {
    "doses until empty": (
        1,
        "S = 1000, V = 0",
        ["-> S : 450", "S -> V : if(S > 0, 2000, 0)"],
        {"S": 0, "V": 1450, "total_f1": 1450},
    ),
    "empty from the start": (
        2,
        "S = 0, V = 0",
        ["-> S : 450", "S -> V : if(S < 0, 0, 2000)"],
        {"S": 0, "V": 900},
    ),
    # The inflow passes the 2 that can be removed at time 2.
    "enters and leaves": (
        5,
        "I = 3.5",
        ["-> I : t", "I -> : if(I > 3, 2, 0)"],
        {"I": 3 + 3**2 / 2, "total_f1": 3.5 + 5**2 / 2 - 7.5},
    ),
    "leaves on the side that it came from": (
        3,
        "I = 2.9",
        ["-> I : 2", "I -> : t", "I -> : if(I > 3, 9, 0)"],
        {"I": 2.5, "total_f2": 1.9},
    ),
    "passes through": (
        4,
        "I = 0",
        ["-> I : 3", "I -> : if(I > 3, 1, 0)"],
        {"I": 9, "total_f1": 3},
    ),
    "a sum": (
        3,
        "A = 0, B = 0",
        ["-> A : 10", "-> B : 1", "A -> : if(A + B > 11, 50, 0)"],
        {"A": 8, "B": 3, "total_f2": 22},
    ),
    "a share": (
        5,
        "S = 1000, V = 0",
        ["-> S : 100", "S -> V : if(V/(S + V) < 0.7, 3*S, 0)", "V -> S : 0.5*V"],
        {"S": 450, "V": 1050},
    ),
    "a moving threshold": (
        10,
        "I = 0",
        ["-> I : 5", "I -> : if(I > 3 + sin(t), 20, 0)"],
        {"I": 3 + math.sin(10), "total_f1": 47 - math.sin(10)},
    ),
    "two flows share one switch": (
        2,
        "S = 0, V = 0, W = 0",
        ["-> S : 100", "S -> V : if(S > 0, 300, 0)", "S -> W : if(2*S <= 0, 0, 100)"],
        {"S": 0, "V": 150, "W": 50},
    ),
    "two switches that feed each other": (
        4,
        "A = 5, B = 5, C = 0",
        [
            "-> A : 10",
            "A -> B : if(A > 0, 50, 0)",
            "B -> A : if(B > 0, 30, 0)",
            "B -> C : if(B > 0, 30, 0)",
        ],
        {"A": 0, "B": 0, "C": 50, "total_f1": 95},
    ),
    "two switches that coincide": (
        2,
        "S = 2, V = 0",
        ["-> S : 100", "S -> V : if(S > 1, 80, 0)", "S -> V : if(S > k, 70, 0)"],
        {"S": 1, "V": 201},
    ),
    "doses and dogs both run out": (
        3,
        "S = 100, V = 0, D = 250",
        [
            "-> S : 100",
            "S -> V : if(S > 0 and D > 0, 500, 0)",
            "D -> : if(S > 0 and D > 0, 500, 0)",
        ],
        {"S": 150, "V": 250, "D": 0},
    ),
    # The blend is of the two whole rates: a third of the time at 30, and two thirds at 3.
    "a switch in a divisor": (
        2,
        "I = 3, C = 0",
        ["-> I : 12", "I -> : I / if(I > 3, 0.1, 1)", "-> C : if(I > 3, 1, 0)"],
        {"I": 3, "C": 2 / 3},
    ),
    "whole teams": (
        10,
        "I = 0",
        ["-> I : 25", "I -> : 10*floor(I/2)"],
        {"I": 6, "total_f1": 244},
    ),
    "a floor within a condition": (
        2,
        "I = 0",
        ["-> I : 5", "I -> : if(floor(I) >= 3, 9, 0)"],
        {"I": 3, "total_f1": 7},
    ),
    "a branch with no value past its switch": (
        3,
        "I = 4",
        ["I -> : if(I > 3, 1 + sqrt(I - 3), 0)"],
        {"I": 3},
    ),
    "a brief visit": (
        2,
        "x = 0, C = 0",
        ["-> x : 2", "x -> : 2*t", "-> C : if(x > 0.9999, 1, 0)", "-> x : if(t > 1.9, 1, 0)"],
        {"C": 0.02},
    ),
    "doses shared between groups with no births": (
        1,
        "A = 600, B = 400, V = 0",
        ["A -> B : A", *SHARED],
        {"A": 0, "B": 0, "V": 1000},
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_closed_forms(final, name):
    until, initial, flows, expected = CASES[name]
    found = final(until, initial, flows)
    assert {key: found[key] for key in expected} == approx(expected, rel=1e-6, abs=1e-9)


def test_doses_shared_between_groups_go_to_each_newborn(build):
    model = build(text("A = 600, B = 400, V = 0", ["-> A : 400", "-> B : 50", *SHARED]))
    run = lyssa.simulate(model, 1)
    assert (run["total_f2"][-1], run["total_f3"][-1]) == approx((1000, 450))
    assert lyssa.simulate_many(model, {"k": [1]}, [1])["V"][0, 0] == approx(1450)


def test_a_constant_removal_ends_the_infection_for_good(final):
    flows = [
        "-> S : 100",
        "S -> I : 0.002*S*I",
        "I -> : 1.1*I",
        "I -> : if(I > 0, 5, 0)",
        "S -> : 0.1*S",
    ]
    found = final(100, "S = 1000, I = 1", flows, 'infected = ["I"]')

    def change(t, x):
        return [100 - 0.002 * x[0] * x[1] - 0.1 * x[0], (0.002 * x[0] - 1.1) * x[1] - 5]

    solved = solve_ivp(change, (0, 1), [1000, 1], events=lambda t, x: x[1], rtol=1e-11, atol=1e-11)
    assert found["I"] == 0
    assert found["total_f3"] == approx(5 * solved.t_events[0][0], rel=1e-7)


@pytest.mark.parametrize("cases", ["I", "E + I"])
def test_cases_that_only_dwindle_never_switch_a_response_off(final, cases):
    flows = ["E -> I : 16*E", "I -> : 120*I", f"-> V : if({cases} > 0, 1, 0) + 0.01*floor(t/10)"]
    found = final(50, "E = 8, I = 0, V = 0", flows, 'infected = ["E", "I"]')
    assert found["V"] == approx(51)


def test_imported_cases_are_removed_as_they_come(final):
    flows = ["-> I : 0.1*(2 + sin(t))", "-> I : 3*I", "I -> : if(I > 0, 7, 0)"]
    found = final(10, "I = 0", flows, 'infected = ["I"]')
    assert found["I"] == 0 and found["total_f2"] == approx(2.1 - 0.1 * math.cos(10), rel=1e-7)


def test_a_switch_that_acts_through_incubation_holds_the_cases_at_its_threshold(final):
    flows = ["S -> E : if(I > 3, 60, 200)*I", "E -> I : 16*E", "I -> : 120*I"]
    found = final(10, "S = 1e5, E = 10, I = 1", flows, 'infected = ["E", "I"]')

    def change(t, x):  # a steep ramp in place of the jump
        _, E, I = x
        infection = (130 - 70 * math.tanh((I - 3) / 1e-6)) * I
        return [infection, infection - 16 * E, 16 * E - 120 * I]

    infected, E, I = solve_ivp(change, (0, 0.6), [0, 10, 1], "LSODA", rtol=1e-9, atol=1e-9).y[:, -1]
    assert (found["E"], found["I"]) == approx((22.5, 3), rel=1e-7)
    assert found["total_f0"] == approx(infected + 22.5 - E + 3 - I + 360 * 9.4, rel=1e-5)


def test_reactive_vaccination_settles_where_each_case_makes_one_more(final):
    flows = [
        "-> S : 500",
        "S -> I : 0.1*S*I",
        "I -> : 50*I",
        "S -> : 0.4*S",
        "S -> V : if(I > 3, 2*S, 0)",
    ]
    found = final(60, "S = 520, I = 2, V = 0", flows, 'infected = ["I"]')
    assert (found["S"], found["I"]) == approx((500, 3), rel=2e-4)


def test_pulses_and_windows_move_a_run_on_and_off_a_switch(build):
    model = build(
        text("S = 100, V = 0", ["-> S : 100", "S -> V : if(S > 0, 500*k, 0)"], "infected = ['V']")
        + "[strategies.x]\npulses = [{ at = 1, move = '-> S', amount = 200 }]\n"
        + "windows = [{ from = 2, until = 2.5, set = { k = 0 } }]"
    )
    times, expected = np.arange(13) / 4, [100, 0, 0, 0, 200, 100, 0, 0, 0, 25, 50, 0, 0]
    run = lyssa.simulate(model, 3, 0.25, strategy="x")
    many = lyssa.simulate_many(model, {"k": [1]}, times, strategy="x")
    assert run["S"] == approx(expected, abs=1e-6) == many["S"][0].values
    assert quick_run(model, 3, "x").compartments["V"][-1] == approx(600)
    assert lyssa.compare(model, 3).scenarios[0].run["V"][-1] == approx(600)


def test_each_run_meets_the_switch_at_its_own_time(build):
    model = build(text("S = 1000, V = 0", ["-> S : 450", "S -> V : if(S > 0, k, 0)"]))
    doses, times = np.linspace(0, 5000, 101), np.linspace(0, 2, 9)
    runs = lyssa.simulate_many(model, {"k": doses}, times)
    assert runs.attrs["redone"] == []
    assert runs["V"].values == approx(np.minimum(np.outer(doses, times), 1000 + 450 * times))
