"""What every result shares: it becomes JSON, and shows itself in a notebook or at the prompt."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, is_dataclass
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


def as_json(value: Any) -> Any:
    """Dataclasses, mappings and tuples as the plain dicts and lists that JSON has."""
    if is_dataclass(value):
        return {field.name: as_json(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, Mapping):
        return {key: as_json(item) for key, item in value.items()}
    return [as_json(item) for item in value] if isinstance(value, list | tuple) else value


def _display() -> ModuleType:
    import lyssa.present.display

    return lyssa.present.display


class Displayable:
    """Declare subclasses with `repr=False`, or the dataclass hides this readable form."""

    def __repr__(self) -> str:
        return _display().as_text(self)

    def _repr_html_(self) -> str:
        return _display().as_html(self)


class Tabular:
    def to_rows(self) -> tuple[Sequence[str], Iterable[Sequence[object]]]:
        """The header and the rows of the CSV."""
        raise NotImplementedError

    def to_dataframe(self) -> "pd.DataFrame":
        import pandas as pd

        header, rows = self.to_rows()
        return pd.DataFrame(list(rows), columns=list(header))


class Plottable(Displayable):
    def plot(self, ax: Any = None) -> Any:
        """Draw on Matplotlib axes, new ones by default, and return them."""
        return _display().draw(self, ax)
