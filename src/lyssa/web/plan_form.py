"""Turn the Plan form into a plan file, and back. A field is named after its key in the file."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from lyssa.formats.toml.source import KeyPath
from lyssa.formats.toml.writer import table_lines
from lyssa.planning.inputs.contents import Assumption
from lyssa.planning.inputs.defaults import DEFAULTS, DESCRIPTIONS, DETECTED
from lyssa.planning.inputs.values import ASSUMPTIONS, MONEY
from lyssa.web import limits
from lyssa.web.job import FieldError, ungrouped

Fields = Mapping[str, str]

FIT = "disease.model"
ROUNDS = ("vaccination", "culling", "sterilization")
STARTER = {
    "title": "My district",
    "years": "10",
    "currency": "USD",
    "campaigns": "replace",
    "population.people": "250000",
    "population.dogs": "40000",
    "strategies.0.name": "As now",
    "strategies.1.name": "Yearly campaigns",
    "strategies.1.vaccination.0.coverage.owned": "70%",
    "strategies.1.vaccination.0.every": "1 year",
    "strategies.2.name": "Free PEP",
    "strategies.2.pep.free": "on",
    "strategies.3.name": "Campaigns and free PEP",
    "strategies.3.vaccination.0.coverage.owned": "70%",
    "strategies.3.vaccination.0.every": "1 year",
    "strategies.3.pep.free": "on",
}
"""An invented district, so that the first press of the button gives an answer."""

OFFERED: Mapping[str, Assumption | str] = {
    key: DEFAULTS.get(key) or DESCRIPTIONS[key]
    for key in ASSUMPTIONS
    if not key.startswith("history.")
} | {"history.detected": DETECTED}
"""Each assumption's default or, where it has none, its description."""


class DataFile(NamedTuple):
    noun: str
    field: str
    most_bytes: int
    endings: str
    hint: str
    options: Mapping[str, str]
    """Each key that says how to read it, with a hint at what to type."""


_TABLES = ".csv,.tsv,.txt,.xlsx,.xls,.ods"
_HEADING = "Its heading."
_TABLE_OPTIONS = {
    "sheet": "Its name.",
    "decimal": "Type point or comma.",
    "encoding": "Such as gbk or mac-roman.",
}
_AREA_OPTIONS = {
    **dict.fromkeys(("name", "dogs", "people", "longitude", "latitude"), _HEADING),
    "projection": "Such as EPSG:32736.",
} | _TABLE_OPTIONS
_RECORD_OPTIONS = {
    **dict.fromkeys(("time", "count", "by"), _HEADING),
    "where": "Such as result=positive.",
    "per": "Such as month or year.",
    "start": "Such as 2019-03.",
    "sum": "Type true to add up each period's.",
    "absent": "Type zero or missing.",
    "layout": "Type table for a count, or line-list for one case.",
    "date_order": "Type dmy for day first, or mdy for month first.",
    "calendar": "Type gregorian, buddhist, iso or mmwr.",
} | _TABLE_OPTIONS
DATA_FILES = {
    "areas": DataFile(
        "villages",
        "areas_file",
        limits.AREAS_BYTES,
        f"{_TABLES},.geojson,.json,.zip",
        "A table, GeoJSON or a zipped shapefile, with each village's name and its dogs or people.",
        _AREA_OPTIONS,
    ),
    "history.doses": DataFile(
        "doses",
        "doses_file",
        limits.RECORD_BYTES,
        _TABLES,
        "Past vaccination: a table of dates and doses, with the village if known.",
        _RECORD_OPTIONS,
    ),
    "history.cases": DataFile(
        "cases",
        "cases_file",
        limits.RECORD_BYTES,
        _TABLES,
        "Rabid dogs found: counts, or a row for each, with the village if known.",
        _RECORD_OPTIONS,
    ),
}
"""By their key in a plan file."""

RATIO = "population.people_per_dog"
_COUNTS = (
    "population.people",
    "population.dogs",
    "population.vaccinated_dogs",
    "population.bite_patients",
    "population.human_deaths",
)
FACTS = [*_COUNTS, RATIO]
_AS_IF_EMPTY = {
    "vaccinated_dogs": "none",
    "unowned": "the same",
    "from": "at once",
    "until": "never",
    "skip": "none",
}
"""The words that an empty box shows, which people also type."""
_MISSING = "Fill this in."


def is_money(key: str) -> bool:
    return ASSUMPTIONS.get(key) is MONEY


def rows(fields: Fields, prefix: str) -> list[str]:
    """The prefixes of the strategies, or of one strategy's rounds, in the form's order."""
    inside = (name.removeprefix(f"{prefix}.") for name in fields if name.startswith(f"{prefix}."))
    return [f"{prefix}.{row}" for row in dict.fromkeys(n.partition(".")[0] for n in inside)]


@dataclass
class Draft:
    """A plan's entries, and the field that each came from."""

    fields: Fields
    entries: dict[str, Any] = field(default_factory=dict)
    origins: dict[KeyPath, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for key in ("title", "currency", "start", "years", "campaigns"):
            self._copy(key, (key,), self.entries, as_text=key != "years")
        self._copy("start_year", ("start_year",), self.entries)
        for table, key in (("areas", "count"), ("delivery", "evenness")):
            if self._typed(f"{table}.{key}"):
                self._inline(f"{table}.{key}", (table, key), self.entries.setdefault(table, {}))
        for key in DATA_FILES:
            self._data_file(key)
        if not self._typed("areas.file"):
            self._typed("population.people", required=True)
            self._typed("population.dogs", required=not self._typed(RATIO))
        for key in dict.fromkeys((*FACTS, *OFFERED, FIT)):
            self._assumption(key)
        strategies = rows(self.fields, "strategies")
        if not 1 <= len(strategies) <= limits.STRATEGIES:
            raise FieldError("strategies", f"Give from 1 to {limits.STRATEGIES} strategies.")
        self.entries["strategies"] = {}
        for prefix in strategies:
            self._strategy(prefix)

    def origin(self, path: KeyPath) -> str:
        known = (path[:length] for length in range(len(path), 0, -1))
        return next((self.origins[start] for start in known if start in self.origins), "")

    def _typed(self, name: str, *, required: bool = False) -> str:
        text = self.fields.get(name, "").strip()
        if text.lower() == _AS_IF_EMPTY.get(name.rpartition(".")[2]):
            text = ""
        if required and not text:
            raise FieldError(name, _MISSING)
        return text

    def _copy(self, name: str, path: KeyPath, into: dict[str, Any], as_text: bool = False) -> None:
        self.origins[path] = name
        if text := self._typed(name):
            into[str(path[-1])] = text if as_text else _value(text)

    def _inline(self, name: str, path: KeyPath, into: dict[str, Any]) -> None:
        """A box that may hold a list or a table, written as in the file."""
        self._copy(name, path, into)
        if (text := self._typed(name)).startswith(("[", "{")):
            into[str(path[-1])] = _as_in_a_file(name, text)

    def _data_file(self, key: str) -> None:
        path, entry = tuple(key.split(".")), {"file": self._typed(f"{key}.file")}
        if not entry["file"]:
            return
        self.origins[path] = DATA_FILES[key].field
        for option in DATA_FILES[key].options:
            self.origins[*path, option] = f"{key}.{option}"
        table = self.entries
        for part in path:
            table = table.setdefault(part, {})
        table |= entry | reading_options(self.fields, key)

    def _assumption(self, key: str) -> None:
        table, name = key.split(".")
        self.origins[table, name] = key
        ends = [f"{key}.low", f"{key}.high"]
        ranged = any(map(self._typed, ends))
        source = self._typed(f"{key}.source")
        text = self._typed(key)
        if not text and (ranged or (source and key in ASSUMPTIONS)):
            raise FieldError(key, "Give the value too, or clear its range and source.")
        if not text:
            return
        plain = ungrouped if key in _COUNTS or is_money(key) else str
        entry: dict[str, Any] = {"value": text if key == FIT else _value(plain(text))}
        if ranged:
            entry["range"] = [_value(plain(self._typed(end, required=True))) for end in ends]
        if source:
            entry["source"] = source
        self.entries.setdefault(table, {})[name] = entry if len(entry) > 1 else entry["value"]

    def _strategy(self, prefix: str) -> None:
        name = self._typed(f"{prefix}.name", required=True)
        if name in self.entries["strategies"]:
            raise FieldError(f"{prefix}.name", "Another strategy has this name. Change one.")
        path, strategy = ("strategies", name), dict[str, Any]()
        self.origins[path], self.entries["strategies"][name] = f"{prefix}.name", strategy
        for key in ("description", "rabid_culling", "pre_exposure"):
            self._copy(f"{prefix}.{key}", (*path, key), strategy, as_text=key == "description")
        self._inline(f"{prefix}.areas", (*path, "areas"), strategy)
        self._coverage(f"{prefix}.routine_vaccination", (*path, "routine_vaccination"), strategy)
        for kind in ROUNDS:
            for index, row in enumerate(rows(self.fields, f"{prefix}.{kind}")):
                strategy.setdefault(kind, []).append(self._round(row, (*path, kind, index)))
        pep: dict[str, Any] = {"free": True} if self._typed(f"{prefix}.pep.free") else {}
        for key in ("seek_pep", "start_pep", "complete_pep"):
            self._copy(f"{prefix}.pep.{key}", (*path, "pep", key), pep)
        if pep:
            strategy["pep"] = pep

    def _coverage(self, prefix: str, path: KeyPath, into: dict[str, Any]) -> None:
        shares: dict[str, Any] = {}
        for group in ("owned", "unowned"):
            self._copy(f"{prefix}.{group}", (*path, group), shares)
        if shares:
            self._typed(f"{prefix}.owned", required=True)
            into[str(path[-1])] = shares if "unowned" in shares else shares["owned"]

    def _round(self, prefix: str, path: KeyPath) -> dict[str, Any]:
        entry: dict[str, Any] = {}
        self.origins[path] = f"{prefix}.from"
        if path[-2] == "vaccination":
            self._typed(f"{prefix}.coverage.owned", required=True)
            self._coverage(f"{prefix}.coverage", (*path, "coverage"), entry)
        else:
            self._typed(f"{prefix}.share", required=True)
            cost = "costs.dog_culled" if path[-2] == "culling" else "costs.dog_sterilized"
            if not self._typed(cost):
                raise FieldError(cost, f"A strategy has {path[-2]}, so give your cost for one dog.")
            for key in ("share", "dogs"):
                self._copy(f"{prefix}.{key}", (*path, key), entry)
        for key in ("every", "from", "until", "skip", "spread"):
            self._copy(f"{prefix}.{key}", (*path, key), entry)
        self._inline(f"{prefix}.areas", (*path, "areas"), entry)
        if "skip" in entry:
            years = re.findall(r"[^,;\s]+", self._typed(f"{prefix}.skip"))
            if not all(re.fullmatch("[0-9]{1,4}", year) for year in years):
                raise FieldError(f"{prefix}.skip", "Give years of the plan, such as 3, or 3, 5.")
            entry["skip"] = list(map(int, years))
        return entry


def reading_options(fields: Fields, key: str) -> dict[str, Any]:
    """What the boxes say about how to read one of DATA_FILES."""
    options: dict[str, Any] = {}
    for option in DATA_FILES[key].options:
        if not (text := fields.get(f"{key}.{option}", "").strip()):
            continue
        column, equals, kept = text.partition("=")
        if option == "where" and text.startswith(("[", "{")):
            options[option] = _as_in_a_file(f"{key}.{option}", text)
        elif option == "where" and equals:
            options[option] = {column.strip(): kept.strip()}
        else:
            switch = {"true": True, "false": False} if option == "sum" else {}
            options[option] = switch.get(text.lower(), text.strip('"“”'))
    return options


def _as_in_a_file(name: str, text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        raise FieldError(name, "Write this as in a plan file, or clear it.") from None


def _value(text: str) -> int | float | str:
    """A number only where that loses nothing of what was typed."""
    if re.fullmatch(r"0|[1-9][0-9]{0,17}", text):
        return int(text)
    if re.fullmatch(r"[0-9]+\.[0-9]+", text) and repr(float(text)) == text:
        return float(text)
    return text.strip('"“”') or text


def fields_of(entries: Mapping[str, Any]) -> dict[str, str]:
    """The form for what `plan_entries` read from a file."""
    named = [{"name": name, **strategy} for name, strategy in entries["strategies"].items()]
    return dict(_flattened({"campaigns": "add", **entries, "strategies": named}, ""))


def _flattened(entry: Any, name: str) -> Iterator[tuple[str, str]]:
    parent, _, key = name.rpartition(".")
    if key == "range":
        yield from zip((f"{parent}.low", f"{parent}.high"), map(str, entry), strict=False)
    elif key == "skip":
        yield name, ", ".join(map(str, entry))
    elif key in ("areas", "evenness", "where") and parent and not isinstance(entry, str):
        yield name, " ".join(table_lines({key: entry}).partition(" = ")[2].split("\n")).strip()
    elif isinstance(entry, dict | list):
        parts: dict[Any, Any] = entry if isinstance(entry, dict) else dict(enumerate(entry))
        for inner, value in parts.items():
            if inner != "unowned" or value != parts["owned"]:
                yield from _flattened(value, f"{name}.{inner}".lstrip("."))
    elif parent in DATA_FILES and (entry == "" or isinstance(entry, bool)):
        yield name, str(entry).lower() or '""'
    elif entry is not False:
        yield parent if key == "value" else name, "on" if entry is True else str(entry)
