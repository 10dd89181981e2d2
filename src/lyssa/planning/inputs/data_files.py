"""The files of areas, doses and cases that a plan names."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from lyssa.advice import worded_for
from lyssa.errors import InputError, located
from lyssa.formats.models.layers import Entry, Locate

_FLAG = re.compile(
    r"--(time|per|start|where|by|count|sum|absent|layout|date-order|decimal|sheet|encoding|calendar"
    r"|name|dogs|people|longitude|latitude|projection)\b"
    r'(?: ("[^"]*"|(?:zero|point|comma|line-list|table|month|year|dmy|mdy|iso|mmwr|\d[\d-]*)\b))?'
)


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
            with located(path), worded_for(None):
                yield path
        except InputError as error:
            problem = _with_keys(error.problem)
            if problem != error.problem:
                problem += f' Such keys go in the plan, beside file = "{entry.value.file}".'
            place = str(entry.place) if error.place.startswith("--") else error.place
            raise InputError(problem, place) from None

    def warn(self, name: str, warnings: Iterable[str]) -> None:
        self.warnings += (f"{name}: {_with_keys(warning)}" for warning in warnings)


def _with_keys(advice: str) -> str:
    def as_key(flag: re.Match[str]) -> str:
        key, value = flag[1].replace("-", "_"), (flag[2] or "").strip('"')
        if key == "where" and "=" in value:
            return 'where = {{ "{}" = "{}" }}'.format(*value.split("=", 1))
        return f'{key} = "{value}"' if flag[2] else "sum = true" if key == "sum" else f'"{key}"'

    return _FLAG.sub(as_key, advice)
