"""Groups that turn together, and branches that meet, give one point."""

import numpy as np
from pytest import approx
from variations import twins, varied

import lyssa
from lyssa.present.views.bifurcation import findings

RANGE = {"beta": (0, 0.004)}


def test_identical_patches_share_a_transcritical_point(build):
    [point] = lyssa.bifurcate(build(twins()), RANGE).points
    assert (point.at, point.invading, point.direction) == (approx(0.0011), ("I", "I2"), "forward")


def test_identical_strains_never_invade_each_other(build):
    flows = {"spread": "S -> J : beta*S*J", "cure": "J -> : 1.1*J"}
    [point] = lyssa.bifurcate(build(varied({}, {"J": 1}, ("I", "J"), **flows)), RANGE).points
    assert (point.at, point.invading) == (approx(0.0011), ("I", "J"))


def test_branches_that_meet_at_a_fold(build):
    """Each patch folds at S = 500 and I = 500/11, where beta S I/20 = 1.1."""
    diagram = lyssa.bifurcate(build(twins(infection="S -> I : beta*S*I^2/20")), RANGE)
    folds = [point for point in diagram.points if point.kind == "fold"]
    assert [point.at for point in folds] == approx([22 * 11 / 500**2] * 3)
    states = sorted((round(point.state["S"]), round(point.state["S2"])) for point in folds)
    assert states == [(500, 500), (500, 1000), (1000, 500)]
    places = {(p.kind, *np.round(list(p.state.values()), 3)) for p in diagram.points}
    assert len(places) == len(diagram.points)
    assert [text.split()[0] for text in findings(diagram)] == ["Fold", "Hopf"]


def test_a_point_at_a_starting_value_or_an_end(build):
    model = build(varied())
    for ends in ((0.0011, 0.004), (0.0011 - 0.0004142, 0.0011 + 0.0005858)):
        assert [p.at for p in lyssa.bifurcate(model, {"beta": ends}).points] == [approx(0.0011)]
