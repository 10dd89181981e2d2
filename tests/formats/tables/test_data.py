import json
import re
import zipfile
from collections import Counter
from datetime import date

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

import lyssa
from lyssa import InputError
from lyssa.formats.tables.data import dated_amounts
from lyssa.formats.tables.sources.sheet_extent import growing_cell_counts

CLEAN = "month,cases\n2018-11,1234\n2018-12,0\n2019-01,NA\n2019-02,7\n"


@pytest.fixture
def save(tmp_path):
    def write(content):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def read(save):
    return lambda content, **options: lyssa.data(save(content), **options).to_dict()


def dated(*dates):
    rows = zip(dates, (1234, 0, "", 7), strict=True)
    return "date,cases\n" + "".join(f"{day},{cases}\n" for day, cases in rows)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        ("Région, 2019\n\n" + CLEAN + ",\nTotal,1241\nSource: invented\n").encode("cp1252"),
        CLEAN.replace(",", ";").replace("1234", "1.234"),
        CLEAN.replace(",", ";").replace("1234", "1 234,0"),
        CLEAN.replace("1234", '"1,234"'),
        CLEAN.replace("2019-01,NA\n", ""),
        dated("Nov-18", "Dec-18", "Jan-19", "Feb-19"),
        dated("30/11/2018", "31/12/2018", "31/01/2019", "28/02/2019"),
        dated("01/11/2018", "01/12/2018", "01/01/2019", "01/02/2019"),
        dated("11/1/2018", "12/1/2018", "1/1/2019", "2/1/2019"),
        dated(43405, 43435, 43466, 43497),
        " YEAR ,Month,cases\n2019,Feb,7\n2018,11,1234\n2018,December,0\n",
        ",2018-11,2018-12,2019-01,2019-02,Total\ncases,1234,0,-,7,1241\n",
    ],
)
def test_every_spelling_gives_the_clean_result(read, content):
    table = read(content)
    assert (table["start"], table["period"]) == ("2018-11-01", "month")
    assert table["series"] == {"cases": [1234, 0, None, 7]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (CLEAN.replace(",7", ",-7"), "row 5\n.*never negative"),
        (CLEAN + "2018-12,3\n", "row 6\n.*already in row 3"),
        (CLEAN.replace(",7", ",<5"), "row 5\n.*not a number"),
        (CLEAN.replace(",7", ",7²"), "row 5\n.*not a number"),
        (CLEAN.replace("2018-12", "2018-13"), "row 3\n.*not a date"),
        (CLEAN.replace("1234", "1,234"), "row 2\n.*3 cells"),
        (CLEAN.replace(",0", ',"0'), "row 3\n.*quote"),
        ("date,cases\n01/02/2019,1\n01/03/2019,2\n", "--date-order"),
        ("date,cases\n13/02/2019,1\n02/14/2019,2\n", "row 2\n.*row 3"),
        ("year;dogs\n2001;1.234\n2002;1.500\n", "--decimal"),
        ("month,area,cases\n2019-01,A,1\n2019-01,B,2\n", '--where "area=A"'),
        ("bitten,onset\n2019-01-01,2019-02-01\n", "--time"),
        ("date,cases\n2019-01-01,1\n2019-03-01,2\n2019-05-01,2\n", "--per"),
        ("4\n1\n", "--start"),
        ("week,cases\n51,1\n52,2\n1,3\n", "row 4\n.*year"),
        ("year,cases\n2009/10,5\n2010/11,4\n", "seasons"),
        ("year,month,cases\n2002,Jan,3\n,Feb,4\n", "row 3\nFill in"),
        ("area,2004,2005\nA,1,2\nB,3,-4\n", 'column 3\n"B" is -4'),
        (
            "date,cases\n1800-01-01,1\n1800-01-02,1\n1800-01-03,1\n1800-01-04,1\n2100-01-01,1",
            "limit",
        ),
        (b"PK\x03\x04broken", "workbook"),
    ],
)
def test_refusals_name_the_row_or_the_option(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_options_settle_doubts(read):
    dates = "date,cases\n01/02/2019,1\n01/03/2019,2\n"
    assert read(dates, date_order="dmy")["start"] == "2019-02-01"
    assert read(dates, date_order="mdy")["start"] == "2019-01-02"
    assert read("year;dogs\n2001;1.234\n", decimal="comma")["series"] == {"dogs": [1234]}
    areas = "month,area,cases\n2019-01,A,1\n2019-01,B b,2\n"
    assert read(areas, where={"AREA": "b B"})["series"] == {"cases": [2]}


def test_counts_that_look_like_years(read):
    assert read("2008,2009\n2009,2010\n2010,2048\n")["series"] == {"count": [2009, 2010, 2048]}


def test_weeks_cross_a_long_year(read):
    table = read("week,cases\n2020-W52,1\n2021-W01,3\n")
    assert (table["start"], table["series"]) == ("2020-12-21", {"cases": [1, None, 3]})
    assert read("year,week,cases\n2020,52,1\n2021,1,3\n")["series"] == table["series"]


def test_a_bare_column_keeps_its_places(read):
    assert read("NA\n2\n1,200\n", start=2002, per="year")["series"] == {"count": [None, 2, 1200]}
    with pytest.raises(InputError, match="row 2"):
        read("1\n\n2\n", start=2002, per="year")


def test_an_incomplete_year_is_missing(read):
    rows = "".join(f"{2018 + m // 12}-{m % 12 + 1:02},2\n" for m in range(11, 26))
    assert read("month,cases\n" + rows, per="year")["series"] == {"cases": [None, 24, None]}


def test_covariates_are_not_counts(save):
    table = lyssa.data(save("month,Dog cases,log_rate\n1,4,-1.5\n3,2,0.25\n"))
    assert table.start is None and table.dates is None and table.period == "month"
    np.testing.assert_array_equal(table.counts("dog_cases"), [4, np.nan, 2])
    assert table.column("Log rate")[0] == -1.5
    with pytest.raises(InputError, match="row 2"):
        table.counts("log_rate")
    with pytest.raises(InputError, match='Did you mean "Dog cases"'):
        table.column("Dog case")


@settings(max_examples=40)
@given(
    st.lists(st.dates(date(2001, 1, 1), date(2004, 12, 31)), max_size=30),
    st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d-%b-%y", "%d.%m.%Y 10:30"]),
)
def test_a_line_list_is_counted_by_month(tmp_path_factory, days, form):
    days = [*days, date(2000, 12, 31)]
    path = tmp_path_factory.mktemp("list") / "cases.csv"
    rows = "".join(f"{n},{day.strftime(form)},dog\n" for n, day in enumerate(days))
    path.write_text(f"id,onset,species\n{rows}99,NA,dog\n")
    table = lyssa.data(path)
    found = {day: n for day, n in zip(table.dates, table.counts("count"), strict=True) if n}
    assert found == Counter(day.replace(day=1) for day in days)
    assert table.skipped == 1 and table.skipped_rows[0].rows == (len(days) + 2,)


@settings(max_examples=300)
@given(
    st.lists(
        st.sampled_from(
            [
                *',,;\n\n\n"-1',
                "2019",
                "2020",
                "2019-03",
                "NA",
                "cases",
                "year",
                "month",
                "Total",
                "1/2/19",
            ]
        )
    )
)
def test_any_text_is_read_or_refused(tmp_path_factory, pieces):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text("".join(pieces))
    try:
        table = lyssa.data(path)
    except InputError as error:
        assert error.place
    else:
        assert {len(values) for values in table.series.values()} == {table.length}


def test_workbooks(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    for row in (["Title"], [], ["Month", "Dogs"], [date(2019, 1, 1), 1.234], [date(2019, 2, 1), 5]):
        book.active.append(row)
    book.create_sheet("Notes").append(["Invented"])
    book.save(path)
    assert list(lyssa.data(path).series) == ["Dogs"]
    book.create_sheet("Other").append([2019, 4])
    book.save(path)
    with pytest.raises(InputError, match="--sheet"):
        lyssa.data(path)
    assert lyssa.data(path, sheet="sheet").to_dict()["series"] == {"Dogs": [1.234, 5]}
    book.active["XFD1000000"] = 1
    book.save(path)
    with pytest.raises(InputError, match="cells in a sheet"):
        lyssa.data(path)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/workbook.xml", bytes(101_000_000))
    with pytest.raises(InputError, match="unpacked"):
        lyssa.data(path)


def workbook_with(path, rows, spell=str.encode):
    """A workbook whose only sheet has this XML for its rows."""
    openpyxl.Workbook().save(path)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    space = '"http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    parts["xl/worksheets/sheet1.xml"] = spell(
        f"<worksheet xmlns={space} xmlns:x={space}><sheetData>{rows}</sheetData></worksheet>"
    )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


CELL = "<c><v>1</v></c>"
SPELLINGS = {
    "plain": str.encode,
    "prefixed": lambda xml: re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).encode(),
    "spaced": lambda xml: xml.replace(' r="', '\n r = "').replace('"', "'").encode(),
    "marked": lambda xml: f'<?xml version="1.0"?><!-- <c r="ZZ999999"> -->{xml}'.encode(
        "utf-8-sig"
    ),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize(
    "rows",
    [
        f'<row>{CELL * 100}</row><row r="60000">{CELL}</row>',
        f"<row>{CELL * 2500}</row>" + f"<row>{CELL}</row>" * 2500,
        f"<row>{'<c/>' * 2500}{CELL}</row>{'<row/>' * 2500}<row>{CELL}</row>",
        f'<row><c r="ZZ1"/>{CELL}</row><row r="9000">{CELL}</row>',
        '<row><c r="zz9000"><v>1</v></c></row>',
        '<row><c note=">" r="ZZ9000" t="inlineStr"><is><t>a</t></is></c></row>',
    ],
    ids=["far row", "no places", "empty cells", "mixed", "lower case", "inline text"],
)
def test_the_cell_limit_holds_however_a_sheet_is_written(tmp_path, rows, spelling):
    with pytest.raises(InputError, match="5,000,000 cells in a sheet"):
        lyssa.data(workbook_with(tmp_path / "book.xlsx", rows, SPELLINGS[spelling]))


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_cells_without_places_are_read_and_formats_take_no_room(tmp_path, spelling):
    text = '<c t="inlineStr"><is><t>{}</t></is></c>'.format
    rows = f"<row>{text('year')}{text('cães')}</row>"
    rows += "".join(f"<row><c><v>{2018 + n}</v></c><c><v>{n}</v></c></row>" for n in (1, 2))
    rows += '<row r="1000000"><c r="XFD1000000" s="0"></c></row>'
    path = workbook_with(tmp_path / "book.xlsx", rows, SPELLINGS[spelling])
    assert lyssa.data(path).to_dict()["series"] == {"cães": [1, 2]}


@settings(max_examples=60)
@given(st.lists(st.tuples(st.integers(0, 3), st.text("vex", max_size=5)), max_size=5))
def test_a_sheet_is_measured_as_its_reader_sees_it(tmp_path_factory, layout):
    rows, number = f"<row>{CELL}</row>", 1
    for jump, kinds in layout:
        number += jump or 1
        cells = {"v": CELL, "e": "<c/>", "x": f'<c r="H{number}"><v>1</v></c>'}
        rows += (f'<row r="{number}">' if jump else "<row>") + "".join(map(cells.get, kinds))
        rows += "</row>"
    path = workbook_with(tmp_path_factory.mktemp("book") / "book.xlsx", rows)
    with zipfile.ZipFile(path) as archive:
        counted = max(growing_cell_counts(archive.read("xl/worksheets/sheet1.xml")))
    sheet = CalamineWorkbook.from_path(path).get_sheet_by_index(0)
    assert counted == max(sheet.height * sheet.width, rows.count("<c"))


def test_dated_amounts(save):
    path = save("date,doses\n2019-03-05,10\n2019-03-05,5\n2019-04-09,NA\n,3\n2019-01-02,1\n")
    amounts = dated_amounts(path, "Doses")
    assert amounts == [
        (date(2019, 1, 2), date(2019, 1, 3), 1),
        (date(2019, 3, 5), date(2019, 3, 6), 15),
    ]
    assert amounts.skipped == 2
    across = dated_amounts(save(",2002,2003\ndoses,0,40\nshare,0,9\n"), "doses")
    assert across[1] == (date(2003, 1, 1), date(2004, 1, 1), 40)


def test_the_command_writes_a_clean_table(command, save, tmp_path):
    path = save(CLEAN.replace("cases", "=cases") + "Total,1241\n")
    assert "a total" in command("data", path)[1]
    assert command("data", path, "-o", "clean.csv")[0] == 0
    assert (tmp_path / "clean.csv").read_text().startswith("date,'=cases\n2018-11-01,1234\n")
    again = json.loads(command("data", "clean.csv", "--json")[1])
    assert again["series"] == {"'=cases": [1234, 0, None, 7]}


@pytest.mark.external
def test_published_tables(external):
    [folder] = {path.parent.parent for path in external.rglob("serengeti_rabid_dogs.csv")}
    dogs = lyssa.data(folder / "serengeti/serengeti_rabid_dogs.csv", time="Symptoms.started")
    assert (dogs.counts("count").sum(), dogs.skipped) == (3294, 68)
    district = lyssa.data(folder / "serengeti/incidence_coverage_model_data_district.csv")
    assert (district.length, district.counts("cases").sum()) == (252, 3362)
    china = lyssa.data(folder / "china/national_monthly.csv", per="year").counts("cases")
    assert (china[0], china[-1], china.sum()) == (2651, 202, 26807)
