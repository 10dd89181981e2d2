"""What is to be estimated, and the scale on which it is searched for."""

import math
from collections.abc import Iterable, Mapping, Sized
from dataclasses import dataclass

import numpy as np

from lyssa.advice import either
from lyssa.errors import InputError, located
from lyssa.model.expressions import quantities
from lyssa.model.model import Model, by_member, require_parameter
from lyssa.model.shares import upper_limits
from lyssa.vector import Vector

MOST_UNKNOWNS = 30
_REACH = 1000
Bounds = tuple[quantities.Value, quantities.Value] | None
Wanted = str | Iterable[str] | Mapping[str, Bounds]


@dataclass(frozen=True)
class Unknown:
    """Searched for on a logarithmic scale, unless it may be zero or less."""

    name: str
    start: float
    low: float
    high: float

    def coordinate(self, value: float) -> float:
        return math.log(value) if self.low > 0 else 4 * value / (self.high - self.low)

    def value(self, coordinate: Vector) -> Vector:
        return np.exp(coordinate) if self.low > 0 else coordinate * (self.high - self.low) / 4


def read_unknowns(model: Model, wanted: Wanted) -> list[Unknown]:
    """Bounds are those given, or the parameter's range, or a thousandfold each way."""
    if not isinstance(wanted, Mapping):
        wanted = dict.fromkeys([wanted] if isinstance(wanted, str) else wanted)
    given = by_member(model, wanted)
    if not 0 < len(given) <= MOST_UNKNOWNS:
        raise InputError(
            f"Name from 1 to {MOST_UNKNOWNS} parameters or initial values to estimate."
        )
    found = []
    for name, bounds in given.items():
        with located(f"--estimate {name}"):
            require_parameter(name, [*model.parameters, *model.initial], model.derived)
            value = float({**model.values, **model.initial_values}[name])
            low, high = _bounds(model, name, value, bounds)
            middle = math.sqrt(low * high) if low > 0 else (low + high) / 2
            found.append(Unknown(name, value if low <= value <= high else middle, low, high))
    return found


def _bounds(model: Model, name: str, value: float, given: Bounds) -> tuple[float, float]:
    if given is None and name in model.parameters:
        given = model.parameters[name].range
    if given is None:
        if value <= 0:
            raise InputError(
                f"Its value, {value:g}, gives no scale. "
                + either(f"Give bounds, as in {name}=0:10.", "Give its lowest and highest values.")
            )
        limit = upper_limits(model).get(name, math.inf)
        is_binding = value <= limit <= max(1, value * _REACH)
        return value / _REACH, limit if is_binding else value * _REACH
    if isinstance(given, str) or not isinstance(given, Sized) or len(given) != 2:
        raise InputError(
            f'Give two bounds, as in {{"{name}": (0.1, 10)}}, or None for the default.'
        )
    low, high = (float(quantities.number(end, model.time_unit)) for end in given)
    if low > high:
        raise InputError(
            f"These bounds run backward, from {low:g} to {high:g}. Put the lower first."
        )
    if low == high or (name in model.initial and low < 0):
        raise InputError("Give two different bounds, and none below 0 for an initial number.")
    return low, high
