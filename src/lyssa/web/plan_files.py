"""The villages, doses and cases that a visitor sends with the Plan or Forecast form."""

from dataclasses import dataclass
from pathlib import Path

from lyssa.errors import InputError, shorten
from lyssa.web.job import FieldError, Job, file_name
from lyssa.web.plan_form import DATA_FILES

_OUR_NAMES = ("plan.toml", "fitted.toml", "plan.xlsx")


@dataclass(frozen=True)
class Uploads:
    """A plan's paths are on the visitor's computer. Only what was sent is ever opened."""

    names: dict[str, str]
    """Of the files in the job's folder, by their key in the plan."""
    awaited: dict[str, str]
    """The files that the form names but that were not sent, as after a reload."""

    @classmethod
    def of(cls, job: Job) -> "Uploads":
        names, awaited = {}, {}
        contents: dict[str, bytes] = {}
        for key, kind in DATA_FILES.items():
            if path := job.upload(kind.field, kind.most_bytes):
                name, content = path.name, path.read_bytes()
                while name.lower() in _OUR_NAMES or contents.get(name.lower(), content) != content:
                    name = f"{kind.noun}-{name}"
                names[key], contents[name.lower()] = name, content
            elif job.text(f"{key}.file"):
                awaited[key] = job.text(f"{key}.file")
        for name in names.values():  # only now, since two uploads may have had one name
            Path(name).write_bytes(contents[name.lower()])
        return cls(names, awaited)

    @property
    def fields(self) -> dict[str, str]:
        return {f"{key}.file": name for key, name in self.names.items()}

    def ask_for_awaited(self, work: str = "plan") -> None:
        for key, reference in self.awaited.items():
            name = shorten(file_name(reference), 60)
            raise FieldError(
                DATA_FILES[key].field,
                f'This {work} uses the file "{name}". Choose that file here, or remove it.',
            )

    def locate(self, reference: str, folder: Path) -> Path:
        if reference not in self.names.values():
            raise InputError("This file was not sent. Choose it again.")
        return Path(reference)

    def field_at(self, place: str) -> str:
        """The upload that an error's place lies in, if any."""
        inside = (key for key, name in self.names.items() if place.startswith(name))
        return next((DATA_FILES[key].field for key in inside), "")
