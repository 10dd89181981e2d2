"""The `lyssa` program: its own options, and its commands."""

from typing import Annotated

import typer

import lyssa
from lyssa.cli.commands import (
    analyze,
    bifurcate,
    compare,
    convert,
    data,
    fit,
    forecast,
    models,
    optimize,
    plan,
    prove,
    report,
    reproduce,
    series,
    serve,
    simulate,
    uncertainty,
)

app = typer.Typer(
    help="Model and control dog rabies. Start with: lyssa serve, or lyssa report arusha",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (
    serve,
    plan,
    forecast,
    models,
    analyze,
    simulate,
    compare,
    optimize,
    report,
    uncertainty,
    data,
    fit,
    prove,
    series,
    bifurcate,
    reproduce,
    convert,
):
    app.add_typer(_command.app)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"lyssa {lyssa.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass
