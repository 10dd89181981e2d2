"""Blend the model's totals with last year's counts, by how well each has done so far.

Where the model does not suit a record, the blend falls back toward what needs no model.
"""

import math
from collections import deque

import numpy as np

from lyssa.fitting.scores import crps
from lyssa.forecasting.level import Level
from lyssa.vector import Vector

_YEARLY_DRIFT, _MOST_WEIGHT, _TRIAL_PATHS = 0.3, 0.5, 400


class Blend:
    def __init__(self, per_year: float, serial_years: float) -> None:
        self.model, self._year = Level(per_year, serial_years), round(per_year)
        self._latest: deque[float] = deque(maxlen=self._year)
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
            self._latest.append(count / reach / susceptible)
            if paths is not None:
                self._errors += crps(paths.T, count / reach) / (1 + np.mean(self._latest))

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
        counts = generator.choice(self._latest, shape) * drift * reach * susceptible[:, None]
        return (counts + generator.random(shape)).astype(np.int64)
