"""A term that is 0/0 in an empty group is left out, so a verdict holds only while it is empty."""

import pytest

import lyssa

PREDATORS = """\
format = 1
time_unit = "year"
infected = ["I"]
initial = { S = 990, I = %s, F = 0, M = 0, Young = 0, V = 0 }
[flows]
births = "-> S : 100"
infection = "S -> I : 0.006 * S * I / (1 + 0.01 * I)"
deaths = ["S -> : 0.1 * S", "I -> : 1.6 * I", "F -> : 0.2 * F", "M -> : 0.2 * M", "V -> : V"]
predation = "I -> : 0.01 * F * I"
mating = "-> Young : 4 * F * M / (F + M)"
growing = ["Young -> F : Young", "Young -> M : Young"]
"""


@pytest.mark.parametrize("infected", [10, 0])
def test_each_verdict_names_the_group_that_must_stay_empty(build, infected):
    model = build(PREDATORS % infected)
    claims = lyssa.prove(model).claims
    condition = "Only for solutions that start with nobody in F, M or Young, as now."
    assert claims["boundedness"].verdict == "proved"
    for claim in claims.values():
        assert condition in claim.conditions or claim.verdict not in ("proved", "refuted")
    # The condition is needed: two predators multiply without bound.
    assert lyssa.simulate(model.with_parameters(F=1, M=1), until=20)["F"][-1] > 1e4
