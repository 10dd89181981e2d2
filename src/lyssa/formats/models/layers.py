"""A model file together with the files that it extends, read as one."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from lyssa.advice import either
from lyssa.errors import InputError, located
from lyssa.formats.models.schema import FORMAT, ModelDocument
from lyssa.formats.sbml import is_sbml
from lyssa.formats.text import read_text
from lyssa.formats.toml.schema import validate
from lyssa.formats.toml.source import Place, TomlSource
from lyssa.model import limits
from lyssa.model.expressions.tokens import plain

Locate = Callable[[str, Path], Path]
"""Finds the file that a name or a path means, seen from a folder."""


class Entry(NamedTuple):
    value: Any
    place: Place

    def at(self, *path: str | int) -> Place:
        return Place(self.place.source, (*self.place.path, *path))


@dataclass(frozen=True)
class Layers:
    files: tuple[tuple[ModelDocument, TomlSource], ...]
    """The most basic first."""

    @property
    def name(self) -> str:
        return self.files[-1][1].name

    def settings(self, key: str) -> list[Entry]:
        """A top-level key, from each file that gives it."""
        entries = (Entry(getattr(doc, key), source.place(key)) for doc, source in self.files)
        return [entry for entry in entries if entry.value is not None]

    def setting(self, key: str, default: Any = None) -> Entry:
        return (self.settings(key) or [Entry(default, self.files[-1][1].place(key))])[-1]

    def history(self, table: str) -> dict[str, list[Entry]]:
        """Each key of a table, from each file that gives it."""
        found: dict[str, list[Entry]] = {}
        for document, source in self.files:
            for key, value in getattr(document, table).items():
                entries = found.setdefault(plain(key), [])
                if entries and entries[-1].place.source is source:
                    raise InputError(
                        "This name is given twice. Remove one.", str(source.place(table, key))
                    )
                entries.append(Entry(value, source.place(table, key)))
        return found

    def table(self, table: str) -> dict[str, Entry]:
        return {key: entries[-1] for key, entries in self.history(table).items()}


def read_layers(path: Path, locate: Locate) -> Layers:
    files: list[tuple[ModelDocument, TomlSource]] = []
    seen = {path.resolve()}
    while True:
        source = TomlSource(read_text(path, limits.FILE_BYTES), str(path))
        _check_format(source)
        document = validate(ModelDocument, source)
        files.insert(0, (document, source))
        if document.extends is None:
            return Layers(tuple(files))
        with located(source.place("extends")):
            path = locate(document.extends, path.parent)
            if is_sbml(path):
                raise InputError(
                    f'This is SBML. Extend what "lyssa convert {path.name} {path.stem}.toml" gives.'
                )
            if path.resolve() in seen:
                raise InputError("These files extend each other in a circle. Remove one extends.")
            if len(files) > limits.EXTENDS_DEPTH:
                raise InputError(
                    f"More than {limits.EXTENDS_DEPTH} files extend one another. Merge some."
                )
        seen.add(path.resolve())


def single_layer(text: str, name: str) -> Layers:
    """The text of a model file that extends no other."""
    source = TomlSource(text, name)
    _check_format(source)
    return Layers(((validate(ModelDocument, source), source),))


def _check_format(source: TomlSource) -> None:
    version = source.data.get("format")
    if version is None:
        raise InputError(
            f'A model file starts with the line "format = {FORMAT}". Add it above the first '
            "[table]"
            + either(', or start from a copy: "lyssa models dog-seir -o my-model.toml".', "."),
            source.quote(1),
        )
    if type(version) is not int or version != FORMAT:
        newer = type(version) is int and version > FORMAT
        fix = "Upgrade Lyssa to open this file." if newer else f'Write "format = {FORMAT}".'
        raise InputError(f"This Lyssa reads format {FORMAT}. {fix}", str(source.place("format")))
