"""The papers' figures, redrawn."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lyssa.errors import InputError
from lyssa.formats.output import replacing
from lyssa.papers.figures import Figure as PaperFigure
from lyssa.papers.figures import Panel
from lyssa.present.plots import figures


def save_figures(drawn: Sequence[PaperFigure], path: Path) -> None:
    if not drawn:
        raise InputError(
            "This paper has no simulation figures. Leave out --plot.", f"--plot {path}"
        )
    content = figures.render(partial(paper_figures, drawn, labeled=True), path.suffix[1:].lower())
    with replacing(path, binary=True) as file:
        file.write(content)


def paper_figures(drawn: Sequence[PaperFigure], figure: Figure, labeled: bool = False) -> None:
    """A row for each. `labeled` names them in the picture, where there is no caption."""
    rows = [each.panels() for each in drawn]
    grid = figures.panels(figure, len(rows), max(map(len, rows)), 3.2 if labeled else 2.7)
    for each, panels, row in zip(drawn, rows, grid, strict=True):
        for axes, panel in zip(row, panels, strict=False):
            label = f"{each.model}, {each.where}\n" * labeled
            _panel(panel, axes, each.time_unit, label + panel.title)
        for axes in row[len(panels) :]:
            axes.set_visible(False)


def _panel(panel: Panel, axes: Axes, time_unit: str, title: str) -> None:
    lines = [
        axes.plot(panel.x, curve, **figures.line_style(index))[0]
        for index, curve in enumerate(panel.curves.values())
    ]
    if panel.level is not None:
        axes.axhline(panel.level, color="black", linewidth=0.8)
    figures.over_time(axes, time_unit, "")
    axes.set_title(title)
    if panel.x_label:
        axes.set_xlabel(panel.x_label)
        axes.locator_params(axis="x", nbins=4)
    if len(lines) > 1:
        figures.legend(axes, lines, list(panel.curves), loc="best")
