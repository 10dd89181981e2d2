"""Turn a record of doses into the vaccination rate of a model that has no count of doses."""

import math
from collections import defaultdict
from datetime import date

from lyssa.errors import InputError
from lyssa.fitting.observations import DoseRecords

Span = tuple[date, date, float]


def as_hazards(doses: DoseRecords, dogs: float) -> list[Span]:
    """Each span's rate per dog, summed over the span, if no dog has two doses in a calendar year.

    A rate of doses over dogs would dose some dogs twice, so 70 doses would reach only 50 of 100.
    """
    hazards = []
    reached: dict[int, float] = defaultdict(float)
    for first, after_last, amount in sorted(doses):
        left = dogs - reached[first.year]
        reached[first.year] += amount
        if amount >= left:
            raise InputError(
                f"In {first.year} the doses are as many as the {dogs:,.0f} owned dogs, or more. "
                "Check the number of dogs, and that both are for the same area."
            )
        hazards.append((first, after_last, -math.log1p(-amount / left)))
    return hazards


def within(spans: DoseRecords, start: date, end: date) -> list[Span]:
    """The part of each span that lies between two days, with its share of the amount."""
    parts = []
    for first, after_last, amount in spans:
        low, high = max(first, start), min(after_last, end)
        if low < high:
            parts.append((low, high, amount * ((high - low) / (after_last - first))))
    return parts
