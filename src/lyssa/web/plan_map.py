"""What the Plan page's maps draw. static/plan.js colors them and lets areas be picked."""

from typing import Any

import numpy as np
from matplotlib.colors import to_hex

from lyssa.formats.areas.areas import Areas
from lyssa.planning.results import Appraisal
from lyssa.present.numbers import figure
from lyssa.present.plan.figures import area_maps
from lyssa.present.plan.wording import year_name
from lyssa.present.plots.maps import BaseMap, MapSet, round_length
from lyssa.vector import Vector
from lyssa.web import limits

_WIDTH = 1000
_SHADES = 21


def drawing(areas: Areas) -> dict[str, Any] | None:
    """SVG outlines on a grid of whole numbers, with north up. None if places are not known."""
    if areas.centers is None or len(areas) < 2:
        return None
    base = BaseMap(areas)
    scale, top_left = _WIDTH / base.size[0], base.corner + np.array([0, base.size[1]])
    outlines = []
    for shape in base.shapes:
        points = (np.asarray(shape.vertices) - top_left) * [scale, -scale]
        rings = type(shape)(points, shape.codes).to_polygons()
        outlines.append("".join(_ring(np.asarray(ring)) for ring in rings))
    kilometers = round_length(base.size[0] / 4)
    return {
        "width": _WIDTH,
        "height": round(base.size[1] * scale),
        "shapes": list(zip(areas.names, outlines, strict=True)),
        "bar": None if areas.laid_out else (round(kilometers * scale), figure(kilometers)),
    }


def _ring(points: Vector) -> str:
    distinct = dict.fromkeys(f"{x},{y}" for x, y in np.rint(points).astype(int).tolist())
    return f"M{' '.join(distinct)}Z"


def years(result: Appraisal) -> dict[str, Any] | None:
    """Each measure by strategy, area and year. None if that is too much for a page."""
    names, plan = list(result.strategies), result.plan
    if plan.areas is None or len(plan.areas) * plan.years * len(names) > limits.MAP_VALUES:
        return None
    return {
        "years": [year_name(plan, year).capitalize() for year in range(plan.years)],
        "strategies": names,
        "measures": [_measure(maps) for maps in area_maps.year_by_year(result, names)],
    }


def _measure(maps: MapSet) -> dict[str, Any]:
    factor, unit = (100, "%") if maps.is_share else (1, "")
    is_cut = any((values > maps.top).any() for values in maps.values.values())
    return {
        "name": maps.quantity,
        "unit": unit,
        "top": factor * maps.top,
        "end": f"{factor * maps.top:.3g}{unit}{' or more' * is_cut}",
        "colors": [to_hex(c) for c in maps.scale.to_rgba(np.linspace(0, maps.top, _SHADES))],
        "values": [
            [[None if np.isnan(v) else float(f"{v:.3g}") for v in area] for area in factor * values]
            for values in maps.values.values()
        ],
    }
