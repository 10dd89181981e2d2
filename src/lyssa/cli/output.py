"""Send a command's result where the options say."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from lyssa.errors import InputError, listed, printable
from lyssa.formats.output import check_writable, replacing, write_csv, write_json

_PICTURES = (".png", ".svg", ".pdf")
# Endings that promise a format. Any other gets the command's default.
_KNOWN = (
    *(".csv", ".html", ".json", ".txt", ".tex", ".toml", ".xlsx", ".xml", ".sbml", *_PICTURES),
    *(".doc", ".docx", ".htm", ".jpeg", ".jpg", ".ods", ".odt", ".pptx", ".tsv", ".xls"),
)


def tell(message: str) -> None:
    print(printable(message), file=sys.stderr)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        tell(f"Warning: {warning}")


@dataclass(frozen=True)
class Destination:
    """Made before the work starts, so that a bad path is refused at once."""

    formats: Sequence[str]
    """The endings that the command can write. The first is the default."""
    path: Path | None
    as_json: bool = False
    plot: Path | None = None
    inputs: Sequence[str] = ()
    option: str = "-o"
    """The one that gave `path`."""

    def __post_init__(self) -> None:
        for path in filter(None, (self.path, self.plot)):
            check_writable(path)
            if any(
                os.path.isfile(name) and os.path.isfile(path) and path.samefile(name)
                for name in self.inputs
            ):
                raise InputError("This would overwrite the input. Choose another name.", str(path))
        if self.plot and self.plot.suffix.lower() not in _PICTURES:
            raise InputError(f"End the name with {listed(_PICTURES, 'or')}.", f"--plot {self.plot}")
        ending = self.path.suffix.lower() if self.path else ""
        if ending in _KNOWN and ending not in self.formats:
            fix = " For a picture, use --plot." * (ending in _PICTURES)
            raise InputError(
                f"End the name with {listed(self.formats, 'or')}.{fix}",
                f"{self.option} {self.path}",
            )

    @property
    def format(self) -> str:
        ending = self.path.suffix.lower() if self.path else ""
        return ending if ending in self.formats else ".json" if self.as_json else self.formats[0]

    @contextmanager
    def opened(self) -> Iterator[IO[str]]:
        if self.path is None:
            yield sys.stdout
            return
        with replacing(self.path) as file:
            yield file
        tell(f"Wrote {self.path}")

    def deliver(
        self, result: Any, layouts: Mapping[str, Callable[[Any], Any]] | None = None
    ) -> None:
        """`layouts` make a result's own page, CSV rows or workbook sheets, by ending."""
        from lyssa.present import display

        if self.plot:
            display.save_plot(result, self.plot)
            tell(f"Wrote {self.plot}")
        warnings = display.warnings_of(result)
        layout = (layouts or {}).get(self.format)
        if layout and self.path and self.format == ".xlsx":
            from lyssa.formats.workbook import write_workbook

            write_workbook(self.path, layout(result))
            tell(f"Wrote {self.path}")
        else:
            self._write_text(result, layout, warnings)
        if self.as_json and self.path:
            write_json(sys.stdout, result.to_dict())
        warn(warnings)

    def _write_text(
        self, result: Any, layout: Callable[[Any], Any] | None, warnings: Sequence[str]
    ) -> None:
        from lyssa.present import display
        from lyssa.present.render import terminal
        from lyssa.present.render.document import Chart, Points

        with self.opened() as file:
            if self.format == ".json":
                write_json(file, result.to_dict())
            elif self.format == ".csv":
                write_csv(file, *(layout(result) if layout else result.to_rows()))
            elif layout:
                file.write(layout(result))
            elif self.format == ".html":
                from lyssa.present.render.html import to_page

                charts = [Chart(display.painter(result), "")] if display.can_draw(result) else []
                blocks = [*display.describe(result), *charts]
                title = getattr(result, "title", None) or result.model.title
                file.write(to_page(title, [Points(warnings, "warning")], blocks))
            elif self.format == ".tex":
                from lyssa.present.render.tex import to_tex

                file.write(to_tex(result.model.title, display.describe(result)))
            else:
                terminal.write_text(display.describe(result), file)
