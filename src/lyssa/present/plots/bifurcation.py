"""The bifurcation diagram."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter

from lyssa.analysis.bifurcation.bifurcate import Bifurcation, Branch
from lyssa.errors import shorten
from lyssa.model.reading.reading import reading_of
from lyssa.present.numbers import figure as written
from lyssa.present.numbers import percent
from lyssa.present.plots import figures
from lyssa.present.plots.figures import BLUE, GRAY, VERMILION
from lyssa.present.wording import capitalized

_MOST_PANELS = 4
_MOST_LABELS = 8
_LINES: dict[bool | None, tuple[str, str, Any]] = {
    True: ("Stable", BLUE, "-"),
    False: ("Unstable", VERMILION, "--"),
    None: ("Undecided", GRAY, ":"),
}
_MARKERS = {"transcritical": "o", "fold": "s", "hopf": "D"}


def bifurcation_axes(diagram: Bifurcation, axes: Axes) -> None:
    names = reading_of(diagram.model).individuals.infected or tuple(diagram.branches[0].states)
    _panel(diagram, axes, names, "Infected" if diagram.model.infected else "Total")
    _label_parameter(diagram, axes)
    _legend(diagram, axes, loc="best")


def bifurcation_figure(diagram: Bifurcation, figure: Figure) -> None:
    """A panel for each population, since one may have a thousand times the cases of another."""
    groups = reading_of(diagram.model).individuals.infected_populations
    if not 1 < len(groups) <= _MOST_PANELS:
        bifurcation_axes(diagram, figures.panels(figure, 1, height=4)[0, 0])
        return
    grid = figures.panels(figure, len(groups), height=2.5)[:, 0]
    for axes, (name, members) in zip(grid, groups.items(), strict=True):
        _panel(diagram, axes, members, f"{capitalized(shorten(name, 30))}: infected")
    _label_parameter(diagram, grid[-1])
    _legend(diagram, figure, loc="outside upper right", ncols=3)


def _pieces(branch: Branch) -> Iterator[tuple[bool | None, slice]]:
    """A bifurcation has no verdict of its own, and belongs to the pieces on both sides."""
    links = [b if a is None else a for a, b in pairwise(branch.stable)]
    for stable, group in groupby(range(len(links)), links.__getitem__):
        run = list(group)
        yield stable, slice(run[0], run[-1] + 2)


def _panel(diagram: Bifurcation, axes: Axes, names: Sequence[str], title: str) -> None:
    (low, high), highest = diagram.range, 0.0
    for branch in diagram.branches:
        values, total = np.array(branch.values), np.sum([branch.states[n] for n in names], axis=0)
        # A branch may run off to infinity at zero, and would flatten everything else.
        inner = total[values > low + 0.02 * (high - low)].max(initial=0)
        highest = max(highest, min(total.max(), 4 * inner or np.inf))
        for stable, part in _pieces(branch):
            _, color, dashes = _LINES[stable]
            axes.plot(values[part], total[part], dashes, color=color, lw=2, zorder=3 + bool(stable))
    heights = [sum(point.state[name] for name in names) for point in diagram.points]
    top = max([highest, *heights]) or 1
    labeled: list[tuple[float, float]] = []
    for point, height in zip(diagram.points, heights, strict=True):
        axes.plot(
            point.at, height, _MARKERS[point.kind], color="black", mec="white", ms=8, zorder=6
        )
        x, y = (point.at - low) / (high - low), height / top
        near = [(a, b) for a, b in labeled if abs(a - x) < 0.25 and abs(b - y) < 0.12]
        if len(labeled) < _MOST_LABELS and not any(np.allclose(p, (x, y), 0, 1e-7) for p in near):
            labeled.append((x, y))
            kind = capitalized(f"{point.direction or ''} {point.kind}".strip())
            # Away from the branch that leaves the point, where there is room.
            leaves_right = point.direction and (point.direction == "forward") == point.invades_above
            left = x > 0.75 or (x > 0.3 and leaves_right)
            axes.annotate(
                f"{kind}, {written(point.at)}",
                (point.at, height),
                (-8 if left else 8, (-16 if y > 0.85 else 9) * (1 + 1.6 * len(near))),
                textcoords="offset points",
                ha="right" if left else "left",
                fontsize=9,
                bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1},
                zorder=2.5,
            )
    if low <= (current := diagram.model.parameters[diagram.parameter].value) <= high:
        axes.axvline(current, color=GRAY, linewidth=0.8)
        axes.text(current, 0.99, " now", color=GRAY, va="top", transform=axes.get_xaxis_transform())
    axes.set(xlim=(low, high), ylim=(-0.04 * top, 1.1 * top))
    axes.set_title(f"{title} at equilibrium ({shorten(' + '.join(names), 30)})")
    figures.readable_ticks(axes.yaxis)
    axes.grid(axis="y", color="#e3e8ec")


def _label_parameter(diagram: Bifurcation, axes: Axes) -> None:
    description = shorten(diagram.model.parameters[diagram.parameter].description, 50)
    label = ", ".join(filter(None, [description, diagram.parameter]))
    free = next((b for b in diagram.branches if b.immune and b.kind == "disease-free"), None)
    if free and (np.diff(free.values) >= 0).all():
        population, shares = next(iter(free.immune.items()))

        def tick(value: float, _: int) -> str:
            share = float(np.interp(value, free.values, shares, np.nan, np.nan))
            return written(value) + (f"\n({percent(share)})" if np.isfinite(share) else "")

        axes.xaxis.set_major_formatter(FuncFormatter(tick))
        complete = {entry.complete for point in diagram.points for entry in point.immunity}
        kept = "kept immune" if complete == {True} else "protected"
        label += f"\n(share of {shorten(population, 30)} {kept}, without the disease)"
    axes.set_xlabel(label)


def _legend(diagram: Bifurcation, owner: Axes | Figure, **placement: object) -> None:
    drawn = {stable for branch in diagram.branches for stable, _ in _pieces(branch)}
    kinds = [kind for stable, kind in _LINES.items() if stable in drawn]
    lines = [Line2D([], [], color=color, linestyle=dashes, lw=2) for _, color, dashes in kinds]
    figures.legend(owner, lines, [name for name, _, _ in kinds], **placement)
