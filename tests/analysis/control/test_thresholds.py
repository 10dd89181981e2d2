"""R is 20/11 times the factor on infection, so it is 1 where that factor is 0.55."""

import math

import pytest
from pytest import approx
from variations import varied

import lyssa


@pytest.fixture
def analyzed(build):
    def analyze(factor, **values):
        text = varied({"u": 0} | values, infection=f"S -> I : beta*({factor})*S*I")
        return lyssa.analyze(build(text), formulas=False)

    return analyze


def crossings(analysis):
    control = analysis.controls["u"]
    return sorted([control.threshold, *control.other_crossings])


@pytest.mark.parametrize("u", [0, 0.5, 45, 80])
def test_an_effort_is_no_share(analyzed, u):
    analysis = analyzed("1 - k*u", k=0.01, u=u)
    assert (analysis.thresholds["u"], analysis.controls["u"].limit) == approx((45, 100))
    assert not any("share" in line for line in (*analysis.warnings, *analysis.notes))


def test_a_threshold_past_1_for_what_may_be_a_share(analyzed, build):
    analysis = analyzed("1 - k*u", k=0.3, u=0.5)
    assert analysis.thresholds["u"] is None
    assert any("R is 1 at 1.5." in note for note in analysis.notes)
    text = varied({"k": 0.3, "u": 0.5}, infection="S -> I : beta*(1 - k*u)*S*I")
    ranged = build(text.replace("u = 0.5", "u = {value = 0.5, range = [0, 1.5]}"))
    assert lyssa.analyze(ranged).thresholds["u"] == approx(1.5)
    within = analyzed("1 - k*u", k=0.9).controls["u"]
    assert (within.threshold, within.limit) == approx((0.5, 1))


def test_a_plain_share_stops_at_1(analyzed):
    assert crossings(analyzed("(1 - u)^2")) == [approx(1 - math.sqrt(0.55))]


@pytest.mark.parametrize("k", [1e-30, 1e-12, 1e-3, 1e12, 1e30])
@pytest.mark.parametrize(
    ("factor", "root"),
    [
        ("1 - k*u", 0.45),
        ("1/(1 + k*u)", 9 / 11),
        ("exp(-k*u)", -math.log(0.55)),
        ("(2 - k*u)/2", 0.9),
    ],
)
def test_any_scale_from_a_value_of_zero(analyzed, factor, root, k):
    assert analyzed(factor, k=k).thresholds["u"] * k == approx(root)


@pytest.mark.parametrize(
    ("factor", "center", "half_width"),
    [
        ("0.5499 + (u - 7)^2", 7, 0.01),
        ("0.549 + abs(u - 4321)", 4321, 0.001),
        ("1 - 0.9*exp(-((u - 37)/0.01)^2)", 37, 0.01 * math.sqrt(math.log(2))),
        ("1 - 0.9*exp(-((3*u - 111)/0.6)^2)", 37, 0.2 * math.sqrt(math.log(2))),
        ("1 - 0.9*exp(-((u - 3e12)/1e10)^2)", 3e12, 1e10 * math.sqrt(math.log(2))),
    ],
)
def test_a_narrow_window(analyzed, factor, center, half_width):
    offsets = [value - center for value in crossings(analyzed(factor))]
    assert offsets == approx([-half_width, half_width], rel=1e-5)


def test_a_narrow_window_between_two_groups(build):
    """Effort taken from one group goes to the other."""
    flows = {
        "infection": "S -> I : beta*S*I*(1 - u/10)",
        "spread": "-> J : (1.1 - 4.51/10 + u/10)*J",
        "cure": "J -> : 1.1*J",
    }
    text = varied({"u": 0}, {"J": 1}, ("I", "J"), **flows)
    analysis = lyssa.analyze(build(f'{text}\nnew_infections = ["infection", "spread"]'))
    assert crossings(analysis) == approx([4.5, 4.51])


def test_a_window_with_sharp_edges(analyzed):
    control = analyzed("if(3.3 < u < 3.301, 0.1, 1)").controls["u"]
    assert (control.outcome, control.lowest) == ("jumps", approx(2 / 11))


def test_a_sound_range_past_an_unsound_gap(build):
    """The population dies out for u from 2 to 8, and from there on S = 1000 (u - 2)(u - 8)/u²."""
    text = varied({"u": 1}, births="-> S : Lam*(u - 2)*(u - 8)/u^2")
    control = lyssa.analyze(build(text)).controls["u"]
    roots = [(10 + sign * math.sqrt(100 - 4 * 0.45 * 16)) / 0.9 for sign in (-1, 1)]
    assert [control.threshold, *control.other_crossings] == approx(roots)
    assert control.limit is None
