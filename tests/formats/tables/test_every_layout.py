"""One set of counts, written in every layout, reads back the same."""

import calendar
import csv
from datetime import date, timedelta

import numpy as np
import openpyxl
import pandas as pd
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import lyssa

PLACES = ("São Brás", "Évora", "Hill Top")
MONTHS = calendar.month_abbr[1:]
SPELLINGS = {
    "month": [
        lambda y, n: [f"{y}-{n:02}"],
        lambda y, n: [f"{MONTHS[n - 1]}-{y % 100:02}"],
        lambda y, n: [f"{y}{n:02}"],
        lambda y, n: [f"{calendar.monthrange(y, n)[1]}/{n}/{y}"],
        lambda y, n: [f"15/{n}/{y + 543}"],
        lambda y, n: [y, n],
        lambda y, n: [y, MONTHS[n - 1]],
    ],
    "quarter": [
        lambda y, n: [f"{y}Q{n}"],
        lambda y, n: [f"T{n} {y}"],
        lambda y, n: [f"{y}-{3 * n - 2:02}-01"],
        lambda y, n: [y, n],
    ],
    "half-year": [lambda y, n: [f"{y}S{n}"], lambda y, n: [f"{('Jan-Jun', 'Jul-Dec')[n - 1]} {y}"]],
    "year": [lambda y, n: [y]],
}
IN_A_YEAR = {"month": 12, "quarter": 4, "half-year": 2, "year": 1}


def periods(year, period):
    return [(y, n) for y in (year, year + 1) for n in range(1, IN_A_YEAR[period] + 1)]


def added_up(counts, period):
    return counts.reshape(len(PLACES), 2 * IN_A_YEAR[period], -1).sum(axis=2)


def long_tables(counts, year):
    for period, spellings in SPELLINGS.items():
        for spell in spellings:
            header = ["Period"] if len(spell(year, 1)) == 1 else ["Year", period]
            rows = [
                [*spell(*when), place, count]
                for when, column in zip(
                    periods(year, period), added_up(counts, period).T, strict=True
                )
                for place, count in [*zip(PLACES, column, strict=True), ("Total", column.sum())]
            ]
            yield [[*header, "District", "Cases"], *rows], period, {}
    sparse = [
        [f"{y}-{n:02}", place, count]
        for place, row in zip(PLACES, counts, strict=True)
        for (y, n), count in zip(periods(year, "month"), row, strict=True)
        if count
    ]
    yield [["Month", "District", "Cases"], *sparse], "month", {"absent": "zero"}


def wide_tables(counts, year):
    for period, spellings in SPELLINGS.items():
        totals = added_up(counts, period)
        header = [spellings[0](*when)[0] for when in periods(year, period)]
        rows = [[place, *row, row.sum()] for place, row in zip(PLACES, totals, strict=True)]
        national = ["National", *totals.sum(axis=0), totals.sum()]
        yield [["District", *header, "Total"], *rows, national], period, {}
    rows = [[place, *row] for place, row in zip(PLACES, counts, strict=True)]
    years = ["District", year, *[""] * 11, year + 1, *[""] * 11]
    yield [years, ["", *MONTHS * 2], *rows], "month", {}
    grids = [[row[0], year + k, *row[1 + 12 * k : 13 + 12 * k]] for row in rows for k in (0, 1)]
    yield [["District", "Year", *MONTHS], *grids], "month", {}
    yearly = zip(PLACES, *added_up(counts, "year").T, strict=True)
    yield [["District", year, f"{year + 1}*"], *yearly], "year", {}


def records(counts, year):
    cases = [
        (date(y, n, 1) + timedelta((7 * case + 3 * n) % 28), place)
        for place, row in zip(PLACES, counts, strict=True)
        for (y, n), count in zip(periods(year, "month"), row, strict=True)
        for case in range(count)
    ]
    for form in ("%Y-%m-%d", "%b %Y"):
        rows = [[f"C{n}", day.strftime(form), place] for n, (day, place) in enumerate(cases)]
        for period in IN_A_YEAR:
            yield [["Case no", "Onset", "District"], *rows], period, {"per": period}
    dated = [["Date", "District", "Cases"], *([day, place, 1] for day, place in cases)]
    for period in IN_A_YEAR:
        yield dated, period, {"per": period, "sum": True, "absent": "zero"}


def saved(rows, kind, folder):
    rows = [[cell.item() if isinstance(cell, np.generic) else cell for cell in row] for row in rows]
    if kind == "frame" and rows[1][0] == "":
        years = pd.Series(rows[0]).mask(lambda cells: cells == "").ffill()
        return pd.DataFrame(rows[2:], columns=pd.MultiIndex.from_arrays([years, rows[1]]))
    if kind == "frame":
        return pd.DataFrame(rows[1:], columns=rows[0])
    if kind == "xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(folder / "counts.xlsx")
        return folder / "counts.xlsx"
    delimiter, encoding = kind
    with (folder / "counts.csv").open("w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows(rows)
    return folder / "counts.csv"


KINDS = [(",", "utf-8"), (";", "cp1252"), ("\t", "utf-16"), "xlsx", "frame"]


@settings(max_examples=5, deadline=None, derandomize=True, phases=[Phase.generate])
@given(st.integers(0, 2**32), st.integers(1995, 2030))
def test_every_layout_reads_back_the_same(tmp_path_factory, seed, year):
    draw = np.random.default_rng(seed)
    counts = draw.integers(0, 4, (len(PLACES), 24))
    counts[:, [0, -1]] += 1  # A line list runs from its first case to its last.
    for layouts in (long_tables, wide_tables, records):
        for rows, period, options in layouts(counts, year):
            source = saved(rows, KINDS[draw.integers(len(KINDS))], tmp_path_factory.getbasetemp())
            expected = added_up(counts, period)
            by_place = lyssa.data(source, by="district", **options)
            assert (by_place.start, by_place.period) == (date(year, 1, 1), period), rows[:3]
            assert by_place.to_dict()["series"] == dict(zip(PLACES, expected.tolist(), strict=True))
            [total] = lyssa.data(source, **options | {"sum": True}).series.values()
            assert total.tolist() == expected.sum(axis=0).tolist(), rows[:3]


@settings(max_examples=8, deadline=None, derandomize=True)
@given(
    st.lists(st.integers(1, 9), min_size=6, max_size=6),
    st.dates(date(2000, 1, 1), date(2030, 1, 1)),
)
def test_weeks_read_back_the_same(tmp_path_factory, counts, day):
    mondays = [day + timedelta(7 * week - day.weekday()) for week in range(6)]
    spellings = [
        (["Week"], lambda monday: [monday.strftime("%G-W%V")]),
        (["Year", "ISO week"], lambda monday: monday.isocalendar()[:2]),
        (["Date"], lambda monday: [monday]),
        (["Week ending"], lambda monday: [monday + timedelta(6)]),
    ]
    for header, spell in spellings:
        rows = [[*spell(m), p, n] for m, n in zip(mondays, counts, strict=True) for p in PLACES]
        path = saved(
            [[*header, "District", "Cases"], *rows], KINDS[0], tmp_path_factory.getbasetemp()
        )
        table = lyssa.data(path, by="district")
        assert table.dates == tuple(mondays), header
        assert table.to_dict()["series"] == dict.fromkeys(PLACES, counts)
