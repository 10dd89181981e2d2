"""Open the model that a visitor chose. It may build on the catalog, and on no other file."""

import re
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from lyssa.errors import InputError, unknown
from lyssa.formats.models import catalog
from lyssa.formats.models.reader import read_model
from lyssa.formats.models.writer import model_text
from lyssa.formats.sbml import is_sbml
from lyssa.formats.text import read_text
from lyssa.model.model import Model
from lyssa.present.durations import in_days
from lyssa.web import limits
from lyssa.web.job import FieldError, Job, beside, ungrouped

OWN = "own"


def in_catalog(reference: str, _: Path) -> Path:
    """Looks only in the catalog, so its refusal says nothing of which files exist."""
    files = catalog.files()
    if reference not in files:
        raise InputError(
            f"Here a model can build only on a built-in one. {unknown('model', reference, files)}"
        )
    return files[reference]


def from_text(text: str, name: str = "my-model.toml") -> Model:
    Path(name).write_text(text, encoding="utf-8")
    return read_model(Path(name), in_catalog)


@lru_cache(maxsize=4)
def _built_in(name: str) -> Model:
    return read_model(in_catalog(name, Path()), in_catalog)


class Choice(NamedTuple):
    model: Model
    fields: dict[str, str]
    """The form keeps the model apart from the text box, so that a half-made edit stops nothing."""
    notes: tuple[str, ...]


def choose(job: Job) -> Choice:
    """The model that the form names, pastes or uploads."""
    name, text = job.argument or job.text("model"), job.fields.get("text", "")
    notes: tuple[str, ...] = ()
    if path := job.upload("model_file", limits.TEXT_BYTES):
        with beside("model_file", with_place=True):
            text, notes = _uploaded(path)
        job.show({}, {"text": text})
    fields = {"model": name, "opened": name, "opened_text": text if name == OWN else ""}
    return Choice(_open(name, text), fields, notes)


def opened(job: Job) -> Model:
    return _open(job.text("opened"), job.fields.get("opened_text", ""))


def _open(name: str, text: str) -> Model:
    if name != OWN:
        with beside("model"):
            return _built_in(name)
    if not text.strip():
        raise FieldError("text", "Paste a model file here, or upload one.")
    with beside("text", with_place=True):
        return from_text(text)


def _uploaded(path: Path) -> tuple[str, tuple[str, ...]]:
    if not is_sbml(path):
        return read_text(path, limits.TEXT_BYTES), ()
    from lyssa.formats.sbml.reading import read_sbml

    imported = read_sbml(path)
    return model_text(imported.model), imported.notes


def shown_values(model: Model) -> dict[str, str]:
    """Short lengths of time are in days, and their boxes say so."""
    values, days = {**model.values, **model.initial_values}, in_days(model)
    return {name: f"{float(value) * days.get(name, 1):.6g}" for name, value in values.items()}


def with_unit(job: Job, field: str) -> str:
    """A bare number is in days where its box says so, and else in the model's unit."""
    text, is_in_days = job.text(field), job.text(f"unit.{field.partition('.')[2]}") == "days"
    is_bare = text and not re.search("day|week|month|year", text.lower())
    return f"({text}) * (1 day)" if is_in_days and is_bare else text


def with_typed_values(job: Job, model: Model) -> Model:
    """A box that still shows the rounded value leaves the exact one, and its source, in place."""
    days = in_days(model)
    for name, shown in shown_values(model).items():
        field = f"value.{name}"
        is_as_shown = name not in days or job.text(f"unit.{name}") == "days"
        if job.text(field) not in ("", shown * is_as_shown):
            typed = with_unit(job, field)
            with beside(field):
                model = model.with_parameters(
                    {name: ungrouped(typed) if float(shown) >= 100 else typed}
                )
    return model
