"""The value of each control that brings R to 1, with the others as they are."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from lyssa.analysis.algebra.rational import Budget
from lyssa.analysis.control.immunity import Immunity, Vaccination
from lyssa.analysis.control.scan import Scan
from lyssa.analysis.equilibria.search import EquilibriumSearch
from lyssa.analysis.reproduction.next_generation import NextGeneration
from lyssa.model.frozen import FrozenMap
from lyssa.model.shares import rate_limits, upper_limits

ThresholdOutcome = Literal[
    "reached", "unsettles", "not-needed", "no-effect", "not-enough", "jumps", "not-searched"
]
_MOST_GROUPS = 6
_LARGEST_RECHECK = 30


@dataclass(frozen=True)
class Control:
    value: float
    immunity: tuple[Immunity, ...]
    outcome: ThresholdOutcome
    """Why there is a threshold, or why there is none."""
    threshold: float | None = None
    immunity_at_threshold: tuple[Immunity, ...] = ()
    lowers: bool = True
    """Whether R falls as the control rises through the threshold."""
    other_crossings: tuple[float, ...] = ()
    """Without a threshold, those past 1 of a control that is only presumed to be a share."""
    lowest: float | None = None
    """The lowest R that was seen."""
    limit: float | None = None
    """The most that the control can be: 1 for a share, or where the model stops making sense."""
    group_thresholds: Mapping[str, float] = FrozenMap()
    """Where R has several groups, the value that brings each one's own R to 1."""
    endemic_persists: bool = False
    """Whether a stable endemic state was found just past the threshold, where R is below 1."""
    group_immunity: Mapping[str, tuple[Immunity, ...]] = FrozenMap()


def control_effects(generation: NextGeneration, budget: Budget) -> dict[str, Control]:
    disease_free = generation.disease_free
    vaccination = Vaccination(disease_free.model)
    likely, widest = upper_limits(disease_free.model), rate_limits(disease_free.model)
    found = {}
    for name in disease_free.model.controls:
        value = disease_free.model.parameters[name].value
        immunity = vaccination.immunity(name, disease_free.counts)
        if budget.spent:
            found[name] = Control(value, immunity, "not-searched")
            continue
        found[name] = _control(Scan(generation, name, likely.get(name)), immunity, vaccination)
        # Nothing in (1 - k*u) says for certain that u is a share.
        if found[name].threshold is None and likely.get(name) != widest.get(name):
            beyond = Scan(generation, name, widest.get(name)).crossings(None)
            found[name] = replace(found[name], other_crossings=tuple(beyond))
    return found


def threshold_notes(controls: Mapping[str, Control]) -> Iterator[str]:
    for name, control in controls.items():
        if control.threshold is None and control.other_crossings:
            value = control.other_crossings[0]
            yield (
                f"{name} is read as a share, such as a coverage, and even 100% does not bring R "
                f"to 1. If it is an effort that can pass 1, R is 1 at {value:.6g}. To say so, give "
                f"it a range that passes 1, as in range = [0, {value:.6g}]."
            )


def _persists(scan: Scan, threshold: float, lowers: bool) -> bool:
    # Few digits keep the exact algebra short.
    beyond = scan.at(float(f"{threshold * (1.001 if lowers else 0.999):.5g}"))
    if (
        beyond is None
        or beyond.disease_free.growths
        or len(beyond.disease_free.state) > _LARGEST_RECHECK
    ):
        return False
    return EquilibriumSearch(
        beyond.disease_free.model, beyond.disease_free, 0.3
    ).finds_stable_endemic()


def _control(scan: Scan, immunity: tuple[Immunity, ...], vaccination: Vaccination) -> Control:
    grid, current = scan.grid, scan.current
    values = [scan.excess(value, None) + 1 for value in grid]
    crossings = scan.crossings(None)
    groups = scan.generation.groups
    by_group = {
        name: min(found, key=lambda root: abs(root - current))
        for name, members in (groups.items() if 1 < len(groups) <= _MOST_GROUPS else ())
        if (found := scan.crossings(members))
    }
    threshold = min(crossings, key=lambda r: (not crossings[r], abs(r - current)), default=None)
    outcome: ThresholdOutcome = "not-enough"
    if threshold is not None:
        outcome = "reached"
    elif max(values) <= 1:
        outcome = "not-needed"
    elif min(values) <= 1:
        outcome = "jumps"
    elif scan.limit is not None and scan.limit <= current + 1e-6 * (current or 1) < 1:
        outcome = "unsettles"
    elif np.ptp(values) < 1e-7 * max(values):
        outcome = "no-effect"

    def kept_at(value: float | None) -> tuple[Immunity, ...]:
        there = None if value is None else scan.at(value)
        return vaccination.immunity(scan.name, there.disease_free.counts) if there else ()

    return Control(
        current,
        immunity,
        outcome,
        threshold,
        kept_at(threshold),
        threshold is None or crossings[threshold],
        tuple(root for root in crossings if root != threshold),
        min(values),
        scan.limit,
        FrozenMap(by_group),
        threshold is not None and _persists(scan, threshold, crossings[threshold]),
        FrozenMap((group, kept_at(value)) for group, value in by_group.items()),
    )
