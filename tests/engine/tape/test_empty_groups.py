"""An empty group has no flows, while any other division by zero is an error."""

import numpy as np
import pytest
from pytest import approx

import lyssa

TWO_GROUPS = """
format = 1
time_unit = "year"
infected = ["I", "J"]
initial = { S = 990, I = 10, T = 0, J = 0 }
parameters = { beta = 3, g = 1, q = 0.5, zero = 0 }
[flows]
infection = "S -> I : beta * S * I / (S + I)"
recovery = ["I -> S : g * I", "J -> T : g * J"]
"""
EMPTY = [
    "T -> J : beta * T * J / (T + J)",
    "T -> J : beta * T * J / (T + J) * (1 + sin(t))",
    "T -> J : beta * T * (I / (S + I) + J / (T + J))",
    "T -> J : beta * T * J * exp(-T) / (q * (T + J)^2)",
    "T -> J : beta * T * J / (T + J)^q",
    "S -> I : beta * S * J / (T + J)",
    "S -> I : S * min(J, 5) / (T + J)",
    "S -> I : zero / (T + J)",
]


def logistic(time):
    return 2000 / 3 / (1 + (200 / 3 - 1) * np.exp(-2 * time))


@pytest.mark.parametrize("flow", EMPTY)
def test_differential_equations(build, flow):
    model = build(f'{TWO_GROUPS}other = "{flow}"')
    run = lyssa.simulate(model, 4, 1)
    assert run["I"] == approx(logistic(run["time"]), rel=1e-7)
    assert not run["total_other"].any()
    many = lyssa.simulate_many(model, {"g": [1]}, [4])
    assert many["I"].item() == approx(logistic(4), rel=1e-4)


def test_series(build):
    model = build(f'{TWO_GROUPS}other = "{EMPTY[0]}"')
    result = lyssa.series(model, 8, until=1, symbolic=True)
    assert result.coefficients["I"][:2] == approx((10, 19.7))
    assert result.trajectory.series[-1, 1:] == approx([logistic(1), 0, 0])


def test_a_group_that_fills_up_later_has_flows(build):
    flows = f'other = "{EMPTY[0]}"\narrivals = "-> T : if(t < 1, 0, 7)"\n'
    pulse = '[strategies.late]\npulses = [{ at = 2, move = "-> J", amount = 1 }]'
    run = lyssa.simulate(build(TWO_GROUPS + flows + pulse), 3, 1, strategy="late")
    assert run["T"][:3] == approx([0, 0, 7])
    assert run["total_other"][-1] > 1


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("season", ["", " * (1 + sin(t))"])
def test_a_group_that_dies_out_by_chance(build, exact, season):
    """The arrivals go on at their own rate, though they share a sum with the empty group."""
    model = build(f"""
        format = 1
        time_unit = "year"
        initial = {{ T = 2, J = 1, X = 0 }}
        [flows]
        infection = "T -> J : 3 * T * J / (T + J){season}"
        deaths = ["T -> : 1000 * T", "J -> : 1000 * J"]
        arrivals = "-> X : (5 + J / (T + J)){season}"
    """)
    runs = lyssa.simulate(model, 2, 2, stochastic=True, exact=exact, runs=400, seed=1)
    last = runs.to_dataframe().query("time == 2")
    expected = 5 * (2 + (1 - np.cos(2)) * bool(season))
    assert not (last["T"] + last["J"]).any()
    assert last["X"].mean() == approx(expected, abs=4 * (expected / 400) ** 0.5)


@pytest.mark.parametrize(
    "rate",
    [
        "beta / (T + J)",
        "S / (T + J)",
        "S * (1 - exp(-J)) / J",
        "S * (1 - exp(-zero)) / (zero * (S + I))",
        "(S^2 - 9801 * I^2) / (S - 99 * I)",
    ],
)
def test_other_divisions_by_zero_are_errors(build, rate):
    model = build(f'{TWO_GROUPS}other = "-> T : {rate}"')
    for options in ({}, {"stochastic": True, "runs": 2}):
        with pytest.raises(lyssa.ComputationError):
            lyssa.simulate(model, 1, **options)
