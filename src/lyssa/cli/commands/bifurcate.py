"""`lyssa bifurcate`."""

from typing import Annotated

import typer

import lyssa
from lyssa.cli.options import (
    AsJson,
    ModelName,
    OutputFile,
    Plot,
    SetOptions,
    load_model,
    span,
)
from lyssa.cli.output import Destination

app = typer.Typer()


@app.command()
def bifurcate(
    model: ModelName,
    vary: Annotated[str, typer.Option(metavar="NAME=LOW:HIGH", help="A parameter and its range.")],
    settings: SetOptions = None,
    as_json: AsJson = False,
    output: OutputFile = None,
    plot: Plot = None,
) -> None:
    """Follow equilibria over a parameter, to find bifurcations."""
    destination = Destination((".txt", ".csv", ".json", ".html"), output, as_json, plot, [model])
    name, ends = span("--vary", vary)
    destination.deliver(lyssa.bifurcate(load_model(model, settings), {name: ends}))
