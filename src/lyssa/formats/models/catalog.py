"""`models`: the built-in models, which are ordinary model files in `lyssa/catalog`."""

import os
import tomllib
from pathlib import Path

from lyssa.errors import InputError, unknown

_FOLDER = Path(__file__).parents[2] / "catalog"


def files() -> dict[str, Path]:
    return dict(sorted((path.stem, path) for path in _FOLDER.glob("*.toml")))


def models(name: str | None = None) -> dict[str, str] | str:
    """The catalog's names with their titles or, given a name, the text of that model's file."""
    texts = {key: path.read_text(encoding="utf-8") for key, path in files().items()}
    if name is None:
        return {key: tomllib.loads(text)["title"] for key, text in texts.items()}
    if name not in texts:
        raise InputError(unknown("model", name, texts))
    return texts[name]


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
