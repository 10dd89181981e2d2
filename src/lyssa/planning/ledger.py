"""From the dogs' runs to people and money: bites, PEP, deaths, DALYs and costs."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy import stats

from lyssa.errors import InputError
from lyssa.planning.dogs.agenda import held
from lyssa.planning.dogs.futures import DogRuns
from lyssa.planning.dogs.trial import infectious_share
from lyssa.planning.draws import Draws, generator
from lyssa.planning.inputs.contents import Plan, Program
from lyssa.vector import Vector


class Line(NamedTuple):
    """One thing that is paid for. The quantity is by year and run, and the price by run."""

    part: str
    price_key: str
    quantity: Vector
    price: Vector


@dataclass(frozen=True, eq=False)
class Ledger:
    """Arrays are by year and run, and undiscounted."""

    yearly: Mapping[str, Vector]
    costs: Mapping[str, Vector]
    """By what they pay for."""
    discount: Vector
    life_years: Vector
    """Those lost with a death, discounted to the year of the death, by run."""
    lines: tuple[Line, ...]
    draws: Draws

    def discounted(self, yearly: Vector) -> Vector:
        return (yearly * self.discount).sum(axis=0)

    def total(self, measure: str) -> Vector:
        """By run. DALYs and cost are discounted."""
        if measure == "dalys":
            return self.discounted(self.yearly["human_deaths"]) * self.life_years
        if measure == "cost":
            return self.discounted(self.yearly["cost"])
        return self.yearly[measure].sum(axis=0)


class Care(NamedTuple):
    """What becomes of someone who is bitten."""

    risk: Vector
    """Of dying, if the dog was rabid."""
    treated: Vector
    healthy_treated: Vector
    """The shares that start PEP, if the dog was rabid and if it was not."""

    @classmethod
    def of(cls, draws: Draws, program: Program) -> "Care":
        usual = draws["people.seek_pep"]
        chances: dict[str, Vector | float] = {**draws, **program.pep}
        seek, start, complete = (
            chances[f"people.{step}_pep"] + 0 * usual for step in ("seek", "start", "complete")
        )
        protection = complete * draws["people.protection_complete"]
        protection += (1 - complete) * draws["people.protection_incomplete"]
        risk = draws["people.rabies_without_pep"] * (1 - seek * start * protection)
        # A clinic cannot tell the bites apart, so better access draws in healthy dogs' victims too.
        growth = np.divide(seek, usual, out=np.ones_like(usual), where=usual > 0)
        healthy_seek = np.minimum(1, draws["people.healthy_seek_pep"] * growth)
        return cls(risk * (1 - program.pre_exposure), seek * start, healthy_seek * start)


def _share_inside(plan: Plan, program: Program, kind: Literal["dogs", "people"]) -> float:
    if program.areas is None or plan.areas is None:
        return 1
    counts = plan.areas.dogs if kind == "dogs" else plan.areas.people
    return float(counts[list(program.areas)].sum() / counts.sum())


def ledger(plan: Plan, program: Program, dogs: DogRuns, draws: Draws, seed: int | None) -> Ledger:
    """Without a seed, bites and deaths are their expected numbers."""
    # A strategy's own chances hold in its areas, and today's hold elsewhere.
    inside, outside = Care.of(draws, program), Care.of(draws, Program())
    biting = dogs.reached * infectious_share(program) + 1 - dogs.reached
    bitten_inside = dogs.reached * infectious_share(program) / biting
    risk = bitten_inside * inside.risk + (1 - bitten_inside) * outside.risk
    exposures = dogs.rabid * draws["people.bites_per_rabid_dog"] * biting
    deaths = exposures * risk
    if seed is not None:
        # By inverse CDF from shared levels, so that less risk never means more deaths in a run.
        levels = generator(seed, "people").uniform(1e-12, 1, (2, *exposures.shape))
        exposures = stats.poisson.ppf(levels[0], exposures)
        deaths = stats.binom.ppf(levels[1], exposures, risk)

    treated = bitten_inside * inside.treated + (1 - bitten_inside) * outside.treated
    near = _share_inside(plan, program, "dogs")
    healthy = near * inside.healthy_treated + (1 - near) * outside.healthy_treated
    courses = exposures * treated + dogs.dogs * draws["people.healthy_bites_per_dog"] * healthy

    lines, costs = tuple(_lines(plan, program, dogs, draws, courses)), dict[str, Vector]()
    for line in lines:
        costs[line.part] = costs.get(line.part, 0) + line.quantity * line.price
    rate, lost = draws["costs.discount_rate"], draws["people.years_lost"]
    yearly = {
        "rabid_dogs": dogs.rabid,
        "human_deaths": deaths,
        "dalys": deaths * lost,
        "doses": dogs.campaign_doses + dogs.routine_doses,
        "pep_courses": courses,
        "dogs_killed": dogs.killed,
        "dogs_sterilized": dogs.sterilized,
        "cost": np.sum(list(costs.values()), axis=0),
    }
    annuity = (1 + rate) * -np.expm1(-lost * np.log1p(rate))
    life_years = np.divide(annuity, rate, out=lost.copy(), where=rate > 0)
    discount = (1 + rate) ** -np.arange(plan.years)[:, None]
    return Ledger(yearly, costs, discount, life_years, lines, draws)


def dose_needs(draws: Draws) -> tuple[Vector, Vector]:
    """The doses bought, and the team-days, for each dog vaccinated."""
    return 1 / (1 - draws["costs.wastage"]), 1 / draws["costs.dogs_per_team_day"]


def _lines(
    plan: Plan, program: Program, dogs: DogRuns, draws: Draws, courses: Vector
) -> Iterator[Line]:
    def priced(part: str, count: Vector, name: str) -> Line:
        key = f"costs.{name}"
        if key not in draws and count.any():
            raise InputError(
                "This strategy needs a cost that has no default. "
                f'Add "{name} = ..." under [costs], '
                "with your cost for one dog."
            )
        return Line(part, key, count, draws.get(key, np.zeros(courses.shape[1])))

    rounds = np.zeros((plan.years, 1))
    for kind in (program.vaccination, program.culling, program.sterilization):
        # Phases in different areas on one day are one round.
        for time in {each.time for each in held(kind, plan.years)}:
            rounds[int(time)] += 1
    all_year = bool(program.rabid_culling or any(program.routine_vaccination or ()))
    # Everyone covered is vaccinated in the first year, and after that those who take their place.
    covered = plan.people * program.pre_exposure * _share_inside(plan, program, "people")
    people = covered * (1 + draws["population.growth"]) ** np.arange(plan.years)[:, None]
    newcomers = people[:-1] / draws["people.years_lost"].clip(1) + np.diff(people, axis=0)
    protected = np.vstack([people[:1], newcomers.clip(0)])
    for work, doses in (("campaign", dogs.campaign_doses), ("routine", dogs.routine_doses)):
        part = f"{work} vaccination"
        if "costs.vaccine_dose" not in draws:
            yield priced(part, doses, "dog_vaccinated")
            continue
        bought, team_days = dose_needs(draws)
        yield priced(part, doses * bought, "vaccine_dose")
        yield priced(part, doses * team_days, "team_day")
        if "costs.consumables" in draws:
            yield priced(part, doses, "consumables")
    yield priced("culling", dogs.killed, "dog_culled")
    yield priced("sterilization", dogs.sterilized, "dog_sterilized")
    yield priced("fixed costs", rounds, "campaign")
    yield priced("fixed costs", (rounds > 0) | all_year, "yearly")
    yield priced("PEP", courses, "pep_course")
    yield priced("pre-exposure vaccination", protected, "pre_exposure_course")
    if "costs.livestock_head" in draws:
        lost = dogs.rabid * draws["costs.livestock_per_rabid_dog"]
        yield priced("livestock losses", lost, "livestock_head")
