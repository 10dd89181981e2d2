"""What a pulse does to the counts, in one run or in many side by side."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lyssa.vector import Vector

Chance = np.random.Generator | Sequence[np.random.Generator]
"""One generator for all runs, or one for each."""


class Transfer(NamedTuple):
    """One move of a pulse, between compartments given by position. None is the outside."""

    source: int | None
    target: int | None
    is_share: bool

    def apply(
        self,
        counts: Vector,
        sizes: Vector,
        generators: Chance | None = None,
        overdraw: bool = False,
    ) -> tuple[Vector, Vector]:
        """Change `counts`, which has a column for each run. With generators, move by chance.

        Gives how many moved, and whether the source had too few. It then gives all that it has,
        or with `overdraw` goes below zero.
        """
        amounts = self._wanted(counts, sizes, generators)
        short = np.zeros(len(amounts), bool)
        if self.source is not None:
            if not self.is_share:
                short = amounts > counts[self.source] * (1 + 1e-9)
            if not overdraw:
                amounts = np.minimum(amounts, counts[self.source])
            counts[self.source] -= amounts
        if self.target is not None:
            counts[self.target] += amounts
        return amounts, short

    def _wanted(self, counts: Vector, sizes: Vector, generators: Chance | None) -> Vector:
        if generators is None:
            return sizes * counts[self.source] if self.is_share else sizes
        if isinstance(generators, np.random.Generator):
            if self.is_share:
                return generators.binomial(counts[self.source].astype(np.int64), sizes)
            return np.floor(sizes + generators.random(len(sizes)))
        if self.is_share:
            whole = counts[self.source].astype(np.int64).tolist()
            draws = zip(generators, whole, sizes.tolist(), strict=True)
            return np.array([generator.binomial(count, share) for generator, count, share in draws])
        # 2.5 individuals are two or three, equally often.
        return np.floor(sizes + [generator.random() for generator in generators])
