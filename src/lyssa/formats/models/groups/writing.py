"""Gather a saved model's entries into families again, so that its file stays indexed."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from lyssa.model.groups.indices import Family, Groups
from lyssa.model.groups.references import read_reference, resolved
from lyssa.model.model import Model

Table = Mapping[str, object]


def indexed_tables(model: Model, groups: Groups, tables: Mapping[str, Table]) -> dict[str, Table]:
    """Values come from the model, which may have been fitted, and formulas from its file."""
    indices = {
        name: index.base
        if index.base != name
        else len(index.members)
        if index.is_counted
        else list(index.members)
        for name, index in groups.indices.items()
    }
    flows = {key: texts[0] if len(texts) == 1 else texts for key, texts in groups.flows.items()}
    return {
        "groups": indices,
        **tables,
        "initial": _gathered(tables["initial"], groups),
        "parameters": _gathered(tables["parameters"], groups),
        "derived": _derived(model, groups, tables["derived"]),
        "flows": {_key(key, groups): texts for key, texts in flows.items()},
        "equations": {_key(key, groups): text for key, text in groups.equations.items()},
    }


def _key(name: str, groups: Groups) -> str:
    """S_north beside S[i] would be a clash, where S[north] is not."""
    return str(groups.references.get(name, name))


def _derived(model: Model, groups: Groups, written_out: Table) -> Table:
    """A formula stays as written if all the names that it gave are still derived."""
    kept, covered = {}, set()
    for key, value in groups.derived.items():
        names = groups.names(resolved(read_reference(key), groups, [key]))
        if all(name in model.derived for name in names):
            kept[_key(key, groups)] = value
            covered.update(names)
    return kept | {_key(n, groups): text for n, text in written_out.items() if n not in covered}


def _gathered(table: Table, groups: Groups) -> Table:
    gathered: dict[str, object] = {}
    done: set[str] = set()
    for name, entry in table.items():
        reference = groups.references.get(name)
        family = reference and groups.family(reference)
        if family is None:
            gathered[name] = entry
        elif name not in done:
            names = groups.names(family.reference)
            done.update(names)
            if len(set(family.indices)) == len(family.indices) and all(n in table for n in names):
                gathered |= _family_entries(family, {n: _long(table[n]) for n in names}, groups)
            else:
                gathered |= {_key(n, groups): table[n] for n in names if n in table}
    return gathered


def _long(entry: object) -> dict[str, Any]:
    return entry if isinstance(entry, dict) else {"value": entry}


def _family_entries(
    family: Family, entries: Mapping[str, dict[str, Any]], groups: Groups
) -> dict[str, object]:
    """One entry with the commonest notes, and then one for each group whose notes differ."""
    kinds = {
        name: tuple((k, None if k in ("value", "range") else v) for k, v in entry.items())
        for name, entry in entries.items()
    }
    usual = Counter(kinds.values()).most_common(1)[0][0]
    typical = next(entries[name] for name in entries if kinds[name] == usual)
    shared = dict(typical)
    for key in typical.keys() & {"value", "range"}:
        # A group with other notes still needs a value here that fits this range and distribution.
        own = [
            (entries[name] if kinds[name] == usual or "range" not in typical else typical)[key]
            for name in entries
        ]
        shared[key] = (
            own[0] if all(each == own[0] for each in own) else groups.nested(own, family.indices)
        )
    blank = {"description": ""} if "description" in shared else {}
    apart = {
        _key(n, groups): {"value": None} | blank | entries[n] for n in entries if kinds[n] != usual
    }
    return {
        key: entry if len(entry) > 1 else entry["value"]
        for key, entry in ({str(family.reference): shared} | apart).items()
    }
