from dataclasses import replace

import pytest
from grouped_models import AGES, PATCHES, STAGES

import lyssa
from lyssa.formats.models.writer import model_text

NOTED = PATCHES.replace(
    '"beta[i]" = [11, 16]',
    '"beta[i]" = { value = [1, 2], unit = "per month", range = [[0, 1], [1, 3]], source = "x" }\n'
    '"x[i,j]" = { value = "2 * beta[i]", description = "Any" }\n"x[i,i]" = 0\n"y[north]" = 1',
)
EQUATIONS = (
    STAGES.partition("[flows]")[0]
    + """[equations]
S = "-beta * S * I"
"E[k]" = "rho[k-1] * E[k-1] - rho[k] * E[k]"
"E[1]" = "beta * S * I - rho[1] * E[1]"
I = "rho[last] * E[last] - delta * I"
"""
)


@pytest.mark.parametrize("text", [NOTED, STAGES, AGES, EQUATIONS], ids=range(4))
def test_a_saved_model_is_equal_and_still_has_its_groups(build, text):
    model = build(text)
    again = build(model_text(model))
    assert again == model
    assert again.groups.indices == model.groups.indices
    assert again.groups.totals("initial") == model.groups.totals("initial")
    assert (again.groups.flows, again.groups.equations) == (
        model.groups.flows,
        model.groups.equations,
    )


def test_a_table_is_saved_inside_the_model_and_its_sbml(build, tmp_path):
    (tmp_path / "m.csv").write_text(",north,south\nnorth,0.8,0.2\nsouth,0.05,0.95\n")
    model = build(PATCHES.replace("[[0.8, 0.2], [0.05, 0.95]]", '{ file = "m.csv" }'))
    (tmp_path / "m.csv").unlink()
    for name in ("model.toml", "model.xml"):
        lyssa.convert(model, tmp_path / name)
        again = lyssa.load(tmp_path / name)
        assert again == model
        assert again.groups.flows == model.groups.flows


def test_a_fit_of_one_group_is_saved(build, tmp_path):
    model = build(STAGES.replace("[0.1, 0.2, 0.4]", '{ value = 0.2, source = "Invented" }'))
    fitted = replace(model.parameters["rho_2"].changed_to(3), range=(1.0, 4.0), source="Fitted")
    model = replace(model, parameters=type(model.parameters)({**model.parameters, "rho_2": fitted}))
    text = model_text(model)
    assert '"rho[k]" = { value = [0.2, 3, 0.2], source = "Invented" }\n"rho[2]" = {' in text
    assert build(text) == model


@pytest.mark.parametrize("second", ["5", '{ value = 2, range = [0, 3], source = "Other" }'])
def test_one_group_may_have_no_range_or_another(build, second):
    entries = f'{{ value = 1, range = [0.5, 2], distribution = "lognormal" }}\n"rho[2]" = {second}'
    model = build(STAGES.replace("[0.1, 0.2, 0.4]", entries))
    again = build(model_text(model))
    assert again == model
    assert again.groups is not None


def test_changed_flows_are_saved_as_they_now_are(build):
    model = build(PATCHES)
    changed = replace(model, flows=model.flows[1:])
    assert build(model_text(changed)) == changed
