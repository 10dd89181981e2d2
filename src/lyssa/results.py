"""What every result shares: it becomes JSON, and shows itself in a notebook or at the prompt."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, is_dataclass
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


class Displayable:
    """A subclass names its view in `_view`, and has a branch in `present/view_choice.py`.

    Declare it with `repr=False`, or the dataclass hides this readable form.
    """

    def __repr__(self: Any) -> str:
        from lyssa.present.display import as_text

        return as_text(self)

    def _repr_html_(self: Any) -> str:
        from lyssa.present.display import as_html

        return as_html(self)


class Tabular:
    def to_rows(self) -> tuple[Sequence[str], Iterable[Sequence[object]]]:
        """The header and the rows of the CSV."""
        raise NotImplementedError

    def to_dataframe(self) -> "pd.DataFrame":
        import pandas as pd

        header, rows = self.to_rows()
        return pd.DataFrame(list(rows), columns=list(header))


class Plottable(Displayable):
    def plot(self: Any, ax: Any = None) -> Any:
        """Draw on Matplotlib axes, new ones by default, and return them."""
        from lyssa.present.display import draw

        return draw(self, ax)
