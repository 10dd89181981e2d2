"""An analysis, described."""

from typing import Any

import numpy as np
import sympy

from lyssa.advice import either
from lyssa.analysis.equilibria.search import Equilibrium
from lyssa.analysis.results import Analysis, NextGenerationMatrices, ReproductionNumber
from lyssa.errors import listed
from lyssa.model.expressions.trees import Maximum
from lyssa.present import wording
from lyssa.present.numbers import eigenvalue, figure, reproduction_figure
from lyssa.present.render.document import (
    Block,
    Formula,
    Formulas,
    Matrix,
    Paragraph,
    Points,
    Section,
    Table,
    optional_section,
)
from lyssa.present.views.model import explained_equations, flow_table, introduction, values
from lyssa.present.views.periodic import orbit_sections
from lyssa.present.views.reading import reading_sections
from lyssa.present.views.strategy import strategy_sections

_LARGEST_MATRIX = 12
_MOST_EQUILIBRIA = 6
_MOST_EIGENVALUES = 16


def describe(analysis: Analysis) -> list[Block]:
    model = analysis.model
    recovered: list[Block] = [flow_table(model)] if model.from_equations else []
    return [
        Section(
            model.title + (f", under {analysis.strategy}" if analysis.strategy else ""),
            [Points(wording.findings(analysis), "finding"), Points(analysis.notes)],
        ),
        *optional_section("Flows recovered from the equations", recovered),
        *reading_sections(analysis.reading),
        *reproduction(analysis),
        *equilibria(analysis),
        *orbit_sections(analysis.periodic),
        *optional_section("Sensitivity", sensitivity_blocks(analysis)),
        *optional_section("Thresholds", threshold_blocks(analysis)),
        *optional_section("R over two parameters", _contour_blocks(analysis)),
    ]


def for_a_paper(analysis: Analysis) -> list[Block]:
    """With the equations and the values that the results follow from."""
    model, (findings, *results) = analysis.model, describe(analysis)
    assert isinstance(findings, Section)
    return [
        *introduction(model),
        Section("Findings", [*findings.blocks, Points(analysis.warnings)]),
        Section("The model", explained_equations(model)),
        *strategy_sections(model, analysis.strategy),
        *results,
        values(model, analysis.controls),
    ]


def _contour_blocks(analysis: Analysis) -> list[Block]:
    if analysis.contour is None:
        return []
    numbers = analysis.contour.reproduction_numbers
    spans = (
        f"{a.name} from {figure(a.values[0])} to {figure(a.values[-1])}"
        for a in analysis.contour.axes
    )
    low, high = figure(np.nanmin(numbers)), figure(np.nanmax(numbers))
    text = f"With {listed(spans)}, R is from {low} to {high}."
    return [
        Paragraph(
            text + " At some of those values it is not defined." * bool(np.isnan(numbers).any())
        )
    ]


def draw_axes(analysis: Analysis, axes: Any) -> None:
    from lyssa.present.plots.analyses import grid_axes, sensitivity_axes

    if analysis.contour:
        grid_axes(analysis.model, analysis.contour, axes)
    else:
        sensitivity_axes(analysis, axes)


def draw_figure(analysis: Analysis, figure: Any) -> None:
    from lyssa.present.plots.analyses import grid_figure, sensitivity_figure

    if analysis.contour:
        grid_figure(analysis.model, analysis.contour, figure)
    else:
        sensitivity_figure(analysis, figure)


def reproduction(analysis: Analysis) -> list[Section]:
    now, without = analysis.reproduction_number, analysis.reproduction_number_without_controls
    cases = {"With the current controls": now, "With no control": without}
    if not analysis.model.controls and not (analysis.periodic and analysis.periodic.campaign):
        cases = {"": now}
    blocks: list[Block] = []
    for title, number in cases.items():
        if number.value is not None:
            parts = _reproduction_blocks(number)
            blocks += [Section(title, parts)] if title else parts
    if analysis.next_generation:
        blocks.append(_matrices(analysis.next_generation))
    return [Section("Reproduction number", blocks)] if blocks else []


def _reproduction_blocks(number: ReproductionNumber) -> list[Block]:
    if len(number.groups) <= 1:
        if number.expression is None:
            return [Paragraph(f"R = {reproduction_figure(number.value, 6)}")]
        return [Formulas([Formula("R", number.expression, value=number.value)])]
    names = [f"R_{index + 1}" for index in range(len(number.groups))]
    groups = list(zip(names, number.groups.items(), strict=True))
    rows = [(name, title, reproduction_figure(group.value, 6)) for name, (title, group) in groups]
    formulas = [
        Formula(name, group.expression)
        for name, (_, group) in groups[:_LARGEST_MATRIX]
        if group.expression is not None
    ]
    largest = Formula("R", Maximum(*map(sympy.Symbol, names)), value=number.value)
    return [Table(("", "Group", "Value"), rows, (2,)), Formulas([largest, *formulas])]


def _matrices(matrices: NextGenerationMatrices) -> Section:
    names = matrices.compartments
    text = (
        "R is the spectral radius of F V⁻¹ at the disease-free state. F holds the new infections, "
        "and V every other change in the infected compartments."
    )
    if len(names) > _LARGEST_MATRIX:
        return Section(
            "F and V",
            [Paragraph(f"{text} They are too large to show; {_whole_result()} has them.")],
        )
    entries = matrices.expressions or [
        [[sympy.Rational(f"{value:.6g}") for value in row] for row in matrix]
        for matrix in (matrices.F, matrices.V)
    ]
    return Section(
        "F and V",
        [
            Paragraph(f"{text} Rows and columns are {', '.join(names)}."),
            Matrix("F", names, entries[0]),
            Matrix("V", names, entries[1]),
        ],
    )


def _title(equilibrium: Equilibrium, analysis: Analysis) -> str:
    if equilibrium.kind == "disease-free":
        return "Disease-free"
    infected = equilibrium.infected_populations
    if len(infected) == len(analysis.model.populations) or len(infected) > 4:
        return "Endemic"
    return f"Endemic in {listed(infected)}"


def _whole_result() -> str:
    return either("--json", "the command line")


def equilibria(analysis: Analysis, details: bool = True) -> list[Section]:
    shown = analysis.equilibria[:_MOST_EQUILIBRIA]
    if not shown:
        return []
    titles = [f"{index + 1}. {_title(e, analysis)}" for index, e in enumerate(shown)]
    verdicts = {True: "stable", False: "unstable", None: "undecided"}
    plain = wording.plain_names(analysis.model)
    rows = [
        [either(name, plain.get(name, name)), *(figure(e.state[name], 6) for e in shown)]
        for name in shown[0].state
    ]
    rows.append(["Stability", *(verdicts[e.stable] for e in shown)])
    text = "At a stable equilibrium, small disturbances die away."
    if analysis.equilibria_complete:
        text += " Exact algebra shows that there is no other isolated one without negative numbers."
    if len(analysis.equilibria) > len(shown):
        text = (
            f"The first {len(shown)} of {len(analysis.equilibria)} are shown; {_whole_result()} "
            "has them all."
        )
    blocks: list[Block] = [Paragraph(text), Table(("", *titles), rows, range(1, len(shown) + 1))]
    if details:
        blocks += [Section(title, _details(e)) for title, e in zip(titles, shown, strict=True)]
    return [Section("Equilibria", blocks)]


def _details(equilibrium: Equilibrium) -> list[Block]:
    blocks: list[Block] = []
    state = equilibrium.state
    formulas = [
        Formula(name, expression)
        for name, expression in (equilibrium.expressions or {}).items()
        if expression != 0
    ]
    if 0 < len(formulas) <= 2 * _MOST_EIGENVALUES:
        blocks.append(Formulas(formulas, state, steady=True))
    shown = [eigenvalue(value) for value in equilibrium.eigenvalues if value.imag >= 0]
    more = ", …" * (len(shown) > _MOST_EIGENVALUES)
    text = f"Eigenvalues: {', '.join(shown[:_MOST_EIGENVALUES])}{more}."
    return [*blocks, Paragraph(text if shown else "The equations have no slope here.", quiet=True)]


def sensitivity_blocks(analysis: Analysis) -> list[Block]:
    strongest = wording.strongest_indices(analysis)
    if not strongest:
        return []
    parameters = analysis.model.parameters
    rows = [
        (name, f"{index:+.6g}", parameters[name].description) for name, index in strongest.items()
    ]
    count = sum(index != 0 for index in analysis.sensitivity.values())
    rest = "Parameters not listed have an index of 0."
    if count > len(strongest):
        rest = f"These are the {len(strongest)} largest of {count}; {_whole_result()} has them all."
    return [
        Paragraph(f"Each index is the percent change in R when a parameter rises by 1%. {rest}"),
        Table(("Parameter", "Index", "Meaning"), rows, (1,)),
    ]


def threshold_blocks(analysis: Analysis) -> list[Block]:
    if not analysis.controls:
        return []
    rows = []
    for name, control in analysis.controls.items():
        remarks = [wording.threshold_remark(control)]
        if control.immunity_at_threshold:
            remarks.insert(0, f"That keeps {wording.kept_immune(control.immunity_at_threshold)}.")
        if control.immunity:
            remarks.append(f"The current rate keeps {wording.kept_immune(control.immunity)}.")
        needed = "none" if control.threshold is None else figure(control.threshold, 6)
        label = wording.capitalized(wording.named(analysis.model, name))
        label = label if analysis.model.parameters[name].description else name
        rows.append((label, figure(control.value, 6), needed, " ".join(filter(None, remarks))))
    return [
        Paragraph("The value of each control that brings R to 1, with the others as they are now."),
        Table(("Control", "Now", "R = 1 at", ""), rows, (1, 2)),
    ]
