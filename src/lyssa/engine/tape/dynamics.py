"""A model's flows and their exact derivatives, as numerical functions."""

from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np
import sympy
from sympy import Expr

from lyssa.engine.tape.operations import Array, Tape
from lyssa.engine.tape.python_code import TapeFunction
from lyssa.model.expressions.trees import TIME, names_in
from lyssa.model.model import Model
from lyssa.vector import Vector

Routes = tuple[tuple[str | None, str | None], ...]


class Derivatives:
    """The matrix of each flow's derivative by each compartment, or by each parameter."""

    def __init__(self, tape: Tape, outputs: list[int], array: Array, columns: int) -> None:
        entries = [
            (row, column, node)
            for row, gradient in enumerate(tape.gradients(outputs, array))
            for column, node in gradient.items()
        ]
        self.shape = len(outputs), columns
        self.rows, self.columns, nodes = np.array(entries, dtype=int).reshape(-1, 3).T
        self.entries = TapeFunction(tape, nodes.tolist())

    def __call__(self, t: float, x: Vector, p: Vector) -> Vector:
        matrix = np.zeros(self.shape, dtype=x.dtype)
        matrix[self.rows, self.columns] = self.entries(t, x, p)
        return matrix


class Dynamics:
    """Depends on a model's structure alone, so models that differ in values share one."""

    def __init__(
        self,
        compartments: tuple[str, ...],
        parameters: tuple[str, ...],
        routes: Routes,
        rates: tuple[Expr, ...],
    ) -> None:
        self.compartments, self.parameters = compartments, parameters
        inputs: dict[str, tuple[Array, int]] = {TIME.name: ("t", 0)}
        inputs |= {name: ("x", index) for index, name in enumerate(compartments)}
        inputs |= {name: ("p", index) for index, name in enumerate(parameters)}
        self.tape = Tape(inputs)
        self.rate_nodes = [self.tape.expression(rate) for rate in rates]
        self.rates = rates
        self.flows = TapeFunction(self.tape, self.rate_nodes)
        self.stoichiometry = np.zeros((len(compartments), len(rates)))
        for column, route in enumerate(routes):
            for name, sign in zip(route, (-1, 1), strict=True):
                if name is not None:
                    self.stoichiometry[inputs[name][1], column] = sign

    @cached_property
    def by_state(self) -> Derivatives:
        return Derivatives(self.tape, self.rate_nodes, "x", len(self.compartments))

    @cached_property
    def by_parameter(self) -> Derivatives:
        return Derivatives(self.tape, self.rate_nodes, "p", len(self.parameters))

    def combinations(self, weights: Vector) -> list[int]:
        """Tape nodes for weighted sums of the flows, with terms such as (mu + theta)*S gathered.

        The gathered constants are worked out once a run, which saves a third of the arithmetic.
        """
        tape, constants, nodes = self.tape, set(self.parameters), []
        for row in weights:
            gathered = defaultdict(list)
            for flow in row.nonzero()[0]:
                factors = sympy.Mul.make_args(self.rates[flow])
                varying = sympy.Mul(*(f for f in factors if not names_in(f) <= constants))
                fixed = (f for f in factors if names_in(f) <= constants)
                gathered[varying].append(sympy.Mul(int(row[flow]), *fixed))
            terms = (
                tape.multiply(tape.expression(sympy.Add(*fixed)), tape.expression(varying))
                for varying, fixed in gathered.items()
            )
            nodes.append(tape.balance(terms, []))
        return nodes

    def positions(self, names: Iterable[str]) -> list[int]:
        return [self.compartments.index(name) for name in names]

    def change(self, t: float, x: Vector, p: Vector) -> Vector:
        """The right-hand side of the differential equations."""
        return self.net(self.flows(t, x, p))

    def jacobian(self, t: float, x: Vector, p: Vector) -> Vector:
        return self.net(self.by_state(t, x, p))

    def net(self, by_flow: Vector) -> Vector:
        """Each compartment's inflows less its outflows."""
        with np.errstate(all="ignore"):
            return self.stoichiometry @ by_flow


_shared = lru_cache(maxsize=16)(Dynamics)


def dynamics_of(model: Model) -> Dynamics:
    routes = tuple((flow.source, flow.target) for flow in model.flows)
    return _shared(model.compartments, tuple(model.parameters), routes, model.rates)


def floats(values: Iterable[Fraction]) -> Vector:
    return np.array([float(value) for value in values], dtype=float)


def parameter_vector(model: Model) -> Vector:
    return floats(model.values.values())


def initial_vector(model: Model) -> Vector:
    return floats(model.initial_values.values())
