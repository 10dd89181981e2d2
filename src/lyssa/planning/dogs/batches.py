"""Share runs out among threads or a cluster, and gather what they give."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from lyssa.engine.ensembles.executors import Executor, report_progress
from lyssa.errors import InputError
from lyssa.planning.dogs.agenda import YEAR
from lyssa.planning.dogs.trial import SimulatedDistrict, Trial
from lyssa.planning.draws import Draws
from lyssa.vector import Vector

Gathered = TypeVar("Gathered")
_WORK_A_TASK, _MOST_A_TASK, _MOST_WORK = 3e6, 32, 2e10
_DOG_TABLES = ("population.", "disease.", "history.", "saturation")


@dataclass(frozen=True, eq=False)
class Batch:
    """Runs of one district. `draws` has each one's assumptions, and its "saturation"."""

    district: SimulatedDistrict
    draws: Draws
    seeds: Vector

    def __len__(self) -> int:
        return len(self.seeds)

    def __getitem__(self, rows: slice | Vector) -> "Batch":
        draws = {key: column[rows] for key, column in self.draws.items()}
        return Batch(self.district, draws, self.seeds[rows])

    def runs(self) -> Iterator[Trial]:
        columns = {k: c.tolist() for k, c in self.draws.items() if k.startswith(_DOG_TABLES)}
        for row, seed in enumerate(self.seeds.tolist()):
            yield Trial(self.district, {key: float(c[row]) for key, c in columns.items()}, seed)

    def work(self, years: float) -> float:
        """Roughly, the cases that one run follows in its past and so many further years."""
        yearly = yearly_cases(self.district, self.draws) + 2 * self.district.size + 200
        return yearly * (years - self.district.past.edges[0] / YEAR)

    def map(
        self, function: Callable[..., Gathered], years: float, pool: Executor, *arguments: Any
    ) -> Iterator[Gathered]:
        """Call the function on each part. The parts do not depend on the workers."""
        work = self.work(years)
        if work * len(self) > _MOST_WORK:
            raise InputError(
                f"This would follow about {work * len(self):.0e} rabid dogs, past the limit of "
                f"{_MOST_WORK:.0e}. Use fewer runs, years or strategies."
            )
        size = int(np.clip(_WORK_A_TASK // work, 1, _MOST_A_TASK))
        starts = range(0, len(self), size)
        tasks = ((self[first : first + size], *arguments) for first in starts)
        for first, result in zip(starts, pool.map(function, tasks), strict=True):
            report_progress(min(first + size, len(self)), len(self))
            yield result


def yearly_cases(district: SimulatedDistrict, draws: Draws) -> float:
    arrivals = draws["disease.incursions_per_year"].mean() / district.scale
    return float(draws["disease.incidence"].mean() * district.land.dogs.sum() + 3 * arrivals)


def joined(parts: Sequence[Mapping[str, Vector]]) -> dict[str, Vector]:
    """Tables whose last axis is the run, as one."""
    return {key: np.concatenate([part[key] for part in parts], axis=-1) for key in parts[0]}
