"""The `lyssa` program: its own options, and the groups of commands."""

from typing import Annotated

import typer

import lyssa
from lyssa.cli import (
    convert_commands,
    core_commands,
    curve_commands,
    data_commands,
    fit_commands,
    paper_commands,
    plan_commands,
    proof_commands,
    uncertainty_commands,
    web_commands,
)

app = typer.Typer(
    help="Model and control dog rabies. Start with: lyssa serve, or lyssa report arusha",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _group in (
    web_commands,
    plan_commands,
    core_commands,
    uncertainty_commands,
    data_commands,
    fit_commands,
    proof_commands,
    curve_commands,
    paper_commands,
    convert_commands,
):
    app.add_typer(_group.app)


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
