"""`lyssa reproduce`."""

from dataclasses import replace
from typing import Annotated

import typer

import lyssa
from lyssa.cli.options import AsJson, OutputFile, Plot
from lyssa.cli.output import Destination, tell

app = typer.Typer()


@app.command()
def reproduce(
    model: Annotated[
        str | None, typer.Argument(metavar="MODEL", help="A catalog name. By default, all.")
    ] = None,
    as_json: AsJson = False,
    output: OutputFile = None,
    plot: Plot = None,
) -> None:
    """Check the papers' claims, and redraw their figures."""
    destination = Destination((".txt", ".json", ".csv", ".html"), output, as_json, plot)
    result = lyssa.reproduce(model)
    # The page has each figure beside its paper, so the result has no one plot of its own.
    if plot:
        from lyssa.present.plots.papers import save_figures

        save_figures(result.figures, plot)
        tell(f"Wrote {plot}")
    replace(destination, plot=None).deliver(result)
