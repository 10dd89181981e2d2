"""`lyssa plan`."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import lyssa
from lyssa.cli.options import AsJson, Cluster, Plot, Seed, WorkerCount, assignments
from lyssa.cli.output import Destination, tell
from lyssa.cli.progress import progress_bar
from lyssa.errors import InputError, located
from lyssa.formats.output import write_csv

if TYPE_CHECKING:
    from lyssa.planning.results import Appraisal

app = typer.Typer()

_FIRST_STEPS = (
    "Save the example, edit it, then run it:\n"
    "  lyssa plan --example -o plan.toml\n"
    "  lyssa plan plan.toml -o brief.html"
)


@app.command()
def plan(
    file: Annotated[
        str | None, typer.Argument(metavar="PLAN.toml", help="Your district and strategies.")
    ] = None,
    example: Annotated[
        bool, typer.Option("--example", help="Give a commented plan file to start from.")
    ] = False,
    budget: Annotated[
        str | None,
        typer.Option(metavar="AMOUNT", help="Find what saves most lives for this much a year."),
    ] = None,
    target: Annotated[
        str | None,
        typer.Option(metavar="P", help="Find the cheapest way to this chance of elimination: 90%."),
    ] = None,
    willingness_to_pay: Annotated[
        str | None,
        typer.Option(
            metavar="AMOUNT", help="What a year of healthy life (a DALY) is worth to you."
        ),
    ] = None,
    runs: Annotated[
        int | None, typer.Option(metavar="N", help="Simulated futures. 1,000 by default.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="NAME=VALUE", help="Change a value, as in dogs=50000. Repeatable."
        ),
    ] = None,
    seed: Seed = None,
    workers: WorkerCount = None,
    cluster: Cluster = None,
    as_json: AsJson = False,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o", "--output", metavar="FILE", help="A brief (.html), or .xlsx, .csv, .json or .txt."
        ),
    ] = None,
    plot: Plot = None,
    area_doses: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv", help="Also write each area's doses in each year."),
    ] = None,
) -> None:
    """Compare control strategies by cost and lives saved."""
    if example:
        others = (file, budget, target, willingness_to_pay, runs, seed, workers, cluster, plot)
        if as_json or settings or area_doses or any(option is not None for option in others):
            raise InputError(f"This only gives a plan file. {_FIRST_STEPS}", "--example")
        _give_example(output)
        return
    if file is None:
        raise InputError(f"Name a plan file. {_FIRST_STEPS}")
    from lyssa.cli.plan_settings import changed_plan
    from lyssa.planning.inputs.goals import read_amount, read_chance
    from lyssa.planning.inputs.reader import load_plan

    with located(f"--budget {budget}"):
        spending = read_amount(budget)
    with located(f"--target {target}"):
        goal = read_chance(target)
    with located(f"--willingness-to-pay {willingness_to_pay}"):
        willingness = read_amount(willingness_to_pay)
    values = assignments("--set", settings, "dogs=50000")
    contents = changed_plan(file, values) if values else load_plan(file)
    formats = (".txt", ".json", ".csv", ".html", ".xlsx")
    inputs = [os.path.expanduser(file), *map(str, contents.data_files)]
    destination = Destination(formats, output, as_json, plot, inputs)
    dose_table = Destination((".csv",), area_doses, inputs=inputs, option="--area-doses")
    if area_doses and output and area_doses.resolve() == output.resolve():
        raise InputError("-o writes this file too. Choose another.", f"--area-doses {area_doses}")
    if area_doses and contents.areas is None:
        raise InputError(
            'This plan has no areas. Name their file under [areas], as in file = "villages.csv".',
            "--area-doses",
        )
    with progress_bar():
        result = lyssa.plan(
            contents,
            willingness_to_pay=willingness,
            runs=1000 if runs is None else runs,
            seed=seed,
            budget=spending,
            target=goal,
            workers=workers,
            cluster=cluster,
        )
    from lyssa.present.plan.area_tables import dose_rows
    from lyssa.present.plan.wording import no_verdict
    from lyssa.present.plan.workbook.sheets import workbook_sheets, yearly_rows

    if result.recommended is None and (output or as_json):
        tell(no_verdict(result))
    destination.deliver(result, {".html": _brief, ".csv": yearly_rows, ".xlsx": workbook_sheets})
    if area_doses:
        with dose_table.opened() as table:
            write_csv(table, *dose_rows(result))


def _brief(result: "Appraisal") -> str:
    """Imports Matplotlib only when a brief is asked for."""
    from lyssa.present.plan.brief.document import brief

    return brief(result)


def _give_example(output: Path | None) -> None:
    from lyssa.planning.inputs.example import example_plan

    if output and output.suffix.lower() not in ("", ".toml", ".txt"):
        raise InputError(f"--example only gives a plan file. {_FIRST_STEPS}", f"-o {output}")
    destination, text = Destination((".toml", ".txt"), output), example_plan()
    if output and output.is_file() and output.read_bytes() not in (b"", text.encode()):
        raise InputError(
            "This file exists, and may be your own plan. Choose another name.", str(output)
        )
    with destination.opened() as file:
        file.write(text)
