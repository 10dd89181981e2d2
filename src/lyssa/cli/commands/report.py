"""`lyssa report`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import lyssa
from lyssa.cli.options import (
    AsJson,
    ModelName,
    SetOptions,
    Until,
    load_model,
)
from lyssa.cli.output import Destination, warn
from lyssa.formats.output import write_json

app = typer.Typer()


@app.command()
def report(
    model: ModelName,
    until: Until = None,
    settings: SetOptions = None,
    as_json: AsJson = False,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="By default, MODEL-report.html."),
    ] = None,
) -> None:
    """Write the whole analysis as one HTML page."""
    path = output or Path(f"{Path(model).stem}-report.html")
    destination = Destination((".html",), path, inputs=[model])
    page = lyssa.report(load_model(model, settings), until=until)
    with destination.opened() as file:
        file.write(page.html)
    if as_json:
        summary = {"file": str(path), "findings": page.findings, "warnings": page.warnings}
        write_json(sys.stdout, page.analysis.to_dict() | summary)
    warn(page.warnings)
