"""A bifurcation diagram, described."""

from collections import Counter
from itertools import groupby
from typing import Any

from lyssa.analysis.bifurcation.bifurcate import Bifurcation, Branch, Point
from lyssa.errors import listed
from lyssa.present import wording
from lyssa.present.numbers import duration, figure
from lyssa.present.render.document import Block, Paragraph, Points, Section, Table, optional_section

_HOPF_KINDS = {
    True: "It is supercritical: small lasting cycles grow gradually from it.",
    False: "It is subcritical: the small cycles near it repel, so large swings can start abruptly.",
    None: "Whether it is supercritical is undecided.",
}


def describe(diagram: Bifurcation) -> list[Block]:
    rows = [row for branch in diagram.branches for row in _stretches(branch)]
    header = ("Equilibrium", f"From {diagram.parameter}", "To", "Stability")
    return [
        Section(diagram.model.title, [Points(findings(diagram), "finding"), Points(diagram.notes)]),
        Section("Branches", [Table(header, rows, (1, 2))]),
        *optional_section("Center manifold", coefficients(diagram)),
    ]


def coefficients(diagram: Bifurcation) -> list[Block]:
    rows = [
        (figure(p.at, 6), listed(p.invading, most=6), figure(p.a, 6), figure(p.b, 6))
        for p in diagram.points
        if p.a is not None
    ]
    text = (
        "Near a transcritical point, such as R = 1, the number u that invade changes at the rate "
        f"a u²/2 + b u times the rise in {diagram.parameter} (Castillo-Chavez and Song 2004). The "
        "point is forward if a is negative, and backward if it is positive."
    )
    table = Table((diagram.parameter, "Invading", "a", "b"), rows, (0, 2, 3))
    return [Paragraph(text), table] if rows else []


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
            f"it and grow on the other. {_HOPF_KINDS[point.supercritical]}"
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
