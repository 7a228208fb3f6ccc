import numpy as np
import pytest
import shapely
from pyproj import Geod
from road_maps import degrees

from replikit.tasks.roads.earth import central_longitude, geodesic_m, to_degrees, to_space
from replikit.tasks.roads.network import assemble_network
from replikit.tasks.roads.snapping import snap

WGS84 = Geod(ellps="WGS84")


def chain(lon_lat):
    vertex = np.arange(len(lon_lat))
    return assemble_network(*np.array(lon_lat, float).T, vertex[:-1], vertex[1:], vertex[1:] > 0)


@pytest.fixture(scope="module")
def tangle():
    """Long straight roads among knots of very short segments, whose middles are nearer."""
    random = np.random.default_rng(0)
    knots = random.uniform(0, 4000, (25, 1, 2)) + random.normal(0, 6, (25, 80, 2))
    return knots.reshape(-1, 2)


def test_points_snap_to_the_true_nearest_point(tangle):
    random = np.random.default_rng(1)
    xy = np.vstack([random.uniform(-3000, 7000, (300, 2)), tangle[::3] + random.normal(0, 20, 2)])
    expected_m = shapely.distance(shapely.linestrings(tangle), shapely.points(xy))
    network = chain(degrees(tangle))
    np.testing.assert_allclose(snap(network, *degrees(xy).T).snap_m, expected_m, atol=0.005)

    bounded_m, near = snap(network, *degrees(xy).T, within_m=40).snap_m, expected_m <= 40
    np.testing.assert_allclose(bounded_m[near], expected_m[near], atol=0.005)
    assert (bounded_m[~near] > 40).all()


def test_a_point_across_an_ocean_has_its_geodesic_distance_to_the_road():
    (snap_m,) = snap(chain([(0, 0), (1, 0)]), np.array([-30.0]), np.array([0.0])).snap_m
    assert snap_m == pytest.approx(WGS84.inv(0, 0, -30, 0)[2], rel=1e-4)


@pytest.mark.parametrize("reach", [1e-4, 0.1, 1, 80])
def test_geodesics_are_those_of_pyproj(reach):
    random = np.random.default_rng(2)
    lon, lat = random.uniform(-180, 180, 2000), random.uniform(-89, 89, 2000)
    to_lon, to_lat = lon + random.normal(0, reach, 2000), lat + random.normal(0, reach, 2000)
    ends = lon, lat, to_lon, to_lat.clip(-90, 90)
    np.testing.assert_allclose(geodesic_m(*ends), WGS84.inv(*ends)[2], atol=2e-4, rtol=0)
    np.testing.assert_allclose(to_degrees(to_space(lon, lat)), (lon, lat), atol=1e-10)


@pytest.mark.parametrize(
    ("lon", "centre"), [([10.5], 10.5), ([-100.5, -80.5], -90.5), ([170.5, -174.5], 178)]
)
def test_the_central_longitude_is_among_the_points(lon, centre):
    assert central_longitude(np.array(lon)) == centre
