"""Word a message's advice for the front end that will show it.

A message never spells out an option. It calls one of these as it is written, and gets the command
line's words, within `as_keys` those of a plan file, or within `worded_for` those of a form.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field


@dataclass(frozen=True)
class FormField:
    label: str
    choices: Mapping[str, str] = field(default_factory=dict)
    """The words for each value, if it is chosen and not typed."""


Form = Mapping[str, FormField]
"""By an option's name, as a Python keyword, or by a key of a plan file."""

_TAKE_HEADINGS = ("by", "count", "time", "where")  # which may hold spaces, so a shell needs quotes
_NOTHING = '""'  # since an empty box leaves the choice to Lyssa
_keys_named: ContextVar[list[str] | None] = ContextVar("keys_named", default=None)
_form: Form | None = None  # for the whole process, so that a job's threads word alike


@contextmanager
def worded_for(form: Form | None) -> Iterator[None]:
    """With None, for the command line."""
    global _form
    before, _form = _form, form
    try:
        yield
    finally:
        _form = before


@contextmanager
def as_keys() -> Iterator[list[str]]:
    """Options are keys of a plan file here, and not flags. Gives the words used for any so far."""
    named: list[str] = []
    token = _keys_named.set(named)
    try:
        yield named
    finally:
        _keys_named.reset(token)


def either(command_line: str, on_a_form: str) -> str:
    """For advice that differs by more than an option's name."""
    return command_line if _form is None else on_a_form


def option(name: str) -> str:
    """Such as --per, "per" or “Period”."""
    if _form and name in _form:
        return _noted(f"“{_form[name].label}”")
    if _keys_named.get() is None:
        return f"--{name.replace('_', '-')}"
    return _noted("sum = true" if name == "sum" else f'"{name}"')


def key_words(path: str, *, quoted: bool = False) -> str:
    """A key of a plan file, such as population.dogs: dogs, or “Dogs”."""
    if _form and path in _form:
        return f"“{_form[path].label}”"
    name = path.rpartition(".")[2]
    return f'"{name}"' if quoted else name


def set_option(name: str, value: str, verb: str = "add") -> str:
    """Such as: add --per month, or choose “Month” under “Period”."""
    if not _form or name not in _form:
        return f"{verb} {argument(name, value)}"
    words = _form[name].choices.get(value)
    action = f"choose “{words}”" if words else f"type {value or _NOTHING}"
    return f"{action[0].upper() if verb.istitle() else action[0]}{action[1:]} under {option(name)}"


def with_option(name: str, value: str, lead: str = "with") -> str:
    """Such as: with --by "Ward", or by typing Ward under “Column of places”."""
    if not _form or name not in _form:
        return f"{lead} {argument(name, value)}"
    return f"by typing {value or _NOTHING} under {option(name)}"


def choose_option(name: str, *values: str) -> str:
    """Such as: Add --decimal point or --decimal comma, or Choose the “Decimal mark”."""
    if _form and name in _form:
        return f"Choose the {option(name)}"
    return "Add " + " or ".join(argument(name, value) for value in values)


def leave_out(name: str) -> str:
    return f"{either('Leave out', 'Clear')} {option(name)}"


def as_typed(example: str) -> str:
    """Text needs its quotes in a file, and none in a form's box."""
    return either(example, example.replace('"', ""))


def argument(name: str, value: str) -> str:
    """Away from a form: such as --per month, or per = "month"."""
    if _keys_named.get() is None:
        return f'{option(name)} "{value}"' if name in _TAKE_HEADINGS else f"{option(name)} {value}"
    if name == "where":
        column, _, kept = value.partition("=")
        return _noted(f'where = {{ "{column}" = "{kept}" }}')
    return _noted(f'{name} = "{value}"')


def _noted(words: str) -> str:
    if (named := _keys_named.get()) is not None:
        named.append(words)
    return words
