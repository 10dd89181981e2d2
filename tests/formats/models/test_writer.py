import datetime
from dataclasses import replace

import pytest
from examples import CATALOG, SIR, UNUSUAL, example
from random_models import random_model

import lyssa
from lyssa.formats.models.writer import model_text
from lyssa.model.frozen import FrozenMap

AWKWARD = """
format = 1
time_unit = "week"
horizon = "100 days"
infected = ["病"]
new_infections = []
initial = { S = "K / 3", "病" = { value = 1, illustrative = true } }
populations = { 'a "b".c' = ["S", "病"] }
[parameters]
K = 1e22
"β" = { value = "exp(1) per year", range = [1e-3, 1], distribution = "log-uniform" }
rho = "1 / (22 days)"
wait = "1 year + 1 day"
squared = "-2 / (3 days^2)"
[flows]
a = "S -> 病 : β * S^(1/13) * 病^-0.97 / 2 / (K + S) + 0.12345678901234567890123 * pi"
b = "病 -> : if(1 < t <= wait, rho, abs(squared)) * 病 / 3 / sqrt(S) * exp(-t) * 2^t"
[strategies."it's ✓"]
windows = [{ until = "1 day", set = { rho = "rho / 7" } }]
pulses = [{ at = 0, every = "1 month", until = 9, move = ["-> S", "S ->"], amount = "K / 9" }]
[draws]
"β" = [0.1, 1.2345678901234567e-7]
S = [1, 2]
"""


def assert_round_trip(model, build):
    again = build(model_text(model), f"{model.name}.toml")
    assert again == model
    assert again.compartments == model.compartments
    assert list(again.strategies) == list(model.strategies)


@pytest.mark.parametrize("name", CATALOG + UNUSUAL)
def test_examples(name, build):
    assert_round_trip(example(name), build)


@pytest.mark.parametrize("as_equations", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_random_models(seed, as_equations, build):
    assert_round_trip(build(random_model(seed).text(as_equations)), build)


def test_awkward_values_and_names(build):
    model = build(AWKWARD)
    assert_round_trip(model, build)
    assert 'rho = "1 / (22 days)"' in model_text(model)


def test_text_stays_text(build):
    text = "a\"\"\" \\ “b” ‘c’ '''\r\n[flows]\n# \x00\x7f\u2028\ufeff\xa0 🐕 z"
    assert_round_trip(replace(build(SIR), title=text, description=text, source=text), build)


def test_a_file_too_large_to_load_is_not_written(build):
    with pytest.raises(lyssa.InputError, match="fewer draws"):
        model_text(replace(build(SIR), draws=FrozenMap({"beta": (1 / 3,) * 60_000})))


@pytest.mark.parametrize(
    ("typed", "date"),
    [("2002-03-04", (2002, 3, 4)), ('"2002-03"', (2002, 3, 1)), ('"1996"', (1996, 1, 1))],
)
def test_start(typed, date, build):
    model = build(f"start = {typed}\n{SIR}")
    assert model.start == datetime.date(*date)
    assert_round_trip(model, build)


@pytest.mark.parametrize("typed", ['"2002-13"', '"03/04/2002"', "true", "2002-03-04T10:00:00"])
def test_bad_start(typed, build):
    with pytest.raises(lyssa.InputError, match="year first"):
        build(f"start = {typed}\n{SIR}")


def test_a_rate_set_to_a_bare_number_stays_a_rate(build):
    model = build(AWKWARD).with_parameters(rho=0.25, wait=0)
    assert 'rho = "0.25 per week"' in model_text(model)
    assert_round_trip(model, build)
