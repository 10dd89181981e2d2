"""Choose the series to forecast from a table, and line them up with the areas."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from lyssa.advice import option, set_option, with_option
from lyssa.errors import InputError, located
from lyssa.forecasting.inputs.part_periods import without_part_periods
from lyssa.formats.areas.gazetteer import Gazetteer
from lyssa.formats.tables import headers
from lyssa.formats.tables.data import table_of
from lyssa.formats.tables.grid import Source, source_name
from lyssa.formats.tables.options import TableOptions
from lyssa.formats.tables.rows import Rows, read_rows
from lyssa.formats.tables.series.places import quoted, refuse_too_many
from lyssa.formats.tables.surveillance import Surveillance
from lyssa.planning.inputs.history.records import area_column, area_position, with_options
from lyssa.vector import Vector

_NEARBY_PERIODS = 13
_NOT_PLACES = (
    "population people humans human persons animals dogs dog cats cat cattle livestock wildlife "
    "foxes bats other rabid rabies samples tested positive negative confirmed suspected probable "
    "male female pep patients"
)


@dataclass(frozen=True, eq=False)
class Counts:
    table: Surveillance
    what: str
    """The column's header, or "cases"."""
    names: tuple[str, ...]
    """Of the areas. There are none if the table is of one place."""
    values: Vector
    """By period and area, or in one column. NaN is not known."""
    warnings: list[str]


def read_counts(path: Source, options: TableOptions, areas: Gazetteer | None) -> Counts:
    with located(source_name(path)):
        rows = read_rows(path, options)
        if areas and options.by is None and not options.sum:
            rows = with_options(rows, by=area_column(rows, areas) or None)
        table, omits_zeros = _tabulated(rows)
        notes = list(table.warnings)
        chosen, are_places = _series(table, rows, areas, notes)
        values = np.column_stack([table.counts(name) for name in chosen])
        values = without_part_periods(values, table, rows, notes)
        if np.isnan(values).all():
            raise InputError("It has no count to forecast from. Check that it is the right file.")
        what = (table.count_column or "cases") if are_places else chosen[0]
        if not (are_places and areas):
            return Counts(table, what, tuple(chosen) if are_places else (), values, notes)
        refuse_too_many(len(areas.names), len(values))
        positions = [area_position(table, name, areas, source_name(path)) for name in chosen]
    whole = np.full((len(values), len(areas.names)), 0 if omits_zeros else np.nan, float)
    whole[:, positions] = values
    if unnamed := sorted(set(range(len(areas.names))) - set(positions)):
        meaning = "to have had no cases" if omits_zeros else "to be like the rest, but unreported"
        notes.append(
            f"The counts never name {len(unnamed):,} of the areas, which were taken {meaning}: "
            f"{quoted(areas.names[index] for index in unnamed)}."
        )
    return Counts(table, what, tuple(areas.names), whole, notes)


def _tabulated(rows: Rows) -> tuple[Surveillance, bool]:
    """And whether no row means none."""
    table = table_of(with_options(rows))
    if table.layout != "table" or rows.options.absent:
        return table, table.layout != "table" or rows.options.absent == "zero"
    listed = np.column_stack(list(table.series.values()))
    if not (np.isnan(listed).any() and lacks_zeros(listed)):
        return table, False
    filled = table_of(with_options(rows, absent="zero"))
    gaps = np.isnan(listed).sum() - sum(np.isnan(own).sum() for own in filled.series.values())
    if not gaps:
        return table, False
    note = (
        f"The table has far too few zeros for such small counts, so a {table.period} with no row "
        f"({gaps:,} in all) was taken to have had none. If those are not known, "
        f"{set_option('absent', 'missing')}."
    )
    return replace(filled, warnings=(*filled.warnings, note)), True


def lacks_zeros(counts: Vector) -> bool:
    """Whether there are far fewer than even Poisson counts of these sizes would have.

    If so, the gaps are the zeros, and leaving them out would forecast a case in every period.
    """
    known = ~np.isnan(counts)
    totals, periods = (
        uniform_filter1d(values, _NEARBY_PERIODS, axis=0, mode="constant")[known]
        for values in (np.nan_to_num(counts).clip(0), known.astype(float))
    )
    expected, zeros = np.exp(-totals / periods).sum(), (counts == 0).sum()
    return bool(zeros < min(expected / 2, expected - 2 * np.sqrt(expected)))


def _series(
    table: Surveillance, rows: Rows, areas: Gazetteer | None, notes: list[str]
) -> tuple[list[str], bool]:
    """Their headers, and whether each is a place."""
    names = list(table.series)
    if table.place_column or (areas and not rows.count and any(name in areas for name in names)):
        return names, True
    if len(names) == 1:
        return names, False
    counted = [name for name in names if headers.is_count_name(name)]
    counted = [name for name in counted if headers.key(name) == "cases"] or counted
    if len(counted) == 1 and not headers.is_total(counted[0]):
        notes.append(
            f'The counts are from "{counted[0]}", and not from '
            f"{quoted(name for name in names if name not in counted)}. To change that, use "
            f"{option('count')}."
        )
        return counted, False
    places = [name for name in names if not headers.is_total(name)]
    if table.not_counts or not all(map(_may_be_place, places)):
        raise InputError(
            f"The columns {quoted(names, 8)} could each give the counts. Choose one, "
            f"{with_option('count', (counted or names)[0], 'as with')}."
        )
    if not rows.grid.turned:
        notes.append(
            f"{quoted(places)} were read as places, and added up for the total. To forecast only "
            f"one, name it with {option('count')}."
        )
    return places, True


def _may_be_place(header: str) -> bool:
    is_measure = headers.is_count_name(header) or headers.is_tally_name(header)
    is_kind = not set(headers.words(header)).isdisjoint(_NOT_PLACES.split())
    return headers.may_be_measure(header) and not (is_measure or is_kind)
