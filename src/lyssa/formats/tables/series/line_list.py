"""Count the cases of a line list in each period."""

import numpy as np

from lyssa.formats.tables.dates.calendars import PERIODS
from lyssa.formats.tables.dates.periods import (
    dated_axis,
    grain_indices,
    numbered_axis,
    refuse_finer,
)
from lyssa.formats.tables.dates.timeline import UNREAD
from lyssa.formats.tables.rows import Rows
from lyssa.formats.tables.series.layout import explain_line_list, warn_of_near_numbers
from lyssa.formats.tables.series.places import read_places, refuse_too_many, skip_placeless
from lyssa.formats.tables.series.result import result
from lyssa.formats.tables.surveillance import Surveillance


def count_cases(rows: Rows) -> Surveillance:
    timeline = rows.timeline
    assert timeline
    rows.skip(timeline.values == UNREAD, f'an unreadable date in "{timeline.column.name}"')
    skip_placeless(rows)
    if timeline.grains is None:
        axis = numbered_axis(rows)
    else:
        usual = PERIODS[np.bincount(grain_indices(rows)).argmax()]
        period = rows.per or ("month" if usual == "day" else usual)
        refuse_finer(usual, period)
        fits = timeline.grains <= PERIODS.index(period)
        if period == "month":
            fits &= timeline.grains != PERIODS.index("week")
        if period != "year" and not (usual == "week" and period == "month"):
            rows.skip(~fits, f"a date too vague to place in a {period}")
        axis = dated_axis(rows, period)
    places, length = read_places(rows), int(axis.slots.max()) + 1
    refuse_too_many(len(places.names), length)
    cells = places.indices * length + axis.slots
    counts = np.bincount(cells, minlength=len(places.names) * length).reshape(-1, length)
    occupied = np.flatnonzero(counts.any(axis=0))
    if len(occupied) > 1 and (gap := np.diff(occupied).max() - 1) > max(length / 2, 24):
        rows.warnings.append(
            f"There is no case for {gap:,} {axis.period}s in a row. Check the first and last "
            "dates for a mistyped year."
        )
    explain_line_list(rows)
    warn_of_near_numbers(rows)
    names = places.names if rows.by else ["count"]
    series = dict(zip(names, counts.astype(float), strict=True))
    return result(rows, axis, series, layout="line list", first_rows=places.first_rows)
