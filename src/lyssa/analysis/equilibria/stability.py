"""Eigenvalues at a steady state, and what they say."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from lyssa.analysis.equilibria.balance import Balance
from lyssa.analysis.equilibria.smoothness import why_no_slope
from lyssa.vector import Vector


class Spectrum(NamedTuple):
    eigenvalues: tuple[complex, ...]
    """By falling real part, with an exact zero for each conserved total."""
    stable: bool | None
    """Leaving those zeros aside. None where the leading real part is zero to within rounding."""
    no_slope: str = ""
    """Why the equations have no Jacobian, if they have none. Then there are no eigenvalues."""


def stability(balance: Balance, state: Vector) -> Spectrum:
    if reason := why_no_slope(balance, state):
        return Spectrum((), None, reason)
    return spectrum(balance, state, range(len(state)))


def spectrum(balance: Balance, state: Vector, rows: Sequence[int]) -> Spectrum:
    """Of the branch in force at each switch. For a verdict to show, use `stability`."""
    by_flow = balance.flow_slopes(state)
    jacobian = balance.dynamics.net(by_flow)
    free = [row for row in rows if row not in balance.leaders]
    with np.errstate(all="ignore"):
        through_laws = jacobian[np.ix_(free, balance.leaders)] @ balance.weights[:, free]
        reduced = jacobian[np.ix_(free, free)] - through_laws
        # Rounding error scales with the terms that cancel on the diagonal.
        gross = np.abs(balance.dynamics.stoichiometry * by_flow.T).sum(axis=1)[free]
        gross += np.abs(through_laws.diagonal())
    if not np.isfinite(reduced).all() or np.abs(reduced).max(initial=0) > 1e40:
        return Spectrum((), None)
    reduced[np.abs(reduced) < 1e-45] = 0
    values: list[complex] = [0j] * len(balance.leaders)
    signs = set()
    # Block by block, so that a fast group's rounding error does not drown a slow group's rates.
    for block in _blocks((reduced != 0).tobytes(), len(free)) if free else ():
        own = np.linalg.eigvals(reduced[block][:, block])
        values += map(complex, own)
        noise = 1e-13 * max(np.abs(own).max(), gross[block].max())
        signs.add(np.sign(own.real.max()) if abs(own.real.max()) > noise else 0)
    stable = False if 1 in signs else None if 0 in signs else True
    return Spectrum(tuple(sorted(values, key=lambda z: (-z.real, -z.imag))), stable)


@lru_cache(maxsize=64)
def _blocks(pattern: bytes, size: int) -> list[Vector]:
    """A scan over a parameter meets the same pattern of zeros hundreds of times."""
    links = np.frombuffer(pattern, bool).reshape(size, size)
    count, labels = connected_components(links, connection="strong")
    return [np.flatnonzero(labels == label) for label in range(count)]
