"""What is known beside the counts: where the areas are, their dogs, and the doses given."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import fields
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from scipy.sparse import csr_array

from lyssa.advice import as_keys, either, option, with_option
from lyssa.errors import InputError, located, unknown
from lyssa.forecasting.inputs.counts import Counts
from lyssa.forecasting.inputs.immunity import susceptible_shares
from lyssa.formats.areas.areas import Areas
from lyssa.formats.areas.gazetteer import Gazetteer
from lyssa.formats.areas.layer import AreaOptions
from lyssa.formats.areas.reader import AreaFile, read_areas
from lyssa.formats.tables.dates.calendars import period_name, period_number, period_start
from lyssa.formats.tables.options import TableOptions
from lyssa.model.frozen import FrozenMap
from lyssa.planning.dogs.geography import VILLAGE_DOGS, geography_of
from lyssa.planning.inputs.history.records import MOST_YEARS, Record, read_record
from lyssa.vector import Vector

Options = TypeVar("Options", AreaOptions, TableOptions)
File = str | os.PathLike[str]


class Surroundings:
    def __init__(self, path: File | None, options: Mapping[str, Any], dogs: float | None) -> None:
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self.file: AreaFile | None = None
        self.gazetteer: Gazetteer | None = None
        self.dogs = dogs
        """In all, if known."""
        if path is None:
            return
        with _reading("areas", path):
            self.file = found = read_areas(Path(path), _options(AreaOptions, "areas", options))
            for key, values in found.counts.items():
                if not values.any():
                    raise InputError(f"Every area has 0 {key}. Check that column.")
        self.gazetteer = Gazetteer(found.name_header, found.names, found.columns)
        self.warnings += (f"{Path(path).name}: {warning}" for warning in found.warnings)
        if dogs is None and "dogs" in found.counts:
            self.dogs = float(found.counts["dogs"].sum())

    @cached_property
    def areas(self) -> Areas | None:
        """Where their dogs are not known, they are in proportion to people, or all alike."""
        if self.file is None:
            return None
        names, counts = self.file.names, self.file.counts
        sizes = counts.get("dogs", counts.get("people", np.ones(len(names))))
        dogs = sizes / sizes.sum() * (self.dogs or VILLAGE_DOGS * len(names))
        people = counts.get("people", np.zeros(len(names)))
        return Areas(names, dogs, people, *self.file.map, FrozenMap(self.file.columns))

    def susceptible(
        self, path: File, options: Mapping[str, Any], counts: Counts, edges: Sequence[date]
    ) -> Vector:
        """By period, and by area or in one column."""
        if self.dogs is None:
            raise InputError(
                "Doses tell nothing without the number of dogs. Give it, "
                f"{with_option('dogs', '40000', 'as with')}, or give {option('areas')} with a "
                "column of dogs.",
                str(path),
            )
        with _reading("doses", path):
            usual = {"sum": True, "by": None if self.file else ""}
            chosen = _options(TableOptions, "doses", {**usual, **options})
            record = read_record(Path(path), "doses", chosen, self.gazetteer)
            if not 0 < 12 * edges[-1].year + 12 - record.edges[0] < 12 * 2 * MOST_YEARS:
                raise InputError(
                    f"Its doses start in {_month(record.edges[0])}, which is far from the counts. "
                    "Look for a mistyped date."
                )
        areas = self.areas
        by_area = areas is not None and record.counts.shape[1] == len(areas)
        dogs = areas.dogs if areas and by_area else np.array([self.dogs])
        self.warnings += (f"{record.name}: {warning}" for warning in record.warnings)
        self._remark(record, dogs, edges[len(counts.values)])
        shares = susceptible_shares(record, dogs, edges)
        return shares if counts.names else np.average(shares, 1, dogs, keepdims=True)

    def _remark(self, doses: Record, dogs: Vector, origin: date) -> None:
        if excess := int((doses.counts > 1.5 * dogs).sum()):
            self.warnings.append(
                f"{doses.name}: There are far more doses than dogs ({excess:,} times). Every dog "
                "was taken to be reached. Check the numbers of dogs."
            )
        coming = doses.counts[doses.edges[1:] > period_number(origin, "month")].sum()
        self.notes.append(
            f"{coming:,.0f} doses are planned after the counts end, and are taken to be given."
            if coming
            else f"The doses end in {_month(doses.edges[-1] - 1)}, so the forecast is for no "
            "further vaccination. To allow for planned campaigns, add their rows to the doses."
        )


def kernel_of(areas: Areas) -> csr_array | None:
    """The planner's: for each area, where its rabid dogs bite."""
    if areas.centers is None or len(areas) == 1:
        return None
    reached = geography_of(areas).destinations
    rows = np.repeat(np.arange(len(areas)), reached.shape[1])
    chances = np.full(reached.size, 1 / reached.shape[1])
    return csr_array((chances, (rows, reached.ravel())), (len(areas), len(areas)))


def _month(number: int) -> str:
    return period_name(period_start(int(number), "month"), "month")


def _options(kind: type[Options], name: str, given: Mapping[str, Any]) -> Options:
    known = [field.name for field in fields(kind)]
    for key in given:
        if key not in known:
            raise InputError(unknown("key", key, known), f"--{name}-option")
    return kind(**given)


@contextmanager
def _reading(name: str, path: File) -> Iterator[None]:
    """The flags of `lyssa data` are for the counts, so advice on this file names keys."""
    try:
        with as_keys() as named, located(path):
            yield
    except InputError as error:
        where = either(f" Give such a key with --{name}-option KEY=VALUE.", "")
        has_keys = any(words in error.problem for words in named)
        raise InputError(error.problem + where * has_keys, error.place) from None
