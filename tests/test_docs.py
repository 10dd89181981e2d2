"""The examples in the manual run."""

import re
import shlex
import shutil
from pathlib import Path

import matplotlib
import pytest

import lyssa

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(language):
    return [
        pytest.param(text, id=f"{page.stem}-{index}")
        for page in PAGES
        for index, text in enumerate(
            re.findall(f"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
        )
    ]


PLANS = [p for p in examples("toml") if p.id.startswith("plan")]


@pytest.mark.parametrize("text", [p for p in examples("toml") if p not in PLANS])
def test_model_files(build, text):
    assert lyssa.analyze(build(text)).reproduction_number.value > 0


@pytest.mark.parametrize("text", PLANS)
def test_plan_files(text, tmp_path):
    if text.startswith("[strategies"):
        text = "format = 1\n[population]\npeople = 9000\ndogs = 2000\n" + text
    (tmp_path / "plan.toml").write_text(text)
    result = lyssa.plan(tmp_path / "plan.toml", runs=8, seed=1)
    assert len(result.strategies) == text.count("[strategies.")


@pytest.mark.parametrize("text", examples("python"))
def test_python(text, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    scope = {}
    exec(text, scope)
    for call, printed in re.findall(r"^(.*\S)  # ([0-9.]+)$", text, re.MULTILINE):
        assert round(eval(call, scope), len(printed.partition(".")[2])) == float(printed)


@pytest.mark.parametrize("text", [p for p in examples("sh") if p.values[0].startswith("lyssa")])
def test_commands(command, text, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for line in text.replace("\\\n", "").splitlines():
        assert command(*shlex.split(line, comments=True)[1:])[0] == 0, line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links(page):
    targets = re.findall(r"\]\((?!https)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
