"""Reachability in the small graphs that flows and dependencies form."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

Node = TypeVar("Node")


def reachable(starts: Iterable[Node], edges: Mapping[Node, Iterable[Node]]) -> list[Node]:
    """The starts and all that they lead to, nearest first."""
    found = list(dict.fromkeys(starts))
    seen = set(found)
    for node in found:
        for neighbor in edges.get(node, ()):
            if neighbor not in seen:
                seen.add(neighbor)
                found.append(neighbor)
    return found


def adjacency(pairs: Iterable[tuple[Node, Node]]) -> dict[Node, list[Node]]:
    edges: dict[Node, list[Node]] = {}
    for start, end in pairs:
        edges.setdefault(start, []).append(end)
    return edges


def blocks(nodes: Sequence[Node], needs: Mapping[Node, Iterable[Node]]) -> list[tuple[Node, ...]]:
    """The strongly connected components, each after those that it needs."""
    reach = {node: set(reachable([node], needs)) for node in nodes}
    found = dict.fromkeys(
        tuple(other for other in nodes if other in reach[node] and node in reach[other])
        for node in nodes
    )
    return sorted(found, key=lambda block: len(reach[block[0]]))
