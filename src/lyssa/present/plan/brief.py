"""The brief: a plan's recommendation and all that stands behind it, on one page."""

from collections.abc import Sequence
from functools import partial
from html import escape

from lyssa.planning.results import Appraisal
from lyssa.present.plan import plots, tables
from lyssa.present.plan.recommendation import findings
from lyssa.present.plan.wording import TERMS, actions, quoted, setting
from lyssa.present.plots.figures import render
from lyssa.present.render.document import Block, Drawing, Paragraph, Points, Section, Table
from lyssa.present.render.html import to_page


def brief(result: Appraisal, details: Sequence[Section] | None = None) -> str:
    """Pass `details` where `sections` has already drawn them."""
    return to_page(result.title, recommendation(result), details or sections(result))


def recommendation(result: Appraisal) -> list[Block]:
    return [
        Paragraph(setting(result), quiet=True),
        Points(findings(result), "finding"),
        Points(result.warnings, "warning"),
    ]


def sections(result: Appraisal) -> list[Section]:
    return [
        Section("The strategies", _strategies(result)),
        Section("What happens", _course(result)),
        Section("Value for money", _value(result)),
        Section("Where the money goes", _costs(result)),
        Section("Year by year", _years(result)),
        Section("Assumptions", _assumptions(result)),
    ]


def _chart(panel: plots.PanelPainter, result: Appraisal, caption: str) -> Drawing:
    """Unlike the wide figures of other pages, these shrink to fit a phone."""
    svg = render(partial(plots.single, panel, result), "svg").decode().partition("<svg ")[2]
    label = f'role="img" aria-label="{escape(caption)}"'
    return Drawing(f'<svg {label} style="min-width: 0; width: 38rem" {svg}', caption)


def _strategies(result: Appraisal) -> list[Block]:
    rows = [
        (name, actions(outcome.program, result.plan), outcome.program.description)
        for name, outcome in result.strategies.items()
    ]
    header = ("Strategy", "What is simulated", "Your description")
    shown = 3 if any(row[2] for row in rows) else 2
    return [
        Paragraph(
            "Deaths and lives saved are totals for the whole plan. Lives saved are counted "
            f"against the baseline, {quoted(next(iter(result.strategies)))}. A number below "
            "zero means that in some futures more people die than under the baseline."
        ),
        tables.strategies(result),
        Table(header[:shown], [row[:shown] for row in rows]),
        Section("The words used here", [Points(list(TERMS.values()))]),
    ]


def _course(result: Appraisal) -> list[Block]:
    bands = (
        "Lines are averages, and the thick one is the recommendation. Shading holds 95% of "
        "simulated futures, for it and for the baseline."
    )
    return [
        _chart(plots.rabid_dogs, result, f"All rabid dogs, reported or not. {bands}"),
        _chart(plots.human_deaths, result, f"People who die of rabies. {bands}"),
        _chart(
            plots.immunity,
            result,
            "Immunity falls between campaigns, as puppies are born and protection wears off.",
        ),
    ]


def _value(result: Appraisal) -> list[Block]:
    return [
        Paragraph(
            f"Amounts are in {result.plan.currency}, discounted. The first two compare each "
            "strategy with the baseline. “Step up” compares it with the next cheaper one that "
            "is not dominated: the step is worth taking if it costs less than your willingness "
            "to pay."
        ),
        tables.value_for_money(result),
        _chart(
            plots.frontier,
            result,
            "Further right saves more lives; further down is cheaper. The line, called the "
            "efficient frontier, joins the best buys. Hollow points are dominated.",
        ),
        _chart(
            plots.acceptability,
            result,
            "Find what you would pay for a year of healthy life. The highest line there is the "
            "strategy that is most often the best value.",
        ),
    ]


def _costs(result: Appraisal) -> list[Block]:
    return [
        Paragraph(
            f"Average totals for the whole plan, in {result.plan.currency}. They are discounted, "
            "and so may be less than the sum of the yearly costs."
        ),
        tables.cost_parts(result),
    ]


def _years(result: Appraisal) -> list[Block]:
    names = sorted(result.strategies, key=lambda name: name != result.recommended)
    return [
        Paragraph(
            f"Costs are in {result.plan.currency}, and nothing here is discounted. An average of "
            "0.1 deaths means about one death in ten such years."
        ),
        *(Section(name, [tables.years(result.strategies[name])]) for name in names),
    ]


def _assumptions(result: Appraisal) -> list[Block]:
    assumed = result.plan.assumptions.values()
    blocks: list[Block] = [Points(result.notes)]
    if result.levers:
        explanation = Paragraph(
            f"The chance that {quoted(result.recommended)} is the best value, in the fifth of "
            "simulated futures where an assumption is lowest, and the fifth where it is highest. "
            "Local data on those at the top would help most."
        )
        blocks.append(Section("Which matter most", [explanation, tables.levers(result)]))
    introduction = Paragraph(
        f"{sum(one.is_default for one in assumed)} of these {len(assumed)} values are defaults, "
        "not measurements from your district. Each simulated future draws its own value from "
        "every range. Shares are fractions: 0.7 means 70%. To change a value, set the name in "
        "brackets in your plan file."
    )
    return [*blocks, Section("Every assumption", [introduction, tables.assumptions(result)])]
