"""A plan's [areas] and [delivery]: who lives where, and how evenly campaigns reach them."""

from collections.abc import Mapping
from dataclasses import fields
from typing import NamedTuple

import numpy as np

from lyssa.advice import either, key_words
from lyssa.errors import InputError, located, unknown
from lyssa.formats.areas.areas import MOST_AREAS, Areas
from lyssa.formats.areas.gazetteer import Gazetteer
from lyssa.formats.areas.layer import AreaOptions
from lyssa.formats.areas.reader import AreaFile, read_areas
from lyssa.formats.models.layers import Entry
from lyssa.model.frozen import FrozenMap
from lyssa.planning.inputs.contents import EVEN, Evenness
from lyssa.planning.inputs.data_files import DataFiles
from lyssa.planning.inputs.values import COUNTS, Scale
from lyssa.vector import Vector

_EVENNESS = {"typical": Evenness(), "even": EVEN}
_PARTS = {
    "missed": Scale('0.2 or "20%"', 0, 0.95, is_share=True),
    "variation": Scale("0.9", 0, 5),
    "persistence": Scale('0.4 or "40%"', 0, 1, is_share=True),
}


class District(NamedTuple):
    people: int
    dogs: int
    areas: Areas | None = None
    gazetteer: Gazetteer | None = None


def read_district(
    entry: Entry, totals: Mapping[str, Entry], ratio: Entry | None, files: DataFiles
) -> District:
    """`totals` are the people and dogs under [population], with None for one that is left out.

    `ratio` is the people for each dog, in place of the dogs.
    """
    given = entry.value
    if given.file is not None:
        if given.count is not None:
            raise InputError('Give a "file" or a "count", and not both.', str(entry.at("count")))
        options = AreaOptions(**{key.name: getattr(given, key.name) for key in fields(AreaOptions)})
        with files.reading(entry) as path:
            found = read_areas(path, options)
        files.opened += found.files
        files.warn(path.name, found.warnings)
        return _from_file(found, path.name, totals, ratio, files)
    if given.model_fields_set - {"count"}:
        raise InputError('Name the file of areas, as in file = "villages.csv".', str(entry.place))
    people = _stated("people", totals["people"])
    dogs = _dogs_among(people, ratio) if ratio else _stated("dogs", totals["dogs"])
    if given.count is None:
        return District(people, dogs)
    with located(entry.at("count")):
        count = Scale("80", 1, MOST_AREAS).read_whole(given.count)
        if count > dogs:
            raise InputError(f"There are more areas than dogs ({dogs:,}). Give fewer.")
    names = tuple(f"Village {number + 1}" for number in range(count))
    shares = np.full(count, 1 / count)
    areas = Areas(names, dogs * shares, people * shares, from_file=False)
    return District(people, dogs, areas, Gazetteer("", names, {}))


def _dogs_among(people: int, ratio: Entry) -> int:
    dogs, scale = round(people / float(ratio.value)), COUNTS["dogs"]
    if not scale.least <= dogs <= scale.most:
        raise InputError(
            f"{people:,} people at {ratio.value:g} for each dog make {dogs:,} dogs, but a plan "
            f"needs from {scale.least:,.0f} to {scale.most:,.0f}. Check both numbers.",
            str(ratio.place),
        )
    return dogs


def _stated(key: str, total: Entry, otherwise: str = "") -> int:
    if total.value is None:
        line = f'Add a line such as "{key} = {COUNTS[key].example}" under [population]'
        ratio = f" Or give {key_words('population.people_per_dog')}{either(' there', '')}."
        raise InputError(
            f"The number of {key} is missing. {either(line, 'Type it here')}{otherwise}."
            + ratio * (key == "dogs"),
            str(total.place),
        )
    return int(total.value)


def _from_file(
    found: AreaFile, name: str, totals: Mapping[str, Entry], ratio: Entry | None, files: DataFiles
) -> District:
    for key, values in found.counts.items():
        if not values.any():
            raise InputError(f"Every area has 0 {key}. Check that column.", name)
    whole: dict[str, int] = {}
    parts: dict[str, Vector] = {}
    for key, other in (("people", "dogs"), ("dogs", "people")):
        own, scale = found.counts.get(key), COUNTS[key]
        if key == "dogs" and ratio:
            totals = {**totals, key: Entry(_dogs_among(whole["people"], ratio), ratio.place)}
        if own is None:
            column = f", or name their column of {name} under " + either(
                f'[areas], as in {key} = "Count"', "“How the files are read”"
            )
            whole[key] = _stated(key, totals[key], column)
            own = found.counts.get(other, np.ones(len(found.names)))
            how = f"in proportion to their {other}" if other in found.counts else "evenly"
            note = (
                f"It has no column of {key}, so the {whole[key]:,} were shared among areas {how}."
            )
            files.warn(name, [note])
        else:
            in_file = round(own.sum())
            whole[key] = totals[key].value or in_file
            if not scale.least <= whole[key] <= scale.most:
                raise InputError(
                    f"Its {key} add up to {in_file:,}, but a plan needs from {scale.least:,.0f} "
                    f"to {scale.most:,.0f}. Check that column.",
                    name,
                )
            if whole[key] != in_file:
                note = (
                    f"Its {key} add up to {in_file:,}, but the plan gives {whole[key]:,}. Each "
                    f"area's were multiplied by {whole[key] / own.sum():.4g} to match."
                )
                files.warn(name, [note])
        parts[key] = own * (whole[key] / own.sum())
    areas = Areas(found.names, parts["dogs"], parts["people"], *found.map, FrozenMap(found.columns))
    gazetteer = Gazetteer(found.name_header, found.names, found.columns)
    return District(whole["people"], whole["dogs"], areas, gazetteer)


def read_evenness(entry: Entry) -> Evenness:
    if isinstance(entry.value, str):
        if (word := entry.value.strip().lower()) not in _EVENNESS:
            raise InputError(unknown("evenness", entry.value, _EVENNESS), str(entry.place))
        return _EVENNESS[word]
    parts = {}
    for key, value in entry.value.items():
        with located(entry.at(key)):
            if key not in _PARTS:
                raise InputError(unknown("key", key, _PARTS))
            parts[key] = _PARTS[key].read(value)
    return Evenness(**parts)
