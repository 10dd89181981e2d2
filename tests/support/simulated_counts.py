"""Counts simulated from known values, for checking that intervals cover them."""

from pathlib import Path

import numpy as np

import lyssa

MODEL = Path(__file__).parents[2] / "examples" / "serengeti.toml"
TRUTH = {"R0": 1.5, "k": 1500.0, "E": 3.0}
DISPERSION = 12


def true_model():
    return lyssa.load(MODEL).with_parameters(TRUTH, incursions=2, I=0)


def write_counts(path, seed, months=60, dispersion=DISPERSION, reporting=1):
    """The means come from SciPy's solver, not from the one that fitting uses."""
    means = reporting * np.diff(
        lyssa.simulate(true_model(), f"{months} months", "1 month")["total_onset"]
    )
    counts = np.random.default_rng(seed).negative_binomial(
        dispersion, dispersion / (dispersion + means)
    )
    rows = (
        f"{2010 + index // 12}-{index % 12 + 1:02},{count}" for index, count in enumerate(counts)
    )
    path.write_text("\n".join(["month,cases", *rows]))
    return counts


def covered(path, seed):
    """For each true value and R, whether a fit that starts elsewhere covers it."""
    write_counts(path, seed)
    start = true_model().with_parameters(R0=1.1, k=300, E=10)
    result = lyssa.fit(start, path, {"onset": "cases"}, list(TRUTH), seed=seed)
    intervals = {**result.estimates, "R": result.reproduction_number}
    return {
        name: intervals[name].low <= value <= intervals[name].high
        for name, value in (TRUTH | {"R": 1.2}).items()
    }
