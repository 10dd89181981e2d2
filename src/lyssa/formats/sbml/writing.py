"""Write a Model as SBML Level 3 Version 2."""

import html
import json
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from sympy import Expr, Symbol

from lyssa.errors import InputError, printable
from lyssa.formats.models.writer import model_text
from lyssa.formats.sbml.library import libsbml
from lyssa.formats.sbml.math_nodes import node, number, tree
from lyssa.model import limits, units
from lyssa.model.expressions.parser import RESERVED
from lyssa.model.expressions.trees import TIME, constant, evaluate, names_in, substitute
from lyssa.model.model import Model
from lyssa.model.strategy import Strategy

NAMESPACE = "urn:lyssa:sbml:1"
_SECONDS_A_DAY = 86_400

Change = tuple[Fraction, str, dict[str, Expr]]
"""An event's time, its kind, and the values that it assigns."""


class Identifiers:
    """A unique ASCII id for everything in a model. A name that is one already keeps it."""

    def __init__(self, model: Model) -> None:
        names = [*model.compartments, *model.parameters, *model.derived]
        # Simulators select the clock by the id "time".
        kept = {name for name in names if name.isascii() and name != "time"}
        self._taken = {*kept, *RESERVED, "time"}
        self._tried: Counter[str] = Counter()
        self.names = {name: name if name in kept else self.fresh(name) for name in names}
        self.reactions = [self.fresh(flow.name) for flow in model.flows]

    def fresh(self, name: str) -> str:
        stem = re.sub(r"^(?=\d)", "_", "".join(map(_spelled, name))[: limits.NAME_LENGTH - 10])
        made = stem
        while made in self._taken:
            self._tried[stem] += 1
            made = f"{stem}_{self._tried[stem] + 1}"
        self._taken.add(made)
        return made


def _spelled(letter: str) -> str:
    if greek := re.fullmatch(r"GREEK (\w+) LETTER (\w+)", unicodedata.name(letter, "")):
        word = greek[2].replace("LAMDA", "LAMBDA")
        return word.lower() if greek[1] == "SMALL" else word.title()
    return re.sub(r"\W", "", unicodedata.normalize("NFKD", letter), flags=re.ASCII) or "_"


def sbml_text(model: Model, strategy: str | None = None) -> str:
    """With an annotation for what SBML has no place for, which annotation.py reads."""
    strategy = model.default_strategy if strategy is None else strategy
    document = sbml_document(model, strategy)
    record = json.dumps({"strategy": strategy, "lines": model_text(model).split("\n")}, indent=0)
    # libSBML does not escape an ampersand that looks like the start of an entity.
    record = html.escape(record.replace("&", "\\u0026"), quote=False)
    document.getModel().setAnnotation(
        f'<annotation><lyssa:model xmlns:lyssa="{NAMESPACE}">{record}</lyssa:model></annotation>'
    )
    return str(libsbml().writeSBMLToString(document))


def sbml_document(model: Model, strategy: str | None) -> Any:
    plan = model.strategy(strategy)
    model = model.with_settings(plan.settings)
    document, ids = libsbml().SBMLDocument(3, 2), Identifiers(model)
    sbml = document.createModel()
    _label(sbml, ids.fresh("model"), model.title, model.description, model.source)
    _add_units(sbml, model.time_unit)
    _add_species(sbml, model, ids)
    _add_parameters(sbml, model, plan, ids)
    _add_reactions(sbml, model, ids)
    _add_events(sbml, [*_window_edges(model, plan), *_moves(model, plan)], ids)
    return document


def _label(element: Any, identifier: str, name: str, *notes: str) -> None:
    element.setId(identifier)
    element.setName(" ".join(printable(name).split()))
    if text := "".join(f"<p>{html.escape(printable(note))}</p>" for note in notes if note):
        element.setNotes(f'<body xmlns="http://www.w3.org/1999/xhtml">{text}</body>')


def _add_units(sbml: Any, time_unit: str) -> None:
    definition = sbml.createUnitDefinition()
    definition.setId(time_unit)
    unit = definition.createUnit()
    unit.setKind(libsbml().UNIT_KIND_SECOND)
    unit.setExponent(1)
    unit.setScale(0)
    unit.setMultiplier(float(units.DAYS[time_unit] * _SECONDS_A_DAY))
    sbml.setTimeUnits(time_unit)
    sbml.setSubstanceUnits("item")
    sbml.setExtentUnits("item")


def _add_species(sbml: Any, model: Model, ids: Identifiers) -> None:
    place = sbml.createCompartment()
    place.setId(ids.fresh("place"))
    place.setSize(1)
    place.setSpatialDimensions(3)
    place.setUnits("dimensionless")
    place.setConstant(True)
    for name, start in model.initial.items():
        species = sbml.createSpecies()
        _label(species, ids.names[name], name, model.labels[name])
        species.setCompartment(place.getId())
        species.setHasOnlySubstanceUnits(True)
        species.setBoundaryCondition(False)
        species.setConstant(False)
        if names_in(start):
            assignment = sbml.createInitialAssignment()
            assignment.setSymbol(ids.names[name])
            assignment.setMath(tree(start, ids.names))
        else:
            species.setInitialAmount(float(model.initial_values[name]))


def _add_parameters(sbml: Any, model: Model, plan: Strategy, ids: Identifiers) -> None:
    varying = _windowed(plan)
    for name, given in model.parameters.items():
        parameter = sbml.createParameter()
        _label(parameter, ids.names[name], name, given.description)
        parameter.setValue(given.value)
        parameter.setConstant(name not in varying)
    for name, formula in model.derived.items():
        parameter = sbml.createParameter()
        _label(parameter, ids.names[name], name)
        parameter.setConstant(False)
        rule = sbml.createAssignmentRule()
        rule.setVariable(ids.names[name])
        rule.setMath(tree(formula, ids.names))


def _add_reactions(sbml: Any, model: Model, ids: Identifiers) -> None:
    for flow, rate, identifier in zip(model.flows, model.rates, ids.reactions, strict=True):
        reaction = sbml.createReaction()
        _label(reaction, identifier, flow.name)
        reaction.setReversible(False)
        ends = (flow.source, reaction.createReactant), (flow.target, reaction.createProduct)
        for name, create in ends:
            if name is not None:
                reference = create()
                reference.setSpecies(ids.names[name])
                reference.setStoichiometry(1)
                reference.setConstant(True)
        used = (names_in(rate) | names_in(flow.rate)) - {flow.source, flow.target}
        for name in filter(used.__contains__, model.compartments):
            reaction.createModifier().setSpecies(ids.names[name])
        reaction.createKineticLaw().setMath(tree(flow.rate, ids.names))


def _windowed(plan: Strategy) -> set[str]:
    return {name for window in plan.windows for name in window.settings}


def _outside_windows(expression: Expr, model: Model, plan: Strategy) -> Expr:
    """A window's settings and a pulse's size never see what another window has set."""
    names = names_in(expression) & _windowed(plan)
    return substitute(expression, {Symbol(name): constant(model.values[name]) for name in names})


def _window_edges(model: Model, plan: Strategy) -> Iterator[Change]:
    _check_events(sum(2 * w.count(model.horizon) for w in plan.windows if w.every), "windows")
    stretches = [
        (w, *ends) for w in plan.windows for ends in w.stretches(max(model.horizon, w.start))
    ]
    edges: dict[Fraction, dict[str, Expr]] = {}
    for window, _, end in stretches:
        if end is not None:
            usual = {name: constant(model.values[name]) for name in window.settings}
            edges.setdefault(end, {}).update(usual)
    for window, start, _ in stretches:  # a window that opens as another closes has the last word
        for name, value in window.settings.items():
            edges.setdefault(start, {})[name] = _outside_windows(value, model, plan)
    return ((time, "window", values) for time, values in edges.items() if values)


def _check_events(count: int, kind: str) -> None:
    if count > limits.STOPS:
        raise InputError(
            f"This strategy needs more than the limit of {limits.STOPS:,} events. "
            f"Shorten the horizon, or space the {kind} further apart."
        )


def _moves(model: Model, plan: Strategy) -> Iterator[Change]:
    _check_events(sum(p.count(model.horizon) * len(p.moves) for p in plan.pulses), "pulses")
    for pulse in plan.pulses:
        pulse.size_at(model.values)
        size = _outside_windows(pulse.size, model, plan)
        size = size if names_in(size) else constant(evaluate(size))
        for time in pulse.times(max(model.horizon, pulse.at)):
            for source, target in pulse.moves:
                moved = size * Symbol(source) if pulse.is_share else size
                values = {source: Symbol(source) - moved} if source else {}
                yield time, "pulse", values | ({target: Symbol(target) + moved} if target else {})


def _add_events(sbml: Any, changes: list[Change], ids: Identifiers) -> None:
    sharing = Counter(time for time, _, _ in changes)
    for index, (time, kind, values) in enumerate(sorted(changes, key=lambda change: change[0])):
        event = sbml.createEvent()
        event.setId(ids.fresh(kind))
        # Each move sees the result of the one before it.
        event.setUseValuesFromTriggerTime(sharing[time] == 1)
        if sharing[time] > 1:
            event.createPriority().setMath(number(Fraction(len(changes) - index)))
        trigger = event.createTrigger()
        trigger.setInitialValue(False)  # so that one at time 0 fires
        trigger.setPersistent(True)
        trigger.setMath(node("RELATIONAL_GEQ", tree(TIME, {}), number(time)))
        for name, value in values.items():
            assignment = event.createEventAssignment()
            assignment.setVariable(ids.names[name])
            assignment.setMath(tree(value, ids.names))
