"""Read [groups], and find the families of names that a file's keys define."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from lyssa.errors import InputError, located, shorten, unknown
from lyssa.formats.models.layers import Entry, Layers
from lyssa.formats.toml.source import Place
from lyssa.model import limits
from lyssa.model.expressions.parser import RESERVED
from lyssa.model.expressions.tokens import NAME, plain
from lyssa.model.frozen import FrozenMap
from lyssa.model.groups.indices import Family, Groups, Index, Reference
from lyssa.model.groups.references import ENDS, read_reference, resolved

_LIMITS = {
    "initial": (limits.COMPARTMENTS, "compartments"),
    "parameters": (limits.PARAMETERS, "parameters"),
    "derived": (limits.PARAMETERS, "derived values"),
    "flows": (limits.FLOWS, "flows"),
}


class Key(NamedTuple):
    reference: Reference
    table: str
    place: Place


def read_groups(layers: Layers) -> tuple[Groups, dict[str, set[str]]]:
    """The indices and families, and the plain names in each table."""
    indices = _indices(layers.table("groups"))
    plain_names: dict[str, set[str]] = {table: set() for table in _LIMITS}
    alike: dict[tuple[str, int, bool], list[Key]] = defaultdict(list)
    keys = list(_keys(layers))
    for key in keys:
        stem, slots = key.reference
        if slots:
            alike[stem, len(slots), key.table == "flows"].append(key)
        else:
            plain_names[key.table].add(stem)
    groups = Groups(indices, tuple(_family(own, indices) for own in alike.values()))
    counts = Counter[str]()
    for family, own in zip(groups.families, alike.values(), strict=True):
        counts[family.table] += groups.size(family.indices)
        with located(own[0].place):
            require_within(counts[family.table], *_LIMITS[family.table])
    filled = zip(groups.families, alike.values(), strict=True)
    groups = Groups(indices, tuple(_filled(family, own, groups) for family, own in filled))
    _refuse_clashes(groups, list(alike.values()), keys, layers)
    return groups, plain_names


def require_within(count: int, most: int, what: str) -> None:
    if count > most:
        raise InputError(
            f"With this line the model has {count:,} {what}, and the limit is {most:,}. "
            "Use fewer groups."
        )


def _indices(entries: Mapping[str, Entry]) -> Mapping[str, Index]:
    listed: dict[str, Index] = {}
    for name, entry in entries.items():
        with located(entry.place):
            if not NAME.fullmatch(name) or name in RESERVED or name in ENDS:
                raise InputError(f'"{name}" cannot be an index. Use a letter, such as i.')
            if len(entries) > limits.GROUP_LISTS:
                raise InputError(f"The limit is {limits.GROUP_LISTS} indices. Remove some.")
            if not isinstance(entry.value, str):
                listed[name] = Index(_members(entry, entries), name)
    indices = {}
    for name, entry in entries.items():
        base, seen = name, set()
        while base not in listed:
            seen.add(base)
            base = plain(entries[base].value).strip()
            if base not in entries or base in seen:
                problem = unknown("index", base, listed) + " " if base not in entries else ""
                raise InputError(
                    f'{problem}List the groups, as in {name} = ["north", "south"], give their '
                    "number, or name an index that does.",
                    str(entry.place),
                )
        indices[name] = listed[base]
    return FrozenMap(indices)


def _members(entry: Entry, indices: Mapping[str, Entry]) -> tuple[str, ...]:
    given = entry.value
    count = given if isinstance(given, int) else len(given)
    if not 1 <= count <= limits.COMPARTMENTS:
        raise InputError(f"Give an index from 1 to the limit of {limits.COMPARTMENTS} groups.")
    typed = range(1, count + 1) if isinstance(given, int) else given
    members = [plain(str(member)).strip() for member in typed]
    for position, member in enumerate(members):
        if not re.fullmatch(r"\w+", member) or len(member) > limits.NAME_LENGTH:
            example = shorten("_".join(re.findall(r"\w+", member)) or "north", 30)
            problem = (
                "A group's name becomes part of other names, so it has only letters, digits and "
                f'underscores. Write it as "{example}".'
            )
        elif member in indices:
            problem = f'"{member}" is both a group and an index. Rename one.'
        elif member in members[:position]:
            problem = f'"{member}" is listed twice. Remove one.'
        else:
            continue
        raise InputError(problem, str(entry.at(position)))
    return tuple(members)


def _keys(layers: Layers) -> Iterator[Key]:
    for table in _LIMITS:
        for text, entries in layers.history(table).items():
            with located(entries[0].place):
                reference = read_reference(text)
            yield from (Key(reference, table, entry.place) for entry in entries)


def _family(keys: list[Key], indices: Mapping[str, Index]) -> Family:
    """Each slot runs over the widest index put there, or else the one that has its groups."""
    (stem, slots), table, place = keys[0]
    if stem in RESERVED and table != "flows":
        raise InputError(f'"{stem}" has a fixed meaning in formulas. Rename it.', str(place))
    sizes = {name: len(index.members) for name, index in indices.items()}
    own = []
    for slot in range(len(slots)):
        words = list(dict.fromkeys(key.reference.slots[slot].word for key in keys))
        if used := [word for word in words if word in indices]:
            own.append(max(used, key=sizes.__getitem__))
            continue
        held = {name: len(set(words) & set(index.members)) for name, index in indices.items()}
        if not any(held.values()):
            known = [*indices, *(m for index in indices.values() for m in index.members)]
            problem = unknown("index or group", words[0], dict.fromkeys(known))
            raise InputError(f"{problem} [groups] names the indices.", str(place))
        # The second slot of m[north,south] takes the alias.
        own.append(min(indices, key=lambda name: (-held[name], sizes[name], name in own)))
    return Family(stem, tuple(own), table)


def _filled(family: Family, keys: list[Key], groups: Groups) -> Family:
    members: dict[str, tuple[str, ...]] = {}
    whole = groups.size(family.indices)
    for key in keys:
        with located(key.place):
            reference = resolved(key.reference, groups, (), key.table == "flows")
            for binding in groups.bindings(groups.free(reference)) if len(members) < whole else ():
                if own := groups.members(reference, binding):
                    name = "_".join((family.stem, *own))
                    if members.setdefault(name, own) != own:
                        raise _clash(name, _written(family, members[name]), _written(family, own))
    return family._replace(members=FrozenMap(members))


def _refuse_clashes(
    groups: Groups, declared: list[list[Key]], keys: list[Key], layers: Layers
) -> None:
    """Only a file that extends the family's own may call S[north] by the name S_north."""
    depth = {source: index for index, (_, source) in enumerate(layers.files)}
    owners: dict[tuple[str, bool], tuple[Family, int]] = {}
    for family, own in zip(groups.families, declared, strict=True):
        since = min(depth[key.place.source] for key in own)
        for name, members in family.members.items():
            other, _ = owners.setdefault((name, family.table == "flows"), (family, since))
            if other is not family:
                with located(own[0].place):
                    first = _written(other, other.members[name])
                    raise _clash(name, first, _written(family, members))
    seen = set()
    for (name, slots), table, place in keys:
        is_new = not slots and (name, table) not in seen and table != "derived"
        seen.add((name, table) if not slots else None)
        for family in groups.named(name, table == "flows") if is_new else ():
            _, since = owners.get((next(iter(family.members), ""), table == "flows"), (None, 0))
            if family.table == table and depth[place.source] > since:
                raise InputError(
                    f"This would leave the inherited {family.reference} as it is. To change that, "
                    f'write "{family.reference}".',
                    str(place),
                )
        owner = None if slots else owners.get((name, table == "flows"))
        if owner and depth[place.source] <= owner[1]:
            with located(place):
                raise _clash(name, _written(owner[0], owner[0].members[name]), name)


def _written(family: Family, members: tuple[str, ...]) -> str:
    return f"{family.stem}[{','.join(members)}]"


def _clash(name: str, first: str, second: str) -> InputError:
    fix = f', or write "{first}" to give that group an entry of its own' * (second == name)
    return InputError(f'{first} and {second} would both be named "{name}". Rename one{fix}.')
