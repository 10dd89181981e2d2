"""What a plan gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

from lyssa.model.frozen import FrozenMap
from lyssa.planning.inputs.contents import Allocation, Plan, Program
from lyssa.results import Plottable, as_json
from lyssa.vector import Vector

STANDARD_COVERAGE = 0.7
MEASURES = (
    "rabid_dogs",
    "human_deaths",
    "dalys",
    "doses",
    "pep_courses",
    "dogs_killed",
    "dogs_sterilized",
    "cost",
)


@dataclass(frozen=True)
class Spread:
    """The mean over the runs, and the range that holds 95% of them."""

    mean: float
    low: float
    high: float


@dataclass(frozen=True)
class AreaOutcome:
    """One area under one strategy. All but `rabid_dogs` are means over the runs."""

    rabid_dogs: Spread
    doses: float
    """Both over the whole horizon."""
    yearly_rabid_dogs: tuple[float, ...]
    yearly_doses: tuple[float, ...]
    yearly_immunity: tuple[float, ...]
    """The share of dogs immune, on average through each year."""


@dataclass(frozen=True)
class CostItem:
    """One thing that a strategy pays for. All are means over the runs, and undiscounted."""

    part: str
    price_key: str
    """The assumption that prices it."""
    quantities: tuple[float, ...]
    price: float
    costs: tuple[float, ...]
    """By year, as the quantities are."""


@dataclass(frozen=True)
class HistoryYear:
    year: int
    found: float | None
    """The cases on record. None where the record does not cover the whole year."""
    rabid_dogs: Spread
    """In the replay, found or not."""
    expected_found: Spread | None
    """Those that surveillance would have found. None without a record of cases."""
    immunity: float
    doses: float


@dataclass(frozen=True)
class Replay:
    """What the history as a whole shows."""

    rabid_dogs: Spread
    area_immunity: Mapping[str, float]
    """At the plan's start."""
    explained: bool | None = None
    """Whether the record looks like one that the model could give. None without cases."""
    effective_draws: float | None = None
    """How many draws of the assumptions carry the weight."""
    weighted: Mapping[str, Spread] = FrozenMap()
    """Each assumption that the cases bear on, with the range that holds 90% of the weight."""
    silent_months: int = 0
    """At the end of the record, with no case found."""
    chance_gone: float | None = None
    """That no chain of local cases is still going, after such months."""


@dataclass(frozen=True)
class StrategyOutcome:
    program: Program
    totals: Mapping[str, Spread]
    """Each of MEASURES over the whole horizon. DALYs and cost are discounted."""
    yearly: Mapping[str, tuple[Spread, ...]]
    """Each of MEASURES, undiscounted, and "lowest_immunity": the share immune at its low."""
    monthly_immunity: tuple[float, ...]
    """The mean share of dogs immune, at the start of each month and at the end."""
    cost_parts: Mapping[str, float]
    """The mean discounted cost, by what it pays for."""
    elimination_probability: float
    """No locally acquired case in the last 24 months."""
    years_to_elimination: Spread | None
    """Until the last such case, among the runs that eliminate."""
    deaths_averted: Spread
    extra_cost: Spread
    """Both against the baseline, run by run."""
    cost_per_death_averted: float | None
    cost_per_daly_averted: float | None
    """Against the baseline, both sides discounted. None if none is averted; negative if cheaper."""
    dominated: bool
    """Another strategy, or a mix of two, averts more for less."""
    incremental_cost_per_daly: float | None
    """Against the next cheaper strategy on the efficient frontier."""
    chance_best: float
    """The share of runs in which it has the highest net benefit, at the willingness to pay."""
    areas: Mapping[str, AreaOutcome] = FrozenMap()
    interruption_probability: float = 0
    """No chain of over six months has a case in the last two years."""
    zero_deaths_probability: float = 0
    """No human death in those years."""
    cost_items: tuple[CostItem, ...] = ()
    orders: Mapping[str, tuple[float, ...]] = FrozenMap()
    """By year: "doses_to_order", "team_days", "teams", "days", and PEP's "vials_into_muscle" or
    "vials_into_skin"."""
    area_orders: Mapping[str, Vector] = field(default=FrozenMap(), compare=False, repr=False)
    """The same, by year and area."""


@dataclass(frozen=True)
class Lever:
    """An assumption's effect on the recommendation."""

    key: str
    chance_when_low: float
    chance_when_high: float
    """That the recommended strategy is best, in the runs with its lowest and highest fifth."""
    instead: str | None
    """The strategy that would be recommended at one end of its range, if it is another."""
    overturns_when_high: bool = False
    flips_at: float | None = None
    """The value past which `instead` is the better choice, with the others still uncertain."""
    worth_knowing: float = 0
    """The mean net benefit that would be gained by knowing it before choosing."""


@dataclass(frozen=True)
class Search:
    """The result of --budget or --target."""

    budget: float | None
    target: float | None
    found: str | None
    """The name of the chosen strategy among the outcomes. None if none meets the target."""
    coverage: float | None
    every: float | None
    duration: int | None
    free_pep: bool
    candidates: int
    spread: Allocation | None = None


@dataclass(frozen=True, repr=False)
class Appraisal(Plottable):
    _view: ClassVar[Literal["appraisal"]] = "appraisal"

    plan: Plan
    runs: int
    seed: int
    strategies: Mapping[str, StrategyOutcome]
    """The first is the baseline."""
    recommended: str | None
    """None where the inputs contradict one another. `no_verdict` then says how."""
    willingness_to_pay: float
    """For each DALY averted."""
    acceptability: Mapping[str, tuple[float, ...]]
    """Each strategy's chance of being best, at each of `willingness_grid`."""
    willingness_grid: tuple[float, ...]
    levers: tuple[Lever, ...]
    """The strongest first."""
    search: Search | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    no_verdict: str | None = None
    history: tuple[HistoryYear, ...] = ()
    replay: Replay | None = None
    reference: StrategyOutcome | None = None
    """The standard program, as a yardstick. It takes no part in the choice."""
    means: Mapping[str, float] = FrozenMap()
    """Of each assumption, over the runs."""

    @property
    def title(self) -> str:
        return self.plan.title

    def to_dict(self) -> dict[str, Any]:
        apart = ("plan", "strategies", "reference", "means")
        rest = {k: as_json(v) for k, v in vars(self).items() if k not in apart}
        plan = {
            key: getattr(self.plan, key)
            for key in ("title", "years", "people", "dogs", "currency", "start_year")
        }
        return {
            **plan,
            "strategies": {name: _flat(outcome) for name, outcome in self.strategies.items()},
            "reference": self.reference and _flat(self.reference),
            **rest,
            "assumptions": {
                key: as_json(assumed) | {"mean": self.means.get(key)}
                for key, assumed in self.plan.assumptions.items()
            },
        }


def _flat(outcome: StrategyOutcome) -> dict[str, Any]:
    apart = ("program", "totals", "area_orders")
    rest = {k: as_json(v) for k, v in vars(outcome).items() if k not in apart}
    for key, table in outcome.area_orders.items():
        for area, yearly in zip(rest["areas"].values(), table.T.tolist(), strict=True):
            area.setdefault("orders", {})[key] = yearly
    return as_json(outcome.totals) | rest
