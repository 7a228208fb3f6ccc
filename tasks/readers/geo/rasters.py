"""Reads a raster, or tiles as one mosaic, a window at a time and never resampled.

Formats: GeoTIFF, ESRI ASCII, binary with an ESRI header (`.bil`, `.DEM`, `.flt`), ESRI grid folders
and ERDAS `.img`; plain, gzipped or zipped. Formats that point to other files or to servers are not
opened. A raster that declares no coordinate system is in WGS84 longitude and latitude.
"""

import warnings
from collections import namedtuple
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS

from ....core.errors import InputError
from ....core.read_options import options_for
from ...spatial.grid import WGS84, Grid, Window
from ..files import plain_file, read_head
from .geometry import told_crs
from .rasters_ascii import checked_ascii_grid, is_ascii_grid

_DRIVERS = ["GTiff", "AAIGrid", "EHdr", "AIG", "HFA"]
_SUFFIXES = (".tif", ".tiff", ".asc", ".bil", ".dem", ".flt", ".img", "hdr.adf")
_CACHE_BYTES = 256 << 20
_UNPACK_TO_CHECK_BYTES = 20 << 20
_MAX_CELLS_ACROSS = 2_000_000
_ALIGNED_WITHIN_CELLS = 0.05
# Writers round the lowest float32 in different ways, so header and cells may not agree on it.
_FLOAT32_EXTREME = 3.4e38
_Tile = namedtuple("_Tile", "name dataset window")


@dataclass(frozen=True)
class Raster:
    """One band of values on a grid. Get one from `open_raster`."""

    name: str
    grid: Grid
    tiles: Sequence[_Tile]
    """Each one's name, its open file, and where it lies in the mosaic."""
    nodata: Sequence[float] = ()

    def read(self, window: Window) -> np.ndarray:
        """The window's cells as float64: NaN for NoData, and wherever no tile reaches."""
        if len(self.tiles) == 1 and window.overlap(self.tiles[0].window) == window:
            return self._read_tile(*self.tiles[0], window)
        values = np.full(window.shape, np.nan)
        for tile in self.tiles:
            if part := window.overlap(tile.window):
                target = values[part.within(window)]
                np.copyto(target, self._read_tile(*tile, part), where=np.isnan(target))
        return values

    def _read_tile(self, name: str, dataset: Any, place: Window, part: Window) -> np.ndarray:
        spans = tuple((span.start, span.stop) for span in part.within(place))
        try:
            stored = dataset.read(1, window=spans)
            masked = any(flag.name == "per_dataset" for flag in dataset.mask_flag_enums[0])
            missing = dataset.read_masks(1, window=spans) == 0 if masked else ~np.isfinite(stored)
        except OSError as error:
            rows = f"rows {spans[0][0] + 1} to {spans[0][1]}"
            raise InputError(f"{name} is cut short or damaged, in {rows}. Get it again.") from error
        for code in {dataset.nodata, *self.nodata} - {None}:
            extreme = abs(code) >= _FLOAT32_EXTREME
            missing |= np.abs(stored) >= _FLOAT32_EXTREME if extreme else stored == code
        values, scale, offset = stored.astype(np.float64), dataset.scales[0], dataset.offsets[0]
        values[missing] = np.nan
        return values if (scale, offset) == (1, 0) else values * scale + offset


@contextmanager
def open_raster(paths: Path | Sequence[Path], *, nodata: Sequence[float] = ()) -> Iterator[Raster]:
    """Open a file, or the tiles of a mosaic; where tiles overlap, the first with a value counts.

    `nodata` lists values that stand for no data although the file does not say so.
    """
    import rasterio

    files = [paths] if isinstance(paths, Path) else list(paths)
    with ExitStack() as stack:
        stack.enter_context(rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES))
        datasets = [stack.enter_context(_open_dataset(path)) for path in files]
        names = [path.name for path in files]
        grid, windows = _mosaic(names, list(map(_grid_of, files, datasets)))
        name = names[0] if len(names) == 1 else f"the mosaic of {names[0]} and other tiles"
        yield Raster(name, grid, list(map(_Tile, names, datasets, windows)), tuple(nodata))


def check_raster(path: Path) -> None:
    """Raise InputError unless this is a raster. Large text and archives need only be readable."""
    slow_to_open = path.suffix.lower() in (".gz", ".zip", ".asc") and path.is_file()
    if slow_to_open and path.stat().st_size > _UNPACK_TO_CHECK_BYTES:
        read_head(path, suffixes=_SUFFIXES)
        return
    with open_raster(path):
        pass


def _open_dataset(path: Path) -> Any:
    import rasterio

    file, options = path if path.is_dir() else plain_file(path, _SUFFIXES), {}
    if file.is_file() and is_ascii_grid(file):  # GDAL would round its counts to float32
        file, options = checked_ascii_grid(file, path.name), {"DATATYPE": "Float64"}
    try:
        with warnings.catch_warnings(action="ignore"):  # that it lies nowhere, as is said below
            dataset = rasterio.io.DatasetReader(str(file.absolute()), driver=_DRIVERS, **options)
    except rasterio.errors.RasterioError as error:
        remedy = "Give a GeoTIFF, an ESRI ASCII grid, a .bil or .DEM file, or an ESRI grid folder."
        if file.suffix.lower() in (".bil", ".dem", ".flt"):
            remedy = "Keep its .hdr file beside it, of the same name. Check that both are whole."
        raise InputError(f"{path.name} cannot be read as a raster. {remedy}") from error
    if fault := _fault_of(dataset, file):
        dataset.close()
        raise InputError(f"{path.name} {fault}")
    return dataset


def _fault_of(dataset: Any, file: Path) -> str | None:
    transform = dataset.transform
    if dataset.count != 1:
        return f"has {dataset.count} bands. Save the one that you need as a file of its own."
    if max(dataset.shape) > _MAX_CELLS_ACROSS:
        return f"claims over {_MAX_CELLS_ACROSS:,} rows or columns. Check its header."
    if transform.is_identity:
        return "does not say where it lies. Keep its world file (.tfw) or header beside it."
    if transform.b or transform.d or transform.a <= 0 or transform.e >= 0:
        return "is rotated or upside down. Save it with north up, for example with gdalwarp."
    expected = dataset.width * dataset.height * np.dtype(dataset.dtypes[0]).itemsize
    if dataset.driver == "EHdr" and file.stat().st_size < expected:
        return f"is cut short: its header promises {expected:,} bytes. Download it again."
    return None


def _grid_of(path: Path, dataset: Any) -> Grid:
    crs = told_crs(options_for(path).crs, path.name) or CRS(dataset.crs or WGS84)
    crs = WGS84 if crs.equals(WGS84, ignore_axis_order=True) else crs
    west, south, east, north = dataset.bounds
    if crs.is_geographic and (max(-west, east) > 361 or max(-south, north) > 91):
        remedy = "Keep its .prj file beside it, or set the read option crs."
        raise InputError(f"{path.name} is not in degrees, and declares no projection. {remedy}")
    return Grid(west, north, dataset.res[0], dataset.res[1], dataset.height, dataset.width, crs)


def _mosaic(names: list[str], grids: list[Grid]) -> tuple[Grid, list[Window]]:
    """The grid that holds all tiles, and each tile's place in it."""
    west, north = min(grid.west for grid in grids), max(grid.north for grid in grids)
    corner, windows = replace(grids[0], west=west, north=north), []
    for name, grid in zip(names, grids, strict=True):
        size = grid.columns * grid.cell_width, -grid.rows * grid.cell_height
        edges = corner.in_cells(np.add((grid.west, grid.north), [(0, 0), size]))
        left, top = np.round(edges[0]).astype(int).tolist()
        window = Window(top, top + grid.rows, left, left + grid.columns)
        drift = np.abs(edges - [(left, top), (window.right, window.bottom)]).max()
        if drift > _ALIGNED_WITHIN_CELLS or grid.crs != corner.crs:
            remedy = "Name only tiles that share their cell size, edges and coordinate system."
            raise InputError(f"{name} does not line up with the other tiles. {remedy}")
        windows.append(window)
    rows, columns = max(w.bottom for w in windows), max(w.right for w in windows)
    return replace(corner, rows=rows, columns=columns), windows
