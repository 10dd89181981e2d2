"""`lyssa series`."""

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
)
from lyssa.cli.output import Destination

app = typer.Typer()


@app.command()
def series(
    model: ModelName,
    order: Annotated[int, typer.Option(metavar="K", help="The highest power of time.")],
    symbolic: Annotated[
        bool, typer.Option("--symbolic", help="Give each term's formula too.")
    ] = False,
    until: Annotated[
        str | None, typer.Option(metavar="TIME", help="Restart in stages, to reach this time.")
    ] = None,
    step: Annotated[
        str | None, typer.Option(metavar="TIME", help="With --until, the time between rows.")
    ] = None,
    settings: SetOptions = None,
    as_json: AsJson = False,
    output: OutputFile = None,
    plot: Plot = None,
) -> None:
    """Expand the solution as a homotopy perturbation series."""
    destination = Destination((".txt", ".csv", ".json", ".html"), output, as_json, plot, [model])
    loaded = load_model(model, settings)
    destination.deliver(lyssa.series(loaded, order, symbolic=symbolic, until=until, step=step))
