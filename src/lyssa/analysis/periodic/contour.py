"""R over two parameters under seasons or a strategy, whose coverage and interval count as such."""

import time
from collections.abc import Mapping
from contextlib import suppress
from itertools import product

import numpy as np

from lyssa.analysis.algebra.rational import Budget
from lyssa.analysis.equilibria.balance import NotDefined
from lyssa.analysis.periodic.campaigns import Campaign
from lyssa.analysis.periodic.cycle import Cycle, is_periodic, repeats
from lyssa.analysis.periodic.floquet import Floquet
from lyssa.analysis.periodic.orbit import Orbit
from lyssa.analysis.periodic.seasons import lasting_model, open_windows, require_lasting
from lyssa.analysis.reproduction.grid import (
    GridAxis,
    Ranges,
    ReproductionGrid,
    contour_grid,
    contour_names,
    contour_range,
    generic_model,
    rising_ends,
)
from lyssa.errors import ComputationError, InputError, listed, located
from lyssa.model.expressions import quantities
from lyssa.model.model import Model
from lyssa.model.strategy import Strategy

_OF_ROUNDS = ("coverage", "amount", "setting", "interval")
_COUNTS, _USUAL_SECONDS, _MOST_SECONDS = (21, 11, 7, 5), 8, 40
_TOO_SLOW = "R takes too long to find for a contour of this model. Use compare --vary instead."


def contour_under(model: Model, plan: Strategy, ranges: Ranges) -> ReproductionGrid:
    """`model` already has the strategy's lasting settings."""
    ranges = contour_names(model, ranges)
    of_rounds = [name for name in ranges if name in _OF_ROUNDS and name not in model.parameters]
    if of_rounds and not repeats(plan):
        raise InputError("Name a strategy whose rounds repeat.", f"contour {of_rounds[0]}")
    _require_direct(ranges, plan)
    spans = {n: contour_range(model, n, ends) for n, ends in ranges.items() if n not in of_rounds}
    generic = generic_model(model, spans)
    try:
        require_lasting(generic, plan)
        if not is_periodic(generic, plan):
            _require_direct(ranges, open_windows(plan))
            return contour_grid(lasting_model(model, plan), spans)
        return _periodic_grid(model, Cycle.of(generic, plan), ranges, spans)
    except NotDefined as reason:
        raise InputError(f"There is no R to draw. {reason}", "contour") from None


def _require_direct(ranges: Ranges, plan: Strategy) -> None:
    """The settings are already in force, so they would not move with an axis."""
    for name in ranges:
        if names := plan.setting_inputs.get(name):
            raise InputError(
                f"The strategy sets {listed(names)} from {name}. Draw {names[0]} instead, or write "
                "that formula in the flows.",
                f"contour {name}",
            )


def _periodic_grid(
    model: Model, cycle: Cycle, ranges: Ranges, spans: Mapping[str, tuple[float, float]]
) -> ReproductionGrid:
    # A season that is off now may be on across the grid, and the intervals must keep step with it.
    now = Campaign(cycle.with_parameters({name: model.parameters[name].value for name in spans}))

    def axes_of(count: int) -> list[GridAxis]:
        return [
            GridAxis(name, model.parameters[name].value, np.linspace(*spans[name], count))
            if name in spans
            else _rounds_axis(Campaign(cycle) if name == "interval" else now, name, ends, count)
            for name, ends in ranges.items()
        ]

    lows, highs = zip(*(axis.values[[0, -1]].tolist() for axis in axes_of(2)), strict=True)
    budget, orbit, started = Budget(_MOST_SECONDS), Floquet.of(cycle).orbit, time.thread_time()
    for corner in (lows, highs):
        _number(cycle, dict(zip(ranges, corner, strict=True)), orbit)
    each = (time.thread_time() - started) / 2
    for count in _COUNTS:
        axes = axes_of(count)
        points = list(product(*(axis.values.tolist() for axis in axes)))
        if each * len(points) < _USUAL_SECONDS:
            break
    numbers = []
    for point in points:
        if budget.spent or each * len(points) > _MOST_SECONDS:
            raise ComputationError(_TOO_SLOW)
        numbers.append(_number(cycle, dict(zip(ranges, point, strict=True)), orbit))
    if np.isnan(numbers).all():
        raise NotDefined("It is not defined at any of those values.")
    return ReproductionGrid(tuple(axes), np.reshape(numbers, (len(axes[0].values), -1)))


def _number(cycle: Cycle, point: Mapping[str, float], near: Orbit) -> float:
    parameters = {name: value for name, value in point.items() if name in cycle.model.parameters}
    with suppress(NotDefined, InputError):
        cycle = cycle.with_parameters(parameters)
        # Rounds are spaced first, since rounds of size zero have lost their proportions.
        for name in sorted(point.keys() - parameters.keys(), key="interval".__ne__):
            change = Campaign.spaced if name == "interval" else Campaign.resized
            cycle = change(Campaign(cycle), point[name])
        return Floquet.of(cycle, near).value
    return np.nan


def _rounds_axis(
    campaign: Campaign, name: str, ends: tuple[quantities.Value, ...] | None, count: int
) -> GridAxis:
    unit = campaign.cycle.model.time_unit
    single = {campaign.measure: campaign.has_one_size, "interval": len(campaign.intervals) == 1}
    known = [other for other, is_single in single.items() if is_single]
    with located(f"contour {name}"):
        if name not in known:
            advice = " or ".join(f'"{other}"' for other in known) or "a parameter"
            raise InputError(f"This strategy's rounds have no one {name}. Name {advice} instead.")
        if name == "interval":
            return _interval_axis(campaign, ends, count)
        current, limit = float(max(campaign.sizes)), campaign.limit
        usual = (0, limit or 2 * current or 1)
        low, high = rising_ends(name, usual if ends is None else _read(ends, unit))
        if low < 0 or high > (limit or high):
            raise InputError(f"Keep it from 0{f' to {limit:g}' if limit else ' upward'}.")
    which = "each round" if len(set(campaign.sizes)) == 1 else "the largest round"
    label = f"{name.capitalize()} of {which}"
    if campaign.windows:
        label = f"{next(iter(campaign.windows[0].settings))} during {which}"
    return GridAxis(name, current, np.linspace(low, high, count), label=label)


def _interval_axis(
    campaign: Campaign, ends: tuple[quantities.Value, ...] | None, count: int
) -> GridAxis:
    [every], unit = campaign.intervals, campaign.cycle.model.time_unit
    usual = (max(every / 4, campaign.shortest), 3 * every)
    low, high = rising_ends("interval", usual if ends is None else _read(ends, unit))
    if low <= 0 or low < float(campaign.shortest):
        least = f"{float(campaign.shortest):g}, so that rounds do not run into each other"
        raise InputError(f"Start it above {least}.")
    values, label = np.linspace(low, high, count), f"{unit.capitalize()}s between rounds"
    if steps := campaign.intervals_in_step:
        values = np.array([step for step in steps if low <= step <= high])
        if len(values) < 2:
            raise InputError(
                "Rounds must keep step with the seasons or other rounds. Let the range hold at "
                f"least two of {', '.join(f'{step:g}' for step in steps)}."
            )
        label += f"\n(drawn from {len(values)} intervals that keep step with the cycle)"
    return GridAxis("interval", float(every), values, label=label)


def _read(ends: tuple[quantities.Value, ...], unit: str) -> list[float]:
    if not isinstance(ends, tuple | list) or len(ends) != 2:
        raise InputError("Give two ends, as in (0, 1).")
    return [float(quantities.number(end, unit)) for end in ends]
