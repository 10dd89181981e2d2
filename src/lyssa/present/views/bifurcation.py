"""A bifurcation diagram, described."""

from collections import Counter
from itertools import groupby
from typing import Any

from lyssa.analysis.bifurcation.bifurcate import Bifurcation, Branch, Point
from lyssa.errors import listed
from lyssa.present import wording
from lyssa.present.numbers import duration, figure
from lyssa.present.render.document import Block, Points, Section, Table


def describe(diagram: Bifurcation) -> list[Block]:
    rows = [row for branch in diagram.branches for row in _stretches(branch)]
    header = ("Equilibrium", f"From {diagram.parameter}", "To", "Stability")
    return [
        Section(diagram.model.title, [Points(findings(diagram), "finding"), Points(diagram.notes)]),
        Section("Branches", [Table(header, rows, (1, 2))]),
    ]


def draw_axes(diagram: Bifurcation, axes: Any) -> None:
    from lyssa.present.plots.bifurcation import bifurcation_axes

    bifurcation_axes(diagram, axes)


def draw_figure(diagram: Bifurcation, figure: Any) -> None:
    from lyssa.present.plots.bifurcation import bifurcation_figure

    bifurcation_figure(diagram, figure)


def findings(diagram: Bifurcation) -> list[str]:
    low, high = map(figure, diagram.range)
    name = wording.named(diagram.model, diagram.parameter)
    counts = Counter(_finding(diagram, point) for point in diagram.points)
    return [
        text + f" This happens at {count} different states." * (count > 1)
        for text, count in counts.items()
    ] or [f"No bifurcation was found as {name} goes from {low} to {high}."]


def _finding(diagram: Bifurcation, point: Point) -> str:
    where = f"{diagram.parameter} = {figure(point.at, 6)}"
    if point.immunity:
        where += f" (keeping {wording.kept_immune(point.immunity)})"
    if point.kind == "fold":
        return f"Fold at {where}: two equilibria meet and vanish."
    if point.kind == "hopf":
        period = duration(point.period or 0, diagram.model.time_unit)
        return (
            f"Hopf point at {where}: oscillations with a period of {period} fade on one side of "
            "it and grow on the other."
        )
    branch = diagram.branches[point.branch]
    host = _title(branch) if any(point.state.values()) else "empty"
    growing, other = ("above", "below") if point.invades_above else ("below", "above")
    text = (
        f"{point.direction or ''} transcritical point at {where}: {listed(point.invading, most=6)} "
        f"can grow from a few {growing} it, starting at the equilibrium that is {host}."
    )
    if point.direction == "backward":
        text += f" There are equilibria with them just {other} it too, where a few would die out."
    return wording.capitalized(text.strip())


def _title(branch: Branch) -> str:
    if branch.kind == "disease-free":
        return branch.kind if any(map(any, branch.states.values())) else "empty"
    return f"endemic in {listed(branch.infected_populations, most=4)}"


def _stretches(branch: Branch) -> list[tuple[str, ...]]:
    rows = []
    for stable, group in groupby(range(len(branch.values)), lambda i: branch.stable[i]):
        run = list(group)
        if stable is None and len(run) < 3:
            continue
        # A stretch reaches to the bifurcation on either side of it.
        ends = (
            beyond if 0 <= beyond < len(branch.values) and branch.stable[beyond] is None else own
            for own, beyond in ((run[0], run[0] - 1), (run[-1], run[-1] + 1))
        )
        values = (figure(value, 6) for value in sorted(branch.values[i] for i in ends))
        verdict = {True: "stable", False: "unstable", None: "undecided"}[stable]
        rows.append((wording.capitalized(_title(branch)), *values, verdict))
    return rows
