"""Many runs of a model by chance events, and what they show."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np
from sympy import Add, Symbol

from lyssa.engine.ensembles.bands import Band, BandCollector, batch_size
from lyssa.engine.outputs import Output, columns
from lyssa.engine.solvers.run import output_times
from lyssa.engine.tape.dynamics import dynamics_of, initial_vector, parameter_vector
from lyssa.errors import InputError, listed, unknown
from lyssa.model import limits
from lyssa.model.expressions.quantities import Value
from lyssa.model.expressions.trees import substitute
from lyssa.model.frozen import FrozenMap
from lyssa.model.model import Flow, Model
from lyssa.model.reading.reading import reading_of
from lyssa.results import Plottable, Tabular
from lyssa.vector import Vector

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_MOST_EXACT_EVENTS = 1e9
_LARGEST_COUNT = 1e15
INFECTED = "all infected"


@dataclass(frozen=True, repr=False, eq=False)
class StochasticRuns(Plottable, Tabular):
    _view: ClassVar[Literal["stochastic_runs"]] = "stochastic_runs"

    model: Model
    strategy: str | None
    runs: int
    seed: int
    exact: bool
    times: Vector
    columns: tuple[str, ...]
    """The compartments, then `total_<flow>` for each named flow."""
    values: Vector | None
    """By time, column and run. None for a summary."""
    bands: Mapping[str, Band]
    """For each column, and for "all infected"."""
    extinction: Vector | None
    """At each time, the share of runs with nobody infected."""
    outbreak_chance: Mapping[str, float] | None
    """By the branching process, for one case in each infected compartment."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def extinction_interval(self) -> tuple[Vector, Vector] | None:
        return None if self.extinction is None else wilson_interval(self.extinction, self.runs)

    def _kept(self) -> Vector:
        if self.values is None:
            raise InputError("A summary keeps no single runs. Use its bands, or leave summary off.")
        return self.values

    def __getitem__(self, column: str) -> "xr.DataArray":
        import xarray as xr

        if column not in self.columns:
            raise InputError(unknown("column", column, self.columns))
        coordinates = {"run": np.arange(self.runs), "time": self.times}
        return xr.DataArray(self._kept()[:, self.columns.index(column)].T, coordinates, name=column)

    def to_dataframe(self) -> "pd.DataFrame":
        import pandas as pd

        if self.values is None:
            return super().to_dataframe()
        counts = self.values.transpose(2, 0, 1).reshape(-1, len(self.columns)).astype(np.int64)
        frame = pd.DataFrame(counts, columns=list(self.columns))
        frame.insert(0, "time", np.tile(self.times, self.runs))
        frame.insert(0, "run", np.repeat(np.arange(self.runs), len(self.times)))
        return frame

    def to_rows(self) -> tuple[Sequence[str], Iterable[Sequence[object]]]:
        if self.values is not None:
            return ("run", "time", *self.columns), self._each_row()
        table = {"time": self.times} | (
            {} if self.extinction is None else {"extinction": self.extinction}
        )
        for name in self.columns:
            table |= {
                f"{name}_{part}": getattr(self.bands[name], part)
                for part in ("mean", "low", "median", "high")
            }
        return list(table), np.column_stack(list(table.values())).tolist()

    def _each_row(self) -> Iterator[list[float]]:
        times = self.times.tolist()
        for run in range(self.runs):
            for time, counts in zip(
                times, self._kept()[:, :, run].astype(np.int64).tolist(), strict=True
            ):
                yield [run, time, *counts]

    def to_dict(self) -> dict[str, Any]:
        extinction = None
        if self.extinction is not None:
            low, high = wilson_interval(self.extinction, self.runs)
            extinction = {
                "probability": self.extinction.tolist(),
                "low": low.tolist(),
                "high": high.tolist(),
            }
        return {
            "model": self.model.name,
            "time_unit": self.model.time_unit,
            **{key: getattr(self, key) for key in ("strategy", "runs", "seed", "exact")},
            "times": self.times.tolist(),
            "extinction": extinction,
            "outbreak_chance": self.outbreak_chance and dict(self.outbreak_chance),
            "bands": {name: band.to_dict() for name, band in self.bands.items()},
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }


def wilson_interval(share: Any, count: int) -> tuple[Any, Any]:
    """The 95% interval for a chance, from the share of `count` independent trials."""
    weight = 1.959964**2 / count
    half = np.sqrt(weight * share * (1 - share) + weight**2 / 4)
    low, high = ((share + weight / 2 + sign * half) / (1 + weight) for sign in (-1, 1))
    return np.clip(low, 0, share), np.clip(high, share, 1)


def _with_totals_summed(model: Model, totals: Mapping[str, Sequence[str]]) -> Model:
    """A total that moved by chances of its own would drift away from its parts."""
    sums = {Symbol(name): Add(*map(Symbol, parts)) for name, parts in totals.items()}
    flows = (
        Flow(
            f.name,
            None if f.source in totals else f.source,
            None if f.target in totals else f.target,
            substitute(rate, sums),
        )
        for f, rate in zip(model.flows, model.rates, strict=True)
    )
    return replace(model, flows=tuple(flows)) if totals else model


@dataclass(frozen=True)
class StochasticRequest:
    model: Model
    strategy: str | None
    runs: int
    seed: int
    exact: bool

    def run(
        self,
        until: Value | None,
        step: Value | None,
        summary: bool,
        workers: int | None,
        cluster: str | None,
    ) -> StochasticRuns:
        from lyssa.engine.ensembles.ensemble import Ensemble
        from lyssa.engine.ensembles.executors import executor
        from lyssa.engine.ensembles.memory import require_memory

        model, runs = self.model, self.runs
        settled = model.with_settings(model.strategy(self.strategy).settings)
        if not isinstance(runs, int | np.integer) or not 1 <= runs <= limits.RUNS:
            raise InputError(f"Give from 1 to {limits.RUNS:,} runs, not {runs}.")
        individuals = reading_of(settled).individuals
        recorded = columns(model) | {n: Output(parts) for n, parts in individuals.totals.items()}
        names = tuple(recorded)
        recorded |= {INFECTED: Output(individuals.infected)} if individuals.infected else {}
        # Infection is not extinct while there is virus in the environment.
        present = [c for c in model.infected if individuals.excluded.get(c) != "counter"]
        if tuple(present) != individuals.infected:
            recorded["all infection"] = Output(tuple(present))
        _, times = output_times(model, until, step, len(recorded))
        warnings = list(self._check(settled, times[-1]))
        each = len(times) * len(recorded)
        held = min(runs, batch_size(each)) + (64 if summary else runs)
        require_memory(
            each * held, "Use a longer step" + ("." if summary else ", fewer runs, or --summary.")
        )
        ensemble = Ensemble(
            _with_totals_summed(model, individuals.totals),
            {},
            runs,
            times,
            recorded,
            strategy=self.strategy,
            method="exact" if self.exact else "hybrid",
            seed=self.seed,
        )
        values = None if summary else ensemble.empty_result()
        collector, clear, held_back = (
            BandCollector(list(recorded), len(times), runs),
            np.zeros(len(times)),
            Counter[str](),
        )
        with executor(workers, cluster) as pool:
            for chunk in ensemble.chunks(pool, values):
                collector.add(chunk.values)
                clear += (chunk.values[:, -1] == 0).sum(axis=1)
                held_back.update(chunk.held_back)
        warnings += [
            f"In {count:,} of {runs:,} runs, {move} found too few to move, and "
            "moved only those there were."
            for move, count in held_back.items()
        ]
        chance, notes = self._outbreak_chance(settled)
        return StochasticRuns(
            settled,
            self.strategy,
            int(runs),
            self.seed,
            self.exact,
            ensemble.times,
            names,
            None if values is None else values[:, : len(names), :runs],
            FrozenMap(collector.bands()),
            clear / runs if model.infected else None,
            chance,
            notes,
            tuple(warnings),
        )

    def _check(self, model: Model, end: float) -> Iterator[str]:
        initial = initial_vector(model)
        if initial.max() > _LARGEST_COUNT:
            raise InputError(
                f"A stochastic run counts individuals, up to the limit of {_LARGEST_COUNT:g}."
            )
        rounded = [
            name for name, value in zip(model.compartments, initial, strict=True) if value % 1
        ]
        if rounded and initial.sum() < 2:
            raise InputError(
                "A stochastic run counts individuals. Give [initial] as numbers, not as shares."
            )
        if rounded:
            yield f"The initial {listed(rounded, most=6)} was rounded to whole individuals."
        individuals = reading_of(model).individuals
        sizes = [n for n, kind in individuals.excluded.items() if kind == "total"]
        if apart := [name for name in sizes if name not in individuals.totals]:
            yield (
                f"The births and deaths of the total {listed(apart)} happen by chances of their "
                "own, apart from its members', which widens the spread. For a stochastic run, make "
                "the susceptibles a compartment."
            )
        events = end * np.abs(dynamics_of(model).flows(0, initial, parameter_vector(model))).sum()
        if self.exact and _MOST_EXACT_EVENTS < events < np.inf:
            raise InputError(
                f"Each run would have about {events:.0e} events, past the limit of "
                f"{_MOST_EXACT_EVENTS:.0e}. Leave out --exact, or shorten the run."
            )

    def _outbreak_chance(self, model: Model) -> tuple[Mapping[str, float] | None, tuple[str, ...]]:
        from lyssa.analysis.equilibria.balance import NotDefined, steady_version
        from lyssa.analysis.reproduction.branching import outbreak_chances
        from lyssa.analysis.reproduction.checked import generation_of

        missing = "There is no single chance that one case starts an outbreak."
        if not model.infected:
            return None, ()
        if not model.strategy(self.strategy).is_constant:
            return None, (f"{missing} Windows and pulses change it over time.",)
        try:
            generation = generation_of(steady_version(model))
            return FrozenMap(outbreak_chances(generation)), ()
        except NotDefined as reason:
            return None, (f"{missing} {str(reason).partition('. ')[0].rstrip('.')}.",)
