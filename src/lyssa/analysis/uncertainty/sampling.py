"""Which parameters are uncertain, and samples of them."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats
from scipy.stats import qmc

from lyssa.errors import InputError, listed, located
from lyssa.model.expressions import quantities
from lyssa.model.expressions.trees import evaluate
from lyssa.model.model import (
    Model,
    Parameter,
    by_member,
    require_count,
    require_distribution,
    require_parameter,
    require_same_kind,
)
from lyssa.model.shares import shares, upper_limits
from lyssa.vector import Vector

METHODS = {"lhs": "a Latin hypercube", "sobol": "a Sobol sequence"}
MOST_VARIED = 200
DRAWN = "joint draws"
"""Stands for the distribution of a name that takes its values from the model's draws."""
_ROWS_AT_ONCE = 2**14

Ranges = Mapping[str, Sequence[quantities.Value]]


@dataclass(frozen=True)
class Varied:
    value: float
    low: float
    high: float
    distribution: str = "uniform"
    is_share: bool = False

    def _law(self) -> Any:
        low, high, width = self.low, self.high, 2 * stats.norm.ppf(0.975)
        match self.distribution:
            case "log-uniform":
                return stats.loguniform(low, high)
            case "triangular":
                return stats.triang((self.value - low) / (high - low), low, high - low)
            case "normal":
                return stats.norm((low + high) / 2, (high - low) / width)
            case "lognormal":
                return stats.lognorm(np.log(high / low) / width, scale=low**0.5 * high**0.5)
        return stats.uniform(low, high - low)

    def quantiles(self, levels: Vector) -> Vector:
        """Tails are cut off where a rate would turn negative, or a share would pass 1."""
        law = self._law()
        ends = 0 if self.low >= 0 else -np.inf, 1 if self.is_share and self.high <= 1 else np.inf
        first, last = law.cdf(ends)
        return law.ppf(first + (last - first) * levels.clip(1e-12, 1 - 1e-12)).clip(*ends)


def varied_parameters(
    model: Model, ranges: Ranges | None, spread: quantities.Value | None, strategy: str | None
) -> tuple[dict[str, Varied], list[str]]:
    """From the first of `ranges`, the model's draws, its ranges and `spread`; and notes."""
    plan = model.strategy(strategy)
    bounded = shares(model) | {p.size.name for p in plan.pulses if p.is_share and p.size.is_Symbol}
    fixed = set(plan.fixed)
    given, width = _given(model, ranges or {}), _spread(model, spread)
    if clash := sorted(fixed & given.keys()):
        raise InputError(f'The strategy "{strategy}" sets {listed(clash)} itself. Drop that range.')
    limits = upper_limits(model, model.parameters.keys() - fixed) | dict.fromkeys(bounded, 1.0)
    varied, overridden, zeros = {}, [], []
    named = given.keys() | model.draws.keys()
    starting = {n: Parameter(value) for n, value in model.initial_values.items() if n in named}
    for name, parameter in {**model.parameters, **starting}.items():
        value, ends = parameter.value, given.get(name, parameter.range)
        is_share = name in bounded and 0 <= value <= 1
        drawn = name in model.draws and name not in given
        if drawn:
            ends = min(model.draws[name]), max(model.draws[name])
        if ends is None and width:
            low, high = sorted((value * (1 - width), value * (1 + width)))
            ends = low, min(high, limits[name]) if value <= limits.get(name, -np.inf) else high
            zeros += [name] * (value == 0 and name not in fixed)
        if ends is None or (ends[0] == ends[1] and not drawn):
            continue
        if name in fixed:
            overridden.append(name)
        else:
            varied[name] = Varied(
                value, *ends, DRAWN if drawn else parameter.distribution, is_share
            )
    notes = []
    if overridden:
        notes.append(f'Not varied, because the strategy "{strategy}" sets: {listed(overridden)}.')
    if replaced := [name for name in given if name in model.draws]:
        notes.append(f"Varied independently over the range given, not drawn: {listed(replaced)}.")
    if zeros:
        notes.append(f"Not varied, because a spread around zero is zero: {listed(zeros)}.")
    if not varied:
        example = next((n for n, v in model.values.items() if v > 0 and n not in fixed), None)
        value = float(model.values[example]) if example else 1
        problem = (
            "No parameter has a range to sample. Vary them all with --spread 20%, or one with "
            f"--range {example or 'NAME'}={value / 2:g}:{value:g}, or add range = [low, high] to "
            "a parameter in the model file."
        )
        raise InputError(" ".join([problem, *notes]))
    if len(varied) > MOST_VARIED:
        raise InputError(
            f"That varies {len(varied):,} parameters, and the limit is {MOST_VARIED}. "
            "Give ranges to fewer, without a spread."
        )
    return varied, notes


def _given(model: Model, ranges: Ranges) -> dict[str, tuple[float, float]]:
    if not isinstance(ranges, Mapping):
        raise InputError('Give the ranges by name, as in {"beta": (100, 200)}.')
    found = {}
    for name, pair in by_member(model, ranges).items():
        with located(f"The range of {name}"):
            if name not in model.initial:
                require_parameter(name, model.parameters, model.derived)
            if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2:
                raise InputError("Give two ends, as in (100, 200).")
            ends = [quantities.quantity(end, model.time_unit, model.values) for end in pair]
            exact = sorted(evaluate(end.expression, model.values) for end in ends)
            low, high = found[name] = float(exact[0]), float(exact[1])
            if low == high:
                raise InputError("The ends are equal. Part them, or fix the value with --set.")
            if name in model.initial:
                require_count(name, exact[0])
                continue
            parameter = model.parameters[name]
            for end in ends:
                require_same_kind(name, parameter, end.time_power)
            require_distribution(parameter.distribution, (low, high))
            if parameter.distribution == "triangular" and not low <= parameter.value <= high:
                raise InputError(
                    f"Its distribution is triangular, with the mode at {parameter.value:g}. "
                    "Give a range around that value."
                )
    return found


def _spread(model: Model, spread: quantities.Value | None) -> float:
    if spread is None:
        return 0
    with located(f"spread = {spread}"):
        expression, time_power = quantities.quantity(spread, model.time_unit)
        width = evaluate(expression)
        if time_power or not 0 < width <= 1:
            raise InputError("Give a spread above 0 and up to 100%, such as 20% or 0.2.")
    return float(width)


def sample_with_draws(
    model: Model,
    varied: Mapping[str, Varied],
    runs: int,
    method: str,
    generator: np.random.Generator,
) -> tuple[dict[str, Vector], int]:
    """The sample, and how many of its first runs pass before a row of the draws comes again."""
    ranged = {name: v for name, v in varied.items() if v.distribution != DRAWN}
    table = sample(ranged, runs, method, generator) if ranged else {}
    drawn = {name: np.array(model.draws[name]) for name in varied if name not in ranged}
    if not drawn:
        return table, runs
    count = len(next(iter(drawn.values())))
    rounds = np.tile(np.arange(count), (-(-runs // count), 1))
    rows = generator.permuted(rounds, axis=1).ravel()[:runs]
    table |= {name: column[rows] for name, column in drawn.items()}
    return {name: table[name] for name in varied}, min(runs, count)


def sample(
    varied: Mapping[str, Varied], runs: int, method: str, generator: np.random.Generator
) -> dict[str, Vector]:
    """Filled piece by piece, since SciPy's working copies are several times the sample's size."""
    levels = np.empty((len(varied), runs))
    if method == "lhs":
        for row in levels:
            row[:] = qmc.LatinHypercube(1, rng=generator).random(runs)[:, 0]
    else:
        sequence = qmc.Sobol(len(varied), rng=generator)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The balance properties")
            for first in range(0, runs, _ROWS_AT_ONCE):
                count = min(_ROWS_AT_ONCE, runs - first)
                levels[:, first : first + count] = sequence.random(count).T
    return as_table(varied, levels)


def as_table(varied: Mapping[str, Varied], levels: Vector) -> dict[str, Vector]:
    """Turns levels from 0 to 1, by parameter and run, into values, in place."""
    for row, parameter in zip(levels, varied.values(), strict=True):
        row[:] = parameter.quantiles(row)
    return dict(zip(varied, levels, strict=True))
