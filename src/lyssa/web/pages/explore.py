"""The Explore page. A slider asks for `numbers` and `curves` at once, and they run side by side."""

from lyssa.advice import worded_for
from lyssa.analysis.analyze import analyze
from lyssa.analysis.proofs.prove import prove
from lyssa.analysis.results import Analysis
from lyssa.engine.ensembles.quick_run import quick_run
from lyssa.errors import ComputationError
from lyssa.formats.models.writer import model_text
from lyssa.model import units
from lyssa.model.expressions import quantities
from lyssa.model.model import Model
from lyssa.present import wording
from lyssa.present.display import warnings_of
from lyssa.present.plots.quick_curves import curve_panels
from lyssa.present.render.document import Paragraph, Points, Section, optional_section
from lyssa.present.report import report as make_report
from lyssa.present.views import analysis as analysis_view
from lyssa.present.views import model as model_view
from lyssa.present.views.proofs import proof as proof_view
from lyssa.present.views.reading import reading_sections
from lyssa.web import own_models
from lyssa.web.job import Job, beside
from lyssa.web.rendering import blocks, part
from lyssa.web.sliders import sliders


def choose(job: Job) -> None:
    model, fields, notes = own_models.choose(job)
    analysis = analyze(model, formulas=False)
    # An imported model's description holds most of its notes already.
    about = [
        *model_view.introduction(model),
        Points([note for note in notes if note not in model.description], "warning"),
    ]
    values = own_models.shown_values(model)
    html = part(
        "explore", "model", model, about, sliders(analysis), values, wording.plain_names(model)
    )
    job.show({"explore-model": html}, fields)
    _show_numbers(job, analysis)
    _show_curves(job, model, None, None)


def _model(job: Job) -> Model:
    return own_models.with_typed_values(job, own_models.opened(job))


def _until(job: Job, model: Model) -> quantities.Value | None:
    with beside("until"):
        text = job.text("until")
        return quantities.time(text, model.time_unit, positive=True) if text else None


def numbers(job: Job) -> None:
    model = _model(job)
    days = float(units.DAYS[model.time_unit])
    job.understood(
        {
            f"value.{name}": float(value) * (days if job.text(f"unit.{name}") == "days" else 1)
            for name, value in model.values.items()
        }
    )
    _show_numbers(job, analyze(model, formulas=False))


def _show_numbers(job: Job, analysis: Analysis) -> None:
    findings = blocks(
        Section("Findings", [Points(wording.findings(analysis), "finding")]),
        Points(warnings_of(analysis), "warning"),
        optional_section("Thresholds", analysis_view.threshold_blocks(analysis)),
        analysis_view.equilibria(analysis, details=False),
        Points(analysis.notes),
    )
    regions = {"explore-number": part("explore", "number", analysis), "explore-findings": findings}
    for index, name in enumerate(analysis.model.controls):
        control = analysis.controls.get(name)
        kept = wording.kept_immune(control.immunity) if control and control.immunity else ""
        regions[f"explore-immunity-{index}"] = part("explore", "immunity", kept)
    job.show(regions)


def curves(job: Job) -> None:
    model = _model(job)
    _show_curves(job, model, _until(job, model), job.text("strategy") or None)


def _show_curves(
    job: Job, model: Model, until: quantities.Value | None, strategy: str | None
) -> None:
    try:
        panels = curve_panels(quick_run(model, until, strategy))
        html = part("explore", "curves", panels, wording.plain_names(model))
    except ComputationError as error:  # the numbers may hold all the same
        html = blocks(Points([f"There are no curves at these values. {error}"], "warning"))
    job.show({"explore-curves": html})


def theory(job: Job) -> None:
    model = _model(job)
    analysis = analyze(model)
    formulas = [*analysis_view.reproduction(analysis), *analysis_view.equilibria(analysis)]
    waiting = Paragraph("Proving the theorems…", quiet=True)
    shown = blocks(
        model_view.structure(model),
        reading_sections(analysis.reading),
        formulas,
        Points(analysis.notes),
    )
    job.show({"explore-formulas": shown, "explore-theorems": blocks(waiting)})
    theorems, _, *working = proof_view.describe(prove(model))
    job.show({"explore-theorems": part("explore", "theorems", theorems, working)})


def report(job: Job) -> None:
    model = _model(job)
    until = _until(job, model)
    with job.working("Writing the report"), worded_for(None):  # it is read away from the page
        html = make_report(model, until=until).html
    job.offer("explore-report", f"{model.name}-report.html", html, at_once=True)


def save(job: Job) -> None:
    model = _model(job)
    job.offer("explore-file", f"{model.name}.toml", model_text(model), at_once=True)
