"""Read the features of a GeoJSON file."""

import json
from pathlib import Path
from typing import Any

from lyssa.errors import InputError
from lyssa.formats.areas.layer import Layer, attribute_grid, refuse_too_many
from lyssa.formats.tables.sources.cells import MOST_BYTES
from lyssa.formats.text import decode_any, read_bytes

_AGAIN = "Export it again as GeoJSON."


def read_geojson(path: Path, encoding: str | None) -> Layer:
    content = read_bytes(path, MOST_BYTES)
    refuse_too_many(content.count(b'"Feature"'))
    text, warnings = decode_any(content, str(path), encoding)
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        place = f"{path}, line {error.lineno}"
        raise InputError(f"This is not valid JSON, or is cut short. {_AGAIN}", place) from None
    except (ValueError, RecursionError):
        raise InputError(f"This is not valid JSON. {_AGAIN}") from None
    features = [document] if _part(document, "type") == "Feature" else _part(document, "features")
    if not isinstance(features, list):
        raise InputError(f'It has no list of "features". {_AGAIN}')
    refuse_too_many(len(features))
    records = [_part(feature, "properties") for feature in features]
    records = [record if isinstance(record, dict) else {} for record in records]
    # Before 2016 the standard allowed any projection, and GIS programs still write one.
    projection = _part(_part(_part(document, "crs"), "properties"), "name")
    return Layer(
        attribute_grid(path, records, warnings),
        (path,),
        [_part(feature, "geometry") for feature in features],
        projection if isinstance(projection, str) else None,
    )


def _part(entry: Any, key: str) -> Any:
    return entry.get(key) if isinstance(entry, dict) else None
