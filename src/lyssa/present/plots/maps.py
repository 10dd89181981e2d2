"""Maps of any values by area, from outlines or from points. They need no network."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PathCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure, SubFigure
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator, PercentFormatter
from scipy.spatial import KDTree

from lyssa.errors import printable, shorten
from lyssa.formats.areas.areas import Areas
from lyssa.present.numbers import figure as written
from lyssa.present.plots import figures
from lyssa.vector import Vector

_INK, _NO_VALUE = "#1c2329", "#c4c9ce"
_NAME_POINTS, _NAMES_PER_SQUARE_INCH = 6.5, 2.4
_CROWD = 1500


@dataclass(frozen=True, eq=False)
class MapSet:
    """Maps of one quantity, which share one scale so that they can be compared."""

    quantity: str
    colors: str
    """One of ColorBrewer's scales from light to dark, which survive color blindness and gray."""
    values: Mapping[str, Vector]
    """By each map's title. NaN is drawn gray."""
    is_share: bool = False
    """Its scale then runs to 100%, so that the best of poor values does not look good."""

    @cached_property
    def top(self) -> float:
        """Of the scale. A few extreme areas lie beyond it, or they would bleach the rest."""
        if self.is_share:
            return 1.0
        known = [row[np.isfinite(row)] for row in self.values.values() if np.isfinite(row).any()]
        highest = max((row.max() for row in known), default=0)
        usual = max((np.quantile(row, 0.98) for row in known), default=0)
        return float(usual if 0 < 1.5 * usual < highest else highest) or 1.0

    @cached_property
    def scale(self) -> ScalarMappable:
        colors = colormaps[self.colors].with_extremes(bad=_NO_VALUE)
        return ScalarMappable(Normalize(0, self.top), colors)


class BaseMap:
    """The areas' shapes, made once for all the maps of them."""

    def __init__(self, areas: Areas) -> None:
        assert areas.centers is not None
        self.areas, self.centers = areas, areas.centers
        # With so many areas, borders would hide the colors, and each map is slow and large.
        self.is_crowded = len(areas) > _CROWD
        radius = _radius(self.centers)
        self.shapes = [
            Path.make_compound_path(*(Path([*ring, ring[0]], closed=True) for ring in rings))
            if rings
            else Path.circle(center, radius)
            for center, rings in zip(self.centers, areas.outlines or [()] * len(areas), strict=True)
        ]
        points = np.concatenate([np.asarray(shape.vertices) for shape in self.shapes])
        low, high = points.min(axis=0), points.max(axis=0)
        # A long, thin district gets room on its narrow sides, and all get some for the scale bar.
        size = np.maximum(1.08 * (high - low), (high - low).max() * np.array([0.9, 0.4]))
        self.corner = (low + high - size) / 2 - [0, 0.09 * size[0]]
        self.size = size + np.array([0, 0.09 * size[0]])

    def height(self, maps: int, columns: int, width: float) -> float:
        """In inches, of a set of maps with their titles and scale."""
        each = width / columns * self.size[1] / self.size[0]
        return float(math.ceil(maps / columns) * (each + 0.3) + 0.65)

    def draw_set(
        self, maps: MapSet, figure: Figure | SubFigure, columns: int, width: float
    ) -> None:
        grid = figure.subplots(math.ceil(len(maps.values) / columns), columns, squeeze=False)
        for axes in grid.flat:
            axes.set_axis_off()
        inches = width / columns
        for axes, (title, values) in zip(grid.flat, maps.values.items(), strict=False):
            self._draw(axes, maps.scale.to_rgba(np.ma.masked_invalid(values)), inches)
            axes.set_title(shorten(printable(title), int(11 * inches)), size=9.5)
        beyond = any((values > maps.top).any() for values in maps.values.values())
        bar = figure.colorbar(
            maps.scale,
            ax=grid,
            location="bottom",
            shrink=min(0.9, 3.6 / width),
            aspect=30,
            pad=0.02,
            extend="max" if beyond else "neither",
            ticks=MaxNLocator(5, steps=[1, 2, 5, 10]),
        )
        bar.set_label(maps.quantity, size=9)
        bar.ax.tick_params(labelsize=9)
        if maps.is_share:
            bar.ax.xaxis.set_major_formatter(PercentFormatter(1))
        else:
            figures.readable_ticks(bar.ax.xaxis)

    def _draw(self, axes: Axes, colors: Vector, inches: float) -> None:
        is_dark = colors[:, :3] @ [0.3, 0.59, 0.11] < 0.5
        borders = ["#e3e8ec" if dark else figures.GRAY for dark in is_dark]
        # As pixels, a map's file is small however many areas and points it has.
        shapes = PathCollection(
            self.shapes,
            facecolors=colors,
            edgecolors="none" if self.is_crowded else borders,
            antialiaseds=not self.is_crowded,
            linewidths=min(0.4, 2.5 / math.sqrt(len(self.shapes))),
            rasterized=True,
            in_layout=False,
        )
        axes.add_collection(shapes, autolim=False)
        (west, south), (east, north) = self.corner, self.corner + self.size
        axes.set(xlim=(west, east), ylim=(south, north), aspect="equal")
        self._scale_bar(axes)
        if len(self.shapes) <= _NAMES_PER_SQUARE_INCH * inches**2:
            self._names(axes, colors, is_dark, inches)

    def _scale_bar(self, axes: Axes) -> None:
        x, y = self.corner + 0.04 * self.size[0]
        if self.areas.laid_out:
            axes.text(x, y, "Positions are invented", size=8, va="center", style="italic")
            return
        length = round_length(self.size[0] / 4)
        axes.plot([x, x + length], [y, y], color=_INK, linewidth=1.5, solid_capstyle="butt")
        axes.text(x + length + self.size[0] / 50, y, f"{written(length)} km", size=8, va="center")

    def _names(self, axes: Axes, colors: Vector, is_dark: Vector, inches: float) -> None:
        """The areas with most dogs first, leaving out a name that would cover another."""
        line = _NAME_POINTS / 72 * self.size[0] / inches
        taken: list[tuple[float, float, float]] = []
        for index in np.argsort(-self.areas.dogs, kind="stable"):
            name, (x, y) = shorten(printable(self.areas.names[index]), 18), self.centers[index]
            half = 0.33 * line * len(name)
            for row in (y, y + 0.7 * line, y - 0.7 * line):
                if all(abs(x - a) > half + w or abs(row - b) > 1.3 * line for a, b, w in taken):
                    taken.append((x, row, half))
                    dark = self.areas.outlines and is_dark[index]
                    text = axes.text(x, row, name, size=_NAME_POINTS, ha="center", va="center")
                    text.set(color="white" if dark else _INK, in_layout=False)
                    # A name is often wider than its area, so it brings its own ground.
                    ground = colors[index] if self.areas.outlines else "white"
                    text.set_bbox({"fc": ground, "ec": "none", "pad": 0.4, "alpha": 0.75})
                    break


def round_length(most: float) -> float:
    """The longest of 1, 2 or 5 times a power of ten that fits."""
    power = 10.0 ** math.floor(math.log10(most))
    return max((step * power for step in (2, 5) if step * power <= most), default=power)


def _radius(centers: Vector) -> float:
    """Of the disks that stand for areas with no outline: typical neighbors just touch."""
    span = float(np.ptp(centers, axis=0).max()) or 1.0
    nearest = np.median(KDTree(centers).query(centers, k=[2])[0])
    return float(np.clip(nearest / 2, span / 250, span / 10))
