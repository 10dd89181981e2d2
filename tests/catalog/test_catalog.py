"""The papers' models against numbers computed apart from Lyssa."""

import json

import numpy as np
import pytest
from examples import CATALOG, analysis_of, example, python_value, values_of
from pytest import approx
from reference_values import REFERENCE

import lyssa
from lyssa.model.expressions.notation import as_text


def test_catalog_holds_the_papers_models():
    assert set(CATALOG) >= {*REFERENCE, "wild-dogs", "domestic-dogs", "china"}


@pytest.mark.parametrize("name", CATALOG)
def test_every_value_is_sourced_or_marked_illustrative(name):
    model = example(name)
    assert model.source and model.description and len(model.strategies) > 1
    for parameter in model.parameters.values():
        assert parameter.description
        assert parameter.source or parameter.illustrative


@pytest.mark.parametrize("name", REFERENCE)
def test_reproduction_numbers(name):
    analysis, expected = analysis_of(name), REFERENCE[name]
    values = values_of(analysis.model)
    for number, key in (
        (analysis.reproduction_number, "R"),
        (analysis.reproduction_number_without_controls, "R_without_controls"),
    ):
        assert number.value == approx(expected[key], rel=1e-9)
        assert python_value(number.formula, values) == approx(expected[key], rel=1e-9)
    F, V = np.array(analysis.next_generation.F), np.array(analysis.next_generation.V)
    assert max(abs(np.linalg.eigvals(F @ np.linalg.inv(V)))) == approx(expected["R"], rel=1e-9)


@pytest.mark.parametrize("name", REFERENCE)
def test_every_equilibrium_with_its_closed_form(name):
    analysis, expected = analysis_of(name), REFERENCE[name]
    assert analysis.equilibria_complete
    assert analysis.equilibria[0].kind == "disease-free"
    for found, (leading, state) in zip(analysis.equilibria, expected["equilibria"], strict=True):
        assert list(found.state) == expected["compartments"].split()
        assert list(found.state.values()) == approx(state, rel=1e-9, abs=0)
        assert found.eigenvalues[0].real == approx(leading, rel=1e-6)
        assert found.stable == (leading < 0)
        known = values_of(analysis.model)
        for key, formula in found.formulas.items():
            known[key] = python_value(formula, known)
        assert [known[key] for key in found.state] == approx(state, rel=1e-6, abs=0)


@pytest.mark.parametrize("name", REFERENCE)
def test_trajectories(name):
    run = lyssa.simulate(example(name), until=20, step=0.1).to_dataframe().set_index("time")
    for time, state in REFERENCE[name]["trajectory"].items():
        found = run.loc[time, REFERENCE[name]["compartments"].split()]
        assert list(found) == approx(state, rel=1e-6, abs=1e-6)


def test_stray_domestic_sensitivity_indices():
    # Table 4 of Hailemichael et al., but for mu_s, which the table gives as -1.413934758.
    expected = {
        "beta_s": 1,
        "A_s": 1,
        "delta_s": 0.4067796610,
        "alpha_s": 0.2850506757,
        "mu_s": -1.407886371,
        "theta_s": -0.421875,
        "epsilon_s": -0.5747126437,
        "c_s": -0.2873563218,
    }
    found = analysis_of("stray-domestic").sensitivity
    assert dict(found) == approx(dict.fromkeys(found, 0) | expected, abs=1e-9)


def test_stray_domestic_rankings():
    runs = {s.name: s.run for s in lyssa.compare(example("stray-domestic")).scenarios}
    for compartment, order in (
        ("E_d", ["both", "vaccination", "culling", "nothing"]),
        ("I_d", ["both", "culling", "vaccination", "nothing"]),
    ):
        assert sorted(runs, key=lambda name: runs[name][compartment].sum()) == order


def test_arusha_thresholds_and_strategies():
    analysis = analysis_of("arusha")
    assert analysis.thresholds == {
        "sigma_d": None,
        "sigma_s": approx(0.365198, abs=5e-7),
        "sigma_m": None,
        "mu_c": approx(0.104364, abs=5e-7),
    }
    [kept] = analysis.controls["sigma_s"].immunity_at_threshold
    assert (kept.population, kept.share) == (
        "stray dogs",
        approx(0.365198 / (0.365198 + 0.42), 1e-6),
    )
    numbers = {s.name: s.reproduction_number for s in lyssa.compare(analysis.model, 1).scenarios}
    assert numbers["both"] == approx(0.5234, abs=5e-5)
    assert numbers["more-culling"] == approx(0.6758, abs=5e-5)
    printed = analysis_of("arusha", alpha_s=250).reproduction_number_without_controls
    assert printed.value == approx(0.2424, abs=5e-5)


def test_china():
    analysis = analysis_of("china")
    assert analysis.reproduction_number.value == approx(1.9698, abs=5e-5)
    assert analysis.thresholds == {"k_d": approx(0.944, abs=5e-4), "k_h": None}
    assert analysis.controls["k_h"].immunity == ()  # PEP keeps nobody immune before exposure


def test_groups_have_their_own_numbers():
    groups = analysis_of("dog-human").reproduction_number.groups
    assert {name: group.value for name, group in groups.items()} == {
        "people": approx(3.158e7, rel=2e-4),
        "dogs": approx(5649, abs=0.5),
    }
    both = analysis_of("wild-domestic-human")
    for group, name in (("wild dogs", "wild-dogs"), ("domestic dogs", "domestic-dogs")):
        assert (
            both.reproduction_number.groups[group].value
            == analysis_of(name).reproduction_number.value
        )
    assert set(both.thresholds.values()) == {None}
    assert both.controls["c"].group_thresholds == {
        "wild dogs": approx(analysis_of("wild-dogs").thresholds["c"])
    }


def test_formula_holds_at_other_values():
    formula = analysis_of("arusha", sigma_s=0).reproduction_number.formula
    assert python_value(formula, values_of(example("arusha"))) == approx(REFERENCE["arusha"]["R"])


@pytest.mark.external
@pytest.mark.parametrize("name", REFERENCE)
def test_files_agree_with_the_reference_equations(name, external, build):
    expected = json.loads((external / "reference" / "expected.json").read_text())[name]
    model = example(name)
    assert values_of(model) == expected["parameters"]
    assert dict(model.initial_values) == expected["initial"]
    assert (list(model.infected), list(model.controls), model.time_unit) == (
        expected["infected"],
        expected["controls"],
        expected["time_unit"],
    )
    point = expected["parameters"] | {name: 3.1 + index for index, name in enumerate(model.initial)}
    for compartment, equation in expected["equations"].items():
        ours = python_value(as_text(model.equations[compartment]), point)
        assert ours == approx(python_value(equation, point), rel=1e-12)
    lines = [
        f"{key} = {json.dumps(expected[key])}" for key in ("time_unit", "infected", "controls")
    ]
    for table in ("initial", "parameters", "equations"):
        lines += [f"[{table}]", *(f"{k} = {json.dumps(v)}" for k, v in expected[table].items())]
    typed = build("\n".join(["format = 1", *lines]))
    assert {(f.source, f.target) for f in typed.flows} == {
        (f.source, f.target) for f in model.flows
    }
    assert lyssa.analyze(typed).reproduction_number.value == approx(expected["reproduction_number"])
