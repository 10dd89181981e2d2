"""What a reader is told of areas, of the history, and when there is no verdict."""

import re
from dataclasses import replace
from fractions import Fraction
from html import unescape

import pytest

from lyssa.planning.inputs.contents import Program, Round
from lyssa.planning.results import HistoryYear, Spread
from lyssa.present.display import painter
from lyssa.present.plan import history
from lyssa.present.plan.brief.document import brief
from lyssa.present.plan.wording import actions
from lyssa.present.plan.workbook.sheets import workbook_sheets, yearly_rows
from lyssa.present.plots.figures import render


def outputs(result):
    """The text of the terminal, the brief, the workbook and the plot."""
    page = re.sub(r"<style.*?</style>|<title.*?</title>", "", brief(result), flags=re.DOTALL)
    cells = [
        str(cell)
        for sheet in workbook_sheets(result)
        for row in (sheet.header, *sheet.rows, sheet.remarks)
        for cell in row
    ]
    plot = re.findall(r">([^<]*)</text>", render(painter(result), "svg").decode())
    texts = repr(result), unescape(re.sub("<[^>]*>", " ", page)), " ".join(cells), " ".join(plot)
    return [" ".join(text.split()) for text in texts]


def test_without_a_verdict_every_output_says_so_first_and_recommends_nothing(villages):
    reason = "Rabies would die out by itself."
    for text in outputs(replace(villages, recommended=None, no_verdict=reason)):
        assert text.removeprefix(villages.title).lstrip(" -").startswith("No verdict")
        assert f"No verdict. {reason}" in text
        assert not re.search("recommend|best value|best buy", text, re.IGNORECASE)


@pytest.fixture
def checked(villages):
    years = tuple(
        HistoryYear(year, found, Spread(400, 200, 600), Spread(40, 20, 60), 0.25, 1234)
        for year, found in ((2027, None), (2028, 33), (2029, 777))
    )
    weighted = {"disease.reproduction_number": Spread(1.23, 1.11, 1.35)}
    replay = replace(
        villages.replay, explained=False, weighted=weighted, silent_months=7, chance_gone=0.42
    )
    return replace(villages, history=years, replay=replay)


def test_the_record_stands_beside_the_replay(checked):
    *texts, plot = outputs(checked)
    for text in texts:
        assert "cannot explain the cases on record" in text
        assert re.search(r"last 7 months of the record\. The chance .{,70} is 42%", text)
        assert "range in 1 of 2 years" in text
        assert re.search(r"1\.23\D+1\.11\D+1\.35", text)
    assert "cannot explain" in plot
    assert history.years(checked).rows[::2] == [
        ("2027", "1,234", "25%", "400 (200 to 600)", "40 (20 to 60)", "–"),
        ("2029", "1,234", "25%", "400 (200 to 600)", "40 (20 to 60)", "777"),
    ]


def test_a_replay_without_cases_is_called_unchecked(villages):
    assert "nothing checks the replay" in " ".join(history.summary(villages))
    assert [row[:2] for row in history.years(villages).rows] == [
        ("2027", "500"),
        ("2028", "1,000"),
        ("2029", "2,000"),
    ]


def test_calendar_years_are_added_beside_the_counted_ones(villages):
    header, rows = yearly_rows(villages)
    assert (header[1], header[-1]) == ("year", "calendar_year")
    assert [(row[1], row[-1]) for row in rows[:3]] == [(1, 2030), (2, 2031), (3, 2032)]
    assert "dog rabies by 2032" in " ".join(repr(villages).split())


def test_a_roll_out_in_words(villages):
    assert actions(villages.plan.strategies["phased"], villages.plan) == (
        "Vaccinate 70% of all dogs in the 2 areas whose ward is West every year for 3 years, "
        "and 70% of all dogs in =1+1 every year from 2031 to 2032."
    )


def test_a_strategys_own_areas_are_named_and_part_of_a_ward_is_not_the_ward(villages):
    rounds = (Round(Fraction(1), 0.5, 0.5),)
    assert actions(Program(vaccination=rounds, areas=(0, 2, 3)), villages.plan) == (
        "Vaccinate 50% of all dogs once, in 2031. Do this only in $x^$, =1+1 and Far."
    )


@pytest.mark.parametrize(
    ("spread", "words"),
    [
        ("everywhere", "in 2030."),
        ("lowest-immunity", "least immune areas first, at 70% each"),
        ("fill-gaps", "toward one level of immunity"),
        ("blocks", "one compact block"),
    ],
)
def test_spreads_in_words(villages, spread, words):
    program = Program(vaccination=(Round(Fraction(0), 0.3, 0.3, spread=spread),))
    assert words in actions(program, villages.plan)
