"""A plan's [history], on a calendar that ends where the plan starts."""

from calendar import month_name

import numpy as np

from lyssa.advice import as_keys, either, set_option
from lyssa.errors import InputError
from lyssa.formats.areas.gazetteer import Gazetteer
from lyssa.formats.models.layers import Entry
from lyssa.formats.tables.options import TableOptions
from lyssa.planning.inputs.contents import History, PastCounts
from lyssa.planning.inputs.data_files import DataFiles
from lyssa.planning.inputs.history.records import MOST_YEARS, Record, read_record


def read_history(
    entry: Entry, start_year: int | None, areas: Gazetteer | None, files: DataFiles
) -> tuple[History | None, int | None]:
    """With the plan's first year, which by default is the one after the record."""
    stated = entry.value.model_fields_set
    if "detected" in stated and "cases" not in stated:
        raise InputError(
            "This is the share of rabid dogs that are in the record. "
            + either('Add cases = "cases.csv", or remove it.', "Upload the cases, or clear it."),
            str(entry.at("detected")),
        )
    records = {}
    for kind in filter(stated.__contains__, ("doses", "cases")):
        given = getattr(entry.value, kind)
        options = given.model_dump(exclude={"file"}) | {"where": given.where or None}
        options["absent"] = given.absent and given.absent.lower()
        with files.reading(Entry(given, entry.at(kind))) as path:
            records[kind] = read_record(path, kind, TableOptions(**options), areas)
        files.warn(path.name, records[kind].warnings)
    if not records:
        return None, start_year
    year = start_year or max(-(-int(record.edges[-1]) // 12) for record in records.values())
    past = {}
    for kind, record in records.items():
        none_since = (getattr(entry.value, kind).absent or "").lower() == "zero"
        with as_keys():
            past[kind] = _before(record, kind, year, none_since, files, entry.at(kind))
    return History(**past), year


def _before(
    record: Record, kind: str, year: int, none_since: bool, files: DataFiles, place: object
) -> PastCounts:
    edges = record.edges - 12 * year
    if edges[0] < -12 * MOST_YEARS:
        raise InputError(
            f"This record starts in {_named(record.edges[0])}, more than the limit of "
            f"{MOST_YEARS} years before the plan's start in {year}. Check start_year, and look "
            "for a mistyped date.",
            str(place),
        )
    periods = int((edges[1:] <= 0).sum())
    if not periods:
        raise InputError(
            f"This record starts in {_named(record.edges[0])}, and has nothing before the plan's "
            f"start in {year}. Give a later start_year, or leave that out.",
            str(place),
        )
    edges, counts, later = edges[: periods + 1], record.counts[:periods], record.counts[periods:]
    if np.isnan(counts).all():
        raise InputError(f"This record has no number of {kind} before {year}.", str(place))
    if len(later):
        rows = int((record.row_months >= record.edges[periods]).sum())
        note = (
            f"Left out {rows:,} {'row' if rows == 1 else 'rows'} with {np.nansum(later):,.0f} "
            f"{kind}, since the plan starts in January {year}."
        )
        files.warn(record.name, [note])
    gap, step = -int(edges[-1]), int(edges[1] - edges[0])
    if none_since:
        edges = np.r_[edges, np.arange(edges[-1] + step, 1, step)]
        counts = np.pad(counts, ((0, len(edges) - 1 - periods), (0, 0)))
    # Campaigns are yearly, so some months without doses are no gap.
    elif gap >= (12 if kind == "doses" else 1):
        meaning = "No doses are counted" if kind == "doses" else "The cases are not known"
        note = (
            f"It ends in {_named(record.edges[periods] - 1)}, and the plan starts in January "
            f"{year}. {meaning} in between. If there were none, {set_option('absent', 'zero')}."
        )
        files.warn(record.name, [note])
    return PastCounts(edges, counts)


def _named(month: int) -> str:
    return f"{month_name[month % 12 + 1]} {month // 12}"
