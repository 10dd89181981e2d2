"""The period of a model's rates, read from their formulas or checked against the file's word."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import cache
from math import lcm, prod
from typing import NamedTuple

import numpy as np
import sympy
from sympy import Expr

from lyssa.analysis.equilibria.balance import NotDefined
from lyssa.engine.tape.dynamics import dynamics_of, initial_vector, parameter_vector
from lyssa.errors import listed
from lyssa.model.expressions.trees import (
    TIME,
    Absolute,
    Ceil,
    Floor,
    IfLess,
    Modulo,
    evaluate,
    names_in,
)
from lyssa.model.model import Model
from lyssa.model.structure import time_varying_flows

MOST_REPEATS = 400
"""Of the shortest period, within the common one."""
_WAVES = (sympy.sin, sympy.cos)
_TURN = 2 * evaluate(sympy.pi)
# Leaves room for a rounded 2*pi, such as 6.2832.
_STATED_TOLERANCE = 1e-3


class _Course(NamedTuple):
    """slope * t, plus something that repeats once all these periods have."""

    slope: Fraction = Fraction(0)
    periods: frozenset[Fraction] = frozenset()


class _Unseen(Exception):
    pass


def rate_periods(model: Model) -> set[Fraction]:
    """Empty where the rates are constant. Raises NotDefined where they do not repeat."""
    if not model.uses_time:
        return set()
    try:
        seen = _periods_in(model.rates, model.values)
    except _Unseen:
        seen = None
    if model.period is not None and seen != set():
        _require_repeating(model, model.period)
        # A stated period may be a multiple of the true one, which the solver must resolve.
        exact = {p for p in seen or () if (model.period / p).denominator == 1}
        return {model.period, *exact}
    if seen is None:
        raise NotDefined(
            f"The rate of {listed(time_varying_flows(model))} changes with time, and Lyssa sees "
            "no period in it, so there is no steady state and no reproduction number; simulate "
            'and compare still work. If it does repeat, add a line such as period = "1 year". '
            "To analyze the model at one moment's rates, replace t by a number."
        )
    return seen


def common_period(periods: Iterable[Fraction], unit: str) -> Fraction:
    shortest, *others = sorted(periods)
    ratios = [(period / shortest).limit_denominator(MOST_REPEATS) for period in others]
    repeats = lcm(*(ratio.numerator for ratio in ratios))
    fits = all(abs(r * shortest / p - 1) < 1e-9 for r, p in zip(ratios, others, strict=True))
    if not fits or repeats > MOST_REPEATS:
        lengths = listed((f"{float(period):.8g}" for period in (shortest, *others)), most=6)
        raise NotDefined(
            f"The periods {lengths} (in {unit}s) do not come round together within "
            f"{MOST_REPEATS} of the shortest, so Lyssa gives no reproduction number; simulate and "
            "compare still work. Make them simple multiples of one length, and write 2*pi in full."
        )
    return shortest * repeats


def _periods_in(rates: Iterable[Expr], values: Mapping[str, Fraction]) -> set[Fraction]:
    def number(node: Expr) -> Fraction | None:
        return evaluate(node, values) if all(name in values for name in names_in(node)) else None

    def wrapped(inner: _Course, length: Fraction | None) -> frozenset[Fraction]:
        """The periods of a function that repeats whenever its argument grows by that length."""
        if not inner.slope:
            return inner.periods
        if not length:
            raise _Unseen
        return inner.periods | {_tidy(abs(length / inner.slope))}

    @cache
    def course(node: Expr) -> _Course:
        if TIME.name not in names_in(node):
            return _Course()
        if node == TIME:
            return _Course(Fraction(1))
        first = node.args[0]
        if node.is_Mul:
            timed = [factor for factor in node.args if TIME.name in names_in(factor)]
            factors = [number(factor) for factor in node.args if factor not in timed]
            if 0 in factors:
                return _Course()
            if len(timed) == 1 and None not in factors:
                inner = course(timed[0])
                return _Course(prod(filter(None, factors), start=inner.slope), inner.periods)
        is_even = isinstance(node, Absolute) or (node.is_Pow and node.exp.is_even)
        if is_even and isinstance(first, _WAVES):
            return _Course(periods=wrapped(course(first.args[0]), _TURN / 2))
        if isinstance(node, _WAVES):
            return _Course(periods=wrapped(course(first), _TURN))
        if isinstance(node, Floor | Ceil):
            return _Course(course(first).slope, wrapped(course(first), Fraction(1)))
        if isinstance(node, Modulo) and TIME.name not in names_in(node.args[1]):
            return _Course(periods=wrapped(course(first), number(node.args[1])))
        parts = [course(argument) for argument in node.args]
        periods = frozenset().union(*(part.periods for part in parts))
        slopes = [part.slope for part in parts]
        if node.is_Add:
            return _Course(sum(slopes, Fraction(0)), periods)
        if isinstance(node, IfLess):
            slopes[:2] = [slopes[0] - slopes[1]]
        if any(slopes):
            raise _Unseen
        return _Course(periods=periods)

    return set().union(*(wrapped(course(rate), None) for rate in rates))


def _tidy(period: Fraction) -> Fraction:
    """Without the error in the last digits of pi."""
    simple = period.limit_denominator(10**5)
    return simple if abs(simple / period - 1) < 1e-13 else period


def _require_repeating(model: Model, period: Fraction) -> None:
    """Compares the first period with later ones, up to the horizon."""
    generator, initial = np.random.default_rng(0), initial_vector(model)
    state = initial + (initial.max() or 1) * generator.uniform(1e-3, 2e-3, len(initial))
    last = max(3, min(int(model.horizon / period), 10**6))
    shifts = np.unique(np.linspace(0, last, 24).round())
    times = float(period) * (shifts[:, None] + generator.random(500))
    rates = dynamics_of(model).flows.across(times, state, parameter_vector(model))
    allowed = _STATED_TOLERANCE * np.abs(rates).max(axis=(1, 2))
    differs = ~(np.ptp(rates, axis=1).max(axis=1) <= allowed)
    if differs.any():
        names = dict.fromkeys(model.flows[index].name for index in np.flatnonzero(differs))
        raise NotDefined(
            f"The file gives a period of {float(period):g} (in {model.time_unit}s), but the rate "
            f"of {listed(names)} does not repeat after that time, so there is no reproduction "
            'number. Correct "period", or write the rate in mod(t, …).'
        )
