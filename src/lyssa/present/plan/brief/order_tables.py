"""What the recommended strategy needs in each year, as tables of the brief."""

from math import ceil

from lyssa.planning.results import Appraisal, StrategyOutcome
from lyssa.present.plan.tables import part_title, with_total
from lyssa.present.plan.wording import quoted, year_number
from lyssa.present.plan.workbook.order_sheets import ORDERS
from lyssa.present.render.document import Block, Paragraph, Table


def what_to_order(result: Appraisal) -> list[Block]:
    if result.recommended is None:
        return []
    chosen, wastage = result.strategies[result.recommended], result.means["costs.wastage"]
    years = [str(year_number(result.plan, year)) for year in range(result.plan.years)]
    return [
        Paragraph(
            f"For {quoted(result.recommended)}, on average and rounded up, with {wastage:.0%} of "
            "doses wasted. Order PEP for one route, not both."
        ),
        _quantities(chosen, years),
        Paragraph(
            f"Costs in {result.plan.currency}, not discounted. The workbook has each quantity and "
            "its price."
        ),
        _costs(chosen, years),
    ]


def _quantities(chosen: StrategyOutcome, years: list[str]) -> Table:
    # Rounding first keeps a whole number with a trace of floating-point error from going up.
    rows = [
        (year, *(f"{ceil(round(chosen.orders[key][index], 6)):,}" for key in ORDERS))
        for index, year in enumerate(years)
    ]
    header = ("Year", *(title for title, _ in ORDERS.values()))
    return Table(header, rows, range(1, len(header)))


def _costs(chosen: StrategyOutcome, years: list[str]) -> Table:
    items = [item for item in chosen.cost_items if any(item.costs)]
    parts = list(dict.fromkeys(item.part for item in items))
    rows = [
        (year, *with_total([sum(i.costs[index] for i in items if i.part == p) for p in parts]))
        for index, year in enumerate(years)
    ]
    return Table(("Year", *map(part_title, parts), "Total"), rows, range(1, len(parts) + 2))
