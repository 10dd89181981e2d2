"""`lyssa compare`."""

from typing import Annotated

import typer

import lyssa
from lyssa.cli.options import (
    AsJson,
    ModelName,
    OutputFile,
    Plot,
    SetOptions,
    Until,
    assignment,
    load_model,
    warn_if_overridden,
)
from lyssa.cli.output import Destination

app = typer.Typer()


@app.command()
def compare(
    model: ModelName,
    until: Until = None,
    vary: Annotated[
        str | None, typer.Option(metavar="NAME=A,B,C", help="Compare values, not strategies.")
    ] = None,
    strategies: Annotated[
        list[str] | None,
        typer.Option(
            "--strategy", metavar="NAME", help="Only these. Repeatable; the first is the baseline."
        ),
    ] = None,
    settings: SetOptions = None,
    as_json: AsJson = False,
    output: OutputFile = None,
    plot: Plot = None,
) -> None:
    """Set strategies, or values of a parameter, side by side."""
    destination = Destination((".txt", ".csv", ".json", ".html"), output, as_json, plot, [model])
    values = None
    if vary is not None:
        name, listing = assignment("--vary", vary, "theta=0,0.5,1")
        values = {name: [value.strip() for value in listing.split(",")]}
    loaded = load_model(model, settings)
    warn_if_overridden(loaded, settings, strategies or ([] if vary else list(loaded.strategies)))
    destination.deliver(lyssa.compare(loaded, until, strategies=strategies, vary=values))
