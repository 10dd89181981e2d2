"""How dogs are replaced, and how fast that wears their immunity away."""

import math
from typing import NamedTuple

from lyssa.vector import Vector


class Demography(NamedTuple):
    """Rates are per year."""

    unowned: float
    turnover: float
    replacement: float
    waning: float
    growth: float
    density_dependence: float


def immunity_loss(waning: float, turnover: float, growth: float) -> float:
    """Pups replace the immune that die, and dilute the rest."""
    return waning + max(turnover + growth, 0)


def routine_rates(shares: Vector, loss: float) -> Vector:
    """The steady rates that keep as many immune, on average, as one round a year would."""
    peak = shares / (1 - (1 - shares) * math.exp(-loss))
    mean = peak * -math.expm1(-loss) / loss
    return loss * mean / (1 - mean)
