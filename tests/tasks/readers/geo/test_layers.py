import gzip
import json
import shutil
import sqlite3
import struct

import geopandas as gpd
import pytest
import shapely
from shapely import LineString, MultiPolygon, Point, Polygon, box

from replikit.core.errors import InputError
from replikit.core.notes import collect_notes
from replikit.tasks.readers.geo.layers import Column, check_layer, layer_columns, read_layer

pytestmark = pytest.mark.filterwarnings("ignore:'crs' was not provided")

TOWNS = gpd.GeoDataFrame(
    {"CODE": ["007", "NA"], "name": ["Peñón", "María"], "people": [10, 20]},
    geometry=[box(-99.2, 18.8, -99.1, 18.9), box(-99.1, 18.8, -99.0, 18.9)],
    crs=4326,
)
COLUMNS = [Column("code", unique=True), Column("name"), Column("people", "integer")]


def shapefile(folder, frame=TOWNS, without=(), **options):
    path = folder / "towns.shp"
    frame.to_file(path, **options)
    for suffix in without:
        path.with_suffix(suffix).unlink()
    return path


def written(path, frame=TOWNS, **options):
    frame.to_parquet(path) if path.suffix == ".parquet" else frame.to_file(path, **options)
    return path


def with_bytes(path, content):
    path.write_bytes(content)
    return path


def zipped(folder):
    (folder / "inner").mkdir()
    shapefile(folder / "inner", TOWNS.to_crs(32614))
    return folder / shutil.make_archive(folder / "towns", "zip", folder, "inner")


def mixed_case(folder):
    path = shapefile(folder, TOWNS.to_crs(32614))
    for suffix, name in ((".dbf", "TOWNS.DBF"), (".shx", "Towns.shx"), (".prj", "towns.Prj")):
        path.with_suffix(suffix).rename(folder / name)
    return path


def wrong_cpg(folder):
    path = shapefile(folder, encoding="cp1252")
    path.with_suffix(".cpg").write_text("UTF-8")
    return path


def among_others(folder):
    written(folder / "t.gpkg", TOWNS.set_geometry(TOWNS.boundary), layer="borders")
    return written(folder / "t.gpkg", layer="towns")


GEOJSON = TOWNS.to_json(drop_id=True, ensure_ascii=False)
AS_SAVED = {
    "shapefile": shapefile,
    "projected": lambda f: shapefile(f, TOWNS.to_crs(6372)),
    "no .prj": lambda f: shapefile(f, without=[".prj"]),
    "UTF-8, no .cpg": lambda f: shapefile(f, without=[".cpg"]),
    "Windows-1252, no .cpg": lambda f: shapefile(f, without=[".cpg"], encoding="cp1252"),
    "DOS, no .cpg": lambda f: shapefile(f, without=[".cpg"], encoding="cp850"),
    "wrong .cpg": wrong_cpg,
    "Z": lambda f: shapefile(f, TOWNS.set_geometry(TOWNS.force_3d(5))),
    "mixed case": mixed_case,
    "zipped": zipped,
    "its folder": lambda f: shapefile(f).parent,
    "GeoPackage": lambda f: written(f / "t.gpkg", TOWNS.to_crs(3857)),
    "GeoPackage of several layers": among_others,
    "GeoParquet": lambda f: written(f / "t.parquet", TOWNS.to_crs(32614)),
    "projected GeoJSON": lambda f: written(f / "t.geojson", TOWNS.to_crs(32614)),
    "gzipped GeoJSON": lambda f: with_bytes(f / "t.geojson.gz", gzip.compress(GEOJSON.encode())),
    "GeoJSON with a mark": lambda f: with_bytes(f / "a!b #é.json", GEOJSON.encode("utf-8-sig")),
    "UTF-16 GeoJSON": lambda f: with_bytes(f / "t.geojson", GEOJSON.encode("utf-16")),
    "Windows-1252 GeoJSON": lambda f: with_bytes(f / "t.geojson", GEOJSON.encode("cp1252")),
}


@pytest.mark.parametrize("form", AS_SAVED)
def test_layers_as_people_save_them_read_as_the_clean_one(form, tmp_path):
    path = AS_SAVED[form](tmp_path)
    layer = read_layer(path, COLUMNS, shape="polygon")
    assert list(layer) == ["code", "name", "people", "geometry"]
    assert layer.iloc[:, :3].to_numpy().tolist() == TOWNS.iloc[:, :3].to_numpy().tolist()
    assert layer.crs == "EPSG:4326"
    assert shapely.hausdorff_distance(layer.geometry.array, TOWNS.geometry.array).max() < 1e-8
    assert not layer.has_z.any()
    check_layer(path, COLUMNS, shape="polygon")


def test_all_fields_and_the_file_s_own_system(tmp_path):
    path = shapefile(tmp_path, TOWNS.to_crs(32614))
    layer = read_layer(path, crs=None)
    assert layer.crs.to_epsg() == 32614
    assert layer["CODE"].tolist() == ["007", "NA"]
    assert layer_columns(path) == ["CODE", "name", "people"]
    assert read_layer(path, []).shape == (2, 1)


def test_a_declared_code_page_is_followed(tmp_path):
    path = shapefile(tmp_path, TOWNS.assign(name=["Булган", "Ховд"]), encoding="cp1251")
    assert read_layer(path, COLUMNS)["name"].tolist() == ["Булган", "Ховд"]
    path.with_suffix(".cpg").unlink()
    with pytest.raises(InputError, match=r"feature 1, column 'name'.*option encoding"):
        read_layer(path, COLUMNS)


@pytest.mark.filterwarnings("ignore:.*(truncated|laundered)")
def test_a_name_that_the_shapefile_shortened_is_found(tmp_path):
    path = shapefile(tmp_path, TOWNS.rename(columns={"name": "municipality"}))
    assert read_layer(path, [Column("municipality")])["municipality"][0] == "Peñón"


def test_odd_geometries_are_mended_and_rows_are_kept(tmp_path):
    geometries = [
        Polygon([(0, 0), (2, 2), (2, 0), (0, 2)]),
        MultiPolygon([box(0, 0, 2, 2), box(1, 1, 3, 3)]),
        shapely.GeometryCollection([box(0, 0, 1, 1), LineString([(5, 5), (6, 6)])]),
        Polygon(),
        None,
        Point(1, 1),
    ]
    features = [
        {"type": "Feature", "properties": {}, "geometry": (g and g.__geo_interface__) or None}
        for g in geometries
    ]
    unclosed = {"type": "Polygon", "coordinates": [[[0, 0], [3, 0], [3, 1], [0, 1]]]}
    features.append({"type": "Feature", "properties": {}, "geometry": unclosed})
    path = tmp_path / "t.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    with collect_notes() as notes:
        layer = read_layer(path, shape="polygon")
    assert layer.geometry.isna().tolist() == [False] * 3 + [True] * 3 + [False]
    assert shapely.area(layer.geometry.dropna().array).tolist() == [2, 7, 1, 3]
    assert set(layer.geom_type.dropna()) == {"Polygon", "MultiPolygon"}
    assert len(notes.warnings) == 3


def test_arcs_become_lines(tmp_path):
    line = gpd.GeoDataFrame(geometry=[LineString([(0, 0), (2, 0)])], crs=4326)
    path = written(tmp_path / "t.gpkg", line, SPATIAL_INDEX="NO")
    half_circle = b"GP\0\x01" + struct.pack("<iBII6d", 4326, 1, 8, 3, 0, 0, 1, 1, 2, 0)
    database = sqlite3.connect(path)
    with database:
        database.execute("UPDATE t SET geom = ?", [half_circle])
    database.close()
    assert read_layer(path, shape="line").geometry[0].length == pytest.approx(3.1416, abs=0.01)


def cut(folder, suffix):
    part = shapefile(folder).with_suffix(suffix)
    part.write_bytes(part.read_bytes()[:-9])
    return part.with_suffix(".shp")


def relabelled(geometry):
    return TOWNS.set_geometry(geometry.set_crs(4326, allow_override=True))


METRES = TOWNS.to_crs(32614)
SWAPPED = TOWNS.geometry.transform(lambda xy: xy[:, ::-1])
LINKED = '{"crs": {"type": "link", "properties": {"href": "crs.txt"}},' + GEOJSON[1:]
WRONG = {
    "no .prj": (lambda f: shapefile(f, METRES, [".prj"]), r"projected.*\.prj"),
    "metres": (lambda f: shapefile(f, relabelled(METRES.geometry)), r"feature 1.*metres"),
    "swapped": (lambda f: shapefile(f, relabelled(SWAPPED)), r"feature 1.*swapped"),
    "no .shx": (lambda f: shapefile(f, without=[".shx"]), r"lacks its \.shx"),
    "cut .shp": (lambda f: cut(f, ".shp"), r"\.shp file.*truncated"),
    "cut .dbf": (lambda f: cut(f, ".dbf"), r"\.dbf file.*truncated"),
    "cut GeoJSON": (lambda f: with_bytes(f / "t.json", GEOJSON[:-40].encode()), "truncated"),
    "misspelt feature": (
        lambda f: with_bytes(f / "t.json", GEOJSON.replace('"Feature"', '"feature"', 1).encode()),
        "would be lost",
    ),
    "linked system": (lambda f: with_bytes(f / "t.json", LINKED.encode()), "as a link"),
    "other JSON": (lambda f: with_bytes(f / "t.json", b'{"message": 1}'), "without features"),
    "a table": (lambda f: with_bytes(f / "t.shp", b"a,b\n1,2\n"), "not a map layer"),
    "VRT": (lambda f: with_bytes(f / "t.geojson", b"<OGRVRTDataSource>"), "not a map layer"),
    "no features": (lambda f: written(f / "t.gpkg", TOWNS[:0]), "no features"),
    "lines": (lambda f: shapefile(f, TOWNS.set_geometry(TOWNS.boundary)), "holds lines"),
    "duplicate": (lambda f: shapefile(f, TOWNS.assign(CODE="1")), r"feature 2.*feature 1"),
    "no column": (lambda f: shapefile(f, TOWNS.drop(columns="CODE")), "found: name, people"),
    "two layers": (
        lambda f: written(written(f / "t.gpkg", layer="a"), layer="b"),
        "Layers found: a, b",
    ),
}


@pytest.mark.parametrize("fault", WRONG)
def test_wrong_layers_name_the_cause(fault, tmp_path):
    write, message = WRONG[fault]
    path = write(tmp_path)
    for read in (read_layer, check_layer):
        with pytest.raises(InputError, match=message):
            read(path, COLUMNS, shape="polygon")
