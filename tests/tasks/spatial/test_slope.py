import numpy as np
import pandas as pd
import pytest
from grids import surface
from pyproj import CRS

from replikit.core.errors import InputError
from replikit.tasks.readers.geo.rasters import open_raster
from replikit.tasks.spatial.grid import Window
from replikit.tasks.spatial.slope import Slope


def test_the_worked_window_at_sixty_degrees_north():
    heights = [[100, 110, 130], [90, 100, 120], [80, np.nan, 100]]
    slopes = Slope(surface(heights, north=60 + 1.5 / 120, size=1 / 120)).read(Window(0, 3, 0, 3))
    assert slopes[1, 1] == pytest.approx(1.781830, abs=5e-7)
    assert np.isnan(slopes).tolist() == np.isnan(heights).tolist()


@pytest.mark.parametrize(("epsg", "metres"), [(32719, 1), (2263, 1200 / 3937)])
def test_a_plane_on_a_projected_grid(epsg, metres):
    rows, columns = np.indices((3, 3)) * 10 * metres
    plane = surface(0.6 * rows + 0.8 * columns, size=10, crs=CRS.from_epsg(epsg))
    assert Slope(plane).read(Window(1, 2, 1, 2))[0, 0] == pytest.approx(45)


def test_a_neighbour_off_the_grid_takes_the_height_of_the_centre():
    step = surface([[0, 4]], crs=CRS.from_epsg(32719))
    np.testing.assert_allclose(Slope(step).read(step.grid.window), [[45, 45]])


def test_windows_leave_no_seams():
    slope = Slope(surface(np.random.default_rng(0).uniform(0, 3000, (8, 8)), north=40, size=0.01))
    strips = [slope.read(strip) for strip in slope.grid.window.strips(16)]
    np.testing.assert_array_equal(np.vstack(strips), slope.read(slope.grid.window))


def test_a_sea_of_undeclared_nodata_is_not_taken_for_a_cliff():
    with pytest.raises(InputError, match="-9999"):
        Slope(surface([[10, -9999]])).read(Window(0, 1, 0, 1))


def test_chile_agrees_with_terra_across_the_tiles(shared_data):
    folder = shared_data / "acemoglu2010"
    expected = pd.read_csv(folder / "expected/chile_slope_cells.csv")
    with open_raster(sorted(folder.glob("chile/elevation/*.DEM"))) as heights:
        slopes = Slope(heights).read(heights.grid.window)
    columns, rows = heights.grid.in_cells(expected[["x", "y"]].to_numpy()).astype(int).T
    # terra has slightly other metres per degree.
    np.testing.assert_allclose(slopes[rows, columns], expected["slope"], rtol=1e-2)
