"""The errors that Lyssa raises, and the wording that they share."""

import difflib
import errno
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

OUT_OF_MEMORY = (
    "Lyssa ran out of memory. Ask for less, such as fewer runs or a shorter time, or give it more: "
    "close other programs, or raise any limit set on its memory."
)


class LyssaError(Exception):
    """Base of every error that Lyssa raises on purpose."""


class InputError(LyssaError):
    """A file, option or argument is wrong. The message names the place and the fix."""

    def __init__(self, problem: str, place: str = "") -> None:
        super().__init__(problem, place)
        self.problem = problem
        self.place = place

    def __str__(self) -> str:
        return f"{self.place}\n{self.problem}" if self.place else self.problem


class ComputationError(LyssaError):
    """The input was valid, but the computation has no trustworthy result."""


def is_out_of_memory(error: BaseException | None) -> bool:
    """Under a limit on address space, it also shows as a thread or library that cannot start."""
    if error is None:
        return False
    signs = ("can't start new thread", "can't allocate lock", "failed to map segment")
    return (
        isinstance(error, MemoryError)
        or (isinstance(error, OSError) and error.errno == errno.ENOMEM)
        or (
            isinstance(error, RuntimeError | ImportError | OSError)
            and any(sign in str(error) for sign in signs)
        )
        or is_out_of_memory(error.__cause__ or error.__context__)
    )


@contextmanager
def located(place: object) -> Iterator[None]:
    """Give a place to any input error raised inside that has none yet."""
    try:
        yield
    except InputError as error:
        if error.place:
            raise
        raise InputError(error.problem, str(place)) from None


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Say that a name is unknown, and offer the nearest one or else the choices."""
    choices = list(known)
    problem = f'Unknown {kind} "{shorten(name, 60)}".'
    near = [choice for choice in choices if choice.casefold() == name.casefold()]
    near = near or difflib.get_close_matches(name[:100], choices, n=1)
    if near:
        return f'{problem} Did you mean "{near[0]}"?'
    if not choices:
        return f"{problem} There are none to choose from."
    return f"{problem} Choose from: {shorten(', '.join(choices), 300)}."


def printable(text: str) -> str:
    """Control characters in a user's text would act on the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)


def shorten(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


def listed(words: Iterable[str], conjunction: str = "and", most: int = 20) -> str:
    """Join words as prose does: "a, b and c", or "a, b and 7 others"."""
    items = list(words) or [""]
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1} others"]
    *rest, last = items
    return f"{', '.join(rest)} {conjunction} {last}" if rest else last
