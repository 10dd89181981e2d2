"""Exported SBML is valid, runs the same in another solver, and comes back whole."""

import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import lyssa

libsbml = pytest.importorskip("libsbml")

MODELS = Path(__file__).parents[2] / "support" / "models"
CAMPAIGNS = MODELS / "campaigns.toml"
AWKWARD = """
format = 1
title = "<b>A &amp; B</b> ]]> \\u0001"
time_unit = "week"
horizon = 10
start = 2020-03-01
infected = ["É"]
controls = ["β"]
new_infections = ["beta"]
initial = { S = "2 * half", "É" = 10, R = 0 }
draws = { "β" = [0.4, 0.6] }
[parameters]
"β" = { value = 0.5, range = [0.1, 1], description = "</p> &lt; <x>", source = "Invented" }
beta = 0.1
half = 500
time = 0.2
[flows]
beta = "S -> É : β * S * É / (S + É + R) * if(t < 3, 1, 0.5)"
recovery = "É -> R : min(time, beta, 1) * É + max(0, abs(sin(t)) - 0.5) * log(1 + É) / 3"
waning = "R -> S : exp(-beta) * sqrt(R + 1) * R / (R + 50)^2"
[strategies.busy]
set = { beta = "beta * 1.5" }
windows = [
  { from = 2, until = 4, set = { "β" = "β / 2" } },
  { from = 0, until = 2, set = { "β" = "2 * β" } },
]
pulses = [
  { at = 0, move = "S -> R", share = 0.1 },
  { at = 1, every = 2, until = 7, move = ["S -> R", "R -> É"], share = "β / 2" },
  { at = 1, move = "-> S", amount = "half" },
]
[strategies.other]
set = { time = "beta / 2" }
"""
CASES = [
    pytest.param(source, strategy, id=f"{Path(source).stem}-{strategy}")
    for source in (*lyssa.models(), CAMPAIGNS, MODELS / "seasonal.toml")
    for strategy in (None, *lyssa.load(source).strategies)
]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "exported.xml"


def assert_valid(path):
    document = libsbml.readSBMLFromFile(str(path))
    document.checkConsistency()
    found = map(document.getError, range(document.getNumErrors()))
    assert [e.getMessage() for e in found if e.isError() or e.isFatal()] == []


def assert_runs_alike(path, model, strategy):
    runner = pytest.importorskip("roadrunner").RoadRunner(str(path))
    runner.integrator.relative_tolerance = 1e-11
    runner.integrator.absolute_tolerance = 1e-30
    runner.integrator.maximum_num_steps = 10**6
    # The rows fall between events, at whose instant solvers report different sides.
    end = model.horizon * 9973 / 10_000
    ours = lyssa.simulate(model, end, end / 101, strategy=strategy)
    species = runner.model.getFloatingSpeciesIds()
    theirs = np.array(runner.simulate(0, float(end), 102, species))
    for name, column in zip(model.compartments, theirs.T, strict=True):
        assert np.abs(ours[name] - column)[1:].max() <= 1e-5 * ours[name].max(), name


def edit(path, change):
    document = libsbml.readSBMLFromFile(str(path))
    change(document.getModel())
    libsbml.writeSBMLToFile(document, str(path))


@pytest.mark.parametrize(("source", "strategy"), CASES)
def test_export_is_valid_and_runs_alike(source, strategy, path):
    model = lyssa.convert(source, path, strategy=strategy).model
    assert_valid(path)
    assert_runs_alike(path, model, strategy)


@pytest.mark.parametrize("strategy", [None, "busy"])
def test_awkward_export(build, strategy, path):
    model = lyssa.convert(build(AWKWARD), path, strategy=strategy).model
    assert_valid(path)
    assert_runs_alike(path, model, strategy)


@pytest.mark.parametrize(("source", "strategy"), CASES)
def test_round_trip(source, strategy, path):
    model = lyssa.convert(source, path, strategy=strategy).model
    back, plan = lyssa.load(path), model.strategy(strategy)
    expected = model.with_settings(plan.settings)
    strategies = back.strategies if strategy else model.strategies
    assert back == replace(expected, name="exported", strategies=strategies)
    assert back.strategy(None) == replace(plan, settings={}, default=bool(strategy))


def test_round_trip_of_names_and_text(build, path):
    model = lyssa.convert(build(AWKWARD), path).model
    assert lyssa.load(path) == replace(model, name="exported")


def test_round_trip_keeps_the_meaning_of_strategies(build, path):
    model = lyssa.convert(build(AWKWARD), path, strategy="busy").model
    back = lyssa.load(path)
    for old, new in (("busy", "busy"), ("other", "other"), (None, "before-busy")):
        before, after = lyssa.simulate(model, strategy=old), lyssa.simulate(back, strategy=new)
        np.testing.assert_allclose(after.table, before.table, rtol=1e-9)


def with_waning(rate):
    return AWKWARD.replace("exp(-beta) * sqrt(R + 1) * R / (R + 50)^2", rate)


@pytest.mark.parametrize(
    "rate",
    [
        "R * min(1, sqrt((S + R) / 30000))",
        "sqrt(2 * R) + sqrt(R) + (R / 7)^(1/3) + (3 * R)^(1/13)",
        "sqrt(pi * R / 5) * (1 + beta)",
        "R * (mod(2 - t, 3) + floor(t / 4) + ceil(t / 3) - mod(t, -2)) * tanh(ln(1 + R)) / 20",
        "if(1 < t and t < 4 or t > 7, R, 0)",
    ],
)
def test_an_untouched_export_is_not_taken_for_edited(build, path, rate):
    model = lyssa.convert(build(with_waning(rate)), path).model
    result = lyssa.convert(path, path.with_suffix(".toml"))
    assert not result.notes
    assert result.model.draws == model.draws
    assert_valid(path)
    assert_runs_alike(path, result.model, None)


def test_a_small_edit_to_a_formula_is_seen(build, path):
    lyssa.convert(build(with_waning("R * sqrt(R / 30000) * 0.123")), path)
    text = path.read_text("utf-8")
    assert "<cn> 0.00041 </cn>" in text
    path.write_text(text.replace("<cn> 0.00041 </cn>", "<cn> 0.0004100000001 </cn>"), "utf-8")
    assert "edited" in lyssa.convert(path, path.with_suffix(".toml")).notes[0]


@pytest.mark.parametrize("every", [2, 0.01])
def test_repeating_windows(build, path, every):
    window = f"{{ from = 0.001, until = {every / 2}, every = {every}, set = {{ beta = 0.01 }} }}"
    model = build(f"{AWKWARD}[strategies.again]\nwindows = [{window}]")
    assert "Repeating windows" in " ".join(lyssa.convert(model, path, strategy="again").notes)
    assert lyssa.load(path).strategy(None).windows == model.strategy("again").windows
    if every > 1:
        assert_valid(path)
        assert_runs_alike(path, model, "again")


def test_edited_value_is_followed(build, path):
    model = lyssa.convert(build(AWKWARD), path).model
    edit(path, lambda sbml: sbml.getParameter("beta_2").setValue(0.75))
    assert lyssa.load(path) == replace(model.with_parameters({"β": 0.75}), name="exported")


def test_edited_reaction_is_followed(build, path):
    model = lyssa.convert(build(AWKWARD), path).model
    law = libsbml.parseL3Formula("0.3 * R")
    edit(path, lambda sbml: sbml.getReaction("waning").getKineticLaw().setMath(law))
    result = lyssa.convert(path, path.with_suffix(".toml"))
    back = result.model
    assert any("edited" in note for note in result.notes)
    assert (back.infected, back.controls, back.new_infections) == (("É",), ("β",), ("beta",))
    assert (back.parameters, back.strategies) == (model.parameters, model.strategies)
    assert_runs_alike(path, back, None)


def test_edited_event_is_followed(path):
    lyssa.convert(CAMPAIGNS, path, strategy="yearly-campaign")
    edit(path, lambda sbml: sbml.removeEvent(0))
    result = lyssa.convert(path, path.with_suffix(".toml"))
    back, notes = result.model, " ".join(result.notes)
    assert 'default strategy, "events"' in notes
    assert "horizon" not in notes
    assert "yearly-campaign" not in back.strategies
    (events,) = (name for name, plan in back.strategies.items() if plan.pulses)
    assert min(pulse.at for pulse in back.strategy(events).pulses) == 2


@pytest.mark.parametrize(
    ("old", "new", "note"),
    [
        ('"lines"', '"rows"', "damaged"),
        ("beta = 145", "beta = 1", "beta"),
        ("rho*E", "2*rho*E", "edited"),
    ],
)
def test_edited_annotation_cannot_change_the_model(path, old, new, note):
    model = lyssa.convert(CAMPAIGNS, path).model
    text = path.read_text("utf-8").replace("&quot;", '"')
    path.write_text(text.replace(old, new), "utf-8")
    result = lyssa.convert(path, path.with_suffix(".toml"), infected="E,I")
    assert note in " ".join(result.notes)
    found, expected = (lyssa.analyze(m).reproduction_number.value for m in (result.model, model))
    assert found == pytest.approx(expected, rel=1e-12)


def test_annotation_cannot_read_another_file(path):
    path.with_name("private.toml").write_text(CAMPAIGNS.read_text() + "[strategies.private]")
    lyssa.convert(CAMPAIGNS, path)
    line = f"extends = '{path.with_name('private.toml').as_posix()}'"
    text, first = path.read_text("utf-8").replace("&quot;", '"'), '"format = 1",'
    assert first in text
    path.write_text(text.replace(first, f'{first} "{line}",'), "utf-8")
    assert "private" not in lyssa.load(path).strategies


def test_options_override_the_annotation(command):
    assert command("convert", CAMPAIGNS, "a.xml", "--set", "beta=100")[0] == 0
    options = ("--infected", "I", "--time-unit", "day", "--json")
    status, output, _ = command("convert", "a.xml", "a.toml", *options)
    back = lyssa.load("a.toml")
    assert (status, json.loads(output)["infected"]) == (0, ["I"])
    assert (back.infected, back.time_unit, back.controls) == (("I",), "day", ("theta",))
    assert (back.values["beta"], float(back.values["mu"])) == (100, 0.45)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("a.toml", "./a.toml"), "overwrite the input"),
        (("a.toml", "b.csv"), "End the name"),
        (("a.toml", "b.xml", "--strategy", "none"), "Unknown strategy"),
        (("a.toml", "b.toml", "--strategy", "nothing"), "only for an SBML target"),
        (("a.toml", "b.xml", "--time-unit", "day"), "already counts in years"),
        (("a.toml", "b.xml", "--infected", "X"), "Unknown compartment"),
    ],
)
def test_refusals_write_nothing(command, tmp_path, arguments, message):
    (tmp_path / "a.toml").write_bytes(CAMPAIGNS.read_bytes())
    status, _, errors = command("convert", *arguments)
    assert status == 2
    assert message in errors
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [CAMPAIGNS.read_bytes()]


def test_missing_library_gives_the_install_command(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "libsbml", None)
    status, _, errors = command("convert", "dog-seir", "a.xml")
    assert status == 2
    assert 'pip install ".[sbml]"' in errors
