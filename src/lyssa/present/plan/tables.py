"""The tables of a plan, rounded for reading."""

from collections.abc import Sequence
from math import floor, log10

from lyssa.planning.inputs.contents import Plan
from lyssa.planning.results import Appraisal, StrategyOutcome
from lyssa.present.numbers import chance, figure, percent
from lyssa.present.plan.cautions import STANDARD, yearly_cost
from lyssa.present.plan.wording import (
    MEASURE_TITLES,
    assumption_title,
    deaths,
    ranged,
    rounded,
    year_number,
)
from lyssa.present.render.document import Table
from lyssa.present.wording import capitalized

_MOST_LEVERS, _TOTAL_ERROR = 8, 0.001


def verdict(result: Appraisal, name: str) -> str:
    """A program found for a budget or a target is recommended for that goal."""
    if name == result.recommended:
        return "recommended"
    if name == next(iter(result.strategies)):
        return "baseline"
    if result.recommended is None:
        return ""
    own, chosen = result.strategies[name], result.strategies[result.recommended]
    if own.dominated:
        return "dominated"
    return "costs more" if own.totals["cost"].mean > chosen.totals["cost"].mean else "saves fewer"


def strategies(result: Appraisal) -> Table:
    header = (
        "Strategy",
        f"Cost a year ({result.plan.currency})",
        "Human deaths",
        "Lives saved",
        "Chance of elimination",
        "Chance of interruption",
        "Verdict",
    )
    shown = [(name, outcome, verdict(result, name)) for name, outcome in result.strategies.items()]
    standard = result.reference
    if standard and all(standard.totals != outcome.totals for _, outcome, _ in shown):
        shown.append((STANDARD, standard, "yardstick"))
    rows = [
        (
            name,
            rounded(yearly_cost(outcome)),
            *map(
                ranged,
                (outcome.totals["human_deaths"], outcome.deaths_averted),
                deaths(result, outcome),
            ),
            chance(outcome.elimination_probability),
            chance(outcome.interruption_probability),
            mark,
        )
        for name, outcome, mark in shown
    ]
    return Table(header, rows, range(1, 6))


def value_for_money(result: Appraisal) -> Table:
    def price(amount: float | None) -> str:
        return "–" if amount is None else "saves money" if amount < 0 else rounded(amount)

    header = (
        "Strategy",
        "Cost for each life saved",
        "Cost for each DALY averted",
        "Step up, for each DALY",
        "Chance of being best",
    )
    rows = [
        (
            name,
            price(outcome.cost_per_death_averted),
            price(outcome.cost_per_daly_averted),
            "dominated"
            if outcome.dominated and name != result.recommended
            else price(outcome.incremental_cost_per_daly),
            chance(outcome.chance_best),
        )
        for name, outcome in result.strategies.items()
    ]
    return Table(header, rows, range(1, 5))


def cost_parts(result: Appraisal) -> Table:
    outcomes = result.strategies.values()
    parts = list(dict.fromkeys(p for o in outcomes for p, cost in o.cost_parts.items() if cost))
    costs = with_totals([[o.cost_parts.get(part, 0) for part in parts] for o in outcomes])
    rows = [(name, *row) for name, row in zip(result.strategies, costs, strict=True)]
    return Table(("Strategy", *map(part_title, parts), "Total"), rows, range(1, len(parts) + 2))


def with_totals(rows: Sequence[Sequence[float]]) -> list[list[str]]:
    """Each row's amounts, and their sum as written.

    All go to the nearest of one unit, so that the same amount reads the same in every row.
    """
    # Each amount can move its total by half a unit.
    coarsest = [2 * _TOTAL_ERROR * sum(map(abs, row)) / len(row) for row in rows if any(row)]
    unit = 10 ** floor(log10(max(1, min(coarsest, default=1))))
    written = ([round(amount / unit) * unit for amount in row] for row in rows)
    return [[f"{amount:,}" for amount in (*row, sum(row))] for row in written]


def part_title(part: str) -> str:
    return capitalized(part.replace("_", " ").replace("pep", "PEP"))


def years(outcome: StrategyOutcome, plan: Plan) -> Table:
    """Columns that are zero throughout are left out."""
    shown = [
        measure
        for measure in MEASURE_TITLES
        if measure in ("rabid_dogs", "human_deaths") or any(s.mean for s in outcome.yearly[measure])
    ]
    rows = [
        (
            str(year_number(plan, year)),
            *(
                ranged(spread)
                if measure in ("rabid_dogs", "human_deaths", "cost")
                else rounded(spread.mean)
                for measure in shown
                for spread in [outcome.yearly[measure][year]]
            ),
            f"{lowest.mean:.0%}",
        )
        for year, lowest in enumerate(outcome.yearly["lowest_immunity"])
    ]
    header = ("Year", *(MEASURE_TITLES[measure] for measure in shown), "Lowest immunity")
    return Table(header, rows, range(1, len(header)))


def levers(result: Appraisal) -> Table:
    rows = [
        (
            assumption_title(result.plan, lever.key),
            percent(lever.chance_when_low),
            percent(lever.chance_when_high),
            f"{lever.instead}, {'above' if lever.overturns_when_high else 'below'} "
            f"{figure(lever.flips_at, 3)}"
            if lever.instead
            else "no change",
        )
        for index, lever in enumerate(result.levers)
        if index < _MOST_LEVERS or lever.instead
    ]
    return Table(("Assumption", "When low", "When high", "Better choice"), rows, (1, 2))


def assumptions(result: Appraisal) -> Table:
    rows = [
        (
            f"{assumption_title(result.plan, key)} ({key})",
            figure(one.value, 6),
            "fixed" if one.low == one.high else f"{figure(one.low)} to {figure(one.high)}",
            figure(result.means.get(key), 3),
            "default" if one.is_default else "yours",
            one.source,
        )
        for key, one in result.plan.assumptions.items()
    ]
    return Table(("Assumption", "Value", "Range", "Mean used", "From", "Source"), rows, (1, 2, 3))
