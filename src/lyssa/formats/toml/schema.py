"""Check a TOML file's shape with pydantic, and word the faults for the person who wrote it."""

from typing import Annotated, Any, TypeVar, get_args

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainSerializer,
    PlainValidator,
    ValidationError,
)

from lyssa.errors import InputError, unknown
from lyssa.formats.toml.source import TomlSource


class TomlTable(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, defer_build=True)


def number_or_text(value: Any) -> float | str:
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise ValueError('Give a number, or text in quotes such as "0.45 per year".')
    return value


# A whole number stays one, which pydantic's own serializer for these types would warn of.
TomlValue = Annotated[float | str, PlainValidator(number_or_text), PlainSerializer(lambda v: v)]
OneOrMore = Annotated[list[str], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)]
Shape = TypeVar("Shape", bound=TomlTable)

_FIXES = {
    "string_type": "Give text in double quotes here.",
    "list_type": 'Give a list in square brackets here, as in ["E", "I"].',
    "dict_type": "Give a table of name = value entries here.",
    "model_type": "Give a table of name = value entries here.",
    "bool_type": "Give true or false here, without quotes.",
}


def validate(shape: type[Shape], source: TomlSource) -> Shape:
    try:
        return shape.model_validate(source.data)
    except ValidationError as error:
        # A misspelled key is also a missing one, and the spelling is the better news.
        fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    path, kind = fault["loc"], fault["type"]
    if kind == "extra_forbidden":
        key = str(path[-1])
        problem = unknown("key", key, _keys(shape, path[:-1]))
        if len(path) > 1 and key in _keys(shape, ()):
            problem = f'"{key}" belongs at the top of the file, above the first [table].'
    elif kind == "missing":
        problem = f'"{path[-1]}" is missing here. Add it.'
    else:
        problem = _FIXES.get(kind) or fault["msg"].removeprefix("Value error, ").rstrip(".") + "."
    raise InputError(problem, str(source.place(*path)))


def _keys(shape: Any, path: tuple[str | int, ...]) -> list[str]:
    """The keys allowed in the table at that path."""
    if not (isinstance(shape, type) and issubclass(shape, TomlTable)):
        return _keys(get_args(shape)[-1], path[1:])
    fields = {field.alias or name: field for name, field in shape.model_fields.items()}
    return _keys(fields[str(path[0])].annotation, path[1:]) if path else list(fields)
