"""The series, against separately derived terms, closed forms and another solver."""

import json
import math

import numpy as np
import pytest
from examples import CATALOG, UNUSUAL, example, python_value, values_of
from scipy.integrate import solve_ivp

import lyssa
from lyssa.model.expressions.notation import as_text

# The Taylor terms of the model of Eze et al. (2020), derived apart from Lyssa.
DOG_HUMAN = {
    "S_h": [430.0, -3109.346, 14410.2485606, -124063.38704366177, 900608.4536391015],
    "E_h": [40.0, 5068.312, -16945.4574232, 129760.20540162768, -933131.6791783359],
    "I_h": [20.0, 28.276, 1799.1631044, -4014.143193906427, 23038.658380739467],
    "R_h": [0.0, 11.6, 733.79048, -1685.072394328, 9488.582620165467],
    "S_d": [230.0, -225.19, -237.453015, -1564.590126565, 2960.535010635056],
    "E_d": [60.0, 643.42, 139.60527, 1566.29227121, -3015.478955441265],
    "I_d": [10.0, 17.768, 98.9909512, 11.680528853386667, 121.14469601862456],
    "V_d": [0.0, 39.1, -20.86155, -12.84373205, -66.2125182739125],
}


@pytest.fixture
def single(build):
    """The model x' = change."""

    def make(change, start=1):
        return build(
            f'format = 1\ntime_unit = "year"\ninfected = []\ninitial = {{ x = {start} }}\n'
            f'parameters = {{ n = 2 }}\n[flows]\ngrowth = "-> x : {change}"\n'
        )

    return make


def radau(model, times):
    changes = [compile(as_text(e), "", "eval") for e in model.equations.values()]
    values = values_of(model)

    def change(t, x):
        known = values | dict(zip(model.compartments, x, strict=True)) | {"t": t}
        return [python_value(formula, known) for formula in changes]

    start = [float(value) for value in model.initial_values.values()]
    return solve_ivp(change, (0, times[-1]), start, "Radau", times, rtol=1e-9, atol=1e-10).y.T


def test_dog_human_terms():
    found = lyssa.series(example("dog-human"), 4).coefficients
    assert list(found) == list(DOG_HUMAN)
    for name, terms in DOG_HUMAN.items():
        assert found[name] == pytest.approx(terms, rel=1e-12)


def test_second_order_is_one_percent_off_where_it_says():
    model = example("dog-human")
    result = lyssa.series(model, 2)
    assert round(result.valid_until, 3) == 0.019
    solved = radau(model, [result.valid_until])[0]
    ours = [np.polyval(terms[::-1], result.valid_until) for terms in result.coefficients.values()]
    assert (abs(ours - solved) / np.maximum(solved, 1)).max() == pytest.approx(0.01, rel=1e-4)


@pytest.mark.parametrize(
    ("change", "start", "terms"),
    [
        ("x^2", 1, [1, 1, 1, 1, 1, 1]),
        ("1 + x^n", 0, [0, 1, 0, 1 / 3, 0, 2 / 15]),
        ("1 / x", 1, [1, 1, -1 / 2, 1 / 2, -5 / 8, 7 / 8]),
        ("exp(-x)", 0, [0, 1, -1 / 2, 1 / 3, -1 / 4, 1 / 5]),
        ("sqrt(x)", 4, [4, 2, 1 / 4, 0, 0, 0]),
        ("x^1.5", 1, [(k + 1) / 2**k for k in range(6)]),
        ("x * cos(t)", 1, [1, 1, 1 / 2, 0, -1 / 8, -1 / 15]),
        ("sin(t)", 0, [0, 0, 1 / 2, 0, -1 / 24, 0]),
        ("log(1 + t)", 0, [0, 0, 1 / 2, -1 / 6, 1 / 12, -1 / 20]),
        ("(1 + t)^t", 0, [0, 1, 0, 1 / 3, -1 / 8, 1 / 6]),
        ("1 + max(x, 0)", 0, [0, 1, 1 / 2, 1 / 6, 1 / 24, 1 / 120]),
        ("if(t > 0, x, 0)", 1, [1, 1, 1 / 2, 1 / 6, 1 / 24, 1 / 120]),
        ("if(x < 1, 1, 1 / x)", 0, [0, 1, 0, 0, 0, 0]),
    ],
)
def test_closed_forms(single, change, start, terms):
    result = lyssa.series(single(change, start), 5, symbolic=True)
    assert result.coefficients["x"] == pytest.approx(terms, abs=1e-14)
    assert_formulas_give_the_numbers(result)


def assert_formulas_give_the_numbers(result):
    data, known = result.to_dict(), values_of(result.model)
    for name, terms in data["coefficients"].items():
        known[data["term_names"][name][0]] = terms[0]
    for k in range(1, result.order + 1):
        for name, terms in data["coefficients"].items():
            value = python_value(data["formulas"][name][k], known)
            assert value == pytest.approx(terms[k], rel=1e-7, abs=1e-9)
            known[data["term_names"][name][k]] = value


@pytest.mark.parametrize("name", CATALOG + UNUSUAL)
def test_formulas(name):
    assert_formulas_give_the_numbers(lyssa.series(example(name), 3, symbolic=True))


def test_long_formulas_stop_and_say_so():
    result = lyssa.series(example("campaigns"), 20, symbolic=True)
    assert 3 < len(result.formulas["S"]) < len(result.coefficients["S"]) == 21
    assert "formulas stop" in result.warnings[0]


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_convergence_order(single, order):
    terms = lyssa.series(single("x * (1 - x)", 0.1), order).coefficients["x"]
    far, near = (np.polyval(terms[::-1], t) - 1 / (1 + 9 * math.exp(-t)) for t in (0.02, 0.01))
    assert math.log2(far / near) == pytest.approx(order + 1, abs=0.05)


def test_validity_in_closed_form(single):
    # The series of 1/(1 - t) is off by the share t^(order + 1).
    assert lyssa.series(single("x^2"), 3).valid_until == pytest.approx(0.01**0.25, rel=1e-6)
    exact = lyssa.series(single("t"), 2)
    assert (exact.valid_until, exact.limited_by) == (exact.model.horizon, None)


def test_stages_follow_the_stiff_model():
    model = example("dog-human")
    result = lyssa.series(model, 4, until=20, step=0.5)
    assert result.largest_error < 1e-6
    expected = radau(model, result.trajectory.times)
    assert result.trajectory.series == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("change", "solution"),
    [
        ("x * cos(t)", lambda t: np.exp(np.sin(t))),
        ("if(t < 1.234, x, -x)", lambda t: np.exp(1.234 - abs(t - 1.234))),
        ("min(x, 2)", lambda t: np.where(t < math.log(2), np.exp(t), 2 + 2 * (t - math.log(2)))),
        ("t^9", lambda t: 1 + t**10 / 10),
    ],
)
def test_stages_through_forcing_and_switches(single, change, solution):
    path = lyssa.series(single(change), 4, until=3).trajectory
    assert path.series[:, 0] == pytest.approx(solution(path.times), rel=1e-8)


def test_failures_are_explained(single):
    with pytest.raises(lyssa.ComputationError, match="no power series at time 0"):
        lyssa.series(single("1 + sqrt(x)", 0), 3)
    with pytest.raises(lyssa.ComputationError, match="without bound"):
        lyssa.series(single("x^2"), 8, until=2)
    with pytest.raises(lyssa.ComputationError, match="flips back and forth"):
        lyssa.series(single("if(x < 2, 1, -1)"), 2, until=2)


@pytest.mark.parametrize("order", [-1, 51, 2.5, "2", True])
def test_bad_orders(order):
    with pytest.raises(lyssa.InputError, match="whole number from 0 to 50"):
        lyssa.series(example("dog-seir"), order)


def test_command(command, tmp_path):
    status, output, _ = command("series", "dog-human", "--order", 2, "--json", "--plot", "a.svg")
    assert status == 0
    assert json.loads(output)["coefficients"]["S_h"] == pytest.approx(DOG_HUMAN["S_h"][:3])
    assert "First 1% error" in (tmp_path / "a.svg").read_text("utf-8")
    assert "S_h_2 =" in command("series", "dog-human", "--order", 2, "--symbolic")[1]
    command("series", "dog-seir", "--order", 6, "--until", 1, "--step", "6 months", "-o", "a.csv")
    rows = (tmp_path / "a.csv").read_text().splitlines()
    assert [row.split(",")[0] for row in rows] == ["time", "0.0", "0.5", "1.0"]
    assert command("series", "dog-seir", "--order", 2, "--step", 1)[0] == 2
