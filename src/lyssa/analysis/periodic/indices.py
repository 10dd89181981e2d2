"""Normalized sensitivity indices of a periodic R, by central differences on the same cells.

R keeps the log of the multiplier at zero, so one solve gives its change, with no search for R.
"""

from math import exp

from lyssa.analysis.algebra.rational import Budget
from lyssa.analysis.equilibria.balance import NotDefined
from lyssa.analysis.periodic.floquet import Floquet
from lyssa.errors import InputError

_STEP = 1e-4


def periodic_indices(floquet: Floquet, budget: Budget) -> dict[str, float]:
    """Those that are undefined, or for which there was no time, are left out."""
    R = floquet.value
    if R == 0:
        return {}
    tied = [group for group, value in floquet.values.items() if value > R * (1 - 1e-9)]
    up, now, down = (
        {group: floquet.log_multiplier(group, R * exp(side * _STEP)) for group in tied}
        for side in (1, 0, -1)
    )

    def change(name: str, value: float) -> float:
        """In the log of R, over the step."""
        there = floquet.nearby(floquet.cycle.with_parameters({name: value}), same_cells=True)
        return max(2 * (there.log_multiplier(g, R) - now[g]) / (down[g] - up[g]) for g in tied)

    found = {}
    for name, parameter in floquet.cycle.model.parameters.items():
        if parameter.value == 0:
            found[name] = 0.0
        elif not budget.spent:
            try:
                rise, fall = (change(name, parameter.value * exp(s * _STEP)) for s in (1, -1))
            except (NotDefined, InputError):
                continue
            if abs(rise + fall) < 0.01 * (0.1 + abs(rise)):
                found[name] = round((rise - fall) / 2, 6) + 0.0
    return found
