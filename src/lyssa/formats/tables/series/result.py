"""Put a table's series together with the account of how they were read."""

from pathlib import Path
from typing import Any

from lyssa.formats.tables.dates.periods import TimeAxis
from lyssa.formats.tables.rows import Rows
from lyssa.formats.tables.surveillance import Surveillance, Values


def result(rows: Rows, axis: TimeAxis, series: dict[str, Values], **fields: Any) -> Surveillance:
    for values in series.values():
        values.flags.writeable = False
    name = Path(rows.grid.source).name
    return Surveillance(
        name,
        rows.grid.title or name,
        axis.start,
        axis.period,
        series,
        time_column=rows.timeline.column.name if rows.timeline else None,
        skipped_rows=tuple(rows.skipped),
        warnings=tuple(dict.fromkeys(rows.warnings)),
        place_column=rows.by.name if rows.by else None,
        **fields,
    )
