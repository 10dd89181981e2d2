"""Find a table's columns of names, dogs, people and coordinates, and read their numbers."""

import re

import numpy as np

from lyssa.advice import choose_option, either, option, with_option
from lyssa.errors import InputError, shorten
from lyssa.formats.areas.layer import Layer
from lyssa.formats.tables import headers
from lyssa.formats.tables.cell_numbers import is_number, marks_shown, number, reads_two_ways
from lyssa.formats.tables.grid import Column, Grid
from lyssa.formats.tables.series.places import quoted
from lyssa.vector import Vector

_NAMES = "name names nom nombre nome jina vill villes aldea aldeia barangay desa kebele fokontany"
_DOGS = "dog dogs canine canines chien chiens perro perros canes caes cao cachorros mbwa hunde"
_WORDS = {
    "dogs": _DOGS,
    "people": "people human humans persons population pop inhabitants residents habitants "
    "habitantes personnes personas pessoas poblacion populacao watu wakazi einwohner",
    "longitude": "longitude lon long lng longitud x easting",
    "latitude": "latitude lat latitud y northing",
}
_GRID_AXES = "x y easting northing"
_FILLERS = (
    "number no n num of total count estimated estimate est population pop size de nombre numero "
    "idadi ya gps deg degrees dd decimal centroid center centre coord point"
)
_OTHER_MEASURES = (
    "vaccinated vaccination vacc vax vaccines vacunados vacinados doses coverage rabid cases "
    "bites bitten deaths culled sterilized ratio density dens per par por households share pct"
)


def name_column(grid: Grid, header: str | None) -> Column:
    """Of the columns that name places, the one with the smallest."""
    if header:
        return grid.column(header)

    def merit(column: Column) -> tuple[bool, bool, bool, int]:
        is_text = any(column.texts) and not column.mostly(is_number)
        is_named = headers.is_place_name(column.name) or _has(column.name, _NAMES)
        is_code = headers.is_identifier(column.name) or _has(column.name, "pcode gid")
        # A "district" that is the same in every row does not name the rows.
        distinct = len(set(column.texts))
        varies = distinct > 1 or len(grid.rows) == 1
        return (
            varies and (is_text or is_named or is_code),
            is_text,
            is_named and not is_code,
            distinct,
        )

    best = max(grid.columns, key=merit, default=None)
    if best is None or not (merit(best)[0] or merit(best)[2]):
        raise InputError(
            f"It has no column of names. Add one, or choose one {with_option('name', 'village')}."
        )
    return best


def measure_column(grid: Grid, key: str, header: str | None, notes: list[str]) -> Column | None:
    """`key` is "dogs", "people", "longitude" or "latitude"."""
    if header is not None:
        return grid.column(header) if header else None
    foreign = f"{_OTHER_MEASURES} {_DOGS if key == 'people' else ''}"
    likely = [
        column
        for column in grid.columns
        if _has(column.name, _WORDS[key])
        and not (_has(column.name, foreign) or headers.is_derived(column.name))
        and "%" not in column.name
    ]
    vocabulary = {*_WORDS[key].split(), *_FILLERS.split()}
    plain = [column for column in likely if _words(column.name) <= vocabulary]
    likely = plain or [column for column in likely if column.mostly(is_number)]
    if key in ("longitude", "latitude"):
        # Degrees are surer than a grid whose projection is unknown.
        likely = [column for column in likely if not _has(column.name, _GRID_AXES)] or plain
    if len(likely) > 1:
        raise InputError(
            f"The columns {quoted((c.name for c in likely), 8)} could each give the {key}. "
            f"Choose one, {with_option(key, likely[0].name, 'as with')}, "
            f"or none {with_option(key, '')}."
        )
    if likely and not plain:
        notes.append(f'The column "{likely[0].name}" was taken for the {key}.')
    return likely[0] if likely else None


def _words(header: str) -> set[str]:
    return set(headers.words(re.sub(r"\d", " ", header)))


def _has(header: str, vocabulary: str) -> bool:
    return not _words(header).isdisjoint(vocabulary.split())


def count_mark(layer: Layer, column: Column, notes: list[str]) -> str:
    """The decimal mark of a column of dogs or people."""
    shown = marks_shown(column.texts)
    doubtful = column.each(reads_two_ways)
    if len(shown) == 1 or not doubtful.any():
        return min(shown) if len(shown) == 1 else "point"
    text = column[index := int(doubtful.argmax())]
    if shown or ("." in text and layer.grid.delimiter in (",", "")):
        raise InputError(
            f'"{text}" in "{column.name}" could hold a decimal mark or a thousands separator. '
            + f"{choose_option('decimal', 'point', 'comma')}.",
            layer.place(index),
        )
    if layer.grid.delimiter != ",":
        notes.append(
            f'"{text}" in "{column.name}" was read as thousands. If not, '
            f"{either('add', 'choose the')} {option('decimal')}."
        )
    return "point" if "," in text else "comma"


def counts(column: Column, mark: str) -> Vector:
    """NaN where a cell is blank, or is not a number of dogs or people."""
    values = column.each(lambda text: None if "%" in text else number(text, mark), float)
    return np.where((values >= 0) & (values <= 1e10), values, np.nan)


def degrees(text: str) -> float:
    """Also as 34,8 or 1°47'54"S. NaN for anything else."""
    if (value := number(text, "comma" if "," in text else "point")) is not None:
        return value
    part = r"(\d+(?:\.\d+)?)"
    pattern = (
        rf"([NSEW-]?) ?{part} ?[°º]? ?(?:{part} ?['′’] ?(?:{part} ?(?:[\"″”]|'')? ?)?)?([NSEW]?)"
    )
    if not (match := re.fullmatch(pattern, text[:50].upper().replace(",", "."))):
        return np.nan
    size = sum(float(match[2 + power] or 0) / 60**power for power in range(3))
    return -size if {match[1], match[5]} & {"S", "W", "-"} else size


def bad_cell(layer: Layer, column: Column, index: int, name: str, fix: str) -> InputError:
    found = f'"{shorten(column[index], 40)}"' if column[index] else "nothing"
    return InputError(
        f'"{shorten(name, 60)}" has {found} in "{column.name}". {fix}', layer.place(index)
    )


def is_in_degrees(column: Column) -> bool:
    """Whether its header says so."""
    return _has(column.name, "longitude longitud lon long lng latitude latitud lat")
