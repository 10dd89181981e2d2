"""No verdict comes from a Jacobian at a kink or a jump, and harmless switches keep theirs."""

import numpy as np
import pytest
from pytest import approx
from variations import varied

import lyssa
from lyssa.analysis.equilibria.balance import Balance
from lyssa.analysis.equilibria.stability import stability
from lyssa.analysis.reproduction.batches import reproduction_numbers
from lyssa.present.wording import findings

CONSTANT_REMOVAL = varied({"h": 5}, capture="I -> : if(I > 0, h, 0)")


@pytest.mark.parametrize(
    "flow",
    [
        "I -> : if(I > 0, 5, 0)",
        "I -> : if(I == 0, 0, 5)",
        "I -> : ceil(I/10)",
        "I -> : (1000 - floor(S))*I",
        "S -> : if(I > 0, 3*S, 0)",
        "I -> : if(S < 1000, 9*I, 0)",
    ],
)
def test_a_jump_at_the_disease_free_state(build, flow):
    model = build(varied({}, {"S": 900}, response=flow))
    analysis = lyssa.analyze(model)
    assert analysis.reproduction_number.value is None
    assert (analysis.equilibria[0].stable, analysis.equilibria[0].eigenvalues) == (None, ())
    assert sum("response" in note and "jump" in note for note in analysis.notes) == 2
    assert "can spread" not in " ".join(findings(analysis))
    claim = lyssa.prove(model).claims["disease_free_local"]
    assert claim.verdict == "open"
    assert "response" in claim.method


def test_batches_withhold_r_at_a_jump(build):
    model = build(CONSTANT_REMOVAL.replace("if(I > 0, h, 0)", "if(I > 0, max(h - 1, 0), 0)"))
    numbers = reproduction_numbers(model, {"h": np.array([0.5, 5, 0.7])})
    assert numbers == approx([20 / 11, np.nan, 20 / 11], nan_ok=True)


def test_no_transcritical_point_at_a_jump(build):
    diagram = lyssa.bifurcate(build(CONSTANT_REMOVAL), {"beta": (0.0005, 0.004)})
    # I' = 0 is a quadratic in I, whose roots meet where (95β − 0.11)² = 2.2β.
    fold = max(np.roots([95**2, -2 * 95 * 0.11 - 2.2, 0.11**2]))
    assert [p.at for p in diagram.points if p.kind != "hopf"] == [approx(fold)]
    assert set(diagram.branches[0].stable) == {None}
    assert any("capture has a kink or a jump" in note for note in diagram.notes)


@pytest.mark.parametrize(
    "rate", ["abs(I - 450/11)", "max(I - 450/11, 0)", "3*min(S - 550, 0)", "max(11*I - S + 100, 0)"]
)
def test_a_kink_at_the_endemic_state(build, rate):
    model = build(varied(response=f"I -> : {rate}*I/1000"))
    free, *others = lyssa.analyze(model).equilibria
    [there] = [e for e in others if e.state["S"] == approx(550)]
    assert (free.stable, there.stable) == (False, None)
    assert "response" in there.no_slope
    assert lyssa.prove(model).claims["endemic_local"].verdict == "open"


def test_a_kink_in_births_leaves_r_but_no_verdict(build):
    analysis = lyssa.analyze(build(varied(births="-> S : Lam + max(S - 1000, 0)/20")))
    assert analysis.reproduction_number.value == approx(20 / 11)
    assert analysis.equilibria[0].stable is None


@pytest.mark.parametrize("rate", ["S2*I2/(S2 + I2)", "if(S2 + I2 > 0, 9*S2*I2/(S2 + I2), 0)"])
def test_an_empty_group_has_no_slope(build, rate):
    flows = {"spread": f"S2 -> I2 : {rate}", "a": "S2 -> : mu*S2", "b": "I2 -> : 3*I2"}
    model = build(varied({}, {"S2": 5, "I2": 0}, ("I", "I2"), **flows))
    found = stability(Balance.of(model, model.compartments, {}), np.array([550, 450 / 11, 0, 0]))
    assert found.stable is None
    assert "spread" in found.no_slope


@pytest.mark.parametrize(
    "flows",
    [
        {"infection": "S -> I : beta*S*max(I, 0)"},
        {"infection": "S -> I : if(I > 0, beta*S*I, 0)"},
        {"infection": "S -> I : beta*max(0, S)*abs(I)"},
        {"infection": "S -> I : if(I <= 0, 0, beta*S*I)", "deaths": "S -> : if(S > 0, mu*S, 0)"},
    ],
)
def test_a_kink_whose_other_side_is_infeasible(build, flows):
    model = build(varied(**flows))
    assert [e.stable for e in lyssa.analyze(model).equilibria] == [False, True]
    assert lyssa.prove(model).claims["disease_free_local"].verdict == "refuted"
    claims = lyssa.prove(model.with_parameters(beta=0.001)).claims
    assert claims["disease_free_local"].verdict == "proved"
    diagram = lyssa.bifurcate(model, {"beta": (0, 0.004)})
    assert [(p.kind, p.at) for p in diagram.points] == [("transcritical", approx(0.0011))]


@pytest.mark.parametrize(
    "flows",
    [
        {"response": "I -> : min(I/10, 500)"},
        {"response": "I -> : if(I > 100, 5, 0)"},
        {"response": "I -> : floor(I/100)"},
        {"response": "I -> : I^1.5/1000"},
        {"response": "S -> : max(S - 1000, 0)^2"},
        {"infection": "S -> I : beta*min(S, 1000)*I"},
        {
            "a": "S -> : max(S - 1000, 0)",
            "b": "-> S : max(1000 - S, 0)/1000 + max(S - 1000, 0)*0.999",
        },
    ],
)
def test_switches_that_leave_a_slope(build, flows):
    analysis = lyssa.analyze(build(varied(**flows)))
    assert analysis.reproduction_number.value > 1
    assert [e.stable for e in analysis.equilibria] == [False, True]
