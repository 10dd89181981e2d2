"""Summarize any number of runs in bounded memory."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from lyssa.vector import Vector

LEVELS = (0.025, 0.25, 0.5, 0.75, 0.975)
_BATCH_BYTES, _FEWEST_IN_A_BATCH = 2**27, 256


@dataclass(frozen=True, eq=False)
class Band:
    """Each is a value for each time. `low` to `high` holds 95% of the runs."""

    mean: Vector
    low: Vector
    lower_quartile: Vector
    median: Vector
    upper_quartile: Vector
    high: Vector

    def to_dict(self) -> dict[str, list[float]]:
        return {name: values.tolist() for name, values in vars(self).items()}


class BandCollector:
    """Quantiles are exact while the runs fit in one batch, and beyond that are batch averages."""

    def __init__(self, names: Sequence[str], times: int, runs: int) -> None:
        self.names, self.count, self._filled = names, 0, 0
        batches = -(-runs // batch_size(times * len(names)))
        self._batch = np.empty((times, len(names), -(-runs // batches)))
        self._sums = np.zeros((1 + len(LEVELS), times, len(names)))

    def add(self, values: Vector) -> None:
        """By time, output and run. Runs that failed, and so are NaN, are left out."""
        sound = ~np.isnan(values[0, 0])
        values = values if sound.all() else values[:, :, sound]
        while values.shape[2]:
            taken = min(values.shape[2], self._batch.shape[2] - self._filled)
            self._batch[:, :, self._filled : self._filled + taken] = values[:, :, :taken]
            self._filled, values = self._filled + taken, values[:, :, taken:]
            if self._filled == self._batch.shape[2]:
                self._reduce()

    def _reduce(self) -> None:
        batch, size = self._batch[:, :, : self._filled], self._filled
        batch.sort(axis=2)
        self._sums[0] += batch.sum(axis=2)
        # Hyndman and Fan's eighth definition, which has little bias to carry into the average.
        for sums, level in zip(self._sums[1:], LEVELS, strict=True):
            position = min(max((size + 1 / 3) * level - 2 / 3, 0), size - 1)
            below, above = batch[:, :, int(position)], batch[:, :, min(int(position) + 1, size - 1)]
            sums += size * (below + position % 1 * (above - below))
        self.count, self._filled = self.count + size, 0

    def bands(self) -> Mapping[str, Band]:
        """Empty if no run succeeded."""
        if self._filled:
            self._reduce()
        names = self.names if self.count else ()
        return {name: Band(*self._sums[:, :, row] / self.count) for row, name in enumerate(names)}


def batch_size(numbers_a_run: int) -> int:
    return max(_FEWEST_IN_A_BATCH, _BATCH_BYTES // (8 * numbers_a_run))
