import math

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import expm

import lyssa

HEAD = 'format = 1\ntime_unit = "year"\n'


@pytest.mark.parametrize("response", ["if(I > 0, 0.2, 0)", "0.2*ceil(I/100)"])
def test_a_flow_that_can_jump_is_not_leaped(build, response):
    model = build(
        HEAD + "initial = { S = 20000, V = 0, I = 0 }\n[flows]\n"
        f'a = "-> I : 20"\nb = "I -> : 50*I"\nc = "S -> V : {response}*S"'
    )
    # The mean of S by the Feynman-Kac formula, on the chain of I alone.
    chain = np.diag([20.0] * 19, 1) + np.diag(50.0 * np.arange(1, 20), -1)
    chain -= np.diag(chain.sum(axis=1) + 0.2 * (np.arange(20) > 0))
    left = lyssa.simulate(model, 10, 10, stochastic=True, runs=1000, seed=1)["S"][:, -1]
    assert left.mean() == approx(
        20000 * expm(chain * 10)[0].sum(), abs=4 * float(left.std()) / 1000**0.5
    )


def test_a_flow_far_from_its_switch_is_still_leaped(build):
    """One by one, these events would pass the limit on a run's steps."""
    model = build(HEAD + 'initial = { S = 1e12 }\n[flows]\na = "S -> : if(S > 0, S, 0)"')
    runs = lyssa.simulate(model, 1, 1, stochastic=True, runs=4, seed=1)
    assert runs["S"][:, -1].values == approx(1e12 / math.e, rel=1e-3)
