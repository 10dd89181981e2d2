"""A run, described."""

from typing import Any

from lyssa.engine.solvers.run import Run
from lyssa.present.numbers import duration, figure
from lyssa.present.render.document import Block, Paragraph, Table


def describe(run: Run) -> list[Block]:
    model = run.model
    under = f' under "{run.strategy}"' if run.strategy else ""
    rows = [
        (name, *(figure(value, 6) for value in (run[name][0], run[name].max(), run[name][-1])))
        for name in model.compartments
    ]
    return [
        Paragraph(f"{model.title}{under}, for {duration(run['time'][-1], model.time_unit)}."),
        Table(("Compartment", "At the start", "Highest row", "At the end"), rows, (1, 2, 3)),
    ]


def draw_axes(run: Run, axes: Any) -> None:
    from lyssa.present.plots.analyses import run_axes

    run_axes(run, axes)


def draw_figure(run: Run, figure: Any) -> None:
    from lyssa.present.plots.analyses import run_figure

    run_figure(run, figure)
