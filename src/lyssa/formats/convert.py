"""`convert`: SBML to and from a model file."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from lyssa.errors import InputError, unknown
from lyssa.formats.models.catalog import locate
from lyssa.formats.models.load import load
from lyssa.formats.models.writer import model_text
from lyssa.formats.output import check_writable, replacing
from lyssa.formats.sbml import is_sbml
from lyssa.formats.sbml.writing import sbml_text
from lyssa.model.model import Model, Roles

Source = Model | str | os.PathLike[str]


@dataclass(frozen=True)
class Conversion:
    model: Model
    path: Path
    strategy: str | None
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return {
            "model": self.model.name,
            "path": str(self.path),
            "strategy": self.strategy,
            "time_unit": self.model.time_unit,
            "infected": list(self.model.infected),
            "notes": list(self.notes),
        }


def convert(
    source: Source,
    target: str | os.PathLike[str],
    *,
    infected: str | Sequence[str] | None = None,
    time_unit: str | None = None,
    strategy: str | None = None,
) -> Conversion:
    """Write a model as SBML (.xml or .sbml) or as a model file (.toml), by the target's ending.

    `time_unit` says what an SBML source's rates are per. `strategy` goes into an SBML target.
    """
    path = checked_target(source, target)
    model, notes = read_source(source, infected, time_unit)
    if is_sbml(path):
        text = sbml_text(model, strategy)
        notes += _cut_short(model, strategy)
    elif strategy is not None:
        raise InputError("A model file keeps every strategy. Choose one only for an SBML target.")
    else:
        text = model_text(model)
    with replacing(path) as file:
        file.write(text)
    return Conversion(model, path, strategy, tuple(notes))


def checked_target(source: Source, target: str | os.PathLike[str]) -> Path:
    if not isinstance(source, Model | str | os.PathLike):
        raise InputError(f"Give a Model, a catalog name or a path, not {type(source).__name__}.")
    if not isinstance(target, str | os.PathLike):
        raise InputError(f"Give a path to write to, not {type(target).__name__}.")
    path = Path(os.path.expanduser(target))
    check_writable(path)
    if not is_sbml(path) and path.suffix.lower() != ".toml":
        raise InputError("End the name with .xml for SBML, or .toml for a model file.", str(path))
    if not isinstance(source, Model) and path.exists() and path.samefile(locate(source, Path())):
        raise InputError("This would overwrite the input. Choose another name.", str(path))
    return path


def read_source(
    source: Source, infected: str | Sequence[str] | None, time_unit: str | None
) -> tuple[Model, list[str]]:
    if isinstance(infected, str):
        infected = [name.strip() for name in infected.split(",")]
    if not isinstance(source, Model) and is_sbml(source):
        from lyssa.formats.sbml.reading import read_sbml

        imported = read_sbml(locate(source, Path()), infected=infected, time_unit=time_unit)
        return imported.model, list(imported.notes)
    model = source if isinstance(source, Model) else load(source)
    if time_unit is not None:
        raise InputError(
            f"This model already counts in {model.time_unit}s. Give a time unit only for SBML."
        )
    for name in infected or ():
        if name not in model.compartments:
            raise InputError(unknown("compartment", name, model.compartments), "infected")
    if infected is not None and set(infected) != set(model.infected):
        chosen = tuple(name for name in model.compartments if name in infected)
        model = replace(model, infected=chosen, new_infections=None, roles=Roles())
    return model, []


def _cut_short(model: Model, strategy: str | None) -> list[str]:
    plan = model.strategy(strategy)
    goes_on = {
        "windows": any(window.every for window in plan.windows),
        "pulses": any(
            p.every and (p.until is None or p.until > model.horizon) for p in plan.pulses
        ),
    }
    return [
        f"Repeating {kind} are written up to the horizon, time {float(model.horizon):g}. "
        "For a longer run, raise the model's horizon."
        for kind in goes_on
        if goes_on[kind]
    ]
