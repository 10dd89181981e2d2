"""R on a grid of values of one or two parameters."""

import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, SupportsFloat

import numpy as np

from lyssa.analysis.equilibria.balance import GENERIC_SHARE, NotDefined, steady_version
from lyssa.analysis.reproduction.batches import around
from lyssa.analysis.reproduction.checked import generation_of
from lyssa.analysis.reproduction.next_generation import NextGeneration
from lyssa.errors import InputError, located
from lyssa.model.expressions.quantities import Value
from lyssa.model.model import Model, one_member, parameter_ends, require_parameter
from lyssa.model.shares import upper_limits
from lyssa.vector import Vector

Ranges = Mapping[str, tuple[Value, Value] | None]
_SECONDS = 3


@dataclass(frozen=True, eq=False)
class GridAxis:
    name: str
    current: float
    values: Vector
    immune: Vector | None = None
    """For a vaccination rate, the share that each value keeps immune, the rest being as now."""
    population: str = ""
    complete: bool = True
    """False where the vaccinated can still be infected."""
    label: str = ""
    """For what is no parameter, such as the coverage of a campaign."""


@dataclass(frozen=True, eq=False)
class ReproductionGrid:
    axes: tuple[GridAxis, ...]
    reproduction_numbers: Vector
    """One dimension for each axis, with NaN where R is not defined."""

    def to_dict(self) -> dict[str, Any]:
        numbers = np.ma.masked_invalid(self.reproduction_numbers)
        return {
            "axes": {axis.name: axis.values.tolist() for axis in self.axes},
            "values": numbers.tolist(),
        }


def moved(generation: NextGeneration, values: dict[str, float]) -> NextGeneration | None:
    try:
        return generation.with_parameters(values)
    except (NotDefined, InputError):
        return None


def affordable(generation: NextGeneration, values: dict[str, float]) -> float:
    """How many points such as this there is time for, if each must be solved alone."""
    started = time.thread_time()
    moved(generation, values)
    return _SECONDS / max(time.thread_time() - started, 1e-4)


def reproduction_grid(generation: NextGeneration, axes: Sequence[GridAxis]) -> ReproductionGrid:
    grids = np.meshgrid(*(axis.values for axis in axes), indexing="ij")
    table = {axis.name: grid.ravel() for axis, grid in zip(axes, grids, strict=True)}
    numbers = around(generation, table)[1]
    for row in np.flatnonzero(np.isnan(numbers)):
        if found := moved(generation, {name: float(own[row]) for name, own in table.items()}):
            numbers[row] = found.value()
    return ReproductionGrid(tuple(axes), numbers.reshape(grids[0].shape))


def contour_names(model: Model, ranges: Ranges) -> Ranges:
    found = {}
    for typed, ends in ranges.items() if isinstance(ranges, Mapping) else ():
        with located(f"contour {typed}"):
            found[one_member(model, typed)] = ends
    if len(found) != 2 or len(ranges) != 2:
        raise InputError("Name two different parameters, one for each axis.", "contour")
    return found


def contour_range(model: Model, name: str, ends: tuple[Value, Value] | None) -> tuple[float, float]:
    """A parameter with no ends takes its own range, or else from 0 to twice its value."""
    with located(f"contour {name}"):
        own = _usual_ends(model, name) if ends is None else parameter_ends(model, name, ends)
        return rising_ends(name, own)


def rising_ends(name: str, ends: Iterable[SupportsFloat]) -> tuple[float, float]:
    low, high = map(float, ends)
    if not low < high:
        raise InputError(f"Give two ends, the lower first, as in {name}=0:1.")
    return low, high


def _usual_ends(model: Model, name: str) -> Sequence[float]:
    require_parameter(name, model.parameters, model.derived)
    own = model.parameters[name]
    return own.range or sorted((0, min(2 * own.value or 1, upper_limits(model).get(name, np.inf))))


def generic_model(model: Model, ranges: Mapping[str, tuple[float, float]]) -> Model:
    inside = {name: low + GENERIC_SHARE * (high - low) for name, (low, high) in ranges.items()}
    return model.with_parameters(inside)


def contour_grid(model: Model, ranges: Mapping[str, tuple[float, float]]) -> ReproductionGrid:
    """At constant rates."""
    generation = generation_of(steady_version(generic_model(model, ranges)))
    count = 41 if affordable(generation, {n: ends[1] for n, ends in ranges.items()}) > 400 else 11
    axes = [
        GridAxis(name, model.parameters[name].value, np.linspace(*ends, count))
        for name, ends in ranges.items()
    ]
    return reproduction_grid(generation, axes)
