import csv
import errno
import io
import json
import re
import subprocess
import sys
from unittest.mock import Mock

import pytest
from examples import FOLDER, SIR
from pytest import approx

import lyssa
from lyssa.cli.plan_settings import changed_plan
from lyssa.formats.output import replacing
from lyssa.planning.inputs.example import example_plan
from lyssa.planning.inputs.reader import load_plan

FIT = ["fit", "dog-seir", "a.csv", "--observe", "onset=cases", "--estimate"]


def test_version_and_help_need_no_heavy_library():
    result = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "lyssa", "--version"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert result.stdout == f"lyssa {lyssa.__version__}\n"
    assert not any(name in result.stderr for name in ("numpy", "sympy", "pydantic"))


def test_a_printed_model_is_the_model(command):
    assert "arusha" in command("models")[1]
    assert command("models", "arusha", "-o", "copy.toml")[0] == 0
    assert lyssa.load("copy.toml").flows == lyssa.load("arusha").flows


def test_json_is_printed_beside_a_file(command, tmp_path):
    output = command("models", "arusha", "-o", "copy.toml", "--json")[1]
    assert json.loads(output)["text"] == (tmp_path / "copy.toml").read_text("utf-8")


def test_convert_takes_the_usual_output_option(command):
    assert command("convert", "dog-seir", "-o", "copy.toml", "--set", "theta=2")[0] == 0
    assert lyssa.load("copy.toml").values["theta"] == 2


def test_a_range_that_a_setting_leaves_is_pointed_out(command):
    options = ("--runs", 16, "--until", 1, "--json", "--set", "incidence=0.05")
    _, output, errors = command("uncertainty", "district", *options)
    assert "incidence" not in json.loads(output)["parameters"]
    assert "incidence outside its range, 0.0075 to 0.0125" in errors


@pytest.mark.filterwarnings("error")
def test_a_plan_with_settings_is_the_edited_plan(command, tmp_path):
    (tmp_path / "own").mkdir()
    (tmp_path / "own" / "fit.toml").write_text(SIR)
    text = example_plan().replace("[disease]", '[disease]\nmodel = "fit.toml"')
    (tmp_path / "own" / "plan.toml").write_text(text)
    edits = {"years": "6", "dogs": "9000", "seek_pep": "60%", "dog_vaccinated": "2.5"}
    changed = changed_plan("own/plan.toml", edits)
    for key, value in edits.items():
        text = re.sub(f"(?m)^(# )?{key} = .*", f'{key} = "{value}"', text)
    (tmp_path / "own" / "plan.toml").write_text(text)
    assert changed == load_plan("own/plan.toml")
    assert changed_plan("own/plan.toml", {"model": "own/fit.toml"}) == changed


@pytest.mark.parametrize(
    ("setting", "words"),
    [("dog=900", 'mean "dogs"'), ("dogs=40.000", "no point"), ("campaign=5.000", "two amounts")],
)
def test_a_plans_settings_are_checked(command, setting, words):
    command("plan", "--example", "-o", "plan.toml")
    status, _, errors = command("plan", "plan.toml", "--set", setting)
    assert status == 2 and errors.startswith(f"--set {setting}\n") and words in errors


@pytest.mark.parametrize("vary", ["c", {"c": 0.3}, {"c": "0,1"}])
def test_compare_needs_a_list_of_values(vary):
    with pytest.raises(lyssa.InputError, match="a list of values"):
        lyssa.compare(lyssa.load("wild-dogs"), vary=vary)


def test_analyze_json(command):
    status, output, errors = command(
        "analyze", "arusha", "--set", "sigma_s=0.6", "--set", "mu_c=0.4", "--json"
    )
    result = json.loads(output)
    assert status == 0 and "illustrative" in errors
    assert result["reproduction_number"]["value"] == approx(0.5234, abs=5e-5)
    assert "sigma_s" not in result["reproduction_number_without_controls"]["formula"]
    [only] = result["equilibria"]
    assert (only["kind"], only["stable"], len(only["state"])) == ("disease-free", True, 12)
    assert [len(pair) for pair in only["eigenvalues"]] == [2] * 12
    assert result["sensitivity"]["beta_s"] == 1 and result["thresholds"]["sigma_d"] is None


def test_analyze_text_shows_recovered_flows_and_immune_shares(command):
    assert "S_to_I" in command("analyze", FOLDER / "closed-sir.toml")[1]
    assert "47% of stray dogs immune" in " ".join(command("analyze", "arusha")[1].split())


def test_simulate_csv_keeps_every_digit(command):
    _, output, _ = command(
        "simulate", "wild-dogs", "--until", "2 years", "--step", "6 months", "--strategy", "nothing"
    )
    rows = list(csv.DictReader(io.StringIO(output)))
    run = lyssa.simulate(lyssa.load("wild-dogs"), 2, 0.5, strategy="nothing")
    assert [float(row["I_L"]) for row in rows] == list(run["I_L"])
    assert rows[-1]["total_wild_culling"] == "0.0"


@pytest.mark.parametrize(
    ("ending", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_plots(command, tmp_path, ending, start):
    status, output, _ = command(
        "compare", "wild-dogs", "--until", 2, "--vary", "c=0,0.3", "--plot", f"p.{ending}"
    )
    assert status == 0 and "c=0.3" in output
    assert (tmp_path / f"p.{ending}").read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["analyze", "arusa"], 'Did you mean "arusha"'),
        (["analyze", "missing.toml"], "no file"),
        (["analyze", "."], "folder"),
        (["analyze", "arusha", "--set", "sigma"], "--set beta=0.5"),
        (["analyze", "arusha", "--set", "sigmas=1"], 'Did you mean "sigma_s"'),
        (["analyze", "arusha", "--set", "i_s=1"], 'Did you mean "I_s"'),
        (["analyze", "arusha", "--set", "sigma_s=0,5"], "decimal point"),
        (["analyze", "arusha", "-o", "nowhere/a.json"], "no folder"),
        (["simulate", "arusha", "--until", "soon", "-o", "a.csv"], "until"),
        (["simulate", "arusha", "--plot", "a.bmp"], ".png"),
        (["simulate", "arusha", "-o", "a.png"], "--plot"),
        (["compare", "arusha", "--vary", "mu_c=1,,2"], "Put a number"),
        (["report", "arusha", "--until", "-1"], "above 0"),
        (["analyze", "arusha", "-o", "a.docx"], ".txt, .json, .html or .tex"),
        (["models", "-o", "a.toml"], ".txt or .json"),
        (["convert", "arusha"], "one file to write"),
        (["convert", "arusha", "a.toml", "-o", "b.toml"], "one file to write"),
        (["data", "a.csv", "--where", "x=1", "--where", "x=2"], '"x" is given twice'),
        ([*FIT, "beta", "--observe", "onset=bites"], '"onset" is given twice'),
        ([*FIT, "beta=1:"], "Give two ends"),
        ([*FIT, "beta", "--save", "a.csv"], "--save a.csv"),
        ([*FIT, "beta", "--save", "a", "-o", "a"], "-o writes this file too"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(command, tmp_path, arguments, words):
    status, output, errors = command(*arguments)
    assert (status, output, list(tmp_path.iterdir())) == (2, "", [])
    assert words in errors


def test_failed_computation_exits_with_1_and_keeps_the_old_output(command, tmp_path):
    (tmp_path / "run.csv").write_text("old")
    status, _, errors = command("simulate", "arusha", "--set", "Psi_ms=5000", "-o", "run.csv")
    assert status == 1 and '"maasai_to_stray"' in errors
    assert (tmp_path / "run.csv").read_text() == "old"


def test_an_interrupted_write_leaves_nothing(tmp_path):
    with pytest.raises(KeyboardInterrupt), replacing(tmp_path / "run.csv") as file:
        file.write("half")
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == []


def test_the_model_file_is_never_overwritten(command, tmp_path):
    (tmp_path / "m").write_text(SIR)
    assert command("analyze", "m", "-o", "m")[0] == 2
    assert (tmp_path / "m").read_text() == SIR


def test_a_setting_that_a_strategy_overrides_is_pointed_out(command):
    errors = command(
        "simulate", "wild-dogs", "--set", "c=1", "--strategy", "nothing", "--until", 1
    )[2]
    assert 'no effect under "nothing"' in errors


def test_names_stay_text_in_tables(command, tmp_path):
    (tmp_path / "m.toml").write_text(SIR + '[strategies."=1+[red]1"]\n')
    assert "=1+[red]1" in command("compare", "m.toml", "--until", 1, "-o", "c.txt")[1] + (
        tmp_path / "c.txt"
    ).read_text("utf-8")
    command("compare", "m.toml", "--until", 1, "-o", "c.csv")
    assert (tmp_path / "c.csv").read_text().splitlines()[1].startswith("'=1+")


@pytest.mark.parametrize(
    "error",
    [
        MemoryError(),
        OSError(errno.ENOMEM, "Cannot allocate memory"),
        RuntimeError("can't start new thread"),
        ImportError("_flapack.so: failed to map segment from shared object"),
    ],
)
def test_running_out_of_memory_is_said_plainly(command, monkeypatch, error):
    monkeypatch.setattr("lyssa.analysis.simulation.simulate.solve", Mock(side_effect=error))
    status, output, errors = command("simulate", "dog-seir")
    assert (status, output) == (1, "") and errors.startswith("Lyssa ran out of memory. Ask for")


def test_another_fault_is_not_blamed_on_memory(command, monkeypatch):
    monkeypatch.setattr(
        "lyssa.analysis.simulation.simulate.solve", Mock(side_effect=RuntimeError("bug"))
    )
    with pytest.raises(RuntimeError, match="bug"):
        command("simulate", "dog-seir")
