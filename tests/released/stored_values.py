"""What a stored file holds once it is opened, as one value at each place."""

import dataclasses
from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path

from released.python_interface import is_lyssas

import lyssa


def observe(name):
    if not name.startswith("plan"):
        return dict(_values(lyssa.load(name), ""))
    plan = lyssa.plan(name, runs=2, seed=1).plan
    # Defaults, and what is worked out from a fit, may be corrected. What the file states may not.
    text = Path(name).read_text(encoding="utf-8")
    keys = {line.partition("=")[0].strip() for line in text.splitlines()}
    if "vaccinated_dogs" in keys:
        keys.add("current_coverage")
    found = {
        f"assumptions.{key}": [given.value, given.low, given.high, given.source, given.is_default]
        for key, given in plan.assumptions.items()
        if key.partition(".")[2] in keys
    }
    for field in ("title", "years", "people", "dogs", "currency", "rabies_free", "strategies"):
        found |= _values(getattr(plan, field), field)
    return found


def _values(value, place):
    if isinstance(value, Mapping):
        yield place, list(value)
        for key, item in value.items():
            if place != "draws":  # which are checked against the file's own text
                yield from _values(item, f"{place}.{key}")
    elif isinstance(value, tuple | list) and any(map(is_lyssas, value)):
        yield f"{place} count", len(value)
        for index, item in enumerate(value):
            yield from _values(item, f"{place}.{index}")
    elif is_lyssas(value):
        for field in dataclasses.fields(value):
            yield from _values(getattr(value, field.name), f"{place}.{field.name}".lstrip("."))
    else:
        yield place, _plain(value)


def _plain(value):
    if isinstance(value, tuple | list):
        return list(map(_plain, value))
    if isinstance(value, Fraction):
        return float(value)
    return value if isinstance(value, bool | int | float | None) else str(value)
