"""The Forecast page. Its files, and the boxes that say how to read them, are the Plan page's."""

import io
import os
import re
import shlex
from collections.abc import Iterator, Mapping
from subprocess import list2cmdline
from typing import Any

from lyssa.advice import worded_for
from lyssa.errors import InputError
from lyssa.forecasting.forecast import forecast
from lyssa.formats.output import write_csv, write_json
from lyssa.present.views.records import forecast as view
from lyssa.web.field_names import FORECAST_FIELDS
from lyssa.web.job import FieldError, Job, ungrouped
from lyssa.web.plan_files import Uploads
from lyssa.web.plan_form import DATA_FILES, reading_options
from lyssa.web.rendering import part

_CASES = "history.cases"
_OTHER_FILES = {"areas": "areas", "history.doses": "doses"}
"""The name of each as an option."""


def files(job: Job) -> None:
    """Note their names, so that after a reload none is left out unnoticed."""
    job.show({}, Uploads.of(job).fields)


def run(job: Job) -> None:
    uploads = Uploads.of(job)
    uploads.ask_for_awaited("forecast")
    if _CASES not in uploads.names:
        raise FieldError(DATA_FILES[_CASES].field, "Choose a spreadsheet of cases first.")
    cases, given = uploads.names[_CASES], _options(job, _CASES)
    for key, name in _OTHER_FILES.items():
        if key in uploads.names:
            given |= {name: uploads.names[key], f"{name}_options": _options(job, key)}
    job.fields["dogs"] = ungrouped(job.text("dogs"))
    for name, most in (("dogs", 10**10), ("horizon", 10**4)):
        if job.text(name):
            given[name] = job.whole(name, 1, most, 1)
    given["seed"] = job.whole("seed", 0, 10**9, 1)
    try:
        with job.working("Forecasting", measured=True), worded_for(FORECAST_FIELDS):
            result = forecast(cases, **given)
    except InputError as error:
        raise _at_its_field(job, error, uploads) from None
    job.status("Drawing the charts")
    shown = view.in_full(result)
    job.show({"forecast-results": part("forecast", "results", shown, _command(cases, given))})
    numbers, rows = io.StringIO(), io.StringIO(newline="")
    write_json(numbers, result.to_dict())
    write_csv(rows, *result.to_rows())
    job.offer("forecast-report", "forecast.html", view.page(result, shown))
    job.offer("forecast-json", "forecast.json", numbers.getvalue())
    job.offer("forecast-csv", "forecast.csv", rows.getvalue())


def _options(job: Job, key: str) -> dict[str, Any]:
    options = reading_options(job.fields, key)
    if not isinstance(options.get("sum", False), bool):
        raise FieldError(f"{key}.sum", "Type true, or clear this.")
    if "where" in options and not re.match(r"[^[{=]+=", job.text(f"{key}.where")):
        raise FieldError(f"{key}.where", "Give a column and its value, such as result=positive.")
    return options


def _at_its_field(job: Job, error: InputError, uploads: Uploads) -> FieldError:
    place, problem = str(error.place), error.problem
    if place == f"“{FORECAST_FIELDS['horizon'].label}”":
        return FieldError("horizon", problem)
    inside = [key for key, name in uploads.names.items() if place.startswith(name)]
    if not inside:
        # An option's own value was refused, as in "--per decade".
        name, _, value = place.removeprefix("--").partition(" ")
        boxes = [f"{key}.{name.replace('-', '_')}" for key in uploads.names]
        typed = sorted(filter(job.text, boxes), key=lambda box: job.text(box) != value)
        return FieldError(typed[0], problem) if typed else FieldError("", str(error))
    key = max(inside, key=lambda key: len(uploads.names[key]))
    named = {name: problem.find(f"“{field.label}”") for name, field in FORECAST_FIELDS.items()}
    if key != "areas" and named["dogs"] >= 0:  # one name for a column of them and their number
        return FieldError(
            "dogs",
            "Doses tell nothing without the number of dogs. Type it here, or choose a file of "
            "villages that has a column of dogs.",
        )
    boxes = sorted(
        (name for name in DATA_FILES[key].options if named[name] >= 0), key=named.__getitem__
    )
    return FieldError(f"{key}.{boxes[0]}" if boxes else DATA_FILES[key].field, str(error))


def _command(cases: str, given: Mapping[str, Any]) -> str:
    words = ["lyssa", "forecast", "./" * cases.startswith("-") + cases, *_flags(given)]
    return list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _flags(given: Mapping[str, Any]) -> Iterator[str]:
    for name, value in given.items():
        flag = f"--{name.replace('_', '-')}"
        if name.endswith("_options"):
            for key, own in value.items():
                yield from (flag.removesuffix("s"), f"{key}={_typed(own)}")
        elif value is not False:
            yield from [flag] if value is True else [flag, _typed(value)]


def _typed(value: object) -> str:
    if isinstance(value, dict):
        return "=".join(*value.items())
    return str(value).lower() if isinstance(value, bool) else str(value)
