"""The checks of the papers, described."""

import re
from collections.abc import Sequence
from functools import partial
from typing import Any

from lyssa.papers.figures import Figure
from lyssa.papers.reproduce import CheckedClaim, Reproduction
from lyssa.present.render.document import Block, Chart, Paragraph, Section, Table, optional_section

_HEADINGS = {"differs": "Differs", "not-checkable": "Not checkable", "reproduced": "Reproduced"}
_METHOD = (
    "Formulas are compared exactly at seeded points, and numbers to their printed digits. "
    "Theorems are decided at the values shown, and curves are ranked by their mean over the run. "
    "Our copies of the papers are text extractions without pictures, so a slip may be the "
    "extraction's, and each figure is redrawn from its caption and the text, over our own span "
    "of time."
)


def describe(result: Reproduction) -> list[Block]:
    counts = [
        (name, *(str(result.counts(name)[verdict]) for verdict in _HEADINGS))
        for name in result.sources
    ]
    return [
        Table(("Model", *_HEADINGS.values()), counts, (1, 2, 3)),
        Paragraph(_METHOD, quiet=True),
        *(_section(result, name) for name in result.sources),
    ]


def _section(result: Reproduction, model: str) -> Section:
    blocks: list[Block] = [Paragraph(f"{result.sources[model]}.", quiet=True)]
    for verdict, heading in _HEADINGS.items():
        claims = [c for c in result.claims if (c.model, c.verdict) == (model, verdict)]
        blocks += optional_section(heading, [_table(claims)] if claims else [])
    blocks += [
        Chart(partial(_draw, figure), f"{figure.where}. {figure.caption}")
        for figure in result.figures
        if figure.model == model
    ]
    return Section(model, blocks)


def _table(claims: Sequence[CheckedClaim]) -> Table:
    rows = [
        (f"{c.where}: {c.claim}", _breakable(c.printed), _breakable(c.computed), _breakable(c.note))
        for c in claims
    ]
    return Table(("Where", "Printed", "Ours", "Note"), rows)


def _breakable(text: str) -> str:
    """Spaces let a long product wrap, where it would otherwise widen its column."""
    return re.sub(r"(?<=[\w)])([*/])(?=[\w(])", r" \1 ", text.replace("**", "^"))


def _draw(drawn: Figure, figure: Any) -> None:
    from lyssa.present.plots.papers import paper_figures

    paper_figures([drawn], figure)
