"""What a strategy must order in each year, for the district and for each area."""

from collections.abc import Mapping

import numpy as np

from lyssa.model.frozen import FrozenMap
from lyssa.planning.dogs.agenda import held
from lyssa.planning.dogs.futures import DogRuns
from lyssa.planning.dogs.trial import infectious_share
from lyssa.planning.draws import Draws
from lyssa.planning.inputs.contents import Plan, Program
from lyssa.planning.ledger import Care, Ledger, dose_needs
from lyssa.planning.results import CostItem
from lyssa.vector import Vector


def cost_items(book: Ledger) -> tuple[CostItem, ...]:
    return tuple(
        CostItem(
            line.part,
            line.price_key,
            tuple(line.quantity.mean(axis=1).tolist()),
            float(line.price.mean()),
            tuple((line.quantity * line.price).mean(axis=1).tolist()),
        )
        for line in book.lines
        if line.quantity.any() and line.price.any()
    )


def district_orders(plan: Plan, program: Program, book: Ledger) -> Mapping[str, tuple[float, ...]]:
    doses, courses = (book.yearly[key].mean(axis=1) for key in ("doses", "pep_courses"))
    rounds = np.zeros(plan.years)
    for time in {each.time for each in held(program.vaccination, plan.years)}:
        rounds[int(time)] += 1
    orders = _orders(doses, courses, rounds, book.draws)
    return FrozenMap((key, tuple(column.tolist())) for key, column in orders.items())


def area_orders(plan: Plan, program: Program, dogs: DogRuns, book: Ledger) -> Mapping[str, Vector]:
    assert plan.areas and dogs.areas
    rounds = np.zeros((plan.years, len(plan.areas)))
    for each in held(program.vaccination, plan.years):
        rounds[int(each.time)] += _among(each.areas or program.areas, len(plan.areas))
    courses = _courses_by_area(plan, program, dogs, book)
    return FrozenMap(_orders(dogs.areas.doses, courses, rounds, book.draws))


def _among(areas: tuple[int, ...] | None, size: int) -> Vector:
    return np.ones(size, bool) if areas is None else np.isin(np.arange(size), areas)


def _courses_by_area(plan: Plan, program: Program, dogs: DogRuns, book: Ledger) -> Vector:
    """The district's courses, shared out by the patients that each area's dogs would cause."""
    assert plan.areas and dogs.areas
    draws, inside = book.draws, _among(program.areas, len(plan.areas))
    own, usual = Care.of(draws, program), Care.of(draws, Program())
    treated = np.where(inside, own.treated.mean() * infectious_share(program), usual.treated.mean())
    healthy = np.where(inside, own.healthy_treated.mean(), usual.healthy_treated.mean())
    all_dogs = np.outer(dogs.dogs.mean(axis=1), plan.areas.dogs / plan.dogs)
    weights = dogs.areas.yearly_rabid * draws["people.bites_per_rabid_dog"].mean() * treated
    weights += all_dogs * draws["people.healthy_bites_per_dog"].mean() * healthy
    shares = weights / weights.sum(axis=1, keepdims=True).clip(1e-300)
    return shares * book.yearly["pep_courses"].mean(axis=1)[:, None]


def _orders(doses: Vector, courses: Vector, rounds: Vector, draws: Draws) -> dict[str, Vector]:
    bought, team_days = (doses * need.mean() for need in dose_needs(draws))
    window = rounds.clip(1) * draws["costs.campaign_days"].mean()
    teams = np.ceil((team_days / window).round(9)) * (rounds > 0)
    return {
        "doses_to_order": bought,
        "team_days": team_days,
        "teams": teams,
        "days": team_days / teams.clip(1) * (teams > 0),
        "vials_into_muscle": courses * draws["costs.vials_into_muscle"].mean(),
        "vials_into_skin": courses * draws["costs.vials_into_skin"].mean(),
    }
