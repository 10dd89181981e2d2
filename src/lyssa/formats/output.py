"""Write outputs whole or not at all."""

import csv
import json
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from lyssa.errors import InputError


def check_writable(path: Path) -> None:
    """Refuse a hopeless destination before the work starts."""
    if os.path.isdir(path):
        raise InputError("This is a folder. Give the name of a file.", str(path))
    if not os.path.isdir(path.parent):
        raise InputError(f'There is no folder "{path.parent}". Create it first.', str(path))


@contextmanager
def replacing(path: Path, *, binary: bool = False) -> Iterator[IO[Any]]:
    """A file that takes the place of `path` only once it has been written in full."""
    check_writable(path)
    # A device or a pipe is written to, never replaced.
    in_place = os.path.exists(path) and not os.path.isfile(path)
    target = Path(os.path.realpath(path))
    draft = path if in_place else target.with_name(f".lyssa-{secrets.token_hex(8)}.part")
    try:
        with draft.open("wb") if binary else draft.open("w", encoding="utf-8", newline="") as file:
            yield file
        if not in_place:
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
    except OSError as error:
        raise InputError(
            f"Cannot write it: {error.strerror}. Close it in other programs, or "
            "choose another place.",
            str(path),
        ) from None
    finally:
        if not in_place and os.path.exists(draft):
            draft.unlink()


def write_csv(file: IO[str], header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(_as_cell, header))
    writer.writerows(map(_as_cell, row) for row in rows)


def _as_cell(value: object) -> object:
    """Spreadsheets would run text that starts like a formula."""
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + value
    return value


def write_json(file: IO[str], data: object) -> None:
    file.write(json.dumps(data, indent=2, allow_nan=False) + "\n")
