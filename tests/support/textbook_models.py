"""The thirty textbook models, with illustrative values, and a check of a proof by simulation."""

from fractions import Fraction
from itertools import pairwise, product

import numpy as np
import sympy
from scipy.integrate import solve_ivp

INCIDENCE = {
    "mass-action": "beta * S * I / 1000",
    "standard": "beta * S * I / ({N})",
    "saturating": "beta * S * I / (1000 * (1 + a * I))",
}
BIRTHS = {"constant": "1000 * mu", "proportional": "mu * ({N}) + alpha * I"}
"""Births in proportion also replace deaths from disease, or the population would have no level."""
VALUES = {"mu": 0.1, "beta": 6, "gamma": 1.5, "sigma": 3, "omega": 0.4, "alpha": 0.5, "a": 0.01}
TEXTBOOK = list(product(["SIS", "SIR", "SIRS", "SEIR", "SEIRS"], INCIDENCE, [False, True]))


def textbook(course, incidence, deadly, births="constant", **values):
    """`incidence` and `births` are keys of the tables above, or formulas."""
    names = list(dict.fromkeys(course))
    total = " + ".join(names)
    values = VALUES | values | ({} if deadly else {"alpha": 0})
    rates = {"S": INCIDENCE.get(incidence, incidence), "E": "sigma * E", "I": "gamma * I"}
    rates["R"] = "omega * R"
    flows = [f"-> S : {BIRTHS.get(births, births)}", "I -> : alpha * I"]
    flows += [f"{a} -> {b} : {rates[a]}" for a, b in pairwise(course)]
    flows += [f"{name} -> : mu * {name}" for name in names]
    initial = dict.fromkeys(names, 0) | {"S": 990, "I": 10}
    return "\n".join(
        [
            'format = 1\ntime_unit = "year"',
            f"infected = {[name for name in names if name in 'EI']}",
            "[initial]",
            *(f"{name} = {value}" for name, value in initial.items()),
            "[parameters]",
            *(f"{name} = {value}" for name, value in values.items()),
            "[flows]",
            *(f'flow_{i} = "{flow.format(N=total)}"' for i, flow in enumerate(flows)),
        ]
    )


def random_values(generator):
    """Rates that span two orders of magnitude, with R between 1.1 and 20."""
    ranges = {"mu": (0.01, 1), "gamma": (0.3, 30), "sigma": (0.5, 50), "omega": (0.03, 3)}
    ranges |= {"alpha": (0.03, 3), "a": (0.001, 0.1), "beta": (1.1, 20)}
    v = {name: float(np.exp(generator.uniform(*np.log(ends)))) for name, ends in ranges.items()}
    v["beta"] *= (v["mu"] + v["gamma"] + v["alpha"]) * (1 + v["mu"] / v["sigma"])
    return {name: float(f"{value:.3g}") for name, value in v.items()}


def farthest_end(model, certificate, generator, starts):
    """The largest relative distance from the certificate's state, after runs from scattered starts.

    The runs are in logarithms, so that the deepest trough of infection is still followed.
    """
    names = model.compartments
    values = {sympy.Symbol(name): value for name, value in model.values.items()}
    rates = [model.equations[name].subs(values) for name in names]
    change = sympy.lambdify([sympy.symbols(names)], rates)
    given = (certificate["state"][name] for name in names)
    state = np.array([float(Fraction(v if isinstance(v, str) else v[0])) for v in given])

    def relative_change(_, logs):
        counts = np.exp(np.clip(logs, -600, 60))
        return np.array(change(counts)) / counts

    worst = 0
    for _ in range(starts):
        start = state * 10 ** generator.uniform(-3, 1, len(names))
        for law in certificate["laws"]:
            weights = np.array([float(Fraction(law["weights"].get(name, 0))) for name in names])
            start[weights != 0] *= float(Fraction(law["total"])) / (weights @ start)
        run = solve_ivp(relative_change, (0, 2e4), np.log(start), "LSODA", rtol=1e-9, atol=1e-9)
        worst = max(worst, abs(np.exp(run.y[:, -1]) / state - 1).max())
    return worst
