"""Reads shapefiles, GeoPackage, GeoJSON, TopoJSON, GeoParquet and zipped Esri geodatabases."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import shapely

from ....core.errors import InputError
from ....core.notes import warn
from ....core.read_options import options_for
from ..columns import Column, as_columns, has_required
from ..signatures import Format
from ..tables.frames import convert_head, convert_named
from ..tables.raw_table import table_source
from .features import read_features
from .geometry import WGS84, Shape, keep_shape, make_valid, reproject, settle_crs, told_crs

if TYPE_CHECKING:
    import geopandas as gpd

HEAD_FEATURES = 2_000


def read_layer(
    path: Path,
    columns: Sequence[Column | str] | None = None,
    *,
    shape: Shape | None = None,
    crs: str | None = WGS84,
    layer: str | None = None,
    encoding: str | None = None,
    limit: int | None = None,
    lines: bool = True,
) -> "gpd.GeoDataFrame":
    """A row for each feature, in the file's order, with `columns` (or all fields) and `geometry`.

    Geometries are valid, two-dimensional and in `crs` (None keeps the file's own). Where one is
    empty, or not of the `shape` wanted, it is None. `limit` reads the first features only.
    Without `lines`, a file's layers of lines are passed over.
    """
    import geopandas as gpd

    def fits(names: Sequence[str], geometry_type: str) -> bool:
        right_shape = geometry_type == "Unknown" or (shape or "") in geometry_type.lower()
        right_shape &= lines or "Line" not in geometry_type
        return right_shape and has_required(names, as_columns(columns))

    features = read_features(path := Path(path), layer, encoding, limit, fits)
    if not (count := len(features.geometries)):
        raise InputError(f"{path.name} is empty: it has no features. Export it again.")
    source = replace(table_source(path.name, features.fields, "feature"), options=options_for(path))
    if features.stored_as is Format.SHAPEFILE and columns is not None:
        columns = list(map(_shortened, [columns] if isinstance(columns, str) else columns))
    if count == limit and columns is not None:
        frame, _ = convert_head(source, as_columns(columns), allow_empty=True, more_follow=True)
    else:
        frame = convert_named(source, columns, allow_empty=True)
    geometries = make_valid(features.geometries, path.name)
    if empty := int(shapely.is_missing(geometries).sum()):
        if empty == count and count != limit:
            raise InputError(f"{path.name} has no geometry in any feature. Export it again.")
        warn(f"{path.name}: {empty:,} features have no geometry.")
    declared = told_crs(source.options.crs, path.name) or features.crs
    stored_crs = settle_crs(geometries, declared, path.name)
    geometries = reproject(geometries, stored_crs, crs or stored_crs, path.name)
    geometries = keep_shape(geometries, shape, path.name) if shape else geometries
    frame = frame.drop(columns="geometry", errors="ignore").reindex(range(count))
    return gpd.GeoDataFrame(frame, geometry=gpd.array.from_shapely(geometries, crs or stored_crs))


def _shortened(column: Column | str) -> Column | str:
    """A shapefile cuts the names of its fields to 10 characters."""
    if isinstance(column, str):
        return column
    cut = [name[:10] for name in (column.name, *column.aliases) if len(name) > 10]
    return replace(column, aliases=(*column.aliases, *cut))


def check_layer(
    path: Path,
    columns: Sequence[Column | str] | None = None,
    *,
    shape: Shape | None = None,
    layer: str | None = None,
    encoding: str | None = None,
) -> None:
    """Raise what `read_layer` would, as far as the first features show."""
    read_layer(path, columns, shape=shape, layer=layer, encoding=encoding, limit=HEAD_FEATURES)


def layer_columns(path: Path, *, layer: str | None = None) -> list[str]:
    """The names of a layer's fields."""
    return read_features(Path(path), layer, None, 1, lambda *_: True).fields.column_names
