import geopandas as gpd
import numpy as np
import pytest
import shapely
from pyproj import Geod
from road_maps import as_layer, degrees, lines, places, points

from replikit.core.errors import InputError
from replikit.tasks.roads.nearest import road_distances

WGS84 = Geod(ellps="WGS84")


def metres(origin, facility, roads):
    return road_distances(origin, facility, roads)["distance_m"].item()


def test_lines_join_where_they_cross():
    roads = lines([(-500, 0), (500, 0)], [(0, -400), (0, 400)])
    assert metres(points((-300, 7)), points((9, 200)), roads) == pytest.approx(500, abs=0.01)


@pytest.mark.parametrize("shift", np.arange(0, 1, 0.2))
def test_a_small_gap_is_closed_wherever_the_grid_falls(shift):
    roads = lines([(-100, shift), (100, shift)], [(0, shift + 0.4), (0, 300)])
    assert metres(points((-100, 0)), points((0, 300)), roads) == pytest.approx(400, abs=1.5)


def test_a_real_gap_stays_open_and_points_snap_past_the_smaller_part():
    roads = lines([(0, 0), (100, 0), (200, 0), (300, 0)], [(303, 0), (400, 0)])
    answer = road_distances(points((400, 0)), points((0, 0)), roads)
    assert answer[["distance_m", "snap_m"]].to_numpy().tolist() == [[300, 100]]


def test_a_town_of_a_thousand_vertices_is_a_network_of_its_own():
    def town(vertices, y):
        return [(5 * n, y) for n in range(vertices)]

    roads = lines(town(1200, 0), town(1000, 300), town(999, -240))
    answers = road_distances(points((50, 300), (50, -240)), points((0, 0)), roads)
    assert answers["status"].tolist() == ["unreachable", "ok"]
    assert answers["snap_m"].tolist() == [0, 240]
    assert answers.loc[0, ["facility_id", "distance_m", "straight_m"]].isna().all()


@pytest.mark.parametrize("timing", [{}, {"cost": "time", "speed_kmh": 36}])
def test_a_point_on_an_island_is_not_carried_across_the_water(timing):
    roads = lines([(0, 0), (500, 0), (900, 0)], [(0, 600), (300, 600)], [(0, 5000), (90, 5000)])
    homes = points((10, 430), (10, 420), (0, 5010))
    shore = road_distances(homes, points((900, 0)), roads, **timing)
    assert shore["status"].tolist() == ["unreachable", "ok", "unreachable"]
    np.testing.assert_allclose(shore["snap_m"], [170, 420, 10], atol=0.01)
    both = road_distances(homes, points((900, 0), (300, 600)), roads, **timing)
    np.testing.assert_allclose(both["distance_m"], [290, 890, np.nan], atol=0.05)


def test_a_layer_has_a_speed_column_or_one_speed_for_all():
    roads = lines([(0, 0), (1000, 0)], [(0, 0), (0, 300), (1000, 300), (1000, 0)])
    roads["kmh"] = [18, None]

    def route(**speeds):
        found = road_distances(points((0, 0)), points((1000, 0)), roads, cost="time", **speeds)
        return found.loc[0, ["distance_m", "duration_s"]].tolist()

    assert route(speed_kmh=36) == pytest.approx([1000, 100], abs=0.05)
    assert route(speed_column="kmh", speed_kmh=72) == pytest.approx([1600, 80], abs=0.05)
    assert route(profile="foot") == pytest.approx([1000, 720], abs=0.05)
    for speeds, message in (
        ({}, "speed_kmh to one speed"),
        ({"speed_column": "kmh"}, "first in feature 2"),
        ({"speed_column": "kph"}, "no column 'kph'"),
        ({"speed_kmh": 0}, "greater than or equal to"),
    ):
        with pytest.raises(InputError, match=message):
            route(**speeds)


def test_the_grid_adds_no_zigzag_to_a_finely_drawn_curve():
    angles = np.linspace(0, np.pi, 200)
    curve = 100 * np.column_stack([np.cos(angles), np.sin(angles)])
    found = metres(points(curve[0]), points(curve[-1]), lines(curve))
    assert found == pytest.approx(100 * np.pi, abs=0.02)


@pytest.mark.parametrize("crs", ["EPSG:6362", "EPSG:3857", "EPSG:2277", "EPSG:4269"])
def test_lengths_are_geodesic_in_any_coordinate_system(crs):
    """A side road meets a long line halfway along it, as drawn in the layer's own system."""
    corners = as_layer(places([(-99, 29), (-98, 29.2), (-98.5, 29.5)])).to_crs(crs)
    west, east, north = shapely.get_coordinates(corners.geometry)
    shapes = shapely.linestrings([[west, east], [(west + east) / 2, north]])
    junction = gpd.GeoSeries([shapely.centroid(shapes[0])], crs=crs).to_crs(4326).item()
    expected_m = WGS84.line_length([-99, junction.x, -98.5], [29, junction.y, 29.5])
    found = metres(corners[:1], corners[2:], gpd.GeoDataFrame(geometry=shapes, crs=crs))
    assert found == pytest.approx(expected_m, abs=2)


@pytest.mark.parametrize(
    "road",
    [
        [(-122.4, 37.8), (-105, 39.7), (-87.6, 41.9), (-74, 40.7)],
        [(179.9, -16.8), (-179.9, -16.8), (-179.9, -16.7)],
        [(15, 78), (16, 79)],
    ],
    ids=["continent", "antimeridian", "arctic"],
)
def test_a_map_may_lie_anywhere(road):
    roads = gpd.GeoDataFrame(geometry=[shapely.LineString(road)], crs=4326)
    answer = road_distances(as_layer(places(road[0])), as_layer(places(road[-1])), roads).iloc[0]
    assert answer["distance_m"] == pytest.approx(WGS84.line_length(*np.array(road).T), abs=0.01)
    assert answer["straight_m"] == pytest.approx(WGS84.inv(*road[0], *road[-1])[2], abs=0.01)
    assert answer["snap_m"] == 0


def test_multi_part_raised_and_empty_geometries():
    two = shapely.multilinestrings(degrees([[(0, 0), (100, 0)], [(100, 0), (100, 50)]]))
    shapes = [shapely.force_3d(two, 900), None, shapely.LineString(), shapely.Point(0, 0)]
    roads = gpd.GeoDataFrame(geometry=shapes, crs=4326)
    assert metres(points((0, 0)), points((100, 50)), roads) == pytest.approx(150, abs=0.01)


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        (shapely.box(0, 0, 1, 1), "hold no lines"),
        (shapely.LineString([(5e5, 2e6), (6e5, 2e6)]), "metres given as degrees"),
    ],
)
def test_a_layer_that_is_no_map_is_refused(shape, message):
    with pytest.raises(InputError, match=message):
        metres(points((0, 0)), points((0, 0)), gpd.GeoDataFrame(geometry=[shape], crs=4326))
