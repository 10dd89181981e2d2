"""Write the entries of a plan as a plan file."""

from collections.abc import Mapping
from typing import Any

from lyssa.formats.toml.writer import table_lines, toml_key
from lyssa.planning.inputs.schema import FORMAT


def plan_text(entries: Mapping[str, Any]) -> str:
    """`entries` are nested as the file's keys are. Reading the file checks them."""
    tables = {name: table for name, table in entries.items() if isinstance(table, Mapping)}
    settings = {name: value for name, value in entries.items() if name not in tables}
    for name, strategy in tables.pop("strategies", {}).items():
        tables[f"strategies.{toml_key(name)}"] = strategy
    parts = (f"[{name}]\n{table_lines(table)}" for name, table in tables.items())
    return "\n".join([table_lines({"format": FORMAT, **settings}), *parts])
