"""Makes a layer's geometries fit for use: flat, valid, of one kind, in a known system."""

from contextlib import suppress
from typing import Any, Literal

import numpy as np
import shapely

from ....core.errors import InputError
from ....core.notes import warn

Shape = Literal["point", "line", "polygon"]

WGS84 = "EPSG:4326"
SHAPES: tuple[Shape, ...] = ("point", "line", "polygon")  # by dimension

_COLLECT = (shapely.multipoints, shapely.multilinestrings, shapely.multipolygons)
_ROUNDING_DEG = 1e-6


def make_valid(geometries: np.ndarray, name: str) -> np.ndarray:
    """A copy in two dimensions, with invalid shapes repaired and empty ones as None."""
    geometries = geometries.copy()
    raised = shapely.has_z(geometries) | shapely.has_m(geometries)
    geometries[raised] = shapely.force_2d(geometries[raised])
    with np.errstate(invalid="ignore"):
        invalid = ~shapely.is_valid(geometries) & ~shapely.is_missing(geometries)
        if invalid.any():
            # "structure" joins overlapping parts; the default would cut the overlap out.
            geometries[invalid] = shapely.make_valid(
                geometries[invalid], method="structure", keep_collapsed=False
            )
            warn(f"{name}: {invalid.sum():,} invalid geometries were repaired.")
    geometries[shapely.is_empty(geometries)] = None
    return geometries


def keep_shape(geometries: np.ndarray, shape: Shape, name: str) -> np.ndarray:
    """A copy with only the parts of the wanted kind. Features with none become None."""
    geometries, dimension = geometries.copy(), SHAPES.index(shape)
    found = shapely.get_dimensions(geometries)
    collections = shapely.get_type_id(geometries) == shapely.GeometryType.GEOMETRYCOLLECTION
    for index in np.flatnonzero(collections):
        parts = shapely.get_parts(shapely.get_parts(geometries[index]))
        parts = parts[shapely.get_dimensions(parts) == dimension]
        if len(parts):
            geometries[index], found[index] = _COLLECT[dimension](parts), dimension
    others = (found >= 0) & (found != dimension)
    if others.any() and not (found == dimension).any():
        raise InputError(
            f"{name} holds {SHAPES[found.max()]}s, where {shape}s are needed. Check that it is the "
            "right layer."
        )
    if others.any():
        warn(f"{name}: {others.sum():,} features are not {shape}s, and were left without geometry.")
        geometries[others] = None
    return geometries


def told_crs(text: str | None, name: str) -> Any:
    """The coordinate system that the user gave for a file, if any."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    if text is None:
        return None
    with suppress(CRSError):
        if (crs := CRS.from_user_input(text)).is_geographic or crs.is_projected:
            return crs
    raise InputError(f"{name}: crs '{text}' is no coordinate system. Give one such as EPSG:32614.")


def settle_crs(geometries: np.ndarray, declared: Any, name: str) -> Any:
    """The layer's coordinate system, if its coordinates can be in it."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        crs = CRS.from_user_input(declared) if declared else None
    except CRSError:
        crs = None
    if crs and (not (crs.is_geographic or crs.is_projected) or "Undefined" in crs.name):
        crs = None
    bounds = np.abs(np.nan_to_num(shapely.bounds(geometries)))
    east, north = bounds[:, ::2].max(axis=1), bounds[:, 1::2].max(axis=1)
    # Layers that span the date line run past 180 degrees.
    outside = (east > 360 + _ROUNDING_DEG) | (north > 90 + _ROUNDING_DEG)
    if crs and crs.is_projected:
        if not outside.any() and east.any():
            warn(f"{name} declares a projection, but its coordinates look like degrees.")
        return crs
    if not outside.any():
        if crs is None:
            warn(f"{name} names no coordinate system, and was taken to be in WGS84 degrees.")
        return crs or CRS(WGS84)
    place = f"{name}, feature {int(outside.argmax()) + 1:,}"
    if north.max() <= 180 and east.max() <= 90:
        raise InputError(
            f"{place}: the latitude is beyond 90 degrees, so latitude and longitude seem to be "
            "swapped. Export the layer with the longitude as x."
        )
    if crs is None:
        raise InputError(
            f"{name} has projected coordinates (metres or feet) but names no coordinate system. "
            "Put a shapefile's .prj file beside it, or set the read option crs."
        )
    raise InputError(
        f"{place}: the layer is declared in degrees, but the coordinates are out of range and look "
        "projected (metres). Set the read option crs to its real coordinate system."
    )


def reproject(geometries: np.ndarray, source: Any, target: Any, name: str) -> np.ndarray:
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    if source.equals(target, ignore_axis_order=True):
        return geometries
    remedy = "Check its coordinate system in a GIS, and export it in WGS84 (EPSG:4326)."
    try:
        transformer = Transformer.from_crs(source, target, always_xy=True)
    except ProjError:
        raise InputError(f"{name} cannot be converted from {source.name}. {remedy}") from None
    coordinates, owners = shapely.get_coordinates(geometries, return_index=True)
    moved = np.column_stack(transformer.transform(*coordinates.T))
    if (lost := ~np.isfinite(moved).all(axis=1)).any():
        raise InputError(
            f"{name}, feature {owners[lost.argmax()] + 1:,}: the coordinates lie outside what "
            f"{source.name} covers. {remedy}"
        )
    return make_valid(shapely.set_coordinates(geometries.copy(), moved), name)
