"""Blend the model's totals with last year's counts, by how well each has done so far.

Those are resampled with a drifting level, and take from the model only its season and trend. Where
the rest of the model does not suit a record, the blend leans on them.
"""

import math
from collections import deque

import numpy as np

from lyssa.fitting.scores import crps
from lyssa.forecasting.model.level import Level
from lyssa.vector import Vector

_YEARLY_DRIFT, _MOST_WEIGHT, _TRIAL_PATHS = 0.3, 0.5, 400


class Blend:
    def __init__(self, per_year: float, serial_years: float) -> None:
        self.model, self._year = Level(per_year, serial_years), round(per_year)
        self._latest: deque[tuple[int, float]] = deque(maxlen=self._year)
        """Periods, and their counts as if all areas had reported and no dog were immune."""
        self._trial: deque[Vector] = deque()
        """For each coming period, both parts' paths from the latest anniversary."""
        self._errors = np.zeros(2)
        self._generator = np.random.default_rng(0)

    @property
    def simple_weight(self) -> float:
        """Inversely to the squares of the errors, as Bates and Granger combine forecasts."""
        model, simple = self._errors**2
        return min(float(model / (model + simple)), _MOST_WEIGHT) if model else 0.0

    def observe(self, count: float, reach: float, susceptible: float) -> None:
        paths = self._trial.popleft() if self._trial else None
        self.model.observe(count, reach, susceptible)
        if not math.isnan(count):
            self._latest.append((self.model.periods - 1, count / reach / susceptible))
            if paths is not None:
                self._errors += crps(paths.T, count / reach) / (1 + self.model.recent)

    def rehearse(self, reach: float, susceptible: Vector) -> None:
        """Once a year, have both parts forecast the next, to be scored as it comes."""
        if len(self._latest) == self._year and not self._trial:
            arguments = reach, susceptible[: self._year], _TRIAL_PATHS, self._generator
            both = np.stack([self.model.futures(*arguments), self._resampled(*arguments)], axis=1)
            self._trial.extend(both / reach)

    def futures(
        self, reach: float, susceptible: Vector, paths: int, generator: np.random.Generator
    ) -> Vector:
        """Counts by period and path."""
        arguments = reach, susceptible, paths, generator
        is_simple = generator.random(paths) < self.simple_weight
        return np.where(is_simple, self._resampled(*arguments), self.model.futures(*arguments))

    def _resampled(
        self, reach: float, susceptible: Vector, paths: int, generator: np.random.Generator
    ) -> Vector:
        shape, step = (len(susceptible), paths), _YEARLY_DRIFT / math.sqrt(self._year)
        drift = np.exp(generator.normal(-(step**2) / 2, step, shape).cumsum(axis=0))
        periods, latest = np.array(self._latest).T
        coming = self.model.pattern(self.model.periods + np.arange(len(susceptible)))
        counts = generator.choice(latest / self.model.pattern(periods), shape) * drift
        counts *= (reach * susceptible * coming)[:, None]
        return (counts + generator.random(shape)).astype(np.int64)
