"""`plan --set`: a plan file with some of its values replaced."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from lyssa.errors import InputError, located, unknown
from lyssa.formats.models.catalog import locate
from lyssa.formats.toml.source import Place
from lyssa.planning.inputs.contents import Plan
from lyssa.planning.inputs.data_files import beside_plan
from lyssa.planning.inputs.reader import HOMES, load_plan, plan_entries, plan_from_text
from lyssa.planning.inputs.writer import plan_text

_AT_THE_TOP = ("years", "start_year", "campaigns")


def changed_plan(file: str, settings: Mapping[str, str]) -> Plan:
    """Written out and read again, so that each value meets the checks that a file's does."""
    places = dict(load_plan(file).places)  # the file's own mistakes are reported at their lines
    path = Path(os.path.expanduser(file))
    entries = plan_entries(path)
    folder = Path() if "model" in settings else path.parent
    for key, value in settings.items():
        with located(f"--set {key}={value}"):
            if key in _AT_THE_TOP:
                entries[key] = value
            elif key in HOMES:
                entries.setdefault(HOMES[key], {})[key] = value
            else:
                raise InputError(unknown("key", key, [*_AT_THE_TOP, *HOMES]))
        places[(HOMES[key], key) if key in HOMES else (key,)] = f"--set {key}={value}"
    try:
        plan = plan_from_text(
            plan_text(entries),
            folder / path.name,
            locate,
            lambda name, _: beside_plan(name, path.parent),
        )
    except InputError as error:
        typed = " ".join(f"--set {key}={value}" for key, value in settings.items())
        at = getattr(error.place, "path", ())
        nearest = next((places[at[:n]] for n in range(len(at), 0, -1) if at[:n] in places), None)
        # A setting can put one of the file's own lines in the wrong.
        place = f"{nearest} (with {typed})" if isinstance(nearest, Place) else typed
        raise InputError(error.problem, place) from None
    return replace(plan, places=places)
