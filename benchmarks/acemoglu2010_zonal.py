"""Zonal statistics on synthetic grids: 36 the size of Brazil over 5,000 units, and a global one.

The peers are rasterstats, timed on two of the grids, and exactextract. The latter weights cells by
their coverage, so its means are close to ours but not equal.
"""

import math
import multiprocessing
import tempfile
from concurrent.futures import ProcessPoolExecutor
from importlib.util import find_spec
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from measure import judge, measure, read_scale, show
from rasterio.transform import Affine

from replikit.tasks.acemoglu2010.geography import average_climate, sum_population
from replikit.tasks.spatial.grid import Grid

GRIDS, GRIDS_FOR_RASTERSTATS = 36, 2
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


def write_grid(path: Path, grid: Grid, seed: int, **profile: object) -> float:
    """Write random values, a tenth of them NoData in lakes, and return the sum of the rest."""
    transform = Affine(grid.cell_width, 0, grid.west, 0, -grid.cell_height, grid.north)
    random, total = np.random.default_rng(seed), 0.0
    profile |= {"count": 1, "crs": "EPSG:4326", "transform": transform, "nodata": NODATA}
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


def compare_with_peers(folder: Path, scale: float) -> None:
    across = round(CELLS_ACROSS * math.sqrt(scale))
    grid = Grid(-74.0, 5.0, 1 / 120, 1 / 120, across, across)
    units = invent_units(grid, round(UNITS * scale))
    paths = {f"grid{number}": folder / f"grid{number}.tif" for number in range(GRIDS)}
    for seed, path in enumerate(paths.values()):
        write_grid(path, grid, seed, driver="GTiff", dtype="int16")
    tiles = {name: [path] for name, path in paths.items()}
    ours = measure(lambda: average_climate(units, tiles, [], 1))
    show(f"replikit: {GRIDS} grids of {across:,} x {across:,}, {len(units):,} units", ours)
    with_centres = ~ours.value["climate_fallback"].to_numpy()

    if find_spec("rasterstats"):
        from rasterstats import zonal_stats

        sample = list(paths)[:GRIDS_FOR_RASTERSTATS]
        peer = measure(lambda: [zonal_stats(units, paths[name], stats="mean") for name in sample])
        show(f"rasterstats: {len(sample)} of the grids", peer)
        means = np.array([[unit["mean"] for unit in found] for found in peer.value], dtype=float)
        np.testing.assert_allclose(ours.value[sample][with_centres], means.T[with_centres], 1e-12)
        print(f"  the means are equal in all {with_centres.sum():,} units that hold a valid centre")
        ratio = peer.seconds * GRIDS / len(sample) / ours.seconds
        judge(f"times as fast as rasterstats, scaled to {GRIDS} grids", ratio, at_least=10)
    else:
        print("  rasterstats is absent")

    if find_spec("exactextract"):
        from exactextract import exact_extract

        files = list(map(str, paths.values()))
        peer = measure(lambda: exact_extract(files, units, "mean", output="pandas"))
        show(f"exactextract: {GRIDS} grids", peer)
        gaps = np.abs(peer.value.to_numpy(float) / ours.value[list(paths)].to_numpy() - 1)
        judge("times as fast as exactextract", peer.seconds / ours.seconds)
        judge("median difference from its means, %", 100 * np.nanmedian(gaps))
    else:
        print("  exactextract is absent")


def sum_the_world(path: Path, grid: Grid) -> float:
    return sum_population(invent_units(grid, UNITS), [path], [])["population"].sum()


def measure_global_grid(folder: Path, scale: float) -> None:
    grid, path = Grid.of_the_world(30 / math.sqrt(scale)), folder / "world.tif"
    layout = {"tiled": True, "compress": "zstd", "zstd_level": 1, "bigtiff": "yes"}
    total = write_grid(path, grid, 0, driver="GTiff", dtype="float32", **layout)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        ours = measure(lambda: fresh.submit(sum_the_world, path, grid).result())
    show(f"replikit: a global grid of {grid.columns:,} x {grid.rows:,}, {UNITS:,} units", ours)
    assert ours.value == total, f"the units hold {ours.value} and the grid {total}"
    print("  the units' sums add up to the grid's")
    judge("peak memory, GB", ours.peak_gb, at_most=4)


if __name__ == "__main__":
    share = read_scale(__doc__)
    for benchmark in (measure_global_grid, compare_with_peers):
        with tempfile.TemporaryDirectory() as scratch:
            benchmark(Path(scratch), share)
