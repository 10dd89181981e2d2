"""The limits on integrals as a search sees them: how far each is passed, and at what price."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog

from lyssa.analysis.optimal_control.shooting import Shooting, Sweep
from lyssa.vector import Vector


def typical_sizes(shooting: Shooting) -> Vector:
    """The size of each total with the controls midway."""
    middle = np.tile(shooting.problem.ends.mean(axis=0), len(shooting.times))
    return np.nan_to_num(shooting.size(shooting.sweep(middle)), posinf=0)


def limit_units(shooting: Shooting) -> Vector:
    """Each limit's bound, or for a bound of zero its integral with the controls midway."""
    units = np.abs(shooting.problem.limit_bounds)
    if units.all():
        return units
    typical = typical_sizes(shooting)[1:]
    return np.select([units > 0, typical > 0], [units, typical], 1)


def overshoot(shooting: Shooting, totals: Vector) -> Vector:
    """The share by which each limit is passed."""
    problem = shooting.problem
    return problem.limit_signs * (totals[1:] - problem.limit_bounds) / limit_units(shooting)


def limit_slopes(shooting: Shooting, sweep: Sweep) -> Vector:
    """Of each limit's overshoot, by the controls' values."""
    problem = shooting.problem
    weights = np.eye(len(sweep.totals))[1:] * (problem.limit_signs / limit_units(shooting))[:, None]
    slopes = [shooting.gradient(sweep, own)[0] for own in weights]
    return np.reshape(slopes, (len(weights), len(problem.controls), len(shooting.times)))


def limit_prices(shooting: Shooting, values: Vector) -> Vector | None:
    """The multipliers that leave the least to gain, to first order."""
    sweep = shooting.sweep(values)
    size = shooting.size(sweep)[0] or 1
    low, high = shooting.problem.ends
    shares = ((values - low) / (high - low)).ravel()
    slopes = shooting.gradient(sweep, np.eye(len(sweep.totals))[0])[0] / size
    # Scaled up, since the solver's tolerances are absolute.
    found = linprog(
        (1e6 * slopes * (high - low)).ravel(),
        (limit_slopes(shooting, sweep) * (high - low)).reshape(-1, values.size),
        (-overshoot(shooting, sweep.totals)).clip(0),
        bounds=np.column_stack([-shares, 1 - shares]),
    )
    if not found.success:
        return None
    return np.abs(found.ineqlin.marginals) * size / 1e6 / limit_units(shooting)


@dataclass(frozen=True)
class Merit:
    signs: Vector
    bounds: Vector
    multipliers: Vector
    penalties: Vector

    def prices(self, totals: Vector) -> Vector:
        return (self.multipliers + self.penalties * self.signs * (totals[1:] - self.bounds)).clip(0)

    def value(self, totals: Vector) -> float:
        added = (self.prices(totals) ** 2 - self.multipliers**2) / (2 * self.penalties)
        return totals[0] + added.sum()

    def weights(self, totals: Vector) -> Vector:
        return np.append(1, self.signs * self.prices(totals))
