"""A model, described: its flows, equations and values."""

import re
from collections import Counter
from collections.abc import Mapping

import sympy

from lyssa.analysis.control.thresholds import Control
from lyssa.errors import listed
from lyssa.model.expressions.notation import as_text
from lyssa.model.expressions.trees import measure, names_in
from lyssa.model.groups.equations import CONDITION, indexed_equations
from lyssa.model.model import Model
from lyssa.present.numbers import figure
from lyssa.present.render.diagram import MOST_COMPARTMENTS, boxes, flow_diagram
from lyssa.present.render.document import (
    Block,
    Drawing,
    Formula,
    Formulas,
    Math,
    Paragraph,
    Section,
    Table,
)
from lyssa.present.wording import kept_immune


def describe(model: Model) -> list[Block]:
    return [Section(model.title, introduction(model)), structure(model), values(model, {})]


def introduction(model: Model) -> list[Block]:
    blocks: list[Block] = [Paragraph(model.description)] if model.description else []
    source = f"Source: {model.source.rstrip('.')}. " if model.source else ""
    return [*blocks, Paragraph(f"{source}Rates are per {model.time_unit}.", quiet=True)]


def flow_table(model: Model) -> Table:
    indexed = indexed_equations(model)
    flows, names = model.flows, model.compartments
    if indexed and indexed.flows:
        flows, names = tuple(indexed.flows), indexed.named(model, "initial")
    rows = [(f.name, f.route.replace("->", "→"), Math(f.rate, names)) for f in flows]
    return Table(("Flow", "From → to", f"Number per {model.time_unit}"), rows)


def structure(model: Model) -> Section:
    picture: Block = Paragraph("The model has too many compartments for a readable diagram.")
    box = boxes(model)
    if len(set(box.values())) <= MOST_COMPARTMENTS:
        within = dict.fromkeys(
            f.name for f in model.flows if f.source and f.target and box[f.source] == box[f.target]
        )
        picture = Drawing(
            flow_diagram(model),
            f"Each arrow gives the number that moves per {model.time_unit}. Infected compartments "
            "are tinted. New infections are orange, and flows that involve a control are blue."
            + f" Moves from group to group ({listed(within)}) are not drawn."
            * bool(within),
        )
    return Section("The model", [picture, Section("Equations", explained_equations(model))])


def explained_equations(model: Model) -> list[Block]:
    return [equations(model), *_indices(model)]


def equations(model: Model) -> Formulas:
    """By index, where the file has groups."""
    indexed = indexed_equations(model)
    if indexed is None:
        names, flows = model.compartments, model.flows
        gains = {name: [flow.rate for flow in flows if flow.target == name] for name in names}
        losses = {name: [flow.rate for flow in flows if flow.source == name] for name in names}
        derived, constants = model.derived, set(model.parameters)
    else:
        gains, losses, derived, _ = indexed
        names, constants = indexed.named(model, "initial"), set(indexed.named(model, "parameters"))
    formulas = []
    for name in gains:
        # Losses at constant rates are gathered, as papers print them: (mu + theta)*S.
        own = sympy.Symbol(name)
        per_head = [loss / own for loss in losses[name] if names_in(loss / own) <= constants]
        others = [-loss for loss in losses[name] if loss / own not in per_head]
        total = sympy.Add(*gains[name], *others, sympy.Mul(-1, _sum(per_head), own))
        formulas.append(Formula(name, total, derivative=True))
    formulas += [Formula(name, expression) for name, expression in derived.items()]
    return Formulas(formulas, names)


def _indices(model: Model) -> list[Block]:
    """What the equations' indices mean."""
    indexed = indexed_equations(model)
    if model.groups is None or indexed is None:
        return []
    indices, sentences = model.groups.indices, []
    for base in dict.fromkeys(index.base for index in indices.values()):
        names, own = [n for n in indices if indices[n].base == base], indices[base]
        over = f"1 to {len(own.members)}" if own.is_counted else listed(own.members)
        sentences.append(f"{listed(names)} {'runs' if len(names) == 1 else 'run'} over {over}")
    text = f"Here {'; '.join(sentences)}."
    if any(name.startswith(f"{CONDITION}[") for name in indexed.symbols):
        text += " A 1 with a condition below it is 1 where that holds, and 0 elsewhere."
    if any(re.search(r"[-+]\d", name) for name in indexed.symbols):
        text += " A neighbor past the first or last group is 0."
    entries = Counter(
        name.partition("[")[0] for name in (*indexed.gains, *indexed.derived) if "[" in name
    )
    if max(entries.values(), default=0) > 1:
        text += " A line for some of the groups takes the place of the general one."
    return [Paragraph(text, quiet=True)]


def _sum(terms: list[sympy.Expr]) -> sympy.Expr:
    """With shares such as p*theta + (1 - p)*theta put together again."""
    total = sympy.Add(*terms)
    return min(total, sympy.expand_mul(total), key=measure) if measure(total)[0] < 40 else total


def values(model: Model, controls: Mapping[str, Control]) -> Section:
    rows = []
    for name, parameter in model.parameters.items():
        meaning = parameter.description
        if name in controls and controls[name].immunity:
            meaning = f"{meaning} (keeps {kept_immune(controls[name].immunity)})".strip()
        span = " to ".join(map(figure, parameter.range or ()))
        if parameter.distribution != "uniform":
            span += f" ({parameter.distribution})"
        source = "; ".join(
            filter(None, ["Illustrative" * parameter.illustrative, parameter.source])
        )
        rows.append((name, figure(parameter.value, 8), span, meaning, source or "None given"))
    header = ("Parameter", "Value", "Range", "Meaning", "Source")
    shown = [column for column in range(5) if any(row[column] for row in rows)]
    table = Table([header[c] for c in shown], [[row[c] for c in shown] for row in rows], (1,))
    initial = [
        (
            name,
            figure(float(value), 8),
            model.labels[name] if model.initial[name].is_number else _initial_text(model, name),
        )
        for name, value in model.initial_values.items()
    ]
    note = [Paragraph("These are illustrative.", quiet=True)] * model.illustrative_initial
    return Section(
        "Parameters and sources",
        [
            *[table] * bool(rows),
            Section(
                "Initial numbers",
                [*note, Table(("Compartment", "Number", "Meaning"), initial, (1,))],
            ),
        ],
    )


def _initial_text(model: Model, name: str) -> str:
    return f"{model.labels[name]} ({as_text(model.initial[name])})".strip()
