"""Zonal statistics on synthetic grids: 12 the size of Brazil over 5,000 units, and a global one.

The peer is exactextract. It weights a cell by its coverage and replikit goes by the cell's centre,
so the units of the race follow the cells' edges, where both rules give the same mean.
"""

import math
import multiprocessing
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from exactextract import exact_extract
from measure import measure, race, read_scale
from rasterio import features
from rasterio.transform import Affine

from replikit.tasks.acemoglu2010.geography import average_climate, sum_population
from replikit.tasks.spatial.grid import Grid

GRIDS = 12
UNITS, CELLS_ACROSS = 5000, 4700
NODATA = -9999


def invent_units(grid: Grid, count: int) -> gpd.GeoDataFrame:
    """Polygons that tile the grid, with a vertex every few cells."""
    size = grid.cell_width
    corners = (
        (grid.west, grid.north - grid.rows * size),
        (grid.west + grid.columns * size, grid.north),
    )
    frame = shapely.box(*corners[0], *corners[1])
    sites = shapely.multipoints(np.random.default_rng(0).uniform(*corners, (count, 2)))
    cells = shapely.get_parts(shapely.voronoi_polygons(sites, extend_to=frame))
    shapes = shapely.intersection(cells, frame)
    shapes = shapely.segmentize(shapes, np.median(shapely.length(shapes)) / 100)
    return gpd.GeoDataFrame({"unit": np.arange(count).astype(str)}, geometry=shapes, crs=grid.crs)


def along_cell_edges(units: gpd.GeoDataFrame, grid: Grid) -> gpd.GeoDataFrame:
    place = {"transform": transform_of(grid)}
    numbered = zip(units.geometry, range(len(units)), strict=True)
    cells = features.rasterize(numbered, grid.window.shape, dtype="int32", **place)
    outlines = [shapely.geometry.shape(shape) for shape, _ in features.shapes(cells, **place)]
    outlines = [shape for shape in outlines if shape.area > 400 * grid.cell_width**2]
    names = np.arange(len(outlines)).astype(str)
    return gpd.GeoDataFrame({"unit": names}, geometry=outlines, crs=grid.crs)


def transform_of(grid: Grid) -> Affine:
    return Affine(grid.cell_width, 0, grid.west, 0, -grid.cell_height, grid.north)


def write_grid(path: Path, grid: Grid, seed: int, **profile: object) -> float:
    """Write random values, a tenth of them NoData in lakes, and return the sum of the rest."""
    random, total = np.random.default_rng(seed), 0.0
    profile |= {"count": 1, "crs": "EPSG:4326", "transform": transform_of(grid), "nodata": NODATA}
    with (
        rasterio.Env(GDAL_CACHEMAX=64 << 20),
        rasterio.open(path, "w", width=grid.columns, height=grid.rows, **profile) as file,
    ):
        for strip in grid.window.strips(256 * grid.columns):
            rows, columns = np.ogrid[strip.top : strip.bottom, : grid.columns]
            lake = np.sin(rows / 23) * np.sin(columns / 31) > 0.7
            values = random.integers(0, 400, strip.shape, dtype=np.int16)
            total += values[~lake].sum(dtype=float)
            spans = ((strip.top, strip.bottom), (0, grid.columns))
            file.write(np.where(lake, NODATA, values).astype(file.dtypes[0]), 1, window=spans)
    return total


def race_exactextract(folder: Path, scale: float) -> None:
    across = round(CELLS_ACROSS * math.sqrt(scale))
    # With edges that binary fractions cannot hold, exactextract miscounts the cells along them.
    grid = Grid(-74.0, 5.0, 1 / 128, 1 / 128, across, across)
    units = along_cell_edges(invent_units(grid, round(UNITS * scale)), grid)
    paths = {f"grid{number}": folder / f"grid{number}.tif" for number in range(GRIDS)}
    for seed, path in enumerate(paths.values()):
        write_grid(path, grid, seed, driver="GTiff", dtype="int16")
    tiles = {name: [path] for name, path in paths.items()}
    files = list(map(str, paths.values()))

    def check(ours, peer):
        has_cells = ~ours["climate_fallback"].to_numpy()  # the others lie in a lake
        assert has_cells.mean() > 0.9
        np.testing.assert_allclose(ours.loc[has_cells, list(paths)], peer[has_cells], 1e-6)

    options = {"output": "pandas", "strategy": "raster-sequential"}  # the quicker of its two
    race(
        f"means of {GRIDS} grids of {across:,} x {across:,} over {len(units):,} units",
        lambda: average_climate(units, tiles, [], 1),
        {"exactextract": lambda: exact_extract(files, units, "mean", **options)},
        check,
        repeats=1,
    )


def sum_the_world(path: Path, grid: Grid) -> float:
    return sum_population(invent_units(grid, UNITS), [path], [])["population"].sum()


def measure_global_grid(folder: Path, scale: float) -> None:
    grid, path = Grid.of_the_world(30 / math.sqrt(scale)), folder / "world.tif"
    layout = {"tiled": True, "compress": "zstd", "zstd_level": 1, "bigtiff": "yes"}
    total = write_grid(path, grid, 0, driver="GTiff", dtype="float32", **layout)
    label = f"sums of a global grid of {grid.columns:,} x {grid.rows:,} over {UNITS:,} units"
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        ours = measure(label, lambda: fresh.submit(sum_the_world, path, grid).result())
    assert ours.value == total, f"the units hold {ours.value} and the grid {total}"


if __name__ == "__main__":
    share = read_scale(__doc__)
    for benchmark in (race_exactextract, measure_global_grid):
        with tempfile.TemporaryDirectory() as scratch:
            benchmark(Path(scratch), share)
