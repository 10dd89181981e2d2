"""Read the arrow that says where individuals move: "S -> E", "-> S" or "I ->"."""

from collections.abc import Collection

from lyssa.errors import InputError, unknown
from lyssa.model.expressions.tokens import plain


def arrow_ends(text: str) -> list[str]:
    ends = [end.strip() for end in plain(text).split("->")]
    if len(ends) != 2 or not any(ends):
        raise InputError('Write the move with one arrow: "S -> E", "-> S" or "I ->".')
    return ends


def read_route(text: str, compartments: Collection[str]) -> tuple[str | None, str | None]:
    ends = arrow_ends(text)
    for end in ends:
        if end and end not in compartments:
            raise InputError(
                unknown("compartment", end, compartments) + " [initial] names the compartments."
            )
    if ends[0] == ends[1]:
        raise InputError(f'This moves "{ends[0]}" to itself. Change one end of the arrow.')
    return ends[0] or None, ends[1] or None
