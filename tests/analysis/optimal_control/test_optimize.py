"""Optimal controls against closed forms, and against a forward-backward sweep written here."""

import json
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp

import lyssa
from lyssa.analysis.optimal_control import optimize as module
from lyssa.analysis.optimal_control import search
from lyssa.present.display import describe
from lyssa.present.render.tex import to_tex


@pytest.fixture
def one(build):
    """A model of one compartment, x, with the parameters u and v."""

    def model(*flows, start=1):
        return build(
            f'format = 1\ntime_unit = "year"\ninitial = {{ x = {start} }}\n'
            f"parameters = {{ u = 0, v = 0 }}\n[flows]\nmoves = {list(flows)}"
        )

    return model


@pytest.mark.parametrize("size", [1e-6, 1e7])
def test_the_linear_regulator_in_any_units(one, size):
    found = lyssa.optimize(one("x -> : u", start=size), {"u": (0, 2 * size)}, "x^2 + u^2", 1)
    assert found.verified
    assert found.objective == pytest.approx(size**2 * np.tanh(1), rel=1e-6, abs=0)
    exact = np.sinh(1 - found.times) / np.cosh(1)
    assert found.controls["u"] / size == pytest.approx(exact, abs=2e-4)
    assert found.adjoint_values["x"] / size == pytest.approx(2 * exact, abs=2e-4)


def test_a_final_cost_and_a_limit_with_its_price(one):
    # u is constant. Its integral b costs b²/2 + (1 - b)², which falls at 2 - 3b.
    found = lyssa.optimize(
        one("x -> : u"), {"u": (0, 1)}, "u^2", "24 months", final="x^2", limits="u <= 0.5"
    )
    assert found.verified
    assert found.objective == pytest.approx(0.375, rel=1e-5)
    assert found.controls["u"] == pytest.approx(0.25, abs=2e-4)
    assert found.limits[0].multiplier == pytest.approx(0.5, rel=1e-3)
    assert found.to_dict()["transversality"] == {"x": "2*x"}


def test_a_limit_from_below_and_one_that_does_not_bind(one):
    found = lyssa.optimize(one("-> x : u"), {"u": (0, 9)}, "u^2", 2, limits=["u ≥ 3", "x < 99"])
    assert found.verified
    assert found.objective == pytest.approx(4.5, rel=1e-4)
    assert [use.multiplier for use in found.limits] == pytest.approx([3, 0], rel=1e-3)


@pytest.mark.parametrize("tightness", [1e3, 1e6])
def test_a_very_tight_limit_stalls_neither_its_own_control_nor_another(one, tightness):
    # u is constant at its allowance. v is full while its worth, 2 - t, is above its price of 1.5.
    found = lyssa.optimize(
        one("-> x : u + v"),
        {"u": (0, 1), "v": (0, 1)},
        f"({tightness:.0f} * u - 2)^2 - (2 - t) * v",
        2,
        limits=[f"{tightness:.0f} * u <= 2", "v <= 0.5"],
        combinations=False,
    )
    assert found.verified
    assert found.objective == pytest.approx(2 - 0.875, rel=1e-4)
    assert [use.multiplier for use in found.limits] == pytest.approx([2, 1.5], rel=1e-2)


def test_every_start_gets_past_a_limit_that_is_a_steep_wall():
    model, limits = lyssa.load("dog-human"), ["phi_h + phi_d <= 2", "phi_d * (S_h + S_d) <= 316"]
    controls, infected = dict.fromkeys(model.controls, (0, 1)), " + ".join(model.infected)
    found = lyssa.optimize(model, controls, infected, limits=limits, combinations=False)
    assert found.verified
    assert list(found.starts.values()) == pytest.approx([found.objective] * 5, rel=2e-3)


def test_bang_bang_switches_at_the_known_time(one):
    # Reinvest everything until one unit of time is left, and then consume it.
    found = lyssa.optimize(one("-> x : u * x"), {"u": (0, 1)}, "-(1 - u) * x", 3.3)
    assert found.verified
    assert found.objective == pytest.approx(-np.exp(2.3), rel=1e-6)
    assert [arc.kind for arc in found.arcs["u"]] == ["high", "low"]
    assert found.arcs["u"][0].end == pytest.approx(2.3, abs=1e-3)
    assert found.conditions.characterizations["u"].kind == "switching"


def test_a_singular_arc_holds_a_harvest_at_its_known_level(one):
    # The profit (x - 0.1)(1 - x) at rest is greatest at x = 0.55, where u = 0.45.
    model = one("-> x : x * (1 - x)", "x -> : u * x", start=0.9)
    found = lyssa.optimize(model, {"u": (0, 1)}, "(0.1 - x) * u", 10)
    assert found.verified
    assert [arc.kind for arc in found.arcs["u"]] == ["high", "singular", "high"]
    middle = (found.times > 2) & (found.times < 7)
    assert found.controls["u"][middle] == pytest.approx(0.45, abs=5e-3)
    assert found.states["x"][middle] == pytest.approx(0.55, abs=5e-4)


def test_seasons_and_a_jump_in_time(one):
    # The adjoint is 1, so u is half of its effect.
    model = one("x -> : u * if(t < 1, 2 + sin(2 * pi * t), 1)", start=9)
    found = lyssa.optimize(model, {"u": (0, 2)}, "u^2", 2, final="x")
    assert found.verified
    assert found.objective == pytest.approx(9 - 5.5 / 4, rel=1e-6)


def test_a_stiff_model_has_the_optimum_of_its_slow_part(build):
    model = build(
        'format = 1\ntime_unit = "year"\ninitial = { x = 1, y = 1 }\nparameters = { u = 0 }\n'
        '[flows]\nslow = "x -> : u"\nfast = ["-> y : 1e6 * x", "y -> : 1e6 * y"]'
    )
    found = lyssa.optimize(model, {"u": (0, 2)}, "y^2 + u^2", 3)
    assert found.verified
    assert found.objective == pytest.approx(np.tanh(3), rel=1e-5)


def test_several_starts_find_the_better_of_two_optima(one):
    found = lyssa.optimize(one("-> x : u"), {"u": (0, 1)}, "0", 1, final="-(x - 1.6)^2")
    assert found.objective == pytest.approx(-0.36)
    assert found.starts["high"] == pytest.approx(-0.16)
    assert "local" in repr(found)


def seir(x, u):
    S, E, I, R = x
    return np.array(
        [
            0.041 + 0.02 * R - 0.997 * S * I - (0.41 + u) * S,
            0.997 * S * I - (0.41 + 0.998 + u) * E,
            0.998 * E - 1.395 * I,
            u * (S + E) - 0.43 * R,
        ]
    )


def seir_adjoints(p, x, u):
    S, _, I, _ = x
    return np.array(
        [
            0.997 * I * (p[0] - p[1]) + u * (p[0] - p[3]) + 0.41 * p[0],
            -1 + 0.998 * (p[1] - p[2]) + u * (p[1] - p[3]) + 0.41 * p[1],
            -1 + 0.997 * S * (p[0] - p[1]) + 1.395 * p[2],
            0.02 * (p[3] - p[0]) + 0.41 * p[3],
        ]
    )


def run_seir(times, u):
    def change(t, x):
        now = np.interp(t, times, u)
        return [*seir(x[:4], now), x[1] + x[2] + 50 * now**2]

    start = [300, 8, 15, 20, 0]
    return solve_ivp(change, (0, 5), start, rtol=1e-8, atol=1e-9, dense_output=True).sol


def sweep(times):
    u = np.zeros_like(times)
    for _ in range(40):
        x = run_seir(times, u)
        p = solve_ivp(
            lambda t, p, x=x, u=u: seir_adjoints(p, x(t)[:4], np.interp(t, times, u)),
            (5, 0),
            [0, 0, 2, 0],
            t_eval=times[::-1],
            rtol=1e-6,
        ).y[:, ::-1]
        S, E = x(times)[:2]
        new = ((S * (p[0] - p[3]) + E * (p[1] - p[3])) / 100).clip(0, 1)
        if np.abs(new - u).max() < 1e-4:
            return new
        u = (u + 3 * new) / 4 if u.any() else new
    raise AssertionError("The sweep did not settle.")


@pytest.fixture(scope="module")
def dogs():
    model = lyssa.load("dog-seir")
    return lyssa.optimize(model, {"theta": (0, 1)}, "E + I + 50 * theta^2", 5, final="2 * I")


def test_a_separate_sweep_finds_the_same_controls(dogs):
    def objective(times, u):
        end = run_seir(times, u)(5)
        return end[4] + 2 * end[2]

    times = np.linspace(0, 5, 501)
    u = sweep(times)
    assert dogs.objective == pytest.approx(objective(times, u), rel=1e-5)
    assert dogs.objective == pytest.approx(objective(dogs.times, dogs.controls["theta"]), rel=1e-6)
    difference = np.interp(times, dogs.times, dogs.controls["theta"]) - u
    assert np.linalg.norm(difference) < 1e-3 * np.linalg.norm(u)


def test_the_formulas_are_those_of_sympy(build):
    model = build(
        'format = 1\ntime_unit = "year"\ninfected = ["I"]\ninitial = { S = 90, I = 10 }\n'
        "parameters = { beta = 2, u = 0, v = 0, lambda_S = 1 }\n"
        'derived = { N = "S + I", force = "(1 - u) * beta * I^1.5 / N" }\n'
        '[flows]\ninfection = "S -> I : force * S"\nrecovery = "I -> S : (lambda_S + v) * I"'
    )
    found = lyssa.optimize(
        model, {"u": (0, 1), "v": (0, 1)}, "infection + 90*u^2 + v*I", 1, combinations=False
    ).to_dict()
    assert found["verified"]
    assert found["adjoint_names"] == {"S": "psi_S", "I": "psi_I"}
    S, I, u, v, beta, recovery, p, q = symbols = sympy.symbols("S I u v beta lambda_S psi_S psi_I")
    infection = (1 - u) * beta * I**1.5 * S / (S + I)
    H = infection + 90 * u**2 + v * I + (q - p) * (infection - (recovery + v) * I)
    point = dict(zip(symbols, [7, 3, 0.3, 0.6, 2, 1.1, 0.4, 1.7], strict=True))
    ways = found["characterizations"]
    for text, expected in [
        (found["hamiltonian"], H),
        (found["adjoints"]["S"], -H.diff(S)),
        (found["adjoints"]["I"], -H.diff(I)),
        (ways["u"]["formula"], u - H.diff(u) / 180),
        (ways["v"]["slope"], H.diff(v)),
    ]:
        read = sympy.sympify(text, {symbol.name: symbol for symbol in symbols})
        assert float(read.subs(point)) == pytest.approx(float(expected.subs(point)))
    assert (ways["u"]["kind"], ways["v"]["kind"]) == ("clipped", "switching")
    assert found["cost"] == "v*I + 90*u**2"


def test_spoiled_controls_fail_both_checks_and_say_so(one, monkeypatch):
    improve = search.improve

    def spoiled(candidate, effort):
        found = improve(candidate, effort)
        return replace(found, values=found.values * 0.8)

    monkeypatch.setattr(module.search, "improve", spoiled)
    found = lyssa.optimize(one("x -> : u"), {"u": (0, 2)}, "x^2 + u^2", 1)
    assert [check.passed for check in found.checks.values()] == [False, False]
    assert found.objective > np.tanh(1) * 1.005
    assert len(found.warnings) == 2
    assert "do not take them as optimal" in repr(found)


def test_combinations_have_their_closed_forms(build):
    # Over a year, 100(1 - u - v) are infected. Each control's best is 50 over its weight.
    model = build(
        'format = 1\ntime_unit = "year"\ninfected = ["I"]\ncontrols = ["u", "v"]\n'
        "initial = { S = 1e9, I = 1 }\nparameters = { u = 0.3, v = 0.3 }\n[flows]\n"
        'infection = "S -> I : 1e-7 * (1 - u - v) * S * I"\n'
        'death = "I -> : 1e-7 * (1 - u - v) * S * I"'
    )
    found = lyssa.optimize(
        model, {"u": (0, 0.5), "v": (0, 0.5)}, "infection + 200 * u^2 + 500 * v^2", 1
    )
    rows = found.combinations
    assert [row.controls for row in rows] == [(), ("v",), ("u",), ("u", "v")]
    assert [row.cases_averted for row in rows] == pytest.approx([0, 10, 25, 35], rel=1e-3)
    assert [row.cost for row in rows] == pytest.approx([0, 5, 12.5, 17.5], rel=2e-3)
    assert rows[-1].icer == pytest.approx(0.5, rel=1e-2)
    assert "held: u at 0 and v at 0" in " ".join(repr(found).split())


def test_a_few_cases_averted_among_many_are_not_rounded_to_none():
    model = lyssa.load("stray-domestic")
    found = lyssa.optimize(model, {"theta_d": (0, 1)}, "I_d + I_s + 20 * theta_d^2")
    best = found.combinations[-1]
    assert 0 < best.clinical_averted_by_population["domestic dogs"] < best.cases_averted < 1e-3


def test_a_limit_that_cannot_be_met_gives_the_nearest(one):
    with pytest.raises(lyssa.ComputationError, match='nearest that it came was 2 for "u >= 3"'):
        lyssa.optimize(one("-> x : u"), {"u": (0, 1)}, "u^2", 2, limits="u >= 3")


@pytest.mark.parametrize(
    ("changes", "advice"),
    [
        ({"controls": {"teta": (0, 1)}}, 'Did you mean "theta"'),
        ({"controls": {"S": (0, 1)}}, "is a compartment"),
        ({"controls": {"theta": (1, 0)}}, "low bound first"),
        ({"controls": {"theta": 1}}, "two bounds"),
        ({"controls": {}}, "from 1 to 50"),
        ({"minimize": "I + vacination"}, 'Did you mean "vaccination"'),
        ({"minimize": "t + mu"}, "does not depend on theta"),
        ({"minimize": "I + if(theta > 0, 9, 0)"}, "min, max or tanh"),
        ({"minimize": "floor(I) + theta"}, "Leave out the rounding"),
        ({"final": "theta"}, "one instant"),
        ({"final": "total_infection"}, 'Write "infection"'),
        ({"limits": "theta = 3"}, "one <= or >="),
        ({"limits": "theta <= S"}, "fixed total"),
        ({"until": -1}, "above 0"),
    ],
)
def test_refusals_name_the_fix(changes, advice):
    asked = {"controls": {"theta": (0, 1)}, "minimize": "I + theta^2", **changes}
    with pytest.raises(lyssa.InputError, match=advice):
        lyssa.optimize(lyssa.load("dog-seir"), **asked)


def test_pulses_and_a_control_on_initial_values_alone_are_refused(one):
    with pytest.raises(lyssa.InputError, match="pulses or windows"):
        lyssa.optimize(lyssa.load("district"), {"removal": (0, 1)}, "I", strategy="yearly-70")
    with pytest.raises(lyssa.InputError, match="only on the initial value of x"):
        lyssa.optimize(one("x -> : x", start='"1 - u"'), {"u": (0, 1)}, "x + u^2")


def test_the_command_gives_the_agreed_keys_and_a_page(command, one, tmp_path):
    one("x -> : u")
    asked = ["--control", "u=0:1 per month", "--minimize", "x^2 + u^2", "--until", "1"]
    status, output, _ = command("optimize", "model.toml", *asked, "--json", "-o", "a.html")
    found = json.loads(output)
    assert status == 0
    assert found["objective"] == pytest.approx(np.tanh(1), rel=1e-6)
    assert len(found["controls"]["u"]) == len(found["times"])
    assert found["adjoints"] == {"x": "-2*x"}
    assert [row["controls"] for row in found["combinations"]] == [[], ["u"]]
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "<msub><mi>λ</mi><mi>x</mi></msub>" in page


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles(dogs, tmp_path):
    (tmp_path / "a.tex").write_text(to_tex("Title", describe(dogs)), "utf-8")
    run = subprocess.run(["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, capture_output=True)
    assert run.returncode == 0
