"""How large a strategy's rounds must be, and how far apart they may be, to hold R at 1."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Literal

from sympy import Symbol

from lyssa.analysis.control.thresholds import Control, ThresholdOutcome
from lyssa.analysis.periodic.crossings import Crossings, grid_for
from lyssa.analysis.periodic.cycle import Cycle
from lyssa.analysis.periodic.floquet import Floquet
from lyssa.model.expressions.trees import ZERO, constant, evaluate, substitute
from lyssa.model.frozen import FrozenMap
from lyssa.model.shares import upper_limits
from lyssa.model.strategy import Pulse, Strategy, Window

_STRETCHES = (1 / 64, 1 / 16, 1 / 4, 1 / 2, 2, 4, 16, 64)
_IN_STEP = (*(Fraction(1, parts) for parts in (12, 6, 4, 3, 2)), *map(Fraction, range(1, 11)))
Measure = Literal["coverage", "amount", "setting"]


@dataclass(frozen=True)
class Rounds:
    """The repeating pulses, or else windows, that are a strategy's campaign."""

    acts_on: tuple[str, ...]
    """The pulses' routes, or the parameters that the windows set."""
    measure: Measure
    size: Control | None
    """Of the largest round. The others keep in proportion. None where there is no one size."""
    interval: float | None
    """None where the rounds repeat at different intervals."""
    longest_interval: float | None = None
    interval_outcome: ThresholdOutcome = "not-searched"
    in_step: bool = False
    """Whether only intervals that keep step with the seasons or other rounds were tried."""
    intervals_tried: tuple[float, ...] = ()
    """The shortest and the longest."""
    sizes_differ: bool = False

    @property
    def thresholds(self) -> dict[str, float | None]:
        needed = self.size.threshold if self.size else None
        return {self.measure: needed, "interval": self.longest_interval}


def rounds_of(floquet: Floquet) -> Rounds | None:
    campaign = Campaign(floquet.cycle)
    pulses, windows = campaign.pulses, campaign.windows
    if not pulses and not windows:
        return None
    routes = [f"{a or ''} -> {b or ''}".strip() for pulse in pulses for a, b in pulse.moves]
    names = tuple(dict.fromkeys(routes or [n for window in windows for n in window.settings]))
    size, largest = None, max(campaign.sizes)
    if campaign.has_one_size:
        crossings, limit = Crossings(floquet, campaign.resized), campaign.limit
        size = crossings.search(float(largest), grid_for(float(largest) or 1, limit), limit)
    found = Rounds(names, campaign.measure, size, None, sizes_differ=min(campaign.sizes) < largest)
    if len(campaign.intervals) > 1:
        return found
    [every] = campaign.intervals
    return _with_interval(replace(found, interval=float(every)), floquet, campaign)


def without_campaigns(cycle: Cycle) -> Strategy:
    """What is left when nothing is done: pulses of births or migration, and seasons."""
    while (campaign := Campaign(cycle)).intervals:
        cycle = replace(cycle, plan=campaign.rest)
    controls = cycle.model.controls
    # Pulses and windows may name a control, which the model without controls no longer has.
    zeros = {Symbol(name): ZERO for name in controls}
    windows = (
        replace(
            w,
            settings=FrozenMap(
                (n, substitute(v, zeros)) for n, v in w.settings.items() if n not in controls
            ),
        )
        for w in cycle.plan.windows
    )
    pulses = (replace(p, size=substitute(p.size, zeros)) for p in cycle.plan.pulses)
    return Strategy(windows=tuple(windows), pulses=tuple(pulses))


def _with_interval(found: Rounds, floquet: Floquet, campaign: "Campaign") -> Rounds:
    [every], crossings = campaign.intervals, Crossings(floquet, campaign.spaced)
    if not (steps := campaign.intervals_in_step):
        grid = {max(float(every) * factor, float(campaign.shortest)) for factor in _STRETCHES}
        search = crossings.search(float(every), grid)
        # Where rarer rounds lower R, no interval is the longest safe one.
        longest = None if search.lowers else search.threshold
        outcome = "jumps" if search.threshold and search.lowers else search.outcome
        tried = (min(grid), search.limit or max(grid))
        return replace(
            found, longest_interval=longest, interval_outcome=outcome, intervals_tried=tried
        )
    found = replace(found, in_step=True, intervals_tried=(steps[0], steps[-1]))
    here = steps.index(float(every))
    if floquet.value > 1:
        safe = next((step for step in steps[:here][::-1] if crossings.number(step) <= 1), None)
        return replace(
            found, longest_interval=safe, interval_outcome="reached" if safe else "not-enough"
        )
    for safe, step in zip(steps[here:], steps[here + 1 :], strict=False):
        if not crossings.number(step) <= 1:
            return replace(found, longest_interval=safe, interval_outcome="reached")
    return replace(found, interval_outcome="not-needed")


class Campaign:
    """Vaccination if there is any, else removal. Births, migration and seasons stay as they are."""

    def __init__(self, cycle: Cycle) -> None:
        self.cycle, plan, model = cycle, cycle.plan, cycle.model
        protection = cycle.closed.written.protection
        moves = {given: own.moves for given, own in zip(plan.pulses, cycle.pulses, strict=True)}

        def vaccinates(source: str | None, target: str | None) -> bool:
            # Those immune for life may look like a running count, which is left out.
            if not {source, target} <= {None, *model.initial}:
                return source in protection.susceptible
            return target in protection.immune and bool(protection.protected_after(source, target))

        leading = [p for p in plan.pulses if any(vaccinates(*move) for move in p.moves)]
        windows = [
            w
            for w in plan.windows
            if w.every
            and any(n in model.controls or protection.protected_by(n) for n in w.settings)
        ]
        if not leading and not windows:
            leading = [
                p
                for p in plan.pulses
                if any(a and (not b or a in model.infected) for a, b in moves[p])
            ]
        alike = {(p.at, p.every, p.size) for p in leading}
        self.pulses = [p for p in plan.pulses if (p.at, p.every, p.size) in alike]
        self.windows = [] if self.pulses else windows
        self.rest = self._plan({}, {}, dropping=True)
        sizes = [p.size for p in self.pulses] + [
            v for w in self.windows for v in w.settings.values()
        ]
        self.sizes = [evaluate(size, model.values) for size in sizes]
        self.intervals = {p.every or Fraction(1) for p in self.pulses}
        self.intervals |= {w.every or Fraction(1) for w in self.windows}

    @property
    def measure(self) -> Measure:
        if not self.pulses:
            return "setting"
        return "coverage" if self.pulses[0].is_share else "amount"

    @property
    def has_one_size(self) -> bool:
        names = {name for window in self.windows for name in window.settings}
        return len({pulse.is_share for pulse in self.pulses} or names) == 1

    @property
    def limit(self) -> float | None:
        """Of that size."""
        if self.pulses:
            return 1.0 if self.measure == "coverage" else None
        return upper_limits(self.cycle.model).get(next(iter(self.windows[0].settings)))

    @property
    def intervals_in_step(self) -> list[float]:
        """With the seasons or other rounds. Empty where there are none, so any interval will do."""
        rest = replace(self.cycle, plan=self.rest)
        if not rest.periods:
            return []
        options = {rest.period * factor for factor in _IN_STEP}
        options |= {min(self.intervals) * Fraction(2) ** power for power in range(-2, 3)}
        return sorted(float(option) for option in options if option >= self.shortest)

    @property
    def shortest(self) -> Fraction:
        """The interval at which one window would run into the next."""
        every = min(self.intervals)
        needs = (
            ((w.end or 0) - w.start) * every / ((other.start - w.start) % every or every)
            for w in self.windows
            for other in self.windows
        )
        return max(needs, default=Fraction(0))

    def _plan(
        self, pulses: dict[Pulse, Pulse], windows: dict[Window, Window], dropping: bool = False
    ) -> Strategy:
        plan = self.cycle.plan
        return Strategy(
            windows=tuple(
                windows.get(w, w) for w in plan.windows if not (dropping and w in self.windows)
            ),
            pulses=tuple(
                pulses.get(p, p) for p in plan.pulses if not (dropping and p in self.pulses)
            ),
        )

    def resized(self, size: float) -> Cycle:
        largest = max(self.sizes)
        new = [constant(Fraction(size) * (own / largest if largest else 1)) for own in self.sizes]
        pulses = {p: replace(p, size=own) for p, own in zip(self.pulses, new, strict=False)}
        windows = {
            w: replace(w, settings=FrozenMap(dict.fromkeys(w.settings, own)))
            for w, own in zip(self.windows, new, strict=False)
        }
        return replace(self.cycle, plan=self._plan(pulses, windows))

    def spaced(self, interval: float) -> Cycle:
        """The first round keeps its date, and windows keep their length."""
        every = Fraction(interval).limit_denominator(10**12)
        factor = every / min(self.intervals)
        first = min([p.at for p in self.pulses] + [w.start for w in self.windows])
        pulses = {
            p: replace(p, at=first + (p.at - first) * factor, every=every) for p in self.pulses
        }
        windows = {}
        for w in self.windows:
            start = first + (w.start - first) * factor
            windows[w] = replace(w, start=start, end=start + (w.end or 0) - w.start, every=every)
        return replace(self.cycle, plan=self._plan(pulses, windows))
