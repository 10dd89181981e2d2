"""The total of all areas: a negative binomial count whose level drifts.

    log mean = level + swing + season + carry × log(recent cases + background) + log susceptible

A carry below 1 is transmission that saturates. The level wanders and may have a trend, and swings
fade. Each candidate filters those as one normal distribution.
"""

import math

import numpy as np
from scipy.special import gammaln

from lyssa.forecasting.model.candidates import between, spread_evenly, weights_of
from lyssa.vector import Vector

_CANDIDATES, _TREND_YEARS, _FIRST_GUESS = 2048, 5.0, 2.0
_LEVEL, _TREND, _SWING, _STATES = 0, 1, 2, 7
"""The other four states are the sines and cosines of the year and the half-year."""
_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(9)


class Level:
    def __init__(self, per_year: float, serial_years: float) -> None:
        drift, trend, swing, memory, season, size, carry, background = spread_evenly(_CANDIDATES, 8)
        self.step, self.periods = 1 / per_year, 0
        self.fading = math.exp(-self.step / serial_years)
        self.carry = 0.9 * (1.5 * carry - 0.5).clip(0)
        self.background, self.size = between(background, 0.3, 3), between(size, 1, 1000)
        self.is_seasonal = (season > 0.5) & (per_year > 1)
        # Carry multiplies a lasting change, so the ranges are stated for the change that results.
        damping = 1 - self.carry
        trends = damping * (trend > 0.5) * between(2 * trend - 1, 0.03, 0.4)
        swings = between(swing, 0.05, 1.2) * np.sqrt(damping)
        kept = np.ones((_CANDIDATES, _STATES))
        kept[:, _TREND] = math.exp(-self.step / _TREND_YEARS)
        kept[:, _SWING] = np.exp(-self.step / between(memory, 0.1, 2))
        self.motion = kept[:, :, None] * np.eye(_STATES)
        self.motion[:, _LEVEL, _TREND] = self.step
        seasons = np.outer(self.is_seasonal * between(2 * season - 1, 0.1, 1), [1, 1, 0.5, 0.5])
        spreads = np.column_stack([np.full(_CANDIDATES, _FIRST_GUESS), trends, swings, seasons])
        self.shocks = spreads * np.sqrt(1 - kept**2)
        self.shocks[:, _LEVEL] = damping * between(drift, 0.03, 1) * math.sqrt(self.step)
        self.mean = np.zeros((_CANDIDATES, _STATES))
        self.covariance = spreads[:, :, None] ** 2 * np.eye(_STATES)
        self.log_likelihoods = np.zeros(_CANDIDATES)
        self.recent, self.highest = math.nan, 0.0

    @property
    def chance_of_season(self) -> float:
        return float(weights_of(self.log_likelihoods) @ self.is_seasonal)

    def pattern(self, periods: Vector) -> Vector:
        """The factor by which season and trend move the mean in each period, after the carry."""
        weights = weights_of(self.log_likelihoods)
        carry = self.carry * self.recent / (self.recent + self.background)
        years = (periods - self.periods) * self.step
        faded = _TREND_YEARS * -np.expm1(-years / _TREND_YEARS)
        turns = np.exp(2j * math.pi * self.step * np.array([1, 2]))
        gains = 1 / (1 - np.outer(carry, (1 - self.fading) / (turns - self.fading)))
        waves = weights @ ((self.mean[:, 3::2] - 1j * self.mean[:, 4::2]) * gains)
        trend = weights @ (self.mean[:, _TREND] / (1 - carry))
        return np.exp(trend * faded + (turns ** periods[:, None] @ waves).real)

    def _loading(self, period: int) -> Vector:
        angles = 2 * math.pi * period * self.step * np.array([1, 2])
        return np.array([1, 0, 1, *np.column_stack([np.cos(angles), np.sin(angles)]).ravel()])

    def observe(self, count: float, reach: float, susceptible: float) -> None:
        """`count` is NaN if not known. `reach` scales with the areas that gave it."""
        period, self.periods = self.periods, self.periods + 1
        is_first = math.isnan(self.recent)
        if is_first and math.isnan(count):
            return
        if is_first:
            self.recent = count / reach
        offset = self.carry * np.log(self.recent + self.background) + math.log(reach * susceptible)
        if is_first:
            self.mean[:, _LEVEL] = math.log(count + 0.5) - offset
        else:
            self.mean = (self.motion @ self.mean[:, :, None])[:, :, 0]
            self.covariance = self.motion @ self.covariance @ self.motion.mT
            self.covariance[:, range(_STATES), range(_STATES)] += self.shocks**2
        if math.isnan(count):
            return
        loading = self._loading(period)
        linked = self.covariance @ loading
        center, variance = self.mean @ loading + offset, linked @ loading
        score, shift, narrowed = updated(center, variance, count, self.size)
        gain = linked / variance[:, None]
        self.mean += gain * shift[:, None]
        self.covariance -= gain[:, :, None] * (gain * (variance - narrowed)[:, None])[:, None]
        self.log_likelihoods += 0 if is_first else score
        self.recent = self.fading * self.recent + (1 - self.fading) * count / reach
        self.highest = max(self.highest, count / reach)

    def futures(
        self, reach: float, susceptible: Vector, paths: int, generator: np.random.Generator
    ) -> Vector:
        """Counts by period and path. `susceptible` has the share in each coming period."""
        own = generator.choice(_CANDIDATES, paths, p=weights_of(self.log_likelihoods))
        distinct, places = np.unique(own, return_inverse=True)
        roots = np.linalg.cholesky(self.covariance[distinct] + 1e-10 * np.eye(_STATES))[places]
        state = self.mean[own][:, :, None] + roots @ generator.normal(size=(paths, _STATES, 1))
        motion, shocks, size = self.motion[own], self.shocks[own][:, :, None], self.size[own]
        recent, counts = np.full(paths, self.recent), np.empty((len(susceptible), paths), np.int64)
        # A normal logarithm has a tail that no population has, and that would swamp the mean.
        ceiling = math.log(20 * (self.highest + 5))
        for ahead, share in enumerate(susceptible.tolist()):
            state = motion @ state + shocks * generator.normal(size=state.shape)
            center = state[:, :, 0] @ self._loading(self.periods + ahead) + math.log(share)
            center += self.carry[own] * np.log(recent + self.background[own])
            mean = reach * np.exp(np.minimum(center, ceiling))
            counts[ahead] = generator.poisson(generator.gamma(size, mean / size))
            recent = self.fading * recent + (1 - self.fading) * counts[ahead] / reach
        return counts


def updated(
    center: Vector, variance: Vector, count: float, size: Vector
) -> tuple[Vector, Vector, Vector]:
    """For a normal log mean: the count's log probability, the shift in it, and its new variance.

    The integrals are by Gauss-Hermite quadrature around the mode, which Newton's method finds.
    """
    precision = 1 / (1 / (count + 0.5) + 1 / size)
    guess = (center / variance + math.log(count + 0.5) * precision) / (1 / variance + precision)
    mode = guess if count else np.minimum(guess, center)
    for _ in range(8):
        share = 1 / (1 + size * np.exp(-mode))
        curvature = 1 / variance + (count + size) * share * (1 - share)
        step = (count - (count + size) * share - (mode - center) / variance) / curvature
        mode = mode + step.clip(-2, 2)
        if np.abs(step).max() < 0.05:
            break
    points = mode + _NODES[:, None] / np.sqrt(curvature)
    logs = count * points - (count + size) * np.log1p(np.exp(points) / size)
    logs += (_NODES[:, None] ** 2 - (points - center) ** 2 / variance) / 2
    top = logs.max(axis=0)
    masses = _NODE_WEIGHTS[:, None] * np.exp(logs - top)
    total = masses.sum(axis=0)
    mean = (masses * points).sum(axis=0) / total
    constant = gammaln(count + size) - gammaln(size) - gammaln(count + 1) - count * np.log(size)
    score = constant + top + np.log(total) - np.log(2 * math.pi * variance * curvature) / 2
    return score, mean - center, (masses * (points - mean) ** 2).sum(axis=0) / total
