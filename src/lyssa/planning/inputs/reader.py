"""Build a Plan from a plan file, checking all of it before anything is run."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from lyssa.advice import either, key_words
from lyssa.errors import InputError, located, unknown
from lyssa.formats.areas.gazetteer import Gazetteer
from lyssa.formats.models import catalog
from lyssa.formats.models.layers import Entry, Locate
from lyssa.formats.models.reader import read_model
from lyssa.formats.text import read_text
from lyssa.formats.toml.schema import validate
from lyssa.formats.toml.source import KeyPath, TomlSource
from lyssa.model import limits
from lyssa.model.frozen import FrozenMap
from lyssa.model.model import Model
from lyssa.planning.inputs import values as plan_values
from lyssa.planning.inputs.contents import Assumption, Plan, Program
from lyssa.planning.inputs.data_files import DataFiles, beside_plan
from lyssa.planning.inputs.defaults import DEFAULTS, DESCRIPTIONS, DETECTED
from lyssa.planning.inputs.district import read_district, read_evenness
from lyssa.planning.inputs.history.reader import read_history
from lyssa.planning.inputs.prices import read_prices
from lyssa.planning.inputs.programs import read_program
from lyssa.planning.inputs.schema import FORMAT, AssumptionEntry, PlanDocument
from lyssa.planning.inputs.values import ASSUMPTIONS, MONEY, Scale

_COUNTED = ("people", "dogs", "people_per_dog", "vaccinated_dogs", *plan_values.BURDEN)
_FACTS = (*(f"population.{key}" for key in _COUNTED), "disease.model")
_KEYS = (*_FACTS, *ASSUMPTIONS, "delivery.evenness")
HOMES = {key: table for table, key in (name.split(".") for name in _KEYS)}
"""The table that each key belongs under."""
_TABLES = ("population", "disease", "people", "costs")
_STARTS = ("endemic", "rabies-free")
_CAMPAIGNS = ("add", "replace")
_EXAMPLE = ' "lyssa plan --example" prints a plan to edit.'


def load_plan(path: str | os.PathLike[str]) -> Plan:
    """Read a plan file, and fill in the defaults for whatever it leaves out."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Give the path of a plan file, not {type(path).__name__}.")
    return read_plan(Path(os.path.expanduser(path)), catalog.locate)


def read_plan(path: Path, locate: Locate, locate_data: Locate = beside_plan) -> Plan:
    """`locate` finds a saved fit, and `locate_data` each file of areas, doses or cases."""
    return plan_from_text(read_text(path, limits.FILE_BYTES), path, locate, locate_data)


def plan_from_text(
    text: str, path: Path, locate: Locate, locate_data: Locate = beside_plan
) -> Plan:
    """As if the text were at `path`. The costs among the defaults are in US dollars."""
    source = _PlanSource(text, str(path))
    _check_format(source)
    _check_keys(source)
    document = validate(PlanDocument, source)
    with located(source.place("years")):
        years = plan_values.HORIZON.read_whole(document.years)
    start = "-".join(document.start.lower().replace("_", " ").split())
    if start not in _STARTS:
        raise InputError(unknown("start", document.start, _STARTS), str(source.place("start")))
    if (campaigns := document.campaigns.strip().lower()) not in _CAMPAIGNS:
        problem = unknown("choice", document.campaigns, _CAMPAIGNS)
        raise InputError(problem, str(source.place("campaigns")))
    given = {
        f"{table}.{key}": Entry(entry, source.place(table, key))
        for table in _TABLES
        for key, entry in getattr(document, table).items()
    }
    files = DataFiles(path.parent, locate_data)
    totals = {key: _count(given, key, source) for key in plan_values.COUNTS}
    people, dogs, areas, gazetteer = read_district(
        Entry(document.areas, source.place("areas")), totals, _people_per_dog(given), files
    )
    history, start_year = read_history(
        Entry(document.history, source.place("history")),
        _start_year(Entry(document.start_year, source.place("start_year"))),
        gazetteer,
        files,
    )
    assumptions = dict(DEFAULTS)
    if history and history.cases:
        assumptions["history.detected"] = DETECTED
    if "detected" in document.history.model_fields_set:
        place = source.place("history", "detected")
        given["history.detected"] = Entry(document.history.detected, place)
    for key in filter(given.__contains__, ASSUMPTIONS):
        description = assumptions[key].description if key in assumptions else DESCRIPTIONS[key]
        with located(given[key].place):
            if ASSUMPTIONS[key] is MONEY:
                _check_thousands(source.line(given[key].place.path))
            assumptions[key] = _assumption(given[key].value, ASSUMPTIONS[key], description)
    if vaccinated := given.get("population.vaccinated_dogs"):
        with located(vaccinated.place):
            coverage = _current_coverage(vaccinated.value, dogs, assumptions)
        assumptions["population.current_coverage"] = coverage
    strategies = _strategies(document, source, years, assumptions, gazetteer)
    if campaigns == "replace":
        strategies = FrozenMap((name, p.replacing_routine()) for name, p in strategies.items())
    currency, assumptions = read_prices(document.currency.strip(), assumptions, strategies, source)
    return Plan(
        name=path.stem,
        title=document.title.strip() or path.stem,
        years=years,
        people=people,
        dogs=dogs,
        currency=currency,
        rabies_free=start == "rabies-free",
        assumptions=FrozenMap(assumptions),
        strategies=strategies,
        fitted=_fitted(given.get("disease.model"), path.parent, locate),
        places={key: source.place(*key) for key in source.key_lines},
        areas=areas,
        evenness=read_evenness(
            Entry(document.delivery.evenness, source.place("delivery", "evenness"))
        ),
        history=history,
        start_year=start_year,
        warnings=tuple(dict.fromkeys(files.warnings)),
        data_files=tuple(dict.fromkeys(files.opened)),
        campaigns_replace=campaigns == "replace",
        burden=_burden(given, people, source),
    )


def plan_entries(path: Path) -> dict[str, Any]:
    """What a valid plan file states, with each short form written out and no defaults."""
    source = TomlSource(read_text(path, limits.FILE_BYTES), str(path))
    return validate(PlanDocument, source).model_dump(by_alias=True, exclude_unset=True)


class _PlanSource(TomlSource):
    @cached_property
    def key_lines(self) -> dict[KeyPath, int]:
        """A lone table of rounds is read as a list of one, so its keys answer to that path too."""
        lines = super().key_lines
        lone = {
            (*path[:3], 0, *path[3:]): line
            for path, line in lines.items()
            if path[0] == "strategies" and len(path) > 3 and isinstance(path[3], str)
        }
        return lone | lines


def _check_format(source: TomlSource) -> None:
    if foreign := [key for key in source.data if key in ("flows", "equations", "extends")]:
        raise InputError(
            "This is a model file, and not a plan." + either(_EXAMPLE, ""),
            str(source.place(foreign[0])),
        )
    version = source.data.get("format")
    if type(version) is int and version > FORMAT:
        raise InputError(
            f"This plan is newer than format {FORMAT}. Upgrade Lyssa to open it.",
            str(source.place("format")),
        )
    if type(version) is not int or version != FORMAT:
        raise InputError(
            f'Make "format = {FORMAT}" the first line of the plan.' + either(_EXAMPLE, ""),
            source.quote(1) if version is None else str(source.place("format")),
        )


def _check_keys(source: TomlSource) -> None:
    """Tell a key under the wrong heading from a misspelled one."""
    for table, entries in source.data.items():
        if table in HOMES and not (table in _TABLES and isinstance(entries, dict)):
            raise InputError(
                f'"{table}" belongs under [{HOMES[table]}]. Move it there.',
                str(source.place(table)),
            )
        if table not in _TABLES or not isinstance(entries, dict):
            continue
        for key in entries:
            if HOMES.get(key) == table:
                continue
            if key in HOMES:
                problem = f'"{key}" belongs under [{HOMES[key]}]. Move it there.'
            elif key in PlanDocument.model_fields:
                problem = f'"{key}" belongs at the top of the file, above the first [table].'
            else:
                problem = unknown("key", key, (name for name in HOMES if HOMES[name] == table))
            raise InputError(problem, str(source.place(table, key)))


def _single(entry: AssumptionEntry) -> float | str:
    if entry.range:
        raise InputError("This takes one value. Remove the range.")
    return entry.value


def _whole(value: float | str, scale: Scale) -> int:
    # TOML reads 250.000 as 250, where much of the world means 250000.
    if isinstance(value, float | str) and "." in str(value):
        number = replace(scale, least=0).read(value)
        if 1 <= number < 1000:
            raise InputError(
                f"This reads as {number:g}. Write a count with no point or comma, "
                f"like {scale.example}."
            )
    return scale.read_whole(value)


def _check_thousands(line: str) -> None:
    """TOML reads 5.000 as 5. A last zero shows that the point may have marked thousands."""
    entry = re.sub(r"""source\s*=\s*("[^"]*"|'[^']*')|#.*""", "", line)
    if unclear := re.search(r"(?<![\d.])[1-9]\d{0,2}\.\d\d0(?![\d.eE])", entry):
        raise InputError(
            f"{unclear[0]} could mean two amounts. Write {unclear[0].replace('.', '')} or "
            f"{float(unclear[0]):g}."
        )


def _count(given: Mapping[str, Entry], key: str, source: TomlSource) -> Entry:
    entry, place = given.get(f"population.{key}"), source.place("population", key)
    with located(place):
        return Entry(entry and _whole(_single(entry.value), plan_values.COUNTS[key]), place)


def _people_per_dog(given: Mapping[str, Entry]) -> Entry | None:
    if (entry := given.get("population.people_per_dog")) is None:
        return None
    with located(entry.place):
        if "population.dogs" in given:
            raise _said_twice("population.dogs", "population.people_per_dog")
        return Entry(plan_values.PEOPLE_PER_DOG.read(_single(entry.value)), entry.place)


def _burden(given: Mapping[str, Entry], people: int, source: TomlSource) -> Mapping[str, float]:
    counts = {}
    for key, scale in plan_values.BURDEN.items():
        if entry := given.get(f"population.{key}"):
            with located(entry.place):
                _check_thousands(source.line(entry.place.path))
                counts[key] = scale.read(_single(entry.value))
                if counts[key] > people:
                    raise InputError(f"This is more than the {people:,} people. Give one year's.")
    return FrozenMap(counts)


def _start_year(entry: Entry) -> int | None:
    with located(entry.place):
        return None if entry.value is None else plan_values.CALENDAR_YEAR.read_whole(entry.value)


def _assumption(entry: AssumptionEntry, scale: Scale, description: str) -> Assumption:
    value = scale.read(entry.value)
    low, high = map(scale.read, entry.range) if entry.range else (value, value)
    if low > high:
        raise InputError("This range runs backward. Put the lower end first.")
    if not low <= value <= high:
        raise InputError(
            f"The value {value:g} is outside its range, {low:g} to {high:g}. "
            "Widen the range or change the value."
        )
    return Assumption(value, low, high, description, entry.source.strip())


def _said_twice(one: str, other: str) -> InputError:
    return InputError(f"{key_words(one)} and {key_words(other)} say the same thing. Remove one.")


def _current_coverage(
    entry: AssumptionEntry, dogs: int, assumptions: Mapping[str, Assumption]
) -> Assumption:
    """Dogs vaccinated in a year, as a count or a share of all dogs, become a share of the owned."""
    default = assumptions["population.current_coverage"]
    if not default.is_default:
        raise _said_twice("population.vaccinated_dogs", "population.current_coverage")
    given = _single(entry)
    scale = Scale('12000 or "20%"', 0, 1e15)
    if "%" in str(given) or (scale.read(given) <= 1 and not isinstance(given, int)):
        count = plan_values.SHARE.read(given) * dogs
    else:
        count = _whole(given, scale)
    if count > dogs:
        raise InputError(
            f"There are more vaccinated dogs ({count:,.0f}) than dogs ({dogs:,}). "
            "Give the number vaccinated in one year, and check both counts."
        )
    unowned = assumptions["population.unowned_share"].value
    owned = dogs * (1 - unowned)
    if round(count) > round(owned):
        share_words = key_words("population.unowned_share")
        raise InputError(
            f"There are more vaccinated dogs ({count:,.0f}) than owned dogs ({owned:,.0f}), since "
            f"{share_words} is {unowned:g}. Give a lower {share_words}, or check the counts."
        )
    share = min(count / owned, 1) if owned else 0
    return Assumption(share, share, share, default.description, entry.source.strip())


def _strategies(
    document: PlanDocument,
    source: TomlSource,
    years: int,
    assumptions: Mapping[str, Assumption],
    gazetteer: Gazetteer | None,
) -> Mapping[str, Program]:
    with located(source.place("strategies")):
        if not document.strategies:
            raise InputError(
                "This plan has no strategies. Add a baseline and one to compare with it:\n"
                "[strategies.nothing]\n[strategies.yearly-70]\n"
                'vaccination = { coverage = "70%", every = "1 year" }'
            )
        if len(document.strategies) > limits.STRATEGIES:
            raise InputError(f"A plan has at most {limits.STRATEGIES} strategies. Remove some.")
    programs = {}
    for name, entry in document.strategies.items():
        place = source.place("strategies", name)
        if not (name.strip() and name.isprintable() and len(name) <= limits.NAME_LENGTH):
            raise InputError(
                f"Give this strategy a name of 1 to {limits.NAME_LENGTH} printable characters.",
                str(place),
            )
        programs[name] = read_program(Entry(entry, place), years, assumptions, gazetteer)
    return FrozenMap(programs)


def _fitted(entry: Entry | None, folder: Path, locate: Locate) -> Model | None:
    if entry is None:
        return None
    with located(entry.place):
        name = _single(entry.value)
        if not isinstance(name, str):
            raise InputError('Give the path of a saved fit, as in model = "fitted.toml".')
        path = locate(name, folder)
        try:
            return read_model(path, locate)
        except InputError as error:
            if error.place != str(path):
                raise
            # The fault is in the file as a whole, so the line to mend is the one that names it.
            raise InputError(f'"{name}" is not a usable fit. {error.problem}') from None
