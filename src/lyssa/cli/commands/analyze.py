"""`lyssa analyze`."""

from typing import TYPE_CHECKING, Annotated

import typer

import lyssa
from lyssa.cli.options import (
    AsJson,
    ModelName,
    OutputFile,
    Plot,
    SetOptions,
    StrategyName,
    load_model,
    span,
    warn_if_overridden,
)
from lyssa.cli.output import Destination

if TYPE_CHECKING:
    from lyssa.analysis.results import Analysis

app = typer.Typer()


@app.command()
def analyze(
    model: ModelName,
    settings: SetOptions = None,
    contour: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME[=LOW:HIGH]",
            help="Give it twice, for R over two parameters in the plot. A campaign's coverage "
            "and interval count too.",
        ),
    ] = None,
    as_json: AsJson = False,
    output: OutputFile = None,
    plot: Plot = None,
    strategy: StrategyName = None,
) -> None:
    """Find R, the equilibria, sensitivities and thresholds."""
    destination = Destination((".txt", ".json", ".html", ".tex"), output, as_json, plot, [model])
    ranges = contour and dict(span("--contour", c) if "=" in c else (c, None) for c in contour)
    loaded = load_model(model, settings)
    warn_if_overridden(loaded, settings, [strategy] if strategy else [])
    result = lyssa.analyze(loaded, contour=ranges or None, strategy=strategy)
    destination.deliver(result, {".tex": _paper})


def _paper(analysis: "Analysis") -> str:
    from lyssa.present.render.tex import to_tex
    from lyssa.present.views.analysis import for_a_paper

    return to_tex(analysis.model.title, for_a_paper(analysis))
