"""R across the values of one or two controls."""

import numpy as np

from lyssa.analysis.control.immunity import Vaccination
from lyssa.analysis.control.thresholds import Control
from lyssa.analysis.equilibria.balance import steady_version
from lyssa.analysis.reproduction.checked import generation_of
from lyssa.analysis.reproduction.grid import (
    GridAxis,
    ReproductionGrid,
    affordable,
    moved,
    reproduction_grid,
)
from lyssa.analysis.results import Analysis


def control_map(analysis: Analysis) -> ReproductionGrid | None:
    """Over the two controls that matter most, or the only one."""
    names = _chosen(analysis)
    if not names or analysis.periodic:
        return None
    generation = generation_of(steady_version(analysis.model))
    vaccination = Vaccination(generation.disease_free.model)

    ends = [_end(analysis.controls[name]) for name in names]
    is_quick = affordable(generation, dict(zip(names, ends, strict=True))) > 400
    count = 81 if len(names) == 1 else 26 if is_quick else 11
    axes = []
    for name, end in zip(names, ends, strict=True):
        control, values = analysis.controls[name], np.linspace(0, end, count)
        immune = None
        if control.immunity:
            states = [moved(generation, {name: value}) for value in values.tolist()]
            kept = [vaccination.immunity(name, s.disease_free.counts) if s else () for s in states]
            immune = np.array([shares[0].share if shares else np.nan for shares in kept])
        population = control.immunity[0].population if control.immunity else ""
        complete = all(entry.complete for entry in control.immunity[:1])
        axes.append(GridAxis(name, control.value, values, immune, population, complete))
    return reproduction_grid(generation, axes)


def _chosen(analysis: Analysis) -> list[str]:
    """Controls that can bring R to 1 come first, and vaccination before the rest."""

    def rank(name: str, covered: set[str]) -> tuple[bool, bool, bool, bool, float]:
        control = analysis.controls[name]
        return (
            control.threshold is not None,
            bool(control.group_thresholds.keys() - covered),
            (control.lowest or 0) < (analysis.reproduction_number.value or 0) * (1 - 1e-6),
            bool(control.immunity),
            abs(analysis.sensitivity.get(name, 0)),
        )

    chosen: list[str] = []
    while len(chosen) < min(2, len(analysis.controls)):
        covered = {group for name in chosen for group in analysis.controls[name].group_thresholds}
        others = [name for name in analysis.controls if name not in chosen]
        chosen.append(max(others, key=lambda name: rank(name, covered)))
    return chosen


def _end(control: Control) -> float:
    needed = control.threshold or max(control.group_thresholds.values(), default=0)
    if needed > 100 * control.value > 0:  # it would squeeze every realistic value into a corner
        needed = 0
    end = 2 * max(control.value, needed) or 1
    decade = 10 ** np.floor(np.log10(end))
    rounded = next(decade * f for f in (1, 1.5, 2, 2.5, 4, 5, 7.5, 10) if decade * f >= end * 0.99)
    return float(min(rounded, control.limit or np.inf))
