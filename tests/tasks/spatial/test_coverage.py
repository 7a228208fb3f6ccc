import geopandas as gpd
import numpy as np
import pytest
import shapely

from replikit.core.errors import InputError
from replikit.tasks.burlig2020.synthetic.countries import write_raster
from replikit.tasks.readers.geo.rasters import open_raster
from replikit.tasks.spatial.coverage import covered_sums


def sums(tmp_path, values, shapes, **options):
    write_raster(tmp_path / "people.tif", values, west=10, north=8, cell=1)
    with open_raster(tmp_path / "people.tif") as raster:
        return covered_sums(gpd.GeoSeries(shapes, crs=4326), raster, **options)


@pytest.mark.parametrize("seed", range(3))
def test_against_clipping_every_cell(tmp_path, seed):
    stream = np.random.default_rng(seed)
    values = np.where(stream.random((8, 9)) < 0.2, -99999, stream.integers(0, 500, (8, 9)))
    # Points beyond the grid on every side; the hulls' differences have holes and several parts.
    hulls = shapely.convex_hull(shapely.multipoints(stream.uniform((8, -2), (21, 10), (6, 5, 2))))
    shapes = [
        *hulls,
        *shapely.symmetric_difference(hulls[:3], hulls[3:]),
        shapely.box(11, 1, 17, 7).difference(shapely.box(12.5, 2, 14, 3.25)),
        shapely.box(12.1, 3.1, 12.2, 3.3),
        shapely.box(30, 3, 31, 4),
    ]
    row, column = np.indices(values.shape)
    cells = shapely.box(10 + column, 7 - row, 11 + column, 8 - row)
    expected = [(shapely.area(cells & shape) * values.clip(0)).sum() for shape in shapes]
    np.testing.assert_allclose(sums(tmp_path, values, shapes, strip_cells=20), expected, rtol=1e-9)


def test_undeclared_nodata_is_refused(tmp_path):
    with pytest.raises(InputError, match="NoData"):
        sums(tmp_path, np.array([[5, -9999]]), [shapely.box(10, 7, 12, 8)])
