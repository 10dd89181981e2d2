"""The commands that give a model's series and its bifurcation diagram."""

from typing import Annotated

import typer

import lyssa
from lyssa.cli.options import AsJson, ModelName, Output, Plot, Settings, load_model, span
from lyssa.cli.output import Destination

app = typer.Typer()

_FORMATS = (".txt", ".csv", ".json", ".html")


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
    settings: Settings = None,
    as_json: AsJson = False,
    output: Output = None,
    plot: Plot = None,
) -> None:
    """Expand the solution as a homotopy perturbation series."""
    destination = Destination(_FORMATS, output, as_json, plot, [model])
    loaded = load_model(model, settings)
    destination.deliver(lyssa.series(loaded, order, symbolic=symbolic, until=until, step=step))


@app.command()
def bifurcate(
    model: ModelName,
    vary: Annotated[str, typer.Option(metavar="NAME=LOW:HIGH", help="A parameter and its range.")],
    settings: Settings = None,
    as_json: AsJson = False,
    output: Output = None,
    plot: Plot = None,
) -> None:
    """Follow equilibria over a parameter, to find bifurcations."""
    destination = Destination(_FORMATS, output, as_json, plot, [model])
    name, ends = span("--vary", vary)
    destination.deliver(lyssa.bifurcate(load_model(model, settings), {name: ends}))
