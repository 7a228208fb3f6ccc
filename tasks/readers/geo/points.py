"""Reads places from a table of coordinates or from a vector layer."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from ....core.errors import InputError
from ....core.notes import warn
from ....core.read_options import options_for, reading_with
from ..columns import Column, as_columns, find_columns
from ..files import plain_file, read_head
from ..signatures import Format, identify
from ..tables.frames import convert_batches, convert_head, no_rows
from ..tables.parquet import geo_metadata
from ..tables.read import TABLE_SUFFIXES, open_table
from .features import LAYER_FORMATS, LAYER_SUFFIXES
from .geometry import WGS84, told_crs
from .layers import HEAD_FEATURES, read_layer

if TYPE_CHECKING:
    import geopandas as gpd

Bounds = tuple[float, float, float, float]
"""West, south, east and north, in degrees."""

_ID_NAMES = ("point_id", "identifier")
# The second row of each is the US Census Bureau's, the DHS Program's and GTFS's.
_LON_NAMES = (
    *("longitude", "lng", "long", "longitud", "lon_dd", "longitude_deg", "lon_deg"),
    *("intptlong", "intptlon", "intptlon20", "intptlon10", "longnum", "stop_lon", "shape_pt_lon"),
)
_LAT_NAMES = (
    *("latitude", "latitud", "lat_dd", "latitude_deg", "lat_deg"),
    *("intptlat", "intptlat20", "intptlat10", "latnum", "stop_lat", "shape_pt_lat"),
)
_X_NAMES = ("x", "point_x", "x_coord", "coord_x", "easting")
_Y_NAMES = ("y", "point_y", "y_coord", "coord_y", "northing")
_DHS_LATITUDE = Column("latnum", "number", required=False, lenient=True, thousands=False)
_LIKE_AN_ID = re.compile(r"(?i)(^|[_ .])(id|geoid|dhsid|code|codigo|clave|cvegeo)($|[_ .])")
_NEAR_MARGIN_DEG = 0.5


@dataclass(frozen=True)
class _Places:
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
    give NaN, and so do those out of range, up to `max_bad_share` of the rows. Given the
    area that the places should be `near`, swapped coordinates are found even if they are in range.
    `crs` is the system of the file's coordinates, if they are not WGS84 degrees.
    """
    path, wanted = Path(path), as_columns(columns)
    aliases = () if id_column else (*id_aliases, *_ID_NAMES)
    ids = Column(id_column or "id", "text", aliases, bool(id_column), unique=True, filled=True)
    with reading_with({path: options_for(path, crs=crs)}):
        read = _from_layer if _is_layer(path) else partial(_from_table, lon_column, lat_column)
        unchecked = ids if id_column else replace(ids, unique=False, filled=False)
        places = read(path, [unchecked, *wanted], head_only)
        given = places.frame.get(ids.name)
        if given is not None and (given.hasnans or not given.is_unique):
            # ArcGIS gives every new layer a field Id that is 0 throughout.
            values = set(given.fillna("0"))
            if len(values) == 1 and (values == {"0"} or len(given) > 2):
                warn(f"{path.name} has the same id in every row, so its rows are numbered from 1.")
                del places.frame[ids.name]
            else:
                with _adding("If another column names the points, set id_column."):
                    read(path, [ids, *wanted], head_only)
    if (dhs := places.frame.get(_DHS_LATITUDE.name)) is not None:
        unknown = (dhs == 0) & (places.lon == 0)  # the DHS Program's mark of no position
        places = replace(
            places,
            lon=np.where(unknown, np.nan, places.lon),
            lat=np.where(unknown, np.nan, places.lat),
        )
    usable = _check_coordinates(places, path.name, max_bad_share)
    if near is not None:
        _check_near(places.lon[usable], places.lat[usable], near, path.name)

    frame = places.frame
    id_values = frame[ids.name] if ids.name in frame else (frame.index + 1).astype("str")
    others = {c.name: frame[c.name] for c in wanted if c.name in frame and c.name != "id"}
    degrees = {"lon": places.lon, "lat": places.lat}
    degrees = {name: np.where(usable, values, np.nan) for name, values in degrees.items()}
    return pd.DataFrame({"id": id_values, **others, **degrees})


def read_points(path: Path, **options: Any) -> "gpd.GeoDataFrame":
    """As `read_coordinates`, with a point in EPSG:4326 (or None) in place of `lon` and `lat`."""
    import geopandas as gpd

    frame = read_coordinates(path, **options)
    lon, lat = frame.pop("lon").to_numpy(), frame.pop("lat").to_numpy()
    located = ~np.isnan(lon)
    points = np.full(len(frame), None)
    points[located] = shapely.points(lon[located], lat[located])
    return gpd.GeoDataFrame(frame, geometry=gpd.array.GeometryArray(points, WGS84))


def check_points(path: Path, **options: Any) -> None:
    """Raise what `read_points` would with the same options, as far as the first rows show."""
    read_coordinates(path, head_only=True, **options)


def _is_layer(path: Path) -> bool:
    if path.is_dir():
        return True
    suffixes = (*LAYER_SUFFIXES[:3], *TABLE_SUFFIXES, *LAYER_SUFFIXES)
    found = identify(read_head(path, 4096, suffixes))
    if found is Format.PARQUET:
        return geo_metadata(plain_file(path, suffixes), path.name) is not None
    return found in LAYER_FORMATS


@contextmanager
def _adding(remedy: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{error} {remedy}") from None


def _from_table(
    lon_column: str | None,
    lat_column: str | None,
    path: Path,
    others: Sequence[Column],
    head_only: bool,
) -> _Places:
    crs = told_crs(options_for(path).crs, path.name)
    if projected := bool(crs and crs.is_projected):
        lon = Column("x", "number", (*_X_NAMES, "lon", *_LON_NAMES))
        lat = Column("y", "number", (*_Y_NAMES, "lat", *_LAT_NAMES))
    else:
        lon = Column("lon", "number", (*_LON_NAMES, *_X_NAMES), thousands=False, hemispheres="EW")
        lat = Column("lat", "number", (*_LAT_NAMES, *_Y_NAMES), thousands=False, hemispheres="NS")
    lon = replace(lon, name=lon_column, aliases=()) if lon_column else lon
    lat = replace(lat, name=lat_column, aliases=()) if lat_column else lat
    columns = list({column.name: column for column in (*others, lon, lat)}.values())
    source = open_table(path, columns)
    # With nothing but coordinates in the table, an empty row is a place without them. Dropping it
    # would shift the numbers that serve as ids.
    bare = len(source.names) == 2 == len(find_columns(source.names, [lon, lat]))
    if source.surely_names and others[0] not in find_columns(source.names, others):
        _point_out_ids(source.names, path.name)
    if bare:
        source = open_table(path, columns, keep_empty_rows=True)
    columns += [_DHS_LATITUDE] * (lat.name != _DHS_LATITUDE.name)
    named = len(find_columns(source.names, [lon, lat])) == 2
    with (
        nullcontext()
        if named
        else _adding("Coordinates of other names need the settings lon_column and lat_column.")
    ):
        if head_only:
            frame, whole = convert_head(source, columns, allow_empty=False)
        else:
            (frame,), whole = convert_batches(source, columns, None, allow_empty=False), True
    if bare:
        if (last := frame.last_valid_index()) is None:
            raise no_rows(path.name)
        frame = frame.loc[:last]
    x, y = frame[lon.name].to_numpy(), frame[lat.name].to_numpy()
    if projected and not (np.abs(x) > 180).any() and not (np.abs(y) > 90).any():
        raise InputError(f"{path.name}: the coordinates look like degrees, but crs is projected.")
    if crs:
        from pyproj import Transformer

        given = ~np.isnan(x + y)
        moved = Transformer.from_crs(crs, WGS84, always_xy=True).transform(x, y)
        x, y = np.where(given, moved, np.nan)
    return _Places(frame, x, y, source.locate, whole)


def _point_out_ids(names: Sequence[str], file: str) -> None:
    if likely := next(filter(_LIKE_AN_ID.search, names), None):
        warn(
            f"{file} has no column 'id', so its rows are numbered from 1. If '{likely}' holds the "
            "ids, set id_column."
        )


def _from_layer(path: Path, columns: Sequence[Column], head_only: bool) -> _Places:
    distinct = list({column.name: column for column in reversed(columns)}.values())[::-1]
    limit = HEAD_FEATURES if head_only else None
    layer = read_layer(path, [*distinct, _DHS_LATITUDE], limit=limit, lines=False)
    shapes = np.array(layer.geometry.array)
    if (lines := shapely.get_dimensions(shapes) == 1).any():
        raise InputError(
            f"{path.name}, feature {lines.argmax() + 1:,}: this is a line, where points or "
            "polygons are needed. Check that it is the right layer."
        )
    west, _, east, _ = shapely.bounds(shapes).T
    # The centroid of a shape that the date line splits would be on the far side of the Earth.
    split = east - west > 180
    shapes[split] = shapely.transform(
        shapes[split], lambda lon, lat: (lon % 360, lat), interleaved=False
    )
    lon, lat = shapely.bounds(shapely.centroid(shapes))[:, :2].T
    lon = np.where(np.abs(lon) > 180, lon - np.copysign(360, lon), lon)
    whole = not head_only or len(layer) < HEAD_FEATURES
    return _Places(layer, lon, lat, lambda position: f"feature {position + 1:,}", whole)


def _check_coordinates(places: _Places, name: str, max_bad_share: float) -> np.ndarray:
    """Which rows have coordinates that can be used."""
    east, north = np.abs(places.lon), np.abs(places.lat)
    given = ~np.isnan(east) & ~np.isnan(north)
    if places.whole and not given.any():
        raise InputError(f"{name} has no row with both coordinates. Check its columns.")
    if halves := int((np.isnan(east) != np.isnan(north)).sum()):
        warn(f"{name}: {halves:,} rows have only one coordinate, and count as having none.")
    bad = given & ((east > 180) | (north > 90))
    if not bad.any():
        return given
    count, total = int(bad.sum()), int(given.sum())
    # A few bad rows may happen to stand together at the head of a long file.
    tolerated = max_bad_share if places.whole or not max_bad_share else 0.5
    if count <= tolerated * total:
        warn(f"{name}: {count:,} rows have coordinates out of range, and count as having none.")
        return given & ~bad
    place = f"{name}, {places.locate(int(bad.argmax()))}"
    rows = f"{count:,} of {total:,} rows"
    if ((east[bad] <= 90) & (north[bad] <= 180)).all():
        raise InputError(
            f"{place}: the latitude is beyond 90 degrees ({rows}), so latitude and longitude seem "
            "to be swapped. Exchange them: if it is so in every row, by exchanging the two headers."
        )
    if 2 * (np.maximum(east, north) > 360).sum() > total:
        raise InputError(
            f"{place}: the coordinates are too large for degrees ({rows}), and look projected "
            "(metres). Set the read option crs to their coordinate system, such as EPSG:32614."
        )
    raise InputError(
        f"{place}: the coordinates are out of range ({rows}). Longitudes run from -180 to 180 "
        "degrees and latitudes from -90 to 90. Correct them, or leave the cells blank."
    )


def _check_near(lon: np.ndarray, lat: np.ndarray, near: Bounds, name: str) -> None:
    west, south, east, north = np.add(near, np.array([-1, -1, 1, 1]) * _NEAR_MARGIN_DEG)

    def inside(x: np.ndarray, y: np.ndarray) -> int:
        return int(((west <= x) & (x <= east) & (south <= y) & (y <= north)).sum())

    if 2 * inside(lat, lon) > len(lon) > 2 * inside(lon, lat):
        raise InputError(
            f"{name}: latitude and longitude seem to be swapped, as most places are in the study "
            "area only if they are exchanged. Exchange the two headers, or the layer's axes."
        )
