"""Charts and maps as parts of a page."""

from collections.abc import Callable
from html import escape

from matplotlib.figure import Figure

from lyssa.present.plots.figures import render
from lyssa.present.plots.maps import BaseMap, MapSet
from lyssa.present.render.document import Drawing


def drawing(draw: Callable[[Figure], object], caption: str, rems: int = 38) -> Drawing:
    """Unlike the wide figures of other pages, these shrink to fit a phone."""
    svg = render(draw, "svg").decode().partition("<svg ")[2]
    label = f'role="img" aria-label="{escape(caption)}"'
    return Drawing(f'<svg {label} style="min-width: 0; width: {rems}rem" {svg}', caption)


def map_drawing(base: BaseMap, maps: MapSet, caption: str, inches: float, rems: int) -> Drawing:
    count = len(maps.values)
    columns = 2 if count == 4 else min(count, 3)

    def draw(figure: Figure) -> None:
        figure.set_size_inches(inches, base.height(count, columns, inches))
        base.draw_set(maps, figure, columns, inches)

    return drawing(draw, caption, rems)
