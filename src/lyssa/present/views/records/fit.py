"""A fit, described."""

from typing import Any

import numpy as np

from lyssa.advice import option
from lyssa.fitting.forecasts import MODEL, Scores
from lyssa.fitting.results import Estimate, Fit
from lyssa.formats.tables.dates.calendars import PERIODS_A_YEAR
from lyssa.model.structure import time_varying_flows
from lyssa.present.durations import in_days
from lyssa.present.numbers import figure, percent, reproduction_figure
from lyssa.present.render.document import Block, Paragraph, Points, Section, Table


def _figures(result: Fit, name: str) -> list[str]:
    """An estimate, and the ends of its interval."""
    each, days = result.estimates[name], in_days(result.model).get(name)
    return [
        f"{figure(number * days)} days" if days and number is not None else figure(number)
        for number in (each.value, each.low, each.high)
    ]


def _meanings(result: Fit) -> dict[str, str]:
    model = result.model
    return {**model.labels, **{name: p.description for name, p in model.parameters.items()}}


def findings(result: Fit) -> list[str]:
    caution = result.interval_caution
    doubt = f", {caution.label}" if caution else ""

    def said(number: Estimate) -> str:
        value, low, high = map(reproduction_figure, (number.value, number.low, number.high))
        if result.is_fixed(number):
            return f"{value} (fixed by values that were not estimated)"
        return f"{value} (95% interval {low} to {high}{doubt})"

    lines, meanings = [], _meanings(result)
    for name in result.estimates:
        value, low, high = _figures(result, name)
        what = meanings.get(name, "").rstrip(".") or name
        lines.append(f"{what}: estimated at {value} (95% interval {low} to {high}{doubt}).")
    now, without = result.reproduction_number, result.reproduction_number_without_controls
    if (whole := result.periodic_reproduction_number) is not None:
        lines.append(
            "Over a whole cycle of seasons or rounds, the reproduction number at the best fit is "
            f"{reproduction_figure(whole)}. That one says whether the disease persists. It has no "
            "interval."
        )
    if now.value is not None:
        kind = "model's" if result.is_fixed(now) else "fitted"
        opening = f"The {kind} reproduction number is"
        if whole is not None or time_varying_flows(result.model):
            opening = "With rates held as at the end of the data, and no rounds, R would be"
        lines.append(f"{opening} {said(now)}.")
        if without.value is not None and without != now:
            lines[-1] += f" With no control it would be {said(without)}."
    if caution:
        lines.append(caution.reason)
    for test, scores in (("holdout", result.holdout), ("backtest", result.backtest)):
        for column, each in (scores or {}).items():
            winner = min(each, key=lambda name: each[name].crps)
            who = "the model" if winner == MODEL else f'"{winner}"'
            lines.append(f'In the {test}, {who} forecast "{column}" best.')
    if result.holdout is None and result.backtest is None:
        lines.append(
            f"A good fit is not a good forecast. Use {option('holdout')} or {option('backtest')} "
            "to test that."
        )
    return lines + ["Read the warnings before you use these numbers."] * bool(result.warnings)


def describe(result: Fit) -> list[Block]:
    model, meanings = result.model, _meanings(result)
    doubt = [result.interval_caution.label] if result.interval_caution else []
    header = ("", "Estimate", "2.5%", "97.5%", *["Interval"] * len(doubt), "Meaning")
    rows = [
        (name, *_figures(result, name), *doubt, meanings.get(name, "")) for name in result.estimates
    ]
    how = "Maximum likelihood, with profile intervals."
    if chains := result.convergence:
        how = (
            f"Posterior medians and central intervals, after {chains['steps']:,} steps. "
            f"R-hat is at most {chains['largest_r_hat']:.3f}, and the effective sample size "
            f"at least {chains['smallest_effective_size']:,.0f}."
        )
        if check := chains.get("filter"):
            how += (
                f" Each step is a pass of a filter with {check['particles']:,} particles, whose "
                f"log-likelihood has a standard deviation of {check['log_likelihood_sd']:.2g}."
            )
    scatter = "".join(
        f' The dispersion of "{name}" is {figure(k, 3)}.' for name, k in result.dispersion.items()
    )
    details = (
        f"{how} The likelihood is {result.likelihood}, over {result.fitted_periods} periods, "
        f"and its logarithm is {result.log_likelihood:.2f}.{scatter} "
        f"Rates are per {model.time_unit}. Seed {result.seed}."
    )
    blocks: list[Block] = [
        Section(model.title, [Points(findings(result), "finding"), Points(result.notes)]),
        Section(
            "Estimates",
            [
                Table(header, rows, (1, 2, 3)),
                Paragraph(details, quiet=True),
            ],
        ),
    ]
    tests = (("Holdout", result.holdout), ("Backtest", result.backtest))
    return blocks + [Section(title, _scores(scores)) for title, scores in tests if scores]


def _scores(scores: Scores) -> list[Block]:
    rows = [
        (
            column,
            name,
            figure(s.crps, 3),
            *("" if c is None else percent(c) for c in (s.coverage_50, s.coverage_95)),
            str(s.periods),
        )
        for column, each in scores.items()
        for name, s in each.items()
    ]
    header = ("Counts", "Forecast", "CRPS", "In its 50% interval", "In its 95% interval", "Periods")
    return [
        Paragraph("CRPS is a forecast's typical error, in counts a period. Lower is better."),
        Table(header, rows, range(2, 6)),
    ]


def _middles(result: Fit) -> tuple[Any, str]:
    observations = result.observations
    middles, start = np.arange(observations.counts.shape[1]) + 0.5, observations.start
    if start is None:
        return middles, f"Time ({observations.period}s)"
    per_year = {"day": 365.25, "week": 365.25 / 7}.get(
        observations.period, PERIODS_A_YEAR[observations.period]
    )
    return start.year + (start.timetuple().tm_yday - 1) / 365.25 + middles / per_year, "Year"


def _label_time(axes: Any, label: str) -> None:
    from matplotlib.ticker import MaxNLocator

    axes.set_xlabel(label)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.ticklabel_format(axis="x", useOffset=False)


def draw_axes(result: Fit, axes: Any, row: int = 0) -> None:
    from lyssa.present.plots import figures

    (x, label), observations, cut = _middles(result), result.observations, result.fitted_periods
    low, lower, upper, high = result.bands[:, row]
    shades = [
        axes.fill_between(x, *ends, color=figures.BLUE, alpha=0.16, linewidth=0)
        for ends in ((low, high), (lower, upper))
    ]
    shades[1].set_alpha(0.3)
    [line] = axes.plot(x, result.expected[row], color=figures.BLUE)
    margin = max(np.ptp(x) / max(len(x) - 1, 1) / 2, np.ptp(x) / 60) or 0.5
    size = 5 if len(x) < 60 else 2.5
    marks = axes.plot(
        x[:cut], observations.counts[row, :cut], "o", color="black", markersize=size, clip_on=False
    )
    if cut < len(x):
        marks += axes.plot(
            x[cut:],
            observations.counts[row, cut:],
            "D",
            color=figures.VERMILION,
            markersize=size,
            clip_on=False,
        )
    figures.over_time(
        axes, observations.period, f"{observations.columns[row]}, per {observations.period}"
    )
    axes.set_xlim(x[0] - margin, x[-1] + margin)
    _label_time(axes, label)
    names = [
        "Expected",
        "95% of predicted counts",
        "50% of predicted counts",
        "Observed",
        "Held out",
    ]
    below = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 3.6, "ncols": 3}
    figures.legend(axes, [line, *shades, *marks], names[: 3 + len(marks)], frameon=False, **below)


def draw_figure(result: Fit, canvas: Any) -> None:
    from lyssa.present.plots import figures

    count, (x, label) = len(result.observations.columns), _middles(result)
    canvas.set_size_inches(figures.WIDTH, 6 * count)
    grid = canvas.subplots(2 * count, height_ratios=[2, 1] * count)
    for row in range(count):
        draw_axes(result, grid[2 * row], row)
        axes = grid[2 * row + 1]
        axes.axhspan(-2, 2, color="#eef2f5")
        axes.axhline(0, color=figures.GRAY, linewidth=0.8)
        axes.plot(x, result.residuals[row], "o", color="black", markersize=2.5, clip_on=False)
        axes.set(
            title="Residuals: in a good fit, most lie in the band, with no pattern",
            xlim=grid[2 * row].get_xlim(),
        )
        _label_time(axes, label)
