"""What to order, where, and what it costs, as sheets of the workbook."""

from lyssa.formats.workbook import MOST_SHEET_ROWS, CellFormula, CellValue, Sheet
from lyssa.planning.results import Appraisal, StrategyOutcome
from lyssa.present.plan.area_tables import named_areas
from lyssa.present.plan.cautions import STANDARD
from lyssa.present.plan.tables import part_title
from lyssa.present.plan.wording import assumption_title, year_number

MOST_WORK_ROWS = MOST_SHEET_ROWS - 10
"""Leaves room for the header and the remarks."""
_WHOLE, _TENTHS, _CENTS = "#,##0", "#,##0.0", "#,##0.00"
ORDERS = {
    "doses_to_order": ("Doses to order", _WHOLE),
    "team_days": ("Team-days", _TENTHS),
    "teams": ("Teams", _WHOLE),
    "days": ("Days for each team", _TENTHS),
    "vials_into_muscle": ("PEP vials, if into the muscle", _WHOLE),
    "vials_into_skin": ("PEP vials, if into the skin", _WHOLE),
}
_HEADER = ["Year", "Dogs to vaccinate", *(title for title, _ in ORDERS.values())]
_FORMATS = dict(enumerate([_WHOLE, *(shown for _, shown in ORDERS.values())], 2))
_UNITS = {
    "dog_vaccinated": "Dogs vaccinated",
    "vaccine_dose": "Doses bought",
    "consumables": "Consumables, by dog",
    "team_day": "Team-days",
    "dog_culled": "Dogs killed",
    "dog_sterilized": "Dogs sterilized",
    "campaign": "Rounds",
    "yearly": "Years of work",
    "pep_course": "Courses",
    "pre_exposure_course": "Courses",
    "livestock_head": "Animals lost",
}


def with_standard(result: Appraisal) -> list[tuple[str, StrategyOutcome]]:
    standard = [(f"Standard: {STANDARD}", result.reference)] if result.reference else []
    return [*result.strategies.items(), *standard]


def order_sheets(result: Appraisal) -> list[Sheet]:
    return [_orders(result), *_work_plan(result), *_budget(result)]


def _basis(result: Appraisal) -> str:
    def mean(key: str) -> float:
        return result.means[f"costs.{key}"]

    return (
        f"Averages over the simulated futures, with {mean('wastage'):.0%} of doses wasted, "
        f"{mean('dogs_per_team_day'):,.4g} dogs for each team-day, and at most "
        f"{mean('campaign_days'):.3g} working days for each round. Doses and team-days include "
        "routine vaccination. Teams are counted only where there is a campaign. Order PEP for one "
        f"route, not both: {mean('vials_into_muscle'):.3g} vials for each course into the muscle, "
        f"or {mean('vials_into_skin'):.3g} into the skin. The sheet Assumptions says which of "
        "these values are illustrative."
    )


def _orders(result: Appraisal) -> Sheet:
    rows: list[list[CellValue]] = [
        [
            name,
            year_number(result.plan, year),
            outcome.yearly["doses"][year].mean,
            *(outcome.orders[key][year] for key in ORDERS),
        ]
        for name, outcome in with_standard(result)
        for year in range(result.plan.years)
    ]
    return Sheet("Orders", ["Strategy", *_HEADER], rows, _FORMATS, [_basis(result)])


def _work_plan(result: Appraisal) -> list[Sheet]:
    areas, name = named_areas(result), result.recommended
    if areas is None or name is None:
        return []
    outcome = result.strategies[name]
    years = min(result.plan.years, max(MOST_WORK_ROWS // len(areas), 1))
    tables = [outcome.area_orders[key][:years].tolist() for key in ORDERS]
    rows: list[list[CellValue]] = [
        [
            area,
            year_number(result.plan, year),
            outcome.areas[area].yearly_doses[year],
            *(table[year][index] for table in tables),
        ]
        for year in range(years)
        for index, area in enumerate(areas.names)
    ]
    remarks = [
        f'The work of "{name}", the recommended strategy. A team can serve several areas in turn, '
        "so take the district's number of teams from the sheet Orders.",
        _basis(result),
    ]
    header = ["Area", *_HEADER]
    if years < result.plan.years:
        # In the header too, since the remarks are a million rows down.
        header[1] = f"Year (only the first {years} of {result.plan.years} fit; see the last row)"
        remarks.append(
            f"A sheet has too few rows for the years from {year_number(result.plan, years)} on. "
            'The sheet Doses by area has their doses, and "lyssa plan --json" has all their work.'
        )
    return [Sheet("Work plan", header, rows, _FORMATS, remarks)]


def _budget(result: Appraisal) -> list[Sheet]:
    plan, outcomes = result.plan, with_standard(result)
    prices = {item.price_key: item.price for _, o in outcomes for item in o.cost_items}
    cells = {key: f"Prices!$B${row}" for row, key in enumerate(prices, 2)}
    rows: list[list[CellValue | CellFormula]] = []
    for name, outcome in outcomes:
        totals: dict[str, float] = {}
        for year in range(plan.years):
            first, when, spent = len(rows) + 2, year_number(plan, year), 0.0
            for item in outcome.cost_items:
                if quantity := item.quantities[year]:
                    row, unit = len(rows) + 2, _UNITS[item.price_key.removeprefix("costs.")]
                    price = CellFormula(cells[item.price_key], prices[item.price_key])
                    cost = CellFormula(f"E{row}*F{row}", quantity * price.value)
                    part = part_title(item.part)
                    rows.append([name, when, part, unit, quantity, price, cost, None])
                    spent += cost.value
            last = len(rows) + 1
            total = CellFormula(f"SUM(G{first}:G{last})", spent) if last >= first else 0
            rows.append([name, when, "Total for the year", None, None, None, None, total])
            totals[f"H{last + 1}"] = spent
        overall = CellFormula("+".join(totals), sum(totals.values()))
        rows.append([name, None, "All years", None, None, None, None, overall])
    money = plan.currency
    header = ["Strategy", "Year", "Part", "Item", "Quantity", "Price", f"Cost ({money})", "Total"]
    remark = (
        "Average quantities times the sheet Prices, not discounted. Where a price has a range, a "
        "total differs a little, by chance, from the sheet Yearly."
    )
    return [
        Sheet("Budget", header, rows, {4: _TENTHS, 5: _CENTS, 6: _WHOLE, 7: _WHOLE}, [remark]),
        Sheet(
            "Prices",
            ["Item", f"Price ({money})"],
            [[assumption_title(plan, key), price] for key, price in prices.items()],
            {1: _CENTS},
            [
                "Each is the mean that was used. Change one, and the sheet Budget follows. The "
                "other sheets, and the choice of strategy, change only when the plan is run again."
            ],
        ),
    ]
