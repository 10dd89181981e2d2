"""Plans for the tests, with illustrative values."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

import lyssa
from lyssa.formats.areas.areas import Areas
from lyssa.planning.inputs.contents import Assumption, Plan, Program, Round
from lyssa.planning.inputs.defaults import DEFAULTS

OTHERS = ("costs.dog_culled", "costs.dog_sterilized", "history.detected")
KEYS = {key.split(".")[1]: key for key in (*DEFAULTS, *OTHERS)}


def yearly(owned, unowned=None, years=10):
    shares = owned, owned if unowned is None else unowned
    return tuple(Round(Fraction(year), *shares) for year in range(years))


def make(strategies=None, years=10, dogs=50_000, rabies_free=False, **values):
    values = {"dog_culled": 5, "dog_sterilized": 20} | values
    assumptions = {**DEFAULTS, **{KEYS[k]: Assumption(v, v, v) for k, v in values.items()}}
    programs = {"nothing": Program(), **(strategies or {})}
    return Plan("test", "Test", years, 250_000, dogs, "USD", rabies_free, assumptions, programs)


def outcomes(plan, runs=64):
    return lyssa.plan(plan, runs=runs, seed=1).strategies


def villages(plan, count):
    """The plan's dogs in so many equal areas, which running it lays out."""
    dogs, people = (np.full(count, total / count) for total in (plan.dogs, plan.people))
    return replace(plan, areas=Areas(tuple(f"V{n}" for n in range(count)), dogs, people))
