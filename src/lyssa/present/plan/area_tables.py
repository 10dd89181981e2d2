"""Each area's doses in each year."""

import numpy as np

from lyssa.formats.areas.areas import Areas
from lyssa.formats.workbook import CellValue, Sheet
from lyssa.planning.results import Appraisal
from lyssa.present.plan.wording import year_name
from lyssa.present.render.document import Table
from lyssa.vector import Vector

MOST_ROWS, _YEARS_ACROSS = 100, 10
DOSES_MEANING = (
    "Doses are those that go into dogs, on average over the simulated futures, with none added "
    "for waste. Small differences between like years are chance."
)


def named_areas(result: Appraisal) -> Areas | None:
    """The user's own. Villages that Lyssa made up mean nothing to a reader."""
    areas = result.plan.areas
    return areas if areas is not None and areas.from_file else None


def yearly_by_area(result: Appraisal, strategy: str, measure: str) -> Vector:
    assert result.plan.areas is not None
    outcomes = result.strategies[strategy].areas
    return np.array([getattr(outcomes[name], measure) for name in result.plan.areas.names], float)


def dose_rows(result: Appraisal) -> tuple[list[str], list[list[CellValue]]]:
    assert result.plan.areas is not None
    areas, years = result.plan.areas, range(result.plan.years)
    rows: list[list[CellValue]] = [
        [strategy, name, float(dogs), *outcome.areas[name].yearly_doses]
        for strategy, outcome in result.strategies.items()
        for name, dogs in zip(areas.names, areas.dogs, strict=True)
    ]
    return ["strategy", "area", "dogs", *(year_name(result.plan, year) for year in years)], rows


def dose_sheet(result: Appraisal) -> Sheet:
    header, rows = dose_rows(result)
    formats = dict.fromkeys(range(2, len(header)), "#,##0")
    remark = f"{DOSES_MEANING} Dogs are counted at the plan's start."
    return Sheet("Doses by area", [title.capitalize() for title in header], rows, formats, [remark])


def dose_tables(result: Appraisal, strategy: str) -> list[Table]:
    """One for each ten years. Past MOST_ROWS, the areas with fewest doses share a row."""
    assert result.plan.areas is not None
    names = result.plan.areas.names
    # Rounded first, so that the columns add up.
    doses = yearly_by_area(result, strategy, "yearly_doses").round()
    order = np.argsort(-doses.sum(axis=1), kind="stable")
    shown = MOST_ROWS if len(names) <= MOST_ROWS else MOST_ROWS - 1
    rows = [(names[index], doses[index]) for index in sorted(order[:shown])]
    if len(rest := order[shown:]):
        rows.append((f"The other {len(rest):,} areas", doses[rest].sum(axis=0)))
    rows.append(("All areas", doses.sum(axis=0)))
    years = range(result.plan.years)
    return [
        Table(
            ("Area", *(year_name(result.plan, year).capitalize() for year in span)),
            [(name, *(f"{counts[year]:,.0f}" for year in span)) for name, counts in rows],
            range(1, len(span) + 1),
        )
        for span in (years[first : first + _YEARS_ACROSS] for first in years[::_YEARS_ACROSS])
    ]
