"""The examples in the manual run, its links lead somewhere, and it leaves nothing out."""

import inspect
import re
import shlex
import shutil
from pathlib import Path

import matplotlib
import openpyxl
import pytest
from typer.main import get_command

import lyssa
from lyssa.cli.app import app

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
TEXTS = {page: page.read_text("utf-8") for page in PAGES}


def examples(language):
    return [
        pytest.param(text, id=f"{page.stem}-{page.relative_to(ROOT).parent.name}-{index}")
        for page in PAGES
        for index, text in enumerate(re.findall(f"```{language}\n(.*?)```", TEXTS[page], re.DOTALL))
    ]


@pytest.fixture
def folder(text, tmp_path, monkeypatch):
    """Where an example runs: beside examples/, and the files that its page says to save."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    page = next(page for page in TEXTS.values() if text in page)
    for name, content in re.findall(r"Save this as `(.+?)`:\s+```\w+\n(.*?)```", page, re.DOTALL):
        (tmp_path / name).write_text(content, "utf-8")
    monkeypatch.chdir(tmp_path)


PLANS = [p for p in examples("toml") if p.id.startswith("plan")]


@pytest.mark.parametrize("text", [p for p in examples("toml") if p not in PLANS])
def test_model_files(build, text):
    assert lyssa.analyze(build(text)).reproduction_number.value > 0


def write_district_files(folder):
    (folder / "villages.csv").write_text("Village,Dog count\nNorth,1200\nSouth,800\n")
    (folder / "doses.csv").write_text("Year,Doses\n2022,500\n2023,700\n2024,600\n")
    book = openpyxl.Workbook()
    book.active.title = "Dogs"
    book.active.append(["date", "result"])
    for month in range(1, 13):
        book.active.append([f"2024-{month:02}-15", "positive" if month % 2 == 0 else "negative"])
    book.save(folder / "cases.xlsx")


@pytest.mark.parametrize("text", PLANS)
def test_plan_files(text, tmp_path):
    if text.startswith(("[areas]", "[history]")):
        write_district_files(tmp_path)
        text += "[strategies.nothing]\n"
    if text.startswith("["):
        text = "format = 1\n[population]\npeople = 9000\ndogs = 2000\n" + text
    (tmp_path / "plan.toml").write_text(text)
    result = lyssa.plan(tmp_path / "plan.toml", runs=8, seed=1)
    assert len(result.strategies) == text.count("[strategies.")


@pytest.mark.parametrize("text", examples("python"))
def test_python(text, folder):
    matplotlib.use("agg")
    scope = {}
    exec(text, scope)
    for call, printed in re.findall(r"^(.*\S)  # ([0-9.]+)$", text, re.MULTILINE):
        assert round(eval(call, scope), len(printed.partition(".")[2])) == float(printed)


@pytest.mark.parametrize("text", [p for p in examples("sh") if p.values[0].startswith("lyssa")])
def test_commands(command, text, folder):
    for line in text.replace("\\\n", "").splitlines():
        assert command(*shlex.split(line, comments=True)[1:])[0] == 0, line


def anchors(page):
    """As GitHub makes them from headings."""
    prose = re.sub("```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)
    headings = re.findall("^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links(page):
    broken = []
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", TEXTS[page]):
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append((name, anchor))
    assert broken == []


@pytest.mark.parametrize("name", lyssa.__all__)
def test_every_export_is_documented_with_its_arguments(name):
    page, exported = TEXTS[ROOT / "docs" / "reference" / "python.md"], getattr(lyssa, name)
    rows = re.findall(rf"^.*`lyssa\.{name}\b.*(?:\n\| \[The same.*)?", page, re.MULTILINE)
    assert rows
    if inspect.isfunction(exported):
        arguments = inspect.signature(exported).parameters.values()
        names = {each.name for each in arguments if each.kind is not each.VAR_KEYWORD}
        assert names <= set(re.findall(r"\w+", " ".join(rows)))


def test_the_commands_and_options_are_those_that_are_documented():
    program = get_command(app)
    table = TEXTS[ROOT / "docs" / "reference" / "commands.md"].partition("| Option |")[0]
    assert set(re.findall(r"^\| \[?`(\w+)", table, re.MULTILINE)) == set(program.commands)
    options = {
        name
        for command in (program, *program.commands.values())
        for parameter in command.params
        for name in parameter.opts
        if name.startswith("-")
    }
    manual = " ".join(text for page, text in TEXTS.items() if page.parent != ROOT)
    assert options <= set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", manual))
