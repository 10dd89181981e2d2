"""Set how fast transmission saturates, so that incidence without control is the stated one.

If dogs mixed evenly and cases were many, a formula would do. But cases come in clusters, which
saturate sooner, so pilot runs correct the formula by a regression on the assumptions.
"""

from dataclasses import dataclass, replace

import numpy as np

from lyssa.engine.ensembles.executors import Executor
from lyssa.planning.dogs.agenda import past_agenda
from lyssa.planning.dogs.batches import Batch, yearly_cases
from lyssa.planning.dogs.chains import LOCAL
from lyssa.planning.dogs.trial import LEAD_IN, SimulatedDistrict
from lyssa.planning.draws import Draws
from lyssa.vector import Vector

PILOT_RUNS = 320
_FEWEST_RUNS, _PILOT_CASES, _PILOT_YEARS, _ROUNDS = 16, 1.5e6, 10, 6
_LEAST_EXCESS, _EASINGS, _NUDGE, _SETTLED = 0.02, 2, 0.05, 0.02


@dataclass(frozen=True, eq=False)
class Calibration:
    district: SimulatedDistrict
    coefficients: Vector

    def local_cases(self, draws: Draws) -> Vector:
        """A year. Dogs from outside count toward the incidence, for up to half of it."""
        cases = draws["disease.incidence"] * self.district.land.dogs.sum()
        return np.maximum(cases - self._arrivals(draws), cases / 2)

    def _arrivals(self, draws: Draws) -> Vector:
        return draws["disease.incursions_per_year"] / self.district.scale

    def _excess(self, draws: Draws) -> Vector:
        """How far the cases would multiply, beyond replacing themselves, with no saturation."""
        sources = 1 + self._arrivals(draws) / self.local_cases(draws)
        return np.maximum(draws["disease.reproduction_number"] * sources - 1, 0)

    def features(self, draws: Draws) -> Vector:
        nearness = np.maximum(self._excess(draws), _LEAST_EXCESS) ** -0.5
        rarity = np.log(draws["disease.incidence"] / 0.01)
        return np.column_stack([np.ones(len(rarity)), nearness, np.log(nearness), rarity])

    def saturation(self, draws: Draws) -> Vector:
        incidence = (
            self.local_cases(draws) + self._arrivals(draws)
        ) / self.district.land.dogs.sum()
        correction = np.exp((self.features(draws) @ self.coefficients).clip(-4, 2))
        # Where rabies barely keeps going, a rare long chain must still meet some limit.
        return np.maximum(self._excess(draws) * correction, 1e-3) / incidence


def calibrate(
    district: SimulatedDistrict, draws: Draws, seeds: Vector, pool: Executor
) -> Calibration:
    """`draws` has PILOT_RUNS rows, of which a large district needs only some."""
    past = past_agenda(None, -12 * _PILOT_YEARS, LEAD_IN, district.size)
    bare = replace(
        district, rabies_free=False, past=past, first_month=-12 * _PILOT_YEARS, cases=None
    )
    affordable = _PILOT_CASES / ((yearly_cases(district, draws) + district.size) * _PILOT_YEARS)
    count = int(np.clip(affordable, _FEWEST_RUNS, PILOT_RUNS))
    # Evenly over the reproduction numbers, with both ends, so that nothing is extrapolated.
    order = draws["disease.reproduction_number"].argsort(kind="stable")
    rows = order[np.linspace(0, len(order) - 1, count).round().astype(int)]
    none = dict.fromkeys(("population.current_coverage", "population.growth"), np.zeros(count))
    pilot = {key: column[rows] for key, column in draws.items()} | none
    found = Calibration(district, np.zeros(4))
    features, wanted = found.features(pilot), found.local_cases(pilot)
    # Every other run is nudged each way, which shows how strongly incidence responds.
    tried, nudges = found, _NUDGE * (-1.0) ** np.arange(count)
    for turn in range(_ROUNDS):
        batch = Batch(
            bare,
            pilot | {"saturation": tried.saturation(pilot) * np.exp(nudges)},
            seeds[rows] + turn,
        )
        cases, alive = np.concatenate(list(batch.map(_pilot_cases, 0, pool)), axis=1)
        fits = (alive > 0) & (pilot["disease.reproduction_number"] > 1)
        if fits.sum() < _FEWEST_RUNS * 0.75:
            if found.coefficients.any() or turn == _EASINGS:
                break
            # Too few runs lasted to measure. They may with less saturation.
            tried = replace(tried, coefficients=tried.coefficients - (0.5, 0, 0, 0))
            continue
        step, noise = _correction(features[fits], nudges[fits], cases[fits] / wanted[fits] - 1)
        found = tried = replace(tried, coefficients=tried.coefficients + step)
        # A further round would only chase the runs' own luck.
        if np.abs(features @ step).mean() < max(_SETTLED, 2 * noise):
            break
    return found


def _correction(features: Vector, nudges: Vector, misses: Vector) -> tuple[Vector, float]:
    """A step of Newton's method from the runs' relative misses, and its effect's standard error."""
    inputs = np.column_stack([features[:, 1:], nudges / _NUDGE])
    centered = inputs - inputs.mean(axis=0)
    # A little ridge keeps assumptions that hardly vary from getting wild slopes.
    ridge = 2e-3 * len(misses) * np.eye(inputs.shape[1])
    slopes = np.linalg.solve(centered.T @ centered + ridge, centered.T @ misses)
    level = misses.mean() - inputs.mean(axis=0) @ slopes
    # With even mixing, incidence falls in step with saturation. Clusters make it fall faster.
    response = np.clip(-slopes[-1] / _NUDGE, max(1, 1 + misses.mean()), 8)
    noise = np.std(misses - centered @ slopes) * np.sqrt(features.shape[1] / len(misses))
    return np.append(level, slopes[:-1]) / response, float(noise / response)


def _pilot_cases(batch: Batch) -> Vector:
    """Each run's local cases a year, and whether it had any in its last two years."""
    courses = [run.live_the_past(False).monthly[LOCAL] for run in batch.runs()]
    return np.array([[local.sum() / _PILOT_YEARS, local[-24:].any()] for local in courses]).T
