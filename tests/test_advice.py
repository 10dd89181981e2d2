"""Advice names options on the command line, and fields on a form."""

import ast
import re
from pathlib import Path

import pytest

import lyssa
from lyssa.advice import (
    as_keys,
    choose_option,
    leave_out,
    option,
    set_option,
    with_option,
    worded_for,
)
from lyssa.errors import InputError
from lyssa.web.field_names import FIELDS, PLAN_FIELDS


@pytest.mark.parametrize(
    ("advice", "command_line", "form"),
    [
        (lambda: option("date_order"), "--date-order", "“Order of dates”"),
        (lambda: option("steps"), "--steps", "--steps"),
        (lambda: leave_out("sheet"), "Leave out --sheet", "Clear “Sheet”"),
        (
            lambda: set_option("per", "month", "Try"),
            "Try --per month",
            "Choose “Month” under “Period”",
        ),
        (
            lambda: with_option("by", "Ward"),
            'with --by "Ward"',
            "by typing Ward under “Column of places”",
        ),
    ],
)
def test_each_front_end_gets_its_own_words(advice, command_line, form):
    with worded_for(FIELDS):
        assert advice() == form
    assert advice() == command_line


@pytest.mark.parametrize(
    ("advice", "words"),
    [
        (lambda: option("date_order"), '"date_order"'),
        (lambda: option("sum"), "sum = true"),
        (lambda: with_option("by", ""), 'with by = ""'),
        (lambda: with_option("where", "kind=a=b"), 'with where = { "kind" = "a=b" }'),
        (lambda: choose_option("per", "day", "week"), 'Add per = "day" or per = "week"'),
    ],
)
def test_a_plan_file_gets_its_keys(advice, words):
    with as_keys():
        assert advice() == words
    assert "--" in advice()


def test_a_users_text_is_never_taken_for_an_option(tmp_path):
    rows = "".join(f"2020-0{month},{place},5\n" for month in "123" for place in "AB")
    (tmp_path / "cases.csv").write_text("month,ward --per,cases\n" + rows)
    with worded_for(FIELDS), pytest.raises(InputError, match="typing ward --per=A under “Keep"):
        lyssa.data(tmp_path / "cases.csv")


def test_no_sentence_of_the_readers_or_the_fit_spells_out_an_option():
    flag = re.compile(rf" --({'|'.join(PLAN_FIELDS).replace('_', '-')})\b")

    def sentences(node):
        is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value
        elif not is_docstring:
            for child in ast.iter_child_nodes(node):
                yield from sentences(child)

    source = Path(lyssa.__file__).parent
    folders = ("formats/tables", "formats/areas", "planning/inputs", "fitting")
    files = [path for folder in folders for path in (source / folder).rglob("*.py")]
    found = [text for path in files for text in sentences(ast.parse(path.read_text("utf-8")))]
    assert len(found) > 500
    assert [text for text in found if flag.search(text)] == []
