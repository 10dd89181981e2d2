"""`lyssa data`, and the options of every command that reads a table."""

from typing import Annotated, Any

import typer

import lyssa
from lyssa.cli.options import AsJson, OutputFile, assignments
from lyssa.cli.output import Destination

app = typer.Typer()

Time = Annotated[str | None, typer.Option(metavar="COLUMN", help="The column of dates.")]
Per = Annotated[str | None, typer.Option(metavar="PERIOD", help="day, week, month or year.")]
Start = Annotated[
    str | None, typer.Option(metavar="DATE", help="The first period, such as 2002-01.")
]
Where = Annotated[
    list[str] | None,
    typer.Option(metavar="COLUMN=VALUE", help="Keep only these rows. Repeatable."),
]
DateOrder = Annotated[
    str | None, typer.Option(metavar="ORDER", help="dmy, mdy or ymd, for dates like 01/02/2019.")
]
Decimal = Annotated[
    str | None, typer.Option(metavar="MARK", help="point or comma, for numbers like 1,234.")
]
SheetName = Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of a workbook.")]


def reading_options(
    time: str | None,
    per: str | None,
    start: str | None,
    where: list[str] | None,
    date_order: str | None,
    decimal: str | None,
    sheet: str | None,
) -> dict[str, Any]:
    """The keyword arguments of `lyssa.data`."""
    return {
        "time": time,
        "per": per,
        "start": start,
        "where": assignments("--where", where, "province=Hunan") or None,
        "date_order": date_order,
        "decimal": decimal,
        "sheet": sheet,
    }


@app.command()
def data(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A table of counts, or a line list.")],
    time: Time = None,
    per: Per = None,
    start: Start = None,
    where: Where = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    sheet: SheetName = None,
    as_json: AsJson = False,
    output: OutputFile = None,
) -> None:
    """Show how a CSV, TSV or xlsx table is read."""
    destination = Destination((".txt", ".json", ".csv"), output, as_json, inputs=[file])
    options = reading_options(time, per, start, where, date_order, decimal, sheet)
    destination.deliver(lyssa.data(file, **options))
