"""Time pypomp's particle filter on chance.toml, for particle.py. It does not need Lyssa.

pypomp takes fixed steps: here 30 a month, of Euler's multinomial scheme, with its own fast
samplers. It is timed both as usually written and vectorized by hand, as it advises for a CPU.
"""

import json
import sys
import time
import tomllib
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pypomp
from jax.scipy.stats import nbinom
from pypomp.random import fast_binomial, fast_poisson

MODEL = tomllib.loads(Path(sys.argv[1]).read_text())
PARTICLES, PASSES, DISPERSION = map(int, sys.argv[3:])
STEPS_A_MONTH = 30
Values = dict[str, Any]


def start(theta_: Values, key: Any, covars: Any, t0: float) -> Values:
    return {name: float(count) for name, count in MODEL["initial"].items()} | {"onsets": 0.0}


def step(X_: Values, theta_: Values, key: Any, covars: Any, t: float, dt: float) -> Values:
    S, E, I = X_["S"], X_["E"], X_["I"]
    mu, sigma, alpha = theta_["mu"], theta_["sigma"], theta_["alpha"]
    keys, ones = iter(jax.random.split(key, 7)), jnp.ones_like(S)
    force = theta_["R0"] * alpha * I / (S + E + I + theta_["k"] * I)

    def leaving(count: Any, rate: Any) -> Any:
        return fast_binomial(next(keys), count, -jnp.expm1(-rate * dt) * ones)

    from_s, from_e = leaving(S, force + mu), leaving(E, sigma + mu)
    infections = fast_binomial(next(keys), from_s, force / (force + mu))
    onsets = fast_binomial(next(keys), from_e, sigma / (sigma + mu) * ones)
    births = fast_poisson(next(keys), mu * 50000 * dt * ones)
    arrivals = fast_poisson(next(keys), theta_["imports"] * dt * ones)
    # At this chance of leaving, a rabid dog is infectious for its true mean time.
    deaths = fast_binomial(next(keys), I, (alpha + mu) * dt * ones)
    return {
        "S": S + births - from_s,
        "E": E + infections + arrivals - from_e,
        "I": I + onsets - deaths,
        "onsets": X_["onsets"] + onsets,
    }


@pypomp.vectorized
def step_all(X_: Values, theta_: Values, key: Any, covars: Any, t: float, dt: float) -> Values:
    return step(X_, theta_, key, covars, t, dt)


def log_density(Y_: Values, X_: Values, theta_: Values, covars: Any, t: float) -> Any:
    mean = jnp.maximum(X_["onsets"], 1e-3)
    return nbinom.logpmf(Y_["cases"], DISPERSION, DISPERSION / (DISPERSION + mean))


def passes(process: Any) -> dict[str, list[float]]:
    counts = pd.read_csv(sys.argv[2])[["cases"]].astype(float)
    counts.index = np.arange(1, len(counts) + 1) / 12
    model = pypomp.Pomp(
        ys=counts,
        theta=pypomp.PompParameters({k: float(v) for k, v in MODEL["parameters"].items()}),
        statenames=["S", "E", "I", "onsets"],
        t0=0.0,
        rinit=start,
        rproc=process,
        dmeas=log_density,
        nstep=STEPS_A_MONTH,
        accumvars=["onsets"],
    )
    seconds, logs = [], []
    for seed in range(PASSES + 1):
        started = time.process_time()
        model.pfilter(PARTICLES, key=jax.random.key(seed))
        logs.append(float(np.ravel(model.theta.logLik)[0]))
        seconds.append(time.process_time() - started)
    return {"seconds": seconds[1:], "log_likelihood": logs[1:]}


if __name__ == "__main__":
    name = f"pypomp {pypomp.__version__}"
    print(json.dumps({name: passes(step), f"{name}, vectorized": passes(step_all)}))
