"""The period that a column's header names, such as "2019", "Jan" or "Deaths 2019 Q1"."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lyssa.formats.tables.cell_numbers import is_number
from lyssa.formats.tables.dates.cell_dates import Moment, is_date, is_year, moment
from lyssa.formats.tables.dates.date_words import unmarked

_YEAR = re.compile(r"(?<![\d/–-])(?:\bX|\bYR?)?(\d{4}\**)(?![/–-]?\d)")


class Heading(NamedTuple):
    period: str
    dated: bool
    """False for a part of a year that does not say which year."""
    measure: str = ""
    """The rest of the header."""

    @property
    def moment(self) -> Moment | None:
        if not self.dated:
            return part_of_year(self.period)
        return moment(self.period, "dmy") or moment(self.period, "mdy")


def part_of_year(text: str) -> Moment | None:
    """Where "Mar", "Q2" or "Week 7" falls in a year of 53 weeks."""
    if not any(map(str.isalpha, text)) or re.search(r"\d{3}", text):
        return None
    found = moment(in_year(text, "2020"), "dmy")
    return found if found and found.grain not in ("day", "year") else None


def in_year(part: str, year: str) -> str:
    """A provisional mark on either is kept."""
    marked = unmarked(part) != part or unmarked(year) != year
    return f"{unmarked(part)} {year[:4]}" + "*" * marked


def years_in(text: str) -> list[str]:
    return [year for year in _YEAR.findall(text) if is_year(year)]


def heading(name: str) -> Heading | None:
    name = re.sub(r" ?\[YR\d{4}\]$", "", name)
    if is_year(name) or is_date(name):
        return Heading(name, True)
    if remark := re.fullmatch(r"([^(]+)(\([^(]*\))", name):
        found = heading(remark[1].strip())
        if found and (found.dated or not years_in(remark[2])):
            return found._replace(measure=f"{found.measure} {remark[2]}".strip())
    words = name.replace("_", " ").split()
    if len(words) > 12 or is_number(name):
        return None
    for period, rest in _ends(words):
        if is_date(period) and re.search(r"\d{4}", period):
            return Heading(period, True, rest)
    years = years_in(" ".join(words))
    if len(years) > 1:
        return None
    if years:
        words = [word for word in _YEAR.sub(" ", " ".join(words)).split() if word.strip("-.,:()")]
    for part, rest in _ends(words):
        if part_of_year(part):
            return Heading(in_year(part, years[0]) if years else part, bool(years), rest)
    return Heading(years[0], True, " ".join(words).strip("-.,: ")) if years else None


def _ends(words: list[str]) -> list[tuple[str, str]]:
    """Each run of words at either end, longest first, with the words that it leaves."""
    return [
        (" ".join(taken), " ".join(left))
        for size in range(len(words), 0, -1)
        for taken, left in ((words[:size], words[size:]), (words[-size:], words[:-size]))
    ]


def runs_across(cells: Sequence[str]) -> bool:
    """Whether these are beyond doubt the headers of a table with a period in each column."""
    cells = [cell for cell in cells if cell]
    periods = [cell for cell in cells if is_year(cell) or is_date(cell)]
    years = [int(cell[:4]) for cell in periods if is_year(cell)]
    if len(periods) < 2 or any(is_number(cell) for cell in cells if cell not in periods):
        return False
    if years:
        return len(years) == len(periods) and bool(np.median(np.abs(np.diff(years))) == 1)
    return len(periods) >= 3 and 2 * len(periods) > len(cells)


def counts_periods(cells: Sequence[str]) -> bool:
    """Whether the numbers among these go 1, 2, 3 through a year's quarters, months or weeks."""
    numbers = [cell.lstrip("0") for cell in cells if is_number(cell)]
    runs = "".join(f"{'|' * (number == '1')}{number} " for number in numbers).split("|")[1:]
    sizes = [len(run.split()) for run in runs]
    return (
        sum(sizes) == len(numbers) > 0
        and all(run.split() == [str(n + 1) for n in range(len(run.split()))] for run in runs)
        and max(sizes) in (4, 12, 52, 53)
    )
