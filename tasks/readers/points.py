"""Reads points."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from .columns import Column
from .layers import read_layer
from .tables import read_table

if TYPE_CHECKING:
    import geopandas as gpd


def read_points(
    path: Path,
    *,
    id_column: str | None = None,
    lon_column: str | None = None,
    lat_column: str | None = None,
    columns: Sequence[Column] = (),
    id_aliases: tuple[str, ...] = (),
    max_bad_share: float = 0.0,
    near: tuple[float, float, float, float] | None = None,
) -> "gpd.GeoDataFrame":
    import geopandas as gpd

    ids = Column("id", "text", (id_column or "point_id", *id_aliases), required=False)
    if ".csv" in path.name:
        lon = Column("lon", "number", (lon_column or "longitude",))
        lat = Column("lat", "number", (lat_column or "latitude",))
        frame = read_table(path, [ids, lon, lat, *columns])
        x, y = frame.pop("lon"), frame.pop("lat")
        points = gpd.GeoSeries.from_xy(x, y, crs=4326).where((x.abs() <= 180) & (y.abs() <= 90))
        frame = gpd.GeoDataFrame(frame, geometry=points)
    else:
        frame = read_layer(path, [ids, *columns])
        frame.geometry = frame.centroid
    if "id" not in frame:
        frame.insert(0, "id", (frame.index + 1).astype("str"))
    return frame


def check_points(path: Path, **options: object) -> None:
    read_points(path, **options)  # type: ignore[arg-type]
