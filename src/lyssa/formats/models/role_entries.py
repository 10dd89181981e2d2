"""Read what a model file says its compartments are: [roles] and [populations]."""

from collections.abc import Iterable, Mapping
from dataclasses import fields, replace

from lyssa.errors import InputError, unknown
from lyssa.formats.models.layers import Entry, Layers
from lyssa.model.expressions.tokens import plain
from lyssa.model.model import Model, Roles
from lyssa.model.populations import assign_populations
from lyssa.model.reading.reading import Reading


def choices(entry: Entry, kind: str, known: Iterable[str]) -> tuple[str, ...]:
    """The names in a list, in the order in which the model defines them."""
    chosen, known = [plain(name).strip() for name in entry.value], list(known)
    for index, name in enumerate(chosen):
        if name not in known:
            raise InputError(unknown(kind, name, known), str(entry.at(index)))
    return tuple(name for name in known if name in chosen)


def with_roles(model: Model, layers: Layers) -> Model:
    model = replace(model, roles=_roles(layers.table("roles"), model))
    homes: dict[str, str] = {}
    for name, entry in layers.table("populations").items():
        for member in choices(entry, "compartment", model.compartments):
            if homes.setdefault(member, name) != name:
                raise InputError(
                    f'"{member}" is already in "{homes[member]}". List it once.', str(entry.place)
                )
    implied = Reading(model).individuals.links if len(homes) < len(model.compartments) else ()
    populations = assign_populations(
        model.compartments, model.flows, model.infected, homes, implied
    )
    return replace(model, populations=populations)


def _roles(entries: Mapping[str, Entry], model: Model) -> Roles:
    known, found, taken = [field.name for field in fields(Roles)], {}, dict[str, str]()
    for role, entry in entries.items():
        if role not in known:
            raise InputError(unknown("role", role, known), str(entry.place))
        found[role] = choices(entry, "compartment", model.compartments)
        for name in found[role]:
            if taken.setdefault(name, role) != role:
                problem = f'"{name}" is already under {taken[name]}. Give it one role.'
            elif role == "immune" and name in model.infected:
                problem = f'"{name}" is infected. Remove it from "infected", or from here.'
            else:
                continue
            raise InputError(problem, str(entry.place))
    return Roles(**found)
