"""The mean straight-line distance from the area of each polygon to the nearest of some lines.

The area is sampled at the cell centres of a grid. Distances are exact in a projected coordinate
system, and lines outside a polygon count as well as those inside it.
"""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS, Proj, Transformer
from pyproj.exceptions import CRSError

from ...core.errors import InputError
from ...core.notes import count_rows, warn
from .burn import burn_units, reach_beyond
from .grid import WGS84, Grid

_STRIP_CELLS = 1_000_000
_TOLERATED_DISTORTION = 0.02
# Projections tear the far side of the globe apart, and a line across the tear could pass anywhere.
_REACH_DEGREES = 80


def mean_distance_to_lines(
    units: gpd.GeoSeries,
    lines: gpd.GeoSeries,
    grid: Grid,
    crs: str | None = None,
    *,
    strip_cells: int = _STRIP_CELLS,
) -> pd.DataFrame:
    """`cells`, `mean_km`, `fallback` and `clipped` (it reaches beyond the grid), for each unit.

    A unit that holds no cell centre falls back on one point inside it. Without `crs`, distances
    are measured in an azimuthal equidistant projection about the units' centre.
    """
    inner_points = units.representative_point()
    inner_degrees = shapely.get_coordinates(inner_points.to_crs(WGS84).to_numpy())
    centre = _direction(inner_degrees).mean(axis=0)
    centre /= np.linalg.norm(centre)
    plane = metric_crs(crs) if crs else _equidistant_about(centre)
    _warn_of_distortion(plane, inner_degrees)
    segments = shapely.STRtree(_segments(lines, plane, centre))
    km_per_unit = plane.axis_info[0].unit_conversion_factor / 1000

    def distances_km(x: np.ndarray, y: np.ndarray, source: CRS) -> np.ndarray:
        projected = Transformer.from_crs(source, plane, always_xy=True).transform(x, y)
        if not np.isfinite(projected).all():
            raise InputError(f"Some units lie outside {plane.name}. Choose another projection.")
        _, found = segments.query_nearest(
            shapely.points(*projected), return_distance=True, all_matches=False
        )
        return found * km_per_unit

    cells, total_km = np.zeros(len(units), dtype=np.int64), np.zeros(len(units))
    shapes = grid.shapes_in_cells(units)
    clipped = reach_beyond(shapes, grid, "the grid of points")
    for window, owners in burn_units(shapes, grid, strip_cells):
        rows, columns = np.nonzero(owners >= 0)
        x, y = grid.centres(rows + window.top, columns + window.left)
        cells += np.bincount(owners[rows, columns], minlength=len(units))
        total_km += np.bincount(owners[rows, columns], distances_km(x, y, grid.crs), len(units))
    if (fallback := cells == 0).any():
        x, y = inner_degrees[fallback].T
        total_km[fallback] = distances_km(x, y, WGS84)
        warn(
            f"{fallback.sum():,} of {len(units):,} units hold no cell centre. "
            "Their distance is measured from one point inside them."
        )
    found = {"cells": cells, "mean_km": total_km / np.maximum(cells, 1), "fallback": fallback}
    return pd.DataFrame(found, units.index).assign(clipped=clipped)


def metric_crs(name: str) -> CRS:
    """The named coordinate system, if distances can be measured in it."""
    remedy = "Name a projection made for the region, such as its UTM zone, or name none."
    try:
        crs = CRS.from_user_input(name)
    except CRSError as error:
        raise InputError(f"'{name}' is not a known coordinate system. {remedy}") from error
    method = crs.coordinate_operation.method_name if crs.coordinate_operation else ""
    if not crs.is_projected or "Pseudo Mercator" in method or method.startswith("Mercator"):
        raise InputError(f"Distances cannot be measured in {name} ({crs.name}). {remedy}")
    return crs


def _direction(degrees: np.ndarray) -> np.ndarray:
    """Unit vectors from the Earth's centre, whose mean is right across the date line too."""
    lon, lat = np.radians(degrees).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _equidistant_about(centre: np.ndarray) -> CRS:
    lon, lat = np.degrees([np.arctan2(centre[1], centre[0]), np.arcsin(centre[2])])
    return CRS.from_proj4(f"+proj=aeqd +lon_0={lon:.3f} +lat_0={lat:.3f} +datum=WGS84 +units=m")


def _warn_of_distortion(plane: CRS, degrees: np.ndarray) -> None:
    factors = Proj(plane).get_factors(*degrees.T)
    scales = np.array([factors.tissot_semimajor, factors.tissot_semiminor])
    error = np.abs(scales - 1).max(axis=0)
    if (distorted := error > _TOLERATED_DISTORTION).any():
        warn(
            f"The projection distorts distances by more than {_TOLERATED_DISTORTION:.0%} in "
            f"{distorted.sum():,} units, by up to {error.max():.0%}. Another may suit them better."
        )


def _segments(lines: gpd.GeoSeries, plane: CRS, centre: np.ndarray) -> np.ndarray:
    """The lines as projected two-point pieces, whose tight boxes make the index effective."""
    points, line = shapely.get_coordinates(shapely.get_parts(lines.to_numpy()), return_index=True)
    degrees, projected = (
        np.column_stack(Transformer.from_crs(lines.crs, crs, always_xy=True).transform(*points.T))
        for crs in (WGS84, plane)
    )
    usable = _direction(degrees) @ centre > np.cos(np.radians(_REACH_DEGREES))
    usable &= np.isfinite(projected).all(axis=1)
    joined = line[1:] == line[:-1]
    starts = np.flatnonzero(joined & usable[1:] & usable[:-1])
    count_rows("is on the units' side of the globe", joined.sum(), len(starts), "line segments")
    if not len(starts):
        raise InputError(
            "No line lies in the same part of the world as the units. Check that the two layers "
            "belong together, and that each declares its coordinate system."
        )
    return shapely.linestrings(np.stack([projected[starts], projected[starts + 1]], axis=1))
