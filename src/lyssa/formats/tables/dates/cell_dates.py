"""Dates and periods as people type them."""

import re
from calendar import MONDAY, SUNDAY
from datetime import date, timedelta
from typing import NamedTuple

from lyssa.formats.tables.dates.calendars import (
    BUDDHIST_ERA,
    MONTHS_IN,
    PERIODS,
    after,
    first_day,
    numbered_week,
)
from lyssa.formats.tables.dates.date_words import (
    MARKERS,
    ORDINALS,
    THAI_WORD,
    month_number,
    unaccented,
    unmarked,
)

FIRST_YEAR, LAST_YEAR = 1800, 2100
_BUDDHIST_YEARS = range(1900 + BUDDHIST_ERA, LAST_YEAR + BUDDHIST_ERA + 1)
_CLOCK = re.compile(
    r"[t ,]+\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|gmt|[-+]\d\d:?(\d\d)?)?$", re.IGNORECASE
)
_WEEKDAY = re.compile(r"^(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?,? ")
_FILLER = re.compile(
    r"(?<=\d)\.?(st|nd|rd|th|er|re|e|eme|nde?|o|ro|do|to)\b|\b(of|del?|do|du)\b|[年月日]"
)
_WEEK_EDGE = re.compile(r"(?:(week end(?:ing|ed)|w/e)|week (?:starting|beginning|of)|w/c):? (.+)")
_SPAN = re.compile(r"(?:w(?:eek)? ?\d\d? )?(.{8,}?) (?:[-\u2010-\u2015]|to|au|al?) (.{8,})")
_DHIS2_WEEKS = {"wedw": 2, "thuw": 3, "satw": 5, "sunw": SUNDAY}


class Moment(NamedTuple):
    day: date
    grain: str
    """The period that the text names: "2019-03" is a month."""


class Style(NamedTuple):
    """What a cell leaves open, and its column settles."""

    order: str = "dmy"
    unit: str | None = None
    """What the 2 of 2019-02 counts, if not months."""
    buddhist: bool | None = None
    """None lets each cell show its era."""
    weekday: int | None = None
    """The day on which numbered weeks start. None lets each cell show it."""


def is_year(text: str) -> bool:
    """Its first four characters are then the year, in either era."""
    if not re.match("[0-9]{4}", text) or not re.fullmatch(r"\d{4}(\.0+)?", unmarked(text)):
        return False
    return FIRST_YEAR <= int(text[:4]) <= LAST_YEAR or int(text[:4]) in _BUDDHIST_YEARS


def is_date(text: str) -> bool:
    """Bare numbers and years do not count, since only a header can tell that they are dates."""
    if len(text) > 60 or re.fullmatch(r"[\d ]*[.,]?\d*", unmarked(text)):
        return False
    return bool(moment(text, "dmy") or moment(text, "mdy"))


def without_clock(text: str) -> str:
    return _CLOCK.sub("", text) if ":" in text and len(text) <= 60 else text


def moment(text: str, order: str) -> Moment | None:
    """A cell that is read alone."""
    return styled_moment(text, Style(order))


def styled_moment(text: str, style: Style) -> Moment | None:
    if len(text) > 60:
        return None
    if style.buddhist is None and THAI_WORD.search(text) and not re.search(r"\d{4}", text):
        style = style._replace(buddhist=True)
    plain = _WEEKDAY.sub("", without_clock(unaccented(unmarked(text)).lstrip("'")))
    try:
        found = _parse(plain, style)
    except (ValueError, OverflowError):
        return None
    return found if found and FIRST_YEAR <= found.day.year <= LAST_YEAR else None


def _year(digits: str, style: Style) -> int:
    year = int(digits)
    if len(digits) == 2:
        return year + (2500 - BUDDHIST_ERA if style.buddhist else 2000 if year < 50 else 1900)
    buddhist = year in _BUDDHIST_YEARS
    if len(digits) != 4 or style.buddhist not in (None, buddhist):
        raise ValueError(digits)
    return year - BUDDHIST_ERA * buddhist


def _parse(text: str, style: Style) -> Moment | None:
    if is_year(text):
        return Moment(date(_year(text[:4], style), 1, 1), "year")
    if style.unit in ("quarter", "half-year") and re.fullmatch(r"(19|2\d)\d\d[.,]?\d", text):
        return _within_year(text[:4], text[-1], "", style)
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        return Moment(date(1899, 12, 30) + timedelta(int(text[:5])), "day")
    if re.fullmatch(r"\d{6}", text):
        return _within_year(text[:4], text[4:], "", style)
    if re.fullmatch(r"\d{8}", text):
        return Moment(date(_year(text[:4], style), int(text[4:6]), int(text[6:])), "day")
    if (edge := _WEEK_EDGE.fullmatch(text)) and (day := _parse(edge[2], style)):
        return (
            Moment(day.day - timedelta(6 * bool(edge[1])), "week") if day.grain == "day" else None
        )
    if span := _SPAN.fullmatch(text):
        first, last = _parse(span[1], style), _parse(span[2], style)
        if first and last:
            return _spanning(first.day, after(*last))
    # As a number, 2019.10 loses its last digit and turns into January.
    if re.fullmatch(r"\d{4}[.,]\d", text) or re.search(r"[^\w\s/.,'’()\u2010-\u2015-]", text):
        return None
    parts = re.findall(r"\d+|[^\W\d_]+", _FILLER.sub(" ", text))
    if sum(map(str.isdigit, parts)) == 1 and (len(parts) > 2 or style.unit):
        parts = [ORDINALS.get(part, part) for part in parts]
    return _from_parts(parts, style)


def _from_parts(parts: list[str], style: Style) -> Moment | None:
    numbers = [part for part in parts if part.isdigit()]
    names = [part for part in parts if not part.isdigit()]
    marker = "".join(names)
    if len(numbers) == 2 and (not marker or marker in MARKERS or marker in _DHIS2_WEEKS):
        year, number = sorted(numbers, key=len, reverse=True)
        short = MARKERS.get(marker) in ("quarter", "half-year") and len(number) == 1
        return _within_year(year, number, marker, style) if len(year) == 4 or short else None
    if len(numbers) == 3 and not names:
        if len(numbers[0]) == 4 or style.order == "ymd":
            year, month, day = numbers
        elif style.order == "dmy":
            day, month, year = numbers
        else:
            month, day, year = numbers
        found = date(_year(year, style), int(month), int(day)) if len(day) < 3 else None
        return Moment(found, "day") if found else None
    months = [month_number(name) or 0 for name in names if name not in ("to", "a", "al")]
    if not all(months) or not numbers:
        return None
    if len(months) == 2 and len(set(numbers)) == 1:
        opening, closing = (date(_year(numbers[0], style), month, 1) for month in months)
        return _spanning(opening, after(closing, "month"))
    if len(names) != 1 or not months:
        return None
    # "19-Mar" is how Excel shows a day without its year, so it is not read as a month.
    if len(numbers) == 1 and (len(numbers[0]) == 4 or parts[0] == names[0]):
        return Moment(date(_year(numbers[0], style), months[0], 1), "month")
    if len(numbers) == 2:
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        if len(day) < 3:
            return Moment(date(_year(year, style), months[0], int(day)), "day")
    return None


def _within_year(digits: str, number: str, marker: str, style: Style) -> Moment:
    if len(number) > 2:
        raise ValueError(number)
    year, count = _year(digits, style), int(number)
    unit = MARKERS.get(marker, "week") if marker else style.unit or "month"
    if unit == "half-year or week":
        weekly = style.unit == "week" or (style.unit is None and number not in ("1", "2"))
        unit = "week" if weekly else "half-year"
    if unit in MONTHS_IN:
        return Moment(date(year, (count - 1) * MONTHS_IN[unit] + 1, 1), unit)
    weekday = _DHIS2_WEEKS.get(marker, style.weekday)
    if weekday is None:
        # 28 December is always in the last ISO week.
        iso = unit == "week" and count <= date(year, 12, 28).isocalendar().week
        weekday = MONDAY if iso else SUNDAY
    return Moment(numbered_week(year, count, weekday), "week")


def _spanning(first: date, stop: date) -> Moment | None:
    """The period that runs from one day up to another, if there is one."""
    for period in PERIODS:
        if after(first, period) == stop and first == first_day(first, period, first.weekday()):
            return Moment(first, period)
    return None
