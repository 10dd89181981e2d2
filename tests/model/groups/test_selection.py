"""A family's name outside the file, against its members named one by one."""

import pytest
from grouped_models import PATCHES

import lyssa
from lyssa.analysis.optimal_control.problem import pose
from lyssa.errors import InputError
from lyssa.fitting.unknowns import read_unknowns
from lyssa.formats.models.reader import model_from_text

MODEL = model_from_text(PATCHES + "[strategies.south]\nset = { theta_south = 1 }", "patches.toml")


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ({"beta": 2}, {"beta_north": 2, "beta_south": 2}),
        ({"beta[i]": "2 per year"}, {"beta_north": 2, "beta_south": 2}),
        ({"beta[last]": 3, "beta": 2}, {"beta_north": 2, "beta_south": 3}),
        ({"m[i,i]": 1}, {"m_north_north": 1, "m_south_south": 1}),
        ({"m[north, j]": 0.5}, {"m_north_north": 0.5, "m_north_south": 0.5}),
        ({"I_north": 4, "I[i]": 0}, {"I_north": 4, "I_south": 0}),
    ],
)
def test_a_value_serves_every_group_named_and_the_narrower_wins(typed, meant):
    changed = MODEL.with_parameters(typed)
    assert {**changed.values, **changed.initial_values} == {
        **MODEL.values,
        **MODEL.initial_values,
        **meant,
    }


@pytest.mark.parametrize(
    ("name", "problem"),
    [
        ("S", r'Write "S\[i\]" for each of them, or name one: S_north or S_south'),
        ("N", '"N_north" is computed from'),
        ("beta[nort]", 'Did you mean "north"'),
        ("mu[i]", "the same for every group"),
    ],
)
def test_what_cannot_be_set(name, problem):
    with pytest.raises(InputError, match=problem):
        MODEL.with_parameters({name: 1})


def test_each_group_gets_its_own_control_and_estimate():
    given = {"theta": (0, 2), "theta[south]": (0, 1)}
    problem = pose(MODEL, given, "sum(i, I[i])", 1, None, (), None, None)
    assert {n: b.high for n, b in problem.controls.items()} == {"theta_north": 2, "theta_south": 1}
    starts = {each.name: each.start for each in read_unknowns(MODEL, "beta")}
    assert starts == {"beta_north": 11, "beta_south": 16}


def test_an_objective_adds_up_flows_that_have_an_index():
    model = model_from_text(PATCHES.replace("vaccination =", '"doses[i]" ='), "patches.toml")
    by_flow, by_rate = (
        pose(model, {"theta": (0, 2)}, text, 1, None, (), None, None).running
        for text in ("sum(i, doses[i]) + doses[north]", "sum(i, theta[i]*S[i]) + doses_north")
    )
    assert by_flow == by_rate


def test_a_family_cannot_be_an_axis_or_vary_under_a_strategy_that_sets_part_of_it():
    with pytest.raises(InputError, match="Name one: beta_north or beta_south"):
        lyssa.bifurcate(MODEL, {"beta": (0, 20)})
    with pytest.raises(InputError, match="sets theta_south itself"):
        lyssa.compare(MODEL, strategies=["south"], vary={"theta": [0, 1]})
