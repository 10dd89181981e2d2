"""The areas of a district, once they have been read."""

from collections.abc import Mapping
from dataclasses import dataclass

from lyssa.model.frozen import FrozenMap
from lyssa.vector import Vector

MOST_AREAS = 20_000


@dataclass(frozen=True, eq=False, repr=False)
class Areas:
    """Arrays run over the areas. Places are in kilometers east and north, on a flat map."""

    names: tuple[str, ...]
    dogs: Vector
    people: Vector
    centers: Vector | None = None
    outlines: tuple[tuple[Vector, ...], ...] | None = None
    """Each area's rings of points. Outer rings run counterclockwise, and holes clockwise."""
    extents: Vector | None = None
    """In square kilometers, where there are outlines."""
    columns: Mapping[str, tuple[str, ...]] = FrozenMap()
    """The file's other columns, such as "ward", by which a strategy may choose areas."""
    from_file: bool = True
    laid_out: bool = False
    """Whether Lyssa invented the centers, so that a map of them is only a diagram."""

    def __len__(self) -> int:
        return len(self.names)
