"""R(t): the reproduction number under the conditions of one moment of a run.

F and V hold rates for each infected individual. Emptying the infected compartments to find those
would also shrink N in beta*S*I/N, and refill an S that is written as N - I - R. So wherever the
infected only modify a rate, they are held at their present numbers.
"""

from functools import lru_cache

import numpy as np
import sympy
from sympy import Expr, Symbol

from lyssa.analysis.equilibria.balance import TRACE, NotDefined
from lyssa.analysis.reproduction.next_generation import (
    infection_matrix,
    matrices_from,
    require_hypotheses,
    spectral_radius,
)
from lyssa.engine.tape.dynamics import Dynamics
from lyssa.model.expressions.trees import IfLess, apply, names_in, product, rebuild, substitute
from lyssa.model.model import Model
from lyssa.model.structure import with_zeros
from lyssa.vector import Vector


class EffectiveReproduction:
    def __init__(self, model: Model) -> None:
        self.infections = infection_matrix(model)
        holder = _Holder(model.infected)
        self.dynamics = Dynamics(
            model.compartments,
            (*model.parameters, *(copy.name for copy in holder.copies.values())),
            tuple((flow.source, flow.target) for flow in model.flows),
            tuple(map(holder.rate, model.rates)),
        )
        self.positions = self.dynamics.positions(model.infected)
        self.changes = self.dynamics.stoichiometry[self.positions]

    def at(self, time: float, state: Vector, parameters: Vector) -> float:
        infected = np.maximum(state[self.positions], TRACE)
        parameters = np.concatenate([parameters, infected])
        present, free = state.copy(), state.copy()
        present[self.positions], free[self.positions] = infected, TRACE
        slopes = self.dynamics.by_state(time, free, parameters)[:, self.positions]
        rates, imported = (self.dynamics.flows(time, x, parameters) for x in (present, free))
        leaving = (self.changes < 0).any(axis=0)  # none of these is an import
        imported[leaving] = TRACE * slopes[leaving].sum(axis=1)
        with np.errstate(all="ignore"):
            # A flow that saturates, such as min(c*I, D), is shared out among the infected.
            actual, linear = rates - imported, slopes @ (infected - TRACE)
            is_curved = np.abs(actual - linear) > 1e-9 * np.abs(rates)
            slopes[is_curved] *= (actual / linear)[is_curved, None]
        slopes[~self.changes.any(axis=0)] = 0
        F, V = matrices_from(self.infections, self.changes, slopes)
        if not np.isfinite([F, V]).all():
            raise NotDefined("A flow has no rate for each infected individual.")
        require_hypotheses(F, V)
        return spectral_radius(F, V)


class _Holder:
    """Puts a constant copy in place of each infected compartment that only modifies a rate."""

    def __init__(self, infected: tuple[str, ...]) -> None:
        self.infected = frozenset(infected)
        self.copies = {Symbol(name): Symbol(f"<{name}>") for name in infected}
        self._vanishes = lru_cache(None)(lambda node: with_zeros(node, self.infected) == 0)

    def rate(self, node: Expr) -> Expr:
        return self._driven(node) if self._drives(node) else self._held(node)

    def _held(self, node: Expr) -> Expr:
        return substitute(node, self.copies)

    def _drives(self, node: Expr) -> bool:
        """Whether some part of it grows from nothing with the infected, as in beta*I + imports."""
        if not names_in(node) & self.infected:
            return False
        if self._vanishes(node):
            return True
        if node.is_Add:
            return any(self._drives(term) for term in node.args if term.as_coeff_Mul()[0] > 0)
        if node.is_Pow:
            return not node.exp.could_extract_minus_sign() and self._drives(node.base)
        return any(map(self._drives, node.args[2:] if isinstance(node, IfLess) else node.args))

    def _driven(self, node: Expr) -> Expr:
        if isinstance(node, IfLess):
            return apply(IfLess, *map(self._held, node.args[:2]), *map(self.rate, node.args[2:]))
        if node.is_Add and not self._vanishes(node):
            return sympy.Add(*map(self.rate, node.args))
        if node.is_Mul:
            factors = [f for f in node.args if names_in(f) & self.infected]
            drivers = [*filter(self._vanishes, factors)] or [*filter(self._drives, factors)]
            if drivers:
                return product(
                    *(self._driven(f) if f in drivers else self._held(f) for f in node.args)
                )
        return rebuild(node, [self._driven(part) for part in node.args])
