"""Dates as people type them."""

import calendar
import re
from datetime import date, timedelta
from typing import NamedTuple

from lyssa.formats.tables.headers import words

FIRST_YEAR, LAST_YEAR = 1800, 2100
_MONTHS = (
    "january janvier enero januar janeiro",
    "february fevrier febrero februar fevereiro",
    "march mars marzo marz marco",
    "april avril abril",
    "may mai mayo maio",
    "june juin junio juni junho",
    "july juillet julio juli julho",
    "august aout agosto",
    "september septembre septiembre setembro",
    "october octobre octubre oktober outubro",
    "november novembre noviembre novembro",
    "december decembre diciembre dezember dezembro",
)
_CLOCK = re.compile(
    r"[t ,]+\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|gmt|[-+]\d\d:?(\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?,? ")


class Moment(NamedTuple):
    day: date
    grain: str
    """The period that the text names: "2019-03" is a month."""


def month_number(text: str) -> int | None:
    word = "".join(words(text))
    found = [
        number
        for number, names in enumerate(_MONTHS, 1)
        if len(word) >= 3 and any(name.startswith(word) for name in names.split())
    ]
    return found[0] if len(found) == 1 else None


def is_year(text: str) -> bool:
    return bool(re.fullmatch(r"[0-9]{4}(\.0+)?", text)) and FIRST_YEAR <= int(text[:4]) <= LAST_YEAR


def is_date(text: str) -> bool:
    """Bare numbers do not count, since only a header can tell that they are dates."""
    if re.fullmatch(r"[\d ]*[.,]?\d*", text):
        return False
    return bool(moment(text, "dmy") or moment(text, "mdy"))


def moment(text: str, order: str, weekly: bool = False) -> Moment | None:
    """`weekly` says that 2019-07 is a week and not a month."""
    if len(text) > 50:
        return None
    try:
        found = _parse(_WEEKDAY.sub("", _CLOCK.sub("", text.lower().lstrip("'"))), order, weekly)
    except ValueError:
        return None
    return found if found and FIRST_YEAR <= found.day.year <= LAST_YEAR else None


def _year(digits: str) -> int:
    if len(digits) == 2:
        return int(digits) + (2000 if int(digits) < 50 else 1900)
    if len(digits) != 4:
        raise ValueError(digits)
    return int(digits)


def _within_year(year: str, number: str, weekly: bool) -> Moment:
    if len(number) > 2:
        raise ValueError(number)
    if weekly:
        return Moment(date.fromisocalendar(_year(year), int(number), 1), "week")
    return Moment(date(_year(year), int(number), 1), "month")


def _parse(text: str, order: str, weekly: bool) -> Moment | None:
    if is_year(text):
        return Moment(date(int(text[:4]), 1, 1), "year")
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        return Moment(date(1899, 12, 30) + timedelta(int(text[:5])), "day")
    if re.fullmatch(r"\d{6}", text):
        return _within_year(text[:4], text[4:], weekly)
    if re.fullmatch(r"\d{8}", text):
        return Moment(date(int(text[:4]), int(text[4:6]), int(text[6:])), "day")
    # As a number, 2019.10 loses its last digit and turns into January.
    if re.fullmatch(r"\d{4}[.,]\d", text) or re.search(r"[^\w\s/.,'\u2010-\u2015-]", text):
        return None
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b|\b(of|de)\b|[年月日]", " ", text)
    parts = re.findall(r"\d+|[^\W\d_]+", text)
    numbers = [part for part in parts if part.isdigit()]
    names = [part for part in parts if not part.isdigit()]
    if len(numbers) == 2 and names in ([], ["m"], ["w"], ["wk"], ["week"]):
        year, number = sorted(numbers, key=len, reverse=True)
        weekly = names != ["m"] if names else weekly
        return _within_year(year, number, weekly) if len(year) == 4 else None
    if len(numbers) == 3 and not names:
        first, second, third = numbers
        if len(first) == 4 or order == "ymd":
            year, month, day = numbers
        else:
            year, month, day = (third, second, first) if order == "dmy" else (third, first, second)
        return Moment(date(_year(year), int(month), int(day)), "day") if len(day) < 3 else None
    named = month_number(names[0]) if len(names) == 1 else None
    # "19-Mar" is how Excel shows a day without its year, so it is not read as a month.
    if named and len(numbers) == 1 and (len(numbers[0]) == 4 or parts[0] == names[0]):
        return Moment(date(_year(numbers[0]), named, 1), "month")
    if named and len(numbers) == 2:
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return Moment(date(_year(year), named, int(day)), "day") if len(day) < 3 else None
    return None


def period_number(day: date, period: str, weekday: int = 0) -> int:
    """Periods counted from a fixed origin, with weeks that start on `weekday`."""
    if period in ("day", "week"):
        return day.toordinal() if period == "day" else (day.toordinal() - 1 - weekday) // 7
    return day.year if period == "year" else 12 * day.year + day.month - 1


def period_start(number: int, period: str, weekday: int = 0) -> date:
    if period in ("day", "week"):
        return date.fromordinal(number if period == "day" else 7 * number + 1 + weekday)
    return date(number, 1, 1) if period == "year" else date(number // 12, number % 12 + 1, 1)


def after(day: date, period: str, steps: int = 1) -> date:
    if period in ("day", "week"):
        return day + timedelta(steps * (7 if period == "week" else 1))
    first = period_start(
        period_number(day, "month") + steps * (12 if period == "year" else 1), "month"
    )
    return first.replace(day=min(day.day, calendar.monthrange(first.year, first.month)[1]))
