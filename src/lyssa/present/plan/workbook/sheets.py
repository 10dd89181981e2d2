"""The tables of a plan, unrounded, for spreadsheets."""

from dataclasses import astuple

from lyssa.formats.workbook import CellValue, Sheet
from lyssa.planning.results import Appraisal
from lyssa.present.plan import history
from lyssa.present.plan.area_tables import dose_sheet, named_areas
from lyssa.present.plan.cautions import yearly_cost
from lyssa.present.plan.recommendation import findings
from lyssa.present.plan.tables import part_title, verdict
from lyssa.present.plan.wording import MEASURE_TITLES, TERMS, actions, assumption_title, setting
from lyssa.present.plan.workbook.order_sheets import order_sheets, with_standard

_YEARLY = MEASURE_TITLES | {"lowest_immunity": "Lowest immunity"}
_WHOLE, _TENTHS, _SHARE = "#,##0", "#,##0.0", "0%"
_FORMATS = {"human_deaths": _TENTHS, "lowest_immunity": _SHARE}
_ENDS = ("", ", low", ", high")


def yearly_rows(result: Appraisal) -> tuple[list[str], list[list[CellValue]]]:
    header = [f"{measure}{end}" for measure in _YEARLY for end in ("", "_low", "_high")]
    start = result.plan.start_year
    rows: list[list[CellValue]] = [
        [
            name,
            year + 1,
            *(x for measure in _YEARLY for x in astuple(outcome.yearly[measure][year])),
            *([] if start is None else [start + year]),
        ]
        for name, outcome in result.strategies.items()
        for year in range(result.plan.years)
    ]
    return ["strategy", "year", *header, *["calendar_year"] * (start is not None)], rows


def workbook_sheets(result: Appraisal) -> list[Sheet]:
    sheets = [_summary(result), _yearly(result), _costs(result), _assumptions(result)]
    if result.recommended is None:
        sheets.insert(0, Sheet("No verdict", ["No verdict"], [], remarks=findings(result)))
    if named_areas(result):
        sheets.append(dose_sheet(result))
    return sheets + history.sheets(result) + order_sheets(result)


def _summary(result: Appraisal) -> Sheet:
    columns = {
        "Strategy": "",
        "Verdict": "",
        "Currency": "",
        "Cost a year": _WHOLE,
        **{f"Lives saved{end}": _TENTHS for end in _ENDS},
        "Chance of elimination": _SHARE,
        "Chance of being best": _SHARE,
        "Cost for each life saved": _WHOLE,
        "Cost for each DALY averted": _WHOLE,
        "Step up, for each DALY": _WHOLE,
        **{
            f"{title}{' (discounted)' * (measure in ('dalys', 'cost'))}{end}": _FORMATS.get(
                measure, _WHOLE
            )
            for measure, title in MEASURE_TITLES.items()
            for end in _ENDS
        },
        "Chance of interruption": _SHARE,
        "Chance of no death in the last two years": _SHARE,
    }
    rows = [
        [
            name,
            "yardstick" if outcome is result.reference else verdict(result, name),
            result.plan.currency,
            yearly_cost(outcome),
            *astuple(outcome.deaths_averted),
            outcome.elimination_probability,
            None
            if result.recommended is None or outcome is result.reference
            else outcome.chance_best,
            outcome.cost_per_death_averted,
            outcome.cost_per_daly_averted,
            outcome.incremental_cost_per_daly,
            *(x for measure in MEASURE_TITLES for x in astuple(outcome.totals[measure])),
            outcome.interruption_probability,
            outcome.zero_deaths_probability,
        ]
        for name, outcome in with_standard(result)
    ]
    remarks = [
        result.title,
        setting(result),
        *findings(result),
        *(f"Warning: {warning}" for warning in result.warnings),
        *(f"{name}: {actions(o.program, result.plan)}" for name, o in result.strategies.items()),
        *TERMS.values(),
        *result.notes,
    ]
    return Sheet("Summary", list(columns), rows, dict(enumerate(columns.values())), remarks)


def _yearly(result: Appraisal) -> Sheet:
    header = [title + end for title in _YEARLY.values() for end in _ENDS]
    header += ["Calendar year"] * (result.plan.start_year is not None)
    formats = [_FORMATS.get(measure, _WHOLE) for measure in _YEARLY for _ in _ENDS]
    remark = (
        f"Averages, not discounted, with costs in {result.plan.currency}. "
        "95% of simulated futures lie between low and high."
    )
    rows = yearly_rows(result)[1]
    return Sheet(
        "Yearly", ["Strategy", "Year", *header], rows, dict(enumerate(formats, 2)), [remark]
    )


def _costs(result: Appraisal) -> Sheet:
    rows: list[list[CellValue]] = [
        [name, part_title(part), cost, result.plan.currency]
        for name, outcome in result.strategies.items()
        for part, cost in outcome.cost_parts.items()
    ]
    return Sheet("Costs", ["Strategy", "Part", "Cost (discounted)", "Currency"], rows, {2: _WHOLE})


def _assumptions(result: Appraisal) -> Sheet:
    plan = result.plan
    rows: list[list[CellValue]] = [
        [
            key,
            assumption_title(plan, key),
            a.value,
            a.low,
            a.high,
            "yes" if a.is_default else "no",
            a.source,
            result.means.get(key),
        ]
        for key, a in plan.assumptions.items()
    ]
    return Sheet(
        "Assumptions",
        ["Key", "Meaning", "Value", "Low", "High", "Default", "Source", "Mean used"],
        rows,
        {7: "#,##0.0000"},
    )
