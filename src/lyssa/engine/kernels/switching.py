"""Keep track of the switches' modes in lanes, and aim each step at the next change."""

from collections.abc import Sequence
from functools import reduce

from lyssa.engine.kernels.frame import Frame, Setting, on_lanes
from lyssa.engine.kernels.vector_code import Lanes, Variable
from lyssa.engine.solvers.sliding import RESOLUTION, Sliding
from lyssa.engine.tape.python_code import TapeFunction

_NEVER = 1e300


class Switching:
    def __init__(self, frame: Frame, sliding: Sliding) -> None:
        self.frame, self.code, self.sliding = frame, frame.code, sliding
        self.resolution = frame.setting(Setting.LATEST) * RESOLUTION
        levels = frame.evaluate(sliding.first_levels, frame.clock.get(), frame.state())
        self._modes = [Variable(each) for each in (*levels, *[self.code.fill(0)] * len(levels))]
        self._margins = [Variable(self.code.fill(0)) for _ in levels]

    def modes(self) -> list[Lanes]:
        return [*(mode.get() for mode in self._modes), self.resolution]

    def _evaluate(self, function: TapeFunction, time: Lanes, state: Sequence[Lanes]) -> list[Lanes]:
        parameters = [*self.frame.parameters, *self.modes()]
        return on_lanes(self.code, function)(self.frame.inside(time), state, parameters)

    def settle(self, lanes: Lanes) -> None:
        frame, time = self.frame, self.frame.clock.get()
        found = self._evaluate(self.sliding.settle, time, frame.state())
        for variable, value in zip((*self._modes, *frame.counts), found, strict=False):
            variable.set(value, only=lanes)
        for total, added in zip(frame.totals, found[len(found) - len(frame.totals) :], strict=True):
            total.set(total.get() + added, only=lanes)
        self.keep(self._evaluate(self.sliding.margins, time, frame.state()), lanes)

    def keep_traces(self) -> None:
        frame = self.frame
        state = self._evaluate(self.sliding.with_traces, frame.clock.get(), frame.state())
        for count, value in zip(frame.counts, state, strict=True):
            count.set(value)

    def keep(self, margins: Sequence[Lanes], lanes: Lanes) -> None:
        for variable, margin in zip(self._margins, margins, strict=True):
            variable.set(margin, only=lanes)

    def watch(
        self, time: Lanes, step: Lanes, middle: Sequence[Lanes], after: Sequence[Lanes]
    ) -> tuple[Lanes, Lanes, list[Lanes]]:
        """How long after `time` a mode ends, whether one has by the step's end, and the margins.

        That is where a parabola through each margin's three values falls through zero.
        """
        halfway = self._evaluate(self.sliding.margins, time + step * 0.5, middle)
        margins = self._evaluate(self.sliding.margins, time + step, after)
        shares, ended = [], []
        for kept, flag, half, last in zip(
            self._margins, self._modes[len(margins) :], halfway, margins, strict=True
        ):
            # A state that has just left a switch may still be a rounding error behind it.
            lowest = (flag.get() > 0).where(0, kept.get().at_most(0))
            first, half, last = (kept.get() - lowest).at_least(0), half - lowest, last - lowest
            # Scaled, since the square of a margin deep in a trough would underflow.
            size = 1 / (first + abs(half) + abs(last) + 1e-290)
            first, half, last = first * size, half * size, last * size
            curve, slope = (first + last - half * 2) * 2, half * 4 - first * 3 - last
            root = self.code.call("sqrt", slope * slope - curve * first * 4)
            share = (slope < 0).where(first * 2 / (root - slope), (slope + root) / (curve * -2))
            share = (share >= 0).where(share, _NEVER)
            ended.append((half < 0) | (last < 0))
            # A dip that no value shows may be the parabola's own, so it only shortens the step.
            unseen = (first > 0).where(share.at_least(0.25), _NEVER)
            shares.append(ended[-1].where(share.at_most(1), unseen))
        return (
            reduce(Lanes.at_most, shares).at_most(1e6) * step,
            reduce(Lanes.__or__, ended),
            margins,
        )
