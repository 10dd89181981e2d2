"""Stochastic runs: Gillespie's direct method, alone or between leaps of the busy flows.

Rates that vary in time are handled by thinning, which keeps the method exact. The faster method
leaps a flow only while its rate changes slowly and it fires often, and cannot jump, so rare events
stay exact. A step is half a leap, the exact events, and the other half: Strang's splitting.
"""

from collections.abc import Sequence
from functools import lru_cache, partial, reduce
from itertools import accumulate, pairwise

import numpy as np

from lyssa.engine.kernels.frame import Frame, Layout, Row, Setting, kernel_source
from lyssa.engine.kernels.randomness import Stream
from lyssa.engine.kernels.vector_code import Code, Lanes, Variable
from lyssa.engine.solvers.switches import switches_of
from lyssa.engine.tape.python_code import TapeFunction

_TURNOVER = 0.06
"""In half a step, arrivals plus departures change a leaped flow's ends and inputs by this share."""
_WORTH_LEAPING, _FEWEST_LEAPED = 5, 4
"""The events in half a step for which a flow may set the step, and for which it is leaped."""
_SMALL_COMPARTMENT = 100
_MOST_LIFETIMES = 8
"""Half a step spans at most this many turnovers of the fastest compartment that has members."""
_MOST_WASTED = 8
"""The draws that thinning may throw away, before it bounds the rates over a shorter time."""
_SHORTEST = 1e-14
"""No step is cut to less than this share of the time."""


@lru_cache(maxsize=16)
def source(layout: Layout, exact: bool, unguarded: tuple[int, ...]) -> str:
    """`unguarded` are the flows that would go on when their source is empty."""
    return kernel_source(layout, partial(_Jumper, exact=exact, unguarded=unguarded))


def _net_changes(code: Code, layout: Layout, by_flow: Sequence[Lanes]) -> list[Lanes]:
    """For the compartments, and then the counters."""
    changes = []
    for row in layout.dynamics.stoichiometry:
        gains, losses = ([by_flow[flow] for flow in (row == sign).nonzero()[0]] for sign in (1, -1))
        changes.append(reduce(Lanes.__sub__, losses, code.total(gains)))
    return changes + [code.total(by_flow[flow] for flow in flows) for flows in layout.counters]


class _Jumper:
    def __init__(self, frame: Frame, exact: bool, unguarded: Sequence[int]) -> None:
        self.frame, self.code, self.exact, self.unguarded = frame, frame.code, exact, unguarded
        self.layout, self.dynamics = frame.layout, frame.layout.dynamics
        columns = self.dynamics.stoichiometry.T
        self.sources = {int(flow): int(row) for flow, row in np.argwhere(columns < 0)}
        self.ends = [column.nonzero()[0].tolist() for column in columns]

    def _stream(self) -> Stream:
        return Stream(self.frame.rows[Row.RANDOM : Row.COUNTS])

    def __call__(self, end: Lanes) -> None:
        if self.exact:
            self._events(end, None)
            return
        frame = self.frame
        with frame.until(end) as active:
            start = frame.clock.get()
            half, leaped = self._partition(end - start)
            # An infinite or runaway rate leaves no room for a step.
            frame.fail(active & ~(start + half > start) & (half * 4 < end - start))
            leaped = [active & flag for flag in leaped]
            stop = (half * 2 < (end - start) * 0.999999).where(start + half * 2, end)
            self._leap(start + half * 0.5, half, leaped)
            self._events(stop, leaped)
            self._leap(start + half * 1.5, half, leaped)

    def _guarded(self, rates: list[Lanes], state: Sequence[Lanes]) -> list[Lanes]:
        for flow in self.unguarded:
            rates[flow] = (state[self.sources[flow]] > 0).where(rates[flow], 0)
        return rates

    def _events(self, end: Lanes, leaped: Sequence[Lanes] | None) -> None:
        frame, code = self.frame, self.code

        def remaining(rates: Sequence[Lanes]) -> list[Lanes]:
            return (
                list(rates)
                if leaped is None
                else [flag.where(0, r) for flag, r in zip(leaped, rates, strict=True)]
            )

        with frame.until(end) as active:
            time, state, stream = frame.clock.get(), frame.state(), self._stream()
            wait, horizon = stream.exponential(), end
            if self.layout.uses_time:
                ahead = frame.rows[Row.STEP].get()
                horizon = (time + ahead).at_most(end)
                spans = frame.bounds(self.dynamics.flows, time, horizon, state)
                total = code.total(remaining([span.high.at_least(0) for span in spans]))
                least = code.total(remaining([span.low.at_least(0) for span in spans]))
                # Beside a narrow pulse, a bound over a long time is far too high.
                waste = (total - least * 2) * (horizon - time)
                loose = (waste > _MOST_WASTED) & (horizon - time > horizon * _SHORTEST + 1e-100)
                longer = (
                    (waste < 1).where(ahead * 2, ahead).at_most(frame.setting(Setting.LARGEST_STEP))
                )
                frame.rows[Row.STEP].set(loose.where((horizon - time) * 0.25, longer), only=active)
                horizon, total = loose.where(time, horizon), loose.where(0, total)
                time = (time + wait / total).at_most(horizon)
            rates = frame.evaluate(self.dynamics.flows, time, state)
            for flow in self.unguarded:
                held = active & (state[self.sources[flow]] < 1) & (rates[flow] > 0)
                frame.rows[Row.BLOCKED].set(flow + 1, only=held)
            lowest = reduce(Lanes.at_most, rates)
            cumulative = list(accumulate(remaining(self._guarded(rates, state))))
            if not self.layout.uses_time:
                total = cumulative[-1]
                time = (time + wait / abs(total)).at_most(horizon)
            sound = (lowest >= -1e-9) & (total + cumulative[-1] < 1e300)
            frame.fail(active & ~sound)
            moving = active & sound
            choice = (moving & (time < horizon)).where(stream.uniform() * total, float("inf"))
            reached = [choice < level for level in cumulative]
            self._fire([reached[0], *(now & ~before for before, now in pairwise(reached))])
            frame.clock.set(time, only=moving)
            stream.commit(active)

    def _fire(self, chosen: Sequence[Lanes]) -> None:
        for count, row in zip(self.frame.counts, self.dynamics.stoichiometry, strict=True):
            for sign in (1, -1):
                if flows := [chosen[flow] for flow in (row == sign).nonzero()[0]]:
                    count.set(count.get() + sign, only=reduce(Lanes.__or__, flows))
        for total, counted in zip(self.frame.totals, self.layout.counters, strict=True):
            if counted:
                total.set(
                    total.get() + 1, only=reduce(Lanes.__or__, (chosen[flow] for flow in counted))
                )

    def _partition(self, remaining: Lanes) -> tuple[Lanes, list[Lanes]]:
        """Half a step, and which flows to leap."""
        frame, code, slopes = self.frame, self.code, self.dynamics.by_state
        time, state = frame.clock.get(), frame.state()
        rates = frame.evaluate(self.dynamics.flows, time, state)
        traffic = [
            code.total(rates[flow] for flow in row.nonzero()[0])
            for row in self.dynamics.stoichiometry
        ]
        turnover = [busy / count.at_least(1) for busy, count in zip(traffic, state, strict=True)]
        drifts: list[list[Lanes]] = [[] for _ in rates]
        entries = zip(
            slopes.rows, slopes.columns, frame.evaluate(slopes.entries, time, state), strict=True
        )
        for flow, column, slope in entries:
            # An empty group has no slopes, and no traffic either.
            drifts[flow].append((abs(slope) * traffic[column]).at_least(0))
        quickest = reduce(Lanes.at_least, turnover) * (_TURNOVER / _MOST_LIFETIMES)
        paces, large = [], []
        for flow, rate in enumerate(rates):
            ends = (turnover[end] for end in self.ends[flow])
            pace = reduce(Lanes.at_least, ends, code.total(drifts[flow]) / rate)
            paces.append(pace)
            large.append(
                reduce(
                    Lanes.__and__,
                    (state[end] >= _SMALL_COMPARTMENT for end in self.ends[flow]),
                    rate > 0,
                )
            )
            worthwhile = large[-1] & (rate * _TURNOVER >= pace * _WORTH_LEAPING)
            quickest = worthwhile.where(quickest.at_least(pace), quickest)
        half = (_TURNOVER / quickest).at_most(
            remaining.at_most(frame.setting(Setting.LARGEST_STEP)) * 0.5
        )
        if self.layout.uses_time:
            half = self._while_steady(half)
        leaped = [
            big & (rate * half >= _FEWEST_LEAPED) & (pace * half <= _TURNOVER * 1.001)
            for big, rate, pace in zip(large, rates, paces, strict=True)
        ]
        reached = self._within_reach(half, traffic)
        for flow, own in enumerate(switches_of(self.dynamics).by_flow):
            for switch in own:
                leaped[flow] &= ~reached[switch]
        return half, leaped

    def _while_steady(self, longest: Lanes) -> Lanes:
        """Half a step in which time alone changes no busy flow by much."""
        frame, code, half = self.frame, self.code, Variable(longest)
        time, state = frame.clock.get(), frame.state()
        with code.loop() as go_on_if:
            length = half.get()
            changing = [
                (span.high * length >= _FEWEST_LEAPED)
                & (span.high > span.low * (1 + 2 * _TURNOVER))
                for span in frame.bounds(self.dynamics.flows, time, time + length * 2, state)
            ]
            unsteady = reduce(Lanes.__or__, changing) & (length > time * _SHORTEST + 1e-100)
            go_on_if(code.any(unsteady))
            half.set(length * 0.5, only=unsteady)
        return half.get()

    def _within_reach(self, half: Lanes, traffic: Sequence[Lanes]) -> list[Lanes]:
        """For each switch, whether twice a step's expected moves, and then some, could flip it."""
        frame, tape, switches = self.frame, self.dynamics.tape, switches_of(self.dynamics).all
        if not switches:
            return []
        reaches = (busy * half * 4 + _SMALL_COMPARTMENT / 2 for busy in traffic)
        around = [
            frame.span((count - reach).at_least(0), count + reach)
            for count, reach in zip(frame.state(), reaches, strict=True)
        ]
        gaps, time = (
            TapeFunction(tape, [tape.expression(s.gap) for s in switches]),
            frame.clock.get(),
        )
        return [
            ~(span.low > self.code.call("floor", span.high))
            if switch.is_floor
            else ~((span.low > 0) | (span.high < 0))
            for switch, span in zip(
                switches, frame.bounds(gaps, time, time + half * 2, around), strict=True
            )
        ]

    def _leap(self, time: Lanes, length: Lanes, leaped: Sequence[Lanes]) -> None:
        """Rates are taken at the expected midpoint, so the mean is accurate to second order."""
        frame, code = self.frame, self.code
        leaping = reduce(Lanes.__or__, leaped)

        def means(state: Sequence[Lanes]) -> list[Lanes]:
            rates = frame.evaluate(self.dynamics.flows, time, state)
            return [flag.where(rate * length, 0) for flag, rate in zip(leaped, rates, strict=True)]

        with code.only_if(code.any(leaping)):
            state, stream = frame.state(), self._stream()
            drift = _net_changes(code, self.layout, means(state))
            expected = means(
                [count + change * 0.5 for count, change in zip(state, drift, strict=False)]
            )
            fired, available = [], list(state)
            for flow, mean in enumerate(expected):
                fired.append(stream.poisson(mean))
                if (origin := self.sources.get(flow)) is not None:
                    fired[-1] = fired[-1].at_most(available[origin])
                    available[origin] -= fired[-1]
            changes = _net_changes(code, self.layout, fired)
            for variable, change in zip((*frame.counts, *frame.totals), changes, strict=True):
                variable.set(variable.get() + change)
            stream.commit(leaping)
