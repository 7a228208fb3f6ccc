import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from road_maps import agreement, as_layer, degrees, lines, places, points, read_reference

from replikit.core.errors import InputError
from replikit.core.notes import collect_notes
from replikit.tasks.readers.geo.layers import read_layer
from replikit.tasks.roads.nearest import road_distances, road_network

STREET = lines([(0, 0), (1000, 0)])


@pytest.fixture(scope="module")
def cuautla(shared_data):
    return road_network(shared_data / "bachas2018" / "cuautla_roads.geojson.gz")


@pytest.fixture(scope="module")
def blocks(shared_data):
    return read_layer(shared_data / "bachas2018" / "cuautla_blocks.geojson.gz")


@pytest.fixture(scope="module")
def banks(all_banks):
    in_town = all_banks["lon"].between(-99.0, -98.9) & all_banks["lat"].between(18.76, 18.90)
    return as_layer(all_banks[in_town].drop_duplicates(["lon", "lat"], ignore_index=True))


@pytest.fixture(scope="module")
def all_banks(shared_data):
    return pd.read_csv(shared_data / "bachas2018" / "mexico_bank_points.csv")


def test_the_check_values_of_cuautla(cuautla, blocks, banks):
    branch = banks[banks["bank"] == "Bansefi"]
    assert (len(blocks), len(banks), len(branch)) == (2263, 12, 1)
    for facilities, expected_km in (
        (banks, [1.01, 1.61, 2.43, 3.30]),
        (branch, [2.61, 3.79, 5.45, 6.67]),
    ):
        answers = road_distances(blocks, facilities, cuautla)
        assert set(answers["status"]) == {"ok"}
        quantiles_km = answers["distance_m"].quantile([0.25, 0.5, 0.75, 0.9]) / 1000
        np.testing.assert_allclose(quantiles_km, expected_km, atol=0.05)
    assert answers["straight_m"].median() / 1000 == pytest.approx(3.32, abs=0.05)


@pytest.mark.parametrize("name", ["andorra", "campo-grande", "porto-alegre"])
def test_agreement_with_osrm_on_real_maps(shared_data, name):
    folder = shared_data / "roads"
    origins, facilities, osrm = read_reference(folder, name)
    answers = road_distances(as_layer(origins), as_layer(facilities), folder / f"{name}.osm.pbf")
    near = osrm["snap_m"] <= 100
    assert agreement(answers["distance_m"][near], osrm["shortest_m"][near]) >= 0.99


def test_each_status_and_what_is_left_out():
    origins = points((100, 30), (np.nan, np.nan), (100, 5000), (0, 0)).set_axis([7, 5, 3, 1])
    with collect_notes() as notes:
        answers = road_distances(origins, points((0, 9000), (np.nan, np.nan), (500, 60)), STREET)
    expected = pd.DataFrame(
        {
            "id": ["p0", "p1", "p2", "p3"],
            "facility_id": ["p2", None, None, "p2"],
            "distance_m": [400, None, None, 500],
            "straight_m": [np.hypot(400, 30), None, None, np.hypot(500, 60)],
            "snap_m": [30, None, 5000, 0],
            "status": ["ok", "no_coordinates", "off_network", "ok"],
        },
        index=origins.index,
    )
    pd.testing.assert_frame_equal(answers, expected, atol=0.002)
    assert [warning.split(",")[0] for warning in notes.warnings] == [
        "1 of 3 facilities have no coordinates",
        "1 of 2 facilities are off the network",
        "1 of 3 origins are off the network",
    ]


def test_polygons_stand_at_their_centroids_and_an_index_names_them():
    square = shapely.box(*degrees((200, 10)), *degrees((300, 110)))
    origins = gpd.GeoDataFrame(geometry=[square, shapely.Polygon()], crs=4326).to_crs(32631)
    facilities = points((0, 0)).drop(columns="id").set_axis([2**60 + 1])
    answers = road_distances(origins, facilities, STREET)
    assert answers.iloc[0].tolist() == [0, 2**60 + 1, 250, 257.099, 60, "ok"]
    assert answers["status"][1] == "no_coordinates"


def test_a_polygon_cut_by_the_antimeridian_stands_there():
    halves = [shapely.box(179.999, 0, 180, 0.001), shapely.box(-180, 0, -179.997, 0.001)]
    origins = gpd.GeoDataFrame(geometry=[shapely.multipolygons(halves)], crs=4326)
    roads = gpd.GeoDataFrame(geometry=[shapely.LineString([(179.9, 0), (-179.9, 0)])], crs=4326)
    answers = road_distances(origins, as_layer(places((180, 0))), roads)
    assert answers["distance_m"].item() == pytest.approx(111.319, abs=0.002)


def test_one_point_at_sea_is_no_error():
    answers = road_distances(as_layer(places((-30, 10))), points((0, 0)), STREET)
    assert answers["status"].tolist() == ["off_network"]


def test_a_list_of_facilities_may_reach_far_beyond_the_map(cuautla, blocks, banks, all_banks):
    morelos = as_layer(all_banks)
    wide, narrow = (road_distances(blocks, f, cuautla)["distance_m"] for f in (morelos, banks))
    assert (wide <= narrow).all()
    assert wide.median() == pytest.approx(narrow.median(), rel=0.05)


@pytest.mark.parametrize("which", ["origins", "facilities"])
@pytest.mark.parametrize(
    ("lon_lat", "cause"),
    [
        ([(42.5, 1.5), (42.5, 1.51)], "latitude and longitude are swapped: the other way round"),
        ([(-1.5, 42.5), (-1.51, 42.5)], "longitudes have the wrong sign"),
        ([(9, 47), (9, 47.1)], "longitude 1.50 to 1.52 and latitude 42.50 to 42.50.*somewhere"),
        ([(376e3, 47e5), (377e3, 47e5)], "projected coordinates"),
        ([(np.nan, np.nan)], "No .* has coordinates"),
    ],
)
def test_points_that_are_not_on_the_map_stop_with_the_cause(which, lon_lat, cause):
    roads = gpd.GeoDataFrame(geometry=[shapely.LineString([(1.5, 42.5), (1.52, 42.5)])], crs=4326)
    layers = dict.fromkeys(["origins", "facilities"], as_layer(places((1.5, 42.5))))
    with pytest.raises(InputError, match=cause):
        road_distances(**layers | {which: as_layer(places(lon_lat))}, roads=roads)


def test_most_origins_may_be_off_the_network_if_that_is_asked_for():
    origins = points((0, 0), (0, 2000), (0, 3000))
    with pytest.raises(InputError, match="2 of 3 origins"):
        road_distances(origins, points((0, 0)), STREET)
    answers = road_distances(origins, points((0, 0)), STREET, max_off_network_share=1)
    assert answers["status"].tolist() == ["ok", "off_network", "off_network"]


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"profile": "cars"}, "Did you mean 'car'"),
        ({"roads": "absent.osm.pbf"}, "does not exist"),
        ({"origins": places((0, 0))}, "origins must be a GeoDataFrame with a coordinate system"),
        ({"facilities": points((0, 0), (1, 1)).assign(id="same")}, "duplicate ids"),
        ({"max_snap_m": 0}, "positive"),
    ],
)
def test_mistakes_are_named(mistake, message):
    arguments = {"origins": points((0, 0)), "facilities": points((0, 0)), "roads": STREET}
    with pytest.raises(InputError, match=message):
        road_distances(**arguments | mistake)
