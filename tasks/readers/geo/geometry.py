"""Makes a layer's geometries fit for use: flat, valid, of one kind, in a known system."""

from contextlib import suppress
from typing import Any, Literal

import numpy as np
import shapely
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError, ProjError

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
            how: Any = {"method": "structure", "keep_collapsed": False}
            geometries[invalid] = shapely.make_valid(geometries[invalid], **how)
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
        if len(parts := parts[shapely.get_dimensions(parts) == dimension]):
            geometries[index], found[index] = _COLLECT[dimension](parts), dimension
    others = (found >= 0) & (found != dimension)
    if others.any() and not (found == dimension).any():
        held = SHAPES[found.max()]
        raise InputError(f"{name} holds {held}s, where {shape}s are needed. Give the right layer.")
    if others.any():
        warn(f"{name}: {others.sum():,} features are not {shape}s, and were left without geometry.")
        geometries[others] = None
    return geometries


def centroids(shapes: np.ndarray, in_degrees: bool = True) -> np.ndarray:
    """That of a shape which the date line splits would else be on the far side of the Earth."""
    west, _, east, _ = shapely.bounds(shapes).T
    split = in_degrees & (east - west > 180)
    shapes[split] = shapely.transform(shapes[split], lambda x, y: (x % 360, y), interleaved=False)
    return shapely.centroid(shapely.make_valid(shapes))


def _known_crs(given: Any) -> Any:
    with suppress(CRSError):
        if (crs := CRS.from_user_input(given)).is_geographic or crs.is_projected:
            return None if "Undefined" in crs.name else crs
    return None


def told_crs(text: str | None, name: str) -> Any:
    """The coordinate system that the user gave for a file, if any."""
    if not (crs := _known_crs(text)) and text is not None:
        raise InputError(f"{name}: crs '{text}' is no coordinate system. Give one like EPSG:32614.")
    return crs


def settle_crs(geometries: np.ndarray, declared: Any, name: str) -> Any:
    """The layer's coordinate system, if its coordinates can be in it."""
    crs, bounds = _known_crs(declared), np.abs(np.nan_to_num(shapely.bounds(geometries)))
    east, north = bounds[:, ::2].max(axis=1), bounds[:, 1::2].max(axis=1)
    # Layers that span the date line run past 180 degrees.
    outside = (east > 360 + _ROUNDING_DEG) | (north > 90 + _ROUNDING_DEG)
    if crs and crs.is_projected and not outside.any() and east.any():
        warn(f"{name} declares a projection, but its coordinates look like degrees.")
    if crs is None and not outside.any():
        warn(f"{name} names no coordinate system, and was taken to be in WGS84 degrees.")
    if (crs and crs.is_projected) or not outside.any():
        return crs or CRS(WGS84)
    cause = "They look projected (metres). Set the read option crs to the real coordinate system."
    if north.max() <= 180 and east.max() <= 90:
        cause = "Latitude and longitude seem to be swapped. Export it with the longitude as x."
    elif crs is None:
        cause = "They look projected (metres). Put its .prj beside it, or set the read option crs."
    place = f"{name}, feature {outside.argmax() + 1:,}"
    raise InputError(f"{place}: the coordinates are out of range for degrees. {cause}")


def reproject(geometries: np.ndarray, source: Any, target: Any, name: str) -> np.ndarray:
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
        place = f"{name}, feature {owners[lost.argmax()] + 1:,}"
        raise InputError(f"{place}: the coordinates lie outside {source.name}. {remedy}")
    return make_valid(shapely.set_coordinates(geometries.copy(), moved), name)
