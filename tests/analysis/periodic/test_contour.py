"""R over a campaign's coverage and interval, against closed forms. Values are illustrative."""

import numpy as np
import pytest
from pytest import approx

import lyssa
from lyssa.analysis.periodic import contour

SIR = """\
format = 1
time_unit = "year"
infected = ["I"]
initial = { S = 999, I = 1, V = 0 }
parameters = { beta = 60, gamma = 19.5, mu = 0.5, swing = 0, theta = 0, cut = 0.5 }
[flows]
births = "-> S : mu * 1000"
infection = "S -> I : beta * (1 + swing * cos(2*pi*t)) * S * I / 1000"
protection = ["I -> V : gamma * I", "S -> V : theta * S"]
deaths = ["S -> : mu * S", "I -> : mu * I", "V -> : mu * V"]
[strategies]
yearly.pulses = [{ at = 0, every = 1, move = "S -> V", share = 0.4 }]
uneven.pulses = [
    { at = 0, every = 1, move = "S -> V", share = 0.4 },
    { at = 0.5, every = 1, move = "S -> V", share = 0.2 },
]
once.pulses = [{ at = 1, move = "S -> V", share = 0.4 }]
later.windows = [{ from = 2, set = { theta = 0.5 } }]
leashed.set = { beta = "beta * (1 - cut)" }
leashed-later.windows = [{ from = 2, set = { beta = "beta * (1 - cut)" } }]
"""


@pytest.fixture(autouse=True)
def _few_points(monkeypatch):
    monkeypatch.setattr(contour, "_COUNTS", (3,))


def grid(model, strategy, **ranges):
    found = contour.contour_under(model, model.strategy(strategy), ranges)
    return *np.meshgrid(*(a.values for a in found.axes), indexing="ij"), found.reproduction_numbers


def pulsed(p, T, swing=0, mu=0.5):
    """R0 times the mean of the season times the susceptible share, for whole years if seasonal."""
    kept = np.exp(-mu * T)
    dip = p * (1 - kept) / (1 - (1 - p) * kept) / T
    return 3 * (1 - dip / mu - swing * dip * mu / (mu**2 + 4 * np.pi**2))


def test_coverage_against_interval(build):
    p, T, R = grid(build(SIR), "yearly", coverage=None, interval=("6 months", 2))
    assert (p.max(), T.min()) == (1, 0.5) and approx(pulsed(p, T), rel=1e-6) == R


def test_a_season_that_is_off_now_keeps_the_intervals_in_step(build):
    T, swing, R = grid(build(SIR), "yearly", interval=(0.9, 2.5), swing=(0, 1))
    assert T[:, 0].tolist() == [1, 2] and approx(pulsed(0.4, T, swing), rel=1e-6) == R


def test_a_window_that_stays_open_holds_throughout(build):
    beta, gamma, R = grid(build(SIR), "later", beta=(10, 20), gamma=(5, 9))
    assert approx(beta / (gamma + 0.5) / 2) == R


@pytest.mark.parametrize("swing", [0, 0.5])
@pytest.mark.parametrize("strategy", ["leashed", "leashed-later"])
def test_an_index_follows_a_parameter_through_the_strategys_settings(build, strategy, swing):
    model = build(SIR).with_parameters(cut=0.2, swing=swing)
    indices = lyssa.analyze(model, strategy=strategy, formulas=False).sensitivity
    assert (indices["beta"], indices["cut"]) == approx((1, -0.2 / 0.8), rel=1e-5)


def test_the_paper_states_the_rounds_and_the_plot_names_them(build):
    from lyssa.present.render.tex import to_tex
    from lyssa.present.views.analysis import for_a_paper

    ranges = {"coverage": None, "beta": None}
    analysis = lyssa.analyze(build(SIR), strategy="uneven", contour=ranges)
    paper = to_tex("", for_a_paper(analysis))
    assert "At t = 0.5, and again every 1: a share of 0.2 moves" in paper
    assert "coverage of the largest round" in paper
    assert analysis.plot().get_xlabel() == "Coverage of the largest round"


@pytest.mark.parametrize(
    ("strategy", "ranges", "message"),
    [
        (None, {"coverage": None}, "whose rounds repeat"),
        ("leashed", {"cut": None}, "Draw beta instead"),
        ("once", {"mu": None}, "come to an end"),
        ("yearly", {"amount": None}, 'Name "coverage" or "interval"'),
        ("yearly", {"coverage": (0, 70)}, "from 0 to 1"),
        ("yearly", {"interval": (0, 1)}, "above 0"),
        ("yearly", {"interval": (1.1, 1.9)}, "keep step"),
    ],
)
def test_refusals(build, strategy, ranges, message):
    with pytest.raises(lyssa.InputError, match=message):
        grid(build(SIR).with_parameters(swing=0.5), strategy, beta=None, **ranges)
