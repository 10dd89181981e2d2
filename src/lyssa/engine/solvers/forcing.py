"""How the rates depend on the time: where they jump, and where they turn briefly.

Interval bounds show which stretches can hide either, so nothing depends on a grid being fine.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from lyssa.engine.tape.dynamics import Dynamics
from lyssa.engine.tape.operations import LEAVES, Node
from lyssa.engine.tape.python_code import TapeFunction
from lyssa.engine.tape.spans import ARRAYS, Span, bounds
from lyssa.model import limits
from lyssa.vector import Vector

_NO_STATE = np.empty(0)
_PARTS, _MOST_CUTS = 8, 24
_MOST_CELLS = 5 * limits.STOPS
_ROUNDING = 1e-15


def hides_a_turn(span: Span, first: Any, last: Any) -> Any:
    """Whether the bounds over a stretch reach well past the values at its two ends."""
    kind = span.kind
    seen = kind.hull(first, last)
    allowed = seen.high - seen.low + abs(first) * 0.1 + _ROUNDING
    return kind.larger(span.high - seen.high, seen.low - span.low) > allowed


class Forcing:
    def __init__(self, dynamics: Dynamics) -> None:
        self.tape = tape = dynamics.tape
        self._reads: dict[Node, set[str]] = {}
        self._jumps: list[tuple[TapeFunction, bool]] = []
        """What jumps as it passes zero, or if the flag is set, any whole number."""
        edges: dict[tuple[Node, bool], None] = {}
        for node in tape.needed_by(dynamics.rate_nodes):
            name, *operands = tape.operations[node]
            if name in LEAVES:
                self._reads[node] = {operands[0]} & {"t", "x"}
                continue
            self._reads[node] = set().union(*(self._reads[each] for each in operands))
            sides = operands[:2]
            if name in ("if_less", "floor") and set().union(
                *map(self._reads.__getitem__, sides)
            ) == {"t"}:
                edges[sides[0] if name == "floor" else tape.subtract(*sides), name == "floor"] = (
                    None
                )
        self._jumps = [(TapeFunction(tape, [node]), whole) for node, whole in edges]
        self.jump_parameters = {
            dynamics.parameters[tape.operations[node][2]]
            for node in tape.needed_by(node for node, _ in edges)
            if tape.operations[node][:2] == ("input", "p")
        }
        """Those that decide when a rate jumps."""
        self._shapes = sorted(self._find_shapes(dynamics.rate_nodes))
        self.shapes = TapeFunction(tape, self._shapes)
        """The parts of the rates that vary in time, without constant factors and terms."""

    def _find_shapes(self, rates: Sequence[Node]) -> Iterator[Node]:
        pending, seen = list(rates), set()
        while pending:
            node = pending.pop()
            name, *operands = self.tape.operations[node]
            if node in seen or name in LEAVES or "t" not in self._reads[node]:
                continue
            seen.add(node)
            timed = [each for each in operands if "t" in self._reads[each]]
            scales = name in ("add", "subtract", "multiply") or (
                name == "divide" and timed == operands[:1]
            )
            if not scales or len(timed) > 1:
                yield node
            # A small pulse may be lost beside a larger term, or lie in a branch not yet taken.
            pending += operands[2:] if name == "if_less" else timed

    def jumps(self, starts: Vector, ends: Vector, parameters: Vector) -> Vector:
        """The first moment after each jump or kink, within those stretches."""
        found = [np.empty(0)]
        for function, whole in self._jumps:

            def side(value: Vector, whole: bool = whole) -> Vector:
                return np.floor(np.nan_to_num(value)) if whole else value < 0

            def flips(low: Vector, high: Vector, function: TapeFunction = function) -> Vector:
                before, after = function.across(np.array([low, high]), _NO_STATE, parameters)[0]
                return side(before) != side(after)

            low, high = starts, ends
            for _ in range(_MOST_CUTS):
                low, high = _cut(low, high)
                [span] = bounds(function, Span(ARRAYS, low, high), [], list(parameters))
                certain = flips(low, high)
                kept = certain | (side(span.low) != side(span.high))
                # Bounds never settle on something that cancels, such as sin(t)^2 + cos(t)^2 < 1.
                kept = kept if kept.sum() <= _MOST_CELLS else certain
                low, high = low[kept], high[kept]
                if len(low) > _MOST_CELLS or (np.nextafter(low, np.inf) >= high).all():
                    break
            found.append(high[flips(low, high)])
        return np.unique(np.concatenate(found))

    def turns(self, starts: Vector, ends: Vector, state: Vector, parameters: Vector) -> Vector:
        """The peaks and dips that are narrow beside those stretches, in which nothing jumps."""
        found = [np.empty(0)]
        for node in self._shapes:
            function = TapeFunction(self.tape, [node])
            low, high, added, widest = starts, ends, [np.empty(0)], 0.0
            for _ in range(_MOST_CUTS):
                [span] = bounds(function, Span(ARRAYS, low, high), list(state), list(parameters))
                first, last = function.across(np.array([low, high]), state, parameters)[0]
                with np.errstate(all="ignore"):
                    widest = max(widest, _spread(np.append(first, last)))
                    # A stretch that ends on one pulse could hold another of the same height.
                    steep = np.abs(last - first) > 0.2 * widest + _ROUNDING
                    kept = (steep | hides_a_turn(span, first, last)) & (high - low > 1e-14 * high)
                if not 0 < kept.sum() <= _MOST_CELLS:
                    break
                low, high = _cut(low[kept], high[kept])
                added += [low, high]
            if len(added) > 1:
                times = np.unique(np.concatenate([starts, ends, *added]))
                with np.errstate(all="ignore"):
                    changes = np.diff(function.across(times, state, parameters)[0])
                moving = np.flatnonzero(np.abs(changes) > _ROUNDING)
                turning = times[moving[:-1][np.diff(changes[moving] > 0)] + 1]
                found.append(np.intersect1d(turning, np.concatenate(added)))
        return np.unique(np.concatenate(found))


forcing_of = lru_cache(maxsize=16)(Forcing)


def _spread(values: Vector) -> float:
    finite = values[np.isfinite(values)]
    return float(np.ptp(finite)) if len(finite) else 0.0


def _cut(low: Vector, high: Vector) -> tuple[Vector, Vector]:
    edges = np.linspace(low, high, _PARTS + 1, axis=1)
    low, high = edges[:, :-1].ravel(), edges[:, 1:].ravel()
    return low[low < high], high[low < high]
