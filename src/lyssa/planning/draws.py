"""One value of every assumption for each run, from the plan's ranges or from a saved fit."""

import zlib
from collections.abc import Mapping
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.stats import qmc

from lyssa.advice import either
from lyssa.analysis.reproduction.batches import reproduction_numbers
from lyssa.errors import InputError
from lyssa.formats.models.load import load
from lyssa.model.frozen import FrozenMap
from lyssa.model.model import Model
from lyssa.planning.inputs.contents import Assumption, Plan
from lyssa.vector import Vector

Draws = Mapping[str, Vector]
"""By the assumption's key, with one value for each run."""

PARAMETERS = {
    "disease.reproduction_number": ("reproduction_number", 1),
    "disease.incidence": ("incidence", 1),
    "disease.incursions_per_year": ("incursions", 1),
    "disease.incubation_days": ("incubation", 365.25),
    "disease.infectious_days": ("infectious_period", 365.25),
    "disease.immunity_years": ("immunity", 1),
    "disease.density_dependence": ("density_dependence", 1),
    "population.turnover": ("turnover", 1),
    "population.replacement": ("replacement", 1),
    "population.unowned_share": ("unowned_share", 1),
}
"""Each assumption's parameter in `district`, and how many of its units make one of the model's."""


@cache
def district() -> Model:
    return load("district")


def generator(seed: int, purpose: str) -> np.random.Generator:
    """A stream for each purpose, so that a change to one assumption leaves the others' draws."""
    return np.random.default_rng([seed, zlib.crc32(purpose.encode())])


def subseed(seed: int, purpose: str) -> int:
    return int(generator(seed, purpose).integers(2**62))


def draw(plan: Plan, fitted: Draws, runs: int, seed: int) -> Draws:
    """A Latin hypercube over the ranges, and whole rows of the fitted columns."""
    draws = {}
    for key, assumption in plan.assumptions.items():
        random = generator(seed, "fit" if key in fitted else key)
        levels = qmc.LatinHypercube(1, rng=random).random(runs)[:, 0]
        if key in fitted:
            draws[key] = fitted[key][(levels * len(fitted[key])).astype(int)]
        else:
            draws[key] = _triangular(assumption, levels)
    return draws


def _triangular(assumption: Assumption, levels: Vector) -> Vector:
    low, mode, high = assumption.low, assumption.value, assumption.high
    rising = low + np.sqrt(levels * (high - low) * (mode - low))
    falling = high - np.sqrt((1 - levels) * (high - low) * (high - mode))
    return np.where(levels * (high - low) < mode - low, rising, falling)


def fitted_columns(plan: Plan) -> Draws:
    """What the saved fit says about the assumptions that the plan left at their defaults."""
    fit = plan.fitted
    if fit is None:
        return {}
    if fit.time_unit == district().time_unit and set(district().parameters) <= set(fit.parameters):
        rows = len(next(iter(fit.draws.values()), (0,)))
        columns = {
            key: np.array(fit.draws.get(name, [float(fit.values[name])] * rows)) * units
            for key, (name, units) in PARAMETERS.items()
            if name in fit.draws or fit.values[name] != district().values[name]
        }
    else:
        columns = {"disease.reproduction_number": _uncontrolled_numbers(fit)}
    return {key: column for key, column in columns.items() if plan.assumptions[key].is_default}


def _uncontrolled_numbers(fit: Model) -> Vector:
    model = fit.without_controls()
    table = {name: np.array(column) for name, column in model.draws.items()}
    first = model.compartments[0]
    numbers = reproduction_numbers(
        model, table or {first: np.array([float(model.initial_values[first])])}
    )
    if not np.isfinite(numbers).all():
        raise InputError(
            f'The fitted model "{fit.name}" does not always have a reproduction number without '
            "controls. "
            + either('"lyssa analyze"', "The Explore page")
            + ' says why. Fit the model "district" instead.'
        )
    return numbers


def with_fitted(plan: Plan, fitted: Draws) -> Plan:
    """The plan with each fitted column's median and 95% range in place of the default."""
    assumptions = dict(plan.assumptions)
    for key, column in fitted.items():
        value, low, high = np.quantile(column, [0.5, 0.025, 0.975]).tolist()
        assumptions[key] = Assumption(value, low, high, assumptions[key].description, "Saved fit")
    return replace(plan, assumptions=FrozenMap(assumptions))
