"""What a reader must know before acting on an appraisal."""

from collections.abc import Iterator, Mapping, Sequence

from lyssa.errors import listed
from lyssa.planning.dogs import CASE_FREE_MONTHS
from lyssa.planning.draws import Draws
from lyssa.planning.inputs.contents import Plan, Program
from lyssa.planning.results import Search, StrategyOutcome
from lyssa.planning.search import COVERAGES, SEARCH_RUNS, DesignScore

_THIN_COVERAGE = 0.6
_FEW_RUNS = 200
_HIGHEST_FIELD_NUMBER = 2


def notes(plan: Plan, fitted: Draws, search: Search | None) -> Iterator[str]:
    yield (
        "Dogs mix evenly across the district. A campaign that misses whole villages does worse "
        "than its coverage suggests."
    )
    yield "Costs include all PEP, whether the patient or the program pays for it."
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
    elif not plan.rabies_free and baseline.elimination_probability > 0.2:
        yield (
            f'Rabies dies out in {baseline.elimination_probability:.0%} of runs under "{name}" '
            "too. If it persists in your district, raise disease.incursions_per_year or lower "
            "the current coverage: the benefits of control are otherwise understated."
        )
    incidence = baseline.totals["rabid_dogs"].mean / plan.years / plan.dogs
    if incidence > 1.5 * (stated := plan.assumptions["disease.incidence"]).high:
        yield (
            f'Under "{name}", {incidence:.2%} of dogs get rabies a year, well above the assumed '
            f"{stated.value:.2%}. Check that disease.incursions_per_year suits a district of "
            "this size."
        )
    number = plan.assumptions["disease.reproduction_number"].value
    if number > _HIGHEST_FIELD_NUMBER or number <= 1:
        yield (
            f"The reproduction number is {number:.3g}, while field studies of dogs find 1.05 to "
            "1.72. Check it."
        )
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
    """Even mixing and an R near 1 make thin campaigns look better than they are in the field."""
    unowned = plan.assumptions["population.unowned_share"].value
    reached = [r.owned * (1 - unowned) + r.unowned * unowned for r in recommended.vaccination]
    if 0 < max(reached, default=0) < _THIN_COVERAGE:
        yield (
            f"The recommended campaigns reach at most {max(reached):.0%} of dogs. "
            "Take their benefit "
            "as a best case: it needs every village to be covered evenly. Serengeti District "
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
