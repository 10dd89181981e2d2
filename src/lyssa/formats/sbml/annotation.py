"""Bring back what an exported model's annotation holds. The SBML always outranks it."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

from sympy import Expr, Symbol

from lyssa.errors import InputError, listed
from lyssa.formats.models.reader import model_from_text
from lyssa.formats.models.writer import model_text
from lyssa.formats.sbml.library import libsbml
from lyssa.formats.sbml.sameness import same_content
from lyssa.formats.sbml.writing import NAMESPACE, Identifiers, sbml_document
from lyssa.model import limits
from lyssa.model.expressions.trees import constant, substitute
from lyssa.model.frozen import FrozenMap
from lyssa.model.model import Flow, Model
from lyssa.model.strategy import Strategy


class Annotation(NamedTuple):
    model: Model
    strategy: str | None
    """The one that was exported."""


def read_annotation(sbml_model: Any, name: str, notes: list[str]) -> Annotation | None:
    record = _record(sbml_model)
    try:
        return None if record is None else _saved(record, name)
    except InputError as error:
        notes.append(f"Lyssa's annotation is damaged, and was not used. {error.problem}")
        return None


def restore_whole(
    sbml_model: Any, annotation: Annotation, time_unit: str, notes: list[str]
) -> Model | None:
    """The annotated model with any edited values, if exporting that gives the SBML in the file."""
    saved, strategy = annotation
    edited = _edited_values(sbml_model, saved, Identifiers(saved))
    try:
        model = saved.with_parameters(edited)
        text = libsbml().writeSBMLToString(sbml_document(model, strategy))
    except InputError:  # an edited value that the saved model cannot take
        return None
    document = libsbml().readSBMLFromString(text)
    if not same_content(sbml_model, document.getModel()):
        return None
    if time_unit != model.time_unit:
        notes.append(f"Numbers per {model.time_unit} are read as per {time_unit}.")
    if edited:
        notes.append(f"Edited since the export, and read as edited: {listed(edited)}.")
    if strategy is not None:
        notes.append(f'The values and events are those of the strategy "{strategy}".')
    return replace(model, time_unit=time_unit)


def restore_what_fits(imported: Model, annotation: Annotation, notes: list[str]) -> Model:
    """The model imported from edited SBML, with as much of the annotation as still fits."""
    saved, strategy = annotation
    notes.append("The SBML was edited since the export, and is read as it now stands.")
    # The importer's own notes are in the description. All hold but the last, on the horizon.
    if assumed := imported.description.partition("SBML gives no length of run")[0].strip():
        notes.append(assumed)
    ids = Identifiers(saved)
    names = {identifier: name for name, identifier in ids.names.items()}
    flows = dict(zip(ids.reactions, (flow.name for flow in saved.flows), strict=True))
    return _merged(_renamed(imported, names, flows), saved, strategy, notes)


def _record(sbml_model: Any) -> str | None:
    annotation = sbml_model.getAnnotation()
    for child in _children(annotation) if annotation is not None else ():
        if child.getURI() == NAMESPACE:
            return "".join(part.getCharacters() for part in _children(child))
    return None


def _children(element: Any) -> Iterator[Any]:
    return (element.getChild(index) for index in range(element.getNumChildren()))


def _saved(record: str, name: str) -> Annotation:
    try:
        data = json.loads(record)
        text, strategy = "\n".join(data["lines"]), data["strategy"]
        if not isinstance(strategy, str | None) or len(text.encode()) > limits.FILE_BYTES:
            raise ValueError
    except (ValueError, TypeError, KeyError, RecursionError):
        raise InputError("It does not hold a model.") from None
    return Annotation(_with_strategy_values(_parsed(text, name), strategy), strategy)


def _parsed(text: str, name: str) -> Model:
    return replace(model_from_text(text, "Lyssa's annotation"), name=name)


def _with_strategy_values(model: Model, chosen: str | None) -> Model:
    """The model with the values that the SBML has, and with every strategy meaning what it did."""
    changed = model.with_settings(model.strategy(chosen).settings)
    before = {n: constant(value) for n, value in model.values.items() if changed.values[n] != value}
    symbols = {Symbol(name): value for name, value in before.items()}
    strategies = {}
    for name, plan in model.strategies.items():
        settings = before | {n: substitute(value, symbols) for n, value in plan.settings.items()}
        strategies[name] = replace(
            plan, settings=FrozenMap({} if name == chosen else settings), default=name == chosen
        )
    if before and len(strategies) < limits.STRATEGIES:
        earlier = Strategy("The values before the strategy's settings", FrozenMap(before))
        strategies.setdefault(f"before-{chosen}", earlier)
    return replace(changed, strategies=FrozenMap(strategies))


def _edited_values(sbml_model: Any, saved: Model, ids: Identifiers) -> dict[str, float]:
    found = {p.getId(): p.getValue() for p in sbml_model.getListOfParameters() if p.isSetValue()}
    for species in sbml_model.getListOfSpecies():
        if species.isSetInitialAmount():
            found[species.getId()] = species.getInitialAmount()
    return {
        name: found[ids.names[name]]
        for name, value in {**saved.values, **saved.initial_values}.items()
        if ids.names[name] in found and not _same(found[ids.names[name]], value)
    }


def _same(first: float | Fraction, second: float | Fraction) -> bool:
    """To the 15 digits that libSBML writes."""
    return f"{float(first):.15g}" == f"{float(second):.15g}"


def _renamed(model: Model, names: Mapping[str, str], flows: Mapping[str, str]) -> Model:
    used = {*model.compartments, *model.parameters, *model.derived}
    names = {old: new for old, new in names.items() if new not in used}
    symbols = {Symbol(old): Symbol(new) for old, new in names.items()}

    def name(old: Any) -> Any:
        return names.get(old, old)

    def formulas(table: Mapping[str, Expr]) -> Mapping[str, Expr]:
        return FrozenMap((name(key), substitute(value, symbols)) for key, value in table.items())

    def strategy(plan: Strategy) -> Strategy:
        windows = (replace(window, settings=formulas(window.settings)) for window in plan.windows)
        pulses = (
            replace(
                pulse,
                moves=tuple((name(source), name(target)) for source, target in pulse.moves),
                size=substitute(pulse.size, symbols),
            )
            for pulse in plan.pulses
        )
        return replace(
            plan, settings=formulas(plan.settings), windows=tuple(windows), pulses=tuple(pulses)
        )

    return replace(
        model,
        initial=formulas(model.initial),
        labels=FrozenMap((name(key), label) for key, label in model.labels.items()),
        parameters=FrozenMap((name(key), value) for key, value in model.parameters.items()),
        derived=formulas(model.derived),
        flows=tuple(
            Flow(
                flows.get(f.name, f.name),
                name(f.source),
                name(f.target),
                substitute(f.rate, symbols),
            )
            for f in model.flows
        ),
        infected=tuple(map(name, model.infected)),
        controls=tuple(map(name, model.controls)),
        populations=FrozenMap((k, tuple(map(name, v))) for k, v in model.populations.items()),
        strategies=FrozenMap((key, strategy(plan)) for key, plan in model.strategies.items()),
    )


def _merged(model: Model, saved: Model, chosen: str | None, notes: list[str]) -> Model:
    """Add each part of the annotation that leaves a valid model, and name those that do not."""
    parameters = dict(model.parameters)
    for name in parameters.keys() & saved.parameters.keys():
        old, new = saved.parameters[name], parameters[name].exact
        parameters[name] = old if _same(old.exact, new) else old.changed_to(new)
    labels = {name: saved.labels.get(name, label) for name, label in model.labels.items()}
    model = replace(
        model,
        parameters=FrozenMap(parameters),
        labels=FrozenMap(labels),
        description=saved.description,
        source=saved.source,
        horizon=saved.horizon,
        period=saved.period,
        start=saved.start,
        illustrative_initial=saved.illustrative_initial,
    )
    # Draws were made for the model as it was, and the file's own events replace the chosen ones.
    lost = ["the draws"] * bool(saved.draws) + [f'the strategy "{chosen}"'] * (chosen is not None)

    def add(part: str, **fields: Any) -> None:
        nonlocal model
        try:
            model = _parsed(model_text(replace(model, **fields)), model.name)
        except InputError:
            lost.append(part)

    add("the infected compartments", infected=model.infected or saved.infected)
    add("the controls", controls=saved.controls)
    add("the roles", roles=saved.roles)
    add("the populations", populations=saved.populations)
    if saved.new_infections is not None and set(model.infected) == set(saved.infected):
        add("the new infections", new_infections=saved.new_infections)
    for name, plan in saved.strategies.items():
        if name != chosen:
            add(f'the strategy "{name}"', strategies={name: plan, **model.strategies})
    if lost:
        notes.append(f"Left out of Lyssa's annotation because of the edit: {listed(lost)}.")
    return model
