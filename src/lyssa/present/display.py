"""How each kind of result is shown: as text, as HTML, or as a plot."""

from collections.abc import Callable
from functools import singledispatch
from pathlib import Path
from typing import Any

from lyssa.analysis.comparison import Comparison
from lyssa.analysis.summary import Analysis
from lyssa.engine.simulation import Run
from lyssa.formats.output import replacing
from lyssa.model.model import Model
from lyssa.present import analysis_sections, model_sections, run_sections, wording
from lyssa.present.analysis_sections import optional_section
from lyssa.present.document import Block, Points, Section
from lyssa.present.terminal import to_text


@singledispatch
def describe(result: object) -> list[Block]:
    raise TypeError(f"No description for {type(result).__name__}")


@describe.register
def _(model: Model) -> list[Block]:
    return [
        Section(model.title, model_sections.introduction(model)),
        model_sections.structure(model),
        model_sections.values(model, {}),
    ]


@describe.register
def _(analysis: Analysis) -> list[Block]:
    model = analysis.model
    recovered = [model_sections.flow_table(model)] if model.from_equations else []
    return [
        Section(
            model.title, [Points(wording.findings(analysis), "finding"), Points(analysis.notes)]
        ),
        *optional_section("Flows recovered from the equations", [*recovered]),
        *analysis_sections.reproduction(analysis),
        *analysis_sections.equilibria(analysis),
        *optional_section("Sensitivity", analysis_sections.sensitivity_blocks(analysis)),
        *optional_section("Thresholds", analysis_sections.threshold_blocks(analysis)),
    ]


@describe.register
def _(run: Run) -> list[Block]:
    return run_sections.run_blocks(run)


@describe.register
def _(comparison: Comparison) -> list[Block]:
    finding = Points(wording.comparison_finding(comparison), "finding")
    return [Section(comparison.model.title, [finding, *run_sections.comparison_blocks(comparison)])]


def warnings_of(result: object) -> list[str]:
    """What a reader should check. The command line sends these to standard error."""
    found = list(getattr(result, "warnings", ()))
    if isinstance(result, Analysis | Comparison):
        found += wording.illustrative_warning(result.model)
    return found


def as_text(result: object) -> str:
    return to_text([*describe(result), Points(warnings_of(result), "warning")])


def as_html(result: object) -> str:
    from lyssa.present.html import to_fragment

    return to_fragment([*describe(result), Points(warnings_of(result), "warning")])


def _painters(result: object) -> tuple[Callable[..., None], Callable[..., None]]:
    """What draws the result on one pair of axes, and what fills a whole figure with it."""
    from lyssa.present import plots

    painters: dict[type, tuple[Callable[..., None], Callable[..., None]]] = {
        Run: (plots.run_axes, plots.run_figure),
        Comparison: (plots.comparison_axes, plots.comparison_figure),
        Analysis: (plots.sensitivity_axes, plots.sensitivity_figure),
    }
    return painters[type(result)]


def painter(result: object) -> Callable[[Any], None]:
    """Fills a figure, and imports Matplotlib only when it is called."""
    return lambda figure: _painters(result)[1](result, figure)


def draw(result: object, axes: Any) -> Any:
    from lyssa.present.figures import style

    with style():
        if axes is None:
            import matplotlib.pyplot as plt

            axes = plt.subplots(layout="constrained")[1]
        _painters(result)[0](result, axes)
    return axes


def save_plot(result: object, path: Path) -> None:
    from lyssa.present.figures import render

    content = render(painter(result), path.suffix[1:].lower())
    with replacing(path, binary=True) as file:
        file.write(content)
