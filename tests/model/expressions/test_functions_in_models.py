"""Rounding, remainders, tanh and joined conditions in each command; and the advice on delays."""

import math
import re

import numpy as np
import pytest
from examples import SIR
from pytest import approx
from scipy.stats import gamma

import lyssa

HEAD = 'format = 1\ntime_unit = "year"\n'
INTEGRALS = {  # from 0 to 2.5
    "mod(t, 1)": 1.125,
    "floor(t)": 2,
    "ceil(t)": 4.5,
    "tanh(t)": math.log(math.cosh(2.5)),
    "ln(1 + t)": 3.5 * math.log(3.5) - 2.5,
    "if(mod(t, 1) < 0.1 and t > 0.5 or t > 2.3, 5, 0)": 2,
}


def test_every_solver_integrates_them(build):
    names = [f"X{index}" for index in range(len(INTEGRALS))]
    starts = "".join(f"{name} = 0\n" for name in names)
    rates = "".join(f'{n} = "k * {rate}"\n' for n, rate in zip(names, INTEGRALS, strict=True))
    model = build(f"{HEAD}[initial]\n{starts}[parameters]\nk = 10\n[equations]\n{rates}")
    expected = 10 * np.array(list(INTEGRALS.values()))
    run, many = lyssa.simulate(model, 2.5), lyssa.simulate_many(model, {"k": [10]}, [2.5])
    assert [run[name][-1] for name in names] == approx(expected, rel=1e-7)
    assert [many[name].item() for name in names] == approx(expected, rel=1e-4)
    assert lyssa.series(model, 6, until=2.5).trajectory.series[-1] == approx(expected, rel=1e-7)
    runs = lyssa.simulate(model, 2.5, 2.5, stochastic=True, runs=400, seed=1).to_dataframe()
    means = runs.query("time == 2.5")[names].mean().to_numpy()
    assert (abs(means - expected) < 4 * np.sqrt(expected / 400)).all()


def test_series_terms(build):
    model = build(f"""{HEAD}
        initial = {{ X = 0, Y = 2 }}
        equations = {{ X = "tanh(t) + ceil(t)", Y = "-floor(Y)" }}
    """)
    result = lyssa.series(model, 6, symbolic=True)
    assert result.coefficients["X"] == approx((0, 1, 1 / 2, 0, -1 / 12, 0, 1 / 45))
    assert result.coefficients["Y"][:3] == approx((2, -1, 0))


def test_analysis_proofs_and_report(build, command, tmp_path):
    """At these values, the rate of infection is that of the plain model near I = 0."""
    rate = "floor(gamma) * ceil(mu) * mod(beta, 1) * S * 1000 * tanh(I / 1000)"
    model = build(SIR.replace("beta * S * I", rate))
    assert lyssa.analyze(model).reproduction_number.value == approx(4 / 3)
    for arguments in (["prove"], ["bifurcate", "--vary", "theta=0:1"], ["report", "-o", "a.html"]):
        assert command(arguments[0], "model.toml", *arguments[1:])[0] == 0
    assert "<mi>tanh</mi>" in (tmp_path / "a.html").read_text("utf-8")


def test_rounding_a_compartment_leaves_positivity_unproved(build, command):
    build(SIR.replace("gamma * I", "gamma * ceil(I)"))
    assert "may jump with the state" in command("prove", "model.toml", "--json")[1]


def test_the_advice_on_a_percent_sign_works(build):
    text = HEAD + 'initial = { S = 100 }\nflows = { doses = "S -> : if(t % 1 < 0.1, 5, 0) * S" }'
    with pytest.raises(lyssa.InputError) as error:
        build(text)
    [advice] = re.findall(r'write "(.*)"', error.value.problem)
    run = lyssa.simulate(build(text.replace("t % 1", advice)), 3)
    assert run["S"][-1] == approx(100 * math.exp(-1.5), rel=1e-7)


DELAYED = HEAD + "initial = { S = 1, I = 0 }\nparameters = { tau = 2 }\nderived = { N = 'S + I' }\n"


@pytest.mark.parametrize(
    "term", ["S(t - tau)", "S[t-1]", "S_{t−tau}", "2 * N(t-2*tau)", "delay(S, tau)", "lag(S, 1)"]
)
def test_the_advice_on_delays_works(build, term):
    with pytest.raises(lyssa.InputError, match="Delays are not supported") as error:
        build(f'{DELAYED}flows = {{ onset = "S -> I : {term}" }}')
    stages = ", ".join(re.findall(r'"\w+ -> [^"]*"', error.value.problem))
    staged = DELAYED.replace("S = 1", "S = 0, E1 = 1, E2 = 0, E3 = 0")
    run = lyssa.simulate(build(f"{staged}flows = {{ onset = [{stages}] }}"), 6, 1)
    assert run["I"] == approx(gamma.cdf(run["time"], 3, scale=2 / 3), abs=1e-8)


def test_a_parameter_before_a_bracket_is_no_delay(build):
    with pytest.raises(lyssa.InputError, match="Put an operator"):
        build(f'{DELAYED}flows = {{ onset = "S -> I : tau(t - 1)" }}')
