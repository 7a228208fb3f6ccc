import gzip
import struct
import zipfile

import numpy as np
import pytest
import rasterio
from grids import write_tiff
from rasterio.transform import Affine

from replikit.core.errors import InputError
from replikit.tasks.readers.geo.rasters import check_raster, open_raster
from replikit.tasks.spatial.grid import Grid, Window

HEADER = "ncols 3\nnrows 2\nxllcorner 10\nyllcorner 20\ncellsize 0.5\nNODATA_value -9999\n"
ASCII = HEADER + "1 2.5 -9999\n4 5 16777217.25\n"
CELLS = [[1, 2.5, np.nan], [4, 5, 16777217.25]]


def whole(paths, **options):
    with open_raster(paths, **options) as raster:
        return raster.grid, raster.read(raster.grid.window)


def write_tile(path, values, centre_x, centre_y):
    np.array(values, dtype=">i2").tofile(path)
    rows, columns = np.shape(values)
    path.with_suffix(".HDR").write_text(
        f"BYTEORDER M\nLAYOUT BIL\nNROWS {rows}\nNCOLS {columns}\nNBANDS 1\nNBITS 16\n"
        f"NODATA -9999\nULXMAP {centre_x}\nULYMAP {centre_y}\nXDIM 1\nYDIM 1\n"
    )
    return path


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.asc", ASCII.encode()),
        ("a.txt", ASCII.upper().replace("\n", "\r\n").encode()),
        ("a.asc", ASCII.replace("\n", "\r").encode()),
        ("a.asc", ASCII.replace(" ", "\t").replace(".", ",").encode()),
        ("a.asc", ASCII.encode("utf-8-sig")),
        ("a.asc", ASCII.encode("utf-16")),
        ("a.asc", ASCII.replace("-9999", "nan").encode()),
        (
            "a.asc",
            ASCII.replace("corner 10", "center 10.25")
            .replace("corner 20", "center 20.25")
            .encode(),
        ),
        ("año 1.asc.gz", gzip.compress(ASCII.encode())),
    ],
    ids=range(9),
)
def test_ascii_grids_as_people_save_them(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    grid, values = whole(tmp_path / name)
    assert grid == Grid(10, 21, 0.5, 0.5, 2, 3)
    np.testing.assert_array_equal(values, CELLS)


def test_a_zipped_binary_grid_keeps_its_header(tmp_path):
    tile = write_tile(tmp_path / "a.DEM", [[-5, 300]], 0.5, 7.5)
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for part in (tile, tile.with_suffix(".HDR")):
            archive.write(part, part.name)
    assert whole(tmp_path / "a.zip")[1].tolist() == [[-5, 300]]


def test_an_esri_grid_folder(tmp_path):
    """GDAL cannot write this format, so the test lays out one uncompressed tile of floats."""
    header = b"GRID1.2".ljust(16, b"\0") + struct.pack(
        ">2i232x4d5i", 2, 1, 1, 1, 0, 0, 1, 1, 2, 1, 1
    )
    magic = bytes.fromhex("0000270afffffc14")
    files = {
        "hdr.adf": header,
        "dblbnd.adf": struct.pack(">4d", 10, 20, 12, 21),
        "sta.adf": struct.pack(">4d", 7.5, 7.5, 7.5, 0),
        "w001001x.adf": magic + struct.pack(">16xi72x2i", 54, 50, 4),
        "w001001.adf": magic + struct.pack(">16xi72xh2f", 55, 4, 7.5, np.finfo("f4").min),
    }
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    grid, values = whole(tmp_path)
    assert grid == Grid(10, 21, 1, 1, 1, 2)
    np.testing.assert_array_equal(values, [[7.5, np.nan]])


def test_tiles_form_one_mosaic_with_nan_where_none_reaches(tmp_path):
    south_east = write_tile(tmp_path / "a.DEM", [[9, 3], [-9999, 4]], 1.5, 9.5)
    north_west = write_tile(tmp_path / "b.DEM", [[1, 2], [5, 6], [7, 8]], 0.5, 10.5)
    grid, values = whole([south_east, north_west])
    assert grid == Grid(0, 11, 1, 1, 3, 3)
    np.testing.assert_array_equal(values, [[1, 2, np.nan], [5, 9, 3], [7, 8, 4]])
    with open_raster(north_west) as raster:
        np.testing.assert_array_equal(raster.read(Window(-1, 1, 1, 3)), [[np.nan] * 2, [2, np.nan]])


def test_tiles_that_do_not_line_up_are_refused(tmp_path):
    tiles = [write_tile(tmp_path / f"{x}.DEM", [[1]], x, 7.5) for x in (0.5, 1.8)]
    with pytest.raises(InputError, match="does not line up"):
        whole(tiles)


def test_nodata_masks_and_scales(tmp_path):
    values = np.array([[np.finfo("f4").min, -1, 10, 20]], dtype="f4")
    path = write_tiff(tmp_path / "a.tif", values, nodata=-3.402823e38)
    np.testing.assert_array_equal(whole(path, nodata=[-1])[1], [[np.nan, np.nan, 10, 20]])
    with rasterio.open(path, "r+") as file:
        file.scales, file.offsets = [0.5], [1]
        file.write_mask(np.array([[True, True, True, False]]))
    np.testing.assert_array_equal(whole(path)[1], [[np.nan, 0.5, 6, np.nan]])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (HEADER + "1 2 3\n4 5\n", "holds 5 cells, but its header promises 6"),
        (HEADER + "1 2 3 4\n5 6 7 8\n", "holds 8 cells"),
        (HEADER + "1 2 3\n4 NA 6\n", "line 8: a cell is not a number"),
        (HEADER + "1 2 3\n4 - 6\n", "line 8: a cell is not a number"),
        (ASCII.replace("nrows 2\n", ""), "lacks ncols or nrows"),
        (ASCII.replace("corner 20", "corner 5000000"), "declares no projection"),
        ('<VRTDataset rasterXSize="1" rasterYSize="1"><VRTRasterBand/></VRTDataset>', "a.asc"),
        ("<!DOCTYPE html><html>Not found</html>", "a.asc"),
        ("", "a.asc"),
    ],
)
def test_bad_text_is_refused(tmp_path, content, cause):
    (tmp_path / "a.asc").write_text(content)
    with pytest.raises(InputError, match=cause):
        check_raster(tmp_path / "a.asc")


def test_bad_binary_files_are_refused(tmp_path):
    short, headless = (write_tile(tmp_path / f"{n}.DEM", np.ones((9, 9)), 0.5, 9.5) for n in "ab")
    short.write_bytes(short.read_bytes()[:-2])
    headless.with_suffix(".HDR").unlink()
    cut = write_tiff(tmp_path / "cut.tif", np.ones((200, 200)), size=0.01)
    cut.write_bytes(cut.read_bytes()[:100_000])
    rotated = Affine(1, 0.1, 0, 0, -1, 5)
    for path, cause in {
        short: "cut short",
        headless: r"Keep its \.hdr file",
        cut: "cut short or damaged",
        write_tiff(tmp_path / "bands.tif", np.ones((2, 2, 2))): "has 2 bands",
        write_tiff(tmp_path / "turned.tif", np.ones((2, 2)), transform=rotated): "rotated",
    }.items():
        with pytest.raises(InputError, match=cause):
            whole(path)
