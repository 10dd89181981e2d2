"""A plan's numbers, strategies and terms, in everyday words."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import groupby, pairwise

from lyssa.errors import listed
from lyssa.planning.inputs.contents import Plan, Program, Round
from lyssa.planning.results import Appraisal, Spread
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


def ranged(spread: Spread) -> str:
    mean, low, high = rounded(spread.mean), rounded(spread.low), rounded(spread.high)
    return mean if low == mean == high else f"{mean} ({low} to {high})"


def chance(share: float) -> str:
    """A finite number of runs never shows that something is certain, or impossible."""
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else f"{share:.0%}"


def quoted(name: str) -> str:
    return f"“{name}”"


def setting(result: Appraisal) -> str:
    plan, assumed = result.plan, result.plan.assumptions.values()
    return (
        f"{plan.people:,} people and {plan.dogs:,} dogs, over {duration(plan.years, 'year')}. "
        f"From {result.runs:,} simulated futures (seed {result.seed}); ranges in brackets hold "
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
        f"{verb} {_campaigns(rounds, plan.years)}"
        for verb, rounds in (
            ("vaccinate", program.vaccination),
            ("cull", program.culling),
            ("sterilize", program.sterilization),
        )
        if any(one.owned or one.unowned for one in rounds)
    ]
    if routine := program.routine_vaccination:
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
    return capitalized("; ".join(steps) or "carry on as now") + "."


def _dogs(owned: float, unowned: float) -> str:
    if owned == unowned:
        return f"{percent(owned)} of all dogs"
    groups = ((owned, "owned"), (unowned, "unowned"))
    return listed(f"{percent(share)} of {kind} dogs" for share, kind in groups if share)


def _campaigns(rounds: Sequence[Round], years: int) -> str:
    held = sorted((one for one in rounds if one.owned or one.unowned), key=lambda one: one.time)
    phases = groupby(held, lambda one: (one.owned, one.unowned))
    return ", then ".join(
        f"{_dogs(*shares)} {_timing([one.time for one in phase], years)}"
        for shares, phase in phases
    )


def _timing(times: Sequence[Fraction], years: int) -> str:
    numbers = [int(time) + 1 for time in times]
    if len(times) == 1:
        return f"once, in year {numbers[0]}"
    gaps = {later - earlier for earlier, later in pairwise(times)}
    if len(gaps) > 1 or 0 in gaps:
        held = list(dict.fromkeys(numbers))
        return f"in {len(times)} campaigns, in year{'s' * (len(held) > 1)} {listed(map(str, held))}"
    [gap] = gaps
    every = (
        duration(int(gap), "year")
        if gap.denominator == 1
        else duration(round(float(12 * gap), 1), "month")
    )
    every = "every " + every.removeprefix("1 ")
    if numbers[0] == 1 and times[-1] + gap >= years:
        return f"{every} for {duration(years, 'year')}"
    if numbers[0] == numbers[-1]:
        return f"{every} in year {numbers[0]}"
    return f"{every} from year {numbers[0]} to year {numbers[-1]}"
