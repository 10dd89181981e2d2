"""`compare`: strategies, or values of a parameter, side by side."""

from collections.abc import Iterable, Mapping, Sequence, Sized
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from lyssa.analysis.control.immunity import Immunity, Vaccination
from lyssa.analysis.equilibria.balance import NotDefined, steady_version
from lyssa.analysis.periodic.cycle import Cycle, is_periodic
from lyssa.analysis.periodic.floquet import Floquet
from lyssa.analysis.periodic.seasons import periodic_notes, require_lasting
from lyssa.analysis.plausibility import early_outbreak
from lyssa.analysis.reproduction.checked import generation_of
from lyssa.engine.solvers.run import Peak, Run, solve
from lyssa.errors import ComputationError, InputError, listed
from lyssa.model import limits
from lyssa.model.expressions import quantities
from lyssa.model.expressions.trees import ZERO
from lyssa.model.frozen import FrozenMap
from lyssa.model.model import Model, members, require_model
from lyssa.model.reading.reading import reading_of
from lyssa.model.strategy import Strategy
from lyssa.results import Plottable, as_json

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Burden:
    """A count that cannot be trusted is None, and the comparison's notes say why."""

    peak: float
    """The most that are infected at once, incubating or not."""
    peak_time: float
    total_cases: float | None
    """New infections over the run, whether or not they go on to disease."""
    cases_averted: float | None
    """Compared with the first scenario."""
    clinical_cases: float | None
    """Those that get past incubation. PEP lowers these, though not the infections."""


@dataclass(frozen=True)
class Scenario:
    name: str
    description: str
    run: Run
    burden: Burden
    by_population: Mapping[str, Burden]
    reproduction_number: float | None
    """For a whole period where things repeat. None where they change in other ways."""
    immunity: Mapping[str, tuple[Immunity, ...]]
    """For each vaccination rate in force, the share that it keeps immune."""
    most_immune: tuple[Immunity, ...]
    """Under windows and pulses, the highest share of each population that is immune."""


@dataclass(frozen=True, repr=False)
class Comparison(Plottable):
    _view: ClassVar[Literal["comparison"]] = "comparison"

    model: Model
    until: float
    scenarios: tuple[Scenario, ...]
    notes: tuple[str, ...]

    def _records(self) -> list[dict[str, Any]]:
        return [
            {"name": s.name, **as_json(s.burden), "reproduction_number": s.reproduction_number}
            for s in self.scenarios
        ]

    def to_dataframe(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self._records()).set_index("name")

    def to_rows(self) -> tuple[Sequence[str], Iterable[Sequence[object]]]:
        """The header and the rows of the CSV."""
        records = self._records()
        return list(records[0]), (list(record.values()) for record in records)

    def to_dict(self) -> dict[str, Any]:
        scenarios = [
            {
                **row,
                "populations": as_json(scenario.by_population),
                "immunity": as_json(scenario.immunity),
                "most_immune": as_json(scenario.most_immune),
            }
            for row, scenario in zip(self._records(), self.scenarios, strict=True)
        ]
        return {
            "model": self.model.name,
            "time_unit": self.model.time_unit,
            "until": self.until,
            "scenarios": scenarios,
            "notes": list(self.notes),
        }


def compare(
    model: Model,
    until: quantities.Value | None = None,
    *,
    strategies: Sequence[str] | None = None,
    vary: Mapping[str, Sequence[quantities.Value]] | None = None,
) -> Comparison:
    """Run each strategy, or each value in `vary={"theta": [0, 0.5, 1]}`. The first is the baseline.

    A model without strategies is compared with itself under no control.
    """
    if not require_model(model).infected:
        raise InputError('The model has no cases to compare. Add a line such as infected = ["I"].')
    chosen = [strategies] if isinstance(strategies, str) else list(strategies or ())
    cases = _values(model, vary, chosen) if vary else _strategies(model, chosen)
    scenarios: list[Scenario] = []
    notes = []
    for name, variant, strategy in cases:
        try:
            run = solve(variant, until, strategy=strategy)
        except ComputationError as error:
            raise ComputationError(f"Under {name}: {error}") from None
        plan = variant.strategy(strategy)
        value, immunity, note = _at_rest(run.model, plan)
        if is_periodic(run.model, plan):
            value, note = _over_a_period(run.model, plan)
        if note:
            notes.append(f"{name}: {note}")
        notes += [*run.case_doubts, *reading_of(run.model).assumptions, *_left_out(run.model)]
        burden, by_population = _burdens(run, scenarios[0] if scenarios else None)
        description = "" if vary else plan.description
        most = () if plan.is_constant else _most_immune(run, plan)
        scenarios.append(
            Scenario(name, description, run, burden, by_population, value, immunity, most)
        )
    return Comparison(model, float(run["time"][-1]), tuple(scenarios), tuple(dict.fromkeys(notes)))


Case = tuple[str, Model, str | None]


def _strategies(model: Model, names: list[str]) -> list[Case]:
    if not model.strategies and not names:
        own = {"as given": Strategy()}
        if any(model.values[control] for control in model.controls):
            own = {"no control": Strategy(settings=dict.fromkeys(model.controls, ZERO)), **own}
        model = replace(model, strategies=FrozenMap(own))
    for name in names:
        model.strategy(name)
    return [(name, model, name) for name in dict.fromkeys(names or model.strategies)]


def _values(
    model: Model, vary: Mapping[str, Sequence[quantities.Value]], strategies: list[str]
) -> list[Case]:
    if not isinstance(vary, Mapping) or not all(
        isinstance(values, Sized) and not isinstance(values, str) for values in vary.values()
    ):
        raise InputError('Give a parameter and a list of values, as in {"theta": [0, 1]}.', "vary")
    if len(vary) > 1 or len(strategies) > 1:
        raise InputError("Vary one parameter at a time, under one strategy at most.")
    [(name, values)] = vary.items()
    if not 0 < len(values) <= limits.STRATEGIES:
        raise InputError(f"Give from 1 to {limits.STRATEGIES} values of {name}.")
    strategy = next(iter(strategies), None)
    if fixed := [own for own in members(model, name) if own in model.strategy(strategy).settings]:
        raise InputError(
            f'The strategy "{strategy}" sets {listed(fixed)} itself. Vary another parameter.'
        )
    return [(f"{name}={value}", model.with_parameters({name: value}), strategy) for value in values]


def _left_out(model: Model) -> list[str]:
    reading = reading_of(model)
    names = listed(reading.flow_names(reading.transmission.uncounted))
    if not names or model.new_infections is not None:
        return []
    return [
        f"Cases leave out {names}, which takes no susceptible, as with infected births. To count "
        'it, list every infecting flow in "new_infections".'
    ]


def _at_rest(
    model: Model, plan: Strategy
) -> tuple[float | None, Mapping[str, tuple[Immunity, ...]], str]:
    """R and the immune shares under lasting settings, or why there are none."""
    try:
        generation = generation_of(steady_version(model))
    except NotDefined as reason:
        hidden = reading_of(model).transmission.hidden
        return None, FrozenMap(), str(reason) if hidden else str(reason).partition(". ")[0] + "."
    disease_free = generation.disease_free
    value, vaccination = generation.value(), Vaccination(disease_free.model)
    shares = (
        (c, vaccination.immunity(c, disease_free.counts)) for c in model.controls if model.values[c]
    )
    immunity = FrozenMap((control, kept) for control, kept in shares if kept)
    if plan.is_constant:
        return value, immunity, "".join(early_outbreak(generation))
    return None, immunity, f"Windows and pulses change R over time. Without them it is {value:.3g}."


def _over_a_period(model: Model, plan: Strategy) -> tuple[float | None, str]:
    try:
        require_lasting(model, plan)
        floquet = Floquet.of(Cycle.of(model, plan))
    except NotDefined as reason:
        return None, str(reason)
    length = f"{float(floquet.cycle.period):.4g} (in {model.time_unit}s)"
    opening = f"R is for a whole cycle of {length}, once the population has settled into it."
    return floquet.value, " ".join([opening, *periodic_notes(floquet, plan)])


def _most_immune(run: Run, plan: Strategy) -> tuple[Immunity, ...]:
    vaccination = Vaccination(run.model)
    protected = set().union(
        *(vaccination.protected_by(name) for window in plan.windows for name in window.settings),
        *(
            vaccination.reading.protection.protected_after(*move)
            for pulse in plan.pulses
            for move in pulse.moves
        ),
    )
    highest: dict[str, Immunity] = {}
    for state in run.stops.tolist():
        counts = dict(zip(run.model.compartments, state, strict=True))
        for entry in vaccination.shares(protected, counts):
            if entry.share >= highest.get(entry.population, entry).share:
                highest[entry.population] = entry
    return tuple(highest.values())


def _burdens(run: Run, baseline: Scenario | None) -> tuple[Burden, Mapping[str, Burden]]:
    def burden(peak: Peak, names: Sequence[str], before: Burden | None) -> Burden:
        total = _total([run.cases[name] for name in names])
        first = before.total_cases if before else total
        averted = None if first is None or total is None else first - total
        return Burden(*peak, total, averted, _total([run.clinical_cases[name] for name in names]))

    by_population = {
        name: burden(peak, [name], baseline.by_population.get(name) if baseline else None)
        for name, peak in run.peaks.items()
    }
    overall = burden(run.peak, list(run.peaks), baseline.burden if baseline else None)
    return overall, FrozenMap(by_population)


def _total(counts: Sequence[float | None]) -> float | None:
    return None if None in counts else sum(count or 0.0 for count in counts)
