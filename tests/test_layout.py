"""The source can be found by name, as docs/architecture.md says."""

import ast
import inspect
import re
from collections import Counter
from pathlib import Path

import pytest
from typer.main import get_command

import lyssa
from lyssa.cli.app import app

SOURCE = Path(lyssa.__file__).parent
MAP = (Path(__file__).parents[1] / "docs" / "architecture.md").read_text("utf-8")


@pytest.mark.parametrize("name", get_command(app).commands)
def test_a_command_is_where_the_map_says(name):
    [listed] = re.findall(rf"^\| `{name}` \| `(\S+\.py)`", MAP, re.MULTILINE)
    assert SOURCE / listed == Path(inspect.getfile(getattr(lyssa, name)))
    assert f"def {name}(" in (SOURCE / "cli" / "commands" / f"{name}.py").read_text("utf-8")


def test_a_class_name_means_one_thing():
    names = Counter(
        node.name
        for path in SOURCE.rglob("*.py")
        for node in ast.parse(path.read_text("utf-8")).body
        if isinstance(node, ast.ClassDef) and not node.name.startswith("_")
    )
    assert [name for name, count in names.items() if count > 1] == []
