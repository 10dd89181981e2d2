"""A comparison, described."""

from typing import Any

from lyssa.analysis.control.compare import Burden, Comparison, Scenario
from lyssa.model.expressions.notation import as_text
from lyssa.present import wording
from lyssa.present.numbers import duration, figure, reproduction_figure
from lyssa.present.render.document import Block, Paragraph, Points, Section, Table

_MOST_POPULATIONS = 6
_BURDEN = ("Peak infected", "At time", "Total cases", "Cases averted", "Clinical cases")


def describe(comparison: Comparison) -> list[Block]:
    finding = Points(wording.comparison_finding(comparison), "finding")
    return [Section(comparison.model.title, [finding, *comparison_blocks(comparison)])]


def draw_axes(comparison: Comparison, axes: Any) -> None:
    from lyssa.present.plots.analyses import comparison_axes

    comparison_axes(comparison, axes)


def draw_figure(comparison: Comparison, figure: Any) -> None:
    from lyssa.present.plots.analyses import comparison_figure

    comparison_figure(comparison, figure)


def _cells(burden: Burden) -> list[str]:
    # The solver's error, about 1e-9 of the total, is not a difference between strategies.
    averted = burden.cases_averted
    if averted is not None and abs(averted) <= 1e-7 * (burden.total_cases or 0):
        averted = 0
    return [
        figure(burden.peak),
        figure(burden.peak_time, 3),
        figure(burden.total_cases),
        figure(averted),
        figure(burden.clinical_cases),
    ]


def comparison_blocks(comparison: Comparison) -> list[Block]:
    scenarios, unit = comparison.scenarios, comparison.model.time_unit
    rows = [
        (s.name, reproduction_figure(s.reproduction_number, 4), *_cells(s.burden))
        for s in scenarios
    ]
    blocks: list[Block] = [
        Paragraph(
            f"Cases are new infections over {duration(comparison.until, unit)}, and those averted "
            f'are counted against "{scenarios[0].name}". The peak includes those still incubating, '
            "and clinical cases are those that get past it."
        ),
        Table(("", "R", *_BURDEN), rows, range(1, 7)),
    ]
    populations = list(scenarios[0].by_population)
    if 1 < len(populations) <= _MOST_POPULATIONS:
        header = ("Clinical cases in", *populations)
        rows = [
            (s.name, *(figure(b.clinical_cases) for b in s.by_population.values()))
            for s in scenarios
        ]
        blocks.append(Table(header, rows, range(1, len(header))))
    remarks = [f"{s.name}: {text}" for s in scenarios if (text := _remark(s))]
    return [*blocks, Points([*remarks, *comparison.notes])]


def _remark(scenario: Scenario) -> str:
    """What the scenario does, with the share that each vaccination rate keeps immune."""
    model, parts = scenario.run.model, []
    if scenario.description:
        parts.append(scenario.description.rstrip(".") + ".")
    active = [name for name in model.controls if model.values[name]][:_MOST_POPULATIONS]
    for name in active:
        kept = scenario.immunity.get(name)
        share = f" keeps {wording.kept_immune(kept)}" if kept else ""
        parts.append(f"{name} = {figure(model.parameters[name].value)}{share};")
    plan = model.strategy(scenario.run.strategy)
    for window in plan.windows[:_MOST_POPULATIONS]:
        settings = ", ".join(
            f"{name} = {as_text(value)}" for name, value in window.settings.items()
        )
        end = "on" if window.end is None else f"to {figure(float(window.end))}"
        again = f", every {figure(float(window.every))}" if window.every else ""
        parts.append(f"{settings} from {figure(float(window.start))} {end}{again};")
    for route, amount in scenario.run.pulsed.items():
        parts.append(f"pulses move {figure(amount)} in all ({route});")
    if scenario.most_immune:
        parts.append(f"at best this leaves {wording.kept_immune(scenario.most_immune)};")
    text = " ".join(parts)
    return text[:-1] + "." if text else ""
