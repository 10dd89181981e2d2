"""Turn a model file's [strategies] into Strategy objects."""

from collections.abc import Mapping
from fractions import Fraction

from sympy import Expr

from lyssa.errors import InputError, located
from lyssa.formats.models.layers import Entry
from lyssa.formats.models.routes import read_route
from lyssa.model import limits
from lyssa.model.expressions import quantities
from lyssa.model.expressions.tokens import plain
from lyssa.model.expressions.trees import evaluate
from lyssa.model.frozen import FrozenMap
from lyssa.model.model import Model, require_parameter, require_same_kind
from lyssa.model.strategy import Pulse, Strategy, Window


def read_strategies(entries: Mapping[str, Entry], model: Model) -> Mapping[str, Strategy]:
    defaults = [entry.at("default") for entry in entries.values() if entry.value.default]
    if len(defaults) > 1:
        raise InputError("Another strategy is the default. Keep one.", str(defaults[1]))
    return FrozenMap((name, _strategy(entry, model)) for name, entry in entries.items())


def _strategy(entry: Entry, model: Model) -> Strategy:
    given = entry.value
    if given.default and given.set:  # runs would then disagree with the analysis
        raise InputError(
            'A default strategy has no "set". Give those values under [parameters].',
            str(entry.at("set")),
        )
    settings = _settings(entry, model)
    with located(entry.at("set")):
        model = model.with_settings(settings)
    windows = [Entry(window, entry.at("windows", i)) for i, window in enumerate(given.windows)]
    pulses = [Entry(pulse, entry.at("pulses", i)) for i, pulse in enumerate(given.pulses)]
    return Strategy(
        given.description,
        settings,
        _windows(windows, model),
        tuple(_pulse(pulse, model) for pulse in pulses),
        given.default,
    )


def _settings(entry: Entry, model: Model) -> Mapping[str, Expr]:
    settings = {}
    for key, value in entry.value.set.items():
        name = plain(key)
        with located(entry.at("set", key)):
            require_parameter(name, model.parameters, model.derived)
            settings[name], time_power = quantities.quantity(value, model.time_unit, model.values)
            require_same_kind(name, model.parameters[name], time_power)
            evaluate(settings[name], model.values)
    return FrozenMap(settings)


def _optional_time(value: object, model: Model) -> Fraction | None:
    return None if value is None else quantities.time(value, model.time_unit, positive=True)


def _windows(entries: list[Entry], model: Model) -> tuple[Window, ...]:
    windows = []
    for entry in entries:
        with located(entry.place):
            start = quantities.time(entry.value.start, model.time_unit)
            end = _optional_time(entry.value.until, model)
            if end is not None and end <= start:
                raise InputError('This window ends before it starts. Put "until" after "from".')
            every = _optional_time(entry.value.every, model)
            if every is not None and (end is None or end - start > every):
                raise InputError(
                    'A window must close before it opens again. With "every", let "from" and '
                    '"until" give its first stretch, as in from = 0.5, until = 0.6, every = 1.'
                )
        windows.append(Window(start, end, _settings(entry, model), every))
    _refuse_overlaps(list(zip(windows, entries, strict=True)))
    return tuple(windows)


def _refuse_overlaps(windows: list[tuple[Window, Entry]]) -> None:
    latest: dict[str, Window] = {}
    for window, entry in sorted(windows, key=lambda pair: pair[0].start):
        for name in window.settings:
            if name in latest and latest[name].covers(window.start):
                raise InputError(
                    f'Two windows set "{name}" at time {float(window.start):g}. '
                    "End the earlier one by then.",
                    str(entry.place),
                )
            latest[name] = window
    repeating = [(window, entry) for window, entry in windows if window.every]
    if len(repeating) > limits.REPEATING_WINDOWS:
        raise InputError(
            f"This strategy passes the limit of {limits.REPEATING_WINDOWS} repeating windows. "
            "Write the season as a formula in t instead.",
            str(repeating[-1][1].place),
        )
    for window, entry in repeating:
        for other, _ in windows:
            shared = window.settings.keys() & other.settings.keys()
            if shared and other is not window and window.overlaps(other):
                raise InputError(
                    f'As this window repeats, it meets another that sets "{min(shared)}", '
                    f"the one from {float(other.start):g}. Move or shorten one of them.",
                    str(entry.place),
                )


def _pulse(entry: Entry, model: Model) -> Pulse:
    given = entry.value
    with located(entry.place):
        is_share = given.share is not None
        if is_share == (given.amount is not None):
            raise InputError("Give a pulse either a share (0 to 1) or an amount (individuals).")
        moves = tuple(read_route(move, model.compartments) for move in given.move)
        if not moves:
            raise InputError('Give the pulse a move, such as "S -> R".')
        if is_share and any(source is None for source, _ in moves):
            raise InputError("A share needs a compartment to come from. Give an amount instead.")
        size = given.share if is_share else given.amount
        pulse = Pulse(
            at=quantities.time(given.at, model.time_unit),
            every=_optional_time(given.every, model),
            until=_optional_time(given.until, model),
            moves=moves,
            size=quantities.quantity(size, model.time_unit, model.values).expression,
            is_share=is_share,
        )
        if pulse.until is not None and pulse.until < pulse.at:
            raise InputError('This pulse ends before it starts. Put "until" after "at".')
        pulse.size_at(model.values)
    return pulse
