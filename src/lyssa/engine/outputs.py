"""What can be recorded from a run: sums of compartments, or running totals of flows."""

from collections.abc import Iterable
from typing import NamedTuple

from lyssa.errors import InputError, unknown
from lyssa.model.model import Model


class Output(NamedTuple):
    compartments: tuple[str, ...] = ()
    flows: tuple[int, ...] = ()
    """By position. An output has compartments or flows, not both."""


def columns(model: Model, names: Iterable[str] | None = None) -> dict[str, Output]:
    """The compartments, then `total_<flow>` for each named flow; or only those named."""
    found = {name: Output((name,)) for name in model.compartments}
    for name in model.flow_names:
        own = tuple(index for index, flow in enumerate(model.flows) if flow.name == name)
        found[f"total_{name}"] = Output(flows=own)
    chosen = list(found) if names is None else [names] if isinstance(names, str) else list(names)
    for name in chosen or [""]:
        if name not in found:
            raise InputError(unknown("output", name, found))
    return {name: found[name] for name in chosen}


def within(model: Model, flows: Iterable[int], population: str) -> Output:
    """The total of those flows that lead into one population."""
    members = model.populations[population]
    return Output(flows=tuple(index for index in flows if model.flows[index].target in members))
