"""A plan's appraisal, described."""

from typing import Any

from lyssa.planning.results import Appraisal
from lyssa.present.plan import history, tables
from lyssa.present.plan.recommendation import opening
from lyssa.present.plan.wording import TERMS
from lyssa.present.render.document import Block, Points, Section


def describe(result: Appraisal) -> list[Block]:
    is_marked = any("dominated" in tables.verdict(result, name) for name in result.strategies)
    terms = ["elimination", "interruption", *["dominated"] * is_marked]
    more = "For charts, yearly tables and every assumption: lyssa plan PLAN.toml -o brief.html"
    blocks = [*opening(result), tables.strategies(result)]
    if result.history:
        past = [Points(history.summary(result)), history.years(result), *history.weighted(result)]
        blocks.append(Section("The record and its replay", past))
    blocks.append(Points([*(TERMS[term] for term in terms), *result.notes, more]))
    return [Section(result.title, blocks)]


def draw_axes(result: Appraisal, axes: Any) -> None:
    from lyssa.present.plan.figures import plots

    plots.human_deaths(result, axes)
    plots.legend(result, axes)
    if result.recommended is None:
        axes.set_title(f"{plots.no_verdict_lines(result, 60)}\n{axes.get_title('left')}")


def draw_figure(result: Appraisal, figure: Any) -> None:
    from lyssa.present.plan.figures.overview import overview

    overview(result, figure)
