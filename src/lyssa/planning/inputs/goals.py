"""Read a budget or a target as it is typed."""

import math
import re

from lyssa.errors import InputError
from lyssa.formats.tables.cell_numbers import number


def read_amount(text: str | None) -> float | None:
    if text is None:
        return None
    # In much of the world, 50.000 is fifty thousand.
    unclear = "%" in text or re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text.strip())
    if unclear or not 0 <= (value := _number(text)) < math.inf:
        raise InputError("Give an amount in the plan's currency, in digits alone, such as 50000.")
    return value


def read_chance(text: str | None) -> float | None:
    if text is None:
        return None
    if not 0 < (value := _number(text)) < 1:
        raise InputError("Give a chance above 0 and below 1, such as 0.9 or 90%.")
    return value


def _number(text: str) -> float:
    """NaN, which fails every comparison, for text that is not a number."""
    value = number(text.strip(), "point")
    return math.nan if value is None else value
