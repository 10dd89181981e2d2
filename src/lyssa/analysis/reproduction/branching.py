"""The chance that one introduced case starts an outbreak, from the branching process.

Near the disease-free state each infected individual acts alone: it moves on, leaves, or causes a
new infection, at the rates that the flows' slopes give.
"""

import numpy as np

from lyssa.analysis.equilibria.balance import NotDefined
from lyssa.analysis.reproduction.next_generation import NextGeneration
from lyssa.model.graphs import adjacency, reachable


def outbreak_chances(generation: NextGeneration) -> dict[str, float]:
    """For each infected compartment, the chance that one member's line never dies out."""
    balance, model = generation.disease_free.balance, generation.disease_free.model
    size, index = len(model.infected), {name: i for i, name in enumerate(model.infected)}
    slopes = balance.flow_slopes(generation.seeded())[:, generation.positions]
    slopes[np.abs(slopes) < 1e-45] = 0
    births, moves, exits = np.zeros((size, size)), np.zeros((size, size)), np.zeros(size)
    for flow, rates in zip(model.flows, slopes, strict=True):
        if (flow.source in index or flow.target in index) and rates.min() < 0:
            raise NotDefined(
                f'The flow "{flow.name}" falls as infection rises, so cases do not act alone.'
            )
        if flow.source in index:
            own = index[flow.source]
            exits[own] += rates[own]
            if flow.target in index:
                moves[own, index[flow.target]] += rates[own]
        elif flow.target in index:
            births[:, index[flow.target]] += rates
    # Only those that can reach a group with R above 1 have any chance, which keeps zeros exact.
    growing = [
        m
        for group in generation.groups.values()
        if generation.value(group) > 1 + 1e-12
        for m in group
    ]
    alive = sorted(
        reachable(growing, adjacency((j, i) for i, j in np.argwhere(births + moves).tolist()))
    )
    births, linear = births[np.ix_(alive, alive)], (moves - np.diag(exits))[np.ix_(alive, alive)]
    chances = np.ones(len(alive))
    for _ in range(200):  # from certainty, Newton's method falls steadily to the right root
        residual = linear @ chances + (1 - chances) * (births @ chances)
        jacobian = linear + (1 - chances)[:, None] * births - np.diag(births @ chances)
        step = np.linalg.solve(jacobian, residual)
        chances -= step
        if np.abs(step).max(initial=0) < 1e-15:
            break
    return dict.fromkeys(model.infected, 0.0) | {
        model.infected[i]: p for i, p in zip(alive, chances.tolist(), strict=True)
    }
