"""The Fit page's spreadsheet of doses, as the vaccination of owned dogs in `district`."""

from collections.abc import Collection
from typing import Any, NamedTuple

from lyssa.advice import FormField, worded_for
from lyssa.errors import InputError
from lyssa.fitting.dose_shares import Span, as_hazards, within
from lyssa.formats.tables.data import Surveillance, dated_amounts
from lyssa.formats.tables.dates.calendars import after
from lyssa.model.model import Model
from lyssa.web import limits
from lyssa.web.field_names import FIELDS
from lyssa.web.job import FieldError, Job, beside

_RATE = "vaccination_o"
_NEEDED = ("dogs", "unowned_share", _RATE)
_SHARED = ("date_order", "calendar", "decimal")


class Doses(NamedTuple):
    by_parameter: dict[str, list[Span]]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def read_doses(job: Job, model: Model, table: Surveillance, varying: Collection[str]) -> Doses:
    """`varying` names what the fit estimates, or takes from a column."""
    path = job.upload("doses", limits.TABLE_BYTES)
    if path is None:
        return Doses({})
    if model.time_unit != "year" or not set(_NEEDED) <= set(model.parameters):
        raise FieldError("doses", "Here doses need the model “district”. Choose it, or no file.")
    for name in _NEEDED:
        if name in varying or (name == _RATE and model.values[name]):
            problem = "The doses set this." if name == _RATE else "Doses need a known value here."
            raise FieldError(f"use.{name}", f"{problem} Keep it fixed{' at 0' * (name == _RATE)}.")
    if table.start is None:
        raise FieldError("start", "Doses need dated counts. Give the first period of the counts.")
    options: dict[str, Any] = {name: job.text(name) or None for name in _SHARED}
    form = {name: FIELDS[name] for name in _SHARED} | {"time": FormField("Column of their dates")}
    with beside("doses", with_place=True), worded_for(form):
        column, time = job.text("doses_column") or "doses", job.text("doses_time") or None
        doses = dated_amounts(path, column, time=time, **options)
        span = table.start, after(table.start, table.period, table.length)
        if not (used := sum(amount for *_, amount in within(doses, *span))):
            raise InputError("None of these doses falls within the periods of the counts.")
        owned = float(model.values["dogs"] * (1 - model.values["unowned_share"]))
        hazards = within(as_hazards(doses, owned), *span)
    notes = (
        f"{used:,.0f} doses went to owned dogs, and no dog had two in a calendar year. "
        "No dog is taken to be immune when the counts start.",
    )
    unused = sum(amount for *_, amount in doses) - used
    outside = f"{unused:,.0f} doses fall outside the periods of the counts, and are not used."
    return Doses({_RATE: hazards}, notes, (*doses.warnings, *[outside] * (unused > 0.5)))
