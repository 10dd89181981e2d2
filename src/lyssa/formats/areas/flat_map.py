"""Put points and outlines on a flat map in kilometers, and catch those that cannot be right."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from lyssa.advice import with_option
from lyssa.errors import InputError, listed, shorten
from lyssa.formats.areas.layer import Layer
from lyssa.vector import Vector

_EARTH_RADIUS = 6371.0
_GLOBE = (360, 90)
"""The largest longitude and latitude. Maps of the Pacific count east past 180."""


class FlatMap(NamedTuple):
    centers: Vector | None = None
    outlines: tuple[tuple[Vector, ...], ...] | None = None
    extents: Vector | None = None


def read_shapes(layer: Layer, names: Sequence[str]) -> Vector:
    import shapely
    from shapely.geometry import shape

    shapes = np.empty(len(names), object)
    for index, geometry in enumerate(layer.shapes or ()):
        try:
            with np.errstate(invalid="ignore"):
                shapes[index] = shape(geometry) if geometry else None
        except (shapely.errors.ShapelyError, ArithmeticError, AttributeError, LookupError,
                RecursionError, TypeError, ValueError):  # fmt: skip
            raise InputError(
                f'The outline of "{names[index]}" is damaged. Mend it in a GIS program.',
                layer.place(index),
            ) from None
    if (
        lacking := ~np.isin(shapely.get_dimensions(shapes), (0, 2)) | shapely.is_empty(shapes)
    ).any():
        index = int(lacking.argmax())
        raise InputError(
            f'"{names[index]}" has no outline or point. Give it one, or remove it.',
            layer.place(index),
        )
    return shapes


def flat_map(
    shapes: Vector, projection: str | None, layer: Layer, names: Sequence[str], notes: list[str]
) -> FlatMap:
    """`shapes` are Shapely's. The map keeps sizes true, and is centered on the areas."""
    import shapely

    points, owners = shapely.get_coordinates(shapes, return_index=True)
    points = _flattened(points, owners, projection, layer, names, notes)
    shapes = shapely.set_coordinates(shapely.force_2d(shapes), points)
    broken = ~shapely.is_valid(shapes)
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure")
    centers = shapely.get_coordinates(shapely.centroid(shapes))
    extents = shapely.area(shapes)
    if not extents.all():
        if extents.any():
            index = int(extents.argmin())
            notes.append(
                f'"{names[index]}" ({layer.label(index)}) has no outline, so every area was '
                "taken as a point."
            )
        return FlatMap(centers)
    parts, owners = shapely.get_parts(shapes, return_index=True)
    parts, wholes = shapely.get_parts(parts, return_index=True)  # a collection has two levels
    rings, polygons = shapely.get_rings(shapely.orient_polygons(parts), return_index=True)
    ends = np.cumsum(shapely.get_num_coordinates(rings))
    outlines: list[list[Vector]] = [[] for _ in names]
    pieces = np.split(shapely.get_coordinates(rings), ends[:-1])
    for owner, ring in zip(owners[wholes[polygons]], pieces, strict=True):
        outlines[owner].append(ring)
    return FlatMap(centers, tuple(map(tuple, outlines)), extents)


def _flattened(
    points: Vector,
    owners: Vector,
    projection: str | None,
    layer: Layer,
    names: Sequence[str],
    notes: list[str],
) -> Vector:
    from pyproj import Proj

    def refuse(wrong: Vector, problem: str) -> None:
        if wrong.any():
            (x, y), index = points[wrong.argmax()], owners[wrong.argmax()]
            raise InputError(f'"{names[index]}" is at {x:g}, {y:g}. {problem}', layer.place(index))

    refuse(~(np.abs(points).max(axis=1) < 1e9), "Correct its coordinates.")
    firsts = np.unique(owners, return_index=True)[1]
    if projection is None and np.median(np.abs(points).max(axis=1)) > _GLOBE[0]:
        notes.append(
            f"Its coordinates are not degrees, and were read as meters. If not, {_name_it()}."
        )
        flat = (points - np.median(points[firsts], axis=0)) / 1000
        _warn_of_strays(np.hypot(*flat[firsts].T), layer, names, notes)
        return flat
    globe = np.column_stack(_to_degrees(projection)(*points.T)) if projection else points
    outside = ~(np.abs(globe) <= _GLOBE).all(axis=1)
    swap = "Its longitude and latitude seem to be swapped. Longitude, east or west, comes first."
    if outside.any() and (np.abs(points[outside.argmax(), ::-1]) <= (180, 90)).all():
        refuse(outside, swap)
    refuse(outside, f"That is not a place on Earth. Correct it, or {_name_it()}.")
    middle = np.median(_directions(globe[firsts]), axis=0)
    middle = middle / np.linalg.norm(middle) if middle.any() else _directions(globe[:1])[0]
    distances, if_swapped = (
        _EARTH_RADIUS * np.arccos(np.clip(_directions(each) @ middle, -1, 1))
        for each in (globe[firsts], globe[firsts, ::-1])
    )
    strays = distances > _far(distances)
    refuse((strays & (if_swapped < _far(distances)))[owners], swap)
    unknown = ~points[firsts].any(axis=1) & (distances > 100)
    refuse(unknown[owners], "That stands for a place that is not known. Give its coordinates.")
    refuse((distances > 5000)[owners], "That is over 5,000 km from the others. Correct it.")
    _warn_of_strays(distances, layer, names, notes)
    east, north = np.degrees([np.arctan2(middle[1], middle[0]), np.arcsin(middle[2])])
    equal_area = Proj(proj="laea", lon_0=east, lat_0=north, ellps="WGS84")
    flat = np.column_stack(equal_area(*globe.T)) / 1000
    refuse(~np.isfinite(flat).all(axis=1), "That is on the far side of the Earth. Correct it.")
    return flat


def _to_degrees(projection: str) -> Callable[..., Any]:
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        return Transformer.from_crs(projection, "EPSG:4326", always_xy=True).transform
    except (ProjError, ValueError):
        raise InputError(
            f'Lyssa does not know the projection "{shorten(projection, 60)}". Export it in '
            f"WGS 84, or {_name_it()}."
        ) from None


def _directions(places: Vector) -> Vector:
    """From the Earth's center, so that the 180th meridian is no edge."""
    east, north = np.radians(places).T
    return np.c_[np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]


def _far(distances: Vector) -> float:
    """The distance from the middle, in kilometers, past which an area stands apart."""
    return max(100, 10 * float(np.median(distances)))


def _warn_of_strays(
    distances: Vector, layer: Layer, names: Sequence[str], notes: list[str]
) -> None:
    if strays := np.flatnonzero(distances > _far(distances)).tolist():
        shown = (f'"{names[i]}" ({layer.label(i)}, {distances[i]:,.0f} km)' for i in strays)
        notes.append(
            f"Far from the other areas: {listed(shown, most=4)}. Check for a lost minus sign or "
            "a mistyped digit."
        )


def _name_it() -> str:
    return f"name its projection, {with_option('projection', 'EPSG:32736', 'as with')}"
