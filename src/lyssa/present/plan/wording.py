"""A plan's numbers, strategies and terms, in everyday words."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import groupby, pairwise

from lyssa.errors import listed
from lyssa.formats.areas.areas import Areas
from lyssa.planning.inputs.contents import Allocation, Plan, Program, Round
from lyssa.planning.results import Appraisal, Spread, StrategyOutcome
from lyssa.present.numbers import duration, figure, percent
from lyssa.present.wording import capitalized

MEASURE_TITLES = {
    "rabid_dogs": "Rabid dogs",
    "human_deaths": "Human deaths",
    "dalys": "DALYs",
    "doses": "Dog vaccine doses",
    "pep_courses": "PEP courses",
    "dogs_killed": "Dogs killed",
    "dogs_sterilized": "Dogs sterilized",
    "cost": "Cost",
}
TERMS = {
    "range": "A range in brackets holds 95 of every 100 simulated futures. The number before it "
    "is their average.",
    "DALY": "A DALY (disability-adjusted life year) is one year of healthy life lost, here to an "
    "early death from rabies.",
    "dominated": "“Dominated” means that another strategy, or a mix of two, saves at least as many "
    "lives for less money.",
    "elimination": "Elimination means that no dog catches rabies inside the district in the "
    "plan's last 24 months.",
    "interruption": "Transmission is interrupted if, in those months, no chain of cases has gone "
    "on for over six months. Short chains after a rabid dog from outside do not count.",
    "PEP": "PEP (post-exposure prophylaxis) is the vaccine that a person gets after a bite.",
    "willingness": "Willingness to pay is the most that you would spend to save one year of "
    "healthy life.",
    "discounted": "Discounted totals count money and health in later years for a little less "
    "than today's.",
}
_PEP_STEPS = {
    "people.seek_pep": "of people bitten by a rabid dog seek PEP",
    "people.start_pep": "of those who seek PEP start it",
    "people.complete_pep": "of those who start PEP finish it",
}
_SPREADS: dict[Allocation, str] = {
    "everywhere": "",
    "lowest-immunity": " (the least immune areas first, at 70% each, until the doses run out)",
    "fill-gaps": " (sharing the doses so as to bring every area up toward one level of immunity)",
    "blocks": " (one compact block of areas after another, at 70% each)",
}
SPREAD_TITLES: dict[Allocation, str] = {
    "everywhere": "everywhere alike",
    "lowest-immunity": "lowest immunity first",
    "fill-gaps": "to fill the gaps",
    "blocks": "block by block",
}
_MOST_NAMES = 6


def rounded(value: float, digits: int = 2) -> str:
    """As one would say it: 0.3, 47, 1,200 or 3.4 million."""
    if 0 < abs(value) < 0.05:
        return "<0.1" if value > 0 else "0"
    value = round(value, 1) if abs(value) < 1 else float(f"{value:.{digits}g}")
    for size, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if abs(value) >= size:
            return f"{figure(value / size)} {word}"
    return figure(value)


def money(amount: float, plan: Plan, digits: int = 2) -> str:
    return f"{rounded(amount, digits)} {plan.currency}".strip()


def stated(amount: float, plan: Plan) -> str:
    """An amount that the reader chose, which is never rounded."""
    return f"{figure(amount, 6)} {plan.currency}".strip()


def ranged(spread: Spread, mean: str = "") -> str:
    """Pass `mean` where it has been rounded to agree with other figures."""
    mean, low, high = mean or rounded(spread.mean), rounded(spread.low), rounded(spread.high)
    return mean if low == mean == high else f"{mean} ({low} to {high})"


def deaths(result: Appraisal, outcome: StrategyOutcome) -> tuple[str, str]:
    """Those who die and those who are saved, rounded so as to add up to the baseline's deaths."""
    usual = next(iter(result.strategies.values())).totals["human_deaths"].mean
    before, after = (
        round(x, 1 * (usual < 10)) for x in (usual, outcome.totals["human_deaths"].mean)
    )
    return figure(after, 7), figure(round(before - after, 1), 7)


def quoted(name: str) -> str:
    return f"“{name}”"


def year_number(plan: Plan, index: int) -> int:
    """The calendar year if it is known, and otherwise counting from 1."""
    return index + (1 if plan.start_year is None else plan.start_year)


def year_name(plan: Plan, index: int) -> str:
    return f"{'year ' * (plan.start_year is None)}{year_number(plan, index)}"


def no_verdict(result: Appraisal) -> str:
    return f"No verdict. {capitalized(result.no_verdict or '')}".strip()


def setting(result: Appraisal) -> str:
    plan, assumed = result.plan, result.plan.assumptions.values()
    where = (
        f" in {duration(len(plan.areas), 'area')}" if plan.areas and plan.areas.from_file else ""
    )
    when = "" if plan.start_year is None else f" from {plan.start_year}"
    return (
        f"{plan.people:,} people and {plan.dogs:,} dogs{where}, over "
        f"{duration(plan.years, 'year')}{when}. "
        f"From {result.runs:,} simulated futures (seed {result.seed}); ranges hold "
        f"95% of them. Of the {len(assumed)} assumptions, {sum(a.is_default for a in assumed)} are "
        "defaults and not local data."
    )


def assumption_title(plan: Plan, key: str) -> str:
    assumption = plan.assumptions.get(key)
    description = assumption.description.rstrip(".") if assumption else ""
    return capitalized(description or key.rpartition(".")[2].replace("_", " "))


def actions(program: Program, plan: Plan) -> str:
    """What a strategy does, as an instruction."""
    steps = [
        f"{verb} {_campaigns(rounds, plan)}"
        for verb, rounds in (
            ("vaccinate", program.vaccination),
            ("cull", program.culling),
            ("sterilize", program.sterilization),
        )
        if any(one.owned or one.unowned for one in rounds)
    ]
    routine = program.routine_vaccination
    nothing_to_stop = (
        plan.campaigns_replace and not plan.assumptions["population.current_coverage"].high
    )
    if routine and (any(routine) or not nothing_to_stop):
        steps.append(
            f"vaccinate {_dogs(*routine)} a year in routine work"
            if any(routine)
            else "do no routine vaccination"
        )
    if program.rabid_culling:
        steps.append(f"find and put down {percent(program.rabid_culling)} of rabid dogs")
    if program.pep:
        shares = (f"{percent(share)} {_PEP_STEPS[key]}" for key, share in program.pep.items())
        free = {"people.seek_pep": plan.assumptions["people.seek_pep_if_free"].value}
        how = "make treatment after a bite (PEP) free, so" if dict(program.pep) == free else "see"
        steps.append(f"{how} that {listed(shares)}")
    if program.pre_exposure:
        steps.append(f"keep {percent(program.pre_exposure)} of people vaccinated before any bite")
    text = capitalized("; ".join(steps) or "carry on as now") + "."
    if steps and (where := _where(program.areas, plan.areas)):
        rounds = (*program.vaccination, *program.culling, *program.sterilization)
        elsewhere = any(one.areas is not None for one in rounds)
        text += f" {'Where no areas are named, do' if elsewhere else 'Do'} this only{where}."
    return text


def _dogs(owned: float, unowned: float) -> str:
    if owned == unowned:
        return f"{percent(owned)} of all dogs"
    groups = ((owned, "owned"), (unowned, "unowned"))
    return listed(f"{percent(share)} of {kind} dogs" for share, kind in groups if share)


def _where(chosen: tuple[int, ...] | None, areas: Areas | None) -> str:
    """By a column such as the ward, where that is shorter and means exactly the same areas."""
    if chosen is None or areas is None:
        return ""
    inside = set(chosen)
    if len(inside) == len(areas):
        return " in every area"
    fewest, words = len(inside), listed((areas.names[i] for i in chosen), most=_MOST_NAMES)
    for column, cells in areas.columns.items():
        values = dict.fromkeys(cells[index] for index in chosen)
        is_exact = all(values) and sum(cell in values for cell in cells) == len(inside)
        if is_exact and len(values) < fewest:
            fewest, named = len(values), listed(values, "or", _MOST_NAMES)
            words = f"the {len(inside):,} areas whose {column} is {named}"
    return f" in {words}"


def _campaigns(rounds: Sequence[Round], plan: Plan) -> str:
    """Each set of areas in the order that it starts, with its own phases."""
    by_areas: dict[tuple[int, ...] | None, list[Round]] = {}
    for one in sorted(rounds, key=lambda one: one.time):
        if one.owned or one.unowned:
            by_areas.setdefault(one.areas, []).append(one)
    return ", and ".join(
        ", then ".join(
            f"{_dogs(owned, unowned)}{' there' if where and index else where} "
            f"{_timing([one.time for one in phase], plan)}{_SPREADS[spread]}"
            for index, ((owned, unowned, spread), phase) in enumerate(
                groupby(held, lambda one: (one.owned, one.unowned, one.spread))
            )
        )
        for chosen, held in by_areas.items()
        for where in [_where(chosen, plan.areas)]
    )


def _timing(times: Sequence[Fraction], plan: Plan) -> str:
    first, last = (year_name(plan, int(time)) for time in (times[0], times[-1]))
    if len(times) == 1:
        return f"once, in {first}"
    gaps = {later - earlier for earlier, later in pairwise(times)}
    if len(gaps) > 1 or 0 in gaps:
        held = list(dict.fromkeys(str(year_number(plan, int(time))) for time in times))
        word = f"year{'s' * (len(held) > 1)} " * (plan.start_year is None)
        return f"in {len(times)} campaigns, in {word}{listed(held)}"
    [gap] = gaps
    every = (
        duration(int(gap), "year")
        if gap.denominator == 1
        else duration(round(float(12 * gap), 1), "month")
    )
    every = "every " + every.removeprefix("1 ")
    if times[0] < 1 and times[-1] + gap >= plan.years:
        return f"{every} for {duration(plan.years, 'year')}"
    return f"{every} in {first}" if first == last else f"{every} from {first} to {last}"
