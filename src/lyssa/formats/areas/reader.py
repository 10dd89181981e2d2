"""Read areas from a table, GeoJSON or a shapefile."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from lyssa.advice import option, with_option
from lyssa.errors import InputError, listed, located, unknown
from lyssa.formats.areas import columns
from lyssa.formats.areas.flat_map import FlatMap, flat_map, read_shapes
from lyssa.formats.areas.geojson import read_geojson
from lyssa.formats.areas.layer import AreaOptions, Layer, refuse_too_many
from lyssa.formats.areas.shapefiles import read_shapefile
from lyssa.formats.tables import headers
from lyssa.formats.tables.cell_numbers import is_missing
from lyssa.formats.tables.grid import Column, read_grid
from lyssa.formats.tables.series.place_names import (
    may_be_total,
    names_no_place,
    place_key,
    total_level,
)
from lyssa.vector import Vector

_MARKS = {"point": "point", ".": "point", "comma": "comma", ",": "comma"}
_OTHER_MAPS = (".kml", ".kmz", ".gpkg", ".gdb", ".topojson", ".gml")


@dataclass(frozen=True, eq=False, repr=False)
class AreaFile:
    """What a file says of its areas, which may leave out their dogs or their people."""

    names: tuple[str, ...]
    name_header: str
    counts: Mapping[str, Vector]
    """Under "dogs" and "people"."""
    map: FlatMap
    columns: Mapping[str, tuple[str, ...]]
    files: tuple[Path, ...]
    warnings: tuple[str, ...]


def read_areas(path: Path, options: AreaOptions = AreaOptions()) -> AreaFile:  # noqa: B008
    with located(path):
        if options.decimal and options.decimal.lower() not in _MARKS:
            raise InputError(unknown("decimal mark", options.decimal, ("point", "comma")))
        options = replace(options, decimal=_MARKS.get((options.decimal or "").lower()))
        layer = _layer(path, options)
        notes = list(layer.grid.warnings)
        naming = columns.name_column(layer.grid, options.name)
        found = {
            key: column
            for key in ("dogs", "people")
            if (column := columns.measure_column(layer.grid, key, getattr(options, key), notes))
        }
        counts = {
            key: columns.counts(c, options.decimal or columns.count_mark(layer, c, notes))
            for key, c in found.items()
        }
        axes = [] if any(layer.shapes or ()) else _axes(layer, options, notes)
        kept = np.arange(len(layer.grid.rows))
        if layer.shapes is None:
            kept = np.flatnonzero(~_margins(layer, naming, counts, axes, notes))
        refuse_too_many(len(kept))
        _check_names(layer, naming, kept)
        for key, column in found.items():
            if len(wrong := kept[np.isnan(counts[key][kept])]):
                fix = f"Give its number of {key}: an estimate will do, or 0 if it has none."
                raise columns.bad_cell(layer, column, wrong[0], naming[wrong[0]], fix)
        names = tuple(str(naming[index]) for index in kept.tolist())
        used = [naming, *found.values(), *axes]
        return AreaFile(
            names,
            naming.name,
            {key: values[kept] for key, values in counts.items()},
            _map(layer, kept, names, axes, options.projection, notes),
            {
                column.name: tuple(str(column[index]) for index in kept.tolist())
                for column in layer.grid.columns
                if column.name and not any(column is other for other in used)
            },
            layer.files,
            tuple(notes),
        )


def _layer(path: Path, options: AreaOptions) -> Layer:
    ending = path.suffix.lower()
    if ending in (".geojson", ".json"):
        return read_geojson(path, options.encoding)
    if ending in (".shp", ".shx", ".dbf", ".zip"):
        return read_shapefile(path, options.encoding)
    if ending in _OTHER_MAPS:
        raise InputError(f"Lyssa does not read {ending}. Export it as GeoJSON or a shapefile.")
    grid = read_grid(path, options.sheet, options.decimal, options.encoding)
    refuse_too_many(len(grid.rows) // 2)  # the rest may yet be subtotals
    return Layer(grid, (path,))


def _axes(layer: Layer, options: AreaOptions, notes: list[str]) -> list[Column]:
    east, north = (
        columns.measure_column(layer.grid, key, getattr(options, key), notes)
        for key in ("longitude", "latitude")
    )
    axes = [axis for axis in (east, north) if axis and not all(map(is_missing, axis.texts))]
    if len(axes) == 1 and "" not in (options.longitude, options.latitude):
        lacking = "latitude" if axes[0] is east else "longitude"
        raise InputError(
            f'It has "{axes[0].name}" but no {lacking}. Name that column, '
            f"{with_option(lacking, 'GPS 2', 'as with')}, or do without coordinates "
            f"{with_option(lacking, '')}."
        )
    return axes if len(axes) == 2 else []


def _margins(
    layer: Layer,
    naming: Column,
    counts: Mapping[str, Vector],
    axes: Sequence[Column],
    notes: list[str],
) -> Vector:
    """Which rows of a table are not areas: totals, repeated headers and notes below it."""
    grid = layer.grid
    placed = np.zeros(len(grid.rows), bool)
    if axes:
        placed = ~np.isnan(axes[0].each(columns.degrees, float))
    blank = naming.each(names_no_place)
    labeled = np.any([column.each(headers.is_total) for column in grid.columns], axis=0)
    totals = naming.each(lambda name: total_level(name, False) > 0) & ~placed
    totals |= naming.each(lambda name: place_key(name) == "total") | (blank & labeled)
    if counts:
        # A total may also go by the district's name, or by none.
        values = np.array(list(counts.values()))
        whole = np.nansum(values[:, ~totals], axis=1, keepdims=True)
        adds_up = (np.isclose(2 * values, whole) & (values > 0)).all(axis=0) & ~placed
        adds_up &= ~totals & ((~totals).sum() > 2)
        # Among a few areas, a town may match the rest by chance.
        totals |= adds_up & (naming.each(may_be_total) | ((~totals).sum() > 10))
        notes += (
            f'"{naming[i]}" ({layer.label(i)}) equals all the other areas together. If it is '
            "their total, remove it."
            for i in np.flatnonzero(adds_up & ~totals).tolist()
        )
    filled = np.sum([column.each(bool) for column in grid.columns], axis=0)
    prose = grid.columns[0].each(lambda text: ":" in text or text[:1] == "*" or text.count(" ") > 3)
    below = np.logical_and.accumulate((prose & (filled == 1))[::-1])[::-1]
    kinds = {
        "a total": totals,
        "a repeated header": naming.each(lambda name: name == naming.name),
        "a note below the table": below & ~totals,
    }
    for kind, which in kinds.items():
        if indices := np.flatnonzero(which).tolist():
            rows = (f'{layer.label(i)} ("{naming[i][:40]}")' for i in indices)
            notes.append(f"Left out as {kind}: {listed(rows, most=6)}.")
    margins = np.any(list(kinds.values()), axis=0)
    if margins.all():
        raise InputError("It has no areas, only totals or notes. Give a row for each area.")
    return margins


def _check_names(layer: Layer, naming: Column, kept: Vector) -> None:
    firsts: dict[str, int] = {}
    for index in kept.tolist():
        name = naming[index]
        if names_no_place(name) or not place_key(name):
            fix = "Name this area, or remove it."
            raise InputError(f'There is no name in "{naming.name}". {fix}', layer.place(index))
        if (first := firsts.setdefault(place_key(name), index)) != index:
            raise InputError(
                f'"{name}" is already in {layer.label(first)}, as "{naming[first]}". Join the two '
                "if they are one area, and rename one if they are not. If the names are not in "
                f'"{naming.name}", choose their column with {option("name")}.',
                layer.place(index),
            )


def _map(
    layer: Layer,
    kept: Vector,
    names: Sequence[str],
    axes: Sequence[Column],
    projection: str | None,
    notes: list[str],
) -> FlatMap:
    projection = projection or layer.projection
    if any(layer.shapes or ()):
        return flat_map(read_shapes(layer, names), projection, layer, names, notes)
    if not axes:
        return FlatMap()
    import shapely

    points = np.column_stack([axis.each(columns.degrees, float)[kept] for axis in axes])
    for row, axis in np.argwhere(np.isnan(points))[:1]:
        without = with_option("longitude", "")
        fix = f"Give a number such as -1.85, or do without coordinates {without}."
        raise columns.bad_cell(layer, axes[axis], kept[row], names[row], fix)
    if len(points) > 1 and not np.ptp(points, axis=0).any():
        notes.append("Every area has the same coordinates, so they were not used.")
        return FlatMap()
    if projection is None and columns.is_in_degrees(axes[0]):
        projection = "EPSG:4326"
    layer = replace(layer, grid=replace(layer.grid, rows=layer.grid.rows[kept]))
    return flat_map(np.asarray(shapely.points(points)), projection, layer, names, notes)
