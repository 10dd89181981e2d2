"""The disease-free state: where the populations settle when nobody is infected."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from lyssa.analysis.equilibria.balance import Balance, NotDefined
from lyssa.analysis.equilibria.growth import Growth, thinned
from lyssa.analysis.equilibria.stability import spectrum
from lyssa.errors import listed
from lyssa.model.expressions.trees import evaluate
from lyssa.model.model import Model
from lyssa.model.reading.importation import without_importation
from lyssa.model.reading.reading import reading_of
from lyssa.vector import Vector


@dataclass(frozen=True, eq=False)
class DiseaseFree:
    balance: Balance
    """Its model has importation switched off."""
    state: Vector
    growths: tuple[Growth, ...] = ()
    """The populations that never settle in size. The model holds those at their initial size."""

    @property
    def model(self) -> Model:
        return self.balance.model

    @property
    def counts(self) -> dict[str, float]:
        return dict(zip(self.model.compartments, self.state.tolist(), strict=True))

    @property
    def empty_populations(self) -> list[str]:
        counts, reading = self.counts, reading_of(self.model)
        empty = [
            n for n, members in self.model.populations.items() if not any(map(counts.get, members))
        ]
        return [
            name
            for name in empty
            if name in reading.transmission.hosts
            and reading.individuals.head_count(name, counts) <= 0
        ]

    def growth_rate(self, growth: Growth) -> float:
        counts = {name: Fraction(count) for name, count in self.counts.items()}
        return float(evaluate(growth.rate, {**self.model.values, **counts}))

    def with_parameters(self, values: Mapping[str, float | Fraction]) -> "DiseaseFree":
        """The state at other values: from this one where that works, and afresh otherwise."""
        model = self.model.with_parameters(values)
        moved = _settled(replace(self.balance, model=model), self.state)
        found = moved if moved and not moved.empty_populations else _solve(model)
        return _growing(found, self.growths) if self.growths else found


def disease_free_state(model: Model, growing: bool = False) -> DiseaseFree:
    """`model` has constant rates. Raises NotDefined where no population settles.

    With `growing`, one that settles only in its makeup will do, though that is no equilibrium.
    """
    require_listed_infection(model)
    closed = without_importation(reading_of(model).transmission)
    try:
        return _solve(closed)
    except NotDefined as unsettled:
        held, growths = thinned(closed) if growing else (closed, ())
        if not growths:
            raise
        try:
            return _growing(_solve(held), growths)
        except NotDefined:
            raise unsettled from None


def require_listed_infection(model: Model) -> None:
    if not model.infected:
        raise NotDefined(
            "The model names no infected compartments, so it has no reproduction number. "
            'To analyze it, add a line such as infected = ["E", "I"].'
        )
    if hidden := reading_of(model).transmission.hidden:
        raise NotDefined(
            f"Infection fills {listed(hidden)}, which then leads to more of it with nobody listed "
            f'as infected, as in relapse or a reservoir. Add {listed(hidden)} to "infected" to '
            "get R."
        )


def _growing(found: DiseaseFree, growths: tuple[Growth, ...]) -> DiseaseFree:
    if any(growth.outgrows_arrivals and found.growth_rate(growth) <= 0 for growth in growths):
        raise NotDefined("The population no longer outgrows its arrivals.")
    return replace(found, growths=growths)


def _solve(model: Model) -> DiseaseFree:
    uninfected = [name for name in model.compartments if name not in model.infected]
    balance = Balance.of(model, uninfected, reading_of(model).transmission.homes)
    partial = None
    for guess in _guesses(balance):
        found = _settled(balance, guess)
        if found and not found.empty_populations:
            _require_no_drain(found)
            return found
        if found and found.state.any():
            partial = partial or found
    if partial:
        _require_no_drain(partial)
        return partial
    raise NotDefined(
        "Without the disease the population does not settle at any size above zero: it dies out, "
        "grows without bound, keeps cycling or is driven negative. So there is no disease-free "
        "state, and no reproduction number. Check the births against the deaths and other losses."
    )


def _guesses(balance: Balance) -> Iterator[Vector]:
    start, rows = balance.start, balance.positions
    filled = np.zeros_like(start)
    filled[rows] = 1
    here, there = (balance.slopes(x)[np.ix_(rows, rows)] for x in (start, 1.7 * start + filled))
    if np.allclose(here, there, rtol=1e-12, atol=0):  # linear, so there is one answer at most
        yield start
        return
    yield long_run(balance, start, rows)
    for exponent in range(-2, 13, 2):
        yield filled * 10.0**exponent


def long_run(balance: Balance, start: Vector, rows: Sequence[int]) -> Vector:
    """Roughly where those compartments end up, with the others held still."""
    from scipy.integrate import odeint

    state, moving = start.copy(), list(rows)

    def change(values: Vector, _: float) -> Vector:
        state[moving] = values
        return balance.dynamics.change(0, state, balance.parameters)[moving]

    def jacobian(values: Vector, _: float) -> Vector:
        state[moving] = values
        return balance.slopes(state)[np.ix_(moving, moving)]

    values = start[moving]
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        for span in (1e1, 1e3, 1e5, 1e8):
            path, details = odeint(
                change,
                values,
                [0, span],
                Dfun=jacobian,
                rtol=1e-6,
                atol=1e-14,
                mxstep=1500,
                full_output=True,
            )
            if not np.isfinite(path[-1]).all():
                break
            values = path[-1]
            if details["tcur"][-1] < span:
                break
    state[moving] = values
    return state


def _settled(balance: Balance, guess: Vector) -> DiseaseFree | None:
    state = balance.polish(guess, balance.positions)
    if state is None or not spectrum(balance, state, balance.positions).stable:
        return None
    return DiseaseFree(balance, state)


def _require_no_drain(found: DiseaseFree) -> None:
    balance, model = found.balance, found.model
    rates = balance.dynamics.flows(0, found.state, balance.parameters)
    scale = 1e-12 * np.abs(rates).max()
    active = [
        flow.name
        for flow, rate in zip(model.flows, rates, strict=True)
        if flow.source in model.infected and abs(rate) > scale
    ]
    if active:
        raise NotDefined(
            f"{listed(active)} goes on emptying an infected compartment when nobody is infected, "
            "so there is no disease-free state. Make its rate shrink with that compartment."
        )
