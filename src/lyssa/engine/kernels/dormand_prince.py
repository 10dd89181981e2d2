"""The Dormand–Prince 5(4) method, with a step of its own in each lane."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, reduce

import numpy as np

from lyssa.engine.kernels.frame import (
    Frame,
    Layout,
    Row,
    Setting,
    kernel_source,
    load_parameters,
    on_lanes,
)
from lyssa.engine.kernels.switching import Switching
from lyssa.engine.kernels.vector_code import Lanes, Variable
from lyssa.engine.solvers.forcing import forcing_of, hides_a_turn
from lyssa.engine.solvers.sliding import sliding_of
from lyssa.engine.tape.python_code import TapeFunction

_NODES = (1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1)
_STAGES = (
    (1 / 5,),
    (3 / 40, 9 / 40),
    (44 / 45, -56 / 15, 32 / 9),
    (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729),
    (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656),
    (35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84),
)
_ERROR = (71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40)
# Larger right-hand sides are called, since six inlined copies would be slow to compile.
_MOST_INLINED = 250
_ONE_BITS = 1023 << 52


@lru_cache(maxsize=16)
def source(layout: Layout) -> str:
    return kernel_source(layout, _Stepper)


class _Stepper:
    def __init__(self, frame: Frame) -> None:
        self.frame, self.code = frame, frame.code
        sliding = sliding_of(frame.layout.dynamics, frame.layout.counters)
        self.switching = Switching(frame, sliding) if sliding else None
        if self.switching:
            self.switching.settle(frame.rows[Row.FAILED].get() < 1)
        self.aim = Variable(self.code.fill(math.inf))
        """A limit on the next step alone, so that it ends where a switch's mode does."""
        self.derivatives = self._define_derivatives()
        self.slopes = [Variable(k) for k in self.derivatives(frame.clock.get(), frame.state())]
        self.last_error = Variable(self.code.fill(0))

    def _define_derivatives(self) -> Callable[[Lanes, Sequence[Lanes]], list[Lanes]]:
        code, frame, layout = self.code, self.frame, self.frame.layout
        size, results = len(frame.counts), len(frame.counts) + len(frame.totals)
        dynamics = layout.dynamics
        counted = [
            [flow in flows for flow in range(len(dynamics.rates))] for flows in layout.counters
        ]
        if self.switching:
            nodes = self.switching.sliding.change_nodes
        else:
            nodes = dynamics.combinations(np.vstack([dynamics.stoichiometry, *counted]))
        modes = self.switching.modes if self.switching else list
        inputs = 1 + size + len(modes())
        small = len(dynamics.tape.needed_by(nodes)) <= _MOST_INLINED

        def slots(base: str, count: int) -> list[str]:
            return [code.offset(base, (index, code.width)) for index in range(count)]

        arguments = [
            "ptr noalias %given",
            "ptr noalias %found",
            "ptr noalias %parameters",
            "i64 %runs",
        ]
        with code.function("derivatives", arguments, "alwaysinline" if small else "noinline"):
            time, *state = map(code.load, slots("%given", inputs))
            parameters = load_parameters(code, layout, "%parameters") + state[size:]
            changes = on_lanes(code, TapeFunction(dynamics.tape, nodes))(time, state, parameters)
            for address, change in zip(slots("%found", results), changes, strict=True):
                code.store(address, change)
        given, found = (code.allocate(code.type("double"), n) for n in (inputs, results))

        def derivatives(time: Lanes, state: Sequence[Lanes]) -> list[Lanes]:
            for address, value in zip(
                slots(given, inputs), [frame.inside(time), *state, *modes()], strict=True
            ):
                code.store(address, value)
            code.emit(
                f"call void @derivatives(ptr {given}, ptr {found}, ptr "
                f"{frame.parameter_base}, i64 %runs)"
            )
            return [code.load(address) for address in slots(found, results)]

        return derivatives

    def __call__(self, end: Lanes) -> None:
        frame, wanted = self.frame, self.frame.rows[Row.STEP]
        with frame.until(end) as active:
            time, before = frame.clock.get(), frame.state()
            # Equal steps to the output time waste less than full ones and a sliver.
            pieces = self.code.call("ceil", (end - time) / wanted.get() * 0.999).at_least(1)
            step, partway = (end - time) / pieces, pieces > 1
            if self.switching:
                aimed = self.aim.get() < step
                step, partway = aimed.where(self.aim.get(), step), aimed | partway
            stages = [[slope.get() for slope in self.slopes]]
            for node, weights in zip(_NODES, _STAGES, strict=True):
                scaled = [step * weight if weight else None for weight in weights]
                after = [_combine(scaled, stages, i, x) for i, x in enumerate(before)]
                stages.append(self.derivatives(time + step * node, after))
            error, negative = self._judge(step, stages, before, after), self._negative(after)
            if frame.layout.uses_time:
                error = self._may_skip_a_pulse(time, step, before).where(error.at_least(1e6), error)
                # Floating point can place a jump in time no more closely.
                finest = (step < time * 1e-14) & (abs(self.code.total(after)) < 1e150)
                error = finest.where(error.at_most(1e-3), error)
                noise = finest.where(-math.inf, self._leniency(step) * -10)
                after = [((new < 0) & (new > noise)).where(0, new) for new in after]
                negative = self._negative(after)
            accepted = precise = active & (error <= 1)
            if self.switching:
                # Hermite's cubic, at the middle of the step.
                middle = [
                    (old + new) * 0.5 + (first - last) * step * 0.125
                    for old, new, first, last in zip(
                        before, after, stages[0], stages[-1], strict=False
                    )
                ]
                reach, ended, margins = self.switching.watch(time, step, middle, after)
                resolution = self.switching.resolution
                accepted = precise & ~(reach + resolution < step)
                self.switching.keep(margins, accepted)
                switched = accepted & (ended | (step < resolution))
                ahead = accepted.where((reach - step).at_least(0), reach) + resolution * 0.5
                self.aim.set((precise & ~switched).where(ahead, math.inf), only=active)
            for index, (variable, slope) in enumerate(
                zip((*frame.counts, *frame.totals), self.slopes, strict=True)
            ):
                new = (
                    after[index]
                    if index < len(after)
                    else _combine(scaled, stages, index, variable.get())
                )
                variable.set(new, only=accepted)
                slope.set(stages[-1][index], only=accepted)
            frame.clock.set(partway.where(time + step, end), only=accepted)
            if self.switching:
                self._settle(self.switching, switched)
                negative = self._negative(frame.state())
            frame.fail((accepted & negative) | (active & (step < 1e-200)))
            proposal = step * self._growth(error, precise)
            # A step cut short by an output time says nothing against the longer one.
            short = precise & (step < wanted.get() * 0.5) & (error < 0.01)
            proposal = short.where(proposal.at_least(wanted.get()), proposal)
            wanted.set(proposal.at_most(frame.setting(Setting.LARGEST_STEP)), only=active)
        if self.switching:
            self.switching.keep_traces()
        for count in (
            frame.counts
        ):  # solver noise around zero, and numbers too small to compute with quickly
            count.set(0, only=count.get() < 1e-200)

    def _settle(self, switching: Switching, lanes: Lanes) -> None:
        with self.code.only_if(self.code.any(lanes)):
            switching.settle(lanes)
            slopes = self.derivatives(self.frame.clock.get(), self.frame.state())
            for variable, slope in zip(self.slopes, slopes, strict=True):
                variable.set(slope, only=lanes)

    def _may_skip_a_pulse(self, time: Lanes, step: Lanes, state: Sequence[Lanes]) -> Lanes:
        """A pulse that either end of the step feels is left to the error test."""
        frame, shapes = self.frame, forcing_of(self.frame.layout.dynamics).shapes
        spans = frame.bounds(shapes, time, time + step, state)
        firsts, lasts = (frame.evaluate(shapes, each, state) for each in (time, time + step))
        hidden = map(hides_a_turn, spans, firsts, lasts)
        return reduce(Lanes.__or__, hidden, self.code.fill(False, "i1")) & (step > time * 1e-13)

    def _leniency(self, step: Lanes) -> Lanes:
        """As imports rise from nothing, their rounding errors can exceed all the infection there
        is. So a very short step is allowed this absolute error.
        """
        brief = step < self.frame.setting(Setting.LARGEST_STEP) * 1e-3
        return brief.where(self.frame.setting(Setting.RELATIVE_TOLERANCE) * 1e-6, 0)

    def _negative(self, state: Sequence[Lanes]) -> Lanes:
        floors = (self.frame.setting(Setting.ABSOLUTE_TOLERANCE + i) for i in range(len(state)))
        return reduce(
            Lanes.__or__, (x < floor * -10 for x, floor in zip(state, floors, strict=True))
        )

    def _judge(
        self,
        step: Lanes,
        stages: list[list[Lanes]],
        before: Sequence[Lanes],
        after: Sequence[Lanes],
    ) -> Lanes:
        """The mean square of the errors over their tolerances."""
        frame, squares = self.frame, []
        weights = [self.code.fill(weight) if weight else None for weight in _ERROR]
        for index, (old, new) in enumerate(zip(before, after, strict=True)):
            floor = frame.setting(Setting.ABSOLUTE_TOLERANCE + index)
            allowed = floor + frame.setting(Setting.RELATIVE_TOLERANCE) * new.at_least(old)
            if frame.layout.uses_time:
                allowed += self._leniency(step)
            ratio = _combine(weights, stages, index, None) * _roughly_inverse(allowed)
            squares.append(ratio * ratio)
        error = self.code.total(squares) * (step * step * (1 / len(squares)))
        return error.at_most(1e30)

    def _growth(self, error: Lanes, accepted: Lanes) -> Lanes:
        """A PI controller, which keeps steps steady at the edge of stability.

        A float's bits are nearly its logarithm, which is precise enough and far cheaper than pow.
        """
        logarithm = (error.at_least(1e-12).reinterpreted() - _ONE_BITS).converted()
        exponent = accepted.where(
            logarithm * -0.085 + self.last_error.get() * 0.02, logarithm * -0.1
        )
        self.last_error.set(logarithm, only=accepted)
        return ((exponent.converted() + _ONE_BITS).reinterpreted() * 0.87).at_least(0.2).at_most(5)


def _roughly_inverse(value: Lanes) -> Lanes:
    """Up to an eighth too large, which only makes the error test a little stricter."""
    return (2 * _ONE_BITS - abs(value).reinterpreted()).reinterpreted()


def _combine(
    weights: Sequence[Lanes | None], stages: list[list[Lanes]], index: int, start: Lanes | None
) -> Lanes:
    terms = [
        weight * stage[index]
        for weight, stage in zip(weights, stages, strict=False)
        if weight is not None
    ]
    return reduce(Lanes.__add__, terms if start is None else [start, *terms])
