"""The reproduction number for each row of a table of values.

Rows are solved together and checked one by one. Any in doubt is solved alone, as `analyze` would.
"""

import threading
from collections.abc import Mapping
from contextlib import suppress
from itertools import starmap

import numpy as np
from scipy import sparse

from lyssa.analysis.equilibria.balance import TRACE, NotDefined, steady_version
from lyssa.analysis.equilibria.smoothness import switched_by_first_cases
from lyssa.analysis.reproduction.checked import generation_of
from lyssa.analysis.reproduction.next_generation import NextGeneration
from lyssa.engine.ensembles.executors import Executor, report_progress
from lyssa.engine.tape.dynamics import dynamics_of, parameter_vector
from lyssa.engine.tape.python_code import TapeFunction
from lyssa.errors import InputError
from lyssa.model.model import Model
from lyssa.model.reading.reading import reading_of
from lyssa.model.structure import time_varying_flows
from lyssa.vector import Vector

_MOST_ROWS, _MOST_NUMBERS, _NEWTON_STEPS = 4096, 2**21, 40
# A cluster worker's threads share a model's tape, which grows as it is used.
_TAPE = threading.Lock()

ValueColumns = Mapping[str, Vector]


def reproduction_numbers(
    model: Model, table: ValueColumns, strategy: str | None = None, executor: Executor | None = None
) -> Vector:
    """NaN where there is none. `table` has columns of parameters or initial values.

    A strategy's lasting settings apply, and its windows and pulses do not.
    """
    runs = len(next(iter(table.values())))
    rows = _rows_at_once(model)
    starts = range(0, runs, rows)
    tasks = ((model, _rows(table, slice(first, first + rows)), strategy) for first in starts)
    remote = executor is not None and not executor.local
    answers = executor.map(_chunk, tasks) if executor and remote else starmap(_chunk, tasks)
    result = np.empty(runs)
    for first, numbers in zip(starts, answers, strict=True):
        result[first : first + rows] = numbers
        report_progress(first + len(numbers), runs)
    return result


def around(generation: NextGeneration, table: ValueColumns) -> tuple[Vector, Vector]:
    """The disease-free state and R at other values of a solved model's parameters.

    R is NaN for a row in doubt, which the caller should solve alone.
    """
    model = generation.disease_free.model
    batch, rows = _Batch(generation, model), _rows_at_once(model)
    starts = range(0, len(next(iter(table.values()))), rows)
    with _TAPE, np.errstate(all="ignore"):
        parts = [batch.solve(_rows(table, slice(first, first + rows))) for first in starts]
    states, numbers = map(np.concatenate, zip(*parts, strict=True))
    return states, numbers


def _rows_at_once(model: Model) -> int:
    size = len(model.compartments) * max(len(model.compartments), len(model.flows))
    return max(1, min(_MOST_ROWS, _MOST_NUMBERS // size))


def why_undefined(model: Model, table: ValueColumns, row: int, strategy: str | None = None) -> str:
    """The reason that a row has no reproduction number."""
    try:
        _alone(model, _with_strategy(model, _rows(table, [row]), strategy), 0)
    except (NotDefined, InputError) as reason:
        return str(reason).replace("\n", ": ")
    return ""


def _rows(table: ValueColumns, rows: slice | Vector | list[int]) -> dict[str, Vector]:
    return {name: np.asarray(column[rows], float) for name, column in table.items()}


def _parameters(model: Model, table: ValueColumns) -> Vector:
    count = len(next(iter(table.values())))
    result = np.repeat(parameter_vector(model)[:, None], count, axis=1)
    for row, name in enumerate(model.parameters):
        if name in table:
            result[row] = table[name]
    return result


def _evaluate(model: Model, expressions: Mapping[str, object], parameters: Vector) -> ValueColumns:
    tape = dynamics_of(model).tape
    function = TapeFunction(tape, [tape.expression(e) for e in expressions.values()])
    values = function.across(np.zeros(parameters.shape[1]), np.empty(0), parameters)
    return dict(zip(expressions, values, strict=True))


def _with_strategy(model: Model, table: ValueColumns, strategy: str | None) -> ValueColumns:
    settings = model.strategy(strategy).settings
    return {**table, **_evaluate(model, settings, _parameters(model, table))}


def _at(model: Model, table: ValueColumns, row: int) -> Model:
    return model.with_parameters({name: float(column[row]) for name, column in table.items()})


def _alone(model: Model, table: ValueColumns, row: int) -> NextGeneration:
    return generation_of(steady_version(_at(model, table, row)))


def _chunk(model: Model, table: ValueColumns, strategy: str | None) -> Vector:
    with _TAPE, np.errstate(all="ignore"):
        table = _with_strategy(model, table, strategy)
        # A zero can change the model's structure, as by closing a population or ending a season.
        zeros = np.packbits(np.array(list(table.values())) == 0, axis=0)
        kinds = np.unique(zeros, axis=1, return_inverse=True)[1].ravel()
        result = np.empty(len(kinds))
        for kind in range(kinds.max() + 1):
            result[kinds == kind] = _alike(model, _rows(table, kinds == kind))
        return result


def _alike(model: Model, table: ValueColumns) -> Vector:
    result = np.full(len(next(iter(table.values()))), np.nan)
    with suppress(InputError):
        first = _at(model, table, 0)
        if (
            time_varying_flows(first)
            or not reading_of(first).transmission.new_infections
            or reading_of(first).transmission.hidden
        ):
            return result
    batched = False
    for row in range(len(result)):
        if not np.isnan(result[row]):
            continue
        try:
            generation = _alone(model, table, row)
        except (NotDefined, InputError):
            continue
        if not batched:
            rest = _rows(table, slice(row, None))
            result[row:], batched = _Batch(generation, model).solve(rest)[1], True
        result[row] = generation.value()
    return result


def _solve(matrices: Vector, right: Vector) -> Vector:
    """NaN for a singular matrix, where NumPy would give up on the whole stack."""
    try:
        return np.linalg.solve(matrices, right)
    except np.linalg.LinAlgError:
        regular = np.isfinite(np.linalg.slogdet(matrices)[1])
        result = np.full(right.shape, np.nan)
        result[regular] = np.linalg.solve(matrices[regular], right[regular])
        return result


def _eigenvalues(matrices: Vector) -> Vector:
    finite = np.isfinite(matrices).all(axis=(1, 2))
    result = np.full(matrices.shape[:2], np.nan, complex)
    result[finite] = np.linalg.eigvals(matrices[finite])
    return result


class _Batch:
    """Takes its structure from one solved row. In every array, the first axis is the row."""

    def __init__(self, solved: NextGeneration, model: Model) -> None:
        self.solved, self.model, self.balance = solved, model, solved.disease_free.balance
        self.dynamics, self.unknowns = self.balance.dynamics, self.balance.positions

    def solve(self, table: ValueColumns) -> tuple[Vector, Vector]:
        """The disease-free states, and R, which is NaN for each row that is in doubt."""
        parameters = _parameters(self.model, table)
        initial = {**_evaluate(self.model, self.model.initial_expressions, parameters), **table}
        counts = np.array([initial[name] for name in self.balance.model.compartments])
        state = self._disease_free(self.balance.put_back(counts).T, parameters.T)
        possible = np.min([initial[name] for name in self.model.compartments], axis=0) >= 0
        # Whether R holds at every size of a growing population is checked row by row.
        possible &= not self.solved.disease_free.growths
        return state, np.where(possible, self._radius(state, parameters.T), np.nan)

    def _rates(self, state: Vector, parameters: Vector) -> Vector:
        return self.dynamics.flows.across(np.zeros(len(state)), state.T, parameters.T).T

    def _slopes(self, weights: Vector, state: Vector, parameters: Vector) -> Vector:
        """The derivatives, by each compartment, of weighted sums of the flows."""
        slopes, (count, size) = self.dynamics.by_state, state.shape
        entries = slopes.entries.across(np.zeros(count), state.T, parameters.T).reshape(-1, count)
        entries[np.abs(entries) < 1e-45] = 0
        rows, terms = np.nonzero(weights[:, slopes.rows])
        gather = sparse.coo_array(
            (weights[rows, slopes.rows[terms]], (rows * size + slopes.columns[terms], terms)),
            (len(weights) * size, len(entries)),
        )
        return (gather.tocsr() @ entries).T.reshape(count, len(weights), size)

    def _jacobian(self, state: Vector, parameters: Vector) -> Vector:
        living = np.where(state == 0, TRACE, state)
        return self._slopes(self.dynamics.stoichiometry, living, parameters)

    def _among(self, matrices: Vector, members: list[int]) -> Vector:
        return matrices[:, members][:, :, members]

    def _disease_free(self, start: Vector, parameters: Vector) -> Vector:
        filled = np.isin(np.arange(start.shape[1]), self.unknowns)
        here, there = (
            self._among(self._jacobian(x, parameters), self.unknowns)
            for x in (start, 1.7 * start + filled)
        )
        linear = np.isclose(here, there, rtol=1e-12, atol=0).all(axis=(1, 2))
        state = self._settled(start, start, parameters)
        if not linear.all():
            state[~linear] = self._agreed(state[~linear], start[~linear], parameters[~linear])
        return state

    def _agreed(self, found: Vector, start: Vector, parameters: Vector) -> Vector:
        """With two stable states, only a run from the initial numbers can choose between them."""
        typical = np.broadcast_to(self.solved.disease_free.state, start.shape)
        model, doubtful = self.balance.model, np.zeros(len(start), bool)
        for guess in (typical, typical * 1e-4, typical * 0.1, typical * 10, typical * 1e4):
            other = self._settled(guess, start, parameters)
            found = np.where(np.isnan(found), other, found)
            doubtful |= (np.abs(other - found) > 1e-8 * np.abs(found)).any(axis=1)
        reading = reading_of(model)
        for name in reading.transmission.hosts:
            if reading.individuals.pools_of(name):
                continue
            doubtful |= ~found[:, self.dynamics.positions(model.populations[name])].any(axis=1)
        return np.where(doubtful[:, None], np.nan, found)

    def _settled(self, guess: Vector, start: Vector, parameters: Vector) -> Vector:
        """Newton's method. NaN unless it ends at a stable steady state with no negatives."""
        leaders, weights, unknowns = self.balance.leaders, self.balance.weights, self.unknowns
        state, moving, scale = guess.copy(), np.arange(len(guess)), guess.max(axis=1, keepdims=True)
        for _ in range(_NEWTON_STEPS):
            x, p = state[moving], parameters[moving]
            residual = self._rates(x, p) @ self.dynamics.stoichiometry.T
            residual[:, leaders] = (x - start[moving]) @ weights.T
            jacobian = self._jacobian(x, p)
            jacobian[:, leaders] = weights
            step = _solve(self._among(jacobian, unknowns), residual[:, unknowns, None])[:, :, 0]
            x[:, unknowns] -= step
            state[moving] = x
            enough = 1e-12 * np.abs(x[:, unknowns]) + 1e-25 * scale[moving]
            moving = moving[(np.abs(step) > enough).any(axis=1)]
            if not len(moving):
                break
        state[state <= 1e-13 * np.maximum(scale, state.max(axis=1, keepdims=True))] = 0
        state[~self._sound(state, start, parameters)] = np.nan
        return state

    def _sound(self, state: Vector, start: Vector, parameters: Vector) -> Vector:
        leaders, weights, moves = self.balance.leaders, self.balance.weights, self.dynamics
        rates, jacobian = self._rates(state, parameters), self._jacobian(state, parameters)
        size = np.abs(rates) @ np.abs(moves.stoichiometry.T)
        size += np.einsum("rij,rj->ri", np.abs(jacobian), state)
        sound = (np.abs(rates @ moves.stoichiometry.T) <= 1e-10 * size).all(axis=1)
        totals = (state + start) @ np.abs(weights.T)
        sound &= (np.abs((state - start) @ weights.T) <= 1e-10 * totals).all(axis=1)
        draining = [flow.source in self.model.infected for flow in self.balance.model.flows]
        sound &= ~rates[:, draining].any(axis=1)
        # An empty state means that the hosts died out, unless the model does not list them.
        sound &= state.any(axis=1) | bool(reading_of(self.model).wiring.draws or not self.unknowns)
        # The solved row's totals must be conserved at these values too.
        own = jacobian[:, :, self.unknowns]
        sound &= (np.abs(weights @ own) <= 1e-13 * np.abs(weights) @ np.abs(own)).all(axis=(1, 2))
        free = [row for row in self.unknowns if row not in leaders]
        reduced = self._among(jacobian, free) - jacobian[:, free][:, :, leaders] @ weights[:, free]
        growth = _eigenvalues(reduced[sound]).real.max(axis=1, initial=-np.inf)
        sound[sound] = growth < -1e-10 * np.abs(own[sound]).max(axis=(1, 2), initial=0)
        return sound

    def _matrices(self, state: Vector, parameters: Vector, seeds: Vector | float) -> Vector:
        infected, new, seeded = self.solved.positions, self.solved.infections, state.copy()
        seeded[:, infected] = seeds
        weights = np.vstack([new, new - self.dynamics.stoichiometry[infected]])
        return self._slopes(weights, seeded, parameters)[:, :, infected]

    def _radius(self, state: Vector, parameters: Vector) -> Vector:
        """The spectral radius of F V⁻¹, where the hypotheses of `NextGeneration.check` hold."""
        size = len(self.solved.positions)
        both = self._matrices(state, parameters, TRACE)
        nearby = self._matrices(state, parameters, 1e-70 * np.arange(1, size + 1))
        F, V = both[:, :size], both[:, size:]
        sound = np.isfinite(state).all(axis=1)
        sound &= np.isclose(both, nearby, rtol=1e-9, atol=1e-30).all(axis=(1, 2))
        jumps = switched_by_first_cases(self.dynamics, self.solved.positions, state, parameters)
        sound &= ~jumps.any(axis=1)
        sound &= ((F >= 0) & (V * (1 - np.eye(size)) <= 0)).all(axis=(1, 2))
        solution = _solve(V, np.concatenate([F, np.ones((len(F), size, 1))], axis=2))
        stays = solution[:, :, size:]
        sound &= ((stays > 0) & (np.abs(V) @ stays < 1e12)).all(axis=(1, 2))
        return np.where(sound, np.abs(_eigenvalues(solution[:, :, :size])).max(axis=1), np.nan)
