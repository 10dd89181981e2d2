"""`lyssa simulate`."""

from typing import Annotated, Any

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
    load_model,
    warn_if_overridden,
)
from lyssa.cli.output import Destination, tell
from lyssa.cli.progress import progress_bar

app = typer.Typer()


@app.command()
def simulate(
    model: ModelName,
    until: Until = None,
    step: StepLength = None,
    strategy: StrategyName = None,
    also: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help='Add a column: a derived value, a parameter or "R(t)".'),
    ] = None,
    stochastic: Annotated[
        bool, typer.Option("--stochastic", help="Move individuals by chance.")
    ] = False,
    exact: Annotated[
        bool, typer.Option("--exact", help="Use Gillespie's method for every flow.")
    ] = False,
    runs: Annotated[
        int | None, typer.Option(metavar="N", help="Stochastic runs. 100 by default.")
    ] = None,
    summary: Annotated[
        bool, typer.Option("--summary", help="Give bands in place of every run.")
    ] = False,
    seed: Seed = None,
    workers: WorkerCount = None,
    cluster: Cluster = None,
    allow_negative: Annotated[
        bool,
        typer.Option("--allow-negative", help="Warn, not stop, if a compartment goes below 0."),
    ] = False,
    settings: SetOptions = None,
    as_json: AsJson = False,
    output: OutputFile = None,
    plot: Plot = None,
) -> None:
    """Run the model over time, and give CSV."""
    destination = Destination((".csv", ".json", ".html"), output, as_json, plot, [model])
    loaded = load_model(model, settings)
    warn_if_overridden(loaded, settings, [strategy] if strategy else [])
    with progress_bar():
        result: Any = lyssa.simulate(
            loaded,
            until,
            step,
            strategy=strategy,
            also=also,
            allow_negative=allow_negative,
            stochastic=stochastic,
            exact=exact,
            runs=runs,
            seed=seed,
            workers=workers,
            cluster=cluster,
            summary=summary or (stochastic and destination.format == ".json"),
        )
    destination.deliver(result)
    if stochastic and destination.format == ".csv":
        from lyssa.present.views.runs.stochastic_runs import findings

        tell("\n".join(findings(result)))
