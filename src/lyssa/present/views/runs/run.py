"""A run, described."""

from typing import Any

import numpy as np

from lyssa.engine.solvers.run import Run
from lyssa.present.numbers import duration, figure
from lyssa.present.render.document import Block, Paragraph, Table


def describe(run: Run) -> list[Block]:
    model = run.model
    under = f' under "{run.strategy}"' if run.strategy else ""
    rows = []
    for name in (*model.compartments, *run.added):
        values = run[name][0], np.fmax.reduce(run[name]), run[name][-1]
        rows.append((name, *("" if np.isnan(value) else figure(value, 6) for value in values)))
    first = "Column" if run.added else "Compartment"
    return [
        Paragraph(f"{model.title}{under}, for {duration(run['time'][-1], model.time_unit)}."),
        Table((first, "At the start", "Highest row", "At the end"), rows, (1, 2, 3)),
    ]


def draw_axes(run: Run, axes: Any) -> None:
    from lyssa.present.plots.analyses import run_axes

    run_axes(run, axes)


def draw_figure(run: Run, figure: Any) -> None:
    from lyssa.present.plots.analyses import run_figure

    run_figure(run, figure)
