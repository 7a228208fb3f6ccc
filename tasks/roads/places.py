"""Origins and facilities in the form that the engines take: a table of `id, lon, lat`."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from ...core.errors import InputError
from ...core.notes import warn
from ...core.step import step
from ..readers.geo.geometry import centroids
from ..readers.geo.points import check_points, read_coordinates
from .earth import unwrap
from .settings import PointColumnSettings

if TYPE_CHECKING:
    import geopandas as gpd


@step
def read_places(file: Path, columns: PointColumnSettings) -> pd.DataFrame:
    """Read the points, or the centroids of polygons, as longitude and latitude."""
    return read_coordinates(file, **columns.model_dump())


def check_places(file: Path, columns: PointColumnSettings) -> None:
    check_points(file, **columns.model_dump())


def as_places(ids: pd.Series | pd.Index, shapes: "gpd.GeoSeries", what: str) -> pd.DataFrame:
    """A shape that is missing or empty has blank coordinates."""
    import geopandas as gpd

    points = shapes.to_numpy().copy()
    extended = shapely.get_type_id(points) > shapely.GeometryType.POINT
    points[extended] = centroids(points[extended], shapes.crs.is_geographic)
    points[shapely.is_empty(points)] = None
    points = gpd.GeoSeries(points, crs=shapes.crs).to_crs("EPSG:4326").to_numpy()
    lon, lat = shapely.get_x(points), shapely.get_y(points)
    if wrong := np.count_nonzero((np.abs(lon) > 360) | (np.abs(lat) > 90)):
        raise InputError(
            f"{wrong:,} of the {what} are not on the Earth: latitude and longitude are swapped, "
            "or projected coordinates are given as degrees. Check the coordinates and their system."
        )
    return pd.DataFrame({"id": ids.array, "lon": unwrap(lon, 0), "lat": lat})


def located(places: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The row, longitude and latitude of each place that has coordinates."""
    rows = np.flatnonzero(places["lon"].notna() & places["lat"].notna())
    return rows, places["lon"].to_numpy(float)[rows], places["lat"].to_numpy(float)[rows]


def located_facilities(facilities: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """As `located`, with a word about those that are lost."""
    rows, lon, lat = located(facilities)
    if not len(rows):
        raise InputError("No facility has coordinates. Give each a longitude and a latitude.")
    if blank := len(facilities) - len(rows):
        warn(f"{blank:,} of {len(facilities):,} facilities have no coordinates, and are left out.")
    return rows, lon, lat
