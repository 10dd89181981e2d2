"""A run of a model with groups, added up over them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from matplotlib.figure import Figure

from lyssa.engine.solvers.run import Run
from lyssa.model.model import Model
from lyssa.model.reading.reading import reading_of
from lyssa.present.plots import figures

Panels = Mapping[str, Mapping[str, Sequence[str]]]
"""By title, each line's name and the compartments that it adds up."""


def panels(model: Model) -> Panels:
    """Each family's total, and then the infected in each group."""
    if model.groups is None:
        return {}
    families = [family for family in model.groups.families if family.table == "initial"]
    counted = reading_of(model).individuals.infected if model.infected else ()
    totals: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    shares: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for family in families:
        for name, members in family.members.items():
            side = "infected" if name in model.infected else "not infected"
            totals[f"All groups: {side}" if model.infected else "All groups"][family.stem].append(
                name
            )
            for index, member in zip(family.indices, members, strict=True):
                lines = (
                    shares[f"Infected in each group of {model.groups.indices[index].base}"]
                    if name in counted
                    else None
                )
                if lines is not None and name not in lines[member]:
                    lines[member].append(name)
    return totals | shares


def totals_figure(run: Run, panels: Panels, figure: Figure) -> None:
    grid = figures.panels(figure, (len(panels) + 1) // 2, min(2, len(panels)))
    for axes, (title, sums) in zip(grid.flat, panels.items(), strict=False):
        lines = [
            axes.plot(
                run["time"], sum(run[name] for name in names), **figures.line_style(index, 1)
            )[0]
            for index, names in enumerate(sums.values())
        ]
        figures.over_time(axes, run.model.time_unit, title)
        if len(lines) <= figures.MOST_LEGEND:
            figures.legend(axes, lines, list(sums), loc="best")
    for axes in grid.flat[len(panels) :]:
        axes.set_visible(False)
