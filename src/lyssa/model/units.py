"""Units of time. A year is 365.25 days and a month a twelfth of it."""

from fractions import Fraction

DAYS = {
    "day": Fraction(1),
    "week": Fraction(7),
    "month": Fraction(1461, 48),
    "year": Fraction(1461, 4),
}


def unit_named(word: str) -> str | None:
    """The unit that a word such as "Years" means, if any."""
    singular = word.lower().removesuffix("s")
    return singular if singular in DAYS else None


def convert(unit: str, to: str) -> Fraction:
    """How many of `to` make one `unit`."""
    return DAYS[unit] / DAYS[to]
