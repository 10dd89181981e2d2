"""A table of surveillance data, described as it was read."""

from itertools import islice

import numpy as np

from lyssa.advice import option
from lyssa.errors import listed
from lyssa.formats.tables.dates.calendars import period_name
from lyssa.formats.tables.surveillance import Surveillance, Values
from lyssa.present.numbers import figure
from lyssa.present.render.document import Block, Paragraph, Points, Table, optional_section

_MOST_SHOWN = 200


def describe(table: Surveillance) -> list[Block]:
    span = f"{table.length:,} {table.period}{'s' * (table.length > 1)}"
    dates = table.dates
    if dates:
        span += f", {period_name(dates[0], table.period)} to {period_name(dates[-1], table.period)}"
    else:
        span += f", with no dates ({option('start')} gives them)"
    timed = f', timed by "{table.time_column}"' if table.time_column else ""
    if table.place_column:
        counts = f'"{table.count_column}"' if table.count_column else "Cases"
        places = f"{len(table.series):,} place{'s' * (len(table.series) > 1)}"
        span += f'. {counts} by "{table.place_column}": {places}'
    header = (
        "Place" if table.place_column else "Series",
        "First",
        "Last",
        "Lowest",
        "Highest",
        "Total",
        "Missing",
    )
    rows = [
        _summary(name, values, name not in table.not_counts)
        for name, values in islice(table.series.items(), _MOST_SHOWN)
    ]
    hidden = len(table.series) - len(rows)
    skipped = [
        f"{len(group.rows):,} ({listed(map(str, group.rows), most=12)}): {group.reason}."
        for group in table.skipped_rows
    ]
    return [
        Paragraph(f"{table.title}: a {table.layout}{timed}. {span}."),
        Table(header, rows, range(1, 7)),
        *([Paragraph(f"{hidden:,} more series were read.")] if hidden else []),
        *optional_section("Skipped rows", [Points(skipped)] if skipped else []),
    ]


def _summary(name: str, values: Values, counted: bool) -> list[str]:
    known = values[~np.isnan(values)]
    shown = (known[0], known[-1], known.min(), known.max()) if len(known) else (None,) * 4
    total = figure(known.sum()) if counted and len(known) else ""
    return [name, *map(figure, shown), total, f"{len(values) - len(known):,}"]
