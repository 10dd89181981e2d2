"""How far each parameter's slider runs."""

import math
from dataclasses import dataclass

from lyssa.analysis.results import Analysis
from lyssa.model.shares import upper_limits
from lyssa.present.durations import in_days
from lyssa.web import limits

_STEPS = 200


@dataclass(frozen=True)
class Slider:
    name: str
    low: float
    high: float
    step: float
    is_in_days: bool


def sliders(analysis: Analysis) -> list[Slider]:
    """The controls come first, and each runs past the value at which R is 1."""
    model = analysis.model
    found, highest, days = [], upper_limits(model), in_days(model)
    for name in list(dict.fromkeys([*model.controls, *model.parameters]))[: limits.SLIDERS]:
        parameter, control = model.parameters[name], analysis.controls.get(name)
        marks = [parameter.value, *(parameter.range or ())]
        if control:
            marks += [control.threshold or 0, *control.group_thresholds.values()]
        scale = days.get(name, 1)
        high = _round_up(2 * scale * max(map(abs, marks))) if any(marks) else 1
        limit = control.limit if control and control.limit else highest.get(name, math.inf)
        if parameter.value <= limit:
            high = min(high, limit * scale)
        low = -high if min(marks) < 0 else 0
        found.append(Slider(name, low, high, _round_up((high - low) / _STEPS), name in days))
    return found


def _round_up(value: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = math.floor(math.log10(value))
    rounded = (float(f"{digit}e{power}") for digit in (1, 2, 5, 10))
    return next(number for number in rounded if number >= value * (1 - 1e-12))
