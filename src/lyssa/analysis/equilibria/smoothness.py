"""Whether the equations have a slope at a state, without which a Jacobian there means nothing.

The rates are probed in every direction that keeps the compartments from going negative, so
max(I, 0) and if(I > 0, beta*S*I, 0) count as smooth at I = 0.
"""

from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np
import sympy
from sympy import Expr, Symbol

from lyssa.analysis.equilibria.balance import TRACE, Balance, switching_flows
from lyssa.engine.tape.dynamics import Dynamics
from lyssa.errors import InputError, listed
from lyssa.model.expressions.trees import ZERO, names_in, substitute
from lyssa.vector import Vector

_LONG_STEP, _SHORT_STEP = 1e-5, 1e-7
# Between the steps, the linear approximation's error falls 100-fold at a kink, and more if smooth.
_LEAST_GAIN = 150
_SIZE_IF_EMPTY = 1e-55
# Slopes are taken with a TRACE in each empty compartment, which leaves errors far below this.
_NOTHING = 1e-80
_MIXED_DIRECTIONS = 24


def why_no_slope(balance: Balance, state: Vector) -> str:
    """A clause that names the flows at fault, or nothing where the equations are smooth."""
    dynamics = balance.dynamics
    singular = _singular_flows(dynamics, tuple(np.flatnonzero(state == 0).tolist()))
    suspects = sorted({*switching_flows(dynamics), *singular})
    rough = _rough_flows(balance, state, suspects) if suspects else []
    if not rough:
        return ""
    names = listed(dict.fromkeys(balance.model.flows[flow].name for flow in rough), most=4)
    if set(rough) & set(singular):
        return f"the rate of {names} has no slope there, as with 0/0 in an empty group or sqrt(0)"
    return f"the rate of {names} has a kink or a jump there"


def switched_by_first_cases(
    dynamics: Dynamics, infected: Sequence[int], states: Vector, parameters: Vector
) -> Vector:
    """For each state (row) and flow (column), whether the first cases meet a jump in its rate.

    Either the rate itself jumps as they appear, or the rate per case jumps at this very state.
    """
    found = np.zeros((len(states), len(dynamics.rates)), bool)
    switching = list(switching_flows(dynamics))
    if not switching:
        return found
    seeds = np.isin(np.arange(states.shape[1]), infected) * TRACE
    nudge = 1e-9 * np.random.default_rng(0).uniform(1, 2, states.shape[1])

    def rates(x: Vector) -> Vector:
        return dynamics.flows.across(np.zeros(len(x)), x.T, parameters.T).T

    with np.errstate(all="ignore"):
        rise, *nearby = (
            rates(x + seeds) - rates(x)
            for x in (states, states * (1 + nudge), states * (1 - nudge))
        )
        jumps = np.abs(rise) > 1e-12 * np.abs(rates(states)) + TRACE**0.5
        largest = np.nan_to_num(np.abs(rise)).max(axis=1, keepdims=True)
        for other in nearby:
            jumps |= np.abs(other - rise) > 1e-6 * largest
    found[:, switching] = jumps[:, switching]
    return found & dynamics.stoichiometry.any(axis=0)


@lru_cache(maxsize=256)
def _singular_flows(dynamics: Dynamics, empty: tuple[int, ...]) -> tuple[int, ...]:
    """Those that divide by zero, or take its root or log, while these compartments are empty."""
    zeros = {Symbol(dynamics.compartments[row]): ZERO for row in empty}

    @cache
    def vanishes(argument: Expr) -> bool:
        try:
            return bool(substitute(argument, zeros) == 0)
        except InputError:
            return True

    arguments = enumerate(_delicate_arguments(dynamics) if empty else ())
    return tuple(flow for flow, own in arguments if any(map(vanishes, own)))


@lru_cache(maxsize=16)
def _delicate_arguments(dynamics: Dynamics) -> list[list[Expr]]:
    return [
        [
            node.args[0]
            for node in rate.atoms(sympy.Pow, sympy.log)
            if not (node.is_Pow and node.exp.is_Integer and node.exp > 0)
        ]
        for rate in dynamics.rates
    ]


def _rough_flows(balance: Balance, state: Vector, suspects: list[int]) -> list[int]:
    dynamics, parameters = balance.dynamics, balance.parameters
    here = dynamics.flows(0, state, parameters)[suspects]
    every_slope = balance.flow_slopes(state)
    slopes, moves = every_slope[suspects], dynamics.stoichiometry[:, suspects]
    if (undefined := ~np.isfinite(here) | ~np.isfinite(slopes).all(axis=1)).any():
        return np.array(suspects)[undefined].tolist()
    involved = sorted(set().union(*(names_in(dynamics.rates[flow]) for flow in suspects)))
    rows = dynamics.positions(name for name in involved if name in dynamics.compartments)
    directions = _directions(state, rows)

    def error(length: float) -> Vector:
        there = state[:, None] + length * directions
        rates = dynamics.flows.across(np.zeros(there.shape[1]), there, parameters)[suspects]
        return rates - here[:, None] - slopes @ (there - state[:, None])

    with np.errstate(all="ignore"):
        far, near = (np.nan_to_num(error(h), nan=1e100) for h in (_LONG_STEP, _SHORT_STEP))
        step = _SHORT_STEP * np.abs(directions)
        rounding = 1e-13 * (np.abs(here) + np.abs(slopes) @ state) + _NOTHING
        slight = 1e-7 * np.nan_to_num(np.abs(every_slope)) @ step
        allowed = (np.abs(moves) @ rounding)[:, None] + np.abs(dynamics.stoichiometry) @ slight
        # Judged by compartment, since the kinks of two flows may cancel.
        failed = np.abs(moves @ near) > np.abs(moves @ far) / _LEAST_GAIN + allowed
        own = np.abs(near) > np.abs(far) / _LEAST_GAIN + rounding[:, None]
    return np.array(suspects)[(own & (np.abs(moves.T) @ failed > 0)).any(axis=1)].tolist()


def _directions(state: Vector, rows: list[int]) -> Vector:
    """Columns: each compartment up and down, alone and with the empty ones seeded; and mixtures."""
    empty, axes = state == 0, np.eye(len(state))[:, rows]
    single = np.hstack([axes, -axes[:, ~empty[rows]]])
    mixed = np.random.default_rng(0).uniform(-1, 1, (len(state), _MIXED_DIRECTIONS))
    mixed[empty] = mixed[empty].clip(0)
    together = np.hstack([single, single + empty[:, None], mixed])
    return together * np.where(empty, _SIZE_IF_EMPTY, state)[:, None]
