"""Read a column of dates as a whole, so that all its cells share one calendar."""

import re
from calendar import MONDAY, SUNDAY
from collections import Counter
from collections.abc import Sequence
from datetime import timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lyssa.advice import argument, choose_option, either, option, set_option
from lyssa.errors import InputError, shorten
from lyssa.formats.tables import headers
from lyssa.formats.tables.dates.calendars import BUDDHIST_ERA, MONTHS_IN, first_day, spacing
from lyssa.formats.tables.dates.cell_dates import Moment, Style, styled_moment, without_clock
from lyssa.formats.tables.grid import Column, Grid

Moments = list[Moment | None]
WEEK_STARTS = {"iso": MONDAY, "mmwr": SUNDAY}


class ColumnDates(NamedTuple):
    moments: Moments
    """For each of the column's distinct texts."""
    style: Style
    warnings: list[str]


def read_dates(
    grid: Grid,
    column: Column,
    header: str,
    order: str | None,
    per: str | None,
    calendar: str | None,
) -> ColumnDates:
    """`header` is that of the finest part, where `column` was joined from several."""
    texts = [without_clock(text) for text in column.texts]
    distinct = list(dict.fromkeys(texts))
    style = Style(order or "dmy", _unit(distinct, header, per))
    buddhist, warnings = _era(distinct, style, calendar)
    style = style._replace(buddhist=buddhist)
    weekday, said = _week_start(distinct, style, header, calendar)
    style = style._replace(weekday=weekday)
    found = _parsed(texts, style)
    if not order:
        other = _parsed(texts, style._replace(order="mdy"))
        if _month_comes_first(grid, column, found, other):
            found, style = other, style._replace(order="mdy")
    found, stretched = _as_headed(found, header)
    return ColumnDates(found, style, warnings + said + stretched)


def _parsed(texts: Sequence[str], style: Style) -> Moments:
    known = {text: styled_moment(text, style) for text in set(texts)}
    return [known[text] for text in texts]


def _sample(texts: Sequence[str]) -> Sequence[str]:
    return texts[:: len(texts) // 500 + 1]


def _unit(texts: Sequence[str], header: str, per: str | None) -> str | None:
    """What the numbers after the years count."""
    unit = headers.unit_of(header)
    numbers = [m[1] for text in texts if (m := re.fullmatch(r"\d{4}\D?(\d\d?)", text))]
    if unit in ("quarter", "half-year"):
        size, counts = MONTHS_IN[unit], set(map(int, numbers))
        spaced = all(len(n) == 2 for n in numbers) and len({n % size for n in counts}) == 1
        months = spaced and max(counts) > 1
        return None if months or sum(n > 12 // size for n in counts) > 1 else unit
    if unit:
        return unit if unit == "week" else None
    if per == "week" and any(12 < int(number) < 60 for number in numbers):
        return "week"
    # S1 is a semester, or in French and Spanish a week.
    lettered = [t for t in _sample(texts) if re.search(r"(?i)(?<![a-z])s(em)?(?![a-z])", t)]
    grains = [found.grain for found in _parsed(lettered, Style()) if found]
    return "week" if "week" in grains or (grains and per == "week") else None


def _era(texts: Sequence[str], style: Style, calendar: str | None) -> tuple[bool, list[str]]:
    if calendar == "gregorian":
        return False, []
    shown: Counter[str] = Counter()
    doubtful = ""
    for text in _sample(texts):
        for order in dict.fromkeys((style.order, "mdy")):
            alone, common, thai = (
                styled_moment(text, style._replace(order=order, buddhist=era))
                for era in (None, False, True)
            )
            if alone:
                break
        if not alone or common == thai:
            continue
        if alone == thai:
            shown["buddhist"] += 1
        elif not thai:
            shown["gregorian"] += 1
        # As Buddhist years, 30 to 79 are 1987 to 2036.
        elif 30 <= alone.day.year % 100 < 80:
            shown["doubtful"] += 1
            doubtful = doubtful or (
                f'"{text}" was read as a date in {alone.day.year}. If it is in the Buddhist era, '
                f"and so in {thai.day.year}, {set_option('calendar', 'buddhist')}."
            )
    if shown["buddhist"] > shown["gregorian"]:
        said = f"Its years were read as Buddhist-era years, which are {BUDDHIST_ERA} ahead."
        return True, [] if calendar == "buddhist" else [said]
    if calendar == "buddhist" and shown["gregorian"] > shown["doubtful"]:
        return False, ["Its four-digit years are not Buddhist-era years, and were read as written."]
    return calendar == "buddhist", [doubtful] if doubtful and calendar != "buddhist" else []


def _week_start(
    texts: Sequence[str], style: Style, header: str, calendar: str | None
) -> tuple[int | None, list[str]]:
    """A week 53 shows the calendar, since few years have one in both."""
    if calendar in WEEK_STARTS:
        return WEEK_STARTS[calendar], []
    if not any(found and found.grain == "week" for found in _parsed(_sample(texts), style)):
        return None, []
    iso, mmwr = (_parsed(texts, style._replace(weekday=day)) for day in (MONDAY, SUNDAY))
    if iso == mmwr:
        return None, []
    named = headers.is_epidemiological(header) or any(map(headers.is_epidemiological, texts[:5]))
    if iso.count(None) > mmwr.count(None) or (named and iso.count(None) == mmwr.count(None)):
        return SUNDAY, [
            "Its weeks were read as epidemiological (MMWR) weeks, which start on Sunday. For ISO "
            f"weeks, which start on Monday, {set_option('calendar', 'iso')}."
        ]
    said = "Its weeks were read as ISO weeks, which start on Monday, as its week 53 shows."
    return MONDAY, [said] if named else []


def _as_headed(found: Moments, header: str) -> tuple[Moments, list[str]]:
    """Under "Quarter" or "Week ending", a date stands for a whole period."""
    unit, ends = headers.unit_of(header), headers.marks_an_end(header)
    if unit in ("quarter", "half-year"):
        wider = [
            Moment(first_day(m.day, unit), unit) if m and m.grain in ("day", "month") else m
            for m in found
        ]
        said = f"Each row was read as the calendar {unit} that holds its date."
        moved = any(a and b and a.day != b.day for a, b in zip(found, wider, strict=True))
        return wider, [said] * moved
    days = sorted({m.day for m in found if m and m.grain == "day"}) if ends else []
    if not days or not (unit == "week" or (len(days) > 2 and spacing(days) == "week")):
        return found, []
    # A date that is a day or two out still means the nearest week.
    weekday = (Counter(day.weekday() for day in days).most_common(1)[0][0] + 1) % 7
    return [
        Moment(first_day(m.day - timedelta(3), "week", weekday), "week")
        if m and m.grain == "day"
        else m
        for m in found
    ], []


def _month_comes_first(grid: Grid, column: Column, dmy: Moments, mdy: Moments) -> bool:
    differ = [code for code in range(len(dmy)) if dmy[code] != mdy[code]]
    day_first = [code for code in differ if not mdy[code]]
    month_first = [code for code in differ if not dmy[code]]

    def row(code: int) -> int:
        return int(np.argmax(column.codes == code))

    if day_first and month_first:
        one, other = row(day_first[0]), row(month_first[0])
        raise InputError(
            f'"{column[one]}" has the day first, but "{column[other]}" in {grid.label(other)} has '
            "the month first. Correct one, or choose "
            + either(
                f"with {argument('date_order', 'dmy')} or mdy.", f"the {option('date_order')}."
            ),
            grid.place(one),
        )
    if day_first or month_first or not differ:
        return bool(month_first)
    if _opens_periods(dmy) != _opens_periods(mdy):
        return _opens_periods(mdy)
    raise InputError(
        f'"{shorten(column.texts[differ[0]], 40)}" could have the day or the month first, and no '
        "other row settles it. " + f"{choose_option('date_order', 'dmy', 'mdy')}.",
        grid.place(row(differ[0])),
    )


def _opens_periods(moments: Moments) -> bool:
    """The first of every month or quarter, over a new year. The other way, it is early January."""
    days = sorted({found.day for found in moments if found})
    longest = 31 * MONTHS_IN.get(spacing(days), 1)
    return (
        days[0].year < days[-1].year
        and all(day.day == 1 for day in days)
        and all((later - day).days <= min(longest, 184) for day, later in pairwise(days))
    )
