"""`report`: a model's whole analysis on one page."""

import os
from dataclasses import dataclass
from functools import partial
from html import escape
from pathlib import Path

import numpy as np

from lyssa.analysis.analyze import analyze
from lyssa.analysis.bifurcation.bifurcate import bifurcate, suggested_range
from lyssa.analysis.control.compare import Comparison, compare
from lyssa.analysis.control.control_map import control_map
from lyssa.analysis.periodic.cycle import Cycle, repeats
from lyssa.analysis.periodic.floquet import Floquet
from lyssa.analysis.periodic.seasons import Periodic
from lyssa.analysis.proofs.prove import prove
from lyssa.analysis.results import Analysis
from lyssa.engine.solvers.run import solve
from lyssa.errors import ComputationError, LyssaError
from lyssa.formats.output import check_writable, replacing
from lyssa.model.expressions import quantities
from lyssa.model.model import Model, require_model
from lyssa.present import wording
from lyssa.present.display import painter, warnings_of
from lyssa.present.numbers import reproduction_figure
from lyssa.present.plots import analyses
from lyssa.present.plots import groups as group_plots
from lyssa.present.render.document import Block, Chart, Paragraph, Points, Section, optional_section
from lyssa.present.render.html import to_page
from lyssa.present.views import analysis as analysis_view
from lyssa.present.views import model as model_view
from lyssa.present.views.bifurcation import coefficients as bifurcation_coefficients
from lyssa.present.views.bifurcation import findings as bifurcation_findings
from lyssa.present.views.periodic import orbit_sections, periodic_findings
from lyssa.present.views.proofs import proof as proof_view
from lyssa.present.views.reading import reading_sections
from lyssa.present.views.runs.comparison import comparison_blocks

_UNCERTAINTY_RUNS, _UNCERTAINTY_SEED = 256, 1
_MOST_CAMPAIGNS = 4


@dataclass(frozen=True, repr=False)
class Report:
    html: str
    analysis: Analysis
    comparison: Comparison | None
    findings: tuple[str, ...]
    warnings: tuple[str, ...]

    def _repr_html_(self) -> str:
        return f'<iframe srcdoc="{escape(self.html)}" width="100%" height="640"></iframe>'


def report(
    model: Model,
    path: str | os.PathLike[str] | None = None,
    *,
    until: quantities.Value | None = None,
) -> Report:
    """One self-contained HTML page, which is also written to `path` if one is given."""
    require_model(model)
    if path is not None:
        check_writable(Path(path))
    comparison, runs, failures = _runs(model, until)
    analysis = analyze(model)
    findings = wording.findings(analysis) + (
        wording.comparison_finding(comparison) if comparison else []
    )
    uncertain, range_findings, range_warnings = _uncertainty(analysis, until)
    findings += range_findings
    warnings = warnings_of(analysis) + failures + range_warnings
    flows = Section(
        "Flows recovered from the equations" if model.from_equations else "Flows",
        [model_view.flow_table(model)],
    )
    blocks = [
        Section(
            "Findings",
            [Points(findings, "finding"), Points(warnings, "warning"), Points(analysis.notes)],
        ),
        model_view.structure(model),
        *reading_sections(analysis.reading),
        *analysis_view.reproduction(analysis),
        *analysis_view.equilibria(analysis),
        *orbit_sections(analysis.periodic),
        Section(
            "Theorems",
            [
                *proof_view.summary(prove(model)),
                Paragraph('"lyssa prove" gives the working and the certificates.', quiet=True),
            ],
        ),
        *optional_section("Sensitivity", _sensitivity(analysis)),
        *optional_section("Uncertainty", uncertain),
        *optional_section("Controls", analysis_view.threshold_blocks(analysis) + _map(analysis)),
        *optional_section("Bifurcation diagram", _bifurcation(analysis)),
        *optional_section("Strategies" if comparison else "Simulation", runs),
        model_view.values(model, analysis.controls),
        flows,
    ]
    html = to_page(model.title, model_view.introduction(model), blocks)
    if path is not None:
        with replacing(Path(path)) as file:
            file.write(html)
    return Report(html, analysis, comparison, tuple(findings), tuple(warnings))


def _runs(
    model: Model, until: quantities.Value | None
) -> tuple[Comparison | None, list[Block], list[str]]:
    """A run that fails is a warning here, since the rest of the report still holds."""
    comparison, failures = None, []
    blocks: list[Block] = []
    try:
        run = solve(model, until)
        blocks = [Chart(painter(run), "Every compartment, at the listed parameter values.")]
        if totals := group_plots.panels(model):
            draw = partial(group_plots.totals_figure, run, totals)
            blocks.insert(0, Chart(draw, "Totals over the groups, at the listed parameter values."))
        if model.infected:
            comparison = compare(model, until)
            chart = Chart(painter(comparison), "The number infected under each strategy.")
            blocks = [chart, *comparison_blocks(comparison), *blocks, *_campaigns(comparison)]
    except ComputationError as error:
        failures.append(f"Some curves are missing because a run failed. {error}")
    return comparison, blocks, failures


def _campaigns(comparison: Comparison) -> list[Block]:
    """What the first few strategies with repeating rounds need, to hold R at 1."""
    blocks: list[Block] = []
    for scenario in comparison.scenarios:
        model, value = scenario.run.model, scenario.reproduction_number
        plan = model.strategy(scenario.run.strategy)
        if value is not None and repeats(plan) and len(blocks) < _MOST_CAMPAIGNS:
            periodic = Periodic.of(Floquet.of(Cycle.of(model, plan)))
            points = Points(list(periodic_findings(periodic, value, model.time_unit)))
            blocks.append(Section(f"{scenario.name}: R = {reproduction_figure(value)}", [points]))
    return blocks


def _sensitivity(analysis: Analysis) -> list[Block]:
    blocks = analysis_view.sensitivity_blocks(analysis)
    caption = "Bars to the right raise R, and bars to the left lower it."
    return [blocks[0], Chart(painter(analysis), caption)] if blocks else []


def _uncertainty(
    analysis: Analysis, until: quantities.Value | None
) -> tuple[list[Block], list[str], list[str]]:
    """The section, its findings and its warnings."""
    model = analysis.model
    ranged = any(p.range and p.range[0] < p.range[1] for p in model.parameters.values())
    if not (ranged or model.draws):
        return [], [], []
    from lyssa.analysis.uncertainty.uncertainty import uncertainty
    from lyssa.present.views.runs import uncertainty as view

    has_number = analysis.reproduction_number.value is not None and not analysis.periodic
    outcomes = ["R"] if has_number else ["total_cases"] if model.infected else []
    try:
        result = uncertainty(
            model, _UNCERTAINTY_RUNS, outcomes=outcomes, until=until, seed=_UNCERTAINTY_SEED
        )
    except LyssaError as error:
        return [Paragraph(f"The ranges could not be sampled. {error}", quiet=True)], [], []
    blocks = [
        Chart(painter(result), f"What {view.origin(result)} leave open."),
        *view.details(result),
        Paragraph('"lyssa uncertainty" takes more runs, for narrower intervals.', quiet=True),
    ]
    return blocks, view.findings(result), list(result.warnings)


def _bifurcation(analysis: Analysis) -> list[Block]:
    vary = suggested_range(analysis)
    if vary is None:
        return []
    try:
        diagram = bifurcate(analysis.model, vary)
    except LyssaError as error:
        return [Paragraph(f"The branches could not be followed. {error}", quiet=True)]
    caption = f"The equilibria as {wording.named(analysis.model, diagram.parameter)} varies."
    return [
        Points(bifurcation_findings(diagram)),
        Chart(painter(diagram), caption),
        *bifurcation_coefficients(diagram),
        Points([*diagram.notes, *diagram.warnings]),
    ]


def _map(analysis: Analysis) -> list[Block]:
    grid = control_map(analysis)
    if grid is None or np.isfinite(grid.reproduction_numbers).mean() < 0.05:
        return []
    numbers = grid.reproduction_numbers
    caption = "R over " + " and ".join(wording.named(analysis.model, a.name) for a in grid.axes)
    if np.nanmin(numbers) < 1 < np.nanmax(numbers):
        caption += ". The black line is R = 1."
    else:
        caption += f". R is {'above' if np.nanmin(numbers) >= 1 else 'below'} 1 throughout."
    if np.isnan(numbers).any():
        caption += " Where the plot is blank, R is not defined."
    return [Chart(partial(analyses.grid_figure, analysis.model, grid), caption)]
