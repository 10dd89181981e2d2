"""Find the periods at either end that a record of dated cases covers only in part."""

import math

import numpy as np

from lyssa.formats.tables.dates.calendars import (
    PERIODS,
    PERIODS_A_YEAR,
    after,
    period_name,
    spacing,
)
from lyssa.formats.tables.dates.periods import distinct_days, grain_indices
from lyssa.formats.tables.rows import Rows
from lyssa.formats.tables.surveillance import Surveillance
from lyssa.vector import Vector

_BY_CHANCE, _NEGLIGIBLE = 0.05, 0.1


def without_part_periods(
    values: Vector, table: Surveillance, rows: Rows, notes: list[str]
) -> Vector:
    """The first becomes unknown, and the last is dropped, so that it is forecast.

    Such a record does not say when it starts or stops. A silence too long for chance shows it.
    """
    if not (table.start and rows.timeline and rows.timeline.grains is not None) or len(values) < 3:
        return values
    days, grain = distinct_days(rows), PERIODS[np.bincount(grain_indices(rows)).argmax()]
    if grain == "day" and all(day.day == 1 for day in days):
        grain = "month"  # as a spreadsheet saves months
    if grain == table.period or (table.layout == "table" and spacing(days) != "day"):
        return values
    totals, span = np.nansum(values, axis=1), max(PERIODS_A_YEAR[table.period] // 4, 1)
    length = 365.25 / PERIODS_A_YEAR[table.period]

    def is_partial(silent_days: int, nearby: Vector) -> bool:
        share = silent_days / length
        return share > _NEGLIGIBLE and math.exp(-share * nearby.mean()) < _BY_CHANCE

    values = values.copy()
    if is_partial((days[0] - table.start).days, totals[1 : 1 + span]):
        values[0] = np.nan
        notes.append(
            f"The record seems to start on {days[0]}, so the {table.period} "
            f"{period_name(table.start, table.period)} was taken as not known."
        )
    last, end = (after(table.start, table.period, len(values) + step) for step in (-1, 0))
    if is_partial((end - after(days[-1], grain)).days, totals[-1 - span : -1]):
        values = values[:-1]
        notes.append(
            f"The record seems to stop on {days[-1]}, so the {table.period} "
            f"{period_name(last, table.period)} is forecast, and its cases so far "
            f"({totals[-1]:,.0f}) are not used."
        )
    return values
