"""Give each group its own value, from one for all, from lists or from a table."""

import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from lyssa.errors import InputError, located
from lyssa.formats.models.groups.scope import Scope
from lyssa.formats.models.layers import Entry, Locate
from lyssa.formats.models.schema import TABLE_KEYS, ValueEntry
from lyssa.formats.toml.source import Place
from lyssa.model.groups.indices import Binding, Groups

ONE_VALUE = 'Give a number, or text in quotes such as "0.45 per year".'
_BY_GROUP = 'needs an index in the name, as in "beta[i]", and that index in [groups].'


class Member(NamedTuple):
    binding: Binding
    value: Any
    place: Place


def require_one_value(entry: Entry) -> None:
    """For a name with no index."""
    given = entry.value
    if isinstance(given, ValueEntry):
        for key in given.model_fields_set & {*TABLE_KEYS, "unit"}:
            raise InputError(f'"{key}" {_BY_GROUP}', str(entry.at(key)))
        for end in getattr(given, "range", None) or ():
            require_one_value(Entry(end, entry.at("range")))
        given = given.value
    if isinstance(given, list):
        raise InputError(f"{ONE_VALUE} A list {_BY_GROUP}", str(entry.place))


def spread(entry: Entry, indices: Sequence[str], scope: Scope) -> Iterator[Member]:
    """One value serves every group. Lists lie within lists in the order of the indices."""
    if not indices:
        require_one_value(entry)
    with located(entry.place):
        if not isinstance(entry.value, list):
            for binding in scope.bindings(indices, entry.value):
                yield Member(binding, scope.value(entry.value, binding), entry.place)
            return
        bindings = scope.bindings(indices)
    require_shape(entry, indices, scope.groups, lambda item: not isinstance(item, list))
    for binding in bindings:
        value, place = picked(entry, binding)
        with located(place):
            yield Member(binding, scope.item(value, binding), place)


def require_shape(
    entry: Entry,
    indices: Sequence[str],
    groups: Groups,
    is_one: Callable[[Any], bool],
    what: str = "value",
) -> None:
    if not indices:
        if not is_one(entry.value):
            raise InputError(f"Give one {what} here, with no more brackets.", str(entry.place))
        return
    index, *rest = indices
    count = groups.size([index])
    if is_one(entry.value) or len(entry.value) != count:
        found = f"a single {what}" if is_one(entry.value) else f"a list of {len(entry.value)}"
        raise InputError(
            f'"{index}" has {count} groups, and here is {found}. '
            f"Give a list with one {'row' if rest else what} for each.",
            str(entry.place),
        )
    for position, item in enumerate(entry.value):
        require_shape(Entry(item, entry.at(position)), rest, groups, is_one, what)


def picked(entry: Entry, binding: Binding) -> Entry:
    value = entry.value
    for position in binding.values():
        value = value[position]
    return Entry(value, entry.at(*binding.values()))


def spread_long_form(
    entry: Entry, indices: Sequence[str], scope: Scope, locate: Locate | None
) -> Iterator[Member]:
    """An entry of [initial] or [parameters]. Its notes hold for every group."""
    given = entry.value
    if not indices:
        require_one_value(entry)
    is_long = isinstance(_as_typed(entry.place), dict)
    values = Entry(given.value, entry.at("value") if is_long else entry.place)
    if given.file is not None:
        values = Entry(_from_table(entry, indices, scope.groups, locate), entry.at("file"))
    elif stray := given.model_fields_set & set(TABLE_KEYS):
        raise InputError(f'"{min(stray)}" is for a table. Add file = "…".', str(entry.place))
    elif re.search(r"\.(csv|tsv|txt|xlsx?|ods)\s*$", str(given.value), re.IGNORECASE):
        raise InputError(f'To read a table, write {{ file = "{given.value}" }}.', str(entry.place))
    ranges = Entry(getattr(given, "range", None), entry.at("range"))
    if ranges_differ := not _is_flat(ranges.value):
        require_shape(ranges, indices, scope.groups, _is_flat, "range")
    notes = {key: getattr(given, key) for key in given.model_fields_set - {*TABLE_KEYS, "unit"}}
    for binding, value, place in spread(values, indices, scope):
        own: dict[str, Any] = {} if value is None else {"value": _with_unit(value, given.unit)}
        if ranges.value is not None:
            ends = picked(ranges, binding).value if ranges_differ else ranges.value
            own["range"] = [_with_unit(end, given.unit) for end in ends]
        yield Member(binding, type(given).model_construct(**notes | own), place)


def _as_typed(place: Place) -> Any:
    table, key = place.path
    return place.source.data[str(table)][key]


def _is_flat(value: Any) -> bool:
    return not (isinstance(value, list) and any(isinstance(item, list) for item in value))


def _with_unit(value: float | str, unit: str | None) -> float | str:
    return value if unit is None or isinstance(value, str) else f"({value!r}) {unit}"


def _from_table(
    entry: Entry, indices: Sequence[str], groups: Groups, locate: Locate | None
) -> list[Any]:
    from lyssa.formats.models.groups.tables import read_values

    given = entry.value
    with located(entry.at("file")):
        if given.value is not None:
            raise InputError("Give either a value or a file. Remove one.")
        if locate is None:
            raise InputError(
                "Here a model cannot read another file. Write the numbers in its place, as in "
                '[[0.9, 0.1], [0.2, 0.8]]. "lyssa convert" does that for you.'
            )
        path = locate(given.file, Path(entry.place.source.name).parent)
        found = read_values(path, {name: groups.indices[name] for name in indices}, given)
    return groups.nested(found, indices)
