"""Leave out the rows that add up other rows, so that nothing is counted twice."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lyssa.advice import option
from lyssa.formats.tables import headers
from lyssa.formats.tables.grid import Column
from lyssa.formats.tables.rows import Rows
from lyssa.formats.tables.series import place_names
from lyssa.formats.tables.series.place_names import GRAND_TOTAL, PLAIN, SUBTOTAL
from lyssa.formats.tables.series.places import groups_of, name_codes, quoted
from lyssa.formats.tables.surveillance import Values

_MOST_COMPARED = 4
# Small counts add up by chance: a plain name needs this many periods, and this total over them.
_SURE_PERIODS, _SURE_TOTAL = 3, 30


def skip_named_totals(rows: Rows, scattered: bool) -> None:
    """A total stays only where it is all that its period has.

    Among records on `scattered` dates, a total's date does not say what it covers, so none stays.
    """
    assert rows.timeline
    times, grains = rows.timeline.values, rows.timeline.grains
    places = [c for c in rows.labels if c is rows.by or headers.is_place_name(c.name)]
    for column in rows.labels:
        levels = _levels(rows, column)
        finest = levels[rows.kept].min()
        if finest == levels[rows.kept].max():
            continue
        is_place = any(column is place for place in places)
        groups = groups_of(times, *([] if is_place else map(name_codes, places)))
        lowest = np.full(groups.max() + 1, GRAND_TOTAL)
        np.minimum.at(lowest, groups[rows.kept], levels[rows.kept])
        loose = scattered or column is rows.by
        longer = grains > grains[rows.kept].min() if grains is not None else False
        _skip(rows, column, levels > np.where(loose | longer, finest, lowest[groups]), "a total")


def _levels(rows: Rows, column: Column) -> NDArray[Any]:
    countries = headers.is_country_name(column.name) or not {"World", "Global"}.isdisjoint(
        column.texts
    )
    levels = column.each(lambda text: place_names.total_level(text, countries), int)
    codes = [other for other in rows.labels if other.name == "Code"]
    if column.name == "Entity" and codes:
        # Our World in Data gives no code to a group of countries.
        levels = np.maximum(levels, np.where(codes[0].each(bool), PLAIN, SUBTOTAL))
    return levels


def _skip(rows: Rows, column: Column, which: NDArray[Any], reason: str) -> None:
    codes = np.unique(column.codes[which & rows.kept])
    if len(codes):
        names = quoted(dict.fromkeys(column.texts[code] for code in codes))
        rows.totals = rows.totals | (which & rows.kept)
        rows.skip(which, f'{reason}, under {names} in "{column.name}"')


def skip_unnamed_totals(rows: Rows, values: Values) -> None:
    """Such as a country's row among its provinces', which equals their sum in every period."""
    assert rows.timeline
    varied = [column for column in rows.labels if len(column.texts) > 1]
    varied.sort(key=lambda c: (c is not rows.by, not headers.is_place_name(c.name)))
    coded = [(column, name_codes(column)) for column in varied[:_MOST_COMPARED]]
    doubts: dict[str, None] = {}
    searches = []
    for column, codes in coded:
        parents = [(other, numbers) for other, numbers in coded if other is not column]
        hinted = column.each(place_names.may_be_total)
        for parent, _ in parents:
            hinted |= _repeats_name(column, parent)
        # Parts first, since a country's row equals the rest only once their totals have gone.
        searches += [(0, column, codes, hinted, numbers) for _, numbers in parents]
        searches += [(1, column, codes, hinted, blocks) for blocks in _blocks(hinted)]
        searches.append((2, column, codes, hinted, np.zeros(len(codes), int)))
    for stage, column, codes, hinted, within in sorted(searches, key=lambda search: search[0]):
        groups = groups_of(rows.timeline.values, within)
        compared = rows.kept & (np.bincount(groups, rows.kept) > 1)[groups]
        found, periods, total = _sums_of_others(codes, groups, np.where(compared, values, np.nan))
        found &= hinted | (stage != 1)
        sure = found & (hinted | ((periods >= _SURE_PERIODS) & (total >= _SURE_TOTAL)))
        _skip(rows, column, sure, "the sum of other rows")
        likely = found & ~sure & ((periods > 1) | (total >= _SURE_TOTAL))
        doubts |= {column.texts[code]: None for code in np.unique(column.codes[likely])}
    if doubts:
        rows.warnings.append(
            f"The rows of {quoted(doubts)} equal the sum of others, perhaps by chance, and were "
            'kept. If they are totals, write "Total" in place of the name.'
        )


def _repeats_name(column: Column, parent: Column) -> NDArray[Any]:
    """A region's own row may have the region's name for its district."""
    known = {text: code for code, text in enumerate(parent.texts)}
    return np.asarray(column.each(lambda text: known.get(text, -1), int) == parent.codes)


def _blocks(hinted: NDArray[Any]) -> list[NDArray[Any]]:
    """The runs of rows that such names as "All North" head, and those that they end."""
    if not hinted.any():
        return []
    changes = np.diff(hinted.astype(int), prepend=0)
    return [np.cumsum(changes > 0), np.cumsum(changes < 0)]


def _sums_of_others(
    codes: NDArray[Any], groups: NDArray[Any], values: Values
) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """The rows whose name always has the sum of the rest of its group.

    With each, the number of periods in which that takes two rows or more, and its total in them.
    """
    known, values = ~np.isnan(values), np.nan_to_num(values)
    halves = np.isclose(2 * values, np.bincount(groups, values)[groups], rtol=1e-9, atol=0)
    telling = halves & (values > 0) & (np.bincount(groups, values > 0)[groups] > 2)
    always = (np.bincount(codes, ~halves & (values > 0)) == 0)[codes]
    periods = np.bincount(codes, telling)[codes]
    # A place with one large count among its zeros is no total.
    zeros = np.bincount(codes, known & ~halves & (values == 0))[codes]
    found = known & always & (periods > 0) & (zeros <= periods)
    return found, periods, np.bincount(codes, values * telling)[codes]


def warn_of_shortfall(rows: Rows, values: Values) -> None:
    """A total above the sum of the rows that were kept holds cases that no other row does."""
    assert rows.timeline
    if not rows.totals.any():
        return
    groups = groups_of(rows.timeline.values)
    sums = np.bincount(groups, np.where(rows.kept, values, 0))[groups]
    short = (
        rows.totals & (values > sums * (1 + 1e-9)) & (np.bincount(groups, rows.kept) > 0)[groups]
    )
    if short.any():
        index = int(short.argmax())
        rows.warnings.append(
            f"The total in {rows.grid.label(index)} is {values[index]:,.10g}, but the rows read "
            f"for its period add up to {sums[index]:,.10g}. To read the totals instead, choose "
            f"them with {option('where')}."
        )
