"""`lyssa convert`."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from lyssa.cli.options import AsJson, SetOptions, StrategyName, with_settings
from lyssa.cli.output import tell
from lyssa.errors import InputError
from lyssa.formats.output import write_json

app = typer.Typer()


@app.command()
def convert(
    source: Annotated[
        str, typer.Argument(metavar="IN", help="A catalog name, a model file or an SBML file.")
    ],
    target: Annotated[
        Path | None,
        typer.Argument(metavar="OUT", help="Ends in .xml for SBML, .toml for a model file."),
    ] = None,
    infected: Annotated[
        str | None, typer.Option(metavar="A,B", help="The infected compartments.")
    ] = None,
    time_unit: Annotated[
        str | None,
        typer.Option(metavar="UNIT", help="What the SBML's rates are per: day, week, month, year."),
    ] = None,
    strategy: StrategyName = None,
    settings: SetOptions = None,
    as_json: AsJson = False,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="In place of OUT.")
    ] = None,
) -> None:
    """Convert SBML to or from a model file."""
    from lyssa.formats import convert as conversion

    targets = [path for path in (target, output) if path]
    if len(targets) != 1:
        raise InputError("Name one file to write, as in: lyssa convert model.xml model.toml")
    path = conversion.checked_target(source, targets[0])
    model, notes = conversion.read_source(source, infected, time_unit)
    result = conversion.convert(with_settings(model, settings), path, strategy=strategy)
    result = replace(result, notes=(*notes, *result.notes))
    tell(f"Wrote {path}")
    for note in result.notes:
        tell(f"Note: {note}")
    if as_json:
        write_json(sys.stdout, result.to_dict())
