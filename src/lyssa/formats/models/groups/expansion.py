"""Turn files with [groups] into the ordinary files that they stand for.

The reader then checks those like any others, while its errors quote the lines as written.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from lyssa.errors import InputError, located
from lyssa.formats.models.groups import values
from lyssa.formats.models.groups.declarations import read_groups, require_within
from lyssa.formats.models.groups.origins import ExpandedSource
from lyssa.formats.models.groups.pulses import pulses_by_group
from lyssa.formats.models.groups.scope import Scope
from lyssa.formats.models.layers import Entry, Layers, Locate
from lyssa.formats.models.routes import arrow_ends
from lyssa.formats.models.schema import ModelDocument, PulseEntry, StrategyEntry, ValueEntry
from lyssa.formats.toml.source import KeyPath, Place, TomlSource
from lyssa.model import limits
from lyssa.model.expressions.tokens import plain
from lyssa.model.frozen import FrozenMap
from lyssa.model.groups.indices import Binding, Groups

_LISTS = {"infected": "initial", "controls": "parameters", "new_infections": "flows"}


def expanded(layers: Layers, locate_table: Locate | None) -> tuple[Layers, Groups | None]:
    if not layers.table("groups"):
        _require_no_groups(layers)
        return layers, None
    groups, plain_names = read_groups(layers)
    scope = Scope(groups, plain_names)
    files = tuple(
        _FileExpansion(document, source, scope, locate_table, Layers(layers.files[depth:])).file()
        for depth, (document, source) in enumerate(layers.files, 1)
    )
    formulas = _standing(layers, scope, "parameters", "derived")
    return Layers(files), replace(
        groups,
        derived=FrozenMap((key, text) for key, text in formulas.items() if text is not None),
        flows=FrozenMap(
            (k, tuple(texts)) for k, texts in _standing(layers, scope, "flows").items()
        ),
        equations=FrozenMap(_standing(layers, scope, "equations")),
    )


def _standing(layers: Layers, scope: Scope, *tables: str) -> dict[str, Any]:
    """The entries as written, but for those that later files replace for every group."""
    found: dict[str, Any] = {}
    names: dict[str, set[str]] = {}
    for document, _ in layers.files:
        own = {}
        for table in tables:
            for typed, value in getattr(document, table).items():
                if isinstance(value, ValueEntry):
                    if value.value is None and value.file is None:
                        continue
                    value = value.value if isinstance(value.value, str) else None
                reference = scope.reference(typed, table)
                own[str(reference)] = value
                names[str(reference)] = set(scope.groups.names(reference))
        replaced = set[str]().union(*(names[key] for key in own))
        found = {k: v for k, v in found.items() if k in own or not names[k] <= replaced} | own
    return found


def _require_no_groups(layers: Layers) -> None:
    for table in ("initial", "parameters", "derived"):
        for key, entries in layers.history(table).items():
            if indexed := re.fullmatch(r"\w+\[(\w+).*\]", key):
                raise InputError(
                    f"This has an index, but the model has no groups. Add a [groups] table with a "
                    f'line such as {indexed[1]} = ["north", "south"].',
                    str(entries[0].place),
                )
            for entry in entries:
                values.require_one_value(entry)
    for document, source in layers.files:
        for name, column in document.draws.items():
            if isinstance(column, list):
                values.require_one_value(Entry(column, source.place("draws", name)))


class _FileExpansion:
    def __init__(
        self,
        document: ModelDocument,
        source: TomlSource,
        scope: Scope,
        locate_table: Locate | None,
        later: Layers,
    ) -> None:
        self.document, self.source, self.later = document, source, later
        self.scope, self.groups, self.locate_table = scope, scope.groups, locate_table
        self.expanded = ExpandedSource(source)

    def file(self) -> tuple[ModelDocument, TomlSource]:
        document, place = self.document, self.source.place
        parts: dict[str, Any] = {
            table: self._table(Entry(getattr(document, table), place(table)), home)
            for table, home in (
                ("initial", "initial"),
                ("parameters", "parameters"),
                ("derived", "derived"),
                ("equations", "initial"),
                ("draws", "parameters"),
            )
        }
        parts["flows"] = self._flows()
        parts["populations"] = dict(self._populations())
        parts["roles"] = {
            role: self._list(Entry(names, place("roles", role)), "initial", ("roles", role))
            for role, names in document.roles.items()
        }
        parts["strategies"] = {
            name: self._strategy(Entry(strategy, place("strategies", name)))
            for name, strategy in document.strategies.items()
        }
        for key, table in _LISTS.items():
            parts[key] = self._list(Entry(getattr(document, key) or [], place(key)), table, (key,))
        given = {key: part for key, part in parts.items() if key in document.model_fields_set}
        return document.model_copy(update=given), self.expanded

    def _note(self, path: KeyPath, origin: Place) -> None:
        self.expanded.origins[path] = origin.path

    def _table(self, table: Entry, home: str) -> dict[str, Any]:
        """An entry for some of another's groups, such as I[north] beside I[i], holds for those."""
        found: dict[str, Any] = {}
        entries = [self._entry(key, table, home) for key in table.value]
        owners: dict[str, Mapping[str, values.Member]] = {}
        for members in sorted(entries, key=len, reverse=True):
            for other in {id(owners[n]): owners[n] for n in members if n in owners}.values():
                if not members.keys() < other.keys():
                    name = next(name for name in members if name in other)
                    raise InputError(
                        f'"{name}" is given twice. Remove one, or let one entry cover only a '
                        "part of the other's groups.",
                        str(members[name].place),
                    )
            for name, (_, value, place) in members.items():
                if isinstance(found.get(name), ValueEntry):
                    kept = {"description": found[name].description}
                    value = (
                        value.model_copy(update=kept)
                        if "description" not in value.model_fields_set
                        else value
                    )
                found[name], owners[name] = value, members
                self._note((*table.place.path, name), place)
        return {name: found[name] for members in entries for name in members}

    def _entry(self, key: str, table: Entry, home: str) -> dict[str, values.Member]:
        entry, kind = Entry(table.value[key], table.at(key)), table.place.path[-1]
        with located(entry.place):
            if kind in ("set", "draws"):
                reference = self.scope.whole(key, home)
                if kind == "draws" and not reference.slots:
                    reference = self.scope.whole(key, "initial")
            else:
                reference = self.scope.reference(key, home)
            indices = self.groups.free(reference)
            members: Iterable[values.Member]
            if kind == "draws":
                members = self._draws(entry, indices)
            elif isinstance(entry.value, ValueEntry):
                entry = self._unless_regrouped(entry, indices)
                members = values.spread_long_form(entry, indices, self.scope, self.locate_table)
            else:
                members = values.spread(entry, indices, self.scope)
            named = ((self.groups.name(reference, member.binding), member) for member in members)
            return {name: member for name, member in named if name is not None}

    def _unless_regrouped(self, entry: Entry, indices: Sequence[str]) -> Entry:
        """A later file that changes the groups gives new values, and the old ones fit no more."""
        if not self.later.files or not any(
            self.groups.indices[index].base in self.later.table("groups") for index in indices
        ):
            return entry
        table, key = map(str, entry.place.path)
        if plain(key) not in self.later.table(table):
            return entry
        notes = type(entry.value).model_construct(description=entry.value.description)
        return Entry(notes, entry.place)

    def _draws(self, entry: Entry, indices: Sequence[str]) -> Iterator[values.Member]:
        """One list of draws moves all the groups together."""
        if differ := isinstance(entry.value, list):
            values.require_shape(
                entry, indices, self.groups, lambda item: isinstance(item, tuple), "list of draws"
            )
        else:
            self.scope.spend((self.groups.size(indices) - 1) * len(entry.value))
        for binding in self.scope.bindings(indices):
            yield values.Member(binding, *(values.picked(entry, binding) if differ else entry))

    def _list(
        self, entry: Entry, table: str, path: KeyPath, binding: Binding | None = None
    ) -> list[str]:
        names: list[str] = []
        for position, text in enumerate(entry.value):
            with located(entry.at(position)):
                for name in self.scope.names(text, table, binding or {}):
                    self._note((*path, len(names)), entry.at(position))
                    names.append(name)
        return names

    def _populations(self) -> Iterator[tuple[str, list[str]]]:
        """A name may be prose: "dogs in [i]" gives "dogs in north"."""
        seen = set()
        for key, listed in self.document.populations.items():
            entry = Entry(listed, self.source.place("populations", key))
            words, bracket, rest = key.rpartition("[")
            indices = [word.strip() for word in rest.removesuffix("]").split(",")]
            if not (bracket and rest.endswith("]") and set(indices) <= set(self.groups.indices)):
                words, indices = key, []
            with located(entry.place):
                for binding in self.scope.bindings(indices):
                    own = [self.groups.indices[i].members[binding[i]] for i in indices]
                    is_name = words[-1:].strip()
                    name = "_".join([words, *own]) if is_name else words + ", ".join(own)
                    if name in seen:
                        raise InputError(f'"{name}" is given twice. Remove one.')
                    seen.add(name)
                    self._note(("populations", name), entry.place)
                    yield name, self._list(entry, "initial", ("populations", name), binding)

    def _flows(self) -> dict[str, list[str]]:
        """Flows share their name, unless that has an index too."""
        flows: dict[str, list[str]] = {}
        count = 0
        for key, texts in self.document.flows.items():
            entry = Entry(texts, self.source.place("flows", key))
            with located(entry.place):
                label = self.scope.reference(key, "flows")
                own = self.scope.bindings(self.groups.free(label))
                for name in filter(None, (self.groups.name(label, binding) for binding in own)):
                    if name in flows:
                        raise InputError(f'"{name}" is given twice. Remove one.')
                    flows[name] = []
                    self._note(("flows", name), entry.place)
            for position, text in enumerate(texts):
                with located(entry.at(position)):
                    route, colon, rate = text.partition(":")
                    if not colon:
                        raise InputError('Write a flow as "from -> to : rate": "E -> I : rho * E".')
                    ends = [self.scope.reference(e, "initial") for e in arrow_ends(route)]
                    indices = self.groups.free(label, *ends)
                    # Even with every flow from a group to itself dropped, this would be too many.
                    if self.groups.size(indices) > 4 * limits.FLOWS:
                        require_within(count + self.groups.size(indices), limits.FLOWS, "flows")
                    moves = [
                        (named, move, binding)
                        for binding in self.scope.bindings(indices, rate)
                        if (move := self.scope.route(ends, binding))
                        and (named := self.groups.name(label, binding))
                    ]
                    count += len(moves)
                    require_within(count, limits.FLOWS, "flows")
                    for name, move, binding in moves:
                        self._note(("flows", name, len(flows[name])), entry.at(position))
                        flows[name].append(f"{move} : {self.scope.value(rate, binding)}")
        return flows

    def _strategy(self, entry: Entry) -> StrategyEntry:
        given: StrategyEntry = entry.value
        windows = [
            window.model_copy(
                update={
                    "set": self._table(
                        Entry(window.set, entry.at("windows", i, "set")), "parameters"
                    )
                }
            )
            for i, window in enumerate(given.windows)
        ]
        pulses: list[PulseEntry] = []
        for position, pulse in enumerate(given.pulses):
            written = Entry(pulse, entry.at("pulses", position))
            with located(written.place):
                for each in pulses_by_group(written, self.scope):
                    self._note(entry.at("pulses", len(pulses)).path, written.place)
                    pulses.append(each)
        settings = self._table(Entry(given.set, entry.at("set")), "parameters")
        return given.model_copy(update={"set": settings, "windows": windows, "pulses": pulses})
