"""Rounding must not turn one equilibrium into two, or into none."""

from dataclasses import replace

import pytest
from flint import arb, fmpq
from pytest import approx
from variations import varied

import lyssa
from lyssa.analysis.proofs.local_stability import Examined


def born_immune(p, q, **flows):
    return varied(
        {"p": p, "q": q},
        {"V": 0},
        births="-> S : (1 - p)*Lam - q*Lam",
        immune_births="-> V : (p + q)*Lam",
        immune_deaths="V -> : mu*V",
        **flows,
    )


@pytest.mark.parametrize(("p", "q"), [(0.7, 0.3), (0.9, 0.1), (0.8, 0.2), (0.33, 0.67)])
def test_births_that_cancel_exactly(build, p, q):
    model = build(born_immune(p, q))
    [only] = lyssa.analyze(model).equilibria
    assert (only.state["S"], only.state["V"], only.stable) == (0, approx(1000), True)
    assert lyssa.prove(model).claims["disease_free_global"].verdict == "proved"


@pytest.mark.parametrize(
    "text",
    [
        born_immune(0.7, 0.29999999999),
        born_immune(0.7, 0.3, infection="S -> I : beta*S*I*exp(-I/100)"),
        varied({"b": 0.1000000001}, births="-> S : b*S - S^2/1e13", infection="S -> I : S*I/1e4"),
        varied({"beta": 0.001, "p": 0.7, "q": 0.3}, arrivals="-> I : (1 - p)*Lam - q*Lam"),
        # R is exactly 1 in the rest.
        varied({"c": 2}, infection="S -> I : 0.0011*S*I*sqrt(c)*sqrt(c + 1)/sqrt(c*(c + 1))"),
        varied({"c": 3}, infection="S -> I : 0.0011*S*I*exp(c)*exp(1 - c)/exp(1)"),
        varied(infection="S -> I : 0.0011*S*I*exp(-I/100)"),
        varied(infection="S -> I : 1.1*I*exp(-(I/100)^2)"),
    ],
    ids=range(8),
)
def test_the_disease_free_state_has_no_double(build, text):
    model = build(text)
    assert [e.kind for e in lyssa.analyze(model).equilibria] == ["disease-free"]
    assert lyssa.prove(model).claims["disease_free_global"].verdict != "refuted"


def test_a_triple_root_found_numerically_is_one_equilibrium(build):
    model = build(varied(infection="S -> I : 1.1*I*exp(-((I - 20)/20)^3)"))
    found = [e.state["I"] for e in lyssa.analyze(model).equilibria if e.kind == "endemic"]
    assert found == [approx(20, rel=1e-3)]


def test_a_rival_must_lie_apart_for_certain(build):
    free, endemic = lyssa.analyze(build(varied())).equilibria
    own = Examined(1, free, {"S": fmpq(1000), "I": fmpq(0)})
    overlapping = replace(own, state={"S": arb(1000.001, 0.01), "I": fmpq(0)})
    apart = Examined(2, endemic, {"S": arb(550, 0.01), "I": fmpq(450, 11)})
    assert [other.differs_from(own) for other in (own, overlapping, apart)] == [False, False, True]
    assert not replace(apart, state=None).differs_from(own)
