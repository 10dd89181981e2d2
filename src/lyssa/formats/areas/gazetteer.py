"""Find areas by the names that other files give them."""

from collections.abc import Iterable, Mapping, Sequence

from lyssa.errors import InputError, unknown
from lyssa.formats.tables.headers import find
from lyssa.formats.tables.series.place_names import place_key


class Gazetteer:
    """Names match whatever their case, accents or spacing."""

    def __init__(
        self, header: str, names: Sequence[str], columns: Mapping[str, Sequence[str]]
    ) -> None:
        """`header` is that of the names, and is empty where Lyssa made them up."""
        self.header, self.names, self._columns = header, names, {header: names, **columns}
        self._positions = {place_key(name): index for index, name in enumerate(names)}

    def __contains__(self, name: str) -> bool:
        return place_key(name) in self._positions

    def position(self, name: str) -> int:
        if name in self:
            return self._positions[place_key(name)]
        problem = unknown("area", name, self.names)
        for header, cells in self._columns.items():
            if place_key(name) in map(place_key, set(cells)):
                problem = f'"{name}" is not an area, but a value of the areas\' column "{header}".'
        raise InputError(problem)

    def having(self, header: str, values: Iterable[str]) -> set[int]:
        """The areas with any of these values in a column, such as "ward"."""
        header = find(header, self._columns)
        groups: dict[str, list[int]] = {}
        for index, cell in enumerate(self._columns[header]):
            groups.setdefault(place_key(cell), []).append(index)
        found = set[int]()
        for value in values:
            if place_key(value) not in groups:
                raise InputError(unknown(header, value, dict.fromkeys(self._columns[header])))
            found.update(groups[place_key(value)])
        return found
