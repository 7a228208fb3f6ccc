import json

import geopandas as gpd
import pytest
from shapely import LineString, MultiPolygon, Point, box

from replikit.core.errors import InputError
from replikit.core.notes import collect_notes
from replikit.core.read_options import ReadOptions, reading_with
from replikit.tasks.readers.geo.points import check_points, read_coordinates, read_points
from replikit.tasks.readers.tables.read import Column

EXPECTED = [("007", Point(-99.234, 18.933)), ("NA", None), ("2", Point(-98.125, 19))]


def saved(folder, content):
    (folder / "places.csv").write_text(content, encoding="utf-8")
    return folder / "places.csv"


def rows(points):
    return list(zip(points["id"], points.geometry, strict=True))


@pytest.mark.parametrize(
    "content",
    [
        "id,lon,lat\n007,-99.234,18.933\nNA,,\n2,-98.125,19\n",
        "Latitud;Longitud;ID\n18,933;-99,234;007\n;;NA\n19;-98,125;2\n",
        "point_id\tLNG\tlat\n007\t-99.234\t18.933\nNA\tNA\t3\n\t\t\n2\t-98.125\t19\n",
        "x,y,id,longitude,latitude\n1,1,007,-99.234,18.933\n1,1,NA,,\n1,1,2,-98.125,19\n",
        "X,Y,id\n-99.234,18.933,007\n,,NA\n-98.125,19,2\n",
    ],
)
def test_tables_of_coordinates(content, tmp_path):
    points = read_points(saved(tmp_path, content))
    assert rows(points) == EXPECTED
    assert points.crs == "EPSG:4326"


def test_named_and_further_columns(tmp_path):
    path = saved(tmp_path, "id,clave,e,n,year\n1,007,-99.234,18.933,2014\n")
    points = read_points(
        path, id_column="Clave", lon_column="e", lat_column="n", columns=[Column("year", "integer")]
    )
    assert points.iloc[0].to_dict() == {"id": "007", "year": 2014, "geometry": EXPECTED[0][1]}


def test_row_numbers_stand_in_for_ids_and_blank_rows_keep_theirs(tmp_path):
    points = read_points(saved(tmp_path, "lon,lat\n1,2\n,\n\n3,4\n,\n"))
    assert rows(points) == [("1", Point(1, 2)), ("2", None), ("3", Point(3, 4))]


@pytest.mark.parametrize("suffix", [".shp", ".gpkg", ".geojson", ".parquet"])
def test_polygons_give_their_centroids(suffix, tmp_path):
    shapes = [box(-99.235, 18.932, -99.233, 18.934), None]
    layer = gpd.GeoDataFrame({"ID": ["007", "NA"]}, geometry=shapes, crs=4326).to_crs(32614)
    path = tmp_path / f"blocks{suffix}"
    layer.to_parquet(path) if suffix == ".parquet" else layer.to_file(path)
    (first_id, centroid), second = rows(read_points(path))
    assert (first_id, second) == ("007", ("NA", None))
    assert centroid.distance(EXPECTED[0][1]) < 1e-9
    check_points(path)


def test_ids_that_a_format_keeps_as_its_own_key(tmp_path):
    features = [
        {"type": "Feature", "id": n, "properties": {}, "geometry": Point(1, 2).__geo_interface__}
        for n in (70, 5)
    ]
    path = tmp_path / "p.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    assert read_points(path)["id"].tolist() == ["70", "5"]
    layer = gpd.GeoDataFrame({"id": [5, 70]}, geometry=[Point(1, 2)] * 2, crs=4326)
    layer.to_file(tmp_path / "p.gpkg", FID="id")
    assert read_points(tmp_path / "p.gpkg")["id"].tolist() == ["5", "70"]


def test_a_centroid_across_the_date_line(tmp_path):
    island = MultiPolygon([box(179, -17, 180, -16), box(-180, -17, -178, -16)])
    gpd.GeoSeries([island], crs=4326).to_file(tmp_path / "p.gpkg")
    assert rows(read_points(tmp_path / "p.gpkg")) == [("1", Point(-179.5, -16.5))]


def test_lines_are_not_places(tmp_path):
    gpd.GeoSeries([LineString([(0, 0), (1, 1)])], crs=4326).to_file(tmp_path / "p.gpkg")
    with pytest.raises(InputError, match="this is a line"):
        read_points(tmp_path / "p.gpkg")


@pytest.mark.parametrize("read", [read_points, check_points])
@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,lon,lat\na,18.9,-99.2\n", r"line 2.*swapped"),
        ("id,lon,lat\na,42.5,1.5\nb,42.6,1.6\n", r"swapped"),
        ("id,x,y\na,475000,2093000\n", r"line 2.*metres"),
        ("Title\nid,lon,lat\na,1,42\n\nb,200,42\n", r"line 5.*out of range \(1 of 2 rows"),
        ("id,lon,lat\na,1,42\na,1,43\n", r"line 3.*duplicate.*line 2"),
        ("id,lon,lat\na,1,42\n,1,43\n", r"line 3, column 'id'.*blank"),
        ("id,lon,lat\na,1.532.123,42.5\n", r"line 2, column 'lon'.*not a number"),
        ("id,east,lat\na,1,42\n", r"no column 'lon'.*found: id, east, lat"),
        ("id,lon,lat\na,,\n", r"no row with both"),
    ],
)
def test_wrong_places_name_the_cause(content, message, read, tmp_path):
    with pytest.raises(InputError, match=message):
        read(saved(tmp_path, content), near=(1.4, 42.4, 1.8, 42.7))


def test_one_place_far_away_is_no_error(tmp_path):
    path = saved(tmp_path, "lon,lat\n1.5,42.5\n-30,30\n")
    assert len(read_points(path, near=(1.4, 42.4, 1.8, 42.7))) == 2


def test_a_few_rows_out_of_range_can_be_tolerated(tmp_path):
    path = saved(tmp_path, "lon,lat\n" + "1,2\n" * 99 + "1,999\n")
    with collect_notes() as notes:
        points = read_points(path, max_bad_share=0.01)
    assert points.geometry.isna().tolist() == [False] * 99 + [True]
    assert "1 rows have coordinates out of range" in notes.warnings[0]
    with pytest.raises(InputError, match="line 101"):
        read_points(path, max_bad_share=0.005)


def test_an_id_column_of_another_name_is_pointed_out(tmp_path):
    with collect_notes() as notes:
        points = read_points(saved(tmp_path, "School ID,lon,lat\n007,1,2\n"))
    assert points["id"].tolist() == ["1"]
    assert "If 'School ID' holds the ids" in notes.warnings[0]


def test_half_a_position_is_none(tmp_path):
    frame = read_coordinates(saved(tmp_path, "lat,lon,id\n2,1,a\n3,,b\n"))
    assert frame.to_csv(index=False).split() == ["id,lon,lat", "a,1.0,2.0", "b,,"]


@pytest.mark.parametrize("names", ["INTPTLAT,INTPTLONG  ", "LATNUM,LONGNUM", "stop_lat,stop_lon"])
def test_the_agencies_names_for_coordinates(names, tmp_path):
    frame = read_coordinates(saved(tmp_path, f"{names}\n+18.933,-099.234\n0,0\n"))
    assert frame.iloc[0].tolist() == ["1", -99.234, 18.933]
    assert frame["lon"].isna()[1] == (names == "LATNUM,LONGNUM")  # the DHS Program's "unknown"


@pytest.mark.parametrize(
    "row",
    [
        "99°07'30\"W;19°25'30\"N",
        "W 99 07 30;N 19 25 30",
        "-99:07:30;19:25:30",
        "99° 7′ 30,0″ W;19° 25,5′ N",
        "99d7m30sW;19.425°",
        "99.125W;19.425 N",
    ],
)
def test_degrees_with_minutes_and_seconds(row, tmp_path):
    frame = read_coordinates(saved(tmp_path, f"lon;lat\n{row}\n-0°30';0,5\n"))
    assert frame[["lon", "lat"]].to_numpy().ravel() == pytest.approx([-99.125, 19.425, -0.5, 0.5])


@pytest.mark.parametrize(
    ("row", "message"),
    [("19°N,19°E", "swapped"), ("9°61'W,1", "60 minutes"), ("-9°W,1", "two signs")],
)
def test_impossible_angles_are_refused(row, message, tmp_path):
    with pytest.raises(InputError, match=f"line 2.*{message}"):
        read_coordinates(saved(tmp_path, f"lon,lat\n{row}\n"))


def test_projected_coordinates_need_their_system(tmp_path):
    # The origin of UTM zone 14 is where 99 degrees west meets the equator.
    table = saved(tmp_path, "id,easting,northing\na,500000,0\n")
    gpd.GeoSeries([Point(500_000, 0)], crs=32614).to_file(layer := tmp_path / "p.shp")
    layer.with_suffix(".prj").unlink()
    for path in (table, layer):
        with pytest.raises(InputError, match="option crs"):
            read_coordinates(path)
        found = read_coordinates(path, crs="EPSG:32614")
        assert found[["lon", "lat"]].iloc[0].tolist() == pytest.approx([-99, 0])
    with pytest.raises(InputError, match="no coordinate system"):
        read_coordinates(table, crs="metres")
    with pytest.raises(InputError, match="look like degrees"):
        read_coordinates(saved(tmp_path, "x,y\n-99,19\n"), crs="EPSG:32614")


def test_an_id_that_never_varies_gives_way_to_row_numbers(tmp_path):
    gpd.GeoDataFrame({"Id": [0, 0]}, geometry=[Point(1, 2)] * 2, crs=4326).to_file(
        tmp_path / "p.shp"
    )
    for path in (tmp_path / "p.shp", saved(tmp_path, "Id,lon,lat\n,1,2\n,1,2\n")):
        assert read_points(path)["id"].tolist() == ["1", "2"]
        with pytest.raises(InputError, match=r"duplicate|blank"):
            read_points(path, id_column="Id")


def test_the_one_layer_of_places_is_found_and_a_second_must_be_chosen(tmp_path):
    path = tmp_path / "p.gpkg"
    gpd.GeoSeries([LineString([(0, 0), (1, 1)])], crs=4326).to_file(path, layer="roads")
    gpd.GeoSeries([Point(1, 2)], crs=4326).to_file(path, layer="homes")
    assert rows(read_points(path)) == [("1", Point(1, 2))]
    gpd.GeoSeries([Point(3, 4)], crs=4326).to_file(path, layer="banks")
    with pytest.raises(InputError, match="option layer"):
        read_points(path)
    with reading_with({path: ReadOptions(layer="banks")}):
        assert rows(read_points(path)) == [("1", Point(3, 4))]
