import json
import struct
import zipfile
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xlwt

import lyssa
from lyssa import InputError
from lyssa.formats.tables.grid import read_grid

FAULTS = Path(__file__).parents[2] / "support/faults"
ROWS = [
    ["Mês", "Cães"],
    [date(2019, 1, 1), 3],
    [date(2019, 2, 1), "No data"],
    [date(2019, 3, 1), 3],
]


def xls(path, *sheets):
    """Each sheet maps (row, column) to a value."""
    book = xlwt.Workbook()
    for index, cells in enumerate(sheets):
        sheet = book.add_sheet(f"S{index}")
        for (row, column), value in cells.items():
            form = "D-MMM-YY" if isinstance(value, date) else "General"
            sheet.write(row, column, value, xlwt.easyxf(num_format_str=form))
    book.save(path)
    return path


def ods(path, *sheets):
    tables = "".join(
        f'<table:table table:name="S{n}">{rows}</table:table>' for n, rows in enumerate(sheets)
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f"<office:spreadsheet>{tables}</office:spreadsheet>")
    return path


def row(cells, times=1):
    return f'<table:table-row table:number-rows-repeated="{times}">{cells}</table:table-row>'


def cell(value=None, times=1):
    start = f'<table:table-cell table:number-columns-repeated="{times}"'
    if isinstance(value, str):
        return f'{start} office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
    kind = "date-value" if isinstance(value, date) else "value"
    return f"{start}/>" if value is None else f'{start} office:{kind}="{value}"/>'


def test_xls_and_ods_read_alike(tmp_path):
    cells = {(r, c): value for r, values in enumerate(ROWS) for c, value in enumerate(values)}
    rows = "".join(row("".join(map(cell, values)) + cell(times=16_382)) for values in ROWS)
    for path in (
        xls(tmp_path / "a.xls", {(0, 0): "Notes"}, cells),
        ods(tmp_path / "a.ods", row(cell("Notes")), rows + row(cell(times=16_384), 1_048_572)),
    ):
        table = lyssa.data(path).to_dict()
        assert (table["start"], table["series"]) == ("2019-01-01", {"Cães": [3, None, 3]})


@pytest.mark.parametrize(
    ("sheets", "limit"),
    [
        ([row(cell(1, 16_000), 1_000_000)], "limit"),
        ([row(cell(1)) + row(cell(), 900_000) + row(cell(times=99) + cell(1))], "in a sheet"),
        ([row(cell(1, 100), 40_000)] * 3, "all its sheets"),
        ([row(cell("x" * 10_000, 100), 10_000)], "unpacked"),
        ([row(cell('<text:s text:c="2000000000"/>'))], "unpacked"),
    ],
    ids=["repeats", "far cell", "many sheets", "repeated text", "spaces"],
)
def test_the_limits_hold_for_ods(tmp_path, sheets, limit):
    with pytest.raises(InputError, match=limit):
        lyssa.data(ods(tmp_path / "a.ods", *sheets))


def test_the_limits_hold_for_xls(tmp_path):
    path = tmp_path / "a.xls"
    with pytest.raises(InputError, match="all its sheets"):
        lyssa.data(xls(path, *[{(0, 0): 1, (40_000, 99): 1}] * 3))
    content = xls(path, {(0, 0): 1, (65_000, 255): 1}).read_bytes()
    declared = struct.pack("<2I2H", 0, 65_001, 0, 256)
    assert declared in content
    for version in (content, content.replace(declared, struct.pack("<2I2H", 0, 1, 0, 1))):
        path.write_bytes(version)
        with pytest.raises(InputError, match="in a sheet"):
            lyssa.data(path)
    for version in (content[:700], b"<html><table><tr><td>2019</td></tr></table>"):
        path.write_bytes(version)
        with pytest.raises(InputError, match=r"as \.xlsx"):
            lyssa.data(path)


@pytest.mark.parametrize(
    "mark", ["No data", "Pas de données", "SIN DATOS", "Nao disponivel", "s/d"]
)
def test_no_data(tmp_path, mark):
    path = tmp_path / "a.csv"
    path.write_text((FAULTS / "no-data.csv").read_text().replace("No data", mark), "utf-8")
    assert lyssa.data(path).to_dict()["series"] == {"Landia": [217, None, 261]}


def test_mac_roman():
    table = lyssa.data(FAULTS / "macroman.csv", where={"Estado": "São Gonçalo"})
    assert table.to_dict()["series"] == {"Casos": [3, 4]}
    assert "read as mac-roman" in table.warnings[0]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", "Piauí Cañete"),
        ("cp1252", "Ségou Kasaï"),
        ("mac-roman", "Michoacán Cañete"),
        ("cp850", "Michoacán Cañete"),
        ("gbk", "湖南 广西"),
        ("cp1251", "Москва Тверь"),
        ("cp874", "เชียงใหม่ สงขลา"),
        ("cp1254", "Şanlıurfa Muğla"),
        ("cp1250", "Łódź Białystok"),
        ("cp1256", "القاهرة الجيزة"),
    ],
)
def test_encodings_are_detected_and_told(tmp_path, encoding, names):
    path, names = tmp_path / "a.csv", names.split()
    path.write_text("village,dogs\n" + "".join(f"{name},4\n" for name in names), encoding)
    found, named = read_grid(path), read_grid(path, encoding=encoding)
    assert found.column("village").texts == named.column("village").texts == names
    assert names[0] in found.warnings[0] and not named.warnings


def test_a_wrong_guess_shows_and_its_advice_mends_it(command, tmp_path):
    (tmp_path / "a.csv").write_text("year,Potosí\n2019,1\n2020,2\n", "mac-roman")
    assert "--encoding" in lyssa.data(tmp_path / "a.csv").warnings[0]
    table = json.loads(command("data", "a.csv", "--encoding", "mac-roman", "--json")[1])
    assert table["series"] == {"Potosí": [1, 2]}
    for name, message in (("utf-8", "line 1\n"), ("rot13", "such as"), ("martian", "such as")):
        with pytest.raises(InputError, match=message):
            lyssa.data(tmp_path / "a.csv", encoding=name)


MONTHS, CASES = pd.period_range("2018-12", periods=3, freq="M"), [1234, np.nan, 7]
DAYS = MONTHS.to_timestamp()


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"cases": CASES}, MONTHS),
        pd.DataFrame({"cases": CASES}, DAYS.tz_localize("Asia/Bangkok")),
        pd.DataFrame({"when": DAYS, "cases": pd.array(CASES, "Int64")}, [1990, 1991, 1992]),
        pd.DataFrame({"year": MONTHS.year, "month": MONTHS.month, "cases": CASES}).set_index(
            ["year", "month"]
        ),
        pd.Series(CASES, MONTHS, "float32", "cases"),
        pd.DataFrame([CASES], ["cases"], MONTHS),
    ],
)
def test_dataframes(frame):
    table = lyssa.data(frame)
    assert (table.start, table.period) == (date(2018, 12, 1), "month")
    assert table.to_dict()["series"] == {"cases": [1234, None, 7]}
    assert lyssa.data(table.to_dataframe()).to_dict()["series"] == table.to_dict()["series"]


def test_dataframes_keep_their_numbers_and_name_their_faults():
    frame = pd.DataFrame({("dogs", "cases"): [1, 2], ("dogs", "rate"): [1.234, 2.5]}, [2019, 2020])
    assert lyssa.data(frame).to_dict()["series"] == {
        "dogs cases": [1, 2],
        "dogs rate": [1.234, 2.5],
    }
    onsets = pd.to_datetime(["2019-01-03 10:00", "2019-01-03 11:00", None, "2019-03-09 00:00"])
    listed = lyssa.data(pd.DataFrame({"onset": onsets, "species": "dog"}))
    assert (listed.counts("count").tolist(), listed.skipped) == ([2, 0, 1], 1)
    with pytest.raises(InputError, match="DataFrame, row 2"):
        lyssa.data(pd.DataFrame({"cases": [1, np.inf, 2]}, MONTHS))
    for wrong in (pd.DataFrame(), [1, 2]):
        with pytest.raises(InputError, match="DataFrame"):
            lyssa.data(wrong)


def test_fit_takes_a_dataframe(tmp_path):
    (tmp_path / "m.toml").write_text(
        'format = 1\ntime_unit = "year"\n[initial]\nI = 0\n[parameters]\nrate = 5\n'
        '[flows]\nonset = "-> I : rate"\n'
    )
    frame = pd.DataFrame({"cases": [10, 14, np.nan, 12]}, range(2001, 2005))
    model = lyssa.load(tmp_path / "m.toml")
    fit = lyssa.fit(model, frame, {"onset": "cases"}, ["rate"], likelihood="poisson", seed=1)
    assert fit.estimates["rate"].value == pytest.approx(12, rel=2e-3)
