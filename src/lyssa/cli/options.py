"""The arguments and options that commands share."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lyssa.cli.output import warn
from lyssa.errors import InputError, listed

if TYPE_CHECKING:
    from lyssa.model.model import Model

ModelName = Annotated[
    str, typer.Argument(metavar="MODEL", help="A catalog name, a model file or an SBML file.")
]
SetOptions = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="NAME=VALUE", help="Change a parameter or an initial value. Repeatable."
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Give one JSON object.")]
OutputFile = Annotated[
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
WorkerCount = Annotated[
    int | None, typer.Option(metavar="N", help="Threads. By default, one a core.")
]
Cluster = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]
StepLength = Annotated[
    str | None, typer.Option(metavar="TIME", help="The time between rows, such as '1 month'.")
]
StrategyName = Annotated[
    str | None, typer.Option(metavar="NAME", help="One of the model's strategies.")
]


def assignment(option: str, text: str, example: str) -> tuple[str, str]:
    name, equals, value = (part.strip() for part in text.partition("="))
    if not (name and equals and value):
        raise InputError(f"Write it as in {option} {example}, without spaces.", f"{option} {text}")
    return name, value


def assignments(option: str, texts: Iterable[str] | None, example: str) -> dict[str, str]:
    """A repeated option, where a second value for one name would silently replace the first."""
    found: dict[str, str] = {}
    for text in texts or ():
        name, value = assignment(option, text, example)
        if found.setdefault(name, value) != value:
            raise InputError(f'"{name}" is given twice. Give it one value.', f"{option} {text}")
    return found


def span(option: str, text: str) -> tuple[str, tuple[str, str]]:
    """NAME=LOW:HIGH."""
    name, ends = assignment(option, text, "beta=0:100")
    low, _, high = (part.strip() for part in ends.partition(":"))
    if not (low and high) or ":" in high:
        raise InputError(f"Give two ends, as in {option} {name}=0:100.", f"{option} {text}")
    return name, (low, high)


def load_model(reference: str, settings: list[str] | None) -> "Model":
    return with_settings(open_model(reference), settings)


def open_model(reference: str) -> "Model":
    """Warns of what had to be assumed to read an SBML file."""
    from lyssa.formats.models.catalog import locate
    from lyssa.formats.models.load import load
    from lyssa.formats.sbml import is_sbml

    if not is_sbml(reference):
        return load(reference)
    from lyssa.formats.sbml.reading import read_sbml

    model, notes = read_sbml(locate(reference, Path()))
    warn(notes)
    return model


def with_settings(model: "Model", settings: list[str] | None) -> "Model":
    values = dict(assignment("--set", text, "beta=0.5") for text in settings or ())
    try:
        return model.with_parameters(values) if values else model
    except InputError as error:
        raise InputError(
            error.problem, f"--set {error.place or ' '.join(settings or ())}"
        ) from None


def lost_ranges(before: "Model", after: "Model") -> dict[str, str]:
    """By parameter, a clause on each range that --set left behind."""
    return {
        name: f"--set puts {name} outside its range, {ends[0]:g} to {ends[1]:g}"
        for name, parameter in before.parameters.items()
        if (ends := parameter.range) and after.parameters[name].range is None
    }


def warn_if_overridden(model: "Model", settings: list[str] | None, strategies: list[str]) -> None:
    from lyssa.model.model import members

    for text in settings or ():
        name = text.partition("=")[0].strip()
        names = members(model, name)
        fixed = {s: set(model.strategy(s).fixed).intersection(names) for s in strategies}
        if ignoring := [f'"{strategy}"' for strategy, own in fixed.items() if own]:
            which = f" on {listed(sorted(set().union(*fixed.values())))}" * (len(names) > 1)
            where = listed(ignoring)
            warn([f"--set {name} has no effect{which} under {where}, where the strategy sets it."])
