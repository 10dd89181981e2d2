"""What could overturn a recommendation: where each assumption flips it, and which to measure."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.polynomial import Polynomial

from lyssa.planning.dogs.starts import WEIGHED
from lyssa.planning.draws import Draws
from lyssa.planning.economics import chances_best
from lyssa.planning.results import Lever
from lyssa.vector import Vector

_FEWEST_IN_A_FIFTH, _POINTS, _HALVINGS = 10, 9, 14
Worth = Callable[[float], Vector]
"""Each strategy's mean net benefit, if one assumption were known to have a value."""


def levers(
    names: Sequence[str],
    chosen: int,
    benefits: Vector,
    draws: Draws,
    ranges: dict[str, tuple[float, float]],
    worth_at: Callable[[str, float], Vector],
) -> tuple[Lever, ...]:
    """Those that overturn the choice come first, and then those most worth measuring.

    `benefits` is by strategy and run. `worth_at` does the books again, which serves for any
    assumption that leaves the dogs as they were.
    """
    fifth = benefits.shape[1] // 5
    if fifth < _FEWEST_IN_A_FIFTH:
        return ()
    # A choice made for a budget or a target may trail another strategy whatever is assumed.
    behind = benefits.mean(axis=1) <= benefits[chosen].mean()
    found = []
    for key, column in draws.items():
        if column.min() == column.max() or key == "costs.willingness_to_pay":
            continue
        order = column.argsort(kind="stable")
        ends = benefits[:, order[:fifth]], benefits[:, order[-fifth:]]
        low, high = (float(chances_best(end)[chosen]) for end in ends)
        if key.startswith(WEIGHED):
            worth, span = _trend(column, benefits - benefits[chosen]), (column.min(), column.max())
        else:
            span = ranges[key]
            worth = _straightened(partial(worth_at, key), span)
        flip = _flip(worth, chosen, behind, float(column.mean()), span)
        at, rival = flip or (None, None)
        levels = np.quantile(column, (np.arange(_POINTS) + 0.5) / _POINTS)
        table = np.array([worth(level)[behind] for level in levels.tolist()])
        # As a mean of regrets it is exactly 0 where the choice holds, so rounding ranks nothing.
        value = float((table.max(axis=1, keepdims=True) - table).mean(axis=0).min())
        instead, rising = (
            None if rival is None else names[rival],
            at is not None and at > column.mean(),
        )
        found.append(Lever(key, low, high, instead, bool(rising), at, value))
    return tuple(
        sorted(
            found,
            key=lambda x: (
                not x.instead,
                -x.worth_knowing,
                -abs(x.chance_when_high - x.chance_when_low),
            ),
        )
    )


def _straightened(worth: Worth, span: tuple[float, float]) -> Worth:
    """Most assumptions, such as prices, act along a line, which spares doing the books again."""
    low, high = span
    first, last = worth(low), worth(high)

    def line(value: float) -> Vector:
        return first + (last - first) * (value - low) / (high - low)

    inside = low + 0.4 * (high - low)
    return line if low < high and np.allclose(line(inside), worth(inside), 1e-10, 0) else worth


def _trend(column: Vector, gains: Vector) -> Worth:
    """A parabola for each strategy, or a level line where chance could explain the curve."""
    curves = []
    for gain in gains:
        curve = Polynomial.fit(column, gain, min(2, len(np.unique(column)) - 1))
        explained = np.var(curve(column)) * len(gain)
        # As a chi-square with two degrees of freedom, this passes by chance once in 400 times.
        is_clear = explained > 12 * np.var(gain - curve(column))
        curves.append(curve if is_clear else Polynomial([gain.mean()]))
    return lambda value: np.array([curve(value) for curve in curves])


def _flip(
    worth: Worth, chosen: int, rivals: Vector, usual: float, span: tuple[float, float]
) -> tuple[float, int] | None:
    """The value nearest to the usual one at which a rival leads, and that rival."""

    def leader(value: float) -> int:
        worths = np.where(rivals, worth(value), -np.inf)
        return int(worths.argmax()) if worths.max() > worths[chosen] else chosen

    found = []
    for end in span:
        if leader(end) != chosen:
            near, far = usual, float(end)
            for _ in range(_HALVINGS):
                middle = (near + far) / 2
                near, far = (middle, far) if leader(middle) == chosen else (near, middle)
            found.append((far, leader(far)))
    return min(found, key=lambda flip: abs(flip[0] - usual), default=None)
