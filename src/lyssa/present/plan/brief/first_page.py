"""The brief's first page, which stands alone for a reader who will see no other."""

from dataclasses import replace
from datetime import date
from functools import partial

from lyssa.planning.results import Appraisal, StrategyOutcome
from lyssa.present.numbers import chance, duration, figure
from lyssa.present.plan import cautions, recommendation
from lyssa.present.plan.figures import area_maps, plots
from lyssa.present.plan.history import silence
from lyssa.present.plan.wording import (
    deaths,
    money,
    quoted,
    rounded,
    setting,
    stated,
    year_name,
)
from lyssa.present.plots.drawings import drawing, map_drawing
from lyssa.present.render.document import (
    Block,
    Group,
    KeyFigure,
    KeyFigures,
    Paragraph,
    Points,
    Statement,
    Statements,
)

_HALF_WIDTH = 4.1
_MOST_FILE_WARNINGS = 2
_LIKELY = 0.9


def first_page(result: Appraisal, day: date) -> Group:
    warnings = Points(_warnings(result), "warning")
    blocks: list[Block]
    if result.recommended is None:
        reason = result.no_verdict or ""
        verdict = Statement("No verdict.", f"{reason} {recommendation.NOT_FOR_CHOOSING}".strip())
        blocks = [
            Statements([verdict], "advice"),
            warnings,
            Group(_pictures(result), "side-by-side"),
        ]
    else:
        chosen = result.strategies[result.recommended]
        risks = Statements([_main_risk(result, chosen), _how_sure(result, chosen)])
        # The risks stand where the map would, if there is none.
        first, second, *rest = *_pictures(result), risks
        blocks = [
            Statements(_advice(result, chosen), "advice"),
            Statements(_cautions(result, chosen), "caution"),
            warnings,
            KeyFigures(_key_figures(result, chosen)),
            Group([first, second], "side-by-side"),
            *rest,
        ]
    dated = f"Prepared on {day.day} {day:%B %Y}. {setting(result)}"
    return Group([*blocks, Paragraph(dated, quiet=True)], "first-page")


def deferred_warnings(result: Appraisal) -> tuple[str, ...]:
    """Remarks on data files have no limit, and must not push other warnings off the page."""
    return result.plan.warnings[_MOST_FILE_WARNINGS:]


def _warnings(result: Appraisal) -> list[str]:
    later = deferred_warnings(result)
    shown = [warning for warning in result.warnings if warning not in later]
    more = f"The next page has {duration(len(later), 'more warning')} about your files."
    return [*silence(result), *shown, *[more] * bool(later)]


def _advice(result: Appraisal, chosen: StrategyOutcome) -> list[Statement]:
    text = recommendation.instruction(result, chosen)
    if not cautions.is_below_standard(result, chosen):
        text = f"{text} {cautions.yardstick(result, chosen)}".strip()
    advice = Statement(f"Recommended: {quoted(str(result.recommended))}", text)
    if missed := recommendation.missed_goal(result):
        return [Statement("Your goal was not met", missed), advice]
    why = recommendation.search_reason(result)
    return [advice, why] if why else [advice]


def _cautions(result: Appraisal, chosen: StrategyOutcome) -> list[Statement]:
    found = []
    if culling := cautions.culling(result, chosen):
        found.append(Statement("Caution", culling))
    if cautions.is_below_standard(result, chosen):
        found.append(Statement("Less than the standard", cautions.yardstick(result, chosen)))
    return found


def _key_figures(result: Appraisal, chosen: StrategyOutcome) -> list[KeyFigure]:
    plan, (name, baseline) = result.plan, next(iter(result.strategies.items()))
    cost = "With vaccine for people who are bitten."
    if chosen is not baseline:
        cost += f" {quoted(name)} costs {money(cautions.yearly_cost(baseline), plan)}."
    return [
        _lives(result, chosen, name),
        KeyFigure(rounded(cautions.yearly_cost(chosen)), f"{plan.currency} a year".strip(), cost),
        _value(result, chosen, name),
        KeyFigure(
            chance(chosen.interruption_probability),
            "chance to interrupt transmission",
            f"In the last two years. Chance of no local case: "
            f"{chance(chosen.elimination_probability)}. Of no human death: "
            f"{chance(chosen.zero_deaths_probability)}.",
        ),
    ]


def _lives(result: Appraisal, chosen: StrategyOutcome, baseline: str) -> KeyFigure:
    span = duration(result.plan.years, "year")
    before, (after, saved) = deaths(result, result.strategies[baseline])[0], deaths(result, chosen)
    if result.recommended == baseline:
        spread = chosen.totals["human_deaths"]
        value, label, context = before, f"human deaths in {span}", "No lives are saved."
    else:
        spread = chosen.deaths_averted
        value, label = saved, f"lives saved in {span}"
        context = f"Rabies kills {after} people instead of {before}."
    return KeyFigure(
        value, label, f"Likely {rounded(spread.low)} to {rounded(spread.high)}. {context}"
    )


def _value(result: Appraisal, chosen: StrategyOutcome, baseline: str) -> KeyFigure:
    """Where no life is saved there is no price for one, and the rabid dogs take its place."""
    plan, each = result.plan, chosen.cost_per_death_averted
    against = f"Against {quoted(baseline)}, discounted."
    if each is None:
        last = chosen.yearly["rabid_dogs"][-1]
        label = f"rabid dogs in {year_name(plan, plan.years - 1)}"
        return KeyFigure(
            rounded(last.mean), label, f"Likely {rounded(last.low)} to {rounded(last.high)}."
        )
    if each <= 0:
        label = f"{plan.currency} saved over the plan"
        return KeyFigure(rounded(-chosen.extra_cost.mean), label.strip(), against)
    return KeyFigure(rounded(each), f"{plan.currency} more for each life saved".strip(), against)


def _pictures(result: Appraisal) -> list[Block]:
    caption = "Lines are averages. Shading holds 95% of futures."
    pictures: list[Block] = [
        drawing(partial(plots.lives_at_stake, result, width=_HALF_WIDTH), caption, 28)
    ]
    if (base := area_maps.base_map(result)) and not base.areas.laid_out:
        names = list(dict.fromkeys([next(iter(result.strategies)), result.recommended]))
        cases = area_maps.cases(result, [name for name in names if name is not None])
        caption = "Where dogs get rabies, on average over the plan."
        pictures.append(map_drawing(base, cases, caption, _HALF_WIDTH, 28))
    return pictures


def _how_sure(result: Appraisal, chosen: StrategyOutcome) -> Statement:
    sure = recommendation.certainty(result, chosen)[0]
    if len(result.strategies) == 1 or recommendation.search_reason(result):
        return sure
    price = stated(result.willingness_to_pay, result.plan)
    default = ", which is only a default" * recommendation.willingness_is_default(result)
    return replace(sure, text=f"{sure.text} A year of healthy life is valued at {price}{default}.")


def _main_risk(result: Appraisal, chosen: StrategyOutcome) -> Statement:
    """That rabies goes on, unless that is unlikely and some assumption could flip the choice."""
    flip = recommendation.flip(result)
    turning = f" The choice turns on {flip}" if flip else ""
    if flip and chosen.interruption_probability >= _LIKELY:
        return Statement("Main risk", turning.strip())
    failing = chance(1 - chosen.interruption_probability)
    text = f"the chance that rabies is still spreading in the last two years is {failing}."
    if arrivals := round(result.means.get("disease.incursions_per_year", 0), 1):
        text += f" Rabid dogs keep arriving from outside, about {figure(arrivals)} a year."
    return Statement("Main risk", text + turning)
