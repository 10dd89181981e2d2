"""Bifurcation points against closed forms, and branches against exact elimination."""

import json
import math
from itertools import groupby, pairwise

import numpy as np
import pytest
from examples import CATALOG, SIR, analysis_of, example, values_of
from scipy.optimize import brentq

import lyssa
from lyssa.analysis.bifurcation.bifurcate import suggested_range

SIS = """\
format = 1
time_unit = "year"
infected = ["I"]
initial = { S = "N0 - 1", I = 1 }
parameters = { N0 = 100, beta = 0.01, gamma = 2, a = 1 }
[flows]
infection = "S -> I : %s"
recovery = "I -> S : gamma * I"
"""


def diagram_of(model, **vary):
    result = lyssa.bifurcate(model, vary)
    assert result.warnings == ()
    return result


def summary(diagram):
    return [(p.kind, p.direction, pytest.approx(p.at, rel=1e-9)) for p in diagram.points]


def verdicts(branch):
    return [stable for stable, _ in groupby(branch.stable) if stable is not None]


def test_forward_bifurcation_and_its_branches(build):
    diagram = diagram_of(build(SIR), beta=(0, 0.01))
    assert summary(diagram) == [("transcritical", "forward", 0.003)]
    free, endemic = diagram.branches
    assert (free.values[0], free.values[-1]) == (0, 0.01)
    assert (verdicts(free), verdicts(endemic)) == ([True, False], [True])
    beta = np.array(endemic.values)
    assert endemic.states["I"] == pytest.approx(50 - 0.15 / beta, abs=1e-9)
    assert endemic.states["I"][0] == 0


def test_vaccination_shows_the_share_kept_immune(build):
    diagram = diagram_of(build(SIR), theta=("0 per year", "1 / (24 months)"))
    assert diagram.range == (0, 0.5)
    assert summary(diagram) == [("transcritical", "forward", 0.1)]
    assert diagram.points[0].immunity[0].share == pytest.approx(0.5)
    assert "50%" in repr(diagram)


@pytest.mark.parametrize("span", [(0, 100), (30, 56), (1, 1e6)])
def test_backward_bifurcation_and_fold(span):
    model = example("imperfect-vaccine")
    c, mu, phi, sigma, theta = map(values_of(model).get, ("c", "mu", "phi", "sigma", "theta"))
    crossing = (c + mu) * (mu + theta + phi) / (mu + theta + sigma * phi)
    # The force of infection solves a quadratic, whose roots meet at the fold.
    beta, b = np.polynomial.Polynomial([0, 1]), mu + theta + sigma * phi
    linear, constant = b + sigma * (c + mu - beta), b * (crossing - beta)
    fold = (linear**2 - 4 * sigma * constant).roots().max()
    diagram = diagram_of(model, beta=span)
    assert summary(diagram) == [("fold", None, fold), ("transcritical", "backward", crossing)]
    assert sorted(verdicts(diagram.branches[1])) == [False, True]


def test_hopf_point():
    a, b, beta, sigma, alpha = 1, 0.5, 80, 13, 73

    def cubic(K):
        def state(d):  # d is the death rate, with crowding
            S, I = (sigma + d) * (alpha + d) / (beta * sigma), (a - d) / beta
            return np.array([S, (alpha + d) * I / sigma, I])

        d = brentq(lambda d: b + (a - b) * state(d).sum() / K - d, b, a, xtol=1e-15)
        S, _, I = state(d)
        slopes = [[0, 0, -beta * S], [beta * I, -sigma - d, beta * S], [0, sigma, -alpha - d]]
        return np.poly(slopes - (a - b) / K * state(d)[:, None])

    hopf = brentq(lambda K: cubic(K)[1] * cubic(K)[2] - cubic(K)[3], 2, 30)
    diagram = diagram_of(example("logistic"), K=(0, 30))
    crossing = (sigma + a) * (alpha + a) / (beta * sigma)
    assert summary(diagram) == [("transcritical", "forward", crossing), ("hopf", None, hopf)]
    assert diagram.points[1].period == pytest.approx(2 * math.pi / math.sqrt(cubic(hopf)[2]))
    assert verdicts(diagram.branches[1]) == [True, False]


def test_culling_empties_the_population_at_its_growth_rate():
    point = diagram_of(example("logistic"), c=(-1, 1)).points[-1]
    assert (point.at, point.invading) == (pytest.approx(0.5), ("S",))


def test_conserved_total_as_the_parameter(build):
    diagram = diagram_of(build(SIS % "beta * S * I"), N0=(10, 500))
    assert summary(diagram) == [("transcritical", "forward", 200)]
    endemic = diagram.branches[1]
    assert endemic.states["I"] == pytest.approx(np.array(endemic.values) - 200, abs=1e-8)


def test_closed_loop_that_meets_no_other_branch(build):
    # S*I is at most 2500, so there are equilibria only where (a - 5)^2 < 4.
    diagram = diagram_of(build(SIS % "0.004 * S * I^2 / (1 + (a - 5)^2)"), a=(0, 10))
    assert summary(diagram) == [("fold", None, 3), ("fold", None, 7)]
    assert len(diagram.branches) == 2


def test_two_strains():
    coexisting = diagram_of(example("two-strains", s=0.005), beta2=(0, 0.02))
    assert summary(coexisting) == [
        ("transcritical", "forward", at) for at in (0.0015, 0.0045, 0.004875)
    ]
    tied = diagram_of(example("two-strains"), beta2=(0, 0.02))
    assert summary(tied)[1:] == [("transcritical", None, 0.006)] * 2
    assert "no direction" in tied.notes[0]


def test_importation_leaves_no_threshold(build):
    diagram = diagram_of(build(SIR + 'arrivals = "-> I : 0.001"\n'), beta=(0, 0.01))
    [branch] = diagram.branches
    assert (diagram.points, verdicts(branch)) == ((), [True])
    assert branch.states["I"][0] == pytest.approx(0.001 / 2)


def test_a_branch_that_goes_negative_ends_without_a_fold(build):
    diagram = diagram_of(build(SIR + 'emigration = "S -> : 45"\n'), A=(0, 400))
    assert summary(diagram) == [("transcritical", "forward", 120)]
    assert diagram.notes == ("A branch ends at A = 45, with S and R at zero.",)


def test_stiff_model_with_a_crossing_near_zero():
    model = example("dog-human")
    [point] = diagram_of(model, beta_d=(0, 1)).points
    dogs = analysis_of("dog-human").reproduction_number.groups["dogs"].value
    assert point.at == pytest.approx(values_of(model)["beta_d"] / dogs, rel=1e-9)


@pytest.mark.parametrize("name", CATALOG)
def test_suggested_diagram_agrees_with_the_analysis(name):
    [(parameter, (low, high))] = suggested_range(analysis_of(name)).items()
    diagram = diagram_of(example(name), **{parameter: (low, high)})
    [point] = diagram.points
    groups = analysis_of(name, **{parameter: point.at}).reproduction_number.groups
    assert min(abs(group.value - 1) for group in groups.values()) < 1e-9
    for value in (0.7 * point.at, 1.2 * point.at):
        found = sorted(
            (b.infected_populations, b.stable[i])
            for b in diagram.branches
            for i, ends in enumerate(pairwise(b.values))
            if min(ends) <= value < max(ends)
        )
        expected = sorted(
            (e.infected_populations, e.stable)
            for e in analysis_of(name, **{parameter: value}).equilibria
        )
        assert found == expected


def test_a_jump_is_reported_and_is_no_bifurcation(build):
    diagram = lyssa.bifurcate(build(SIS % "if(a < 1, 0.01, 0.05) * S * I"), {"a": (0, 2)})
    assert diagram.points == ()
    assert any("could not be followed past a = 1" in warning for warning in diagram.warnings)


def test_rates_that_vary_in_time():
    assert suggested_range(analysis_of("seasonal")) is None
    with pytest.raises(lyssa.InputError, match="changes with time"):
        lyssa.bifurcate(example("seasonal", amplitude=0), {"amplitude": (0, 1)})


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ("bta=0:1", 'Did you mean "beta"'),
        ("beta=1", "two ends"),
        ("beta=2:1", "lower end first"),
        ("S=0:1", "is a compartment"),
        ("beta=0:x", '"x"'),
    ],
)
def test_bad_ranges(command, vary, message):
    status, _, errors = command("bifurcate", "dog-seir", "--vary", vary)
    assert status == 2
    assert message in errors


def test_command(command, tmp_path):
    arguments = "bifurcate", "arusha", "--vary", "sigma_s=0:1"
    status, output, _ = command(*arguments, "--json", "--plot", "a.svg", "-o", "a.csv")
    [point] = json.loads(output)["points"]
    assert (status, point["kind"]) == (0, "transcritical")
    assert point["at"] == pytest.approx(analysis_of("arusha").thresholds["sigma_s"])
    assert "kept immune" in (tmp_path / "a.svg").read_text("utf-8")
    assert (tmp_path / "a.csv").read_text().startswith("branch,sigma_s,stable,")
