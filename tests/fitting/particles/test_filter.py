"""The filter's likelihood, against the forward algorithm on chains that are small enough."""

from functools import cache

import numpy as np
import pytest
from pytest import approx
from scipy import linalg, special, stats

import lyssa
from lyssa.engine.ensembles.executors import executor
from lyssa.fitting.likelihood import POISSON
from lyssa.fitting.observations import read_observations
from lyssa.fitting.particles.filter import ParticleFilter, resample
from lyssa.fitting.problem import Problem
from lyssa.fitting.unknowns import read_unknowns

CHAIN = """format = 1
time_unit = "year"
initial = { S = 5, I = 1 }
parameters = { beta = 18, gamma = 12, imports = 2 }
[flows]
infection = "S -> I : (beta * I / 6 + imports) * S"
recovery = "I -> S : gamma * I"
[strategies.changing]
windows = [{ from = 0.25, until = 0.5, set = { imports = 6 } }]
pulses = [{ at = 0.5, move = "I -> S", share = 0.6 }]
"""
COUNTS = [2, 1, np.nan, 4, 3, 5, 1, 0, 2]
SICK, EVENTS = np.arange(7), np.arange(40)


@cache
def month(beta, imports):
    """The chances of going from i to j infected with c infections, by i, j and c."""
    rates = np.zeros((7, 40, 7, 40))
    for i in SICK:
        rates[i, EVENTS[:-1], min(i + 1, 6), EVENTS[1:]] = (beta * i / 6 + imports) * (6 - i)
        rates[i, EVENTS, max(i - 1, 0), EVENTS] = 12 * i
    flat = rates.reshape(280, 280)
    return linalg.expm((flat - np.diag(flat.sum(axis=1))) / 12).reshape(rates.shape)[:, 0]


def exact(beta, chance_of, changing=False, start=(0, 1, 0, 0, 0, 0, 0)):
    forward, usual, raised = np.array(start, float), month(beta, 2), month(beta, 6)
    for period, count in enumerate(COUNTS):
        if changing and period == 6:
            forward = forward @ stats.binom.pmf(SICK, SICK[:, None], 0.4)
        moves = raised if changing and 3 <= period < 6 else usual
        forward = forward @ (moves @ (np.ones(40) if np.isnan(count) else chance_of(count)))
    return np.log(forward.sum())


@pytest.fixture
def passes(build, tmp_path):
    def run(betas, likelihood, share, k=POISSON, strategy=None, text=CHAIN, workers=1):
        rows = (f"2020-{i + 1:02},{'' if np.isnan(c) else c}" for i, c in enumerate(COUNTS))
        (tmp_path / "counts.csv").write_text("\n".join(["month,cases", *rows]))
        model, table = build(text), lyssa.data(tmp_path / "counts.csv")
        seen = read_observations(model, table, {"infection": "cases"})
        problem = Problem(model, strategy, seen, read_unknowns(model, "beta"), [share], k < POISSON)
        points = np.log(np.array(betas, float))[:, None]
        with executor(workers, None) as pool:
            return ParticleFilter(problem, likelihood, pool).run(
                points, np.full(points.shape, k), 200, np.random.default_rng(1)
            )

    return run


def log_mean(logs):
    return special.logsumexp(logs) - np.log(len(logs))


@pytest.mark.parametrize(
    ("likelihood", "share", "k", "chance_of"),
    [
        ("binomial", 1, POISSON, lambda count: 1.0 * (count == EVENTS)),
        ("binomial", 0.7, POISSON, lambda count: stats.binom.pmf(count, EVENTS, 0.7)),
        ("poisson", 0.7, POISSON, lambda count: stats.poisson.pmf(count, 0.7 * EVENTS)),
        ("negative-binomial", 1, 3, lambda count: stats.nbinom.pmf(count, 3, 3 / (3 + EVENTS))),
    ],
)
@pytest.mark.parametrize("strategy", [None, "changing"])
def test_the_likelihood_is_the_exact_one(passes, likelihood, share, k, chance_of, strategy):
    logs = passes([18, 40] * 300, likelihood, share, k, strategy).log_likelihood
    wanted = [exact(beta, chance_of, bool(strategy)) for beta in (18, 40)]
    assert [log_mean(logs[::2]), log_mean(logs[1::2])] == approx(wanted, abs=0.07)


def test_a_fractional_start_is_a_mixture_of_whole_ones(passes):
    text = CHAIN.replace("S = 5, I = 1", "S = 0, I = 0.3").replace("* S", "* (6 - I)")
    text = text.replace("S -> I :", "-> I :").replace("I -> S :", "I -> :")
    logs = passes([18] * 500, "binomial", 1, text=text).log_likelihood
    wanted = exact(18, lambda count: 1.0 * (count == EVENTS), start=(0.7, 0.3, 0, 0, 0, 0, 0))
    assert log_mean(logs) == approx(wanted, abs=0.05)


def test_a_seed_gives_the_same_passes_with_any_number_of_workers(passes):
    one, three = (passes([18] * 40, "poisson", 1, workers=n).log_likelihood for n in (1, 3))
    assert one.tolist() == three.tolist() and len(set(one)) == 40


def test_a_value_that_cannot_be_run_does_not_spoil_its_neighbors(passes):
    text = CHAIN.replace("gamma * I", "(30 - beta) * I")
    logs = passes([18, 40] * 2, "poisson", 1, text=text).log_likelihood
    assert np.isfinite(logs[::2]).all() and np.isneginf(logs[1::2]).all()


def test_resampling_gives_each_its_share_to_within_one():
    generator = np.random.default_rng(1)
    weights = generator.exponential(size=(50, 30)) * (generator.random((50, 30)) < 0.5)
    copies = np.bincount(resample(weights, 70, generator), minlength=1500).reshape(50, 30)
    assert (copies.sum(axis=1) == 70).all()
    assert abs(copies - 70 * weights / weights.sum(axis=1, keepdims=True)).max() < 1
