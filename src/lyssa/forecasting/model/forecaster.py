"""Take in a record period by period, and give possible futures from wherever it has got to."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from lyssa.forecasting.model.blend import Blend
from lyssa.forecasting.model.shares import Shares
from lyssa.planning.inputs.defaults import DEFAULTS
from lyssa.vector import Vector

_SERIAL_YEARS = (
    sum(DEFAULTS[f"disease.{stage}_days"].value for stage in ("incubation", "infectious")) / 365.25
)


@dataclass(frozen=True, eq=False)
class Foreknowledge:
    """All that a forecast may know beforehand. It holds no counts."""

    per_year: float
    sizes: Vector
    """By area, its dogs or people, or else ones."""
    kernel: csr_array | None
    susceptible: Vector
    """By period and area, to a year or more past the record."""


class Forecaster:
    def __init__(self, given: Foreknowledge) -> None:
        self.given, self.periods = given, 0
        self.total = Blend(given.per_year, _SERIAL_YEARS)
        self.shares = Shares(given.sizes, given.kernel, given.per_year, _SERIAL_YEARS)
        self._reported: Vector | None = None
        self._reach = 1.0

    def _reach_of(self, known: Vector, lasting: Vector) -> float:
        """Linked from one period to the next, so that an area that joins late is no outbreak."""
        before = known if self._reported is None else self._reported
        return self._reach * float((lasting @ known) / (lasting @ before))

    def _ahead(self, periods: int, lasting: Vector) -> tuple[float, Vector]:
        """The reach of all areas together, and their susceptible share in each coming period."""
        susceptible = self.given.susceptible[self.periods : self.periods + periods]
        return self._reach_of(np.ones(len(lasting)), lasting), susceptible @ lasting

    def observe(self, counts: Vector) -> None:
        """One period's counts by area, with NaN where they are not known."""
        susceptible, known = self.given.susceptible[self.periods], ~np.isnan(counts)
        self.shares.observe(counts, susceptible)
        self.periods, lasting = self.periods + 1, self.shares.lasting
        if known.any():
            self._reach, self._reported = self._reach_of(known, lasting), known
            share = np.average(susceptible, weights=lasting * known)
            self.total.observe(float(np.nansum(counts)), self._reach, float(share))
        else:
            self.total.observe(np.nan, 1, 1)
        self.total.rehearse(*self._ahead(round(self.given.per_year), lasting))

    def futures(
        self, horizon: int, paths: int, area_paths: int, generator: np.random.Generator
    ) -> tuple[Vector, Iterator[Vector]]:
        """The totals by period and path, and each period's counts by area in the first paths.

        Use up the second before the next `observe`.
        """
        totals = self.total.futures(*self._ahead(horizon, self.shares.lasting), paths, generator)
        susceptible = self.given.susceptible[self.periods : self.periods + horizon]
        return totals, self.shares.futures(totals[:, :area_paths], susceptible, generator)
