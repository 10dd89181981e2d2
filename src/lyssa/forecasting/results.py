"""What a forecast gives."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, ClassVar, Literal

from lyssa.formats.areas.areas import Areas
from lyssa.formats.tables.dates.calendars import after
from lyssa.results import Plottable, Tabular, as_json
from lyssa.vector import Vector

LEVELS = (0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975)
Start = str | int
"""A period's first day, as in "2023-01-01", or its number where the table has no dates."""


@dataclass(frozen=True)
class PeriodForecast:
    start: Start
    mean: float
    quantiles: Mapping[str, float]
    """By each of LEVELS, written as in "0.05"."""


@dataclass(frozen=True)
class AreaForecast:
    """Over the whole horizon. From `low` to `high` holds 95% of the futures."""

    mean: float
    low: float
    high: float
    chance_of_case: float


@dataclass(frozen=True)
class Errors:
    """Mean CRPS, in counts. Lower is better."""

    model: float
    same_as_last_year: float
    recent_spread: float


@dataclass(frozen=True)
class PastForecast:
    """From one origin. `observed`, `mean` and the 90% interval are of the total scored."""

    start: Start
    periods: int
    crps: Errors
    coverage_90: float
    observed: float
    mean: float
    low: float
    high: float
    area_crps: Errors | None


@dataclass(frozen=True)
class Backtest:
    crps: Errors
    """Of the total in each period."""
    coverage_90: float
    periods: int
    totals_held: int
    """How many origins had their whole total inside its 90% interval."""
    area_crps: Errors | None
    """Of each area's count over the horizon."""
    origins: tuple[PastForecast, ...]
    verdict: str


@dataclass(frozen=True, repr=False, eq=False)
class Forecast(Plottable, Tabular):
    _view: ClassVar[Literal["forecast"]] = "forecast"

    title: str
    count: str
    """What is counted, in the table's word."""
    period: str
    first_day: date | None
    """Of the record."""
    record: Vector
    """The total in each past period, of the areas that reported. NaN where none did."""
    total: tuple[PeriodForecast, ...]
    overall: AreaForecast
    overall_median: float
    areas: Mapping[str, AreaForecast]
    """Empty for one place."""
    area_quantiles: Vector
    """By period, level and area."""
    geography: Areas | None
    """In the order of `areas`, where a file gave them."""
    backtest: Backtest | None
    is_seasonal: bool
    seed: int
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        keys = "count period total overall areas backtest is_seasonal seed notes warnings"
        return {key: as_json(getattr(self, key)) for key in [*keys.split(), "overall_median"]}

    def to_rows(self) -> tuple[Sequence[str], Iterator[Sequence[object]]]:
        """In the hubverse layout for quantiles."""
        tasks = ["reference_date", "target", "horizon", "location", "target_end_date"]
        return [*tasks, "output_type", "output_type_id", "value"], self._quantile_rows()

    def _last_day(self, ahead: int) -> date | int:
        periods = len(self.record) + ahead
        if self.first_day is None:
            return periods
        return after(self.first_day, self.period, periods) - timedelta(1)

    def _quantile_rows(self) -> Iterator[Sequence[object]]:
        whole = "total"
        while whole in self.areas:
            whole += " of all"
        origin = self._last_day(0)
        ends = [self._last_day(ahead + 1) for ahead in range(len(self.total))]
        tables = {whole: [list(period.quantiles.values()) for period in self.total]}
        tables |= zip(self.areas, self.area_quantiles.transpose(2, 0, 1).tolist(), strict=False)
        for place, table in tables.items():
            for ahead, (end, values) in enumerate(zip(ends, table, strict=True), 1):
                for level, value in zip(LEVELS, values, strict=True):
                    yield origin, self.count, ahead, place, end, "quantile", level, value
