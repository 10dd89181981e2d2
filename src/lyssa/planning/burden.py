"""Today's bite patients and deaths: they set the incidence, or else check it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from lyssa.model.frozen import FrozenMap
from lyssa.planning.dogs.futures import DogRuns
from lyssa.planning.draws import Draws, draw, generator
from lyssa.planning.inputs.contents import Assumption, Plan, Program
from lyssa.planning.ledger import Care
from lyssa.vector import Vector

PILOT_RUNS = 300
_INCIDENCE = "disease.incidence"
_WORDS = {"human_deaths": "deaths", "bite_patients": "bite patients"}
_LEAST, _MOST, _WIDEST = 0.0002, 0.05, 0.9
_DRAWS, _PILOTS, _SETTLED = 2000, 3, 0.15
_EXPLANATIONS = {
    "human_deaths": "Deaths often go unrecorded. Check the count, the dogs, incidence and seek_pep",
    "bite_patients": "Check the count, the dogs, healthy_bites_per_dog and healthy_seek_pep",
}


def _rates(key: str, draws: Draws) -> tuple[Vector, Vector]:
    """What each rabid dog adds to a count, and what each healthy dog adds in a year."""
    bites = draws["people.bites_per_rabid_dog"]
    if key == "human_deaths":
        return bites * Care.of(draws, Program()).risk, 0 * bites
    healthy = draws["people.healthy_bites_per_dog"] * draws["people.healthy_seek_pep"]
    return bites * draws["people.seek_pep"], healthy


def _rabid_dogs(plan: Plan, key: str, draws: Draws) -> tuple[float, float] | None:
    """Those a year that a count implies, and their relative error. None if it cannot tell."""
    count, (each, healthy) = plan.burden[key], _rates(key, draws)
    excess, variance = count - plan.dogs * healthy.mean(), plan.dogs**2 * healthy.var()
    if excess <= 2 * math.sqrt(variance) or not each.any():
        return None
    error = math.sqrt((count + variance) / excess**2 + each.var() / each.mean() ** 2)
    return float(excess / each.mean()), error


def _with_incidence(plan: Plan, value: float, error: float, source: str) -> Plan:
    # An even triangle keeps the mean, and its half width is √6 standard deviations.
    half = value * min(math.sqrt(6) * error, _WIDEST)
    description = plan.assumptions[_INCIDENCE].description
    own = Assumption(value, value - half, value + half, description, source)
    return replace(plan, assumptions=FrozenMap({**plan.assumptions, _INCIDENCE: own}))


def with_burden(
    plan: Plan, seed: int, rabid_today: Callable[[Plan], float]
) -> tuple[Plan, list[str]]:
    """The plan with the incidence that its counts imply, and a note on what was done.

    `rabid_today` simulates a plan's rabid dogs in its first year, with nothing changed.
    """
    if not plan.burden:
        return plan, []
    has_cases = plan.history and plan.history.cases
    if not plan.assumptions[_INCIDENCE].is_default or plan.rabies_free or has_cases:
        return plan, ["The yearly counts of people only check the plan, and set nothing."]
    draws = draw(plan, {}, _DRAWS, seed)
    vaccinating = bool(plan.history or plan.assumptions["population.current_coverage"].high)
    for key in filter(plan.burden.__contains__, _WORDS):
        if (implied := _rabid_dogs(plan, key, draws)) is None:
            continue
        (rabid, error), count = implied, f"{plan.burden[key]:,.10g} {_WORDS[key]} a year"
        value = rabid / plan.dogs
        # No formula gives what uneven vaccination and incursions leave, so it is simulated.
        for _ in range(_PILOTS * vaccinating):
            if not _LEAST <= value <= _MOST:
                break
            ratio = rabid / max(rabid_today(_with_incidence(plan, value, error, "")), 1e-9)
            value *= ratio
            if abs(ratio - 1) < _SETTLED:
                break
        if not _LEAST <= value <= _MOST:
            continue
        healthy = " once healthy dogs' bites are taken out" * (key == "bite_patients")
        vaccination = "Allowing for today's vaccination" if vaccinating else "With none vaccinated"
        note = (
            f"The incidence was set from the {count}, which imply about {rabid:,.0f} rabid dogs a "
            f"year{healthy}. {vaccination}, that is {value:.2%} of dogs without control. If "
            f"some {_WORDS[key]} go unrecorded, control saves more than is shown."
        )
        return _with_incidence(plan, value, error, f"From {count}"), [note]
    return plan, [
        "The yearly counts of people could not set the incidence, so the default stands. They "
        "are zero, or healthy dogs' bites could explain them, or they imply an incidence outside "
        f"{_LEAST:.2%} to {_MOST:.0%} of dogs a year."
    ]


def disagreements(plan: Plan, today: DogRuns, draws: Draws, seed: int) -> Iterator[str]:
    """Counts outside 95% of the first years simulated with nothing changed."""
    for key, count in plan.burden.items():
        each, healthy = _rates(key, draws)
        expected = today.rabid[0] * each + today.dogs[0] * healthy
        years = generator(seed, key).poisson(expected, (20, len(expected)))
        low, high = np.quantile(years, [0.025, 0.975])
        if not low <= count <= high:
            yield (
                f"The plan gives {count:,.10g} {_WORDS[key]} a year, but its assumptions lead to "
                f"about {expected.mean():,.0f} ({low:,.0f} to {high:,.0f}). {_EXPLANATIONS[key]}."
            )
