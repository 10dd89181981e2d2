"""A strategy, described. Its pulses and windows belong to the model, but no equation shows them."""

from collections.abc import Iterator, Mapping
from fractions import Fraction

from sympy import Expr

from lyssa.errors import listed
from lyssa.model.expressions.notation import as_text
from lyssa.model.model import Model
from lyssa.model.strategy import Strategy
from lyssa.present.render.document import Points, Section


def strategy_sections(model: Model, name: str | None) -> list[Section]:
    points = [] if name is None else list(_points(model.strategy(name)))
    return [Section(f"The strategy {name}", [Points(points)])] if points else []


def _points(plan: Strategy) -> Iterator[str]:
    if plan.settings:
        yield f"Throughout: {_settings(plan.settings)}."
    for window in plan.windows:
        times = _time("From t =", window.start) + _time(" until t =", window.end)
        yield f"{times}{_time(', and again every', window.every)}: {_settings(window.settings)}."
    for pulse in plan.pulses:
        times = _time("At t =", pulse.at) + _time(", and again every", pulse.every)
        routes = listed(f"{a or 'outside'} → {b or 'outside'}" for a, b in pulse.moves)
        size = f"{'a share' if pulse.is_share else 'a number'} of {as_text(pulse.size)}"
        yield f"{times}{_time(' until t =', pulse.until)}: {size} moves ({routes})."


def _time(opening: str, time: Fraction | None) -> str:
    return "" if time is None else f"{opening} {float(time):.8g}"


def _settings(settings: Mapping[str, Expr]) -> str:
    return listed(f"{name} = {as_text(value)}" for name, value in settings.items())
