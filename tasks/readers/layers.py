"""Reads vector layers."""

import gzip
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from .columns import Column
from .tables import _select

if TYPE_CHECKING:
    import geopandas as gpd

Shape = Literal["point", "line", "polygon"]


def read_layer(
    path: Path,
    columns: Sequence[Column] | None = None,
    *,
    shape: Shape | None = None,
    crs: str | None = "EPSG:4326",
    layer: str | None = None,
    encoding: str | None = None,
) -> "gpd.GeoDataFrame":
    import geopandas as gpd

    frame = gpd.read_file(gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path)
    if columns is not None:
        frame = gpd.GeoDataFrame(_select(frame, columns, path), geometry=frame.geometry)
    return frame.to_crs(crs) if crs else frame


def check_layer(
    path: Path,
    columns: Sequence[Column] | None = None,
    *,
    shape: Shape | None = None,
    layer: str | None = None,
    encoding: str | None = None,
) -> None:
    read_layer(path, columns)


def layer_columns(path: Path, *, layer: str | None = None) -> list[str]:
    return [name for name in read_layer(path) if name != "geometry"]
