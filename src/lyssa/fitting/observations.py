"""Line a table up with a model: which flows were counted when, and which inputs the data drive."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from lyssa.advice import option
from lyssa.engine.outputs import Output, columns
from lyssa.errors import InputError, located, unknown
from lyssa.formats.tables.dates.calendars import PERIODS_A_YEAR
from lyssa.model import limits, units
from lyssa.model.expressions.tokens import plain
from lyssa.model.expressions.trees import constant
from lyssa.model.frozen import FrozenMap
from lyssa.model.model import Model, require_parameter
from lyssa.model.strategy import Window
from lyssa.vector import Vector

if TYPE_CHECKING:
    from lyssa.formats.tables.data import Surveillance

DoseRecords = Sequence[tuple[datetime.date, datetime.date, float]]
STRATEGY = "observed"


@dataclass(frozen=True, eq=False)
class Observations:
    flows: Mapping[str, Output]
    columns: tuple[str, ...]
    counts: Vector
    """By series and period, with NaN where there is none."""
    edges: tuple[Fraction, ...]
    """In model time: each period's start, and then the last one's end."""
    period: str
    start: datetime.date | None

    def before(self, period: int) -> "Observations":
        """With the counts from that period on hidden."""
        return replace(
            self, counts=np.where(np.arange(self.counts.shape[1]) < period, self.counts, np.nan)
        )


def years_between(first: datetime.date, second: datetime.date, period: str) -> Fraction:
    """Months count as twelfths of a year where the data do, so that dates fall on the periods'
    edges.
    """
    if period in ("day", "week"):
        return (second - first).days / units.DAYS["year"]
    months = 12 * (second.year - first.year) + second.month - first.month
    return Fraction(months, 12) + Fraction(second.day - first.day, 12 * 31)


def read_observations(
    model: Model, table: "Surveillance", observe: Mapping[str, str]
) -> Observations:
    if not observe:
        raise InputError("Say what was counted, as in --observe onset=cases.")
    if not isinstance(observe, Mapping):
        raise InputError('Map each flow to its column, as in {"onset": "cases"}.', "observe")
    totals, flows, counts = columns(model), {}, []
    for typed, column in observe.items():
        with located(f"--observe {typed}={column}"):
            names = [plain(part).strip() for part in typed.split("+")]
            for name in names:
                if name in model.initial and name not in model.flow_names:
                    inflow = next(
                        (f.name for f in model.flows if f.target == name), model.flow_names[0]
                    )
                    raise InputError(
                        "Counts of cases are a flow's total, not a compartment's "
                        f'level. Name a flow, such as "{inflow}".'
                    )
                if name not in model.flow_names:
                    raise InputError(unknown("flow", name, model.flow_names))
            flows[typed] = Output(
                flows=tuple(sorted({i for n in names for i in totals[f"total_{n}"].flows}))
            )
            counts.append(table.counts(column))
    periods = len(counts[0])
    if periods > limits.STOPS // 2:
        raise InputError(
            f"The limit for a fit is {limits.STOPS // 2:,} periods. Use {option('per')} to group "
            "them."
        )
    offset = Fraction(0)
    if model.start and table.start:
        offset = years_between(model.start, table.start, table.period) * units.convert(
            "year", model.time_unit
        )
        if offset < 0:
            raise InputError(
                f"The data begin on {table.start}, before the model's start, "
                f"{model.start}. Move its start back."
            )
    if table.period in units.DAYS:
        length = units.convert(table.period, model.time_unit)
    else:
        length = units.convert("year", model.time_unit) / PERIODS_A_YEAR[table.period]
    edges = tuple(offset + index * length for index in range(periods + 1))
    return Observations(
        FrozenMap(flows),
        tuple(observe.values()),
        np.array(counts),
        edges,
        table.period,
        table.start,
    )


def driving_column(table: "Surveillance", column: str) -> Vector:
    values = table.column(column)
    if np.isnan(values).any():
        gap = int(np.isnan(values).argmax())
        when = f"the period from {table.dates[gap]}" if table.dates else f"period {gap + 1}"
        raise InputError(
            f'"{column}" has no value for {when}. A column that drives a parameter '
            "needs every period."
        )
    return values


def dose_rates(
    doses: DoseRecords, observations: Observations, time_unit: str
) -> tuple[Vector, float]:
    """Doses per unit of time in each period, and how many fall outside all the periods."""
    if observations.start is None:
        raise InputError(
            f"Dated doses need dated counts. Give the table's first date with {option('start')}."
        )
    edges = np.array([float(edge - observations.edges[0]) for edge in observations.edges])
    given = np.zeros(len(edges) - 1)
    for *dates, amount in doses:
        years = (years_between(observations.start, date, observations.period) for date in dates)
        first, last = (float(value * units.convert("year", time_unit)) for value in years)
        given += amount * np.diff(edges.clip(first, last)) / (last - first)
    return given / np.diff(edges), sum(amount for *_, amount in doses) - given.sum()


def driven(
    model: Model, strategy: str | None, inputs: Mapping[str, Vector], observations: Observations
) -> Model:
    """With one more strategy, in which each input takes its period's value.

    Before the data an input has its first value. After them, and outside that strategy, it has its
    mean over their last year.
    """
    plan = model.strategy(strategy)
    for name in inputs:
        require_parameter(name, model.parameters, model.derived)
        if name in plan.settings or any(name in window.settings for window in plan.windows):
            raise InputError(
                f'The strategy "{strategy}" sets {name}, so the data cannot drive it too.'
            )
    if not inputs and strategy is None:
        return model
    recent = PERIODS_A_YEAR[observations.period]
    model = model.with_parameters(
        {name: float(f"{v[-recent:].mean():.12g}") for name, v in inputs.items()}
    )
    starts = (Fraction(0), *observations.edges[1:-1])
    windows = tuple(
        Window(
            start,
            end,
            FrozenMap((name, constant(Fraction(f"{v[index]:.12g}"))) for name, v in inputs.items()),
        )
        for index, (start, end) in enumerate(zip(starts, observations.edges[1:], strict=True))
        if inputs
    )
    observed = replace(
        plan,
        description="The conditions that were fitted",
        windows=plan.windows + windows,
        default=False,
    )
    return replace(model, strategies=FrozenMap({**model.strategies, STRATEGY: observed}))
