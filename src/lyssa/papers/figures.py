"""A paper's figures as data. The curves are computed only when a figure is drawn."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from lyssa.papers.subject import Settings, Subject
from lyssa.vector import Vector


@dataclass(frozen=True, eq=False)
class Panel:
    title: str
    x: Vector
    curves: Mapping[str, Vector]
    x_label: str | None = None
    """None for time."""
    level: float | None = None
    """A height to mark, such as R = 1."""


@dataclass(frozen=True, eq=False)
class Figure:
    model: str
    time_unit: str
    where: str
    caption: str
    panels: Callable[[], list[Panel]]


def figure(subject: Subject, where: str, caption: str, panels: Callable[[], list[Panel]]) -> Figure:
    return Figure(subject.model.name, subject.model.time_unit, where, caption, panels)


def scenarios_figure(
    subject: Subject, where: str, caption: str, names: str, scenarios: Mapping[str, Settings]
) -> Figure:
    """A panel for each named compartment, and a curve for each scenario."""

    def panel(name: str) -> Panel:
        curves = {label: subject.run(**values)[name] for label, values in scenarios.items()}
        times = subject.run(**next(iter(scenarios.values())))["time"]
        return Panel(f"{subject.model.labels[name]} ({name})", times, curves)

    return figure(subject, where, caption, lambda: list(map(panel, names.split())))


def run_panel(subject: Subject, title: str, names: str, **values: float) -> Panel:
    run = subject.run(**values)
    return Panel(title, run["time"], {name: run[name] for name in names.split()})


def reproduction_panel(
    subject: Subject, name: str, highest: float, scenarios: Mapping[str, Settings]
) -> Panel:
    """R against one parameter, with a curve for each scenario."""
    x = np.linspace(0, highest, 21)
    curves = {
        label: np.array([subject.R(**values, **{name: value}) for value in x.tolist()])
        for label, values in scenarios.items()
    }
    label = f"{subject.model.parameters[name].description}, {name}"
    return Panel("Reproduction number", x, curves, label, level=1)
