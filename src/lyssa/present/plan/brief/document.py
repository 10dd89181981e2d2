"""The brief: a plan's recommendation on its first page, and then all that stands behind it."""

from collections.abc import Sequence
from datetime import date
from functools import partial

from matplotlib.figure import Figure

from lyssa.planning.results import Appraisal
from lyssa.present.plan import area_tables, history, tables
from lyssa.present.plan.brief.first_page import deferred_warnings, first_page
from lyssa.present.plan.brief.order_tables import what_to_order
from lyssa.present.plan.figures import area_maps, plots
from lyssa.present.plan.recommendation import certainty, effects
from lyssa.present.plan.wording import TERMS, actions, quoted
from lyssa.present.plots.drawings import drawing, map_drawing
from lyssa.present.plots.maps import BaseMap, MapSet
from lyssa.present.render.document import (
    Block,
    Drawing,
    Paragraph,
    Points,
    Section,
    Statements,
    Table,
    optional_section,
)
from lyssa.present.render.html import to_page

_MAP_WIDTH, _MOST_MAPS = 6.6, 6
_ALL_DOSES = "The workbook has every area's doses under every strategy."


def brief(result: Appraisal, details: Sequence[Section] | None = None) -> str:
    """Pass `details` where `sections` has already drawn them."""
    return to_page(result.title, recommendation(result), details or sections(result))


def recommendation(result: Appraisal) -> list[Block]:
    return [first_page(result, date.today())]


def sections(result: Appraisal) -> list[Section]:
    return [
        *optional_section("What stands behind the advice", _reasons(result)),
        *optional_section("Warnings about your files", _file_warnings(result)),
        *optional_section("What to order", what_to_order(result)),
        Section("The strategies", _strategies(result)),
        Section("What happens", _course(result)),
        *optional_section("Area by area", _areas(result)),
        *optional_section("The record and its replay", _history(result)),
        *optional_section("Value for money", _value(result)),
        Section("Where the money goes", _costs(result)),
        Section("Year by year", _years(result)),
        Section("Assumptions", _assumptions(result)),
    ]


def _chart(panel: plots.PanelPainter, result: Appraisal, caption: str) -> Drawing:
    return drawing(partial(plots.single, panel, result), caption)


def _maps(base: BaseMap, maps: MapSet, caption: str) -> Drawing:
    return map_drawing(base, maps, caption, _MAP_WIDTH, 46)


def _reasons(result: Appraisal) -> list[Block]:
    if result.recommended is None:
        return []
    chosen = result.strategies[result.recommended]
    return [Statements([*effects(result, chosen), *certainty(result, chosen)])]


def _file_warnings(result: Appraisal) -> list[Block]:
    later = deferred_warnings(result)
    return [Points(later, "warning")] if later else []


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
    if result.recommended is None:
        bands = "Lines are averages. Shading holds 95% of the baseline's simulated futures."
    charts: list[Block] = [
        _chart(plots.rabid_dogs, result, f"All rabid dogs, reported or not. {bands}"),
        _chart(plots.human_deaths, result, f"People who die of rabies. {bands}"),
    ]
    if any(any(outcome.monthly_immunity) for outcome in result.strategies.values()):
        caption = "Immunity falls between campaigns, as puppies are born and protection wears off."
        charts.append(_chart(plots.immunity, result, caption))
    return charts


def _areas(result: Appraisal) -> list[Block]:
    if (areas := area_tables.named_areas(result)) is None:
        return []
    base, blocks = area_maps.base_map(result), list[Block]()
    if base and areas.laid_out:
        invented = (
            "Your file does not say where the areas are, so their positions are invented. These "
            "maps are only diagrams: areas that are neighbors here need not be neighbors in fact."
        )
        blocks.append(Paragraph(invented))
    if base:
        blocks += _comparisons(result, base)
    name = result.recommended
    if name is not None and result.strategies[name].totals["doses"].mean:
        return [*blocks, Section("Doses for each area", _doses(result, name, base))]
    if base:
        name = name or next(iter(result.strategies))
        caption = f"Expected cases under {quoted(name)}, in more detail."
        blocks.append(_maps(base, area_maps.cases(result, [name]), caption))
    return [*blocks, Paragraph(_ALL_DOSES)]


def _comparisons(result: Appraisal, base: BaseMap) -> list[Block]:
    names = area_maps.compared(result, 2 if base.is_crowded else _MOST_MAPS)
    left_out = f" Only {len(names)} of the {len(result.strategies)} strategies are mapped."
    return [
        Paragraph(
            "The maps show averages over the plan and over the simulated futures, and those side "
            "by side share one scale. In any one future the areas differ more, since outbreaks "
            "and missed campaigns fall by chance."
            + left_out * (len(names) < len(result.strategies))
            + " Gray areas have no dogs." * bool((base.areas.dogs == 0).any())
        ),
        _maps(
            base,
            area_maps.cases(result, names),
            "Expected cases, found or not. They are set against each area's dogs, so that a large "
            "area does not look worse only for its size.",
        ),
        _maps(base, area_maps.immunity(result, names), "Immunity under each strategy."),
        _maps(base, area_maps.doses(result, names), "Planned doses under each strategy."),
    ]


def _doses(result: Appraisal, name: str, base: BaseMap | None) -> list[Block]:
    blocks: list[Block] = [
        Paragraph(f"These are for {quoted(name)}. {area_tables.DOSES_MEANING} {_ALL_DOSES}")
    ]
    if base:
        overall = f"Planned doses under {quoted(name)}, on average over the plan."
        blocks.append(_maps(base, area_maps.doses(result, [name]), overall))
    if base and not base.is_crowded:
        by_year = area_maps.doses_by_year(result, name, _MOST_MAPS)
        caption = f"Planned doses in each of the first {len(by_year.values)} years."
        blocks.append(_maps(base, by_year, caption))
    return [*blocks, *area_tables.dose_tables(result, name)]


def _history(result: Appraisal) -> list[Block]:
    if not result.history:
        return []

    def draw(figure: Figure) -> None:
        figure.set_size_inches(5.6, 4.2)
        plots.replay(result, figure)

    caption = "The replay gives the dogs their past doses, and lets rabies run its course."
    blocks: list[Block] = [
        Points([*history.doubts(result), *history.summary(result)]),
        drawing(draw, caption),
        history.years(result),
    ]
    if base := area_maps.base_map(result):
        start = area_maps.starting_immunity(result)
        blocks.append(_maps(base, start, "The immunity that past doses leave in each area."))
    return [*blocks, *optional_section("What the record says", history.weighted(result))]


def _value(result: Appraisal) -> list[Block]:
    if result.recommended is None:
        return []
    return [
        Paragraph(
            f"Amounts are in {result.plan.currency}. Costs, lives and DALYs are all discounted "
            "here, so fewer lives count than in the other tables. The first two compare each "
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
        *(Section(name, [tables.years(result.strategies[name], result.plan)]) for name in names),
    ]


def _assumptions(result: Appraisal) -> list[Block]:
    assumed = result.plan.assumptions.values()
    blocks: list[Block] = [Points(result.notes)]
    if result.levers and result.recommended is not None:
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
