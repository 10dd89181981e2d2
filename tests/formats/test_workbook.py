"""Writing Excel workbooks."""

import openpyxl
import pytest

import lyssa
from lyssa.formats.workbook import MOST_SHEET_ROWS, Sheet, write_workbook


def test_a_failed_save_leaves_the_old_workbook(tmp_path, monkeypatch):
    path, sheets = tmp_path / "a.xlsx", [Sheet("A", ["text"], [["#N/A\x07"]])]
    write_workbook(path, sheets)

    def fill_the_disk(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("xlsxwriter.workbook.ZipFile", fill_the_disk)
    with pytest.raises(lyssa.LyssaError, match="No space"):
        write_workbook(path, sheets)
    assert list(tmp_path.iterdir()) == [path]
    assert openpyxl.load_workbook(path)["A"]["A2"].value == "#N/A "


@pytest.mark.parametrize("text", ["=1+1", "{=A1}", "<r>a & b</r>", "mailto:a", " 007 "])
def test_text_stays_text_in_titles_cells_and_remarks(tmp_path, text):
    write_workbook(tmp_path / "a.xlsx", [Sheet("A", [text], [[text]], remarks=[text])])
    page = openpyxl.load_workbook(tmp_path / "a.xlsx")["A"]
    assert {(page[at].value, page[at].data_type) for at in ("A1", "A2", "A4")} == {(text, "s")}


def test_rows_past_the_limit_are_refused_and_not_dropped(tmp_path):
    with pytest.raises(lyssa.LyssaError, match="1,048,576 rows"):
        write_workbook(tmp_path / "a.xlsx", [Sheet("A", ["n"], [[1]] * MOST_SHEET_ROWS)])


def test_remarks_print_first_under_the_first_columns_of_a_wide_table(tmp_path):
    write_workbook(tmp_path / "a.xlsx", [Sheet("A b", ["n"] * 26, [[1] * 26], remarks=["a", "b"])])
    area = openpyxl.load_workbook(tmp_path / "a.xlsx")["A b"].print_area
    assert area.split(",") == ["'A b'!$A$1:$I$5", "'A b'!$J$1:$Z$2"]
