"""The command that samples a model's parameters."""

from typing import Annotated

import typer

import lyssa
from lyssa.cli.options import (
    AsJson,
    Cluster,
    ModelName,
    Output,
    Plot,
    Seed,
    Settings,
    Step,
    StrategyName,
    Until,
    Workers,
    assignment,
    load_model,
)
from lyssa.cli.output import Destination, warn
from lyssa.cli.progress import progress_bar
from lyssa.errors import InputError

app = typer.Typer()


@app.command()
def uncertainty(
    model: ModelName,
    runs: Annotated[int, typer.Option(metavar="N", help="The size of the sample.")] = 1024,
    method: Annotated[
        str, typer.Option(metavar="lhs|sobol", help="A Latin hypercube, or a Sobol sequence.")
    ] = "lhs",
    ranges: Annotated[
        list[str] | None,
        typer.Option("--range", metavar="NAME=LOW:HIGH", help="A range to sample. Repeatable."),
    ] = None,
    spread: Annotated[
        str | None,
        typer.Option(metavar="SHARE", help="Such as 20%: vary each parameter without a range."),
    ] = None,
    outcomes: Annotated[
        list[str] | None,
        typer.Option(
            "--outcome",
            metavar="NAME",
            help="R (the default), total_cases, clinical_cases, peak, or a column's final value. "
            "Repeatable.",
        ),
    ] = None,
    until: Until = None,
    step: Step = None,
    strategy: StrategyName = None,
    seed: Seed = None,
    workers: Workers = None,
    cluster: Cluster = None,
    settings: Settings = None,
    as_json: AsJson = False,
    output: Output = None,
    plot: Plot = None,
) -> None:
    """Sample the parameters, for bands, P(R < 1), and PRCC and Sobol indices."""
    destination = Destination((".txt", ".csv", ".json", ".html"), output, as_json, plot, [model])
    spans = {}
    for text in ranges or ():
        name, ends = assignment("--range", text, "beta=100:200")
        spans[name] = [end.strip() for end in ends.split(":")]
        if len(spans[name]) != 2 or not all(spans[name]):
            raise InputError("Give two ends, as in --range beta=100:200.", f"--range {text}")
    with progress_bar():
        result = lyssa.uncertainty(
            load_model(model, settings),
            runs,
            method=method,
            ranges=spans,
            spread=spread,
            outcomes=outcomes or ["R"],
            until=until,
            step=step,
            strategy=strategy,
            seed=seed,
            workers=workers,
            cluster=cluster,
        )
    destination.deliver(result)
    changed = (text.partition("=")[0].strip() for text in settings or ())
    warn(
        f"--set does not hold {name} still: it is sampled from {span.low:g} to {span.high:g}."
        for name in changed
        if (span := result.parameters.get(name))
    )
    if destination.format == ".csv":
        warn(result.notes)
