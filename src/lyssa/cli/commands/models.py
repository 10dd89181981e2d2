"""`lyssa models`."""

import sys
from typing import Annotated

import typer

import lyssa
from lyssa.cli.options import (
    AsJson,
    OutputFile,
)
from lyssa.cli.output import Destination
from lyssa.formats.output import write_json

app = typer.Typer()


@app.command()
def models(
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="A model to print.")] = None,
    as_json: AsJson = False,
    output: OutputFile = None,
) -> None:
    """List the catalog, or print one model's file to copy."""
    formats = (".txt", ".toml", ".json") if name else (".txt", ".json")
    destination = Destination(formats, output, as_json)
    found = lyssa.models(name)
    if isinstance(found, str):
        data: object = {"name": name, "text": found}
        text = found
    else:
        data = {"models": [{"name": key, "title": title} for key, title in found.items()]}
        text = "".join(f"{key:<{max(map(len, found))}}  {title}\n" for key, title in found.items())
    with destination.opened() as file:
        if destination.format == ".json":
            write_json(file, data)
        else:
            file.write(text)
    if as_json and output:
        write_json(sys.stdout, data)
