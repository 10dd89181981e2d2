"""One request from a page: what its form holds, and the ways to answer."""

import base64
import re
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath

from pydantic import Base64Bytes, BaseModel, ValidationError

from lyssa.engine.ensembles.executors import watching
from lyssa.errors import InputError, LyssaError

_PROGRESS_SECONDS = 0.15


class FieldError(Exception):
    """Shown beside the field of that name."""

    def __init__(self, field: str, problem: str) -> None:
        super().__init__(field, problem)
        self.field, self.problem = field, problem


@contextmanager
def beside(field: str, *, with_place: bool = False) -> Iterator[None]:
    """`with_place` keeps the line or row that the library names, as a file's errors need."""
    try:
        yield
    except LyssaError as error:
        problem = error.problem if isinstance(error, InputError) and not with_place else str(error)
        raise FieldError(field, problem) from None


def file_name(given: str) -> str:
    """A name that any system can store, and that leads out of no folder."""
    name = PureWindowsPath(re.sub(r'[<>:"|?*\x00-\x1f]', "_", given)).name.strip(" .")[-60:]
    is_device = re.match(r"(con|prn|aux|nul|com\d|lpt\d) *(\.|$)", name, re.IGNORECASE)
    return f"_{name}" if is_device else name or "upload"


def ungrouped(text: str) -> str:
    """43,000 as 43000. Only for amounts so large that the comma cannot be a decimal one."""
    is_grouped = re.fullmatch(r"[1-9]\d{0,2}([,\s]\d{3})+(\.\d+)?", text)
    return re.sub(r"[,\s]", "", text) if is_grouped else text


class _Upload(BaseModel):
    name: str
    data: Base64Bytes


class _Form(BaseModel):
    fields: dict[str, str] = {}
    files: dict[str, _Upload] = {}
    argument: str = ""


class Job:
    """Runs in a folder of its own, which is deleted when it ends."""

    def __init__(self, form: _Form, send: Callable[..., None]) -> None:
        self.fields, self.argument, self._files = form.fields, form.argument, form.files
        self._send = send

    @classmethod
    def from_json(cls, content: bytes, send: Callable[..., None]) -> "Job":
        try:
            return cls(_Form.model_validate_json(content), send)
        except ValidationError:
            raise InputError("The form could not be read. Reload the page.") from None

    def text(self, field: str) -> str:
        return self.fields.get(field, "").strip()

    def whole(self, field: str, least: int, most: int, default: int) -> int:
        text = self.text(field) or str(default)
        if not re.fullmatch(r"[0-9]{1,18}", text) or not least <= int(text) <= most:
            raise FieldError(field, f"Give a whole number from {least} to {most}, in digits alone.")
        return int(text)

    def upload(self, field: str, most_bytes: int) -> Path | None:
        if field not in self._files:
            return None
        upload = self._files[field]
        if len(upload.data) > most_bytes:
            raise FieldError(field, f"This file is over the limit of {most_bytes / 1e6:g} MB.")
        path = Path(file_name(upload.name))
        path.write_bytes(upload.data)
        return path

    def status(self, text: str) -> None:
        self._send(status=text)

    def show(self, regions: Mapping[str, str], fill: Mapping[str, str] | None = None) -> None:
        """Put HTML into the elements with these ids and, in the same moment, text into fields."""
        self._send(show=regions, fill=fill or {})

    def understood(self, numbers: Mapping[str, float]) -> None:
        """Say what number each of these fields' texts came to."""
        self._send(understood={name: (self.text(name), value) for name, value in numbers.items()})

    def offer(self, link: str, name: str, content: str | bytes, *, at_once: bool = False) -> None:
        """Put a file behind the link with this id. It stays in the browser, not on the server."""
        data = base64.b64encode(content.encode() if isinstance(content, str) else content)
        self._send(file={"link": link, "name": name, "data": data.decode(), "at_once": at_once})

    @contextmanager
    def working(self, text: str, *, measured: bool = False) -> Iterator[None]:
        """Long work, which can be cancelled whenever the library reports on it."""
        last = 0.0

        def report(done: int, total: int) -> None:
            nonlocal last
            if time.monotonic() - last > _PROGRESS_SECONDS:
                last = time.monotonic()
                self._send(progress=done / total if measured else None)

        self.status(text)
        with watching(report):
            yield
