"""What repeats for good in a model under a strategy, laid out over one period."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

from lyssa.analysis.equilibria.balance import NotDefined, without_tallies
from lyssa.analysis.equilibria.disease_free import require_listed_infection
from lyssa.analysis.equilibria.empty_groups import empty_group_notes, without_empty_ratios
from lyssa.analysis.equilibria.growth import thinned
from lyssa.analysis.periodic.periods import common_period, rate_periods
from lyssa.analysis.reproduction.next_generation import infection_matrix
from lyssa.engine.solvers.schedule import Segment, segments
from lyssa.errors import listed
from lyssa.model.expressions.trees import names_in
from lyssa.model.model import Model
from lyssa.model.reading.importation import without_importation
from lyssa.model.reading.reading import reading_of
from lyssa.model.strategy import Pulse, Strategy, Window
from lyssa.model.structure import time_varying_flows


def lasting_part(plan: Strategy) -> Strategy:
    """The windows and pulses that never stop."""
    return Strategy(
        windows=tuple(w for w in plan.windows if w.every or w.end is None),
        pulses=tuple(p for p in plan.pulses if p.every and p.until is None),
    )


def repeats(plan: Strategy) -> bool:
    lasting = lasting_part(plan)
    return bool(lasting.pulses) or any(window.every for window in lasting.windows)


def is_periodic(model: Model, plan: Strategy) -> bool:
    """Whether anything goes on varying, so that the methods for constant rates do not apply."""
    settings = {n: v for w in lasting_part(plan).windows for n, v in w.settings.items()}
    return repeats(plan) or bool(time_varying_flows(model.with_settings(settings)))


class ClosedModel:
    """The model without importation or tallies, and what does not change with its values."""

    def __init__(self, model: Model, plan: Strategy) -> None:
        require_listed_infection(model)
        sources = {source for pulse in plan.pulses for source, _ in pulse.moves}
        if sources.isdisjoint(reading_of(model).individuals.tallies):
            model = without_tallies(model)
        self.notes = tuple(empty_group_notes(model, plan))
        self.written = reading_of(without_empty_ratios(model, plan))
        self.model = without_importation(self.written.transmission)
        self.reading = reading_of(self.model)
        self.infections = infection_matrix(self.model)
        names = model.compartments
        self.infected = [names.index(name) for name in model.infected]
        self.healthy = [row for row, name in enumerate(names) if name not in model.infected]

    @cached_property
    def free_populations(self) -> list[tuple[str, ...]]:
        """Those whose births and deaths are all in proportion to their size."""
        return [g.members for g in thinned(self.model)[1] if not g.outgrows_arrivals]

    @cached_property
    def importing(self) -> set[str]:
        """The names that the rates of importation depend on."""
        return set().union(*map(names_in, self.written.transmission.unprompted.values()))

    def imports(self, move: tuple[str | None, str | None]) -> bool:
        return move[1] in self.model.infected and move[0] not in self.model.infected


@dataclass(frozen=True, eq=False)
class Cycle:
    closed: ClosedModel
    model: Model
    """The closed model, at this cycle's values."""
    plan: Strategy
    """Only windows and pulses that never stop."""

    @classmethod
    def of(cls, model: Model, plan: Strategy) -> "Cycle":
        """`model` already has the strategy's lasting settings."""
        plan = lasting_part(plan)
        closed = ClosedModel(model, plan)
        return cls(closed, closed.model, plan)

    def with_parameters(self, values: Mapping[str, float]) -> "Cycle":
        return replace(self, model=self.model.with_parameters(values))

    @cached_property
    def periods(self) -> set[Fraction]:
        """Of each thing that repeats."""
        windows = self.plan.windows
        together = {n: v for window in windows for n, v in window.settings.items() if v != 0}
        phases = [{}, together, *(w.settings for w in windows)] if self.model.uses_time else []
        seasons = (rate_periods(self.model.with_settings(settings)) for settings in phases)
        rounds = [w.every for w in windows] + [p.every for p in self.pulses]
        return {every for every in rounds if every}.union(*seasons)

    @cached_property
    def period(self) -> Fraction:
        """Any length will do where nothing varies, as when a search sets a season's size to 0."""
        return common_period(self.periods or [Fraction(1)], self.model.time_unit)

    @cached_property
    def pulses(self) -> tuple[Pulse, ...]:
        """As if they had always been going, and without those that import infection."""
        model, found = self.model, []
        for pulse in self.plan.pulses:
            moves = tuple(
                (source, target if target in model.initial else None)
                for source, target in pulse.moves
                if not self.closed.imports((source, target))
            )
            taken = [source for source, _ in moves if source and source in model.infected]
            if taken and not pulse.is_share and pulse.size_at(model.values):
                raise NotDefined(
                    f"A pulse takes a fixed number from {listed(taken)}. That wipes out a few "
                    "cases but not many, so no reproduction number is a threshold. Give the "
                    "pulse a share instead."
                )
            found.append(replace(pulse, at=pulse.at % (pulse.every or 1), moves=moves))
        return tuple(found)

    @cached_property
    def segments(self) -> list[Segment]:
        """From time 0, before its pulses, to just before those of the next period."""
        windows = tuple(part for window in self.plan.windows for part in _from_the_start(window))
        plan = Strategy(windows=windows, pulses=self.pulses)
        whole = segments(self.model, plan, self.period)
        # A period with pi in it may leave a sliver, which holds the next period's first moves.
        return [segment for segment in whole if segment.start < float(self.period) * (1 - 1e-8)]


def _from_the_start(window: Window) -> list[Window]:
    if window.every is None or window.end is None:
        return [replace(window, start=Fraction(0))]
    start = window.start % window.every
    end = start + window.end - window.start
    parts = [replace(window, start=start, end=min(end, window.every))]
    if end > window.every:
        parts.append(replace(window, start=Fraction(0), end=end - window.every))
    return parts
