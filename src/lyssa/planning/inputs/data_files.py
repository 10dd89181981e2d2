"""The files of areas, doses and cases that a plan names."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from lyssa.advice import as_keys, either
from lyssa.errors import InputError, located
from lyssa.formats.models.layers import Entry, Locate


def beside_plan(reference: str, folder: Path) -> Path:
    """A plan written on Windows opens elsewhere too."""
    path = folder / os.path.expanduser(reference.strip().replace("\\", "/"))
    if not os.path.isfile(path):
        raise InputError(f'There is no file "{path}". Give its path from the plan\'s folder.')
    return path


@dataclass
class DataFiles:
    """Every path comes from `locate`, so that a server can decide what may be opened."""

    folder: Path
    locate: Locate
    opened: list[Path] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @contextmanager
    def reading(self, entry: Entry) -> Iterator[Path]:
        """The file of an entry. Advice on reading it names the plan's keys, and not flags."""
        with located(entry.at("file")):
            path = self.locate(entry.value.file, self.folder)
        self.opened.append(path)
        try:
            with as_keys() as named, located(path):
                yield path
        except InputError as error:
            problem = error.problem
            if any(words in problem for words in named):
                problem += either(
                    f' Such keys go in the plan, beside file = "{entry.value.file}".',
                    " That is under “How the files are read”.",
                )
            place = str(entry.place) if error.place.startswith("--") else error.place
            raise InputError(problem, place) from None

    def warn(self, name: str, warnings: Iterable[str]) -> None:
        self.warnings += (f"{name}: {warning}" for warning in warnings)
