import openpyxl
import pytest
from grouped_models import PATCHES

import lyssa
from lyssa.errors import InputError
from lyssa.formats.models.reader import model_from_text
from lyssa.web import own_models

INLINE = "[[0.8, 0.2], [0.05, 0.95]]"
CLEAN = ",north,south\nnorth,0.8,0.2\nsouth,0.05,0.95\n"


@pytest.fixture
def with_table(build, tmp_path):
    def load(content, keys="", text=PATCHES, old=INLINE):
        (tmp_path / "m.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return build(text.replace(old, f'{{ file = "m.csv"{keys} }}', 1))

    return load


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        "from/to,South,NORTH\r\n North ,0.2,0.8\r\nsouth,0.95,0.05\r\n",
        "Mixing;;\n\n;north;south\nsouth;0,05;0,95\nnorth;0,8;0,2\n\nSource: invented;;\n",
        "\tnorth\tsouth\nnorth\t80%\t20%\nsouth\t5%\t95%\n".encode("utf-16"),
        '"north","south"\n"north",0.8,0.2\n"south",0.05,0.95\n',
        ",north,south,Total\nnorth,0.8,0.2,1\nsouth,0.05,0.95,1\nTotal,0.85,1.15,2\n",
        "No.,south,north,patch,Remarks\n1,0.2,0.8,north,checked\n2,0.95,0.05,south,\n",
        "from,to,share\nsouth,north,0.05\nnorth,north,0.8\nnorth,south,0.2\nsouth,south,0.95\n",
        "j,i,share\nnorth,south,0.05\nnorth,north,0.8\nsouth,north,0.2\nsouth,south,0.95\n",
    ],
    ids=[
        "clean",
        "order",
        "commas",
        "percent",
        "no corner",
        "totals",
        "remarks",
        "long",
        "long by index",
    ],
)
def test_a_table_as_people_save_it_equals_the_inline_matrix(with_table, build, content):
    assert with_table(content) == build(PATCHES)


@pytest.mark.parametrize(
    "content",
    [
        ",2,1\n1,2,1\n2,1,0\n",
        "i,j,n\n1,2,2\n1,1,1\n2,1,0\n2,2,1\n",
        "1,2\n1,1,2\n2,0,1",
        '"","from","to","n"\n"1",1,2,2\n"2",1,1,1\n"3",2,1,0\n"4",2,2,1\n',
        ",from,to,n\n0,1,2,2\n1,1,1,1\n2,2,1,0\n3,2,2,1\n",
    ],
)
def test_numbers_as_labels(with_table, content):
    values = with_table(content, text=PATCHES.replace('["north", "south"]', "2")).values
    assert [values[f"m_{pair}"] for pair in ("1_1", "1_2", "2_1", "2_2")] == [1, 2, 0, 1]


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ('"","patch","dogs"\n"1",2,4000\n"2",1,9000\n', ', column = "dogs"'),
        ('"","patch","dogs"\n"1",2,4000\n"2",1,9000\n', ""),
        (",dogs,people\n2,4000,7\n1,9000,8\n", ', column = "dogs"'),
        (",dogs\n2,4000\n1,9000\n", ""),
    ],
)
def test_row_numbers_are_labels_only_where_there_are_no_others(with_table, build, content, keys):
    text = PATCHES.replace('["north", "south"]', "2")
    assert with_table(content, keys, text, "[9000, 4000]") == build(text)


@pytest.mark.parametrize(
    "rows", ["No.,patch,dogs\n1,2,4000\n2,1,9000", ",patch,dogs\n1.0,2,4000\n2.0,1,9000"]
)
def test_two_columns_that_could_be_the_labels_need_a_header(with_table, build, rows):
    text = PATCHES.replace('["north", "south"]', "2")
    asked = ', column = "dogs"', text, "[9000, 4000]"
    with pytest.raises(InputError, match="columns 1 and 2 could both name"):
        with_table(rows, *asked)
    assert with_table(rows.replace("patch", "i"), *asked) == build(text)


def test_a_workbook_and_a_column(with_table, build, tmp_path):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("Mixing")
    for row in ([], [None, None, "south", "north"], [None, "north", 0.2, 0.8]):
        sheet.append(row)
    sheet.append([None, "south", 0.95, 0.05])
    book.save(tmp_path / "m.xlsx")
    text = PATCHES.replace(INLINE, '{ file = "m.xlsx", sheet = "Mixing" }')
    table = 'People,Patch,Dog count\n7,South,"4,000"\n8,North,"9,000"\n15,Total,"13,000"\n'
    keys = ', column = "dog count", decimal = "point"'
    assert with_table(table, keys, text, "[9000, 4000]") == build(PATCHES)


@pytest.mark.parametrize(
    ("content", "place", "problem"),
    [
        (CLEAN.replace("0.2", "x"), "row 2, column 3", '"x" is not a number'),
        (CLEAN.replace("0.05", ""), "row 3, column 2", "This cell is empty"),
        (CLEAN.replace("\nsouth", "\nsuoth"), "row 3, column 1", 'Did you mean "south"?'),
        (CLEAN.replace(",south", ",west"), "row 1, column 3", 'Unknown group "west"'),
        (CLEAN + "north,1,0\n", "row 4, column 2", "a second value for north and north"),
        (CLEAN.rpartition("south")[0], '"m.csv" }', "m.csv has no value for south and north"),
        ("0.8,0.2\n0.05,0.95\n", '"m.csv" }', 'a first column that names the groups of "i"'),
        (";north;south\nnorth;1.200;3\nsouth;4;5", "row 2, column 2", "can be read two ways"),
        ("", '"m.csv" }', "no rows of labels and numbers"),
    ],
    ids=range(9),
)
def test_a_faulty_table_is_refused_at_its_cell(with_table, content, place, problem):
    with pytest.raises(InputError) as error:
        with_table(content)
    assert error.value.place.endswith(place)
    assert problem in error.value.problem


def test_a_path_is_from_the_file_that_names_it(build, tmp_path):
    (tmp_path / "base" / "data").mkdir(parents=True)
    (tmp_path / "base" / "data" / "m.csv").write_text(CLEAN)
    build(PATCHES.replace(INLINE, r"{ file = 'data\m.csv' }"), "base/model.toml")
    assert build('format = 1\nextends = "base/model.toml"') == build(PATCHES)
    with pytest.raises(lyssa.InputError, match="There is no file"):
        build(PATCHES.replace(INLINE, '{ file = "m.csv" }'))


@pytest.mark.parametrize("read", [own_models.from_text, model_from_text])
def test_a_visitor_or_an_annotation_opens_no_file(read, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.csv").write_text(CLEAN)
    problems = set()
    for path in ("m.csv", tmp_path / "m.csv", "missing.csv", "dog-seir"):
        with pytest.raises(InputError, match="cannot read another file") as error:
            read(PATCHES.replace(INLINE, f"{{ file = '{path}' }}"), "model.toml")
        problems.add(error.value.problem)
    assert len(problems) == 1
