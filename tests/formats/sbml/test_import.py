"""SBML import, against closed forms, the SBML Test Suite and libRoadRunner."""

import csv
import math
from fractions import Fraction

import numpy as np
import pytest
from sympy import Symbol

import lyssa
from lyssa.errors import InputError
from lyssa.formats.models.writer import model_text
from lyssa.formats.sbml.reading import read_sbml
from lyssa.model.expressions.trees import evaluate

libsbml = pytest.importorskip("libsbml")


def series(model, run, name):
    if name in model.compartments:
        return run[name]
    formula = model.expand(Symbol(name))
    columns = {"t": run["time"], **{c: run[c] for c in model.compartments}}
    rows = ({n: Fraction(c[i]) for n, c in columns.items()} for i in range(len(run["time"])))
    return np.array([float(evaluate(formula, {**model.values, **row})) for row in rows])


@pytest.mark.external
def test_semantic_cases(external):
    folders = sorted((external / "sbml" / "semantic").iterdir())
    assert len(folders) == 60
    for folder in folders:
        lines = next(folder.glob("*-settings.txt")).read_text().splitlines()
        settings = {k: v.strip() for k, _, v in (line.partition(":") for line in lines)}
        path = next(folder.glob("*.xml"))
        model, document = lyssa.load(path), libsbml.readSBML(str(path))
        step = f"{settings['duration']} / {settings['steps']}"
        run = lyssa.simulate(model, settings["duration"], step, allow_negative=True)
        header, *rows = csv.reader(next(folder.glob("*-results.csv")).read_text().splitlines())
        expected = np.array([row for row in rows if row], float)
        for index, name in list(enumerate(map(str.strip, header)))[1:]:
            known = {*model.compartments, *model.parameters, *model.derived}
            is_unit_size = name not in known and document.getModel().getCompartment(name)
            found = 1.0 if is_unit_size else series(model, run, name)
            if name in settings["concentration"].replace(",", " ").split():
                home = document.getModel().getSpecies(name).getCompartment()
                found = found / (series(model, run, home) if home in known else 1)
            allowed = float(settings["absolute"]) + float(settings["relative"]) * abs(
                expected[:, index]
            )
            assert (abs(found - expected[:, index]) <= allowed).all(), (folder.name, name)


@pytest.mark.external
def test_biomodels_follow_roadrunner(external):
    roadrunner = pytest.importorskip("roadrunner")
    paths = sorted((external / "sbml" / "biomodels").glob("*.xml"))
    assert len(paths) == 10
    for path in paths:
        model = lyssa.load(path)
        run = lyssa.simulate(model, 100, 0.5, allow_negative=True)
        other = roadrunner.RoadRunner(str(path))
        other.integrator.relative_tolerance, other.integrator.absolute_tolerance = 1e-11, 1e-14
        other.integrator.maximum_num_steps = 1_000_000
        expected = np.array(other.simulate(0, 100, 201, list(model.compartments)))
        for name, column in zip(model.compartments, expected.T, strict=True):
            assert abs(run[name] - column).max() <= 1e-5 * abs(column).max(), (path.name, name)


@pytest.mark.external
def test_published_rabies_model_gives_its_reproduction_number(external):
    path = external / "sbml" / "biomodels" / "BIOMD0000000726.xml"
    model = lyssa.load(path, infected=["E_d", "I_d", "E_h", "I_h"], time_unit="year")
    assert model.time_unit == "year"
    assert lyssa.analyze(model).reproduction_number.value == pytest.approx(1.9698, abs=5e-5)


def math_of(formula):
    tree = libsbml.parseL3Formula(formula)
    assert tree is not None, formula
    return libsbml.writeMathMLToString(tree).partition("?>")[2]


def species(name, start, kind="Amount", only="true", boundary="false", extra=""):
    return (
        f'<species id="{name}" compartment="c" initial{kind}="{start}" constant="false" '
        f'hasOnlySubstanceUnits="{only}" boundaryCondition="{boundary}" {extra}/>'
    )


def parameter(name, value):
    return f'<parameter id="{name}" value="{value}" constant="false"/>'


def rule(kind, name, formula):
    return f'<{kind}Rule variable="{name}">{math_of(formula)}</{kind}Rule>'


def initial(name, formula):
    return f'<initialAssignment symbol="{name}">{math_of(formula)}</initialAssignment>'


def function(name, formula):
    return f'<functionDefinition id="{name}">{math_of(formula)}</functionDefinition>'


def reaction(name, source, target, rate, product='stoichiometry="1"', local="", fast="false"):
    return (
        f'<reaction id="{name}" reversible="false" fast="{fast}"><listOfReactants>'
        f'<speciesReference species="{source}" stoichiometry="1" constant="true"/>'
        f'</listOfReactants><listOfProducts><speciesReference species="{target}" {product} '
        f'constant="true"/></listOfProducts><kineticLaw>{math_of(rate)}{local}</kineticLaw>'
        "</reaction>"
    )


def event(trigger, extra="", was="true", early="true", **changes):
    assignments = "".join(
        f'<eventAssignment variable="{name}">{math_of(value)}</eventAssignment>'
        for name, value in changes.items()
    )
    return (
        f'<event useValuesFromTriggerTime="{early}"><trigger initialValue="{was}" '
        f'persistent="true">{math_of(trigger)}</trigger>{extra}'
        f"<listOfEventAssignments>{assignments}</listOfEventAssignments></event>"
    )


def document(root="", **given):
    """A decays into B at the rate k, unless other lists are given."""
    lists = {
        "FunctionDefinitions": "",
        "Compartments": '<compartment id="c" size="2" spatialDimensions="3" constant="false"/>',
        "Species": species("A", 100) + species("B", 0),
        "Parameters": parameter("k", 0.5),
        "InitialAssignments": "",
        "Rules": "",
        "Constraints": "",
        "Reactions": reaction("decay", "A", "B", "k * A"),
        "Events": "",
    } | given
    body = "".join(f"<listOf{key}>{text}</listOf{key}>" for key, text in lists.items() if text)
    return (
        '<sbml xmlns="http://www.sbml.org/sbml/level3/version1/core" level="3" version="1" '
        f"{root}><model>{body}</model></sbml>"
    )


@pytest.fixture
def read(tmp_path):
    def imported(text=None, **lists):
        (tmp_path / "model.xml").write_text(text or document(**lists))
        return read_sbml(tmp_path / "model.xml")

    return imported


def final(model, until=2, **options):
    run = lyssa.simulate(model, until, **options)
    return [run[name][-1] for name in model.compartments]


def test_import_writes_a_model_file_that_loads_again(read, tmp_path):
    model = read().model
    assert 'decay = "A -> B : k*A"' in model_text(model)
    (tmp_path / "model.toml").write_text(model_text(model))
    assert lyssa.load(tmp_path / "model.toml") == model
    assert final(model) == pytest.approx([100 / math.e, 100 - 100 / math.e])
    chosen = lyssa.load(tmp_path / "model.xml", infected="B", time_unit="weeks")
    assert (chosen.infected, chosen.time_unit) == (("B",), "week")


def test_concentrations_conversion_factors_and_assigned_stoichiometry(read):
    model = read(
        Species=species("A", 50, "Concentration", only="false")
        + species("B", 0, extra='conversionFactor="k"'),
        Reactions=reaction("decay", "A", "B", "k * A", product='id="n"'),
        InitialAssignments=initial("n", "A / 10 + time"),
    ).model
    left = 100 * math.exp(-0.5)
    assert final(model) == pytest.approx([left, 2.5 * (100 - left)])
    assert model.from_equations


def test_local_parameters_boundary_species_and_reaction_ids(read):
    local = '<listOfLocalParameters><localParameter id="k" value="3"/></listOfLocalParameters>'
    model, notes = read(
        Species=species("A", 100, boundary="true") + species("B", 0),
        Parameters=parameter("k", 0.5) + parameter("t", 1),
        Reactions=reaction("decay", "A", "B", "k * A", local=local),
        Rules=rule("rate", "t", "-k * decay"),
    )
    assert model.compartments == ("B", "t_")
    assert any('"t_"' in note for note in notes)
    assert final(model, allow_negative=True) == pytest.approx([600, -299])


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        *((f"{n}(k)", getattr(math, n)(0.5)) for n in ("tan", "sinh", "cosh", "tanh", "asinh")),
        ("tanh(-4000 * k) + tanh(-k) + atanh(k)", -1 - math.tanh(0.5) + math.atanh(0.5)),
        ("root(3, k) + sqrt(k)", 0.5 ** (1 / 3) + 0.5**0.5),
        ("log(2, k) + log10(k) + ln(k)", -1 + math.log10(0.5) + math.log(0.5)),
        ("avogadro * 1e-23 + pi + exponentiale", 6.02214179 + math.pi + math.e),
        ("piecewise(1, k > 1 || !(k <= 0.5), 2, k == 0.5 && k != 1, 3)", 2),
        ("piecewise(1, xor(k < 1, k < 2, k < 3), 0)", 1),
        ("piecewise(1, time < 0.5, 3, time >= 0.5)", 2.5),
        ("twice(twice(k))", 2),
        ("piecewise(1, floor(time) < 1, 3, floor(time) >= 1)", 2),
        ("floor(-k) + 10 * ceil(k) + ceil(time)", 9 + 1.5),
    ],
)
def test_formulas(read, formula, expected):
    model = read(
        FunctionDefinitions=function("twice", "lambda(A, 2 * A)"),
        Reactions="",
        Rules=rule("rate", "A", formula),
    ).model
    assert final(model)[0] == pytest.approx(100 + 2 * expected)


@pytest.mark.parametrize(
    ("events", "exposure"),
    [
        (event("time > 1", k="2 * k") + event("1.5 <= time", k="k + time"), 0.5 + 0.5 + 1.25),
        (event("time >= 0", k="1"), 1),
        (event("time >= 0", was="false", k="1"), 2),
        (event("time > 0", k="1"), 2),
        (event("time > 1 && time < 1.5", k="0"), 0.5),
    ],
    ids=range(5),
)
def test_a_plain_run_follows_events_on_parameters(read, events, exposure):
    assert final(read(Events=events).model)[0] == pytest.approx(100 * math.exp(-exposure))


def test_events_on_species_become_pulses(read, tmp_path):
    def priority(value):
        return f"<priority>{math_of(value)}</priority>"

    events = (
        event("time >= 1", priority("1"), early="false", A="A / 2", B="B + A / 4")
        + event("time >= 1", priority("2"), A="A + 20")
        + event("time >= 3", A="7")
    )
    model = read(Reactions="", Events=events).model
    assert final(model) == pytest.approx([60, 30])
    assert final(model, 4) == pytest.approx([7, 30])
    lyssa.convert(tmp_path / "model.xml", tmp_path / "model.toml")
    lyssa.convert(tmp_path / "model.toml", tmp_path / "again.xml")
    for name in ("model.toml", "again.xml"):
        assert final(lyssa.load(tmp_path / name), 4) == pytest.approx([7, 30])
    runs = lyssa.simulate_many(model, {"B": [0]}, [4])
    assert [runs[name].item() for name in "AB"] == pytest.approx([7, 30])


@pytest.mark.filterwarnings("error")
def test_commands_say_what_was_assumed(command, tmp_path):
    (tmp_path / "model.xml").write_text(document(Events=event("time >= 1", A="7")))
    for name in ("analyze", "simulate"):
        status, _, errors = command(name, "model.xml")
        assert status == 0
        assert all(line.startswith("Warning: ") for line in errors.splitlines())
        for advice in ("convert --time-unit", "convert --infected"):
            assert f'"lyssa {advice}"' in errors
        assert "R and the equilibria leave them out" in errors
    command("convert", "model.xml", "whole.xml", "--infected", "B", "--time-unit", "week")
    status, _, errors = command("simulate", "whole.xml")
    assert status == 0 and "lyssa convert" not in errors


@pytest.mark.parametrize("a", [7.5, -7.5, 6, -6])
@pytest.mark.parametrize("b", [2, -2])
def test_rem_and_quotient_round_toward_zero(read, a, b):
    text = document(
        Parameters=parameter("a", a) + parameter("b", b) + parameter("season", 0),
        Reactions="",
        Rules=rule("rate", "A", "rem(a, b) + rem(time, b / 2)")
        + rule("rate", "B", "quotient(a, b)"),
    )
    text = text.replace("level3/version1", "level3/version2").replace('version="1"', 'version="2"')
    expected = [100 + 2 * math.fmod(a, b) + 1, 2 * math.trunc(a / b)]
    assert final(read(text).model, allow_negative=True) == pytest.approx(expected)


LAYOUT = 'xmlns:layout="http://www.sbml.org/sbml/level3/version1/layout/version1"'
BAD_LAYOUT = '<layout:listOfLayouts><layout:layout size="1"/></layout:listOfLayouts></model>'
HARMLESS = [
    ("<sbml ", f'<sbml {LAYOUT} layout:required="false" '),
    ("<sbml ", f'<sbml {LAYOUT} layout:required="true" '),
    ("<sbml ", f"<sbml {LAYOUT} "),
    ("<sbml ", f'<sbml {LAYOUT} layout:required="false" ', "</model>", BAD_LAYOUT),
    ("<sbml ", '<sbml xmlns:q="urn:q" q:a="1" ', "<parameter ", '<parameter q:x="1" '),
    ("<model>", "<model><notes><b>x</b></notes><notes/>"),
    ("<model>", "<model><annotation><a/><a/>text</annotation><annotation/><notes/>"),
    ("<model>", '<model id="my model" metaid="1 2" sboTerm="x">'),
    ("<parameter ", '<parameter units="1/day" '),
    ("</model>", "<listOfEvents/><listOfUnitDefinitions/></model>"),
    ("</model>", '<listOfCompartments><compartment id="c" size="1"/></listOfCompartments></model>'),
]


@pytest.mark.parametrize("level", [2, 3])
@pytest.mark.parametrize("changes", HARMLESS, ids=range(len(HARMLESS)))
def test_flaws_beside_the_mathematics_are_passed_over(read, changes, level):
    text = document(Compartments="", Species="", Reactions="", Rules=rule("rate", "k", "k"))
    if level == 2:
        text = text.replace("level3/version1/core", "level2/version4")
        text = text.replace('level="3" version="1"', 'level="2" version="4"')
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        text = text.replace(old, new)
    assert final(read(text).model) == pytest.approx([0.5 * math.e**2])


def test_a_harmless_flaw_is_noted_and_hides_no_other(read):
    text = document().replace(' reversible="false" fast="false"', "")
    model, notes = read(text)
    assert final(model)[0] == pytest.approx(100 / math.e)
    assert any("not valid SBML" in note for note in notes)
    for old, new in [
        ("<species ", '<species conversionFacter="k" '),
        (' boundaryCondition="false"', ""),
        ("</model>", "<listOfRule/></model>"),
        ("<sbml ", f"<sbml {COMP.partition(' ')[0]} "),
    ]:
        with pytest.raises(InputError, match="not valid SBML"):
            read(text.replace(old, new))


def test_level_2(read):
    model = read(
        '<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"><model>'
        '<listOfCompartments><compartment id="c" size="4"/></listOfCompartments><listOfSpecies>'
        '<species id="A" compartment="c" initialConcentration="1"/></listOfSpecies>'
        '<listOfReactions><reaction id="r"><listOfReactants><speciesReference species="A">'
        f"<stoichiometryMath>{math_of('1 + 1')}</stoichiometryMath></speciesReference>"
        f"</listOfReactants><kineticLaw>{math_of('k * A')}<listOfParameters>"
        '<parameter id="k" value="1"/></listOfParameters></kineticLaw></reaction>'
        "</listOfReactions></model></sbml>"
    ).model
    assert final(model) == pytest.approx([4 / math.e])


COMP = 'xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true"'
DOUBLING = function("f0", "lambda(x, sin(x) + cos(x))") + "".join(
    function(f"f{n + 1}", f"lambda(x, f{n}(f{n}(x)))") for n in range(30)
)
REFUSED = {
    '"delay"': {"Rules": rule("assignment", "k", "delay(A, 1)")},
    '"factorial"': {"Rules": rule("assignment", "k", "factorial(time)")},
    "otherwise": {"Rules": rule("assignment", "k", "piecewise(1, time < 1, 2, time > 1)")},
    "defined by itself": {"Rules": rule("assignment", "k", "decay")},
    "algebraic": {"Rules": f"<algebraicRule>{math_of('k - 1')}</algebraicRule>"},
    "varying compartment": {"Rules": rule("rate", "c", "1")},
    "constraint": {"Constraints": f"<constraint>{math_of('A > 0')}</constraint>"},
    "fast reaction": {"Reactions": reaction("r", "A", "B", "A", fast="true")},
    "Unknown id": {"Reactions": reaction("r", "A", "B", "Z")},
    "state-triggered": {"Events": event("A < 50", k="0")},
    "with a delay": {"Events": event("time > 1", f"<delay>{math_of('1')}</delay>", k="0")},
    "trigger": {"Events": event("sin(time) > 0", k="0")},
    "simultaneous": {"Events": event("time > 1", k="0") + event("time > 1", k="1")},
    "change to A": {"Events": event("time > 1", A="2 * A")},
    "from A": {"Events": event("time > 1", k="A")},
    "negative initial": {"Species": species("A", -1) + species("B", 0)},
    '"comp"': {"root": COMP},
    "calls itself": {
        "FunctionDefinitions": function("f", "lambda(x, f(x))"),
        "Rules": rule("assignment", "k", "f(A)"),
    },
    "limit": {"FunctionDefinitions": DOUBLING, "Rules": rule("assignment", "k", "f30(A)")},
}


@pytest.mark.parametrize("named", REFUSED)
def test_refusals_name_the_feature(read, named):
    with pytest.raises(InputError) as raised:
        read(**REFUSED[named])
    assert named in raised.value.problem
    assert "model.xml" in raised.value.place


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lambda: document()[:-20], "not well-formed"),
        (lambda: "<html/>", "not SBML"),
        (lambda: document(Parameters='<parameter id="k" value="x"/>'), "not valid SBML"),
        (lambda: "<sbml>" + "<a>" * 500, "nested deeper"),
        (lambda: document() + " " * 20_000_000, "larger than"),
    ],
)
def test_bad_xml(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_doctype_never_reaches_libsbml(tmp_path, monkeypatch, encoding):
    (tmp_path / "other.txt").write_text("text")
    doctype = f'<!DOCTYPE sbml [<!ENTITY x SYSTEM "{(tmp_path / "other.txt").as_uri()}">]>'
    text = f'<?xml version="1.0" encoding="{encoding}"?>{doctype}{document()}'
    (tmp_path / "model.sbml").write_bytes(text.encode(encoding))
    monkeypatch.setattr(libsbml, "readSBMLFromString", pytest.fail)
    with pytest.raises(InputError, match="has no DOCTYPE"):
        lyssa.load(tmp_path / "model.sbml")
