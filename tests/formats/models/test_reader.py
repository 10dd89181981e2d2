import pickle
from dataclasses import FrozenInstanceError

import pytest
from examples import SIR, example, values_of
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import lyssa
from lyssa import InputError
from lyssa.model.expressions.notation import as_text

TITLED = 'title = "Chiens de l\'été"\n' + SIR


@pytest.mark.parametrize(
    "saved",
    [
        *(
            TITLED.encode(code)
            for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "cp1252")
        ),
        TITLED.replace("\n", "\r\n"),
        TITLED.replace("\n", "\r"),
        TITLED.replace("beta * S * I", "beta × S · I").encode("cp1252"),
        TITLED.replace("->", "−>"),
        TITLED.replace("->", "→"),
        TITLED.replace(" = ", "\u00a0=\u00a0"),
        TITLED.replace('"year"', "“Years”"),
        TITLED.replace("0.004", "4e−3"),
    ],
    ids=range(13),
)
def test_files_as_people_save_them(build, saved):
    assert build(saved) == build(TITLED)


def test_other_encodings_are_never_garbled(build):
    text = 'title = "Бешенство"\n' + SIR
    assert build(text.encode() + b"# caf\xe9").title == "Бешенство"
    with pytest.raises(InputError, match=r"line 1\n.*UTF-8"):
        build(text.encode("cp1251"))


def test_greek_and_python_words_are_names(build):
    model = build(SIR.replace("beta", "β").replace("gamma", "lambda").replace("mu", "µ"))
    assert lyssa.analyze(model).reproduction_number.formula == "A*β/((lambda + μ)*(theta + μ))"


STRATEGY = "\n[strategies.x]\n"


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("beta * S", "bta * S", 20, 'Unknown name "bta". Did you mean "beta"?'),
        ("S -> I :", "S -> X :", 20, 'Unknown compartment "X"'),
        ("S -> I :", "S -> I", 20, "from -> to : rate"),
        ("S -> I :", "S -> S :", 20, "to itself"),
        ('"I -> : mu * I"', '\n"I -> : m * I"', 24, 'Did you mean "mu"'),
        ('["I"]', '["i"]', 3, 'Did you mean "I"'),
        ('["theta"]', '["teta"]', 4, 'Did you mean "theta"'),
        ("infected", "infectd", 3, 'Did you mean "infected"'),
        ('"year"', '"yeer"', 2, 'Did you mean "year"'),
        ("format = 1", "format = 2", 1, "Upgrade Lyssa"),
        ("format = 1", "title = 'x'", 1, "format = 1"),
        ("S = 990", "S = -1", 7, "0 or more"),
        ("S = 990", 'S = "I"', 7, "numbers and parameters"),
        ("A = 100", "A = nan", 12, "finite"),
        ("A = 100", "A = true", 12, "Give a number"),
        ("A = 100", "A = 1/3", 12, "double quotes"),
        ("A = 100", "A = 0,5", 12, "decimal point"),
        ("A = 100", "A = 1\nA = 2", 13, "twice"),
        ("A = 100", "A = 1\nS = 2", 13, "already in [initial]"),
        ("A = 100", "A = 1\nt = 2", 13, "fixed meaning"),
        ("A = 100", 'A = "2 * A"', 12, "defined by itself"),
        ("A = 100", 'A = "2 * S"', 12, "[derived]"),
        ("A = 100", "A = { value = 1, rang = [0, 2] }", 12, 'Did you mean "range"'),
        ("A = 100", "A = { value = 1, range = [2, 3] }", 12, "around the value"),
        ("A = 100", "A = " + "[" * 5000, 12, "limit"),
        ("", "[equations]\nS = '1'", 25, "not both"),
        ("", STRATEGY + "set = { S = 1 }", 26, 'Unknown parameter "S"'),
        ("", STRATEGY + "pulses = [{ at = 1, move = 'S -> R', share = 70 }]", 26, '0.7 or "70%"'),
        (
            "",
            STRATEGY + "pulses = [{ at = 1, every = 0, move = 'S ->', share = 1 }]",
            26,
            "above 0",
        ),
        ("", STRATEGY + "pulses = [{ move = 'S ->', share = 1 }]", 26, '"at" is missing'),
        ("", STRATEGY + "windows = [{ from = 2, until = 1, set = {} }]", 26, "ends before"),
        (
            "",
            STRATEGY + "windows = [{ until = 2, set = { A = 1 } },\n{ from = 1, set = { A = 2 } }]",
            27,
            "Two windows",
        ),
        (
            "",
            "[[strategies.x.pulses]]\nat = 1\nmove = 'S ->'\nshar = 1",
            27,
            'Did you mean "share"',
        ),
    ],
    ids=lambda value: str(value)[:24],
)
def test_errors_name_the_line_and_the_fix(build, old, new, line, words):
    with pytest.raises(InputError) as error:
        build(SIR.replace(old, new, 1) if old else SIR + new)
    place, problem = str(error.value).split("\n")
    assert f"model.toml, line {line}: " in place
    assert words in problem


@pytest.mark.parametrize(
    "text",
    [
        SIR + "#" * 1_000_001,
        SIR.replace("R = 0", "\n".join(f"X{i} = 0" for i in range(600))),
        SIR
        + '[derived]\nd0 = "S"\n'
        + "\n".join(f'd{i + 1} = "sin(d{i}) + cos(d{i})"' for i in range(60)),
        SIR + '[derived]\nd0 = "S"\n' + "\n".join(f'd{i + 1} = "sin(d{i})"' for i in range(2000)),
        SIR + '[derived]\na = "9"\nb = "a^a^a^a"',
    ],
    ids=["size", "compartments", "doubling", "depth", "tower"],
)
def test_limits(build, text):
    with pytest.raises(InputError, match="limit"):
        build(text)


@settings(max_examples=300)
@given(st.integers(0, len(SIR)), st.integers(0, 12), st.text("[]{}\"'=,.#\n\\ S1-β“”", max_size=4))
def test_a_damaged_file_loads_or_is_refused_with_its_name(build, start, length, filler):
    try:
        assert build(SIR[:start] + filler + SIR[start + length :]).flows
    except InputError as error:
        assert "model.toml" in error.place


def test_extends_overrides_adds_and_removes(build):
    build('format = 1\nextends = "arusha"\n[parameters]\nsigma_s = "0.05 per month"', "base.toml")
    model = build(
        'format = 1\nextends = "base.toml"\n[flows]\nstray_culling = []\nimports = "-> E_s : 2"'
    )
    changed, kept = model.parameters["sigma_s"], model.parameters["mu_s"]
    assert (changed.value, changed.description, changed.source) == (
        0.6,
        "Vaccination of strays",
        "",
    )
    assert kept == example("arusha").parameters["mu_s"]
    assert set(model.flow_names) ^ set(example("arusha").flow_names) == {"stray_culling", "imports"}
    assert model.strategies == example("arusha").strategies


def test_extends_can_turn_a_parameter_into_a_formula(build):
    model = build(
        'format = 1\nextends = "wild-dogs"\n[derived]\nbeta_LL = "160 / (S_L + E_L + I_L)"'
    )
    assert lyssa.analyze(model).reproduction_number.value == approx(160 * 16 / (16.5 * 118.5))


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ('extends = "model.toml"', "circle"),
        ('extends = "arusa"', 'Did you mean "arusha"'),
        ('extends = "arusha"\ntime_unit = "day"', "counts in years"),
    ],
)
def test_bad_extends(build, lines, words):
    with pytest.raises(InputError, match=words):
        build(f"format = 1\n{lines}")


def test_a_parameter_computed_from_others_follows_them(build):
    model = build(SIR.replace("beta = 0.004", 'beta = "R0 * (gamma + mu) * mu / A"\nR0 = 2'))
    analysis = lyssa.analyze(model.with_parameters(R0=3, theta=0))
    assert analysis.reproduction_number.value == approx(3)
    assert (analysis.sensitivity["R0"], analysis.sensitivity["gamma"]) == (1, 0)
    with pytest.raises(InputError, match="computed from"):
        model.with_parameters(beta=1)


def test_models_are_immutable_values():
    model = example("campaigns")
    changed = model.with_parameters(rho="1 / (1 month)", S=5, beta="2 * beta")
    assert (values_of(changed)["rho"], values_of(changed)["beta"], changed.initial_values["S"]) == (
        12,
        290,
        5,
    )
    assert model == example("campaigns") == pickle.loads(pickle.dumps(model)) != changed
    with pytest.raises(FrozenInstanceError):
        model.title = ""
    with pytest.raises(TypeError):
        model.parameters["beta"] = 1
    with pytest.raises(InputError, match="is a rate"):
        model.with_parameters(rho="22 days")


@pytest.mark.parametrize(
    ("equations", "flows"),
    [
        (("-(k + m)*X", "k*X", "0"), {"X_to_Y": "k*X", "out_of_X": "m*X"}),
        (("-k*X", "p*k*X", "(1 - p)*k*X"), {"X_to_Y": "k*p*X", "X_to_Z": "k*(1 - p)*X"}),
        (("-k*X", "p*k*X", "k*X - p*k*X"), {"X_to_Y": "k*p*X", "X_to_Z": "k*(1 - p)*X"}),
        (("-k*X", "p*k*X", "0"), {"X_to_Y": "k*p*X", "out_of_X": "k*(1 - p)*X"}),
        (("-0.5*X", "0.2*X", "0"), {"X_to_Y": "0.2*X", "out_of_X": "0.3*X"}),
        (("-k*X*Y", "(k*X - m)*Y", "m*Y"), {"X_to_Y": "k*X*Y", "Y_to_Z": "m*Y"}),
        (("-force*X", "k*Y*X", "0"), {"X_to_Y": "k*X*Y"}),
        (("p*Y", "-m*Y", "0"), {"into_X": "p*Y", "out_of_Y": "m*Y"}),
    ],
)
def test_flows_recovered_from_equations(build, equations, flows):
    model = build(
        """format = 1
        time_unit = "day"
        initial = { X = 1, Y = 1, Z = 1 }
        parameters = { k = 2, m = 0.7, p = 0.3 }
        derived = { force = "k*Y" }
        [equations]\n"""
        + "\n".join(f'{name} = "{text}"' for name, text in zip("XYZ", equations, strict=True))
    )
    assert {flow.name: as_text(flow.rate, "XYZ") for flow in model.flows} == flows


def test_extending_sbml_points_to_convert(build, tmp_path):
    (tmp_path / "base.xml").write_text("<sbml/>")
    with pytest.raises(InputError, match=r"lyssa convert base\.xml base\.toml"):
        build('format = 1\nextends = "base.xml"')


@pytest.mark.parametrize(
    ("more", "fix"),
    [("set = { beta = 0 }", "under .parameters."), ("[strategies.b]\ndefault = true", "Keep one")],
)
def test_a_default_strategy_is_alone_and_sets_nothing(build, more, fix):
    with pytest.raises(InputError, match=fix):
        build(f"{SIR}\n[strategies.a]\ndefault = true\n{more}\n")
