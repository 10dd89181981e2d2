"""Counts from exact stochastic runs with known values, for checking that intervals hold them."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

import lyssa


class Case(NamedTuple):
    path: Path
    truth: dict
    start: dict
    reporting: float


CASES = {
    "chance": Case(Path(__file__).parent / "faults" / "chance.toml", {"R0": 1.3}, {"R0": 2}, 1),
    "incursions": Case(
        Path(__file__).parents[2] / "examples" / "serengeti.toml",
        {"R0": 1.2, "incursions": 20},
        {"R0": 2, "incursions": 5},
        0.5,
    ),
}


def write_counts(path, name, seed, months=96):
    case = CASES[name]
    model = lyssa.load(case.path).with_parameters(case.truth)
    run = lyssa.simulate(
        model, f"{months} months", "1 month", stochastic=True, exact=True, runs=1, seed=seed
    )
    events = np.diff(np.ravel(run["total_onset"])).round().astype(int)
    counts = np.random.default_rng(seed).binomial(events, case.reporting)
    rows = (f"{2010 + i // 12}-{i % 12 + 1:02},{count}" for i, count in enumerate(counts))
    path.write_text("\n".join(["month,cases", *rows]))
    return counts


def fit_counts(path, name, seed, **options):
    """From other values than the true ones."""
    case = CASES[name]
    model = lyssa.load(case.path).with_parameters(case.start)
    observe, unknowns = {"onset": "cases"}, list(case.truth)
    return lyssa.fit(model, path, observe, unknowns, reporting=case.reporting, seed=seed, **options)


def holds(result, name):
    found = result.estimates
    return {key: found[key].low <= v <= found[key].high for key, v in CASES[name].truth.items()}
