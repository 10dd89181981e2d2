"""A term that is 0/0 in an empty group is left out, so a verdict holds only while it is empty."""

import pytest
from pytest import approx

import lyssa
from lyssa.analysis.equilibria.empty_groups import assumed_empty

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
    assert "Nobody starts in F, M and Young" in lyssa.analyze(model, formulas=False).notes[0]


JACKALS = """\
format = 1
time_unit = "year"
infected = ["I", "J"]
initial = { S = 990, I = 10, T = 0, J = 0 }
[flows]
births = ["-> S : 100", "-> T : %s"]
dogs = "S -> I : 0.8 * (%s) * S * I / (S + I)"
jackals = "T -> J : 30 * T * J / (T + J)"
deaths = ["S -> : 0.1 * S", "I -> : 1.6 * I", "T -> : 0.2 * T", "J -> : 10 * J"]
[strategies.release]
pulses = [{ at = 0, every = 1, move = "-> T", amount = 5 }]
"""
LOGISTIC = "2 * T * (1 - (T + J) / 500)"


@pytest.mark.parametrize("season", ["1", "1 + cos(2 * pi * t) / 2"])
@pytest.mark.parametrize("births", [LOGISTIC, "0.5 * T", "0.02 * T^2 * (1 - T / 500)"])
def test_a_group_counts_in_full_or_is_said_to_be_left_out(build, births, season):
    """R is 0.8 / 1.6 in dogs and 30 / 10 in jackals."""
    analysis = lyssa.analyze(build(JACKALS % (births, season)), formulas=False)
    counted = births == LOGISTIC
    assert analysis.reproduction_number.value == approx(3 if counted else 0.5)
    assert any("Nobody starts in T and J" in note for note in analysis.notes) != counted
    assert not any(e.stable and e.state["T"] and not e.state["J"] for e in analysis.equilibria)


def test_no_stability_is_proved_for_a_group_that_has_grown_back(build):
    claims = lyssa.prove(build(JACKALS % (LOGISTIC, 1))).claims
    assert claims["disease_free_local"].verdict == "refuted"


def test_a_group_that_pulses_fill_is_not_left_out(build):
    model = build(JACKALS % ("0.1 * T", 1))
    assert lyssa.analyze(model, strategy="release").reproduction_number.value == approx(3)


def test_a_term_is_not_left_out_because_nobody_is_infected_yet(build):
    text = (JACKALS % (0, "I / (I + J)")).replace("T = 0", "T = 50").replace("I = 10", "I = 0")
    assert assumed_empty(build(text)) == []
