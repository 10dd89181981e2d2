"""Derived values and R(t) as columns of a run, against formulas worked out by hand."""

import json

import numpy as np
import pytest
from pytest import approx

import lyssa

SEIR = """
format = 1
time_unit = "year"
infected = ["E", "I"]
initial = { S = 900, E = 0, I = 100, R = 0 }
parameters = { beta = 4, sigma = 3, gamma = 1, mu = 0.1 }
derived = { N = "S + E + I + R", prevalence = "I / N", logged = "log(E)" }
[strategies.seasons]
set = { gamma = 2 }
windows = [{ from = "1 month", until = "5 months", every = 1, set = { beta = "beta / 2" } }]
[flows]
births = "-> S : mu * N"
onset = "E -> I : sigma * E"
recovery = "I -> R : gamma * I"
deaths = ["S -> : mu * S", "E -> : mu * E", "I -> : mu * I", "R -> : mu * R"]
infection = "S -> E : beta * S * I / N"
"""


def test_values_follow_the_strategy_and_leave_the_other_columns(build):
    model = build(SEIR)
    plain = lyssa.simulate(model, "25 months", 1 / 12, strategy="seasons")
    run = lyssa.simulate(
        model, "25 months", 1 / 12, strategy="seasons", also=["prevalence", "beta, R(t)"]
    )
    assert run.columns == (*plain.columns, "prevalence", "beta", "R(t)")
    assert (run.table[:, :-3] == plain.table).all()
    beta = np.array([2 if 1 <= month % 12 < 5 else 4 for month in range(26)])
    assert run["prevalence"] == approx(run["I"] / 1000)
    assert run["beta"] == approx(beta)
    assert run["R(t)"] == approx(beta * run["S"] / 1000 * 3 / 3.1 / 2.1)


@pytest.mark.parametrize(
    ("rate", "per_case"),
    [
        ("beta * S * I / 1000", lambda t, S, I: 4 * S / 1000),
        ("beta * (1000 - E - I - R) * I / 1000", lambda t, S, I: 4 * S / 1000),
        ("(1000 - E - I - R) * (beta * I / N + 0.01)", lambda t, S, I: 4 * S / 1000),
        ("beta * S * I / N + S / N", lambda t, S, I: 4 * S / 1000),
        ("beta * (1 + sin(t)) * S * I / N", lambda t, S, I: 4 * (1 + np.sin(t)) * S / 1000),
        ("if(I > 150, S * I, beta * S * I) / N", lambda t, S, I: np.where(I > 150, 1, 4) * S / 1e3),
        ("beta * S * I / (100 + I)", lambda t, S, I: 4 * S / (100 + I)),
        ("S * (1 - exp(-beta * I / N))", lambda t, S, I: S * (1 - np.exp(-4 * I / 1000)) / I),
    ],
)
def test_forms_of_transmission(build, rate, per_case):
    run = lyssa.simulate(build(SEIR.replace("beta * S * I / N", rate)), 6, 3, also="R(t)")
    assert run["R(t)"] == approx(per_case(run["time"], run["S"], run["I"]) * 3 / 3.1 / 1.1)


def test_a_capped_removal_is_shared_out_and_a_constant_one_gives_no_number(build):
    capped = build(SEIR.replace("gamma * I", "min(gamma * I, 50)"))
    run = lyssa.simulate(capped, 2, 1, also="R(t)")
    assert run["R(t)"] == approx(4 * run["S"] / 1000 * 3 / 3.1 / (0.1 + 50 / run["I"]))
    run = lyssa.simulate(build(SEIR.replace("gamma * I", "if(I > 0, 50, 0)")), 2, 1, also="R(t)")
    assert np.isnan(run["R(t)"]).all() and "R(t) has no value" in run.warnings[0]


def test_two_groups_and_an_empty_one(build):
    model = build("""
        format = 1
        time_unit = "year"
        infected = ["I", "J", "K"]
        initial = { S = 500, I = 500, T = 200, J = 0, U = 0, K = 0 }
        derived = { a = "I / (S + I)", b = "J / (T + J)", c = "K / (U + K)" }
        [flows]
        infection = ["S -> I : S * (3*a + b + c)", "T -> J : T * (a + 2*b)", "U -> K : 9 * U * c"]
        recovery = ["I -> S : I", "J -> T : J", "K -> U : K"]
    """)
    run = lyssa.simulate(model, 30, 1, also="R(t)")
    matrices = [
        np.outer(row, [1e-3, 5e-3]) * [[3, 1], [1, 2]]
        for row in zip(run["S"], run["T"], strict=True)
    ]
    assert run["R(t)"] == approx(np.linalg.eigvals(matrices).max(axis=1))
    assert run["R(t)"][-1] == approx(1)


def test_without_infection_it_is_the_reproduction_number(build):
    run = lyssa.simulate(build(SEIR).with_parameters(I=0), 1, 1, also="R(t)")
    assert run["R(t)"] == approx([4 * 3 / 3.1 / 1.1] * 2)


def test_the_command_leaves_undefined_rows_empty(build, command):
    build(SEIR)
    line = ("simulate", "model.toml", "--until", 1, "--step", 1, "--also", "logged")
    status, output, errors = command(*line)
    assert status == 0 and output.splitlines()[1].endswith(",")
    assert "logged has no value in 1 of the rows, first at time 0" in errors
    endless = ("--also", "R(t)", "--set", "gamma=0", "--set", "mu=0")
    _, output, errors = command(*line, *endless, "--json")
    assert json.loads(output)["series"]["R(t)"] == [None, None]
    assert "last forever" in errors
    assert command(*line, *endless, "-o", "run.html")[0] == 0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"also": "R"}, 'already. For the reproduction number, ask for "R(t)"'),
        ({"also": "Rt"}, '"R(t)"'),
        ({"also": "prevalance"}, 'Did you mean "prevalence"'),
        ({"also": "N", "stochastic": True}, "Leave out --also"),
    ],
)
def test_refusals(build, options, words):
    with pytest.raises(lyssa.InputError) as error:
        lyssa.simulate(build(SEIR), **options)
    assert words in str(error.value)
