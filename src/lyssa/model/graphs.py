"""Reachability in the small graphs that flows and dependencies form."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

Vertex = TypeVar("Vertex")
Start = TypeVar("Start")


def reachable(starts: Iterable[Vertex], edges: Mapping[Vertex, Iterable[Vertex]]) -> list[Vertex]:
    """The starts and all that they lead to, nearest first."""
    found = list(dict.fromkeys(starts))
    seen = set(found)
    for node in found:
        for neighbor in edges.get(node, ()):
            if neighbor not in seen:
                seen.add(neighbor)
                found.append(neighbor)
    return found


def adjacency(pairs: Iterable[tuple[Start, Vertex]]) -> dict[Start, list[Vertex]]:
    edges: dict[Start, list[Vertex]] = {}
    for start, end in pairs:
        edges.setdefault(start, []).append(end)
    return edges


def blocks(
    nodes: Sequence[Vertex], needs: Mapping[Vertex, Iterable[Vertex]]
) -> list[tuple[Vertex, ...]]:
    """The strongly connected components, each after those that it needs."""
    import numpy as np
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    position = {node: index for index, node in enumerate(reachable(nodes, needs))}
    if not position:
        return []
    pairs = [(row, position[b]) for a, row in position.items() for b in (a, *needs.get(a, ()))]
    links = coo_array((np.ones(len(pairs)), tuple(zip(*pairs, strict=True))))
    labels = connected_components(links, connection="strong")[1].tolist()
    found = adjacency((labels[position[node]], node) for node in nodes).values()
    return sorted(map(tuple, found), key=lambda block: len(reachable(block, needs)))
