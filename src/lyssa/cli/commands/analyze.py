"""`lyssa analyze`."""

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
def analyze(
    model: ModelName,
    settings: SetOptions = None,
    as_json: AsJson = False,
    output: OutputFile = None,
    plot: Plot = None,
) -> None:
    """Find R, the equilibria, sensitivities and thresholds."""
    destination = Destination((".txt", ".json", ".html"), output, as_json, plot, [model])
    destination.deliver(lyssa.analyze(load_model(model, settings)))
