"""The Fit page."""

import re
from dataclasses import replace
from typing import Any

from lyssa.errors import InputError
from lyssa.fitting.fit import fit
from lyssa.fitting.unknowns import MOST_UNKNOWNS, Bounds
from lyssa.formats.models.writer import model_text
from lyssa.formats.tables.data import Surveillance, data
from lyssa.model.model import Model
from lyssa.present import display
from lyssa.present.durations import in_days
from lyssa.present.render.document import Chart, Points, Table
from lyssa.present.render.html import to_page
from lyssa.web import limits, own_models
from lyssa.web.field_names import field_at, field_named_in
from lyssa.web.fit_doses import read_doses
from lyssa.web.job import FieldError, Job
from lyssa.web.rendering import blocks, part

_READING = (
    "time",
    "per",
    "start",
    "by",
    "count",
    "absent",
    "layout",
    "date_order",
    "calendar",
    "decimal",
    "sheet",
    "encoding",
)
_ROWS_SHOWN, _COLUMNS_SHOWN = 6, 8
_DRIVEN = "column:"
_STARTERS = {
    "district": {"use.incidence": "estimate", "low.incidence": "0.0001", "high.incidence": "0.2"}
}
"""What the form offers first for a built-in model."""


def read(job: Job) -> None:
    try:
        table = _table(job)
    except FieldError:
        job.show({"fit-reading": "", "fit-results": ""})
        raise
    _show_reading(job, table)
    if job.text("opened"):
        job.show({"fit-choices": _choices(own_models.opened(job), table, job.fields)})
    else:
        _choose(job, table)


def _show_reading(job: Job, table: Surveillance) -> None:
    header, rows = table.to_rows()
    first = [[str(cell) for cell in row[:_COLUMNS_SHOWN]] for row in rows[:_ROWS_SHOWN]]
    reading = [*display.describe(table), Points(table.warnings, "warning")]
    preview = Table(header[:_COLUMNS_SHOWN], first, range(1, _COLUMNS_SHOWN))
    job.show({"fit-reading": part("fit", "reading", reading, preview)})


def choose(job: Job) -> None:
    _choose(job, None)


def _choose(job: Job, table: Surveillance | None) -> None:
    model, fields, _ = own_models.choose(job)
    typed = {"column": job.text("column"), **_STARTERS.get(model.name, {})}
    job.show({"fit-choices": _choices(model, table or _table(job), typed)}, fields)


def _choices(model: Model, table: Surveillance, typed: dict[str, str]) -> str:
    counts = [name for name in table.series if name not in table.not_counts] or list(table.series)
    values, by_place = own_models.shown_values(model), bool(table.place_column)
    drivers = [] if by_place else list(table.series)
    days = in_days(model)
    return part("fit", "choices", model, values, counts, drivers, typed, _DRIVEN, by_place, days)


def _table(job: Job) -> Surveillance:
    path = job.upload("table", limits.TABLE_BYTES)
    if path is None:
        raise FieldError("table", "Choose a spreadsheet of cases first.")
    conditions = [line.partition("=") for line in job.text("where").splitlines() if line.strip()]
    where = {column.strip(): value.strip() for column, equals, value in conditions if equals}
    if len(where) < len(conditions):
        raise FieldError("where", "Give each column once, on a line such as province=Hunan.")
    options: dict[str, Any] = {name: job.text(name) or None for name in _READING}
    try:
        return data(path, where=where or None, sum=bool(job.text("sum")), **options)
    except InputError as error:
        if error.place.startswith("--"):
            raise FieldError(field_at(error.place) or "table", error.problem) from None
        mistyped = (n for n in ("time", "sheet") if f'"{job.text(n)}".' in error.problem[:90])
        field = field_named_in(error.problem) or next(mistyped, "table")
        raise FieldError(field, str(error)) from None


def estimate(job: Job) -> None:
    table = _table(job)
    _show_reading(job, table)  # its last reading may have been cancelled
    model = own_models.with_typed_values(job, own_models.opened(job))
    for field, what in (("column", "the column that holds the counts"), ("flow", "what it counts")):
        if not job.text(field):
            raise FieldError(field, f"Choose {what}.")
    uses = {name: job.fields.get(f"use.{name}", "") for name in (*model.values, *model.initial)}
    unknowns = {name: _bounds(job, name) for name, use in uses.items() if use == "estimate"}
    if not 0 < len(unknowns) <= MOST_UNKNOWNS:
        raise FieldError("unknowns", f"Choose “Estimate” for 1 to {MOST_UNKNOWNS} of these.")
    drive = {n: use.removeprefix(_DRIVEN) for n, use in uses.items() if use.startswith(_DRIVEN)}
    doses = read_doses(job, model, table, {*unknowns, *drive})
    try:
        with job.working("Fitting. This takes from a few seconds to a few minutes"):
            result = fit(
                model,
                table,
                {job.text("flow"): job.fields["column"]},
                unknowns,
                drive=drive,
                doses=doses.by_parameter,
                reporting=job.text("reporting") or 1,
                likelihood=job.text("likelihood") or "negative-binomial",
                method=job.text("method") or "ml",
                holdout=job.whole("holdout", 0, table.length, 0),
                backtest=job.whole("backtest", 0, 20, 0),
                seed=job.whole("seed", 0, 10**9, 1),
            )
    except InputError as error:
        raise _at_its_field(job, error) from None
    cautions = (*doses.warnings, *result.warnings)
    fitted = replace(result.model, fit_warnings=cautions)
    result = replace(result, model=fitted, notes=(*doses.notes, *result.notes), warnings=cautions)
    job.status("Drawing the chart")
    warnings, text = Points(display.warnings_of(result), "warning"), model_text(result.model)
    chart = Chart(display.painter(result), "The counts, beside what the fitted model predicts.")
    findings, *rest = display.describe(result)
    shown = blocks(findings, warnings, rest, chart)
    job.show({"fit-results": part("fit", "results", shown, text, bool(result.warnings))})
    job.offer("fit-file", "fitted.toml", text)
    job.offer("fit-report", "fit.html", to_page(model.title, [warnings], [findings, *rest, chart]))


def _bounds(job: Job, name: str) -> Bounds:
    low, high = (own_models.with_unit(job, f"{end}.{name}") for end in ("low", "high"))
    if bool(low) != bool(high):
        raise FieldError(f"{'high' if low else 'low'}.{name}", "Give both ends, or neither.")
    return (low, high) if low else None


def _at_its_field(job: Job, error: InputError) -> FieldError:
    if unknown := re.match(r"--estimate (.+)", error.place):
        return FieldError(f"low.{unknown[1]}", error.problem)
    if error.place.startswith("--"):
        return FieldError(field_at(error.place) or "column", error.problem)
    if "hold out" in error.problem:
        return FieldError("holdout" if job.text("holdout") else "unknowns", error.problem)
    return FieldError(field_named_in(error.problem) or "", str(error))
