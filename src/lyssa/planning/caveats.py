"""What a reader must know before acting on an appraisal."""

from collections.abc import Iterator, Mapping, Sequence

from lyssa.errors import listed
from lyssa.planning.dogs.futures import CASE_FREE_MONTHS, Futures
from lyssa.planning.dogs.geography import VILLAGE_DOGS
from lyssa.planning.dogs.replay import FEWEST_EFFECTIVE
from lyssa.planning.draws import Draws
from lyssa.planning.inputs.contents import Plan, Program
from lyssa.planning.results import Replay, Search, StrategyOutcome
from lyssa.planning.search import COVERAGES, SEARCH_RUNS, DesignScore

_THIN_COVERAGE = 0.6
_FEW_RUNS = 200
_HIGHEST_DEATH_RATE = 1e-3
_HIGHEST_FIELD_NUMBER = 2


def notes(plan: Plan, fitted: Draws, search: Search | None) -> Iterator[str]:
    yield from _area_notes(plan)
    if plan.assumptions["population.current_coverage"].high:
        yield _campaigns_note(plan)
    yield "Costs include all PEP, whether the patient or the program pays for it."
    if "costs.livestock_head" in plan.assumptions:
        yield "Costs include the livestock lost to rabies, which their owners bear."
    if plan.assumptions["disease.incursions_per_year"].high > 0:
        yield (
            "Rabid dogs include those that arrive from outside. One dog infected by such an "
            f"arrival in the last {CASE_FREE_MONTHS} months counts against elimination."
        )
    if fitted:
        yield f"Taken from the saved fit: {listed(fitted)}. The rest are the plan's own."
    if search:
        yield (
            f"The search tried {search.candidates} designs on {SEARCH_RUNS} runs each, with up to "
            f"{COVERAGES[-1]:.0%} of owned and unowned dogs reached. The results shown come from "
            "fresh random numbers."
        )
    if search and search.budget is not None:
        yield (
            "The budget limits the mean spending in the dearest year. It pays for the campaigns "
            "and, if PEP is made free, for every PEP course. Otherwise PEP is paid for as it is "
            "today, outside the budget, and so is routine vaccination."
        )


def _campaigns_note(plan: Plan) -> str:
    routine = (0, 0) if plan.campaigns_replace else None
    own = (
        n for n, p in plan.strategies.items() if p.vaccination and p.routine_vaccination == routine
    )
    names = listed([*(f'"{name}"' for name in own), "the standard program"])
    if plan.campaigns_replace:
        return (
            f"Under {names}, campaigns replace today's vaccination, which stops from the start, "
            'even where and when there is no campaign. To keep it going, write campaigns = "add".'
        )
    return (
        f"Under {names}, campaigns come on top of today's vaccination, and the doses count "
        'both. To have them replace it, write campaigns = "replace" at the top of the plan.'
    )


def _area_notes(plan: Plan) -> Iterator[str]:
    assert plan.areas
    count = len(plan.areas)
    if count == 1:
        yield (
            "Dogs mix evenly across the district, as one area. A campaign that misses whole "
            "villages does worse than its coverage suggests."
        )
        return
    if not plan.areas.from_file:
        yield (
            f"The plan has no map, so its dogs were laid out in {count:,} equal villages of about "
            f"{plan.dogs / count:,.0f} dogs. Give your own under [areas]."
        )
    elif plan.areas.laid_out:
        yield (
            "The areas have no coordinates, so they were laid out on a grid, in the order of the "
            "file. Add longitude and latitude to have their real neighbors."
        )
    if plan.areas.from_file and plan.dogs / count > 10 * VILLAGE_DOGS:
        yield (
            f"An area has {plan.dogs / count:,.0f} dogs on average, and each is taken to be "
            "vaccinated evenly within. Smaller areas would show the villages that get missed."
        )
    if plan.evenness.missed or plan.evenness.variation:
        yield (
            "A campaign's coverage is its overall share. Areas differ around it, some are missed, "
            "and those that are served poorly tend to stay so."
        )
    else:
        yield "Every area gets exactly its coverage. Real campaigns are uneven, and do worse."
    if (
        plan.history
        and plan.history.doses
        and not plan.assumptions["population.current_coverage"].high
    ):
        yield (
            "The past doses set the immunity at the start. They go on only where a strategy, or "
            "vaccinated_dogs, says so."
        )


def endemic_notes(dogs: Futures) -> Iterator[str]:
    if dogs.persistence is not None and not dogs.contradicted and dogs.persistence < 0.99:
        yield (
            f"The plan says that rabies is endemic, but in {1 - dogs.persistence:.0%} of the "
            "futures tried it died out with nothing changed. Those, and the assumptions behind "
            "them, were set aside."
        )
    if (scale := dogs.batch.district.scale) > 1:
        yield (
            f"One dog in {scale:.3g} was simulated, and the counts scaled up. Rabies counts as "
            "eliminated only if it is so in that many such districts."
        )


def no_verdict(dogs: Futures) -> str | None:
    if not dogs.contradicted:
        return None
    return (
        "The plan says that rabies is endemic, but with these inputs it dies out with nothing "
        f"changed in {1 - (dogs.persistence or 0):.0%} of simulated futures, so the figures "
        "understate what control would save. If it does persist, something keeps it going: give "
        "the rabid dogs that arrive from outside (incursions_per_year), a higher incidence, or "
        'less current vaccination. If it is gone, write start = "rabies-free".'
    )


def history_warnings(plan: Plan, replay: Replay | None) -> Iterator[str]:
    if replay is None:
        return
    if replay.explained is False:
        yield (
            "The model cannot explain the record of cases: hardly any replay looks like it. The "
            "plan starts from the nearest ones, so treat it with caution. Check the share of cases "
            "detected, the incidence, and that no doses are missing."
        )
    if replay.effective_draws is not None and replay.effective_draws < FEWEST_EFFECTIVE:
        yield (
            f"Too few draws of the assumptions fit the record of cases closely: about "
            f"{replay.effective_draws:.0f}. Looser fits were let in, so the weighted ranges are "
            "rough. Use more runs, or ranges nearer to your district's."
        )
    if plan.rabies_free and replay.chance_gone is None and replay.explained is not None:
        yield 'The record has recent cases, so the plan starts from those, and not "rabies-free".'


def warnings(plan: Plan, runs: int, outcomes: Mapping[str, StrategyOutcome]) -> Iterator[str]:
    name, baseline = next(iter(outcomes.items()))
    if runs < _FEW_RUNS:
        yield f"With only {runs} runs, the chances and intervals are rough. Use 1,000 to decide."
    if 12 * plan.years <= CASE_FREE_MONTHS:
        yield (
            f"Elimination needs {CASE_FREE_MONTHS} months without a local case. In a plan this "
            "short, its chance is that of no local case at all. Plan for more years."
        )
    if plan.rabies_free and plan.assumptions["disease.incursions_per_year"].high == 0:
        yield "With no rabies and no incursions there is nothing to prevent. Give some incursions."
    incidence = baseline.yearly["rabid_dogs"][0].mean / plan.dogs
    if incidence > 1.5 * (stated := plan.assumptions["disease.incidence"]).high:
        yield (
            f'Under "{name}", {incidence:.2%} of dogs get rabies a year, well above the assumed '
            f"{stated.value:.2%}. Check that disease.incursions_per_year suits a district of "
            "this size."
        )
    deaths = baseline.totals["human_deaths"].mean
    if plan.dogs > 2 * plan.people or deaths / plan.years > _HIGHEST_DEATH_RATE * plan.people:
        yield (
            f"These inputs are not plausible: {plan.dogs:,} dogs and about {deaths:,.0f} deaths "
            f"from rabies among {plan.people:,} people. Deaths are worked out from the dogs, so "
            "check both counts."
        )
    number = plan.assumptions["disease.reproduction_number"].value
    if number > _HIGHEST_FIELD_NUMBER or number <= 1:
        yield (
            f"The reproduction number is {number:.3g}, while field studies of dogs mostly find "
            "1 to 2. Check it."
        )
    for warning in plan.fitted.fit_warnings if plan.fitted else ():
        yield f"From the saved fit: {warning}"
    fitted_dogs = plan.fitted and plan.fitted.values.get("dogs")
    if stated.source == "Saved fit" and fitted_dogs and not 0.8 <= fitted_dogs / plan.dogs <= 1.25:
        yield (
            f"The saved fit's incidence is for {float(fitted_dogs):,.0f} dogs, and this plan has "
            f"{plan.dogs:,}. If its counts are from this district, fit again with that many dogs."
        )
    if plan.fitted and not any(a.source == "Saved fit" for a in plan.assumptions.values()):
        yield (
            "Nothing was taken from the saved fit. It replaces only those disease and population "
            "assumptions that it estimated and that the plan does not state."
        )


def low_coverage(plan: Plan, recommended: Program) -> Iterator[str]:
    """An R near 1 makes thin campaigns look better than they have been in the field."""
    unowned = plan.assumptions["population.unowned_share"].value
    reached = [r.owned * (1 - unowned) + r.unowned * unowned for r in recommended.vaccination]
    if 0 < max(reached, default=0) < _THIN_COVERAGE:
        yield (
            f"The recommended campaigns reach at most {max(reached):.0%} of dogs. "
            "Take their benefit "
            "as a best case: it needs no village to be left out for long. Serengeti District "
            "vaccinated about a fifth of its dogs a year for two decades, and still had rabies."
        )


def search_warnings(
    plan: Plan, search: Search, fresh: DesignScore, outcome: StrategyOutcome
) -> Iterator[str]:
    if search.target is None and outcome.deaths_averted.mean <= 0:
        yield "The best design within this budget saves no more lives than the baseline."
    if search.target is not None and fresh.elimination < search.target:
        yield (
            f"On fresh random numbers the design found eliminates rabies in "
            f"{fresh.elimination:.1%} of runs, short of the target. Search with a higher target."
        )
    if search.budget is not None and fresh.spending > search.budget:
        yield (
            f"On fresh random numbers the design found spends {fresh.spending:,.0f} "
            f"{plan.currency} in its dearest year, which is over the budget."
        )


def missed_target(plan: Plan, search: Search, scores: Sequence[DesignScore]) -> str:
    limit = search.budget
    best = max(s.elimination for s in scores if limit is None or s.spending <= limit)
    text = (
        f"No design{'' if limit is None else ' within the budget'} clearly eliminates rabies in "
        f"{search.target:.0%} of runs. The best did so in {best:.0%}."
    )
    if plan.assumptions["disease.incursions_per_year"].high > 0:
        text += " Rabid dogs from outside keep causing local cases, so neighbors must act too."
    return text
