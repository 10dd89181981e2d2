"""The command that fits a model to counts."""

from pathlib import Path
from typing import Annotated, Any

import typer

import lyssa
from lyssa.cli.data_commands import (
    DateOrder,
    Decimal,
    Per,
    Sheet,
    Start,
    Time,
    Where,
    reading_options,
)
from lyssa.cli.options import (
    AsJson,
    ModelName,
    Output,
    Plot,
    Seed,
    Settings,
    StrategyName,
    assignment,
    load_model,
)
from lyssa.cli.output import Destination, tell, warn
from lyssa.cli.progress import progress_bar
from lyssa.errors import InputError

app = typer.Typer()


def _repeated(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=f"{text} Repeatable.")


@app.command()
def fit(
    model: ModelName,
    file: Annotated[str, typer.Argument(metavar="FILE", help="A table of counts, or a line list.")],
    observe: Annotated[list[str], _repeated("FLOW=COLUMN", "What was counted.")],
    estimate: Annotated[
        list[str], _repeated("A,B=LOW:HIGH", "Parameters or initial values, with bounds if wanted.")
    ],
    likelihood: Annotated[
        str, typer.Option(metavar="NAME", help="Or poisson.")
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
    method: Annotated[str, typer.Option(metavar="NAME", help="Or mcmc.")] = "ml",
    steps: Annotated[int, typer.Option(metavar="N", help="The most steps of MCMC.")] = 12_000,
    holdout: Annotated[
        int, typer.Option(metavar="N", help="Keep the last N periods to test on.")
    ] = 0,
    backtest: Annotated[
        int, typer.Option(metavar="N", help="Test forecasts from N rolling origins.")
    ] = 0,
    save: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the fitted model.")
    ] = None,
    time: Time = None,
    per: Per = None,
    start: Start = None,
    where: Where = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
    settings: Settings = None,
    seed: Seed = None,
    as_json: AsJson = False,
    output: Output = None,
    plot: Plot = None,
) -> None:
    """Estimate parameters from a table of counts."""
    destination = Destination(
        (".txt", ".json", ".csv", ".html"), output, as_json, plot, [model, file]
    )
    Destination((".toml",), save, inputs=[model, file])
    loaded = load_model(model, settings)
    options: dict[str, Any] = {
        "observe": dict(assignment("--observe", text, "onset=cases") for text in observe),
        "estimate": dict(_bounded(part) for text in estimate for part in text.split(",")),
        "drive": dict(assignment("--drive", text, "N=dogs") for text in drive or ()),
        "doses": dict(_doses(text, doses_time, date_order, decimal) for text in doses or ()),
        "reporting": _reporting(reporting or ["1"]),
        **reading_options(time, per, start, where, date_order, decimal, sheet),
    }
    with progress_bar():
        result = lyssa.fit(
            loaded,
            file,
            likelihood=likelihood,
            strategy=strategy,
            method=method,
            steps=steps,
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
    low, colon, high = bounds.partition(":")
    if equals and not colon:
        raise InputError(
            "Write bounds as in beta=0.1:10. To set the start, use --set.", f"--estimate {text}"
        )
    return name.strip(), (low, high) if equals else None


def _reporting(texts: list[str]) -> str | dict[str, str]:
    if len(texts) == 1 and "=" not in texts[0]:
        return texts[0]
    return dict(assignment("--reporting", text, "cases=0.1") for text in texts)


def _doses(text: str, time: str | None, date_order: Any, decimal: Any) -> tuple[str, Any]:
    from lyssa.formats.tables import dated_amounts

    name, source = assignment("--doses", text, "doses=campaigns.csv:dogs")
    path, colon, column = source.rpartition(":")
    if not colon:
        raise InputError("Name the column too, as in doses=campaigns.csv:dogs.", f"--doses {text}")
    amounts = dated_amounts(path, column, time=time, date_order=date_order, decimal=decimal)
    warn(getattr(amounts, "warnings", ()))
    return name, amounts
