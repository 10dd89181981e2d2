"""The arguments and options that commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lyssa.errors import InputError

if TYPE_CHECKING:
    from lyssa.model.model import Model

ModelName = Annotated[str, typer.Argument(metavar="MODEL", help="A catalog name, or a model file.")]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="NAME=VALUE", help="Change a parameter or an initial value. Repeatable."
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Give one JSON object.")]
Output = Annotated[
    Path | None,
    typer.Option(
        "-o", "--output", metavar="FILE", help="Write to a file, in the format of its ending."
    ),
]
Plot = Annotated[
    Path | None, typer.Option("--plot", metavar="FILE", help="Draw to a .png, .svg or .pdf file.")
]
Until = Annotated[
    str | None,
    typer.Option(
        metavar="TIME", help="Such as 20 or '18 months'. By default, the model's horizon."
    ),
]
Seed = Annotated[
    int | None,
    typer.Option(metavar="N", help="Makes the result repeatable. By default, a new one."),
]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Threads. By default, one a core.")]
Cluster = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]
Step = Annotated[
    str | None, typer.Option(metavar="TIME", help="The time between rows, such as '1 month'.")
]
StrategyName = Annotated[str | None, typer.Option(metavar="NAME", help="One of the model's.")]


def assignment(option: str, text: str, example: str) -> tuple[str, str]:
    name, equals, value = (part.strip() for part in text.partition("="))
    if not (name and equals and value):
        raise InputError(f"Write it as in {option} {example}, without spaces.", f"{option} {text}")
    return name, value


def load_model(reference: str, settings: list[str] | None) -> "Model":
    from lyssa.catalog import load

    values = dict(assignment("--set", text, "beta=0.5") for text in settings or ())
    model = load(reference)
    try:
        return model.with_parameters(values) if values else model
    except InputError as error:
        raise InputError(
            error.problem, f"--set {error.place or ' '.join(settings or ())}"
        ) from None
