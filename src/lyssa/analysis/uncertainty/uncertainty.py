"""`uncertainty`: what the parameters' ranges leave open, and which of them matter."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np
from scipy.stats import binomtest, rankdata

from lyssa.analysis.periodic.cycle import repeats
from lyssa.analysis.reproduction.batches import why_undefined
from lyssa.analysis.uncertainty import global_sensitivity as indices
from lyssa.analysis.uncertainty.global_sensitivity import SampleStatistic
from lyssa.analysis.uncertainty.sample_outcomes import (
    Experiment,
    Measured,
    R,
    chosen_outcomes,
    trajectories,
)
from lyssa.analysis.uncertainty.sampling import (
    DRAWN,
    METHODS,
    Ranges,
    Varied,
    as_table,
    sample_with_draws,
    varied_parameters,
)
from lyssa.engine.ensembles.bands import LEVELS, Band, batch_size
from lyssa.engine.ensembles.executors import executor
from lyssa.engine.ensembles.memory import require_memory
from lyssa.engine.ensembles.seeds import resolve_seed
from lyssa.engine.solvers.run import output_times
from lyssa.errors import ComputationError, InputError, listed, unknown
from lyssa.model import limits
from lyssa.model.expressions import quantities
from lyssa.model.frozen import FrozenMap
from lyssa.model.model import Model, require_model
from lyssa.results import Plottable, as_json
from lyssa.vector import Vector

if TYPE_CHECKING:
    import pandas as pd

_FEWEST_RUNS = 16
_KINDS = ("prcc", "first_order", "total_order")

_WHOLE_CYCLE = (
    " Where seasons or rounds repeat, analyze gives R for a whole cycle, and its contour shows how "
    "that varies."
)


@dataclass(frozen=True)
class OutcomeSummary:
    """Over the runs that have a value. `low` to `high` holds 95% of them."""

    mean: float
    low: float
    lower_quartile: float
    median: float
    upper_quartile: float
    high: float
    missing: int
    prcc: Mapping[str, SampleStatistic] = FrozenMap()
    """By parameter, like the Sobol indices. Where they are empty, the notes say why."""
    first_order: Mapping[str, SampleStatistic] = FrozenMap()
    total_order: Mapping[str, SampleStatistic] = FrozenMap()


@dataclass(frozen=True, repr=False, eq=False)
class Uncertainty(Plottable):
    _view: ClassVar[Literal["uncertainty"]] = "uncertainty"

    model: Model
    strategy: str | None
    method: str
    runs: int
    seed: int
    parameters: Mapping[str, Varied]
    samples: Mapping[str, Vector]
    """Each varied parameter's value in each run."""
    values: Mapping[str, Vector]
    """Each outcome's value in each run, or NaN."""
    times: Vector
    bands: Mapping[str, Band]
    outcomes: Mapping[str, OutcomeSummary]
    """Those asked for, and R, unless no run has a value."""
    probability_below_one: SampleStatistic | None
    """P(R < 1), among the samples that have an R."""
    sobol_base: int
    """The Sobol indices took this many further runs, times two more than the parameters."""
    failed_runs: int
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def drawn(self) -> list[str]:
        """The names that took whole rows of the model's draws."""
        return [name for name, v in self.parameters.items() if v.distribution == DRAWN]

    def to_dataframe(self) -> "pd.DataFrame":
        """A row for each run, under the headings "parameter" and "outcome"."""
        import pandas as pd

        parts = {"parameter": self.samples, "outcome": self.values}
        return pd.DataFrame({(kind, n): v for kind, part in parts.items() for n, v in part.items()})

    def to_rows(self) -> tuple[Sequence[str], Iterable[Sequence[object]]]:
        """The header and the rows of the CSV: the indices."""
        rows = (
            (name, parameter, kind, estimate.value, estimate.low, estimate.high)
            for name, outcome in self.outcomes.items()
            for kind in _KINDS
            for parameter, estimate in getattr(outcome, kind).items()
        )
        return ("outcome", "parameter", "index", "value", "low", "high"), rows

    def to_dict(self) -> dict[str, Any]:
        keys = ["strategy", "method", "runs", "seed", "sobol_base", "failed_runs", "parameters"]
        keys += ["probability_below_one", "outcomes", "notes", "warnings"]
        return {
            "model": self.model.name,
            "time_unit": self.model.time_unit,
            **{key: as_json(getattr(self, key)) for key in keys},
            "time": self.times.tolist(),
            "bands": {name: band.to_dict() for name, band in self.bands.items()},
        }


def uncertainty(
    model: Model,
    runs: int = 1024,
    *,
    method: str = "lhs",
    ranges: Ranges | None = None,
    spread: quantities.Value | None = None,
    outcomes: Iterable[str] = (R,),
    until: quantities.Value | None = None,
    step: quantities.Value | None = None,
    strategy: str | None = None,
    seed: int | None = None,
    workers: int | None = None,
    cluster: str | None = None,
) -> Uncertainty:
    """Sample the parameters, for bands, the distribution of R, and PRCC and Sobol indices.

    `ranges={"beta": (100, 200)}` adds to the model's own, and `spread="20%"` varies all the rest.
    An outcome is R, total_cases, clinical_cases, peak, or the final value of a run's column.
    """
    plan, seed = require_model(model).strategy(strategy), resolve_seed(seed)
    if not isinstance(runs, Integral) or not _FEWEST_RUNS <= int(runs) <= limits.RUNS:
        raise InputError(f"Give from {_FEWEST_RUNS} to {limits.RUNS:,} runs, not {runs}.")
    if method not in METHODS:
        raise InputError(unknown("method", str(method), METHODS))
    runs, asked = int(runs), chosen_outcomes(model, outcomes)
    varied, notes = varied_parameters(model, ranges, spread, strategy)
    width = len(trajectories(model, asked))
    times = output_times(model, until, step, width)[1]
    cells = len(times) * width
    require_memory(
        runs * (1.5 * len(varied) + len(asked) + 10) + cells * (min(runs, batch_size(cells)) + 100),
        "Ask for fewer runs, or a longer step.",
    )
    names = [name for name in dict.fromkeys([R, *asked]) if name != R or plan.is_constant]
    if not plan.is_constant:
        notes.append(
            f'The windows or pulses of "{strategy or model.default_strategy}" change R over time, '
            f"so there is no single R.{_WHOLE_CYCLE * repeats(plan)}"
        )
    generator = np.random.default_rng(seed)
    table, distinct = sample_with_draws(model, varied, runs, method, generator)
    joint = any(v.distribution == DRAWN for v in varied.values())
    if distinct < runs:
        notes.append(
            f"The model has {distinct:,} draws, which the {runs:,} runs reuse. The intervals of "
            "PRCC and of the chance that R is below 1 count each draw once."
        )
    with executor(workers, cluster) as pool:
        experiment = Experiment(model, strategy, times, asked, pool)
        found = experiment.measure(table, names, bands=True)
        summaries = {n: _summary(v) for n, v in found.values.items() if not np.isnan(v).all()}
        if not (found.bands or summaries):
            raise ComputationError(f"Every run failed. The first is {found.first_failure}")
        warnings = list(_warnings(varied, found, runs))
        if R in names and (missing := np.flatnonzero(np.isnan(found.values[R]))).size:
            reason = why_undefined(model, table, int(missing[0]), strategy)
            if R in summaries:
                warnings.append(
                    f"{len(missing):,} of {runs:,} samples have no R, so what is said of R holds "
                    f"only for the other {runs - len(missing):,}. The first is run {missing[0]}: "
                    f"{reason}"
                )
            else:
                notes.append(f"No sample has an R. {reason.partition('. ')[0].rstrip('.')}.")
                notes[-1] += _WHOLE_CYCLE * model.uses_time
        if list(asked) == [R] and R not in summaries:
            example = "total_cases" if model.infected else model.compartments[0]
            notes.append(f"For indices, choose another outcome, as with --outcome {example}.")
        ranked = [name for name in asked if name in summaries]
        once = {n: column[:distinct] for n, column in table.items() if np.ptp(column[:distinct])}
        if joint and ranked and distinct > len(once) + 4 and _in_lockstep(once):
            notes.append("There is no PRCC, as some draws rise and fall in step with others.")
        else:
            summaries |= _with_correlations(ranked, summaries, once, found, notes)
        if joint and ranked:
            notes.append(
                "Sobol indices are left out. They assume independent parameters, and the model's "
                "draws vary together."
            )
        complete = [name for name in ranked if summaries[name].prcc and not summaries[name].missing]
        base = indices.base_size(runs, len(varied)) if complete and not joint else 0
        if base:
            chosen = {name: summaries[name] for name in complete}
            summaries |= _with_sobol(chosen, experiment, varied, base, generator, warnings)
    return Uncertainty(
        model,
        strategy,
        method,
        runs,
        seed,
        FrozenMap(varied),
        FrozenMap(table),
        FrozenMap(found.values),
        times,
        FrozenMap(found.bands),
        FrozenMap(summaries),
        _below_one(found.values[R], distinct) if R in summaries else None,
        base,
        len(found.failed),
        tuple(notes),
        tuple(warnings),
    )


def _summary(values: Vector) -> OutcomeSummary:
    known = values[~np.isnan(values)]
    low, lower, median, upper, high = np.quantile(known, LEVELS, method="median_unbiased").tolist()
    return OutcomeSummary(
        float(known.mean()), low, lower, median, upper, high, len(values) - len(known)
    )


def _below_one(numbers: Vector, distinct: int) -> SampleStatistic:
    # The allowance keeps an R of exactly 1 from being split by rounding.
    test = binomtest(int((numbers < 1 - 1e-12).sum()), int(np.isfinite(numbers).sum()))
    share, count = float(test.statistic), max(1, round(test.n * distinct / len(numbers)))
    low, high = binomtest(round(share * count), count).proportion_ci(method="wilson")
    return SampleStatistic(share, float(low), float(high))


def _in_lockstep(table: Mapping[str, Vector]) -> bool:
    """Whether one column's ranks follow from the others', which leaves it no effect of its own."""
    if len(table) < 2:
        return False
    correlations = np.corrcoef([rankdata(column) for column in table.values()])
    return bool(np.linalg.eigvalsh(correlations)[0] < 1e-10)


def _is_constant(name: str, values: Vector) -> bool:
    """To within the error of its computation, which indices would otherwise be ranking."""
    error = 1e-10 if name == R else 1e-5
    return bool(np.nanmax(values) - np.nanmin(values) <= error * np.nanmax(np.abs(values)))


def _warnings(varied: Mapping[str, Varied], found: Measured, runs: int) -> Iterator[str]:
    if names := [name for name, v in varied.items() if v.is_share and v.high > 1]:
        yield f"The range of {listed(names)} passes 1, though it is used as a share."
    if names := [name for name, v in varied.items() if v.low < 0 < v.value]:
        yield f"The range of {listed(names)} goes below zero. Check the sign."
    if found.failed:
        yield (
            f"{len(found.failed):,} of {runs:,} runs failed, so the bands and the outcomes of runs "
            f"hold only for the rest. The first is {found.first_failure}"
        )
    if found.sharp_peaks:
        yield (
            f"In {found.sharp_peaks:,} runs or more the peak is so sharp that it may be read too "
            "low. Shorten the run with --until."
        )


def _with_correlations(
    names: list[str],
    summaries: Mapping[str, OutcomeSummary],
    table: Mapping[str, Vector],
    found: Measured,
    notes: list[str],
) -> dict[str, OutcomeSummary]:
    result, rows = {}, max(map(len, table.values()), default=0)
    for name in names:
        values, outcome = found.values[name], summaries[name]
        if _is_constant(name, values):
            notes.append(
                f"{name} is {outcome.median:.5g} in every run that has it, to within the accuracy "
                "of its computation, so it has no indices."
            )
        elif table and (prcc := indices.partial_rank_correlations(table, values[:rows])):
            result[name] = replace(outcome, prcc=FrozenMap(prcc))
            if outcome.missing:
                notes.append(
                    f"{name} has no Sobol indices, which need a value for every sample. "
                    "Narrow the ranges."
                )
        elif rows < len(values):
            notes.append(f"The model has too few draws to give indices of {name}.")
        else:
            notes.append(f"Too few runs have a value of {name} to give indices. Ask for more.")
    return result


def _with_sobol(
    summaries: Mapping[str, OutcomeSummary],
    experiment: Experiment,
    varied: Mapping[str, Varied],
    base: int,
    generator: np.random.Generator,
    warnings: list[str],
) -> dict[str, OutcomeSummary]:
    seed, result = int(generator.integers(2**31)), {}
    design = as_table(varied, indices.saltelli_design(list(varied), base, seed))
    for name, values in experiment.measure(design, list(summaries), bands=False).values.items():
        if missing := int(np.isnan(values).sum()):
            warnings.append(
                f"{name} has no Sobol indices: {missing:,} of the {len(values):,} further runs "
                "that they take gave no value. Narrow the ranges."
            )
        elif _is_constant(name, values.reshape(base, -1)[:, [0, -1]]):
            warnings.append(f"{name} varies too rarely for Sobol indices. Ask for more runs.")
        else:
            first, total = map(FrozenMap, indices.sobol_indices(list(varied), values, seed))
            result[name] = replace(summaries[name], first_order=first, total_order=total)
    return result
