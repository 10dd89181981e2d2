"""The equations that a steady state solves, with conserved totals in place of redundant ones."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np
import sympy
from sympy import Expr, Symbol

from lyssa.analysis.equilibria.conservation import Law, conservation_laws
from lyssa.analysis.equilibria.empty_groups import without_empty_ratios
from lyssa.engine.tape.dynamics import Dynamics, dynamics_of, initial_vector, parameter_vector
from lyssa.errors import listed
from lyssa.model.expressions.trees import TIME, ZERO, constant, names_in, substitute
from lyssa.model.frozen import FrozenMap
from lyssa.model.graphs import blocks
from lyssa.model.model import Model
from lyssa.model.reading.reading import reading_of
from lyssa.model.structure import time_varying_flows, with_rates
from lyssa.vector import Vector

# Slopes are taken just above zero, so that max(I, 0) or if(I > 0, …) is on its living branch.
TRACE = 1e-100
_SMOOTH_FUNCTIONS = (sympy.exp, sympy.log, sympy.sin, sympy.cos, sympy.tanh)
GENERIC_SHARE = 0.4142
"""So far along a range lies no special value, such as 0, that would hide a part of the model."""


class NotDefined(Exception):
    """The quantity does not exist for this model. The message says why, in plain words."""


def steady_version(model: Model) -> Model:
    """The model without the time, tallies that would grow forever, or an empty group's 0/0."""
    if varying := time_varying_flows(model):
        raise NotDefined(
            f"The rate of {listed(varying)} changes with time, so the model has no steady state. "
            "Where the rates repeat, analyze gives R; simulate and compare work in any case. For "
            "constant rates, set the size of the variation to zero, or replace t by a number."
        )
    if model.uses_time:
        frozen = {i: substitute(rate, {TIME: ZERO}) for i, rate in enumerate(model.rates)}
        model = with_rates(model, frozen)
    return without_empty_ratios(without_tallies(model))


def without_tallies(model: Model) -> Model:
    dropped = reading_of(model).individuals.tallies
    if not dropped:
        return model
    kept = {n: tuple(c for c in cs if c not in dropped) for n, cs in model.populations.items()}
    return replace(
        model,
        initial=FrozenMap((n, v) for n, v in model.initial.items() if n not in dropped),
        flows=tuple(replace(f, target=None) if f.target in dropped else f for f in model.flows),
        populations=FrozenMap((name, members) for name, members in kept.items() if members),
    )


@dataclass(eq=False)
class Balance:
    model: Model
    dynamics: Dynamics
    unknowns: tuple[str, ...]
    """The other compartments are empty."""
    laws: Mapping[str, Law]
    homes: Mapping[str, str]
    """Where the initial members of the empty compartments are put back."""

    @classmethod
    def of(cls, model: Model, unknowns: Sequence[str], homes: Mapping[str, str]) -> "Balance":
        laws = conservation_laws(model, unknowns)
        return cls(model, dynamics_of(model), tuple(unknowns), laws, homes)

    @cached_property
    def parameters(self) -> Vector:
        return parameter_vector(self.model)

    @cached_property
    def positions(self) -> list[int]:
        return self.dynamics.positions(self.unknowns)

    @cached_property
    def leaders(self) -> list[int]:
        """The compartments whose equations the laws replace."""
        return self.dynamics.positions(self.laws)

    @cached_property
    def weights(self) -> Vector:
        names = self.model.compartments
        rows = [[float(law.get(name, 0)) for name in names] for law in self.laws.values()]
        return np.array(rows).reshape(len(rows), len(names))

    def put_back(self, initial: Vector) -> Vector:
        result = np.zeros_like(initial)
        result[self.positions] = initial[self.positions]
        for name, home in self.homes.items():
            source, target = self.dynamics.positions([name, home])
            result[target] += initial[source]
        return result

    @cached_property
    def start(self) -> Vector:
        return self.put_back(initial_vector(self.model))

    def moved_to(self, parameters: Vector, start: Vector) -> "Balance":
        """The balance at other values, without the cost of a new model."""
        moved = copy(self)
        moved.parameters, moved.start = parameters, start
        return moved

    def residual(self, state: Vector) -> Vector:
        result = self.dynamics.change(0, state, self.parameters)
        result[self.leaders] = self.weights @ (state - self.start)
        return result

    def flow_slopes(self, state: Vector) -> Vector:
        slopes = self.dynamics.by_state(0, np.where(state == 0, TRACE, state), self.parameters)
        if switching_flows(self.dynamics) and not state.all():
            # A change in S alone leaves I at zero, and so if(I > 0, v*S, 0) switched off.
            unseeded = self.dynamics.by_state(0, state, self.parameters)
            return np.where((state != 0) & np.isfinite(unseeded), unseeded, slopes)
        return slopes

    def slopes(self, state: Vector) -> Vector:
        """The Jacobian of the differential equations."""
        return self.dynamics.net(self.flow_slopes(state))

    def residual_slopes(self, state: Vector) -> Vector:
        result = self.slopes(state)
        result[self.leaders] = self.weights
        return result

    def holds(self, state: Vector, rows: Sequence[int], tolerance: float = 1e-9) -> bool:
        """Whether those compartments are at rest, beside the size of the terms that cancel."""
        with np.errstate(all="ignore"):
            rates = self.dynamics.flows(0, state, self.parameters)
            size = np.abs(self.dynamics.stoichiometry) @ np.abs(rates)
            size += np.nan_to_num(np.abs(self.slopes(state))) @ np.abs(state)
            change = np.abs(self.dynamics.net(rates))
            at_rest = change <= tolerance * size
            if not at_rest[list(rows)].all() and change[list(rows)].max() < 1e-9 * size.max():
                at_rest |= change <= self._rounding(state)
            totals = np.abs(self.weights) @ (np.abs(state) + self.start)
            at_rest[self.leaders] &= (
                np.abs(self.weights @ (state - self.start)) <= tolerance * totals
            )
        return bool(at_rest[list(rows)].all())

    def _rounding(self, state: Vector) -> Vector:
        """The change that rounding the parameters can cause: 1 - 0.7 - 0.3 is 6e-17 in floats."""
        slopes = np.abs(self.dynamics.by_parameter(0, state, self.parameters))
        errors = np.where(np.isfinite(slopes), slopes, 0) @ np.abs(self.parameters)
        return 1e-15 * np.abs(self.dynamics.stoichiometry) @ errors

    def polish(self, state: Vector, rows: Sequence[int]) -> Vector | None:
        """Newton's method on those compartments: a steady state with no negatives, or None."""
        state, rows = state.copy(), list(rows)
        scale = np.abs(state[rows]).max(initial=0)
        for _ in range(60):
            with np.errstate(all="ignore"):
                try:
                    matrix = self.residual_slopes(state)[np.ix_(rows, rows)]
                    step = np.linalg.solve(matrix, self.residual(state)[rows])
                except np.linalg.LinAlgError:
                    break
                state[rows] -= step
                if not np.isfinite(state).all():
                    return None
                if (np.abs(step) <= 1e-12 * np.abs(state[rows]) + 1e-25 * scale).all():
                    break
        scale = max(scale, np.abs(state[rows]).max(initial=0))
        for smallest in (1e-13 * scale, 1e-20 * scale, 0):
            rounded = state.copy()
            rounded[rows] = np.where(state[rows] > smallest, state[rows], 0)
            if self.holds(rounded, rows):
                return rounded
        return None

    @cached_property
    def equations(self) -> dict[str, Expr]:
        """For each unknown, the expression that is zero at a steady state."""
        initial = self.model.initial_expressions
        result = {name: self.model.equations[name] for name in self.unknowns}
        for leader, law in self.laws.items():
            now = [constant(weight) * Symbol(name) for name, weight in law.items()]
            before = [
                constant(law.get(self.homes.get(n, n), Fraction(0))) * v for n, v in initial.items()
            ]
            result[leader] = sympy.Add(*now) - sympy.Add(*before)
        return result


@lru_cache(maxsize=16)
def switching_flows(dynamics: Dynamics) -> tuple[int, ...]:
    """Those that put a compartment through if, min, floor or any function not known as smooth."""
    compartments = set(dynamics.compartments)
    return tuple(
        flow
        for flow, rate in enumerate(dynamics.rates)
        if any(
            not isinstance(call, _SMOOTH_FUNCTIONS) and names_in(call) & compartments
            for call in rate.atoms(sympy.Function)
        )
    )


def solving_order(equations: Mapping[str, Expr]) -> list[tuple[str, ...]]:
    """The sets of unknowns that must be solved for together, each after those that drive it."""
    needs = {name: sorted(names_in(e) & equations.keys()) for name, e in equations.items()}
    return blocks(list(equations), needs)
