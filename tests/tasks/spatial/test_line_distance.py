import numpy as np
import pandas as pd
import pytest
import shapely
from grids import shapes
from pyproj import CRS, Geod
from shapely import LineString, MultiLineString, box

from replikit.core.errors import InputError
from replikit.core.notes import collect_notes
from replikit.tasks.readers.geo.layers import read_layer
from replikit.tasks.spatial.grid import Grid
from replikit.tasks.spatial.line_distance import mean_distance_to_lines

UTM = "EPSG:32632"
WORLD = Grid.of_the_world(30)


@pytest.mark.parametrize("strip_cells", [10, 1000])
def test_equals_the_distance_of_each_centre_to_all_lines(strip_cells):
    corner = np.array([500_000, 5_000_000])
    grid = Grid(500_000, 5_010_000, 1000, 1000, 10, 10, CRS(UTM))
    parts = np.random.default_rng(1).uniform(-5000, 15_000, (3, 3, 2)) + corner
    lines = MultiLineString(list(parts))
    units = [box(*corner, *corner + 6000), box(*corner + 7100, *corner + 7300)]
    found = mean_distance_to_lines(
        shapes(*units, crs=UTM), shapes(lines, crs=UTM), grid, UTM, strip_cells=strip_cells
    )
    centres = shapely.points(np.indices((6, 6)).reshape(2, -1).T * 1000 + 500 + corner)
    metres = [shapely.distance(centres, lines).mean(), units[1].centroid.distance(lines)]
    np.testing.assert_allclose(found["mean_km"] * 1000, metres, rtol=1e-9)
    assert found["cells"].tolist() == [36, 0]
    assert found["fallback"].tolist() == [False, True]


@pytest.mark.parametrize(("lon", "road_lon"), [(-70, -69), (179.5, -179.5)])
def test_the_default_projection_gives_true_distances(lon, road_lon):
    unit = box(lon - 0.001, 59.999, lon + 0.001, 60.001)
    antipodal = LineString([(lon - 180 - 1, -60), (lon - 180 + 1, -60.01)])
    roads = shapes(LineString([(road_lon, 60), (road_lon + 0.1, 60)]), antipodal)
    metres = Geod(ellps="WGS84").inv(lon, 60, road_lon, 60)[2]
    found = mean_distance_to_lines(shapes(unit), roads, WORLD)
    assert found["mean_km"][0] == pytest.approx(metres / 1000, rel=1e-6)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "EPSG:3395", "EPSG:nonsense"])
def test_degrees_and_mercator_are_refused(crs):
    with pytest.raises(InputError, match="Name a projection"):
        mean_distance_to_lines(shapes(box(0, 0, 1, 1)), shapes(), WORLD, crs)


def test_a_projection_for_another_region_is_reported():
    road = shapes(LineString([(30, 0), (31, 0)]))
    with collect_notes() as notes:
        mean_distance_to_lines(shapes(box(30, 0, 30.1, 0.1)), road, WORLD, UTM)
    assert "distorts distances" in notes.warnings[0]


def test_roads_of_another_continent_are_an_error():
    with pytest.raises(InputError, match="same part of the world"):
        mean_distance_to_lines(
            shapes(box(0, 0, 1, 1)), shapes(LineString([(120, 0), (121, 0)])), WORLD
        )


def test_liechtenstein_agrees_with_terra(shared_data):
    folder = shared_data / "acemoglu2010"
    expected = pd.read_csv(folder / "expected/liechtenstein_units.csv", index_col="name")
    units = read_layer(folder / "liechtenstein/municipalities.geojson").set_index("name")
    roads = read_layer(folder / "liechtenstein/roads.geojson")
    for name, chosen in {"primary": roads[roads["highway"] == "primary"], "all": roads}.items():
        found = mean_distance_to_lines(units.geometry[expected.index], chosen.geometry, WORLD, UTM)
        assert found["cells"].tolist() == expected["cells"].tolist()
        np.testing.assert_allclose(found["mean_km"], expected[f"dist_km_{name}"], rtol=1e-6)
