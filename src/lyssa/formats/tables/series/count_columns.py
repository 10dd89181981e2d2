"""Choose and read the columns of numbers that become series."""

from typing import NamedTuple

import numpy as np

from lyssa.advice import option, set_option, with_option
from lyssa.errors import InputError
from lyssa.formats.tables import headers
from lyssa.formats.tables.grid import Column
from lyssa.formats.tables.rows import Rows
from lyssa.formats.tables.series.places import quoted
from lyssa.formats.tables.surveillance import Values


class Numbers(NamedTuple):
    column: Column
    values: Values
    """For every row, kept or not."""


def not_a_count(rows: Rows, column: Column, index: int) -> InputError:
    return InputError(
        f'"{column.name}" is {column[index]}, but a count is a whole number and never negative. '
        "Correct it, or write NA if it is missing.",
        rows.grid.place(index),
    )


def _is_counted(name: str) -> bool:
    return headers.is_count_name(name) or headers.is_tally_name(name)


def read_numbers(rows: Rows) -> tuple[dict[str, Numbers], dict[str, InputError]]:
    """The columns that were read, and why each of the others could not be."""
    if not rows.numeric and not rows.count:
        for column in rows.labels:
            if _is_counted(column.name):
                rows.numbers(column)
        raise InputError(
            "It has no column of numbers. If each row is one case, "
            f"{set_option('layout', 'line-list')}."
            if rows.timeline
            else f"It has no column of numbers or dates. Name the dates with {option('time')}."
        )
    columns = [rows.count] if rows.count else [_for_places(rows)] if rows.by else rows.numeric
    read: dict[str, Numbers] = {}
    unreadable: dict[str, InputError] = {}
    for column in columns:
        name = column.name
        if name in read:
            raise InputError(f'More than one column is named "{name}". Rename one of them.')
        try:
            values = rows.numbers(column)
        except InputError as error:
            if _is_counted(name) or len(unreadable) + 1 == len(columns):
                raise
            unreadable[name] = error
            rows.warnings.append(f'Left out "{name}". {error.place}: {error.problem}')
            continue
        if rows.options.absent == "zero" and (rows.grid.turned or rows.grid.labels):
            # A pivot table leaves a cell empty where its source has no row.
            values = np.where(column.each(bool), values, 0)
        plain = _is_counted(name) or rows.grid.turned or len(columns) == 1
        whole = not headers.is_derived(name) and rows.first(values % 1 > 0) is None
        if plain and whole and (negative := rows.first(values < 0)) is not None:
            raise not_a_count(rows, column, negative)
        read[name] = Numbers(column, values)
    return read, unreadable


def _for_places(rows: Rows) -> Column:
    """Each place has one series, so one column must give them all."""
    measures = [c for c in rows.numeric if headers.may_be_measure(c.name)] or rows.numeric
    measures = [c for c in measures if not headers.is_place_number(c.name)] or measures
    counts = [c for c in measures if headers.is_count_name(c.name)]
    likely = counts or [c for c in measures if headers.is_tally_name(c.name)] or measures
    if len(likely) > 1:
        raise InputError(
            f"The columns {quoted((c.name for c in likely), 8)} could each give the counts. "
            f"Choose one, {with_option('count', likely[0].name, 'as with')}."
        )
    if others := [column.name for column in measures if column is not likely[0]]:
        rows.warnings.append(
            f'The counts are from "{likely[0].name}", and not from {quoted(others)}. To change '
            f"that, {set_option('count', others[0])}."
        )
    return likely[0]


def addable(rows: Rows, read: dict[str, Numbers]) -> dict[str, Numbers]:
    """Without the rates, codes and coordinates, whose sums would mean nothing."""
    kept = {
        name: numbers
        for name, numbers in read.items()
        if rows.count
        or _is_counted(name)
        or not (
            headers.is_derived(name)
            or not headers.may_be_measure(name)
            or headers.is_place_number(name)
            or rows.first(numbers.values % 1 > 0) is not None
        )
    }
    if left := [name for name in read if name not in kept]:
        advice = f"To add it up all the same, {set_option('count', left[0], 'give')}."
        if not kept:
            raise InputError(f'"{left[0]}" does not look like a count. {advice}')
        rows.warnings.append(f"Left out {quoted(left)}: only counts can be added up.")
    return kept
