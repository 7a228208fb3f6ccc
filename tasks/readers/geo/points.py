"""Reads places from a table of coordinates or from a vector layer."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely
from pyproj import Transformer

from ....core.errors import InputError
from ....core.notes import warn
from ....core.read_options import options_for, reading_with
from ..columns import Column, as_columns, find_columns
from ..files import plain_file, read_head
from ..signatures import Format, identify
from ..tables.frames import convert_head, convert_named, has_repeats
from ..tables.parquet import geo_metadata
from ..tables.read import TABLE_SUFFIXES, open_table
from .features import LAYER_FORMATS, LAYER_SUFFIXES
from .geometry import WGS84, centroids, told_crs
from .layers import HEAD_FEATURES, read_layer

if TYPE_CHECKING:
    import geopandas as gpd

Bounds = tuple[float, float, float, float]
"""West, south, east and north, in degrees."""

# The last of each are the US Census Bureau's, the DHS Program's and GTFS's.
_LON = """lon longitude lng long longitud lon_dd longitude_deg lon_deg
intptlong intptlon intptlon20 intptlon10 longnum stop_lon shape_pt_lon"""
_LAT = """lat latitude latitud lat_dd latitude_deg lat_deg
intptlat intptlat20 intptlat10 latnum stop_lat shape_pt_lat"""
_X, _Y = "x point_x x_coord coord_x easting", "y point_y y_coord coord_y northing"
_DHS_LATITUDE = Column("latnum", "number", required=False, lenient=True, thousands=False)
_LIKE_AN_ID = re.compile(r"(?i)(^|[_ .])(id|geoid|dhsid|code|codigo|clave|cvegeo)($|[_ .])")
_NEAR_MARGIN_DEG = 0.5


class _Places(NamedTuple):
    frame: pd.DataFrame
    lon: np.ndarray
    lat: np.ndarray
    locate: Callable[[int], str]
    whole: bool


def read_coordinates(
    path: Path,
    *,
    id_column: str | None = None,
    lon_column: str | None = None,
    lat_column: str | None = None,
    columns: Sequence[Column | str] = (),
    id_aliases: tuple[str, ...] = (),
    max_bad_share: float = 0.0,
    near: Bounds | None = None,
    head_only: bool = False,
    crs: str | None = None,
) -> pd.DataFrame:
    """A row for each place, in the file's order: a text `id`, `columns`, `lon` and `lat`.

    Without an id column, rows are numbered from 1. A polygon gives its centroid. Blank coordinates
    give NaN, as do up to `max_bad_share` that are out of range. The area that the places should be
    `near` shows a swap of the two. `crs` is the file's system, if it is not WGS84 degrees.
    """
    path, wanted = Path(path), as_columns(columns)
    ids = Column("id", aliases=(*id_aliases, "point_id", "identifier"), required=False)
    ids = Column(id_column, unique=True, filled=True) if id_column else ids
    with reading_with({path: options_for(path, crs=crs)}):
        read = _from_layer if _is_layer(path) else partial(_from_table, lon_column, lat_column)
        frame, lon, lat, *_ = places = read(path, [ids, *wanted], head_only)
        given = frame.get(ids.name)
        if given is not None and (given.hasnans or has_repeats(pa.array(given))):
            # ArcGIS gives every new layer a field Id that is 0 throughout.
            values = given.fillna("0")
            if (values != values[0]).any() or (values[0] != "0" and len(values) < 3):
                with _adding("If another column names the points, set id_column."):
                    read(path, [replace(ids, unique=True, filled=True), *wanted], head_only)
            warn(f"{path.name} has the same id in every row, so its rows are numbered from 1.")
            del frame[ids.name]
    if (dhs := frame.get(_DHS_LATITUDE.name)) is not None:
        unknown = (dhs == 0) & (lon == 0)  # the DHS Program's mark of no position
        lon[unknown] = lat[unknown] = np.nan
    usable = _check_coordinates(places, path.name, max_bad_share)
    lon[~usable] = lat[~usable] = np.nan
    if near is not None:
        _check_near(lon[usable], lat[usable], near, path.name)
    names = frame[ids.name] if ids.name in frame else (frame.index + 1).astype("str")
    others = {c.name: frame[c.name] for c in wanted if c.name in frame and c.name != "id"}
    return pd.DataFrame({"id": names, **others, "lon": lon, "lat": lat}, copy=False)


def read_points(path: Path, **options: Any) -> "gpd.GeoDataFrame":
    """As `read_coordinates`, with a point in EPSG:4326 (or None) in place of `lon` and `lat`."""
    import geopandas as gpd

    frame = read_coordinates(path, **options)
    points = gpd.points_from_xy(lon := frame.pop("lon"), frame.pop("lat"), crs=WGS84)
    points[lon.isna().to_numpy()] = None
    return gpd.GeoDataFrame(frame, geometry=points)


def check_points(path: Path, **options: Any) -> None:
    """Raise what `read_points` would with the same options, as far as the first rows show."""
    read_coordinates(path, head_only=True, **options)


def _is_layer(path: Path) -> bool:
    suffixes = (*LAYER_SUFFIXES[:3], *TABLE_SUFFIXES, *LAYER_SUFFIXES)
    found = Format.SHAPEFILE if path.is_dir() else identify(read_head(path, 4096, suffixes))
    if found is Format.PARQUET:
        return geo_metadata(plain_file(path, suffixes), path.name) is not None
    return found in LAYER_FORMATS


@contextmanager
def _adding(remedy: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(f"{error} {remedy}".strip()) from None


def _axis(told: str | None, degrees: str, metres: str, sides: Any, projected: bool) -> Column:
    name, *aliases = (f"{metres} {degrees}" if projected else f"{degrees} {metres}").split()
    column = Column(told or name, "number", () if told else tuple(aliases))
    return column if projected else replace(column, thousands=False, hemispheres=sides)


def _from_table(
    lon_name: str | None, lat_name: str | None, path: Path, others: list[Column], head_only: bool
) -> _Places:
    crs = told_crs(options_for(path).crs, path.name)
    projected = bool(crs and crs.is_projected)
    lon = _axis(lon_name, _LON, _X, "EW", projected)
    lat = _axis(lat_name, _LAT, _Y, "NS", projected)
    columns = list({column.name: column for column in (*others, lon, lat)}.values())
    found = find_columns((source := open_table(path, columns)).names, columns)
    likely = source.surely_names and next(filter(_LIKE_AN_ID.search, source.names), None)
    if likely and others[0] not in found:
        remedy = f"If '{likely}' holds the ids, set id_column."
        warn(f"{path.name} has no column 'id', so its rows are numbered from 1. {remedy}")
    # With nothing but coordinates in the table, an empty row is a place without them. Dropping it
    # would shift the numbers that serve as ids.
    if bare := (named := lon in found and lat in found) and len(source.names) == 2:
        source = open_table(path, columns, keep_empty_rows=True)
    columns += [_DHS_LATITUDE] * (lat.name != _DHS_LATITUDE.name)
    with _adding("" if named else "Other names need the settings lon_column and lat_column."):
        head = convert_head(source, columns, allow_empty=False) if head_only else None
        frame, whole = head or (convert_named(source, columns, allow_empty=False), True)
    frame = frame.loc[: frame.last_valid_index()] if bare else frame
    x, y = np.array(frame[lon.name]), np.array(frame[lat.name])
    if projected and not (np.abs(x) > 180).any() and not (np.abs(y) > 90).any():
        raise InputError(f"{path.name}: the coordinates look like degrees, but crs is projected.")
    if crs:
        moved = Transformer.from_crs(crs, WGS84, always_xy=True).transform(x, y)
        x, y = np.where(np.isnan(x + y), np.nan, moved)
    return _Places(frame, x, y, source.locate, whole)


def _from_layer(path: Path, columns: list[Column], head_only: bool) -> _Places:
    distinct = list({column.name: column for column in reversed(columns)}.values())[::-1]
    limit = HEAD_FEATURES if head_only else None
    layer = read_layer(path, [*distinct, _DHS_LATITUDE], limit=limit, lines=False)
    if (lines := shapely.get_dimensions(shapes := np.array(layer.geometry.array)) == 1).any():
        place = f"{path.name}, feature {lines.argmax() + 1:,}"
        raise InputError(f"{place}: this is a line. Give a layer of points or polygons.")
    lon, lat = shapely.bounds(centroids(shapes))[:, :2].T
    lon = np.where(np.abs(lon) > 180, lon - np.copysign(360, lon), lon)
    return _Places(layer, lon, lat, lambda row: f"feature {row + 1:,}", len(layer) != limit)


def _check_coordinates(places: _Places, name: str, max_bad_share: float) -> np.ndarray:
    """Which rows have coordinates that can be used."""
    east, north = np.abs(places.lon), np.abs(places.lat)
    if not (given := ~np.isnan(east) & ~np.isnan(north)).any() and places.whole:
        raise InputError(f"{name} has no row with both coordinates. Check its columns.")
    if halves := (np.isnan(east) != np.isnan(north)).sum():
        warn(f"{name}: {halves:,} rows have only one coordinate, and count as having none.")
    count, total = (bad := given & ((east > 180) | (north > 90))).sum(), given.sum()
    # A few bad rows may happen to stand together at the head of a long file.
    if count <= (max_bad_share if places.whole or not max_bad_share else 0.5) * total:
        if count:
            warn(f"{name}: {count:,} rows have coordinates out of range, and count as having none.")
        return given & ~bad
    cause = "Correct them (to at most 180 and 90 degrees), or leave the cells blank."
    if ((east[bad] <= 90) & (north[bad] <= 180)).all():
        cause = "Latitude and longitude seem to be swapped. Exchange them, or their headers."
    elif 2 * (np.maximum(east, north) > 360).sum() > total:
        cause = "They look projected (metres). Set the read option crs, such as EPSG:32614."
    place, rows = places.locate(int(bad.argmax())), f"{count:,} of {total:,} rows"
    raise InputError(f"{name}, {place}: the coordinates are out of range ({rows}). {cause}")


def _check_near(lon: np.ndarray, lat: np.ndarray, near: Bounds, name: str) -> None:
    low, high = np.subtract(near[:2], _NEAR_MARGIN_DEG), np.add(near[2:], _NEAR_MARGIN_DEG)
    both_ways = np.c_[lon, lat], np.c_[lat, lon]
    inside, if_swapped = (((low <= at) & (at <= high)).all(axis=1).sum() for at in both_ways)
    if 2 * if_swapped > len(lon) > 2 * inside:
        cause = "most places are in the study area only if you exchange the two columns or axes"
        raise InputError(f"{name}: latitude and longitude seem to be swapped, as {cause}.")
