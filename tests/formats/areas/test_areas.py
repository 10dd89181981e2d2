import json
import zipfile

import numpy as np
import pytest
import shapefile
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import CRS, Geod

from lyssa.errors import InputError
from lyssa.formats.areas import shapefiles
from lyssa.formats.areas.areas import MOST_AREAS
from lyssa.formats.areas.layer import AreaOptions
from lyssa.formats.areas.reader import read_areas

TABLE = (
    "ward,village,longitude,latitude,people,dogs\n"
    "North,Mto,34.5,-1.5,6000,1200\nNorth,Juu,34.6,-1.5,3000,500\nSouth,Ziwa,34.5,-1.7,900,300\n"
)


@pytest.fixture
def read(tmp_path):
    def load(text, name="areas.csv", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return read_areas(tmp_path / name, AreaOptions(**options))

    return load


def square(x, y, side):
    return [[x, y], [x, y + side], [x + side, y + side], [x + side, y], [x, y]]


def signed_area(ring):
    return np.sum(ring[:-1, 0] * ring[1:, 1] - ring[1:, 0] * ring[:-1, 1]) / 2


def geojson(*geometries):
    features = [
        {"type": "Feature", "properties": {"name": f"A{i}", "dogs": 100}, "geometry": geometry}
        for i, geometry in enumerate(geometries)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def write_shapefile(folder, names=("Mto", "Juu"), encoding="utf-8", prj=True):
    """Squares of 2 km, 5 km apart, the first with a hole of 1 km."""
    with shapefile.Writer(folder / "map", encoding=encoding) as writer:
        writer.field("NAME_3", "C", 40)
        writer.field("DOGS", "N", 9)
        for index, name in enumerate(names):
            hole = [square(500_500, 9_800_500, 1000)[::-1]] * (index == 0)
            writer.poly([square(500_000 + 5000 * index, 9_800_000, 2000), *hole])
            writer.record(name, 100 + index)
    if prj:
        (folder / "map.prj").write_text(CRS("EPSG:32736").to_wkt("WKT1_ESRI"))
    return folder / "map.shp"


def zipped(folder):
    with zipfile.ZipFile(folder / "all.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for part in folder.glob("map.*"):
            archive.write(part, f"inner/{part.name.upper()}")
        archive.writestr("__MACOSX/inner/._MAP.SHP", "")
    return folder / "all.zip"


def test_columns_are_found_by_their_headers(read):
    areas = read(TABLE)
    assert areas.names == ("Mto", "Juu", "Ziwa")
    assert areas.counts["dogs"].tolist() == [1200, 500, 300]
    assert areas.counts["people"].tolist() == [6000, 3000, 900]
    assert areas.columns == {"ward": ("North", "North", "South")}
    assert not areas.warnings


@pytest.mark.parametrize(
    "text",
    [
        'Name,Dog population,Dogs vaccinated,Dogs per person\nMto,"1,200",5,1\nJuu,500,6,2\n',
        "Village;Chiens;Lon;Lat\nMto;1.200;34.51;-1.5\nJuu;500;34.6;-1.5\n",
        "id,village,dogs\n1,Mto,1200\n2,Juu,500\n,Total,1700\nSource: the 2020 census,,\n",
        "village,dogs\nMto,1200\nJuu,500\nJumla,1700\n",
    ],
)
def test_tables_as_people_keep_them(read, text):
    areas = read(text)
    assert (areas.names, list(areas.counts)) == (("Mto", "Juu"), ["dogs"])
    assert areas.counts["dogs"].tolist() == [1200, 500]


def test_a_total_is_left_out_aloud(read):
    assert 'row 5 ("TOTAL")' in read(TABLE + ",TOTAL,,,9900,2000\n").warnings[0]


def test_an_area_as_large_as_the_rest_together_is_kept(read):
    areas = read("village,dogs\nA,100\nB,100\nC,100\nD,100\nTown,400\n")
    assert len(areas.names) == 5 and "If it is their total" in areas.warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("Juu", " mtó", "already in row 2"),
        ("Juu", "", "no name"),
        (",500", ",", 'nothing in "dogs"'),
        (",500", ",-5", '"-5" in "dogs"'),
        (",500", ",many", '"many" in "dogs"'),
        (",500", ",1.500", "thousands"),
        ("34.6,-1.5", "-1.5,34.6", "swapped"),
        ("34.6,-1.5", "34.6,", 'nothing in "latitude"'),
        ("34.6,-1.5", "0,0", "not known"),
        ("34.6,-1.5", "634.6,-1.5", "not a place"),
    ],
)
def test_an_error_names_its_row(read, old, new, words):
    with pytest.raises(InputError, match=words) as error:
        read(TABLE.replace(old, new))
    assert error.value.place.endswith("row 3")


def test_a_lost_minus_sign_is_noticed(read):
    assert '"Juu" (row 3' in read(TABLE.replace("34.6,-1.5", "34.6,1.5")).warnings[0]


def test_degrees_and_minutes(read):
    typed = read(TABLE.replace("34.5,-1.7", "34°30'E,1°42'S"))
    assert typed.map.centers == pytest.approx(read(TABLE).map.centers)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(east=st.floats(-180, 180) | st.just(179.9), north=st.floats(-70, 70), way=st.floats(0, 360))
def test_distances_are_those_on_the_globe(tmp_path_factory, east, north, way):
    x, y, _ = Geod(ellps="WGS84").fwd(east, north, way, 60_000)
    path = tmp_path_factory.mktemp("areas") / "two.csv"
    path.write_text(f"name,lon,lat\nA,{east:.6f},{north:.6f}\nB,{x:.6f},{y:.6f}\n")
    first, second = read_areas(path).map.centers
    assert np.hypot(*(first - second)) == pytest.approx(60, rel=1e-4)


def test_outlines_keep_their_size_and_turn_the_right_way(read):
    outer, hole, island = square(30, 50, 0.2), square(30.05, 50.05, 0.1), square(31, 50, 0.1)
    text = geojson({"type": "MultiPolygon", "coordinates": [[outer, hole], [island]]})
    flat = read(text, "map.geojson").map
    sizes = [
        abs(Geod(ellps="WGS84").polygon_area_perimeter(*np.transpose(ring))[0]) / 1e6
        for ring in (outer, hole, island)
    ]
    expected = pytest.approx(np.multiply(sizes, [1, -1, 1]), rel=1e-4)
    assert list(map(signed_area, flat.outlines[0])) == expected
    assert flat.extents[0] == pytest.approx(sizes[0] - sizes[1] + sizes[2], rel=1e-4)


@pytest.mark.parametrize(
    "geometry",
    [
        None,
        "here",
        {"type": "Polygon", "coordinates": [[1]]},
        {"type": "Polygon", "coordinates": []},
        {"type": "Point", "coordinates": [float("nan"), 1]},
        {"type": "LineString", "coordinates": [[30, 1], [30, 2]]},
    ],
)
def test_a_feature_without_a_usable_place_is_named(read, geometry):
    with pytest.raises(InputError, match="feature 2"):
        read(geojson({"type": "Point", "coordinates": [30, 1]}, geometry), "map.geojson")


@pytest.mark.parametrize("prj", [True, False])
@pytest.mark.parametrize("zip_it", [True, False])
def test_a_shapefile(tmp_path, prj, zip_it):
    path = write_shapefile(tmp_path, prj=prj)
    areas = read_areas(zipped(tmp_path) if zip_it else path)
    assert (areas.names, areas.counts["dogs"].tolist()) == (("Mto", "Juu"), [100, 101])
    # On its central meridian, UTM draws lengths at 0.9996 of their size.
    assert areas.map.extents == pytest.approx(np.array([3, 4]) / 0.9996 ** (2 * prj), rel=1e-5)
    assert any("read as meters" in warning for warning in areas.warnings) != prj


@pytest.mark.parametrize(
    ("names", "encoding", "code_page"),
    [
        (("São João", "Cañada"), "cp1252", ""),
        (("São João", "Voilà"), "utf-8", "1252"),
        (("Берёзовка", "Ключи"), "cp1251", "ANSI 1251"),
        (("大兴", "长安"), "gbk", "936"),
    ],
)
def test_a_shapefiles_encoding(tmp_path, names, encoding, code_page):
    path = write_shapefile(tmp_path, names, encoding)
    path.with_suffix(".cpg").write_text(code_page)
    assert read_areas(path).names == names


@pytest.mark.parametrize("ending", [".shp", ".dbf"])
def test_a_shapefile_that_is_cut_short_or_incomplete(tmp_path, ending):
    part = write_shapefile(tmp_path).with_suffix(ending)
    part.write_bytes(part.read_bytes()[:-30])
    with pytest.raises(InputError, match="damaged"):
        read_areas(tmp_path / "map.shp")
    part.unlink()
    with pytest.raises(InputError):
        read_areas(tmp_path / "map.shp")


def test_a_zip_may_not_unpack_past_the_limit(tmp_path, monkeypatch):
    write_shapefile(tmp_path).with_suffix(".cpg").write_text(" " * 100_000)
    monkeypatch.setattr(shapefiles, "MOST_BYTES", 50_000)
    with pytest.raises(InputError, match="unpacks to more"):
        read_areas(zipped(tmp_path))


def test_too_many_areas(read):
    with pytest.raises(InputError, match="limit of 20,000"):
        read("village,dogs\n" + "".join(f"V{n},5\n" for n in range(MOST_AREAS + 1)))
    with pytest.raises(InputError, match="limit of 20,000"):
        read(geojson(*[None] * (MOST_AREAS + 1)), "map.geojson")


@pytest.mark.external
def test_serengetis_three_files_agree(external):
    folder = external / "data" / "serengeti" / "villages"
    table, outlines = (read_areas(folder / f"villages.{end}") for end in ("csv", "geojson"))
    survey = read_areas(folder / "SD_vill.shp", AreaOptions(dogs="", people="Humans2022"))
    assert len(table.names) == 88
    assert table.names == outlines.names == survey.names
    assert table.counts["dogs"].tolist() == outlines.counts["dogs"].tolist()
    assert survey.map.extents == pytest.approx(outlines.map.extents, rel=0.03)
    first, *others = (a.map.centers - a.map.centers.mean(axis=0) for a in (outlines, survey, table))
    assert np.hypot(*(others[0] - first).T).max() < 0.1
    assert np.median(np.hypot(*(others[1] - first).T)) < 0.5
