"""Windows that repeat."""

import math
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lyssa
from lyssa.formats.models.writer import model_text
from lyssa.model.strategy import Window

DECAY = """
format = 1
time_unit = "year"
infected = ["X"]
initial = { X = 100 }
parameters = { k = 0 }
flows = { loss = "X -> : k * X" }
[strategies.seasons]
"""
SEASON = '{ from = "6 months", until = 0.6, every = "1 year", set = { k = 5 } }'


@st.composite
def windows(draw):
    """The window in sixths, and the sixths that it covers."""
    start, length = draw(st.integers(0, 30)), draw(st.integers(1, 4))
    every = draw(st.none() | st.integers(length, 12))
    is_endless = every is None and draw(st.booleans())
    openings = range(start, 300, every or 300)
    covered = {t + i for t in openings for i in range(300 if is_endless else length)}
    end = None if is_endless else Fraction(start + length, 6)
    return Window(Fraction(start, 6), end, {}, every and Fraction(every, 6)), covered


@settings(max_examples=300)
@given(windows(), windows())
def test_covering_and_overlapping_match_a_listing(first, second):
    (a, in_a), (b, in_b) = first, second
    assert {t for t in range(60) if a.covers(Fraction(t, 6))} == in_a & set(range(60))
    assert a.overlaps(b) == bool(in_a & in_b)


def test_a_repeating_window_runs_and_is_written_and_described(build, command):
    model = build(f"{DECAY}windows = [{SEASON}]")
    run = lyssa.simulate(model, 3.55, strategy="seasons")
    assert run["X"][-1] == pytest.approx(100 * math.exp(-5 * 0.35), rel=1e-7)
    assert build(model_text(model)) == model
    assert "from 0.5 to 0.6, every 1" in " ".join(command("compare", "model.toml")[1].split())


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("{ from = 0.5, every = 1, set = { k = 5 } }", "first stretch"),
        ("{ from = 0.5, until = 10, every = 1, set = { k = 5 } }", "first stretch"),
        ("{ until = 1, every = 0, set = { k = 5 } }", "above 0"),
        (SEASON + ", { from = 70, until = 71, set = { k = 1 } }", "meets another"),
        (SEASON + ", { until = 0.01, every = 1.01, set = { k = 1 } }", "meets another"),
        (", ".join(["{ until = 1, every = 2, set = {} }"] * 101), "limit"),
    ],
    ids=range(6),
)
def test_refusals(build, given, words):
    with pytest.raises(lyssa.InputError, match=words):
        build(f"{DECAY}windows = [{given}]")
