"""Group a table's rows by place."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lyssa.advice import option
from lyssa.errors import InputError, listed
from lyssa.formats.tables import headers
from lyssa.formats.tables.grid import Column
from lyssa.formats.tables.rows import Rows
from lyssa.formats.tables.series.place_names import names_no_place, place_key

MOST_VALUES = 5_000_000


class Places(NamedTuple):
    names: Sequence[str]
    """In the order of the file."""
    indices: NDArray[Any]
    """For each row that is kept, its place."""
    first_rows: dict[str, int]


def quoted(names: Iterable[str], most: int = 4) -> str:
    return listed((f'"{name}"' for name in names), most=most)


def name_codes(column: Column) -> NDArray[Any]:
    """A number for each row, shared by the spellings of one name."""
    known: dict[str, int] = {}
    return column.each(lambda text: known.setdefault(place_key(text), len(known)), int)


def groups_of(*keys: NDArray[Any]) -> NDArray[Any]:
    """A small number for each row, shared by the rows that agree in every key."""
    groups = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        shifted = key - key.min()
        groups = groups * (int(shifted.max()) + 1) + shifted
        if groups.max() > 4 * len(groups):
            groups = np.unique(groups, return_inverse=True)[1]
    return groups


def count_distinct(*keys: NDArray[Any]) -> int:
    return int(np.count_nonzero(np.bincount(groups_of(*keys))))


def skip_placeless(rows: Rows) -> None:
    if column := rows.by:
        # Among two-letter codes, NA is Namibia.
        coded = column.mostly(lambda text: len(text) == 2 and text.isupper())
        placeless = column.each(lambda t: names_no_place(t) and not (coded and t == "NA"))
        if placeless[rows.kept].all():
            raise InputError(
                f'"{column.name}" is empty. Choose another column with {option("by")}.'
            )
        rows.skip(placeless, f'no place in "{column.name}"')


def read_places(rows: Rows) -> Places:
    """Each place goes by its commonest spelling. Without --by there is one, with no name."""
    if rows.by is None:
        return Places([""], np.zeros(rows.kept.sum(), int), {})
    column = rows.by
    codes = column.codes[rows.kept]
    used, firsts, uses = np.unique(codes, return_index=True, return_counts=True)
    spellings: dict[str, list[int]] = {}
    for position in np.argsort(firsts).tolist():
        spellings.setdefault(place_key(column.texts[used[position]]), []).append(position)
    numbers = rows.grid.rows[rows.kept]
    indices, first_rows, merged = np.zeros(len(column.texts), int), {}, []
    for index, positions in enumerate(spellings.values()):
        indices[used[positions]] = index
        name = column.texts[used[max(positions, key=uses.__getitem__)]]
        first_rows[name] = int(numbers[firsts[positions[0]]])
        if len(texts := dict.fromkeys(column.texts[used[each]] for each in positions)) > 1:
            merged.append(" = ".join(f'"{text}"' for text in list(texts)[:4]))
    if merged:
        rows.warnings.append(
            "Names that differ only in case, accents or spacing were read as one place: "
            f"{listed(merged, most=6)}."
        )
    places = Places(list(first_rows), indices[codes], first_rows)
    _warn_of_namesakes(rows, places)
    return places


def _warn_of_namesakes(rows: Rows, places: Places) -> None:
    """Two villages may share a name, and differ only in their district."""
    assert rows.by
    if not headers.is_place_name(rows.by.name):
        return
    for column in rows.labels:
        if column is rows.by or not headers.is_place_name(column.name):
            continue
        if len(column.texts) > len(places.names):
            continue
        named = ~column.each(names_no_place)[rows.kept]
        if not named.any():
            continue
        indices = places.indices[named]
        pairs = groups_of(indices, name_codes(column)[rows.kept][named])
        homes = np.bincount(indices[np.unique(pairs, return_index=True)[1]])
        if 0 < len(shared := np.flatnonzero(homes > 1).tolist()) <= len(places.names) / 2:
            rows.warnings.append(
                f'Under more than one "{column.name}", but read as one place: '
                f"{quoted(places.names[index] for index in shared)}. If they are namesakes, give "
                "them different names."
            )


def refuse_too_many(series: int, periods: int) -> None:
    if series * periods > MOST_VALUES:
        raise InputError(
            f"Its {series:,} series of {periods:,} periods pass the limit of {MOST_VALUES:,} "
            f"values. Keep a part with {option('where')} or {option('start')}, or remove columns."
        )
