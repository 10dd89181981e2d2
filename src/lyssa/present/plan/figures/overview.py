"""All of a plan's pictures in one figure: its charts, its history and its maps."""

from collections.abc import Callable
from functools import partial

from matplotlib.figure import Figure, SubFigure

from lyssa.planning.results import Appraisal
from lyssa.present.plan.figures import area_maps, plots
from lyssa.present.plots.figures import WIDTH
from lyssa.present.plots.maps import BaseMap


def overview(result: Appraisal, figure: Figure) -> None:
    bands: list[tuple[float, Callable[[SubFigure], object]]] = []
    if result.recommended is None:
        text = plots.no_verdict_lines(result, 92)
        bands.append((0.4 + 0.19 * text.count("\n"), partial(_banner, text)))
    bands.append((5.9, partial(plots.comparison, result)))
    if result.history:
        bands.append((3.8, partial(plots.replay, result)))
    if base := area_maps.base_map(result):
        names = area_maps.compared(result, 2)
        bands.append((base.height(len(names), 1, WIDTH / 3), partial(_maps, result, base, names)))
    heights = [height for height, _ in bands]
    figure.set_size_inches(WIDTH, sum(heights))
    parts = figure.subfigures(len(bands), squeeze=False, height_ratios=heights)
    for (_, draw), part in zip(bands, parts.flat, strict=True):
        draw(part)


def _banner(text: str, figure: SubFigure) -> None:
    figure.text(0.01, 0.5, text, va="center", size=10.5, weight="bold")


def _maps(result: Appraisal, base: BaseMap, names: list[str], figure: SubFigure) -> None:
    quantities = (area_maps.immunity, area_maps.cases, area_maps.doses)
    for quantity, column in zip(
        quantities, figure.subfigures(1, 3, squeeze=False).flat, strict=True
    ):
        base.draw_set(quantity(result, names), column, 1, WIDTH / 3)
