"""Find the weighted totals that a model conserves, such as the size of a closed population.

A law is a left null vector of the equations' values at random points. The arithmetic is modulo a
large prime, so there is no rounding threshold to get wrong when rates span twenty orders of
magnitude. Functions such as exp are replaced by arbitrary ones, which can only hide a law.
"""

import hashlib
import random
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import flint

from lyssa.engine.tape.dynamics import dynamics_of
from lyssa.model.expressions.trees import SMOOTH_FUNCTIONS
from lyssa.model.model import Model

_PRIME = 2**521 - 1
_FIELD = flint.fmpz_mod_ctx(_PRIME)

Law = dict[str, Fraction]


def conservation_laws(model: Model, present: Sequence[str]) -> dict[str, Law]:
    """The laws that hold while only these compartments are filled, each under its first member.

    That member has weight 1, and appears in no other law.
    """
    try:
        rows = _samples(model, present)
    except ZeroDivisionError:
        return {}
    # Reversed, so that the free columns, which lead the laws, are the earliest compartments.
    names = list(reversed(present))
    matrix, rank = flint.fmpz_mod_mat([row[::-1] for row in rows], _FIELD).rref()
    reduced = matrix.tolist()[:rank]
    pivots = [next(column for column, entry in enumerate(row) if entry != 0) for row in reduced]
    laws = {}
    for free in reversed(range(len(names))):
        if free not in pivots:
            weights = {
                names[p]: _rational(-row[free]) for p, row in zip(pivots, reduced, strict=True)
            }
            laws[names[free]] = {names[free]: Fraction(1)} | {n: w for n, w in weights.items() if w}
    return laws


def _samples(model: Model, present: Sequence[str]) -> list[list[Any]]:
    functions = {
        name: _arbitrary(name) for name in (*SMOOTH_FUNCTIONS, "floor", "power", "if_less")
    }
    flows = dynamics_of(model).flows.over(functions, _residue)
    parameters = [_residue(value) for value in model.values.values()]
    generator = random.Random(0)
    rows = []
    for _ in range(len(present)):
        state = dict.fromkeys(model.compartments, _FIELD(0))
        state.update((name, _FIELD(generator.getrandbits(500))) for name in present)
        change: dict[str | None, Any] = dict.fromkeys([*model.compartments, None], _FIELD(0))
        rates = flows(_FIELD(0), list(state.values()), parameters)
        for flow, rate in zip(model.flows, rates, strict=True):
            change[flow.source] -= rate
            change[flow.target] += rate
        rows.append([change[name] for name in present])
    return rows


def _arbitrary(name: str) -> Callable[..., Any]:
    def function(*arguments: Any) -> Any:
        if name == "if_less":
            return _choice(*arguments)
        if name == "floor" and (known := _constant(arguments[0])) is not None:
            return _FIELD(known // 1)
        if name in ("power", "sin", "tanh") and arguments[0] == 0:
            return arguments[0]
        if name in ("exp", "cos") and arguments[0] == 0:
            return _FIELD(1)
        if name == "log" and arguments[0] == 1:
            return _FIELD(0)
        return _hashed(name, *arguments)

    return function


def _choice(left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    if left == right:
        return otherwise
    if (gap := _constant(right - left)) is not None:
        return then if gap > 0 else otherwise
    return otherwise + _hashed("if", left, right) * (then - otherwise)


def _constant(residue: Any) -> Fraction | None:
    """A constant is recognized by being a small fraction."""
    value = _rational(residue)
    return value if value.numerator.bit_length() + value.denominator.bit_length() < 400 else None


def _hashed(name: str, *arguments: Any) -> Any:
    digest = hashlib.sha512(repr((name, *map(int, arguments))).encode()).digest()
    return _FIELD(int.from_bytes(digest))


def _residue(value: Fraction) -> Any:
    return _FIELD(value.numerator) / _FIELD(value.denominator)


def _rational(residue: Any) -> Fraction:
    """The smallest fraction with this residue."""
    previous, current = (_PRIME, 0), (int(residue), 1)
    while current[0] ** 2 > _PRIME:
        quotient = previous[0] // current[0]
        previous, current = current, (previous[0] % current[0], previous[1] - quotient * current[1])
    return Fraction(*current)
