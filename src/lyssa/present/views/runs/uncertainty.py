"""An uncertainty analysis, described."""

from typing import Any

from lyssa.analysis.uncertainty.global_sensitivity import LARGEST_BASE, SampleStatistic
from lyssa.analysis.uncertainty.sample_outcomes import R
from lyssa.analysis.uncertainty.sampling import METHODS
from lyssa.analysis.uncertainty.uncertainty import OutcomeSummary, Uncertainty
from lyssa.errors import listed
from lyssa.present.numbers import duration, figure, percent, reproduction_figure
from lyssa.present.render.document import Block, Paragraph, Points, Section, Table
from lyssa.present.wording import named

_MEANINGS = {
    "total_cases": "the number of new infections",
    "clinical_cases": "the number of clinical cases",
    "peak": "the peak number infected",
    R: R,
}


def meaning(name: str) -> str:
    return _MEANINGS.get(name, name if name.startswith("final_") else f"the final {name}")


def by_influence(outcome: OutcomeSummary) -> list[str]:
    scores = outcome.total_order or outcome.prcc
    return sorted(scores, key=lambda name: -abs(scores[name].value))


def origin(result: Uncertainty) -> str:
    if not result.drawn:
        return "the parameters' ranges"
    return "the model's joint draws" + " and ranges" * (len(result.drawn) < len(result.parameters))


def findings(result: Uncertainty) -> list[str]:
    lines = []
    for name, outcome in result.outcomes.items():
        write = reproduction_figure if name == R else figure
        low, median, high = (write(v, 3) for v in (outcome.low, outcome.median, outcome.high))
        count = result.runs - outcome.missing
        scope = f"Over {origin(result)}"
        if outcome.missing:
            scope = f"In the {count:,} of {result.runs:,} samples that have a value"
        spread = f"has a median of {median}, and is between {low} and {high} in 95% of samples"
        line = f"{scope}, {meaning(name)} {f'is {median}' if low == high else spread}."
        if name == R and (chance := result.probability_below_one):
            share = {0.0: "none", 1.0: "all"}.get(chance.value, percent(chance.value))
            line += (
                f" It is below 1 in {share} of them (95% interval for that chance: "
                f"{percent(chance.low)} to {percent(round(chance.high, 12))})."
            )
        lines.append(line + _drivers(result, outcome))
    return lines


def _drivers(result: Uncertainty, outcome: OutcomeSummary) -> str:
    """Those whose intervals cannot be told from the leader's."""
    if len(outcome.total_order) < 2:
        return ""
    ranked, total = by_influence(outcome), outcome.total_order
    leaders = [name for name in ranked if total[name].high >= total[ranked[0]].low]
    if len(leaders) > 4 or len(leaders) == len(ranked):
        return ""
    words = [named(result.model, n) if n in result.model.parameters else n for n in leaders]
    return f" It depends most on {listed(words)}."


def _with_interval(estimate: SampleStatistic) -> str:
    value, low, high = (round(v, 2) + 0.0 for v in (estimate.value, estimate.low, estimate.high))
    return f"{value:.2f} ({low:.2f} to {high:.2f})"


def _indices(name: str, outcome: OutcomeSummary) -> Section:
    kinds = {
        "PRCC": outcome.prcc,
        "Sobol, first order": outcome.first_order,
        "Sobol, total": outcome.total_order,
    }
    shown = {title: column for title, column in kinds.items() if column}
    rows = [(p, *(_with_interval(c[p]) for c in shown.values())) for p in by_influence(outcome)]
    return Section(f"What drives {meaning(name)}", [Table(("Parameter", *shown), rows, (1, 2, 3))])


def _design(result: Uncertainty) -> str:
    design = METHODS[result.method]
    if not result.drawn:
        return f"from {design} with seed {result.seed}. Parameters vary independently."
    text = f"with seed {result.seed}. Each takes one row of the draws of {listed(result.drawn)}."
    if len(result.drawn) < len(result.parameters):
        text += f" The rest vary independently, from {design}."
    return text


def _method(result: Uncertainty) -> str:
    under = f' under "{result.strategy}"' if result.strategy else ""
    text = (
        f"{result.runs:,} runs of {duration(result.times[-1], result.model.time_unit)}{under}, "
        f"{_design(result)}"
    )
    if any(outcome.prcc for outcome in result.outcomes.values()):
        text += (
            " Brackets hold 95% intervals. PRCC, from -1 to 1, is how steadily an outcome rises "
            "with a parameter once the others are allowed for."
        )
    if base := result.sobol_base:
        capped = base == LARGEST_BASE or 2 * base <= result.runs
        text += (
            " A Sobol index is the share of the variance due to a parameter alone (first order), "
            f"or with its interactions (total). These took {base * (len(result.parameters) + 2):,} "
            f"further runs, from a base of {base:,}{', which is the cap' * capped}."
        )
    return text


def details(result: Uncertainty) -> list[Block]:
    ranges = [
        (name, figure(varied.low), figure(varied.high), varied.distribution)
        for name, varied in result.parameters.items()
    ]
    return [
        Points(result.notes),
        *(_indices(name, outcome) for name, outcome in result.outcomes.items() if outcome.prcc),
        Section("Ranges", [Table(("Parameter", "Low", "High", "Distribution"), ranges, (1, 2))]),
        Paragraph(_method(result), quiet=True),
    ]


def describe(result: Uncertainty) -> list[Block]:
    rows = [
        (name, *(figure(part[-1]) for part in (band.mean, band.low, band.median, band.high)))
        for name, band in result.bands.items()
    ]
    ends = Table(("At the end", "Mean", "2.5%", "Median", "97.5%"), rows, range(1, 5))
    blocks = [Points(findings(result), "finding"), *[ends] * bool(rows), *details(result)]
    return [Section(result.model.title, blocks)]


def draw_axes(result: Uncertainty, axes: Any) -> None:
    from lyssa.present.plots import uncertainty

    uncertainty.main_axes(result, axes)


def draw_figure(result: Uncertainty, figure: Any) -> None:
    from lyssa.present.plots import uncertainty

    ranked = {name: by_influence(o) for name, o in result.outcomes.items() if o.prcc}
    uncertainty.draw(result, ranked, figure)
