"""Where a second column could give the time, say which was taken, or ask."""

from dataclasses import replace
from datetime import date

import numpy as np

from lyssa.advice import set_option, with_option
from lyssa.errors import InputError
from lyssa.formats.tables import headers
from lyssa.formats.tables.dates.cell_dates import is_date, is_year
from lyssa.formats.tables.dates.timeline import UNREAD, Timeline, year_in
from lyssa.formats.tables.grid import Column, Grid


def without_stamps(grid: Grid) -> tuple[Grid, list[Column]]:
    """Set aside the dates of an export or an edit, if another column can give the time."""
    dated = [column for column in grid.columns if column.mostly(is_date)]
    named = [column for column in grid.columns if headers.is_time_name(column.name)]
    stamps = [c for c in dated if headers.is_stamp_name(c.name)]
    constant = len(dated) == 1 and len(dated[0].texts) == 1
    if constant and any(len(column.texts) > 1 and column.mostly(is_year) for column in named):
        stamps = dated
    rest = [column for column in grid.columns if not any(column is stamp for stamp in stamps)]
    if not stamps or not any(c.mostly(is_date) or headers.is_time_name(c.name) for c in rest):
        return grid, []
    return replace(grid, columns=rest), stamps


def doubts_about(timeline: Timeline, grid: Grid, stamps: list[Column]) -> list[str]:
    rivals = list(stamps)
    for column in grid.columns:
        if any(column is part for part in timeline.used) or timeline.grains is None:
            continue
        if headers.is_time_name(column.name) and column.mostly(is_year):
            share = _share_in_another_year(timeline, column)
            if share > 0.5 and not _is_other_calendar(column):
                raise InputError(
                    f'The columns "{column.name}" and "{timeline.used[0].name}" could each give '
                    "the time, and they disagree. Choose one, "
                    f"{with_option('time', column.name, 'as with')}."
                )
            rivals += [column] * (share > 0)
    return [
        f'The time is from "{timeline.column.name}", and not from "{column.name}". To change '
        f"that, {set_option('time', column.name)}."
        for column in rivals
    ]


def _is_other_calendar(column: Column) -> bool:
    """A year of birth, or a financial year, is not meant to agree with the date."""
    return not (headers.unit_of(column.name) or headers.key(column.name) in ("period", "time"))


def _share_in_another_year(timeline: Timeline, column: Column) -> float:
    written = column.each(lambda text: year_in(text[:4]), int)
    days, codes = np.unique(timeline.values, return_inverse=True)
    years = np.array([0 if day == UNREAD else date.fromordinal(day).year for day in days.tolist()])
    known = (written > 0) & (years[codes] > 0)
    # A week's first day may lie in the year before its own.
    late = np.array([day != UNREAD and date.fromordinal(day + 6).year for day in days.tolist()])
    differ = (written != years[codes]) & (written != late[codes])
    return float(differ[known].mean()) if known.any() else 0
