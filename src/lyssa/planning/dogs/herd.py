"""Each area's dogs and their immunity, step by step.

Rabies is too rare to change either, so they need no chance but that of the campaigns. Numbers are
kept as shares of each group's usual size, which grows.
"""

import math
from typing import NamedTuple

import numpy as np

from lyssa.planning.dogs.agenda import AREA_DOSES, CULL, DISTRICT_DOSES, STERILIZE, YEAR, Agenda
from lyssa.planning.dogs.compiled import compiled, stream
from lyssa.planning.dogs.delivery import Unevenness, achieved_odds, intended_shares, scaled_to
from lyssa.planning.dogs.demography import Demography
from lyssa.planning.dogs.geography import Geography
from lyssa.vector import Vector

PRESENT, IMMUNE, STERILE = range(3)
"""The first axis of a herd's state. Then come owned and unowned, and the areas."""
DOG_YEARS, IMMUNE_FIRST, IMMUNE_LAST, CAMPAIGN_DOSES, ROUTINE_DOSES, KILLED, STERILIZED = range(7)
"""The columns of the totals by step. The two of immunity are shares."""


class HerdLog(NamedTuple):
    """What `advance` writes. It adds to those by year, which may serve many runs."""

    openness: Vector
    """By step and area, the chance that a contact finds a susceptible dog."""
    culled: Vector
    """By round and area, the share killed."""
    totals: Vector
    doses: Vector
    """This and the next are by year and area."""
    immunity: Vector


@compiled
def advance(
    state: Vector,
    agenda: Agenda,
    routine: Vector,
    rates: Vector,
    loss: float,
    life: Demography,
    land: Geography,
    quality: Vector,
    uneven: Unevenness,
    seed: int,
    first_year: int,
    log: HerdLog,
) -> None:
    """`routine` is the share vaccinated each year by group and area, at those steady `rates`."""
    areas, mix = len(land.dogs), (1 - life.unowned, life.unowned)
    kept, refilling = np.empty((2, areas)), life.turnover + life.replacement
    last_span = spent = 0.0
    next_round = int(np.int64(0))  # for a literal, Numba would compile the round twice
    for step in range(len(agenda.edges) - 1):
        tick, totals = agenda.edges[step], log.totals[step]
        year = max(tick // YEAR - first_year, 0)
        while next_round < len(agenda.ticks) and agenda.ticks[next_round] == tick:
            random = stream(seed, tick + 1000 * YEAR)
            spent += _hold(
                state, agenda, next_round, life, land, quality, uneven, spent, random, totals,
                log.doses[year], log.culled[next_round % len(log.culled)],
            )  # fmt: skip
            next_round += 1
        span = (agenda.edges[step + 1] - tick) / YEAR
        if span != last_span:
            for group in range(2):
                for area in range(areas):
                    same = area > 0 and rates[group, area] == rates[group, area - 1]
                    decay = -(loss + rates[group, area]) * span
                    kept[group, area] = kept[group, area - 1] if same else math.exp(decay)
            last_span = span
        gap_left, still_sterile = math.exp(-refilling * span), math.exp((life.waning - loss) * span)
        mean_gap, grown = (1 - gap_left) / (refilling * span), math.exp(life.growth * tick / YEAR)
        middle = grown * math.exp(life.growth * span / 2)
        lost_births = life.turnover / refilling * math.sqrt(still_sterile)
        is_logged = tick // YEAR >= first_year
        first_dogs = last_dogs = first_immune = last_immune = dog_years = routine_doses = 0.0
        for area in range(areas):
            present = immune = doses = 0.0
            for group in range(2):
                weight, rate = mix[group] * land.dogs[area], rates[group, area]
                count, protected = state[PRESENT, group, area], state[IMMUNE, group, area]
                usual = 1 - lost_births * state[STERILE, group, area]
                mean = usual + (count - usual) * mean_gap
                settled = mean * rate / (rate + loss) if rate else 0.0
                state[PRESENT, group, area] = usual + (count - usual) * gap_left
                state[IMMUNE, group, area] = settled + (protected - settled) * kept[group, area]
                state[STERILE, group, area] *= still_sterile
                present += mix[group] * mean
                immune += mix[group] * (protected + state[IMMUNE, group, area]) / 2
                doses += weight * mean * routine[group, area] * span * middle
                first_dogs += weight * count
                first_immune += weight * protected
                last_dogs += weight * state[PRESENT, group, area]
                last_immune += weight * state[IMMUNE, group, area]
            share = min(immune / present, 1.0) if present > 0 else 1.0
            log.openness[step, area] = (1 - share) * (1 - life.density_dependence * (1 - present))
            dog_years += land.dogs[area] * present * span * middle
            routine_doses += doses
            if is_logged:
                log.doses[year, area] += doses
                log.immunity[year, area] += share * span * (present > 0)
        totals[DOG_YEARS], totals[ROUTINE_DOSES] = dog_years, routine_doses
        totals[IMMUNE_FIRST] = first_immune / max(first_dogs, 1e-9)
        totals[IMMUNE_LAST] = last_immune / max(last_dogs, 1e-9)


@compiled
def _hold(
    state: Vector,
    agenda: Agenda,
    index: int,
    life: Demography,
    land: Geography,
    quality: Vector,
    uneven: Unevenness,
    spent: float,
    random: Vector,
    totals: Vector,
    doses: Vector,
    culled: Vector,
) -> float:
    """Hold one round, and give the share of its areas' dogs that it vaccinated."""
    kind, scope, areas = agenda.kinds[index], agenda.table[agenda.rows[index]], len(land.dogs)
    grown = math.exp(life.growth * agenda.ticks[index] / YEAR)
    dogs, shares = np.empty((2, areas)), np.empty((2, areas))
    both, immunity = np.empty(areas), np.empty(areas)
    for area in range(areas):
        immune = 0.0
        for group in range(2):
            usual = grown * land.dogs[area] * (life.unowned if group else 1 - life.unowned)
            dogs[group, area] = usual * state[PRESENT, group, area] * (scope[area] > 0)
            immune += usual * state[IMMUNE, group, area]
            shares[group, area] = agenda.sizes[index, group]
        both[area] = dogs[0, area] + dogs[1, area]
        immunity[area] = min(immune / both[area], 1.0) if both[area] else 1.0
        if kind == AREA_DOSES:
            shares[0, area], shares[1, area] = _owned_first(scope[area], dogs[0, area], both[area])
    overall, total = 0.0, both.sum()
    if kind not in (CULL, STERILIZE, AREA_DOSES) and total > 0:
        wanted, owned = (agenda.sizes[index, 0], agenda.sizes[index, 1]), dogs[0].sum()
        if kind == DISTRICT_DOSES:
            wanted = _owned_first(wanted[0], owned, total)
        overall = (wanted[0] * owned + wanted[1] * (total - owned)) / total
        aims = intended_shares(agenda.allocations[index], overall, both, immunity, land.tour, spent)
        odds = achieved_odds(aims, both, quality, uneven, random)
        for group in range(2):
            reached = scaled_to(wanted[group], odds, dogs[group])
            for area in range(areas):
                shares[group, area] = reached[area]
    for area in range(areas):
        for group in range(2 if scope[area] > 0 else 0):
            share = shares[group, area]
            if kind == CULL:
                totals[KILLED] += share * dogs[group, area]
                culled[area] += share * dogs[group, area] / max(both[area], 1e-9)
                for part in range(3):
                    state[part, group, area] *= 1 - share
            elif kind == STERILIZE:
                new = share * (1 - state[STERILE, group, area])
                totals[STERILIZED] += new * dogs[group, area]
                state[STERILE, group, area] += new
            else:
                totals[CAMPAIGN_DOSES] += share * dogs[group, area]
                doses[area] += share * dogs[group, area]
                open_to_it = state[PRESENT, group, area] - state[IMMUNE, group, area]
                state[IMMUNE, group, area] += share * open_to_it
    return overall


@compiled
def _owned_first(doses: float, owned: float, dogs: float) -> tuple[float, float]:
    """The shares of owned and unowned dogs that so many doses reach."""
    left = max(doses - owned, 0.0)
    return min(doses / max(owned, 1e-9), 1.0), min(left / max(dogs - owned, 1e-9), 1.0)
