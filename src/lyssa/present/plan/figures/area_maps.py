"""Which maps a plan gets: immunity, expected cases and planned doses."""

from collections.abc import Sequence

import numpy as np

from lyssa.planning.results import Appraisal
from lyssa.present.plan.area_tables import named_areas, yearly_by_area
from lyssa.present.plan.wording import year_name
from lyssa.present.plots.maps import BaseMap, MapSet
from lyssa.vector import Vector

_DOSES = "Doses a year for each 100 dogs"


def base_map(result: Appraisal) -> BaseMap | None:
    areas = named_areas(result)
    return BaseMap(areas) if areas is not None and len(areas) > 1 else None


def compared(result: Appraisal, most: int) -> list[str]:
    """In the plan's order. The baseline and the recommendation are always among them."""
    baseline, *others = result.strategies
    kept = sorted(others, key=lambda name: name != result.recommended)[: most - 1]
    return [baseline, *(name for name in others if name in kept)]


def immunity(result: Appraisal, names: Sequence[str]) -> MapSet:
    values = {name: yearly_by_area(result, name, "yearly_immunity").mean(axis=1) for name in names}
    return MapSet("Dogs immune, on average", "YlGnBu", values, is_share=True)


def starting_immunity(result: Appraisal) -> MapSet:
    assert result.replay is not None and result.plan.areas is not None
    shares = np.array([result.replay.area_immunity[name] for name in result.plan.areas.names])
    title = f"At the start of {year_name(result.plan, 0)}"
    return MapSet("Dogs immune", "YlGnBu", {title: shares}, is_share=True)


def cases(result: Appraisal, names: Sequence[str]) -> MapSet:
    values = {name: 1000 * _per_dog(result, name, "yearly_rabid_dogs") for name in names}
    return MapSet("Rabid dogs a year for each 1,000 dogs", "OrRd", values)


def doses(result: Appraisal, names: Sequence[str]) -> MapSet:
    values = {name: 100 * _per_dog(result, name, "yearly_doses") for name in names}
    return MapSet(_DOSES, "Purples", values)


def doses_by_year(result: Appraisal, name: str, years: int) -> MapSet:
    rates = 100 * yearly_by_area(result, name, "yearly_doses") / _dogs(result)
    values = {
        year_name(result.plan, year).capitalize(): rates[:, year]
        for year in range(min(years, result.plan.years))
    }
    return MapSet(_DOSES, "Purples", values)


def year_by_year(result: Appraisal, names: Sequence[str]) -> list[MapSet]:
    """Cases, immunity and doses, each with a row for an area and a column for a year."""

    def of(measure: str, factor: Vector | float) -> dict[str, Vector]:
        return {name: factor * yearly_by_area(result, name, measure) for name in names}

    dogs = _dogs(result)
    return [
        MapSet("Rabid dogs for each 1,000 dogs", "OrRd", of("yearly_rabid_dogs", 1000 / dogs)),
        MapSet("Dogs immune", "YlGnBu", of("yearly_immunity", 1.0), is_share=True),
        MapSet(_DOSES, "Purples", of("yearly_doses", 100 / dogs)),
    ]


def _per_dog(result: Appraisal, name: str, measure: str) -> Vector:
    return yearly_by_area(result, name, measure).sum(axis=1) / _dogs(result).sum(axis=1)


def _dogs(result: Appraisal) -> Vector:
    """By area, in the middle of each year. An area without dogs has no rate."""
    plan = result.plan
    assert plan.areas is not None
    growth = plan.assumptions.get("population.growth")
    sizes = (1 + (growth.value if growth else 0.0)) ** (np.arange(plan.years) + 0.5)
    return np.outer(np.where(plan.areas.dogs > 0, plan.areas.dogs, np.nan), sizes)
