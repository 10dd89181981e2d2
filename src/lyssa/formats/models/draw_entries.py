"""Read a model file's [draws]."""

from collections.abc import Mapping
from fractions import Fraction

from lyssa.errors import InputError, located
from lyssa.formats.models.layers import Layers
from lyssa.model.frozen import FrozenMap
from lyssa.model.model import Model, require_count, require_parameter


def read_draws(layers: Layers, model: Model) -> Mapping[str, tuple[float, ...]]:
    """From the last file that has the table, since rows of different files are not joint."""
    giving = [i for i, (doc, _) in enumerate(layers.files) if "draws" in doc.model_fields_set]
    if not giving:
        return FrozenMap()
    last = giving[-1]
    columns = Layers(layers.files[last : last + 1]).table("draws")
    changed = _changed(Layers(layers.files[last + 1 :]))
    draws: dict[str, tuple[float, ...]] = {}
    first = next(iter(columns), "")
    for name, (column, place) in columns.items():
        with located(place):
            if len(column) != (rows := len(columns[first].value)):
                raise InputError(
                    f'This has {len(column):,} draws, and "{first}" has {rows:,}. '
                    "Give every name the same number."
                )
            if name in changed:
                continue
            if name in model.initial:
                require_count(name, Fraction(min(column)))
            else:
                require_parameter(name, model.parameters, model.derived)
        draws[name] = column
    return FrozenMap(draws)


def _changed(later: Layers) -> set[str]:
    """The names to which these files give a value, a range or a formula."""
    return set(later.table("derived")) | {
        name
        for table in ("initial", "parameters")
        for name, entries in later.history(table).items()
        if any(entry.value.model_fields_set & {"value", "range"} for entry in entries)
    }
