"""A plan's appraisal, described."""

from typing import Any

from lyssa.planning.results import Appraisal
from lyssa.present.plan import tables
from lyssa.present.plan.recommendation import findings
from lyssa.present.plan.wording import TERMS, setting
from lyssa.present.render.document import Block, Paragraph, Points, Section


def describe(result: Appraisal) -> list[Block]:
    terms = ["elimination", *["dominated"] * any(o.dominated for o in result.strategies.values())]
    more = "For charts, yearly tables and every assumption: lyssa plan PLAN.toml -o brief.html"
    blocks: list[Block] = [
        Paragraph(setting(result), quiet=True),
        Points(findings(result), "finding"),
        tables.strategies(result),
        Points([*(TERMS[term] for term in terms), *result.notes, more]),
    ]
    return [Section(result.title, blocks)]


def draw_axes(result: Appraisal, axes: Any) -> None:
    from lyssa.present.plan import plots

    plots.human_deaths(result, axes)
    plots.legend(result, axes)


def draw_figure(result: Appraisal, figure: Any) -> None:
    from lyssa.present.plan import plots

    plots.overview(result, figure)
