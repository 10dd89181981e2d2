"""Narrow pulses, seasons and stops that change nothing, in every solver."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.special import i0e

import lyssa
from lyssa.engine.ensembles.ensemble import Ensemble
from lyssa.engine.outputs import columns

ARRIVALS = """format = 1
time_unit = "year"
infected = ["I"]
initial = { S = 1000, I = 0 }
parameters = { T = 7.3137, w = 0.0001 }
[flows]
arrival = "-> I : 10*(%s)"
"""
BELL = "exp(-((t - T)/w)^2)/(w*sqrt(pi))"
# Each with its integral over 50 years.
SHAPES = {
    BELL: 1,
    "exp(-((t - 7.3)/1e-6)^2)/(1e-6*sqrt(pi))": 1,
    f"0.02 + {BELL}": 2,
    f"0.02*(1 + sin(2*pi*t)) + {BELL}": 2,
    "exp(-((t - T)/w)^4)/w": 2 * math.gamma(1.25),
    "w/(w^2 + (t - T)^2)": math.atan(7.3137e4) + math.atan(42.6863e4),
    "(tanh((t - T)/w) - tanh((t - T)/w - 5))/(10*w)": 1,
    "max(0, 1 - abs(t - T)/w)/w": 1,
    "if((t - T)^2 < w^2, 1/w, 0)": 2,
    "exp(1e6*(cos(2*pi*(t - T)/5) - 1))*1000": 5e4 * i0e(1e6),
    "exp(-((mod(t, 10) - T)/w)^2)/(w*sqrt(pi))": 5,
    "if(S > 5, exp(-((t - T)/w)^2)*S/1000, 0)/(w*sqrt(pi))": 1,
}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_narrow_pulse_is_never_stepped_over(build, shape):
    model, expected = build(ARRIVALS % shape), 10 * SHAPES[shape]
    assert lyssa.simulate(model, 50, 50)["I"][-1] == approx(expected, rel=1e-6)
    many = lyssa.simulate_many(model, {"S": [1000]}, [0, 50], rtol=1e-8)
    assert many.attrs["redone"] == [] and many["I"][0, -1] == approx(expected, rel=1e-5)
    staged = lyssa.series(model, 8, until=50, step=50)
    assert staged.trajectory.series[-1, 1] == approx(expected, rel=1e-6)
    for exact in (True, False):
        runs = lyssa.simulate(model, 50, 50, stochastic=True, exact=exact, runs=200, seed=1)
        assert runs["I"][:, -1].mean() == approx(expected, abs=4 * math.sqrt(expected / 200))


@pytest.mark.parametrize("shape", [BELL, "if(T < t < T + w, 1/w, 0)"])
def test_a_pulse_may_differ_by_run(build, shape):
    model, random = build(ARRIVALS % shape), np.random.default_rng(1)
    table = {"T": random.uniform(1, 49, 40), "w": 10 ** random.uniform(-5, -1, 40)}
    # As a fit runs it, with no second try by SciPy.
    ensemble = Ensemble(model, table, 40, np.array([0.0, 50]), columns(model, ["I"]), rtol=1e-8)
    assert ensemble.solve(table)[-1, 0] == approx(10, rel=1e-5)


def test_a_busy_flow_is_not_leaped_over_its_pulse(build):
    model = build((ARRIVALS % f"200 + 1e4*{BELL}").replace("-> I", "-> S"))
    runs = lyssa.simulate(model, 50, 50, stochastic=True, runs=64, seed=1)
    assert runs["total_arrival"][:, -1].mean() == approx(2e5, abs=4 * math.sqrt(2e5 / 64))


SEASONS = """format = 1
time_unit = "year"
initial = { S = 1000, V = 0 }
parameters = { v = 0 }
[flows]
vaccination = "S -> V : %s*S"
"""


@pytest.mark.parametrize(("length", "until"), [(0.1, 3), (1e-5, 40), (0.002, 300)])
def test_a_season_by_mod_is_the_same_as_windows(build, length, until):
    rate = 1 / (length * until)
    by_mod = build(SEASONS % f"if(0.25 <= mod(t, 1) < {0.25 + length}, {rate}, 0)")
    by_window = build(
        SEASONS % "v" + "[strategies.x]\ndefault = true\n"
        f"windows = [{{ from = 0.25, until = {0.25 + length}, every = 1, set = {{ v = {rate} }} }}]"
    )
    left = 1000 / math.e
    for model in (by_mod, by_window):
        assert lyssa.simulate(model, until, until)["S"][-1] == approx(left, rel=1e-6)
        many = lyssa.simulate_many(model, {"V": [0]}, [0, until])
        assert many.attrs["redone"] == [] and many["S"][0, -1] == approx(left, rel=1e-5)
        runs = lyssa.simulate(model, until, until, stochastic=True, runs=64, seed=1)
        assert runs["S"][:, -1].mean() == approx(left, abs=4 * math.sqrt(left * 0.64 / 64))
    staged = lyssa.series(by_mod, 8, until=until, step=until)
    assert staged.trajectory.series[-1, 0] == approx(left, rel=1e-6)


@pytest.mark.parametrize(
    ("rate", "integral"),
    [
        ("floor(t)/10", 1),
        ("ceil(12*t)/183", 5 / 6),
        ("mod(t, 1/3)", 5 / 6),
        ("if(mod(t, 1) < 0.1, 2, 0)", 1),
    ],
)
def test_steps_and_ramps_in_time(build, rate, integral):
    model, left = build(SEASONS % rate), 1000 * math.exp(-integral)
    assert lyssa.simulate(model, 5)["S"][-1] == approx(left, rel=1e-8)
    assert lyssa.simulate_many(model, {"V": [0]}, [5])["S"][0, -1] == approx(left, rel=1e-6)


def test_endless_jumps_are_refused(build):
    with pytest.raises(lyssa.InputError, match="limit of 20,000"):
        lyssa.simulate(build(SEASONS % "mod(t, 1e-7)"), 100)


IDLE = (
    SEASONS % "(0.3 + v)"
    + """return = "V -> S : V"
[strategies.plain]
pulses = [{ at = 2, move = "S -> V", share = 0.5 }]
windows = [{ from = 1, until = 2.5, set = { v = 0.5 } }]
[strategies.pulses]
pulses = [
  { at = 0.1, every = 0.1, move = "S ->", amount = "v" },
  { at = 0.15, move = "S -> V", share = 0 },
  { at = 2, move = "S -> V", share = 0.5 },
]
windows = [{ from = 1, until = 2.5, set = { v = 0.5 } }]
[strategies.windows]
pulses = [{ at = 2, move = "S -> V", share = 0.5 }]
windows = [
  { from = 0.3, until = 0.7, set = { v = 0 } },
  { from = 1, until = 1.7, set = { v = 0.5 } },
  { from = 1.7, until = 2.5, set = { v = "v + 1/2" } },
]
"""
)


@pytest.mark.parametrize("strategy", ["pulses", "windows"])
@pytest.mark.parametrize(
    "options",
    [{}, *({"stochastic": True, "exact": e, "runs": 3, "seed": 3} for e in (True, False))],
)
def test_what_changes_nothing_leaves_the_very_same_run(build, strategy, options):
    plain, idle = (
        lyssa.simulate(build(IDLE), 3, 1, strategy=s, **options) for s in ("plain", strategy)
    )
    assert np.array_equal(plain["S"], idle["S"])


def test_a_pulse_of_zero_is_reported_and_may_differ_by_run(build):
    model = build(
        SEASONS % "0" + "[strategies.x]\ndefault = true\n"
        'pulses = [{ at = 1, move = "S -> V", amount = "v" }]'
    )
    assert lyssa.simulate(model, 2).pulsed == {"S -> V": 0}
    assert list(lyssa.simulate_many(model, {"v": [0, 7]}, [2])["V"][:, 0]) == [0, 7]


def test_a_window_of_the_usual_value_holds_in_runs_with_another(build):
    model = build(SEASONS % "v" + "[strategies.x]\nwindows = [{ from = 1, set = { v = 0 } }]")
    runs = lyssa.simulate_many(model, {"v": [1]}, [2], strategy="x")
    assert runs["S"][0, 0] == approx(1000 / math.e, rel=1e-5)
