"""From the dogs' runs to people and money: bites, PEP, deaths, DALYs and costs."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import stats

from lyssa.errors import InputError
from lyssa.planning.dogs import DogRuns, held, infectious_share
from lyssa.planning.draws import Draws, generator
from lyssa.planning.inputs.contents import Plan, Program
from lyssa.vector import Vector


@dataclass(frozen=True, eq=False)
class Ledger:
    """Arrays are by year and run, and undiscounted."""

    yearly: Mapping[str, Vector]
    costs: Mapping[str, Vector]
    """By what they pay for."""
    discount: Vector
    life_years: Vector
    """Those lost with a death, discounted to the year of the death, by run."""

    def discounted(self, yearly: Vector) -> Vector:
        return (yearly * self.discount).sum(axis=0)

    def total(self, measure: str) -> Vector:
        """By run. DALYs and cost are discounted."""
        if measure == "dalys":
            return self.discounted(self.yearly["human_deaths"]) * self.life_years
        if measure == "cost":
            return self.discounted(self.yearly["cost"])
        return self.yearly[measure].sum(axis=0)


def ledger(plan: Plan, program: Program, dogs: DogRuns, draws: Draws, seed: int | None) -> Ledger:
    """Without a seed, bites and deaths are their expected numbers."""
    chances: dict[str, Vector | float] = {**draws, **program.pep}
    seek, start, complete = (
        chances[f"people.{step}_pep"] for step in ("seek", "start", "complete")
    )
    protection = complete * draws["people.protection_complete"]
    protection += (1 - complete) * draws["people.protection_incomplete"]
    risk = draws["people.rabies_without_pep"] * (1 - seek * start * protection)
    risk *= 1 - program.pre_exposure
    exposures = dogs.rabid * draws["people.bites_per_rabid_dog"] * infectious_share(program)
    deaths = exposures * risk
    if seed is not None:
        # By inverse CDF from shared levels, so that less risk never means more deaths in a run.
        levels = generator(seed, "people").uniform(1e-12, 1, (2, *exposures.shape))
        exposures = stats.poisson.ppf(levels[0], exposures)
        deaths = stats.binom.ppf(levels[1], exposures, risk)

    # A clinic cannot tell the bites apart, so better access draws in healthy dogs' victims too.
    usual = draws["people.seek_pep"]
    growth = np.divide(seek, usual, out=np.ones_like(usual), where=usual > 0)
    healthy_seek = np.minimum(1, draws["people.healthy_seek_pep"] * growth)
    healthy = dogs.dogs * draws["people.healthy_bites_per_dog"] * healthy_seek
    courses = (exposures * seek + healthy) * start

    costs = _costs(plan, program, dogs, draws, courses)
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
    return Ledger(yearly, costs, (1 + rate) ** -np.arange(plan.years)[:, None], life_years)


def _costs(
    plan: Plan, program: Program, dogs: DogRuns, draws: Draws, courses: Vector
) -> dict[str, Vector]:
    def priced(count: Vector, key: str) -> Vector:
        if key not in draws and count.any():
            raise InputError(
                "This strategy needs a cost that has no default. "
                f'Add "{key.removeprefix("costs.")} = ..." under [costs], '
                "with your cost for one dog."
            )
        return count * draws.get(key, 0)

    rounds = np.zeros((plan.years, 1))
    for kind in (program.vaccination, program.culling, program.sterilization):
        for each in held(kind, plan.years):
            rounds[int(each.time)] += 1
    all_year = bool(program.rabid_culling or any(program.routine_vaccination or ()))
    # Everyone covered is vaccinated in the first year, and after that those who take their place.
    protected = np.full(dogs.rabid.shape, float(plan.people * program.pre_exposure))
    protected[1:] /= draws["people.years_lost"].clip(1)
    return {
        "campaign vaccination": priced(dogs.campaign_doses, "costs.dog_vaccinated"),
        "routine vaccination": priced(dogs.routine_doses, "costs.dog_vaccinated"),
        "culling": priced(dogs.killed, "costs.dog_culled"),
        "sterilization": priced(dogs.sterilized, "costs.dog_sterilized"),
        "fixed costs": priced(rounds, "costs.campaign")
        + priced((rounds > 0) | all_year, "costs.yearly"),
        "PEP": priced(courses, "costs.pep_course"),
        "pre-exposure vaccination": priced(protected, "costs.pre_exposure_course"),
    }
