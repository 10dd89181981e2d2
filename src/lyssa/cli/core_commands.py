"""The commands that list, analyze, simulate and report on models."""

import sys
from pathlib import Path
from typing import Annotated, Any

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
from lyssa.cli.output import Destination, tell, warn
from lyssa.cli.progress import progress_bar
from lyssa.formats.output import write_json

app = typer.Typer()


@app.command()
def models(
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="A model to print.")] = None,
    as_json: AsJson = False,
    output: Output = None,
) -> None:
    """List the catalog, or print one model's file to copy."""
    formats = (".txt", ".toml", ".json") if name else (".txt", ".json")
    destination = Destination(formats, output, as_json)
    found = lyssa.models(name)
    if isinstance(found, str):
        data: object = {"name": name, "text": found}
        text = found
    else:
        data = {"models": [{"name": key, "title": title} for key, title in found.items()]}
        text = "".join(f"{key:<{max(map(len, found))}}  {title}\n" for key, title in found.items())
    with destination.opened() as file:
        if destination.format == ".json":
            write_json(file, data)
        else:
            file.write(text)
    if as_json and output:
        write_json(sys.stdout, data)


@app.command()
def analyze(
    model: ModelName,
    settings: Settings = None,
    as_json: AsJson = False,
    output: Output = None,
    plot: Plot = None,
) -> None:
    """Find R, the equilibria, sensitivities and thresholds."""
    destination = Destination((".txt", ".json", ".html"), output, as_json, plot, [model])
    destination.deliver(lyssa.analyze(load_model(model, settings)))


@app.command()
def simulate(
    model: ModelName,
    until: Until = None,
    step: Step = None,
    strategy: StrategyName = None,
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
    workers: Workers = None,
    cluster: Cluster = None,
    allow_negative: Annotated[
        bool,
        typer.Option("--allow-negative", help="Warn, not stop, if a compartment goes below 0."),
    ] = False,
    settings: Settings = None,
    as_json: AsJson = False,
    output: Output = None,
    plot: Plot = None,
) -> None:
    """Run the model over time, and give CSV."""
    destination = Destination((".csv", ".json", ".html"), output, as_json, plot, [model])
    loaded = load_model(model, settings)
    _warn_if_overridden(loaded, settings, [strategy] if strategy else [])
    with progress_bar():
        result: Any = lyssa.simulate(
            loaded,
            until,
            step,
            strategy=strategy,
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
        from lyssa.present.views.stochastic_runs import findings

        tell("\n".join(findings(result)))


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
    settings: Settings = None,
    as_json: AsJson = False,
    output: Output = None,
    plot: Plot = None,
) -> None:
    """Set strategies, or values of a parameter, side by side."""
    destination = Destination((".txt", ".csv", ".json", ".html"), output, as_json, plot, [model])
    values = None
    if vary is not None:
        name, listing = assignment("--vary", vary, "theta=0,0.5,1")
        values = {name: [value.strip() for value in listing.split(",")]}
    loaded = load_model(model, settings)
    _warn_if_overridden(loaded, settings, strategies or ([] if vary else list(loaded.strategies)))
    destination.deliver(lyssa.compare(loaded, until, strategies=strategies, vary=values))


@app.command()
def report(
    model: ModelName,
    until: Until = None,
    settings: Settings = None,
    as_json: AsJson = False,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="By default, MODEL-report.html."),
    ] = None,
) -> None:
    """Write the whole analysis as one HTML page."""
    path = output or Path(f"{Path(model).stem}-report.html")
    destination = Destination((".html",), path, inputs=[model])
    page = lyssa.report(load_model(model, settings), until=until)
    with destination.opened() as file:
        file.write(page.html)
    if as_json:
        summary = {"file": str(path), "findings": page.findings, "warnings": page.warnings}
        write_json(sys.stdout, page.analysis.to_dict() | summary)
    warn(page.warnings)


def _warn_if_overridden(
    model: "lyssa.Model", settings: list[str] | None, strategies: list[str]
) -> None:
    from lyssa.errors import listed

    for text in settings or ():
        name = text.partition("=")[0].strip()
        ignoring = [f'"{s}"' for s in dict.fromkeys(strategies) if name in model.strategy(s).fixed]
        if ignoring:
            where = listed(ignoring)
            warn([f"--set {name} has no effect under {where}, where the strategy sets it."])
