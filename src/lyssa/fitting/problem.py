"""A model's expected counts, likelihood and R, for many values of the unknowns at once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lyssa.analysis.reproduction.batches import reproduction_numbers
from lyssa.engine.ensembles.ensemble import Ensemble
from lyssa.engine.solvers.stiff_runs import redo
from lyssa.errors import ComputationError
from lyssa.fitting.likelihood import POISSON, best_dispersion, log_probability
from lyssa.fitting.observations import Observations
from lyssa.fitting.unknowns import Unknown
from lyssa.model.expressions.trees import TIME, constant, substitute
from lyssa.model.model import Model
from lyssa.model.structure import with_rates
from lyssa.vector import Vector

_SMALLEST_MEAN = 1e-9


@dataclass(eq=False)
class Problem:
    """A point holds the coordinates of the model's unknowns, then those of the reporting
    probabilities.
    """

    model: Model
    strategy: str | None
    observations: Observations
    unknowns: Sequence[Unknown]
    reporting: Sequence[float | Unknown]
    overdispersed: bool

    @cached_property
    def all_unknowns(self) -> list[Unknown]:
        return [*self.unknowns, *(each for each in self.reporting if isinstance(each, Unknown))]

    @cached_property
    def bounds(self) -> Vector:
        return np.array([[u.coordinate(u.low), u.coordinate(u.high)] for u in self.all_unknowns]).T

    @cached_property
    def ensemble(self) -> Ensemble:
        times = np.array([float(edge) for edge in self.observations.edges])
        table = {unknown.name: np.array([unknown.start]) for unknown in self.unknowns}
        return Ensemble(
            self.model, table, 1, times, self.observations.flows, strategy=self.strategy, rtol=1e-8
        )

    def before(self, period: int) -> "Problem":
        earlier = replace(self, observations=self.observations.before(period))
        earlier.ensemble = self.ensemble  # it does not depend on the counts
        return earlier

    def table(self, points: Vector) -> dict[str, Vector]:
        return {
            unknown.name: unknown.value(points[:, i]) for i, unknown in enumerate(self.unknowns)
        }

    def shares(self, points: Vector) -> Vector:
        """The reporting probabilities, by point and series."""
        shares = [
            each.value(points[:, self.all_unknowns.index(each)])
            if isinstance(each, Unknown)
            else np.full(len(points), each)
            for each in self.reporting
        ]
        return np.array(shares).T

    def _reported(self, totals: Vector, points: Vector) -> Vector:
        reported = np.diff(totals, axis=0).T * self.shares(points)[:, :, None]
        return np.maximum(reported, _SMALLEST_MEAN)

    def means(self, points: Vector) -> Vector:
        """By point, series and period. NaN where the model cannot be run."""
        return self._reported(self.ensemble.solve(self.table(points)), points)

    def verify(self, point: Vector) -> None:
        """Run the point again with SciPy's solver, or explain why it cannot be run."""
        values = {name: float(column[0]) for name, column in self.table(point[None]).items()}
        totals = redo(
            self.model, values, self.strategy, self.ensemble.times, self.observations.flows
        )
        if isinstance(totals, str):
            raise ComputationError(f"The model cannot be run at {_written(values)}: {totals}")
        careful, quick = self._reported(totals[:, :, None], point[None]), self.means(point[None])
        if not np.allclose(quick, careful, rtol=1e-3, atol=1e-4 * careful.max()):
            raise ComputationError(
                f"At {_written(values)} the model is too stiff, or switches too briefly, for the "
                "solver that fitting uses. Narrow the bounds, or slow its fastest rate."
            )

    def dispersions(self, means: Vector) -> Vector:
        """The best for each series, given one point's means."""
        pairs = zip(self.observations.counts, means, strict=True)
        return np.array(
            [best_dispersion(*pair) if self.overdispersed else POISSON for pair in pairs]
        )

    def log_likelihood(self, means: Vector, dispersions: Vector) -> Vector:
        counts = self.observations.counts
        each = log_probability(counts, means, dispersions[..., None])
        return np.nan_to_num(each[..., ~np.isnan(counts)].sum(axis=-1), nan=-np.inf, neginf=-np.inf)

    @cached_property
    def _at_the_end(self) -> Model:
        now = {TIME: constant(self.observations.edges[-1])}
        return with_rates(
            self.model, {i: substitute(rate, now) for i, rate in enumerate(self.model.rates)}
        )

    def reproduction_numbers(self, points: Vector, controlled: bool = True) -> Vector:
        """With rates as they stand at the end of the data."""
        table = self.table(points)
        if controlled:
            return reproduction_numbers(self._at_the_end, table, self.strategy)
        return reproduction_numbers(
            self._at_the_end, table | {c: np.zeros(len(points)) for c in self.model.controls}
        )


def _written(values: dict[str, float]) -> str:
    return ", ".join(f"{name} = {value:.4g}" for name, value in values.items())
