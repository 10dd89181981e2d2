"""What the recommended strategy needs in each year, as tables of the brief."""

from math import ceil

from lyssa.planning.results import Appraisal, StrategyOutcome
from lyssa.present.plan.tables import part_title, with_totals
from lyssa.present.plan.wording import quoted, year_number
from lyssa.present.plan.workbook.order_sheets import ORDERS
from lyssa.present.render.document import Block, Paragraph, Table


def what_to_order(result: Appraisal) -> list[Block]:
    if result.recommended is None:
        return []
    chosen, wastage = result.strategies[result.recommended], result.means["costs.wastage"]
    years = [str(year_number(result.plan, year)) for year in range(result.plan.years)]
    wasted = f", with {wastage:.0%} of doses wasted" * any(chosen.orders["doses_to_order"])
    return [
        Paragraph(
            f"For {quoted(result.recommended)}, on average and rounded up{wasted}. Order vaccine "
            "for people who are bitten (PEP) for one route, not both."
        ),
        _quantities(chosen, years),
        Paragraph(
            f"Costs in {result.plan.currency}, not discounted. The workbook has each quantity and "
            "its price."
        ),
        _costs(chosen, years),
    ]


def _quantities(chosen: StrategyOutcome, years: list[str]) -> Table:
    needed = [key for key in ORDERS if any(chosen.orders[key])] or list(ORDERS)
    # Rounding first keeps a whole number with a trace of floating-point error from going up.
    rows = [
        (year, *(f"{ceil(round(chosen.orders[key][index], 6)):,}" for key in needed))
        for index, year in enumerate(years)
    ]
    header = ("Year", *(ORDERS[key][0] for key in needed))
    return Table(header, rows, range(1, len(header)))


def _costs(chosen: StrategyOutcome, years: list[str]) -> Table:
    items = [item for item in chosen.cost_items if any(item.costs)]
    parts = list(dict.fromkeys(item.part for item in items))
    costs = [
        [sum(item.costs[index] for item in items if item.part == part) for part in parts]
        for index in range(len(years))
    ]
    rows = [(year, *row) for year, row in zip(years, with_totals(costs), strict=True)]
    # Summed as written, so that the table adds up both ways.
    _, *columns = zip(*rows, strict=True)
    sums = (sum(int(cell.replace(",", "")) for cell in column) for column in columns)
    rows.append(("All years", *(f"{amount:,}" for amount in sums)))
    return Table(("Year", *map(part_title, parts), "Total"), rows, range(1, len(parts) + 2))
