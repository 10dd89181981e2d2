"""`lyssa serve`."""

from typing import Annotated

import typer

import lyssa

app = typer.Typer()


@app.command()
def serve(
    port: Annotated[
        int | None,
        typer.Option(metavar="N", help="8765 by default, or a free one if that is busy."),
    ] = None,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Any other lets other computers in.")
    ] = "127.0.0.1",
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
) -> None:
    """Plan, explore and fit in a web browser."""
    lyssa.serve(port, host=host, browser=not no_browser)
