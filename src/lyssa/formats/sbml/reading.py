"""Read an SBML file as a Model."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from sympy import Expr, Symbol

from lyssa.advice import either
from lyssa.errors import InputError, listed, unknown
from lyssa.formats.models.reader import model_from_text
from lyssa.formats.models.writer import model_text
from lyssa.formats.sbml.annotation import read_annotation, restore_what_fits, restore_whole
from lyssa.formats.sbml.document import open_document, unsupported
from lyssa.formats.sbml.event_reading import Events, switch
from lyssa.formats.sbml.library import libsbml
from lyssa.formats.sbml.system import System, ordered, written_out
from lyssa.model import limits, units
from lyssa.model.expressions.trees import ZERO, evaluate, names_in, product
from lyssa.model.flow_recovery import recover_flows
from lyssa.model.frozen import FrozenMap
from lyssa.model.model import Flow, Model, Parameter, write_out
from lyssa.model.strategy import Strategy

_EVENTS = "events"
_PULSES_NOTE = (
    f'Events that move individuals became the default strategy, "{_EVENTS}". Runs follow them, '
    "while R and the equilibria leave them out."
)
_HORIZON = 100


class Imported(NamedTuple):
    model: Model
    notes: tuple[str, ...]
    """What was assumed or renamed."""


def read_sbml(
    path: str | os.PathLike[str],
    *,
    infected: str | Sequence[str] | None = None,
    time_unit: str | None = None,
) -> Imported:
    """`time_unit` says what the file's rates are per. It changes no number."""
    path, notes = Path(path), list[str]()
    libsbml()
    try:
        document = open_document(path, notes)
        source = document.getModel()
        unit, restoring = _time_unit(source, time_unit, notes), list[str]()
        annotation = read_annotation(source, path.stem, restoring)
        model = restore_whole(source, annotation, unit, restoring) if annotation else None
        names: Mapping[str, str] = {}
        if model is None:
            system = System(source, notes)
            model, names = _model(system, path.stem, unit), system.names
            if annotation:
                model = restore_what_fits(model, annotation, restoring)
        notes = restoring if annotation else notes + restoring
        if infected is not None:
            if not annotation:  # its populations were only guessed
                model = replace(model, populations=FrozenMap())
            model = _with_infected(model, infected, names)
    except InputError as error:
        if error.place.startswith(str(path)):
            raise
        raise InputError(error.problem, ", ".join(filter(None, (str(path), error.place)))) from None
    if not model.infected:
        notes.append(
            "SBML does not say which compartments are infected. The model simulates, but has no R "
            "until you "
            + either(
                'name them with "lyssa convert --infected".',
                'add a line such as infected = ["E", "I"] to it.',
            )
        )
    return Imported(model, tuple(notes))


def _checked(model: Model) -> Model:
    """Through its file, so that an import meets every check and limit that a file does."""
    return replace(model_from_text(model_text(model), "as a model file"), name=model.name)


def _with_infected(model: Model, infected: str | Sequence[str], names: Mapping[str, str]) -> Model:
    given = infected.replace(",", " ").split() if isinstance(infected, str) else infected
    chosen = [n if n in model.compartments else names.get(n, n) for n in given]
    for name in chosen:
        if name not in model.compartments:
            raise InputError(unknown("compartment", str(name), model.compartments), "infected")
    new_infections = model.new_infections if set(chosen) == set(model.infected) else None
    return _checked(replace(model, infected=tuple(chosen), new_infections=new_infections))


def _model(system: System, name: str, time_unit: str) -> Model:
    events = Events(system)
    values, derived = dict(system.values), {**system.formulas, **system.computed}
    for key in sorted(system.event_targets):
        target = system.names[key]
        if target in system.compartments:
            continue
        start, history = system.starts[target], events.histories[target]
        if start.is_number:
            first = system.fresh(f"{target}_initial") if history else target
            values[first], start = evaluate(start), Symbol(first)
        if target not in values:
            derived[target] = switch([(Fraction(0), start), *history])
    if switched := sorted(target for target, history in events.histories.items() if history):
        system.notes.append(f"Events became switches in time, in [derived]: {listed(switched)}.")
    if events.pulses:
        system.notes.append(_PULSES_NOTE)
    initial = {compartment: system.starts[compartment] for compartment in system.compartments}
    flows, recovered = _flows(system, values, written_out(derived))
    # A reaction's rate needs a name only where a formula uses it.
    formulas = [*derived.values(), *initial.values(), *(flow.rate for flow in flows)]
    unused = {system.names[reaction.getId()] for reaction in system.model.getListOfReactions()}
    unused -= set().union(*map(names_in, formulas))
    model = Model(
        name=name,
        title=system.model.getName() or system.model.getId() or name,
        description="",
        source="",
        time_unit=time_unit,
        horizon=max(Fraction(_HORIZON), 2 * events.last),
        initial=FrozenMap(initial),
        labels=FrozenMap((compartment, system.labels[compartment]) for compartment in initial),
        parameters=FrozenMap(
            (key, Parameter(value, description=system.labels.get(key, "")))
            for key, value in values.items()
        ),
        derived=FrozenMap((n, e) for n, e in ordered(derived).items() if n not in unused),
        flows=flows,
        from_equations=recovered,
        infected=(),
        controls=(),
        new_infections=None,
        populations=FrozenMap(),
        strategies=FrozenMap(
            {
                _EVENTS: Strategy(
                    "The SBML model's events.", pulses=tuple(events.pulses), default=True
                )
            }
            if events.pulses
            else {}
        ),
    )
    for compartment, value in model.initial_values.items():
        if value < 0:
            raise unsupported(
                f'the negative initial value of "{compartment}"', "Shift it to start at 0 or more."
            )
    system.notes.append(f"SBML gives no length of run. The horizon is {float(model.horizon):g}.")
    return _checked(replace(model, description=" ".join(system.notes)))


def _flows(
    system: System, values: dict[str, Fraction], definitions: dict[Symbol, Expr]
) -> tuple[tuple[Flow, ...], bool]:
    """The flows, and whether any of them were recovered from equations."""
    if len(system.compartments) > limits.COMPARTMENTS:
        raise InputError(f"The limit is {limits.COMPARTMENTS} changing species. Remove some.")
    flows, equations, compound, idle = [], dict(system.slopes), [], []
    for name, rate, changes in system.reactions:
        ends = {change: compartment for compartment, change in changes.items()}
        if not changes:
            idle.append(name)
        elif len(ends) == len(changes) and all(change in (-1, 1) for change in ends):
            flows.append(Flow(name, ends.get(-1), ends.get(1), rate))
        else:
            compound.append(name)
            for compartment, change in changes.items():
                equations[compartment] = equations.get(compartment, ZERO) + product(change, rate)
    if idle:
        system.notes.append(f"Reactions that change no species have no flow: {listed(idle)}.")
    if compound:
        system.notes.append(
            "Reactions that do not move exactly one individual were added up as equations, and "
            f"flows were recovered from those: {listed(compound)}."
        )
    if system.slopes:
        system.notes.append(f"Flows were recovered from the rate rules of {listed(system.slopes)}.")
    named = {flow.name for flow in flows}
    for flow in recover_flows(equations, values, lambda e: write_out(e, definitions)):
        is_free = flow.name not in named and len(flow.name) <= limits.NAME_LENGTH
        flows.append(flow if is_free else replace(flow, name=system.fresh(flow.name)))
    # A model file needs a flow, even if only events or rules change anything.
    return tuple(flows or [Flow("nothing", None, system.compartments[0], ZERO)]), bool(equations)


def _time_unit(source: Any, given: str | None, notes: list[str]) -> str:
    key = source.getTimeUnits() if source.getLevel() > 2 else "time"
    definition, seconds = source.getUnitDefinition(key), 1.0 if key == "second" else 0.0
    if definition is not None and definition.getNumUnits() == 1:
        unit = definition.getUnit(0)
        if unit.isSecond() and unit.getExponentAsDouble() == 1 and abs(unit.getScale()) < 100:
            seconds = unit.getMultiplier() * 10.0 ** unit.getScale()
    # A year may be given as 365 days, and a month as 30.
    declared = next(
        (u for u, days in units.DAYS.items() if math.isclose(seconds, days * 86400, rel_tol=0.02)),
        None,
    )
    if given is not None:
        chosen = units.unit_named(str(given).strip())
        if chosen is None:
            raise InputError(unknown("time unit", str(given), units.DAYS), "time unit")
        if declared not in (None, chosen):
            notes.append(f"The file declares {declared}s. Its numbers are read as per {chosen}.")
        return chosen
    if declared is None:
        found = f"a time unit of {seconds:g} s" if seconds else "no time unit that Lyssa knows"
        notes.append(
            f"The file declares {found}. One unit of its time is called a day here, and no number "
            "was converted. If that is wrong, "
            + either(
                'correct it with "lyssa convert --time-unit".',
                "change time_unit in the model file.",
            )
        )
    return declared or "day"
