"""The periods that counts come in, and arithmetic on them."""

from calendar import MONDAY, monthrange
from collections.abc import Sequence
from datetime import date, timedelta
from itertools import pairwise

PERIODS = ("day", "week", "month", "quarter", "half-year", "year")
MONTHS_IN = {"month": 1, "quarter": 3, "half-year": 6, "year": 12}
PERIODS_A_YEAR = {"day": 365, "week": 52, "month": 12, "quarter": 4, "half-year": 2, "year": 1}
BUDDHIST_ERA = 543
CALENDARS = ("gregorian", "buddhist", "iso", "mmwr")
"""The first two count years, and the others number weeks."""


def period_number(day: date, period: str, weekday: int = MONDAY) -> int:
    """Periods counted from a fixed origin, with weeks that start on `weekday`."""
    if period in ("day", "week"):
        return day.toordinal() if period == "day" else (day.toordinal() - 1 - weekday) // 7
    return (12 * day.year + day.month - 1) // MONTHS_IN[period]


def period_start(number: int, period: str, weekday: int = MONDAY) -> date:
    if period in ("day", "week"):
        return date.fromordinal(number if period == "day" else 7 * number + 1 + weekday)
    year, month = divmod(number * MONTHS_IN[period], 12)
    return date(year, month + 1, 1)


def first_day(day: date, period: str, weekday: int = MONDAY) -> date:
    """Of the period that holds this day."""
    return period_start(period_number(day, period, weekday), period, weekday)


def after(day: date, period: str, steps: int = 1) -> date:
    if period in ("day", "week"):
        return day + timedelta(steps * (7 if period == "week" else 1))
    first = period_start(period_number(day, "month") + steps * MONTHS_IN[period], "month")
    return first.replace(day=min(day.day, monthrange(first.year, first.month)[1]))


def numbered_week(year: int, number: int, weekday: int) -> date:
    """Its first day. In ISO and MMWR calendars alike, week 1 is the one that holds 4 January."""
    first, next_year = (first_day(date(y, 1, 4), "week", weekday) for y in (year, year + 1))
    start = after(first, "week", number - 1)
    if not first <= start < next_year:
        raise ValueError(number)
    return start


def period_name(day: date, period: str) -> str:
    """As --start takes it."""
    if period in ("quarter", "half-year"):
        return f"{day.year}-{period[0].upper()}{(day.month - 1) // MONTHS_IN[period] + 1}"
    return day.isoformat()[: {"year": 4, "month": 7}.get(period, 10)]


def spacing(days: Sequence[date]) -> str:
    """The period of a table whose rows carry these distinct, sorted dates."""
    steps = [(later - day).days for day, later in pairwise(days)]
    if not steps:
        return "day"
    if len({day.day for day in days}) == 1 or all((day + timedelta(1)).day == 1 for day in days):
        months = [period_number(b, "month") - period_number(a, "month") for a, b in pairwise(days)]
        # One step of three months may as well be two months with no row.
        longer = ("year", "half-year", "quarter") if len(months) > 1 else ("year",)
        return next((p for p in longer if not any(m % MONTHS_IN[p] for m in months)), "month")
    return "week" if all(step % 7 == 0 for step in steps) else "day"
