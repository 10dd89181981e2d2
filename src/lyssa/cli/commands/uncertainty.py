"""`lyssa uncertainty`."""

from typing import Annotated

import typer

import lyssa
from lyssa.cli.options import (
    AsJson,
    Cluster,
    ModelName,
    OutputFile,
    Plot,
    Seed,
    SetOptions,
    StepLength,
    StrategyName,
    Until,
    WorkerCount,
    lost_ranges,
    open_model,
    span,
    with_settings,
)
from lyssa.cli.output import Destination, warn
from lyssa.cli.progress import progress_bar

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
    step: StepLength = None,
    strategy: StrategyName = None,
    seed: Seed = None,
    workers: WorkerCount = None,
    cluster: Cluster = None,
    settings: SetOptions = None,
    as_json: AsJson = False,
    output: OutputFile = None,
    plot: Plot = None,
) -> None:
    """Sample the parameters, for bands, P(R < 1) and indices."""
    from lyssa.model.model import by_member

    destination = Destination((".txt", ".csv", ".json", ".html"), output, as_json, plot, [model])
    spans = dict(span("--range", text) for text in ranges or ())
    written = open_model(model)
    loaded = with_settings(written, settings)
    sampled = by_member(loaded, spans)
    warn(
        f"{clause}, so that range is not sampled."
        for name, clause in lost_ranges(written, loaded).items()
        if name not in sampled
    )
    with progress_bar():
        result = lyssa.uncertainty(
            loaded,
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
        f"--set does not hold {name} still: it is sampled from {ends.low:g} to {ends.high:g}."
        for name in changed
        if (ends := result.parameters.get(name))
    )
    if destination.format == ".csv":
        warn(result.notes)
