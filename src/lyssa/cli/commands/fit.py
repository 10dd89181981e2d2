"""`lyssa fit`."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

import lyssa
from lyssa.cli.commands.data import reads_a_table
from lyssa.cli.options import (
    AsJson,
    ModelName,
    OutputFile,
    Plot,
    Seed,
    SetOptions,
    StrategyName,
    assignments,
    lost_ranges,
    open_model,
    span,
    with_settings,
)
from lyssa.cli.output import Destination, tell, warn
from lyssa.cli.progress import progress_bar
from lyssa.errors import InputError

app = typer.Typer()


def _repeated(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=f"{text} Repeatable.")


@app.command()
@reads_a_table
def fit(
    model: ModelName,
    file: Annotated[str, typer.Argument(metavar="FILE", help="A table of counts, or a line list.")],
    observe: Annotated[
        list[str], _repeated("FLOW=COLUMN", "The flow that a column counts, as in onset=cases.")
    ],
    estimate: Annotated[
        list[str], _repeated("A,B=LOW:HIGH", "Parameters or initial values, with bounds if wanted.")
    ],
    likelihood: Annotated[
        str,
        typer.Option(metavar="NAME", help="negative-binomial, poisson, or for particles binomial."),
    ] = "negative-binomial",
    reporting: Annotated[
        list[str] | None, _repeated("[COLUMN=]P", "The share reported, or 'estimate'.")
    ] = None,
    drive: Annotated[
        list[str] | None, _repeated("NAME=COLUMN", "A column that sets a parameter.")
    ] = None,
    doses: Annotated[
        list[str] | None,
        _repeated(
            "NAME=FILE:COLUMN", "Dated doses that set a parameter to doses per unit of time."
        ),
    ] = None,
    doses_time: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The doses' dates.")
    ] = None,
    strategy: StrategyName = None,
    method: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="ml (maximum likelihood), mcmc, or particle for the stochastic model.",
        ),
    ] = "ml",
    steps: Annotated[
        int | None,
        typer.Option(metavar="N", help="The most steps of MCMC: 12,000, or 3,000 with particles."),
    ] = None,
    particles: Annotated[
        int | None,
        typer.Option(metavar="N", help="The filter's particles, if Lyssa is not to choose."),
    ] = None,
    holdout: Annotated[
        int, typer.Option(metavar="N", help="Keep the last N periods to test on.")
    ] = 0,
    backtest: Annotated[
        int, typer.Option(metavar="N", help="Test forecasts from N rolling origins.")
    ] = 0,
    save: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the fitted model, as a .toml file.")
    ] = None,
    reading: Mapping[str, Any] = {},
    settings: SetOptions = None,
    seed: Seed = None,
    as_json: AsJson = False,
    output: OutputFile = None,
    plot: Plot = None,
) -> None:
    """Estimate parameters from a table of counts."""
    from lyssa.model.model import by_member

    destination = Destination(
        (".txt", ".json", ".csv", ".html"), output, as_json, plot, [model, file]
    )
    Destination((".toml",), save, inputs=[model, file], option="--save")
    if save and output and save.resolve() == output.resolve():
        raise InputError("-o writes this file too. Choose another name.", f"--save {save}")
    written = open_model(model)
    loaded = with_settings(written, settings)
    parts = re.split(r",(?![^\[]*\])", ",".join(estimate))  # but not the comma in m[i,j]
    unknowns = by_member(loaded, dict(_bounded(part) for part in parts if part.strip()))
    warn(
        f"{clause}, so that range does not bound its estimate. To give bounds, write "
        f"--estimate {name}=LOW:HIGH."
        for name, clause in lost_ranges(written, loaded).items()
        if name in unknowns and unknowns[name] is None
    )
    options: dict[str, Any] = {
        "observe": assignments("--observe", observe, "onset=cases"),
        "estimate": unknowns,
        "drive": assignments("--drive", drive, "N=dogs"),
        "doses": {
            name: _doses(source, doses_time, reading)
            for name, source in assignments("--doses", doses, "doses=campaigns.csv:dogs").items()
        },
        "reporting": _reporting(reporting or ["1"]),
        **reading,
    }
    with progress_bar():
        result = lyssa.fit(
            loaded,
            file,
            likelihood=likelihood,
            strategy=strategy,
            method=method,
            steps=steps,
            particles=particles,
            holdout=holdout,
            backtest=backtest,
            seed=seed,
            **options,
        )
    if save:
        result.save(save)
        tell(f"Wrote {save}")
    destination.deliver(result)


def _bounded(text: str) -> tuple[str, tuple[str, str] | None]:
    name, equals, bounds = text.partition("=")
    if equals and ":" not in bounds:
        raise InputError(
            "Write bounds as in beta=0.1:10. To set the start, use --set.", f"--estimate {text}"
        )
    return span("--estimate", text) if equals else (name.strip(), None)


def _reporting(texts: list[str]) -> str | dict[str, str]:
    if len(texts) == 1 and "=" not in texts[0]:
        return texts[0]
    return assignments("--reporting", texts, "cases=0.1")


def _doses(source: str, time: str | None, reading: Mapping[str, Any]) -> Any:
    from lyssa.formats.tables.data import dated_amounts

    path, colon, column = source.rpartition(":")
    if not colon:
        raise InputError(
            "Name the column too, as in doses=campaigns.csv:dogs.", f"--doses {source}"
        )
    shared = {name: reading.get(name) for name in ("date_order", "calendar", "decimal")}
    amounts = dated_amounts(path, column, time=time, **shared)
    warn(getattr(amounts, "warnings", ()))
    return amounts
