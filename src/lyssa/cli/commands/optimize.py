"""`lyssa optimize`."""

from typing import Annotated

import typer

import lyssa
from lyssa.cli.options import (
    AsJson,
    ModelName,
    OutputFile,
    Plot,
    SetOptions,
    StrategyName,
    Until,
    assignments,
    load_model,
    span,
    warn_if_overridden,
)
from lyssa.cli.output import Destination

app = typer.Typer()


@app.command()
def optimize(
    model: ModelName,
    controls: Annotated[
        list[str],
        typer.Option(
            "--control", metavar="NAME=LOW:HIGH", help="A parameter to vary over time. Repeatable."
        ),
    ],
    minimize: Annotated[
        str, typer.Option(metavar="EXPR", help="What to integrate, such as 'I + 50 * theta^2'.")
    ],
    until: Until = None,
    final: Annotated[
        str | None, typer.Option(metavar="EXPR", help="A cost to add at the end.")
    ] = None,
    limits: Annotated[
        list[str] | None,
        typer.Option("--limit", metavar="'EXPR <= B'", help="Bounds an integral. Repeatable."),
    ] = None,
    cost: Annotated[
        str | None,
        typer.Option(
            metavar="EXPR",
            help="The spending to compare combinations by. By default, the controls' terms.",
        ),
    ] = None,
    combinations: Annotated[
        bool, typer.Option(help="Also optimize each combination of the controls.")
    ] = True,
    strategy: StrategyName = None,
    settings: SetOptions = None,
    as_json: AsJson = False,
    output: OutputFile = None,
    plot: Plot = None,
) -> None:
    """Find the best controls over time, with Pontryagin's conditions."""
    formats = (".txt", ".csv", ".json", ".html", ".tex")
    destination = Destination(formats, output, as_json, plot, [model])
    assignments("--control", controls, "theta=0:1")  # refuses one that is given twice
    bounds = dict(span("--control", text) for text in controls)
    loaded = load_model(model, settings)
    warn_if_overridden(loaded, settings, list(filter(None, [strategy or loaded.default_strategy])))
    result = lyssa.optimize(
        loaded,
        bounds,
        minimize,
        until,
        final=final,
        limits=limits or (),
        cost=cost,
        strategy=strategy,
        combinations=combinations,
    )
    destination.deliver(result)
