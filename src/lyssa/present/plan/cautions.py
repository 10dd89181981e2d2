"""What must stand beside a recommendation: the standard program, and the case against culling."""

from statistics import fmean

from lyssa.planning.inputs.contents import Plan
from lyssa.planning.results import STANDARD_COVERAGE, Appraisal, StrategyOutcome
from lyssa.present.numbers import chance, duration
from lyssa.present.plan.wording import deaths, money, rounded

STANDARD = f"{STANDARD_COVERAGE:.0%} of dogs every year"


def yearly_cost(outcome: StrategyOutcome) -> float:
    """Undiscounted, as a budget would show it."""
    return fmean(year.mean for year in outcome.yearly["cost"])


def burden(result: Appraisal, outcome: StrategyOutcome) -> float:
    """Its cost, with the healthy life lost at its price. The lowest is the best value."""
    return result.willingness_to_pay * outcome.totals["dalys"].mean + outcome.totals["cost"].mean


def culls_healthy_dogs(outcome: StrategyOutcome) -> bool:
    return any(one.owned or one.unowned for one in outcome.program.culling)


def culling(result: Appraisal, chosen: StrategyOutcome) -> str:
    if not culls_healthy_dogs(chosen):
        return ""
    killed, span = rounded(chosen.totals["dogs_killed"].mean), duration(result.plan.years, "year")
    return (
        f"this kills about {killed} dogs in {span}, nearly all of them healthy. The World "
        "Health Organization (WHO) advises against mass culling, and recommends vaccinating at "
        "least 70% of dogs. Compare it with that program before you decide."
    )


def yardstick(result: Appraisal, chosen: StrategyOutcome) -> str:
    standard, plan = result.reference, result.plan
    if standard is None:
        return ""
    if standard.totals == chosen.totals:
        return f"This is the standard program: vaccinating {STANDARD}."
    line = (
        f"The standard program, vaccinating {STANDARD}, would cost about "
        f"{money(yearly_cost(standard), plan)} a year and save about "
        f"{deaths(result, standard)[1]} lives."
    )
    if not result.search and burden(result, standard) < burden(result, chosen):
        line += " On average that is better value still, so add it to the plan's strategies."
    if not is_below_standard(result, chosen):
        return line
    return (
        f"{line} The recommendation vaccinates fewer dogs than that. Its chance of failing to "
        f"interrupt transmission is {chance(1 - chosen.interruption_probability)}, against "
        f"{chance(1 - standard.interruption_probability)} for the standard."
    )


def is_below_standard(result: Appraisal, chosen: StrategyOutcome) -> bool:
    standard = result.reference
    if standard is None:
        return False
    # A round or two short of the standard, to within rounding, is still short of it.
    return chosen.totals["doses"].mean < 0.995 * _campaign_doses(standard)


def _campaign_doses(outcome: StrategyOutcome) -> float:
    campaign, routine = (
        outcome.cost_parts[f"{part} vaccination"] for part in ("campaign", "routine")
    )
    return outcome.totals["doses"].mean * (campaign / (campaign + routine) if campaign else 1)


def on_top(plan: Plan, chosen: StrategyOutcome) -> str:
    """Whether the campaigns add to today's vaccination."""
    if not chosen.program.vaccination or not plan.assumptions["population.current_coverage"].high:
        return ""
    if chosen.program.routine_vaccination is None:
        return "The campaigns come on top of today's vaccination, which goes on and is costed too."
    return (
        ""
        if any(chosen.program.routine_vaccination)
        else "The campaigns replace today's vaccination."
    )
