"""Write TOML in the layout of Lyssa's own files, with small tables on one line."""

import json
import re
from collections.abc import Iterable, Mapping

WIDTH = 100


def table_lines(table: Mapping[str, object]) -> str:
    lines = []
    for key, value in table.items():
        if value is not None:
            line = f"{toml_key(key)} = {_toml(value)}\n"
            if len(line) > WIDTH and isinstance(value, list):
                line = long_list(key, (f"{_toml(item)}," for item in value))
            lines.append(line)
    return "".join(lines)


def long_list(key: str, rows: Iterable[str]) -> str:
    return f"{toml_key(key)} = [\n" + "".join(f"  {row}\n" for row in rows) + "]\n"


def toml_key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _toml(name)


def _toml(value: object) -> str:
    if isinstance(value, str):
        # JSON's escapes are TOML's. Lone surrogates, as from a file's name, fit in neither.
        quoted = json.dumps(re.sub("[\ud800-\udfff]", "\ufffd", value), ensure_ascii=False)
        return "".join(c if c.isprintable() else f"\\U{ord(c):08X}" for c in quoted)
    if isinstance(value, Mapping):
        pairs = (
            f"{toml_key(key)} = {_toml(item)}" for key, item in value.items() if item is not None
        )
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    return str(value).lower()
