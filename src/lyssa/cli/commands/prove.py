"""`lyssa prove`."""

import typer

import lyssa
from lyssa.cli.options import AsJson, ModelName, OutputFile, SetOptions, load_model
from lyssa.cli.output import Destination

app = typer.Typer()


@app.command()
def prove(
    model: ModelName,
    settings: SetOptions = None,
    as_json: AsJson = False,
    output: OutputFile = None,
) -> None:
    """Prove or refute positivity, boundedness and stability."""
    destination = Destination((".txt", ".json", ".html", ".tex"), output, as_json, inputs=[model])
    destination.deliver(lyssa.prove(load_model(model, settings)))
