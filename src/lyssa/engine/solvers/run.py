"""One deterministic run of a model."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple

import numpy as np

from lyssa.engine import outputs
from lyssa.engine.solvers.case_counts import CaseCounter
from lyssa.engine.solvers.schedule import segments, snapped
from lyssa.errors import InputError, located, unknown
from lyssa.model import limits
from lyssa.model.expressions import quantities
from lyssa.model.frozen import FrozenMap
from lyssa.model.model import Model, require_model
from lyssa.model.reading.reading import reading_of
from lyssa.results import Plottable
from lyssa.vector import Vector

if TYPE_CHECKING:
    import pandas as pd

    from lyssa.engine.solvers.integration import Step


class Peak(NamedTuple):
    value: float
    time: float


@dataclass(frozen=True, repr=False, eq=False)
class Run(Plottable):
    _view: ClassVar[Literal["run"]] = "run"

    model: Model
    """With the strategy's lasting settings."""
    strategy: str | None
    columns: tuple[str, ...]
    """`time`, the compartments, then `total_<flow>` for each named flow, then any added ones."""
    table: Vector
    stops: Vector
    """The compartments at the start and end, and just after each pulse and window edge."""
    peak: Peak
    """The most that were infected at once, found between the rows as well."""
    peaks: Mapping[str, Peak]
    """The same for each population that can be infected."""
    cases: Mapping[str, float | None]
    """The new infections in each of those populations, over the whole run."""
    clinical_cases: Mapping[str, float | None]
    """Those that got past incubation, including any that were incubating at the start."""
    pulsed: Mapping[str, float]
    """How many the pulses moved in all, by route. The flows' totals leave these out."""
    warnings: tuple[str, ...]
    case_doubts: tuple[str, ...] = ()
    """Why a count of cases is None."""

    def __getitem__(self, column: str) -> Vector:
        if column not in self.columns:
            raise InputError(unknown("column", column, self.columns))
        return self.table[:, self.columns.index(column)]

    @property
    def added(self) -> tuple[str, ...]:
        """The columns that were asked for with `also`."""
        return self.columns[1 + len(outputs.columns(self.model)) :]

    def to_dataframe(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.table, columns=list(self.columns), copy=True)

    def to_rows(self) -> tuple[Sequence[str], Iterable[Sequence[object]]]:
        """The header and the rows of the CSV."""
        return self.columns, map(_cells, self.table)

    def to_dict(self) -> dict[str, Any]:
        return {
            "model": self.model.name,
            "strategy": self.strategy,
            "time_unit": self.model.time_unit,
            "series": dict(zip(self.columns, map(_cells, self.table.T), strict=True)),
            "pulsed": dict(self.pulsed),
            "warnings": list(self.warnings),
        }


def _cells(values: Vector) -> list[float | None]:
    """An added column may have no value in some rows."""
    return [None if math.isnan(value) else value for value in values.tolist()]


def solve(
    model: Model,
    until: quantities.Value | None = None,
    step: quantities.Value | None = None,
    *,
    strategy: str | None = None,
    allow_negative: bool = False,
) -> Run:
    """Solve the model from time 0 to `until` (its horizon by default), with a row every `step`.

    A compartment driven below zero is a ComputationError, or with `allow_negative` a warning.
    """
    from lyssa.engine.solvers.integration import Integration

    plan = require_model(model).strategy(strategy)
    model = model.with_settings(plan.settings)
    recorded = outputs.columns(model)
    columns = ("time", *recorded)
    end, times = output_times(model, until, step, len(columns))
    schedule = segments(model, plan, end)
    counters = [output.flows for output in recorded.values() if output.flows]
    counter = CaseCounter(model)
    counters += counter.counters
    integration, peaks = Integration(model, schedule, counters, allow_negative), _PeakFinder(model)
    times, width = snapped(times, schedule), len(recorded)
    table = np.column_stack([times, integration.table(times, peaks.watch)[:, :width]])
    table.flags.writeable = False
    names: dict[int | None, str] = dict(enumerate(model.compartments))
    pulsed = {
        f"{names.get(source, '')} -> {names.get(target, '')}".strip(): float(amount)
        for (source, target), amount in integration.moved.items()
    }
    cases = counter.counts(integration.state[width:].tolist(), table, sum(pulsed.values()))
    overall, *by_population = peaks.finish()
    return Run(
        model,
        strategy,
        columns,
        table,
        np.array(list(integration.starts.values()))[:, : len(model.compartments)],
        overall,
        FrozenMap(zip(peaks.populations, by_population, strict=True)),
        cases.infections,
        cases.clinical,
        FrozenMap(pulsed),
        tuple(integration.negative.values()),
        cases.doubts,
    )


def output_times(
    model: Model, until: quantities.Value | None, step: quantities.Value | None, columns: int
) -> tuple[Fraction, Vector]:
    """The end of the run, and the times of its rows: each step, then the end itself."""
    with located(f"until = {until}"):
        end = quantities.time(
            model.horizon if until is None else until, model.time_unit, positive=True
        )
    with located(f"step = {step}"):
        interval = quantities.time(
            _round_step(end) if step is None else step, model.time_unit, positive=True
        )
        count = math.ceil(end / interval * (1 - Fraction(1, 10**12)))
        most = min(limits.OUTPUT_ROWS, limits.OUTPUT_CELLS // columns)
        if count > most:
            raise InputError(
                f"That is more rows than the limit of {most:,}. "
                f"Use a step of at least {float(end / most) * 1.05:.2g}, or a shorter run."
            )
    times = [index * interval.numerator / interval.denominator for index in range(count)]
    return end, np.array([*times, float(end)])


def _round_step(end: Fraction) -> Fraction:
    """1, 2 or 5 times a power of ten, for 200 to 500 rows."""
    decade = Fraction(10) ** math.floor(math.log10(end) - math.log10(200) + 1e-9)
    return next((decade * f for f in (5, 2) if decade * f * 200 <= end), decade)


class _PeakFinder:
    """Keeps the steps around each highest total, and searches them closely at the end."""

    def __init__(self, model: Model) -> None:
        self.populations = reading_of(model).individuals.infected_populations
        sets = [reading_of(model).individuals.infected, *self.populations.values()]
        self.weights = np.array([[name in s for name in model.compartments] for s in sets], float)
        self.best = np.full(len(sets), -np.inf)
        self.steps: list[list[Step]] = [[] for _ in sets]

    def _totals(self, step: "Step", times: Vector) -> Vector:
        return self.weights @ step.at(times)[: self.weights.shape[1]]

    def watch(self, step: "Step") -> None:
        highest = self._totals(step, np.array([step.start, step.end])).max(axis=1)
        for index in np.flatnonzero(highest >= self.best - 1e-9 * np.abs(self.best)):
            if highest[index] > self.best[index] or len(self.steps[index]) < 2:
                self.steps[index] = [*self.steps[index][-1:], step]
                self.best[index] = max(self.best[index], highest[index])
            elif self.steps[index][-1].end == step.start and len(self.steps[index]) < 3:
                self.steps[index].append(step)

    def finish(self) -> list[Peak]:
        peaks = []
        for index, steps in enumerate(self.steps):
            times = [np.linspace(step.start, step.end, 501) for step in steps]
            totals = np.concatenate(
                [self._totals(*pair)[index] for pair in zip(steps, times, strict=True)]
            )
            peaks.append(Peak(float(totals.max()), float(np.concatenate(times)[totals.argmax()])))
        return peaks
