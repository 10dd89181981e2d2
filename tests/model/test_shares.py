import pytest
from pytest import approx
from variations import varied

from lyssa.analysis.uncertainty.sampling import varied_parameters
from lyssa.model.shares import shares, upper_limits


@pytest.mark.parametrize(
    ("factor", "values", "expected", "limits"),
    [
        ("1 - u", {"u": 70}, {"u"}, {"u": 1}),
        ("1 - k*u", {"k": 0.9, "u": 0}, {"k", "u"}, {"k": 1, "u": 1}),
        ("1 - k*u", {"k": 0.9, "u": 70}, {"k", "u"}, {"k": 1 / 70, "u": 1}),
        ("1 - k*u", {"k": 0.01, "u": 0}, set(), {"u": 100}),
        ("1 - k*u", {"k": 0.01, "u": 40}, set(), {"k": 0.025, "u": 100}),
        ("1 - k*u", {"k": 0.5, "u": 1.6}, set(), {"k": 0.625, "u": 2}),
        ("1 - k*u", {"k": 50, "u": 0.01}, set(), {"k": 100, "u": 0.02}),
        ("1 - u/100", {"u": 70}, set(), {"u": 100}),
        ("u - 1", {"u": 3}, set(), {}),
        ("exp(1 - u)", {"u": 3}, set(), {}),
    ],
)
def test_limits(build, factor, values, expected, limits):
    model = build(varied(values, infection=f"S -> I : beta*({factor})*S*I"))
    assert shares(model) == expected
    assert upper_limits(model) == approx(limits)


def test_a_spread_keeps_a_product_at_most_1(build):
    model = build(varied({"k": 0.01, "u": 81}, infection="S -> I : beta*(1 - k*u)*S*I"))
    ranges, _ = varied_parameters(model, None, "20%", None)
    assert (ranges["k"].high, ranges["u"].high) == approx((0.01 / 0.9, 90))
