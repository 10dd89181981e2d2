"""The Plan page."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from lyssa.advice import worded_for
from lyssa.errors import InputError
from lyssa.formats.areas.layer import AreaOptions
from lyssa.formats.areas.reader import read_areas
from lyssa.formats.models import catalog
from lyssa.formats.models.layers import Locate
from lyssa.formats.text import read_text
from lyssa.formats.workbook import write_workbook
from lyssa.model.model import Model
from lyssa.planning.draws import PARAMETERS, district, fitted_columns, with_fitted
from lyssa.planning.inputs.contents import Assumption, Plan
from lyssa.planning.inputs.defaults import DEFAULTS
from lyssa.planning.inputs.example import example_plan
from lyssa.planning.inputs.goals import read_amount, read_chance
from lyssa.planning.inputs.reader import plan_entries, plan_from_text, read_plan
from lyssa.planning.inputs.writer import plan_text
from lyssa.planning.plan import plan as appraise
from lyssa.present.plan import tables
from lyssa.present.plan.area_tables import named_areas
from lyssa.present.plan.brief import document as plan_brief
from lyssa.present.plan.workbook.sheets import workbook_sheets
from lyssa.web import limits, own_models, plan_form, plan_map
from lyssa.web.field_names import PLAN_FIELDS
from lyssa.web.job import FieldError, Job, beside, file_name
from lyssa.web.plan_files import Uploads
from lyssa.web.plan_form import DATA_FILES, FIT, RATIO
from lyssa.web.rendering import part

_FIT_FILE = "fitted.toml"


def compare(job: Job) -> None:
    _appraise(job, None, None)


def search(job: Job) -> None:
    with beside("budget"):
        budget = read_amount(job.text("budget") or None)
    with beside("target"):
        target = read_chance(job.text("target") or None)
    if budget is None and target is None:
        raise FieldError("budget", "Give a budget, a chance of elimination, or both.")
    _appraise(job, budget, target)


def _appraise(job: Job, budget: float | None, target: float | None) -> None:
    plan, text = _checked(job)
    runs, seed = job.whole("runs", 2, limits.RUNS, 1000), job.whole("seed", 0, 10**9, 1)
    with job.working(f"Simulating {runs:,} futures for each strategy", measured=True):
        try:
            result = appraise(plan, runs=runs, seed=seed, budget=budget, target=target)
        except InputError as error:
            if "rabid_culling" in getattr(error.place, "path", ())[2:]:
                problem = "A strategy kills rabid dogs, so give your cost for one dog."
                raise FieldError("costs.dog_culled", problem) from None
            raise FieldError("budget" * ("budget" in error.problem), error.problem) from None
    goals = {"budget": budget, "target": target}
    command = f"lyssa plan plan.toml --runs {runs} --seed {seed}" + "".join(
        f" --{name} {goal:.15g}" for name, goal in goals.items() if goal is not None
    )
    summary = [*plan_brief.recommendation(result), tables.strategies(result)]
    job.show({"plan-results": part("plan", "results", summary, command, job.text("fit_text"))})
    job.offer("plan-file", "plan.toml", text)
    if job.text("fit_text"):
        job.offer("plan-fit-file", _FIT_FILE, job.fields["fit_text"])
    job.status("Drawing the charts")
    if (areas := named_areas(result)) and (drawing := plan_map.drawing(areas)):
        years = part("plan_areas", "years", drawing, plan_map.years(result), result.recommended)
        job.show({"plan-map": years})
    sections = plan_brief.sections(result)
    job.show({"plan-details": part("plan", "details", sections)})
    job.offer("plan-brief", "brief.html", plan_brief.brief(result, sections))
    write_workbook(Path("plan.xlsx"), workbook_sheets(result))
    job.offer("plan-workbook", "plan.xlsx", Path("plan.xlsx").read_bytes())


def save(job: Job) -> None:
    job.offer("plan-saved", "plan.toml", _checked(job)[1], at_once=True)


def _checked(job: Job) -> tuple[Plan, str]:
    """The form goes through a plan file, so the page and the command line read the same plan."""
    uploads = Uploads.of(job)
    uploads.ask_for_awaited()
    draft = plan_form.Draft(job.fields | uploads.fields)
    if job.text("fit_text"):
        Path(_FIT_FILE).write_text(job.fields["fit_text"], encoding="utf-8")
    else:
        _ask_for_fit(job.text(FIT))

    def locate(reference: str, folder: Path) -> Path:
        is_attached = reference == _FIT_FILE and job.text("fit_text")
        return Path(_FIT_FILE) if is_attached else own_models.in_catalog(reference, folder)

    text = plan_text(draft.entries)
    # Its warnings go into the brief, which is read away from the page. Only a refusal is read
    # again, in the form's words.
    with suppress(InputError), worded_for(None):
        return plan_from_text(text, Path("plan.toml"), locate, uploads.locate), text
    return _read(draft, uploads, locate), text


def _read(draft: plan_form.Draft, uploads: Uploads, locate: Locate) -> Plan:
    try:
        with worded_for(PLAN_FIELDS):
            text = plan_text(draft.entries)
            return plan_from_text(text, Path("plan.toml"), locate, uploads.locate)
    except InputError as error:
        if field := uploads.field_at(str(error.place)):
            raise FieldError(field, f"{error.place}: {error.problem}") from None
        field = draft.origin(getattr(error.place, "path", ()))
        raise FieldError("fit_file" if field == FIT else field, error.problem) from None


def files(job: Job) -> None:
    """Say how the villages, doses and cases were read, whatever the rest of the form holds."""
    uploads = Uploads.of(job)
    job.show({"plan-reading": "", "plan-areas": ""})
    if not uploads.names or "areas" in uploads.awaited:
        uploads.ask_for_awaited()
        return
    totals = ("population.people", "population.dogs", RATIO, "start_year")
    fields = {"strategies.0.name": "As now"} | {
        name: text
        for name, text in job.fields.items()
        if name in totals or name.rpartition(".")[0] in uploads.names
    }
    fill = uploads.fields
    name = uploads.names.get("areas")
    if name and name != file_name(job.text("areas.file")):
        # What was typed before a new file came must not rescale that file's own counts.
        options = plan_form.Draft(fields | fill).entries["areas"]
        with suppress(InputError):  # reading the plan reports it, in the form's words
            counts = read_areas(Path(options.pop("file")), AreaOptions(**options)).counts
            fill |= {f"population.{key}": "" for key in counts}
            fill |= {RATIO: ""} if "dogs" in counts else {}
    plan = _read(plan_form.Draft(fields | fill), uploads, own_models.in_catalog)
    facts, areas = [], ""
    if name and plan.areas:
        facts.append(
            f"{name}: {len(plan.areas):,} areas, with {plan.people:,} people and "
            f"{plan.dogs:,} dogs."
        )
        areas = part("plan_areas", "district", plan.areas, plan_map.drawing(plan.areas))
    for noun in ("doses", "cases"):
        if record := getattr(plan.history, noun, None):
            facts.append(
                f"{uploads.names[f'history.{noun}']}: {np.nansum(record.counts):,.0f} {noun} "
                f"before the plan starts in {plan.start_year}."
            )
    reading = part("plan_areas", "reading", facts, plan.warnings)
    job.show({"plan-reading": reading, "plan-areas": areas}, fill)
    uploads.ask_for_awaited()


def _ask_for_fit(name: str) -> None:
    """If the plan names one that only the visitor has."""
    if name and name not in catalog.files():
        raise FieldError(
            "fit_file",
            f'This plan uses the saved fit "{name}". Choose that file here, or remove it.',
        )


def load(job: Job) -> None:
    if path := job.upload("plan_file", limits.TEXT_BYTES):
        _load(job, path)


def example(job: Job) -> None:
    Path("example.toml").write_text(example_plan(), encoding="utf-8")
    _load(job, Path("example.toml"))


class _NeedsFiles(Exception):
    """The rest of such a plan is checked once the visitor has chosen its files."""


def _stop_at_files(reference: str, folder: Path) -> Path:
    raise _NeedsFiles


def _load(job: Job, path: Path) -> None:
    with beside("plan_file", with_place=True), suppress(_NeedsFiles):
        # The files that the plan names are on the visitor's computer, and are asked for below.
        read_plan(path, lambda *_: catalog.files()["district"], _stop_at_files)
    fields = plan_form.fields_of(plan_entries(path))
    fields["title"] = fields.get("title", "").strip() or path.stem
    fields["start"] = "rabies-free" if "free" in fields.get("start", "").lower() else "endemic"
    fields["campaigns"] = fields["campaigns"].strip().lower()
    job.show({"plan-fields": part("plan", "fields", fields)})
    _ask_for_fit(fields.get(FIT, ""))
    named = {key: fields[f"{key}.file"] for key in DATA_FILES if f"{key}.file" in fields}
    Uploads({}, named).ask_for_awaited()


def attach(job: Job) -> None:
    """Use an uploaded fit, or the one that the Fit page sends."""
    path = job.upload("fit_file", limits.TEXT_BYTES)
    with beside("fit_file", with_place=True):
        text = read_text(path, limits.TEXT_BYTES) if path else job.argument
        fit = own_models.from_text(text, file_name(str(path or _FIT_FILE)))
        blank = Plan("", "", 0, 0, 0, "", False, DEFAULTS, {}, fit)
        columns = fitted_columns(blank)
    fields = {FIT: _FIT_FILE, "fit_text": text}
    assumptions = with_fitted(blank, columns).assumptions
    taken = {key: assumptions[key] for key in columns}
    dogs = _fitted_dogs(fit)
    carried = dogs and not fit.parameters["dogs"].illustrative and not _has_own_dogs(job)
    notice = part("plan", "fit", fields, fit.title, taken, dogs, fit.fit_warnings)
    job.show(
        {"plan-fit": notice, **_defaults(taken)},
        {"population.dogs": f"{dogs:.0f}"} if carried else {},
    )


def _fitted_dogs(fit: Model) -> float | None:
    return float(fit.values["dogs"]) if district().values.keys() <= fit.values.keys() else None


def _has_own_dogs(job: Job) -> bool:
    """From villages, a ratio, or a count that neither the form nor an earlier fit put there."""
    if not (typed := job.text("population.dogs")):
        return bool(job.text(RATIO) or job.text("areas.file"))
    ours = {plan_form.STARTER["population.dogs"]}
    if earlier := job.text("fit_text"):
        with suppress(InputError):
            ours.add(f"{_fitted_dogs(own_models.from_text(earlier, _FIT_FILE)) or 0:.0f}")
    return typed not in ours


def detach(job: Job) -> None:
    job.show({"plan-fit": part("plan", "fit", {}), **_defaults({})})


def _defaults(fitted: dict[str, Assumption]) -> dict[str, str]:
    """What the hint under each box says that an empty box means."""
    return {
        f"default-{key}": part("plan", "default_words", key, fitted.get(key, DEFAULTS[key]))
        for key in PARAMETERS
    }
