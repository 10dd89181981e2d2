"""Sort compartments into populations, such as strays and people."""

from collections.abc import Collection, Mapping, Sequence
from itertools import combinations

from lyssa.model.expressions.trees import names_in
from lyssa.model.frozen import FrozenMap
from lyssa.model.graphs import adjacency, reachable
from lyssa.model.model import Flow


def connected(
    compartments: Sequence[str], pairs: Sequence[tuple[str, str]]
) -> list[tuple[str, ...]]:
    edges = adjacency([*pairs, *((b, a) for a, b in pairs)])
    found: list[tuple[str, ...]] = []
    for name in compartments:
        if not any(name in members for members in found):
            linked = set(reachable([name], edges))
            found.append(tuple(other for other in compartments if other in linked))
    return found


def exchanges(flows: Sequence[Flow]) -> list[tuple[str, str]]:
    return [(flow.source, flow.target) for flow in flows if flow.source and flow.target]


def assign_populations(
    compartments: Sequence[str],
    flows: Sequence[Flow],
    infected: Collection[str],
    named: Mapping[str, str],
    implied: Sequence[tuple[str, str]] = (),
) -> Mapping[str, tuple[str, ...]]:
    """`named` gives some compartments their population. The rest join those they are linked to.

    `implied` are the links that no flow shows, such as that of a total to its parts.
    """
    links = [*exchanges(flows), *implied]
    links += _split_births(connected(compartments, links), flows, infected)
    groups, homes = connected(compartments, links), dict(named)
    for members in groups:
        if not any(member in homes for member in members):
            label = "the population" if len(groups) == 1 else f"the {members[0]} group"
            homes.update(dict.fromkeys(members, label))
    while len(homes) < len(compartments):
        for a, b in links:
            if (a in homes) != (b in homes):
                homes[a] = homes[b] = homes[a] if a in homes else homes[b]
    names = dict.fromkeys(homes[member] for member in compartments)
    return FrozenMap((n, tuple(c for c in compartments if homes[c] == n)) for n in names)


def _split_births(
    groups: list[tuple[str, ...]], flows: Sequence[Flow], infected: Collection[str]
) -> list[tuple[str, str]]:
    """Those vaccinated for life at birth share no flow with the rest, only the terms of births."""
    spared = {name for members in groups if not set(members) & set(infected) for name in members}
    births = [
        (flow.target, names_in(flow.rate))
        for flow in flows
        if flow.source is None and flow.target and flow.target not in infected
    ]
    return [
        (a, b)
        for (a, first), (b, second) in combinations(births if spared else (), 2)
        if (a in spared) != (b in spared) and first == second and first
    ]
