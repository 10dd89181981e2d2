"""The built-in models, which are ordinary model files in this folder."""

import os
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from lyssa.errors import InputError, unknown
from lyssa.formats.sbml import is_sbml

if TYPE_CHECKING:
    from lyssa.model.model import Model


def files() -> dict[str, Path]:
    return dict(sorted((path.stem, path) for path in Path(__file__).parent.glob("*.toml")))


def models(name: str | None = None) -> dict[str, str] | str:
    """The catalog's names with their titles or, given a name, the text of that model's file."""
    texts = {key: path.read_text(encoding="utf-8") for key, path in files().items()}
    if name is None:
        return {key: tomllib.loads(text)["title"] for key, text in texts.items()}
    if name not in texts:
        raise InputError(unknown("model", name, texts))
    return texts[name]


def load(
    model: str | os.PathLike[str],
    *,
    infected: str | Sequence[str] | None = None,
    time_unit: str | None = None,
) -> "Model":
    """Read a model, given its catalog name or the path of its file.

    For an SBML file (.xml or .sbml), `infected` and `time_unit` supply what it lacks or gets wrong.
    """
    from lyssa.formats.model_file import read_model

    if not isinstance(model, str | os.PathLike):
        raise InputError(f"Give a catalog name or a path, not {type(model).__name__}.")
    path = locate(model, Path())
    if is_sbml(path):
        from lyssa.formats.sbml.reading import read_sbml

        return read_sbml(path, infected=infected, time_unit=time_unit).model
    if infected is not None or time_unit is not None:
        raise InputError(
            "infected and time_unit are for SBML files. Set them in the model file.", str(path)
        )
    return read_model(path, locate)


def locate(reference: str | os.PathLike[str], folder: Path) -> Path:
    """A catalog name always means the catalog's model. Write "./arusha" for a file of that name."""
    catalog = files()
    if isinstance(reference, str) and reference in catalog:
        return catalog[reference]
    text = os.path.expanduser(reference)
    for path in (folder / text, folder / text.replace("\\", "/")):
        if os.path.isdir(path):
            raise InputError(f'"{text}" is a folder. Give the model file in it.')
        if os.path.exists(path):
            return path
    if os.path.isfile(folder / f"{text}.toml"):
        raise InputError(unknown("model", text, [f"{text}.toml"]))
    if Path(text).suffix or Path(text).name != text:
        raise InputError(f'There is no file "{folder / text}". Check the path.')
    raise InputError(unknown("model", text, catalog))
