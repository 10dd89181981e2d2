"""A model, described: its flows, equations and values."""

from collections.abc import Mapping

import sympy

from lyssa.analysis.control.thresholds import Control
from lyssa.model.expressions.notation import as_text
from lyssa.model.expressions.trees import measure, names_in
from lyssa.model.model import Model
from lyssa.present.numbers import figure
from lyssa.present.render.diagram import MOST_COMPARTMENTS, flow_diagram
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
    rows = [
        (f.name, f.route.replace("->", "→"), Math(f.rate, model.compartments)) for f in model.flows
    ]
    return Table(("Flow", "From → to", f"Number per {model.time_unit}"), rows)


def structure(model: Model) -> Section:
    picture: Block = Paragraph("The model has too many compartments for a readable diagram.")
    if len(model.compartments) <= MOST_COMPARTMENTS:
        picture = Drawing(
            flow_diagram(model),
            f"Each arrow gives the number that moves per {model.time_unit}. Infected compartments "
            "are tinted. New infections are orange, and flows that involve a control are blue.",
        )
    return Section("The model", [picture, Section("Equations", [equations(model)])])


def equations(model: Model) -> Formulas:
    formulas = []
    for name in model.compartments:
        gains = [flow.rate for flow in model.flows if flow.target == name]
        losses = [flow.rate for flow in model.flows if flow.source == name]
        # Losses at constant rates are gathered, as papers print them: (mu + theta)*S.
        own = sympy.Symbol(name)
        per_head = [
            loss / own for loss in losses if names_in(loss / own) <= model.parameters.keys()
        ]
        others = [-loss for loss in losses if loss / own not in per_head]
        total = sympy.Add(*gains, *others, sympy.Mul(-1, _sum(per_head), own))
        formulas.append(Formula(name, total, derivative=True))
    formulas += [Formula(name, expression) for name, expression in model.derived.items()]
    return Formulas(formulas, model.compartments)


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
