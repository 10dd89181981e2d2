"""An interface as the names found at each place, and what a later one has lost of them.

A place ending in "()" holds parameters, written as in Python with "=" after each optional one.
"""

import json
from collections import defaultdict


def write(path, interface):
    """Places that have the same names share an entry."""
    places = defaultdict(list)
    for place, names in interface.items():
        if names or place.endswith("()"):
            places[tuple(names if place.endswith("()") else sorted(names))].append(place)
    entries = (
        f'{{"at": {_line(sorted(at))},\n "has": {_line(names)}}}'
        for names, at in sorted(places.items(), key=lambda entry: min(entry[1]))
    )
    path.write_text("[\n" + ",\n".join(entries) + "\n]\n", encoding="utf-8")


def _line(names):
    return json.dumps(names, ensure_ascii=False)


def read(path):
    entries = json.loads(path.read_text(encoding="utf-8"))
    return {place: entry["has"] for entry in entries for place in entry["at"]}


def losses(released, now):
    found = []
    for place, names in released.items():
        if place not in now:
            found.append(f"{place} is gone")
        elif place.endswith("()"):
            found += [f"{place} {problem}" for problem in _broken_calls(names, now[place])]
        else:
            found += [f"{place} has lost {name}" for name in names if name not in now[place]]
    return found


def _broken_calls(released, now):
    old_order, old_keywords, old_required = _parameters(released)
    order, keywords, required = _parameters(now)
    if order[: len(old_order)] != old_order:
        yield f"took {old_order} by position, and now takes {order}"
    yield from (f"has lost {name}" for name in sorted(old_keywords - keywords))
    yield from (f"now requires {name}" for name in sorted(required - old_required))


def _parameters(written):
    """Those taken by position, those taken by name, and those required."""
    names = [entry.removesuffix("=") for entry in written]
    positional = names[: names.index("*")] if "*" in names else names
    keywords = names[names.index("/") :] if "/" in names else names
    marks = {"*", "/"}
    required = {entry for entry in written if not entry.endswith("=")}
    return [n for n in positional if n != "/"], set(keywords) - marks, required - marks
