"""`load`: a model from the catalog, a model file or SBML."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from lyssa.errors import InputError
from lyssa.formats.models.catalog import locate
from lyssa.formats.sbml import is_sbml

if TYPE_CHECKING:
    from lyssa.model.model import Model


def load(
    model: str | os.PathLike[str],
    *,
    infected: str | Sequence[str] | None = None,
    time_unit: str | None = None,
) -> "Model":
    """Read a model, given its catalog name or the path of its file.

    For an SBML file (.xml or .sbml), `infected` and `time_unit` supply what it lacks or gets wrong.
    """
    from lyssa.formats.models.reader import read_model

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
    return read_model(path, locate, _beside_model)


def _beside_model(reference: str, folder: Path) -> Path:
    """A model written on Windows opens elsewhere too."""
    path = folder / os.path.expanduser(reference.strip().replace("\\", "/"))
    if not os.path.isfile(path):
        raise InputError(f'There is no file "{path}". Give its path from the model\'s folder.')
    return path
