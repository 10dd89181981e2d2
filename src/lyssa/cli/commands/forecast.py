"""`lyssa forecast`."""

from collections.abc import Mapping
from typing import Annotated, Any

import typer

import lyssa
from lyssa.cli.commands.data import reads_a_table
from lyssa.cli.options import AsJson, OutputFile, Plot, Seed, assignments
from lyssa.cli.output import Destination
from lyssa.cli.progress import progress_bar

app = typer.Typer()


def _keys_of(file: str, example: str) -> Any:
    text = f"How to read the {file}, as in {example}. Repeatable."
    return typer.Option(metavar="KEY=VALUE", help=text)


@app.command()
@reads_a_table
def forecast(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A table of counts, or a line list.")],
    areas: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Positions and dogs: a table, GeoJSON or a shapefile."),
    ] = None,
    doses: Annotated[
        str | None, typer.Option(metavar="FILE", help="Dated doses, past and planned.")
    ] = None,
    dogs: Annotated[
        int | None, typer.Option(metavar="N", help="All the dogs, if the areas do not give them.")
    ] = None,
    horizon: Annotated[
        int | None, typer.Option(metavar="N", help="Periods ahead. A year by default.")
    ] = None,
    backtest: Annotated[
        int | None, typer.Option(metavar="K", help="Past origins to score. 5 years by default.")
    ] = None,
    reading: Mapping[str, Any] = {},
    areas_option: Annotated[list[str] | None, _keys_of("areas", "name=village")] = None,
    doses_option: Annotated[list[str] | None, _keys_of("doses", "date_order=dmy")] = None,
    seed: Seed = None,
    as_json: AsJson = False,
    output: OutputFile = None,
    plot: Plot = None,
) -> None:
    """Forecast counts for one place or many, with no model file."""
    inputs = [name for name in (file, areas, doses) if name]
    destination = Destination((".txt", ".json", ".csv", ".html"), output, as_json, plot, inputs)
    with progress_bar():
        result = lyssa.forecast(
            file,
            areas=areas,
            doses=doses,
            dogs=dogs,
            horizon=horizon,
            backtest=backtest,
            seed=seed,
            areas_options=_keys("--areas-option", areas_option, "name=village"),
            doses_options=_keys("--doses-option", doses_option, "date_order=dmy"),
            **reading,
        )
    from lyssa.present.views.records.forecast import page

    destination.deliver(result, {".html": page})


def _keys(option: str, texts: list[str] | None, example: str) -> dict[str, Any]:
    """As a plan file has them, so quotes are allowed."""
    given = assignments(option, texts, example)
    keys: dict[str, Any] = {key.replace("-", "_"): text.strip('"') for key, text in given.items()}
    if "sum" in keys:
        keys["sum"] = keys["sum"].lower() != "false"
    if "where" in keys:
        keys["where"] = assignments(f"{option} where", [keys["where"]], "species=dog")
    return keys
