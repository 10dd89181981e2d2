"""The outcomes of a model, such as R or the number of cases, for each row of a table."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from lyssa.analysis.reproduction.batches import reproduction_numbers
from lyssa.analysis.simulation.stochastic_runs import INFECTED
from lyssa.engine.ensembles.bands import Band, BandCollector
from lyssa.engine.ensembles.ensemble import Chunk, Ensemble
from lyssa.engine.ensembles.executors import Executor
from lyssa.engine.outputs import Output, columns
from lyssa.engine.solvers.case_counts import CaseCounter
from lyssa.engine.solvers.run import solve
from lyssa.engine.solvers.schedule import nearby_stop, segments
from lyssa.errors import ComputationError, InputError, unknown
from lyssa.model.expressions.tokens import plain
from lyssa.model.model import Model
from lyssa.model.reading.reading import reading_of
from lyssa.vector import Vector

R, PEAK, _TOTAL, _CLINICAL = "R", "peak", "total_cases", "clinical_cases"
_PEAK_POINTS, _NEGLIGIBLE = 2001, 1e-9


def chosen_outcomes(model: Model, names: Iterable[str]) -> dict[str, Output | None]:
    """What a run must record for each. R needs no run."""
    own = columns(model)
    known: dict[str, Output | None] = {**own, R: None}
    reading = reading_of(model)
    if reading.individuals.infected:
        known[PEAK] = Output(reading.individuals.infected)
        cases = {_TOTAL: reading.transmission.new_infections, _CLINICAL: reading.illness.onsets}
        known |= {name: Output(flows=flows) for name, flows in cases.items() if flows}
    # A compartment is often called R, and final_R reaches it.
    known |= {f"final_{name}": output for name, output in own.items() if known[name] != output}
    chosen = [plain(str(name)).strip() for name in ([names] if isinstance(names, str) else names)]
    for name in chosen:
        if name in (_TOTAL, _CLINICAL) and name not in own:
            _require_countable(model, name)
        if name not in known:
            special = sorted(known, key=lambda key: known[key] == own.get(key, ()))
            raise InputError(unknown("outcome", name, special))
    return {name: known[name] for name in chosen}


def _require_countable(model: Model, outcome: str) -> None:
    reading = reading_of(model)
    doubts = [*reading.case_doubts.values()]
    doubts += reading.clinical_doubts.values() if outcome == _CLINICAL else ()
    if not doubts and CaseCounter(model).checked:
        with suppress(ComputationError):  # the sample's own failures are reported with it
            run = solve(model)
            doubts += run.case_doubts if None in run.cases.values() else ()
    if doubts:
        raise InputError(doubts[0], outcome)


@dataclass
class Measured:
    values: dict[str, Vector] = field(default_factory=dict)
    """NaN where a run has none."""
    bands: Mapping[str, Band] = field(default_factory=dict)
    failed: set[int] = field(default_factory=set)
    first_failure: str = ""
    sharp_peaks: int = 0
    """The runs whose peak falls by over 1% when it is read at half as many times."""


@dataclass(frozen=True, eq=False)
class Experiment:
    model: Model
    strategy: str | None
    times: Vector
    outcomes: Mapping[str, Output | None]
    executor: Executor

    def measure(self, table: Mapping[str, Vector], names: list[str], *, bands: bool) -> Measured:
        runs, found = len(next(iter(table.values()))), Measured()
        found.values = {name: np.full(runs, np.nan) for name in names}
        peaks = [name for name in names if name == PEAK and self.model.infected]
        finals = [name for name in names if name not in (R, *peaks)]
        if bands or finals:
            self._finals(table, runs, finals, bands, found)
        if peaks:
            self._peaks(table, runs, found)
        if R in names:
            found.values[R] = reproduction_numbers(self.model, table, self.strategy, self.executor)
        return found

    def _chunks(self, ensemble: Ensemble, found: Measured) -> Iterator[tuple[slice, Chunk]]:
        for chunk in ensemble.chunks(self.executor):
            for run, reason in (chunk.failures or {}).items():
                found.failed.add(run)
                found.first_failure = found.first_failure or f"run {run}: {reason}"
            yield slice(chunk.first, chunk.first + chunk.values.shape[2]), chunk

    def _finals(
        self, table: Mapping[str, Vector], runs: int, names: list[str], bands: bool, found: Measured
    ) -> None:
        outputs = trajectories(self.model, self.outcomes)  # always the same, to compile only once
        times = self.times if bands else self.times[[0, -1]]
        collector = BandCollector(list(outputs), len(times), runs) if bands else None
        ensemble = Ensemble(self.model, table, runs, times, outputs, strategy=self.strategy)
        wanted = {name: output for name in names if (output := self.outcomes[name])}
        for rows, chunk in self._chunks(ensemble, found):
            if collector:
                collector.add(chunk.values)
            for name, output in wanted.items():
                series = chunk.values[:, list(outputs.values()).index(output)]
                end = series[-1]
                if set(output.compartments) - set(self.model.infected):
                    # What is left once it has emptied is solver error. The infected stay accurate.
                    end = np.where(np.abs(end) < _NEGLIGIBLE * series[0], 0, end)
                found.values[name][rows] = end
        found.bands = collector.bands() if collector else {}

    def _peaks(self, table: Mapping[str, Vector], runs: int, found: Measured) -> None:
        """On times of their own, so that the peak does not depend on the step between rows."""
        end = self.times[-1]
        early = np.geomspace(end * 1e-6, end / 20, _PEAK_POINTS // 4, endpoint=False)
        times = np.concatenate([[0], early, np.linspace(end / 20, end, _PEAK_POINTS)])
        # A campaign often turns the curve at the very moment that it starts.
        plan = self.model.strategy(self.strategy)
        settled = self.model.with_settings(plan.settings)
        schedule = segments(settled, plan, nearby_stop(self.model, plan, end), table.keys())
        stops = [segment.start for segment in schedule]
        times = np.union1d(times, np.outer(stops, [1 - 1e-9, 1]).clip(max=end))
        times = times[np.append(np.diff(times) > 1e-12 * end, True)]
        outputs = {INFECTED: Output(reading_of(self.model).individuals.infected)}
        ensemble = Ensemble(self.model, table, runs, times, outputs, strategy=self.strategy)
        for rows, chunk in self._chunks(ensemble, found):
            infected = chunk.values[:, 0]
            found.values[PEAK][rows] = highest = infected.max(axis=0)
            coarse = np.maximum(infected[::2].max(axis=0), infected[-1])
            found.sharp_peaks += int((coarse < 0.99 * highest).sum())


def trajectories(model: Model, outcomes: Mapping[str, Output | None]) -> dict[str, Output]:
    """The compartments, the infected together, and the running totals among the outcomes."""
    found = columns(model, model.compartments)
    if infected := reading_of(model).individuals.infected:
        found[INFECTED] = Output(infected)
    return found | {name: output for name, output in outcomes.items() if output and output.flows}
