"""Turn a plan file's [strategies] into Program objects, with every round written out."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import get_args

from lyssa.advice import as_typed, key_words
from lyssa.errors import InputError, located, unknown
from lyssa.formats.areas.gazetteer import Gazetteer
from lyssa.formats.models.layers import Entry
from lyssa.model.expressions import quantities
from lyssa.model.frozen import FrozenMap
from lyssa.planning.inputs.contents import Allocation, Assumption, Program, Round
from lyssa.planning.inputs.schema import PhaseEntry, VaccinationEntry
from lyssa.planning.inputs.values import SHARE, YEARLY_SHARE, Scale

MOST_ROUNDS = 600
"""Of one kind in one strategy: a round a month over the longest horizon."""

_GROUPS = ("all", "unowned")


def read_program(
    entry: Entry, years: int, assumptions: Mapping[str, Assumption], gazetteer: Gazetteer | None
) -> Program:
    given = entry.value
    for action, cost in (("culling", "dog_culled"), ("sterilization", "dog_sterilized")):
        if getattr(given, action) and f"costs.{cost}" not in assumptions:
            raise InputError(
                f'The cost of {action} has no default. Add "{cost} = ..." under [costs], '
                "with your cost for one dog.",
                str(entry.at(action)),
            )
    routine = None
    if "routine_vaccination" in given.model_fields_set:
        routine = _coverage(_part(entry, "routine_vaccination"), YEARLY_SHARE)
    areas = _areas(_part(entry, "areas"), gazetteer)
    return Program(
        description=given.description.strip(),
        vaccination=_rounds(_part(entry, "vaccination"), years, areas, gazetteer),
        culling=_rounds(_part(entry, "culling"), years, areas, gazetteer),
        sterilization=_rounds(_part(entry, "sterilization"), years, areas, gazetteer),
        routine_vaccination=routine,
        rabid_culling=_share(entry, "rabid_culling"),
        pep=_pep(_part(entry, "pep"), assumptions),
        pre_exposure=_share(entry, "pre_exposure"),
        areas=areas,
    )


def _part(entry: Entry, key: str) -> Entry:
    return Entry(getattr(entry.value, key), entry.at(key))


def _share(entry: Entry, key: str, scale: Scale = SHARE) -> float:
    value, place = _part(entry, key)
    with located(place):
        return scale.read(value)


def _coverage(entry: Entry, scale: Scale = SHARE) -> tuple[float, float]:
    return _share(entry, "owned", scale), _share(entry, "unowned", scale)


def _pep(entry: Entry, assumptions: Mapping[str, Assumption]) -> Mapping[str, float]:
    chances = {}
    if entry.value.free:
        seeking = (assumptions[f"people.{key}"].value for key in ("seek_pep", "seek_pep_if_free"))
        chances["people.seek_pep"] = max(seeking)
    for key in ("seek_pep", "start_pep", "complete_pep"):
        if key in entry.value.model_fields_set:
            chances[f"people.{key}"] = _share(entry, key)
    return FrozenMap(chances)


def _reach(phase: Entry) -> tuple[float, float]:
    if isinstance(phase.value, VaccinationEntry):
        return _coverage(_part(phase, "coverage"))
    group = phase.value.dogs.strip().lower()
    if group not in _GROUPS:
        raise InputError(unknown("group of dogs", group, _GROUPS), str(phase.at("dogs")))
    share = _share(phase, "share")
    return (share if group == "all" else 0), share


def _areas(entry: Entry, gazetteer: Gazetteer | None) -> tuple[int, ...] | None:
    if entry.value is None:
        return None
    with located(entry.place):
        if gazetteer is None:
            raise InputError('This plan has no areas. Add file = "villages.csv" under [areas].')
        if isinstance(entry.value, dict):
            chosen = set.intersection(*(gazetteer.having(*pair) for pair in entry.value.items()))
            if not chosen:
                raise InputError("No area fits all of these columns. Remove one.")
            return tuple(sorted(chosen))
    named: dict[int, str] = {}
    for index, name in enumerate(entry.value):
        with located(entry.at(index)):
            if (position := gazetteer.position(name)) in named:
                raise InputError(f'"{name}" is already here, as "{named[position]}". Remove one.')
            named[position] = name
    return tuple(sorted(named))


def _spread(phase: Entry) -> Allocation:
    given = getattr(phase.value, "spread", "everywhere")
    for choice in get_args(Allocation):
        if choice == "-".join(given.lower().replace("_", " ").split()):
            return choice
    raise InputError(unknown("spread", given, get_args(Allocation)), str(phase.at("spread")))


def _rounds(
    entry: Entry, years: int, inherited: tuple[int, ...] | None, gazetteer: Gazetteer | None
) -> tuple[Round, ...]:
    phases = [Entry(phase, entry.at(index)) for index, phase in enumerate(entry.value)]
    spans = sorted(((*_span(phase, years), phase) for phase in phases), key=lambda span: span[0])
    rounds: list[Round] = []
    everywhere = range(len(gazetteer.names) if gazetteer else 1)
    busy_until = [Fraction(0)] * len(everywhere)
    for start, end, phase in spans:
        areas = _areas(_part(phase, "areas"), gazetteer) or inherited
        for area in areas or everywhere:
            if start < busy_until[area]:
                where = f' in "{gazetteer.names[area]}"' if gazetteer else ""
                raise InputError(
                    f"This phase starts {float(start):g} years in, while another runs{where} until "
                    f"{float(busy_until[area]):g}. End the earlier one by then, with "
                    f"{_named('until')}.",
                    str(phase.place),
                )
            busy_until[area] = end
        with located(phase.at("every")):
            times = _times(phase.value, start, end, MOST_ROUNDS - len(rounds))
        with located(phase.at("skip")):
            times = _without_years(times, phase.value.skip)
        reach, spread = _reach(phase), _spread(phase)
        rounds += (Round(time, *reach, areas, spread) for time in times)
    return tuple(sorted(rounds, key=lambda each: each.time))


def _named(key: str) -> str:
    return key_words(key, quoted=True)


def _time_since_start(given: object, key: str) -> Fraction:
    try:
        return quantities.time(given, "year")
    except InputError:
        raise InputError(
            f"Give {_named(key)} as a length of time of 0 or more, "
            + as_typed('such as "2 years" or "18 months", or leave it out.')
        ) from None


def _span(phase: Entry, years: int) -> tuple[Fraction, Fraction]:
    with located(phase.at("from")):
        start = _time_since_start(phase.value.start, "from")
        if start >= years:
            raise InputError(
                f"This starts after the plan's {years} years are over. Give {_named('from')} as "
                + as_typed('the time since the plan\'s start, such as "2 years", ')
                + f"or raise {_named('years')}."
            )
    if phase.value.until is None:
        return start, Fraction(years)
    with located(phase.at("until")):
        end = _time_since_start(phase.value.until, "until")
        if end <= start:
            raise InputError(
                f"This ends before its first round. Put {_named('until')} after {_named('from')}."
            )
        if end > 1000:
            raise InputError(
                f"Give {_named('until')} as the time since the plan's start, "
                + as_typed('such as "5 years", and not as a calendar year.')
            )
    return start, min(end, Fraction(years))


def _times(phase: PhaseEntry, start: Fraction, end: Fraction, most: int) -> list[Fraction]:
    try:
        every = quantities.time(phase.every, "year", positive=True)
    except InputError:
        raise InputError(
            f"Give {_named('every')} as a length of time above 0, "
            + as_typed('such as "1 year" or "6 months".')
        ) from None
    count = math.ceil((end - start) / every)
    if count > most:
        raise InputError(
            f"This makes more than the limit of {MOST_ROUNDS} rounds. Lengthen {_named('every')}, "
            f"or use {key_words('routine_vaccination')} for vaccination that goes on all year."
        )
    return [start + index * every for index in range(count)]


def _without_years(times: list[Fraction], missed: Sequence[int]) -> list[Fraction]:
    held = sorted({math.floor(time) + 1 for time in times})
    for year in missed:
        if year not in held:
            raise InputError(
                f"There is no round to skip in year {year}. The plan's first year is 1, and "
                f"the rounds fall in these years: {', '.join(map(str, held))}."
            )
    return [time for time in times if math.floor(time) + 1 not in missed]
