"""What all kernels share: their arguments, and the loops over batches and output times.

A kernel takes every run across one segment of time. Within a batch each lane has its own clock and
step, and waits, unchanged, for the others at each output time. So a run's result never depends on
its neighbors, and each output is one contiguous store.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from enum import IntEnum

from lyssa.engine.kernels.vector_code import Code, Lanes, Variable
from lyssa.engine.tape.dynamics import Dynamics
from lyssa.engine.tape.python_code import TapeFunction
from lyssa.engine.tape.spans import Arithmetic, Span, bounds

_ARGUMENTS = ("state", "parameters", "output", "times", "settings", "cancel")
_SIZES = ("runs", "targets", "written", "time_stride", "row_stride")


class Row(IntEnum):
    """The rows of the state array. The compartments follow, and then the counters."""

    CLOCK = 0
    STEP = 1
    """The next step, or in a stochastic run, how far ahead the rates are bounded."""
    STEPS_LEFT = 2
    FAILED = 3
    BLOCKED = 4
    """One more than the position of a flow that was held back because its source was empty."""
    RANDOM = 5
    """Four rows of the generator's bits."""
    COUNTS = 9


class Setting(IntEnum):
    EARLIEST = 0
    LATEST = 1
    """Rates are taken at times between these, which lie just inside the segment."""
    LARGEST_STEP = 2
    RELATIVE_TOLERANCE = 3
    ABSOLUTE_TOLERANCE = 4
    """One for each compartment."""


@dataclass(frozen=True)
class Layout:
    dynamics: Dynamics
    uses_time: bool
    counters: tuple[tuple[int, ...], ...]
    """For each running total, the flows that it counts."""
    outputs: tuple[tuple[int, ...], ...]
    """For each output, what it adds up, by position among the compartments and then the counters.
    """
    width: int


class Frame:
    def __init__(self, code: Code, layout: Layout, first: str) -> None:
        self.code, self.layout = code, layout
        size = len(layout.dynamics.compartments)
        addresses = self._addresses("%state", first, Row.COUNTS + size + len(layout.counters))
        kinds = [
            "i64" if Row.RANDOM <= row < Row.COUNTS else "double" for row in range(len(addresses))
        ]
        self.rows = [Variable(code.load(a, k)) for a, k in zip(addresses, kinds, strict=True)]  # type: ignore[arg-type]
        self.addresses = addresses
        self.counts, self.totals = self.rows[Row.COUNTS :][:size], self.rows[Row.COUNTS + size :]
        self.clock = self.rows[Row.CLOCK]
        self.parameter_base = code.offset("%parameters", (first, 1))
        self.parameters = load_parameters(code, layout, self.parameter_base)

    def _addresses(self, base: str, first: str, count: int) -> list[str]:
        return [self.code.offset(base, (first, 1), (row, "%runs")) for row in range(count)]

    def setting(self, index: int) -> Lanes:
        return self.code.spread(self.code.offset("%settings", (index, 1)))

    def inside(self, time: Lanes) -> Lanes:
        return time.at_least(self.setting(Setting.EARLIEST)).at_most(self.setting(Setting.LATEST))

    def state(self) -> list[Lanes]:
        return [count.get() for count in self.counts]

    def evaluate(self, function: TapeFunction, time: Lanes, state: Sequence[Lanes]) -> list[Lanes]:
        return on_lanes(self.code, function)(self.inside(time), state, self.parameters)

    def span(self, low: Lanes, high: Lanes) -> Span:
        return Span(Arithmetic(self.code.functions(), self.code.fill, Lanes.where), low, high)

    def bounds(
        self, function: TapeFunction, start: Lanes, end: Lanes, state: Sequence[Lanes | Span]
    ) -> list[Span]:
        """The lowest and highest that each output can be between those times."""
        times = self.span(self.inside(start), self.inside(end))
        return bounds(function, times, state, self.parameters)

    def fail(self, lanes: Lanes) -> None:
        self.rows[Row.FAILED].set(1, only=lanes)

    @contextmanager
    def until(self, end: Lanes) -> Iterator[Lanes]:
        """Repeats while any lane is short of `end`, and gives the mask of those that are."""
        code, left = self.code, self.rows[Row.STEPS_LEFT]
        with code.loop() as go_on_if:
            active = (self.clock.get() < end) & (self.rows[Row.FAILED].get() < 1)
            go_on_if(code.any(active))
            go_on_if(code.scalar(f"icmp eq i64 {code.scalar('load volatile i64, ptr %cancel')}, 0"))
            yield active
            left.set(left.get() - 1, only=active)
            self.fail(left.get() < 0)


def load_parameters(code: Code, layout: Layout, base: str) -> list[Lanes]:
    return [
        code.load(code.offset(base, (row, "%runs")))
        for row in range(len(layout.dynamics.parameters))
    ]


def on_lanes(code: Code, function: TapeFunction) -> Callable[..., list[Lanes]]:
    return function.over(code.functions(), lambda value: code.fill(float(value)))


def kernel_source(layout: Layout, prepare: Callable[[Frame], Callable[[Lanes], None]]) -> str:
    """`prepare` emits a batch's set-up, and returns what emits the advance to one output time."""
    code = Code(layout.width)
    arguments = [*(f"ptr noalias %{name}" for name in _ARGUMENTS), *(f"i64 %{n}" for n in _SIZES)]
    with code.function("kernel", arguments), code.count("%runs", code.width) as first:
        frame = Frame(code, layout, first)
        advance = prepare(frame)
        with code.count("%targets") as index:
            base = code.offset("%output", (first, 1), (index, "%time_stride"))
            places = [code.offset(base, (row, "%row_stride")) for row in range(len(layout.outputs))]
            for place in places:  # they are too scattered for the processor to foresee
                code.prefetch(place)
            advance(code.spread(code.offset("%times", (index, 1))))
            with code.only_if(code.scalar(f"icmp slt i64 {index}, %written")):
                values = [variable.get() for variable in (*frame.counts, *frame.totals)]
                for place, members in zip(places, layout.outputs, strict=True):
                    total = code.total(values[member] for member in members)
                    code.store(place, total)
        for address, variable in zip(frame.addresses, frame.rows, strict=True):
            code.store(address, variable.get())
    return str(code)
