"""Word a message's advice for the front end that will show it.

A message never spells out an option. It calls one of these as it is written, and gets the command
line's words, or within `worded_for` those of a form.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field


@dataclass(frozen=True)
class FormField:
    label: str
    choices: Mapping[str, str] = field(default_factory=dict)
    """The words for each value, if it is chosen and not typed."""


Form = Mapping[str, FormField]
"""By the option's name, as a Python keyword."""

_TAKE_HEADINGS = ("by", "count", "time", "where")  # which may hold spaces, so a shell needs quotes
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


def either(command_line: str, on_a_form: str) -> str:
    """For advice that differs by more than an option's name."""
    return command_line if _form is None else on_a_form


def option(name: str) -> str:
    """Such as --per, or “Period”."""
    return f"“{_form[name].label}”" if _form and name in _form else f"--{name.replace('_', '-')}"


def set_option(name: str, value: str, verb: str = "add") -> str:
    """Such as: add --per month, or choose “Month” under “Period”."""
    if not _form or name not in _form:
        return f"{verb} {_argument(name, value)}"
    words = _form[name].choices.get(value)
    action = f"choose “{words}”" if words else f"type {value}"
    return f"{action[0].upper() if verb.istitle() else action[0]}{action[1:]} under {option(name)}"


def with_option(name: str, value: str, lead: str = "with") -> str:
    """Such as: with --by "Ward", or by typing Ward under “Column of places”."""
    if not _form or name not in _form:
        return f"{lead} {_argument(name, value)}"
    return f"by typing {value} under {option(name)}"


def leave_out(name: str) -> str:
    return f"{either('Leave out', 'Clear')} {option(name)}"


def as_typed(example: str) -> str:
    """Text needs its quotes in a file, and none in a form's box."""
    return either(example, example.replace('"', ""))


def _argument(name: str, value: str) -> str:
    return f'{option(name)} "{value}"' if name in _TAKE_HEADINGS else f"{option(name)} {value}"
