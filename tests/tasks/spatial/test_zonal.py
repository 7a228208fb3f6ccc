import numpy as np
import pandas as pd
import pytest
import shapely
from grids import shapes, surface
from shapely import box

from replikit.core.errors import InputError
from replikit.core.notes import collect_notes
from replikit.tasks.readers.geo.layers import read_layer
from replikit.tasks.readers.geo.rasters import open_raster
from replikit.tasks.spatial import zonal
from replikit.tasks.spatial.slope import Slope
from replikit.tasks.spatial.zonal import zonal_population, zonal_statistics


def statistics(units, grid, **options):
    return zonal_statistics(units, {"grid": grid}, **options)["grid"]


def patchwork(seed):
    """Units of all sizes over a grid with holes, some of them off its edge."""
    random = np.random.default_rng(seed)
    values = np.where(random.random((9, 12)) < 0.3, np.nan, random.normal(size=(9, 12)))
    sites = shapely.multipoints(random.uniform((-1, -1), (13, 10), (70, 2)))
    cells = shapely.get_parts(shapely.voronoi_polygons(sites))
    return shapes(*shapely.intersection(cells, box(-2, -2, 14, 11))), surface(values)


def cell_by_cell(unit, grid):
    rows, columns = np.nonzero(~np.isnan(grid.values))
    x, y = grid.grid.centres(rows, columns)
    shares = shapely.contains_xy(unit, x, y).astype(float)
    cells = shares.sum()
    if not cells:
        shares = shapely.area(shapely.intersection(box(x - 0.5, y - 0.5, x + 0.5, y + 0.5), unit))
    total = shares @ grid.values[rows, columns] if shares.any() else np.nan
    return cells, total, total / shares.sum(), not cells and shares.any()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("strip_cells", [1, 30, 10_000])
def test_equals_a_cell_by_cell_count_whatever_the_strips(seed, strip_cells):
    units, grid = patchwork(seed)
    found = statistics(units, grid, strip_cells=strip_cells)
    expected = np.array([cell_by_cell(unit, grid) for unit in units], dtype=float)
    assert found["fallback"].any() and found["mean"].isna().any()
    np.testing.assert_allclose(found[["cells", "sum", "mean", "fallback"]].astype(float), expected)
    assert grid.largest_read <= max(strip_cells, 12)


def test_units_are_burnt_once_for_all_rasters_on_a_grid(monkeypatch):
    burn, burnt = zonal.burn_units, []
    monkeypatch.setattr(zonal, "burn_units", lambda *given: burnt.append(1) or burn(*given))
    grids = {"a": surface([[1, 2]]), "fine": surface(np.ones((2, 4)), size=0.5)}
    found = zonal_statistics(shapes(box(0, 0, 2, 1)), grids | {"b": surface([[5, np.nan]])})
    assert {name: frame["sum"][0] for name, frame in found.items()} == {"a": 3, "fine": 8, "b": 5}
    assert len(burnt) == 2


def test_holes_islands_and_other_coordinate_systems():
    ring = box(0, 0, 3, 3).difference(box(1, 1, 2, 2)).union(box(4, 0, 5, 1))
    found = statistics(shapes(ring).to_crs("EPSG:3857"), surface(np.arange(15).reshape(3, 5)))
    assert found.loc[0, ["cells", "sum", "lowest", "highest"]].tolist() == [9, 62, 0, 14]


def test_an_enclave_keeps_its_cell_and_the_overlap_is_reported():
    with collect_notes() as notes:
        found = statistics(shapes(box(1, 1, 2, 2), box(0, 0, 3, 3)), surface(np.ones((3, 3))))
    assert found["cells"].tolist() == [1, 8]
    assert "1 cell centres lie in more than one unit" in notes.warnings[0]


def test_a_centre_on_a_border_is_counted_once():
    units = shapes(box(0, 0, 1.5, 1.5), box(1.5, 0, 3, 1.5), box(0, 1.5, 3, 3))
    assert statistics(units, surface(np.ones((3, 3))))["sum"].sum() == 9


def test_population_reports_nodata_small_units_and_the_edge():
    units = shapes(box(0, 0, 2, 1), box(2.1, 0.1, 2.3, 0.6), box(3, 0, 6, 1), None)
    with collect_notes() as notes:
        found = zonal_population(units, surface([[7, np.nan, 50, np.nan]]))
    np.testing.assert_allclose(found["sum"], [7, 5, np.nan, np.nan])
    assert found["clipped"].tolist() == [False, False, True, False]
    assert [(count.before, count.after) for count in notes.counts] == [(3, 1), (4, 2)]
    assert [text[:22] for text in notes.warnings] == [
        "1 of 4 units reach bey",
        "1 of 4 units hold the ",
        "2 of 4 units overlap n",
    ]


@pytest.mark.parametrize("cells", [[5, -9999], [1e6, -9999], [5, 3.4e38]])
def test_undeclared_nodata_in_a_population_is_an_error(cells):
    with pytest.raises(InputError, match="NoData, which the file does not declare"):
        zonal_population(shapes(box(0, 0, 2, 1)), surface([cells]))


def test_a_grid_of_another_region_is_an_error():
    with pytest.raises(InputError, match="covers none of the units"):
        statistics(shapes(box(50, 50, 51, 51)), surface([[1]]))


def test_sao_miguel_agrees_with_terra(shared_data):
    folder = shared_data / "acemoglu2010"
    expected = pd.read_csv(folder / "expected/sao_miguel_units.csv", index_col="name")
    layer = read_layer(folder / "sao_miguel/concelhos.gpkg").set_index("name")
    units = layer.geometry[expected.index]
    with open_raster(folder / "sao_miguel/gpw_v411_2020_count_2020.tif") as counts:
        people = zonal_population(units, counts)
    with open_raster(folder / "sao_miguel/eu_dem_v11.tif") as heights:
        height, slope = statistics(units, heights), statistics(units, Slope(heights))
    ours = [people["cells"], people["sum"], height["cells"], height["mean"], slope["mean"]]
    np.testing.assert_allclose(np.column_stack(ours), expected, rtol=1e-6)
