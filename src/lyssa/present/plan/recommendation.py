"""What to do, what it costs and saves, and how far to trust that."""

from math import inf

from lyssa.errors import listed
from lyssa.planning.inputs.values import ASSUMPTIONS, MONEY
from lyssa.planning.results import Appraisal, Lever, Search, StrategyOutcome
from lyssa.present.numbers import chance, duration, figure, percent
from lyssa.present.plan import cautions
from lyssa.present.plan.cautions import burden, yearly_cost
from lyssa.present.plan.history import doubts
from lyssa.present.plan.wording import (
    SPREAD_TITLES,
    actions,
    assumption_title,
    deaths,
    money,
    no_verdict,
    quoted,
    ranged,
    rounded,
    setting,
    stated,
    year_name,
)
from lyssa.present.render.document import Block, Paragraph, Points, Statement

_CLEAR, _CLOSE_LEAD, _NOTABLE_SWING = 0.9, 0.25, 0.2
_FEW_RUNS = 200
_OVERTURN = "What could overturn it"
NOT_FOR_CHOOSING = "The numbers that follow show only what the model did. Do not choose by them."


def opening(result: Appraisal) -> list[Block]:
    """Where there is no verdict, that comes before anything else."""
    blocks: list[Block] = [
        Paragraph(setting(result), quiet=True),
        Points(findings(result), "finding"),
    ]
    return blocks[::-1] if result.recommended is None else blocks


def findings(result: Appraisal) -> list[str]:
    if result.recommended is None:
        return [no_verdict(result), *doubts(result), NOT_FOR_CHOOSING]
    chosen = result.strategies[result.recommended]
    advice = f"Recommended: {quoted(result.recommended)}. {instruction(result, chosen)}"
    if culling := cautions.culling(result, chosen):
        advice += f" Caution: {culling}"
    why = search_reason(result)
    lines = [
        missed_goal(result) and f"Your goal was not met. {missed_goal(result)}",
        advice,
        why,
        *doubts(result),
        cautions.yardstick(result, chosen),
        *effects(result, chosen),
        *certainty(result, chosen),
    ]
    return [str(line) for line in lines if line]


def instruction(result: Appraisal, chosen: StrategyOutcome) -> str:
    return f"{actions(chosen.program, result.plan)} {cautions.on_top(result.plan, chosen)}".strip()


def effects(result: Appraisal, chosen: StrategyOutcome) -> list[Statement]:
    return [_cost(result, chosen), _lives(result, chosen), _elimination(result, chosen)]


def certainty(result: Appraisal, chosen: StrategyOutcome) -> list[Statement]:
    """How sure the choice is comes first, and then what could overturn it."""
    if len(result.strategies) == 1:
        alone = "the plan has only this strategy. Add another to compare it with."
        return [Statement("How sure", alone)]
    if _was_searched_for(result):
        return _value_of_search(result, chosen)
    return [
        _confidence(result, chosen),
        Statement(_OVERTURN, _overturning(result)),
        _willingness(result, chosen),
    ]


def willingness_is_default(result: Appraisal) -> bool:
    assumed = result.plan.assumptions["costs.willingness_to_pay"]
    return assumed.is_default and assumed.value == result.willingness_to_pay


def best_between(result: Appraisal, outcome: StrategyOutcome) -> tuple[float, float]:
    """The willingness to pay between which no other strategy has a higher mean net benefit."""
    low, high = 0.0, inf
    for other in result.strategies.values():
        gained = other.totals["dalys"].mean - outcome.totals["dalys"].mean
        spent = outcome.totals["cost"].mean - other.totals["cost"].mean
        if gained > 0:
            low = max(low, spent / gained)
        elif gained < 0:
            high = min(high, spent / gained)
    return low, high


def _was_searched_for(result: Appraisal) -> bool:
    return result.search is not None and result.search.found == result.recommended


def _baseline(result: Appraisal) -> tuple[str, StrategyOutcome]:
    name, outcome = next(iter(result.strategies.items()))
    return quoted(name), outcome


def _goal(result: Appraisal, search: Search) -> tuple[str, str]:
    within = "" if search.budget is None else f" within {stated(search.budget, result.plan)} a year"
    aim = "" if search.target is None else f"a {percent(search.target)} chance of elimination"
    return aim, within


def missed_goal(result: Appraisal) -> str:
    if (search := result.search) is None or search.found is not None:
        return ""
    aim, within = _goal(result, search)
    return (
        f"Of {search.candidates:,} programs tried, none {f'clearly has {aim}' if aim else 'fits'}"
        f"{within}. What follows is only the best value among the plan's own strategies."
    )


def search_reason(result: Appraisal) -> Statement | None:
    if (search := result.search) is None or search.found is None:
        return None
    aim, within = _goal(result, search)
    name = "this" if _was_searched_for(result) else quoted(search.found)
    merit = f"is the cheapest with {aim}" if aim else "saves the most lives"
    line = f"of {search.candidates:,} programs tried, {name} {merit}{within}."
    if search.spread and search.coverage:
        line += f" It spreads its doses {SPREAD_TITLES[search.spread]}."
    if search.budget is not None and not search.free_pep:
        line += " That budget is for the campaigns: PEP is paid for as it is today, on top."
    return Statement("Why", line)


def _cost(result: Appraisal, chosen: StrategyOutcome) -> Statement:
    plan, (name, baseline) = result.plan, _baseline(result)
    usual, peak = yearly_cost(chosen), max(year.mean for year in chosen.yearly["cost"])
    line = (
        f"about {money(usual, plan)} a year on average, "
        "including vaccine for people who are bitten (PEP)"
    )
    if peak > 1.15 * usual:
        line += f". The most expensive year costs {money(peak, plan)}"
    if chosen is not baseline:
        line += f". For comparison, {name} costs {money(yearly_cost(baseline), plan)} a year"
    return Statement("Cost", f"{line}.")


def _lives(result: Appraisal, chosen: StrategyOutcome) -> Statement:
    (name, baseline), span = _baseline(result), duration(result.plan.years, "year")
    before, (after, saved) = deaths(result, baseline)[0], deaths(result, chosen)
    if chosen is baseline:
        toll = ranged(baseline.totals["human_deaths"], before)
        return Statement(
            "Lives", f"none are saved. Human deaths from rabies in {span}: about {toll}."
        )
    line = (
        f"about {ranged(chosen.deaths_averted, saved)} in {span}. Rabies would take {before} "
        f"under {name}, and still takes {after}."
    )
    if (each := chosen.cost_per_death_averted) is not None:
        extra = f" Each life saved costs an extra {money(each, result.plan)}."
        line += extra if each > 0 else " It also saves money."
    return Statement("Lives saved", line)


def _elimination(result: Appraisal, chosen: StrategyOutcome) -> Statement:
    plan, share = result.plan, chosen.elimination_probability
    goal = "being free of" if plan.rabies_free else "eliminating"
    line = f"{chance(share)}."
    baseline = _baseline(result)[1]
    if chosen is not baseline:
        left, usual = (rounded(o.yearly["rabid_dogs"][-1].mean) for o in (chosen, baseline))
        line += f" Rabid dogs in that year: about {left}, against {usual} otherwise."
    if share >= 0.5 and chosen.years_to_elimination and not plan.rabies_free:
        line += (
            f" The last local case comes after about {ranged(chosen.years_to_elimination)} years."
        )
    if share < _CLEAR and (
        arrivals := round(result.means.get("disease.incursions_per_year", 0), 1)
    ):
        line += (
            f" Rabies keeps arriving from outside (about {duration(arrivals, 'dog')} a year), and "
            "a single local case in the last two years counts as failure."
        )
    return Statement(
        f"Chance of {goal} dog rabies by {year_name(plan, plan.years - 1)}",
        f"{line} In those last two years, the chance that transmission is interrupted is "
        f"{chance(chosen.interruption_probability)}, and that of no human death "
        f"{chance(chosen.zero_deaths_probability)}.",
    )


def _confidence(result: Appraisal, chosen: StrategyOutcome) -> Statement:
    others = {name: o.chance_best for name, o in result.strategies.items() if o is not chosen}
    rival = max(others, key=others.__getitem__)
    close = chosen.chance_best - others[rival] < _CLOSE_LEAD
    verdict = (
        "the choice is close" if close else "very" if chosen.chance_best >= _CLEAR else "fairly"
    )
    if cautions.culls_healthy_dogs(chosen):
        verdict = "not sure, since culling has worked less well in the field than in models"
    if result.runs < _FEW_RUNS:
        verdict = f"{'the choice looks close, but ' * close}too few runs to say"
    line = (
        f"{verdict}. It is the best value for money in {chosen.chance_best:.0%} of "
        f"{result.runs:,} simulated futures"
    )
    if others[rival] >= 0.05:
        line += f", and {quoted(rival)} in {others[rival]:.0%}"
    if others[rival] > chosen.chance_best:
        line += ". It is recommended because it does better on average"
    return Statement("How sure", f"{line}.")


def _value_of_search(result: Appraisal, chosen: StrategyOutcome) -> list[Statement]:
    """A program chosen for a budget or a target need not be the best value for money."""
    price, outcomes = result.willingness_to_pay, result.strategies

    sure = Statement(
        "How sure",
        "it was chosen for your goal, and similar programs may do about as well. "
        f"With a year of healthy life (a DALY) valued at {stated(price, result.plan)}"
        f"{', which is only a default' * willingness_is_default(result)}, it is the best value "
        f"for money in {chosen.chance_best:.0%} of {result.runs:,} simulated futures.",
    )
    best = min(outcomes, key=lambda name: burden(result, outcomes[name]))
    if burden(result, outcomes[best]) == burden(result, chosen):
        return [sure, Statement(_OVERTURN, _overturning(result))]
    other = (
        f"a different goal. On average {quoted(best)} is better value, at "
        f"{money(yearly_cost(outcomes[best]), result.plan)} a year with PEP. Lives saved: "
        f"{rounded(outcomes[best].deaths_averted.mean)}. Chance of elimination: "
        f"{chance(outcomes[best].elimination_probability)}."
    )
    return [sure, Statement(_OVERTURN, other)]


def flip(result: Appraisal) -> str:
    """The strongest assumption that changes the choice, and the value at which it does."""
    first = next((lever for lever in result.levers if lever.instead), None)
    if first is None:
        return ""
    unit = result.plan.currency * (ASSUMPTIONS.get(first.key) is MONEY)
    return (
        f"{_named(result, first)}. {'Above' if first.overturns_when_high else 'Below'} "
        f"about {f'{figure(first.flips_at, 3)} {unit}'.strip()}{_range(result, first)}, "
        f"{quoted(str(first.instead))} is better value."
    )


def _overturning(result: Appraisal) -> str:
    if not result.levers:
        return "this was not tested, for want of runs or of assumptions with a range."
    deciding = [lever for lever in result.levers if lever.instead]
    if not deciding:
        line = "no single assumption clearly does, at either end of its range."
        strongest = max(result.levers, key=lambda lever: (lever.worth_knowing, _swing(lever)))
        if strongest.worth_knowing or _swing(strongest) >= _NOTABLE_SWING:
            line += f" The one most worth measuring is {_named(result, strongest)}."
        return line
    line, rest = flip(result), deciding[1:]
    if rest:
        line += f" Also check {listed((_named(result, lever) for lever in rest), most=3)}."
    worthiest = max(deciding, key=lambda lever: lever.worth_knowing)
    return f"{line} The one most worth measuring is {_named(result, worthiest)}."


def _swing(lever: Lever) -> float:
    return abs(lever.chance_when_high - lever.chance_when_low)


def _named(result: Appraisal, lever: Lever) -> str:
    return quoted(assumption_title(result.plan, lever.key))


def _range(result: Appraisal, lever: Lever) -> str:
    assumed = result.plan.assumptions.get(lever.key)
    if assumed is None or assumed.low == assumed.high:
        return ""
    span = f"{figure(assumed.low)} to {figure(assumed.high)}"
    return f" (its {'default ' * assumed.is_default}range is {span})"


def _willingness(result: Appraisal, chosen: StrategyOutcome) -> Statement:
    plan, (low, high) = result.plan, best_between(result, chosen)
    line = (
        f"this values a year of healthy life (a DALY) at {stated(result.willingness_to_pay, plan)}"
    )
    if willingness_is_default(result):
        line += ", which is only a default: set your own willingness to pay"
    if high == inf:
        held = f"at any value above {money(low, plan)}" if low else "at any value"
    else:
        held = f"from {rounded(low)} to {money(high, plan)}"
    line += f". The choice stays the same {held}." if low <= high else "."
    return Statement("Willingness to pay", line)
