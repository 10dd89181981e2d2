"""The share of dogs that doses leave susceptible, by the planner's rules and usual values."""

import math
from collections.abc import Sequence
from datetime import date

import numpy as np

from lyssa.formats.tables.dates.calendars import period_number
from lyssa.planning.dogs.demography import immunity_loss
from lyssa.planning.inputs.defaults import DEFAULTS
from lyssa.planning.inputs.history.records import Record
from lyssa.vector import Vector

_STEPS_A_YEAR = 24
_LEAST_SUSCEPTIBLE = 0.02
"""Dogs from elsewhere still turn rabid where every dog was vaccinated."""


def susceptible_shares(doses: Record, dogs: Vector, edges: Sequence[date]) -> Vector:
    """On average through each period between those days, by column of the doses.

    Doses come at the middle of their period, and reach owned dogs first, immune or not.
    """
    unowned = DEFAULTS["population.unowned_share"].value
    waning = 1 / DEFAULTS["disease.immunity_years"].value
    decay = immunity_loss(waning, DEFAULTS["population.turnover"].value, 0) / _STEPS_A_YEAR
    times = np.array([2 * (period_number(d, "month") + (d.day - 1) / 31) for d in edges])
    coverage = doses.counts / dogs.clip(1e-9)
    rounds = dict(zip((doses.edges[:-1] + doses.edges[1:]).tolist(), coverage, strict=True))
    mix, immune = np.array([1 - unowned, unowned]), np.zeros((2, len(dogs)))
    totals = np.zeros((len(times) - 1, len(dogs)))
    for step in range(min(*rounds, int(times[0])), math.ceil(times[-1])):
        if step in rounds:
            reached = np.array([rounds[step] / mix[0], (rounds[step] - mix[0]) / mix[1]])
            immune += reached.clip(0, 1) * (1 - immune)
        overlaps = np.diff(times.clip(step, step + 1))
        inside = np.flatnonzero(overlaps)
        totals[inside] += np.outer(overlaps[inside], mix @ immune * -math.expm1(-decay) / decay)
        immune *= math.exp(-decay)
    return (1 - totals / np.diff(times)[:, None]).clip(_LEAST_SUSCEPTIBLE)
