"""Advice on a plan's files names boxes on the page, and keys in a plan file."""

from pathlib import Path

import pytest
from page_actions import perform, refusal

from lyssa.errors import InputError
from lyssa.planning.inputs.reader import load_plan
from lyssa.web import plan_form
from lyssa.web.pages import plan

TOP = "format = 1\n[population]\npeople = 9000\ndogs = 800\n[strategies.a]\n"


@pytest.fixture(autouse=True)
def job_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("key", "rows", "in_a_file", "on_the_form", "typed"),
    [
        (
            "areas",
            "village,dogs --by A,dogs B\nMto,500,400\nJuu,300,200\n",
            'as with dogs = "dogs --by A", or none with dogs = ""',
            'under “Column of dogs”, or none by typing "" under',
            {"areas.dogs": "dogs B"},
        ),
        (
            "history.cases",
            "date,id\n01/02/2020,a\n03/02/2020,b\n05/06/2020,c\n",
            'Add date_order = "dmy" or date_order = "mdy".',
            "Choose the “Order of dates”.",
            {"history.cases.date_order": "dmy"},
        ),
    ],
)
def test_a_refusal(key, rows, in_a_file, on_the_form, typed):
    Path("own.csv").write_text(rows)
    Path("own.toml").write_text(f'{TOP}[{key}]\nfile = "own.csv"')
    with pytest.raises(InputError) as caught:
        load_plan("own.toml")
    assert in_a_file in caught.value.problem
    assert caught.value.problem.endswith('Such keys go in the plan, beside file = "own.csv".')

    upload = {plan_form.DATA_FILES[key].field: ("own.csv", rows)}
    for action in (plan.files, plan.save):
        field, message = refusal(action, plan_form.STARTER, **upload)
        assert field in upload and on_the_form in message
        assert message.endswith("That is under “How the files are read”.")
    assert "own.csv: " in perform(plan.files, plan_form.STARTER | typed, **upload)["plan-reading"]


def test_a_warning_names_a_box_beside_the_upload_and_a_key_in_the_brief():
    cases = ("cases.csv", "month,kind,cases\n2020-09,dog,4\n2020-10,dog,3\n2020-10,cat,1\n")
    typed = plan_form.STARTER | {"history.cases.where": "kind=dog", "years": "2", "runs": "2"}
    shown = perform(plan.files, typed, cases_file=cases)["plan-reading"]
    assert "7 cases" in shown and "type zero under “No row means”" in shown
    typed |= {"population.dogs": "800"}
    brief = perform(plan.compare, typed, cases_file=cases)["brief.html"].decode()
    assert "add absent = " in brief and "No row means" not in brief
