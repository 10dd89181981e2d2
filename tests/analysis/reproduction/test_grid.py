import json

import numpy as np
import pytest
from pytest import approx

import lyssa

SIR = """\
format = 1
time_unit = "year"
infected = ["I"]
initial = { S = 99, I = 1, R = 0 }
parameters = { B = 50, beta = 0, gamma = { value = 2, range = [1, 3] }, mu = 0.5 }
[flows]
births = "-> S : B"
infection = "S -> I : beta * S * I"
recovery = "I -> R : gamma * I"
s = "S -> : mu * S"
i = "I -> : mu * I"
r = "R -> : mu * R"
"""


def test_the_contour_follows_the_formula_and_is_blank_where_there_is_no_r(build):
    found = lyssa.analyze(build(SIR), contour={"beta": (0, "0.01 per month"), "mu": None}).to_dict()
    beta, mu = map(np.array, found["contour"]["axes"].values())
    values = np.array(json.loads(json.dumps(found, allow_nan=False))["contour"]["values"], float)
    assert (beta[-1], mu[-1]) == approx((0.12, 1)) and np.isnan(values[1:, 0]).all()
    assert values[:, 1:] == approx(np.outer(beta, 50 / mu[1:] / (2 + mu[1:])))


def test_a_parameters_own_range_is_the_default(build):
    analysis = lyssa.analyze(build(SIR), contour={"gamma": None, "beta": (0.01, 0.1)})
    assert analysis.contour.axes[0].values[[0, -1]].tolist() == [1, 3]
    axes = analysis.plot()
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("gamma", "beta")
    assert [text.get_text() for text in axes.texts] == ["R = 1"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["beta"], "two different parameters"),
        (["beta", "beta=0:1"], "two different parameters"),
        (["bta", "theta"], 'Did you mean "beta"'),
        (["beta=2:1", "theta"], "lower first"),
    ],
)
def test_refusals(command, options, message):
    status, _, errors = command("analyze", "dog-seir", *(f"--contour={own}" for own in options))
    assert status == 2 and message in errors


@pytest.mark.parametrize("ends", [3, "01", (0, 1, 2), ()])
def test_ends_that_are_not_a_pair_are_refused(build, ends):
    with pytest.raises(lyssa.InputError, match="Give two ends"):
        lyssa.analyze(build(SIR), contour={"beta": ends, "mu": None})
