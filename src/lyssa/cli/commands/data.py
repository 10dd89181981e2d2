"""`lyssa data`, and the options of every command that reads a table."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any

import typer

import lyssa
from lyssa.cli.options import AsJson, OutputFile, assignments
from lyssa.cli.output import Destination

app = typer.Typer()


def _text(metavar: str, text: str) -> Any:
    return Annotated[str | None, typer.Option(metavar=metavar, help=text)]


_TABLE_OPTIONS = {
    "time": _text("COLUMN", "The column of dates."),
    "per": _text("PERIOD", "day, week, month, quarter, half-year or year."),
    "start": _text("DATE", "The first period, such as 2002-01."),
    "where": Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN=VALUE", help="Keep only these rows. Repeatable."),
    ],
    "by": _text("COLUMN", "A series for each place in this column."),
    "count": _text("COLUMN", "The column of numbers, where there are several."),
    "sum": Annotated[bool | None, typer.Option("--sum", help="Add up the rows of each period.")],
    "absent": _text("MEANING", "missing or zero: what a period with no row means."),
    "layout": _text("LAYOUT", "table or line-list, where it could be either."),
    "date_order": _text("ORDER", "dmy, mdy or ymd, for dates like 01/02/2019."),
    "calendar": _text("NAME", "gregorian or buddhist for years; iso or mmwr for weeks."),
    "decimal": _text("MARK", "point or comma, for numbers like 1,234."),
    "sheet": _text("NAME", "The sheet of a workbook."),
    "encoding": _text("NAME", "The encoding of a text file, such as gbk or mac-roman."),
}


def reads_a_table(command: Callable[..., None]) -> Callable[..., None]:
    """Put the options of `lyssa.data` in place of the command's parameter `reading`.

    That parameter receives those that were given, as keywords for `lyssa.data`.
    """

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        reading = {name: arguments.pop(name) for name in _TABLE_OPTIONS}
        reading["where"] = assignments("--where", reading["where"], "province=Hunan") or None
        given = {name: value for name, value in reading.items() if value is not None}
        command(**arguments, reading=given)

    signature = inspect.signature(command)
    parameters = list(signature.parameters.values())
    index = list(signature.parameters).index("reading")
    parameters[index : index + 1] = [
        parameters[index].replace(name=name, annotation=annotation, default=None)
        for name, annotation in _TABLE_OPTIONS.items()
    ]
    run.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


@app.command()
@reads_a_table
def data(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A table of counts, or a line list.")],
    reading: Mapping[str, Any] = {},
    as_json: AsJson = False,
    output: OutputFile = None,
) -> None:
    """Show how a CSV, TSV, xlsx, xls or ods table is read."""
    destination = Destination((".txt", ".json", ".csv"), output, as_json, inputs=[file])
    destination.deliver(lyssa.data(file, **reading))
